"""Areas and ghosts follow very soft particles."""

import awkward as ak
import numpy as np
import pytest

import optimaljets as oj

TTBAR = ak.values_astype(oj.datasets.load("pp_ttbar")[:3], float)
WW = ak.values_astype(oj.datasets.load("ee_ww")[:3], float)
SAMPLES = {"cylindrical": TTBAR, "spherical": WW}
PP = {"kinematics": "cylindrical", "R": 0.5, "n_jets": 6}
GOLDEN = np.pi * (3 - np.sqrt(5))


def momenta(kinematics, weight, height, phi):
    """Massless particles at a given η, or cos θ."""
    weight, height, phi = np.broadcast_arrays(weight, height, phi)
    if kinematics == "cylindrical":
        pt, pz = weight, weight * np.sinh(height)
    else:
        pt, pz = weight * np.sqrt(1 - height**2), weight * height
    return ak.zip({"px": pt * np.cos(phi), "py": pt * np.sin(phi), "pz": pz})


def lattice(kinematics, heights, phis=(-np.pi, np.pi), size=200_000, weight=1.0):
    """Evenly spread particles, on a Fibonacci lattice, and the area of each."""
    steps = np.arange(size)
    height = heights[0] + (steps + 0.5) / size * np.ptp(heights)
    phi = phis[0] + (steps * GOLDEN / (2 * np.pi)) % 1 * np.ptp(phis)
    cell = np.ptp(heights) * np.ptp(phis) / size
    return momenta(kinematics, weight, height, phi), cell


def everywhere(kinematics, eta_max=5, **options):
    top = eta_max if kinematics == "cylindrical" else 1
    return lattice(kinematics, (-top, top), **options)


def inclusive(kinematics, threshold):
    return {"min_pt" if kinematics == "cylindrical" else "min_energy": threshold}


def assert_areas_count_ghosts(event, ghosts, cell, **options):
    jets = oj.find_jets(event, areas=True, ghosts=ghosts, **options).jets
    assert len(jets) > 0
    np.testing.assert_allclose(jets.area, ak.num(jets.ghosts) * cell, rtol=5e-3)
    return jets


@pytest.mark.parametrize("one_at_a_time", [False, True])
def test_real_soft_particles_fill_the_area(kinematics, one_at_a_time):
    """Three lopsided jets, which overlap each other and φ = ±π."""
    phi = np.pi + np.array([-0.3, -0.2, 0.25, 0.3, 0.0, 0.02])
    height = np.array([0.0, 0.15, -0.1, 0.05, 0.6, 0.55])
    hard = momenta(kinematics, np.array([90.0, 20, 60, 10, 30, 5]), height, phi)
    soft, cell = lattice(
        kinematics,
        (-0.6, 1.1 if kinematics == "cylindrical" else 1),
        (np.pi - 0.9, np.pi + 0.9),
        size=40_000,
        weight=1e-12,
    )
    rule = inclusive(kinematics, 10) if one_at_a_time else {"n_jets": 3}
    options = {"kinematics": kinematics, "R": 0.4, **rule}
    jets = oj.find_jets(hard, areas=True, ghosts=soft, **options).jets
    filled = oj.find_jets(ak.concatenate([soft, hard]), **options).jets
    members = filled.constituents["index"]
    members = members[members < len(soft)]
    assert len(jets) == 3
    assert jets.area[-1] < 0.95 * np.pi * 0.4**2
    np.testing.assert_allclose(jets.area, ak.num(members) * cell, rtol=5e-3)
    assert jets.ghosts.tolist() == members.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("R", [0.7, 1.0, 1.5, 3.0, 1e6])
@pytest.mark.parametrize("rule", ["one", "many", "one at a time"])
def test_areas_count_ghosts(kinematics, R, rule):
    count = {"one": {"n_jets": 1}, "many": {"n_jets": 7}}.get(rule)
    ghosts, cell = everywhere(kinematics, 4 + 2 * np.arcsinh(R), size=int(4e5))
    assert_areas_count_ghosts(
        SAMPLES[kinematics][0],
        ghosts,
        cell,
        kinematics=kinematics,
        R=R,
        **(count or inclusive(kinematics, 10 if R < 9 else 0.1)),
    )


@pytest.mark.parametrize("R", [1e-4, 0.02, 0.04])
@pytest.mark.parametrize("one_at_a_time", [False, True])
def test_tiny_jets(kinematics, R, one_at_a_time):
    height, phi = np.array([0, 0.9, -0.8, 0.1]), np.array([0, 0.8, 0.9, -1.3])
    event = momenta(kinematics, 9.0 - 2 * np.arange(4), 0.3 + R * height, 2 + R * phi)
    ghosts, cell = lattice(
        kinematics, 0.3 + R * np.array([-2, 2]), 2 + R * np.array([-2.5, 2.5])
    )
    rule = inclusive(kinematics, 1) if one_at_a_time else {"n_jets": 4}
    assert_areas_count_ghosts(event, ghosts, cell, kinematics=kinematics, R=R, **rule)


def test_known_areas():
    def areas(kinematics, height, phi, R):
        event = momenta(kinematics, 9.0 - np.arange(len(phi)), height, phi)
        options = {"kinematics": kinematics, "R": R, "n_jets": len(phi), "areas": True}
        return oj.find_jets(event, **options).jets.area

    # A thin strip between two neighbours in η, and the same in φ.
    row, zeros = np.array([0, -0.004, 0.004]), np.zeros(3)
    for height, phi in ((row, zeros), (zeros, row)):
        strip = areas("cylindrical", height, phi, 0.1)[0]
        assert strip == pytest.approx(0.004 * 0.2, rel=5e-3)
    poles = np.array([1.0, -1.0])
    np.testing.assert_allclose(areas("spherical", poles, [0, 0], 1), np.pi)
    np.testing.assert_allclose(areas("spherical", poles, [0, 0], 1.9), 2 * np.pi, 2e-3)
    band = 2 * np.pi * 2 * np.log(1e12)
    np.testing.assert_allclose(areas("cylindrical", 1.0, [2], 1e6), band, 2e-3)


def test_thousands_of_jets():
    event, _ = lattice("cylindrical", (-2, 2), size=3000, weight=5.0)
    ghosts, cell = lattice("cylindrical", (-2.1, 2.1), size=500_000)
    options = {"kinematics": "cylindrical", "R": 0.05, "min_pt": 1}
    jets = oj.find_jets(event, areas=True, ghosts=ghosts, **options).jets
    assert len(jets) > 1000
    np.testing.assert_allclose(jets.area, ak.num(jets.ghosts) * cell, rtol=0.1)
    total = ak.count(jets.ghosts) * cell
    assert ak.sum(jets.area) == pytest.approx(total, rel=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"n_jets": 5},
        {"n_jets": 5, "method": "gradient"},
        {"n_jets": 5, "method": "certified", "tolerance": 0.5},
        {"omega_cut": 0.4},
        {"min_gain": 15},
        {"min_pt": 15},
        {"min_pt": 5, "max_jets": 3},
        {"initial": TTBAR[ak.argsort(-TTBAR.pt)][:, :2]},
    ],
    ids=lambda options: "-".join(options),
)
@pytest.mark.filterwarnings("ignore::optimaljets.MaxJetsWarning")
def test_jets_do_not_change(options):
    options = options | {"kinematics": "cylindrical", "R": 0.6}
    plain = oj.find_jets(TTBAR, **options)
    result = oj.find_jets(TTBAR, areas=True, ghosts=TTBAR, **options)
    jets = result.jets
    assert ak.with_field(result, jets[plain.jets.fields], "jets").tolist() == (
        plain.tolist()
    )
    assert ak.all((jets.area > 0) & (jets.area < 1.01 * np.pi * 0.6**2))
    # As ghosts, the softest particles go where they went as particles.
    ghosts, members = oj.ghosts(TTBAR, jets), oj.constituents(TTBAR, jets)
    assert ghosts[ghosts.pt < 0.2].tolist() == members[members.pt < 0.2].tolist()


def test_scan_has_regions_at_every_step():
    extras = {"kinematics": "spherical", "areas": True, "ghosts": WW[:, ::3]}
    steps = oj.scan(WW, max_jets=3, **extras)
    for n_jets in (1, 2, 3):
        expected = oj.find_jets(WW, n_jets=n_jets, **extras)
        assert steps[:, n_jets - 1].tolist() == expected.tolist()


@pytest.mark.parametrize(
    "reshape",
    [
        lambda a: a[::-1],
        lambda a: a[1],
        lambda a: a[:0],
        lambda a: ak.mask(a, [True, False, True]),
        lambda a: ak.unflatten(a, [1, 0, 2]),
    ],
)
def test_layouts_and_typetracers(reshape):
    def everything(particles, ghosts):
        jets = oj.find_jets(particles, areas=True, ghosts=ghosts, **PP).jets
        rho = oj.pileup_density(particles, eta_max=2)
        return jets, oj.ghosts(ghosts, jets), oj.subtract(jets, rho)

    arrays = TTBAR, TTBAR[:, ::7]
    outputs = everything(*map(reshape, arrays))
    for output, whole in zip(outputs, everything(*arrays), strict=True):
        assert output.tolist() == reshape(whole).tolist()
    if reshape(TTBAR).ndim == 1:
        return  # dask has no single events
    tracers = [ak.Array(reshape(a).layout.to_typetracer(True)) for a in arrays]
    for traced, output in zip(everything(*tracers), outputs, strict=True):
        assert traced.type.content == output.type.content


@pytest.mark.slow
def test_dask(open_nano):
    def everything(events):
        particles, weights = events.PFCands, events.PFCands.puppiWeight
        jets = oj.find_jets(particles, areas=True, ghosts=events.Jet, **PP).jets
        rho = oj.pileup_density(particles, eta_max=2, cell=1, particle_weights=weights)
        tags = oj.ghosts(events.Jet, jets[jets.pt > 50])
        return jets, tags.pt, oj.subtract(jets, rho).pt, oj.subtract(jets, 3).pt

    lazy, eager = everything(open_nano("dask")), everything(open_nano("eager"))
    for output, expected in zip(lazy, eager, strict=True):
        assert output.compute(scheduler="sync").tolist() == expected.tolist()


def test_ghosts_with_no_direction_or_no_jet():
    event = [{"px": 5, "py": 0, "pz": 0}]
    near, still = {"px": 1e-200, "py": 0, "pz": 0}, {"px": 0, "py": 0, "pz": 0}
    ghosts = [None, still, {"px": 0, "py": 0, "pz": 1}, near]
    result = oj.find_jets([event, [], event], ghosts=[ghosts, ghosts, []], **PP)
    assert result.jets.ghosts.tolist() == [[[3]], [], [[]]]
    assert result.jets.ghost_input_size.tolist() == [[4], [], [0]]


def test_bad_ghosts():
    ghosts = TTBAR[:, :3].tolist()
    ghosts[1][2]["pz"] = np.inf
    with pytest.raises(ValueError, match="ghosts: event 1, particle 2 is not finite"):
        oj.find_jets(TTBAR, ghosts=ghosts, **PP)
    skipped = oj.find_jets(TTBAR, ghosts=ghosts, on_invalid="skip", **PP)
    ghosts[1][2] = None
    assert skipped.tolist() == oj.find_jets(TTBAR, ghosts=ghosts, **PP).tolist()
    for wrong, message in (
        (TTBAR[:2], "2 events, but particles has 3"),
        (TTBAR[:, 0], "too few dimensions"),
        (TTBAR[:, np.newaxis], "too many dimensions"),
        (TTBAR[["px", "py"]], "missing coordinates"),
    ):
        with pytest.raises(ValueError, match=f"ghosts has .*{message}"):
            oj.find_jets(TTBAR, ghosts=wrong, **PP)
