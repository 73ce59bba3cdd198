"""The pile-up density and its subtraction."""

import awkward as ak
import numpy as np
import pytest

import optimaljets as oj

MINBIAS = ak.values_astype(oj.datasets.load("pp_minbias")[:60], float)
EVENTS = ak.flatten(ak.unflatten(MINBIAS, [20, 0, 10, 30]), axis=2)
OPTIONS = {"kinematics": "cylindrical", "R": 0.4, "n_jets": 4, "areas": True}


def grid_median(event, eta_max, rows, columns):
    place = np.asarray(event.eta), np.asarray(event.phi) % (2 * np.pi)
    edges = (-eta_max, eta_max), (0, 2 * np.pi)
    cells, *_ = np.histogram2d(
        *place, (rows, columns), edges, weights=np.array(event.pt)
    )
    return np.median(cells) * rows * columns / (4 * np.pi * eta_max)


@pytest.fixture(scope="module")
def jets():
    return oj.find_jets(EVENTS, **OPTIONS).jets


@pytest.mark.parametrize("fields", ["px py pz E", "pt phi eta mass", "pt phi theta"])
@pytest.mark.parametrize(
    ("eta_max", "cell", "shape"),
    [(4, 0.55, (15, 11)), (2.5, 1, (5, 6)), (1, 99, (1, 1))],
)
def test_density_is_the_grid_median(fields, eta_max, cell, shape):
    particles = ak.zip({name: getattr(EVENTS, name) for name in fields.split()})
    expected = [grid_median(event, eta_max, *shape) for event in EVENTS]
    rho = oj.pileup_density(particles, eta_max=eta_max, cell=cell)
    np.testing.assert_allclose(rho, expected)
    assert rho[0] > 0


def test_density_ignores_the_beam_and_null_vectors():
    event = [{"px": 0, "py": 0, "pz": pz} for pz in (-5, 0, 5)]
    event.append({"px": -2, "py": -0.0, "pz": 0})
    rho = oj.pileup_density(event, eta_max=40, cell=100)
    assert rho == pytest.approx(2 / (80 * 2 * np.pi))


def test_density_of_many_events_and_of_weighted_ones():
    rho = oj.pileup_density(EVENTS, eta_max=4)
    order = np.arange(100) % 4
    assert oj.pileup_density(EVENTS[order], eta_max=4).tolist() == rho[order].tolist()
    weights = (EVENTS.pt < 2) * 0.5
    np.testing.assert_allclose(
        oj.pileup_density(EVENTS, eta_max=4, particle_weights=weights),
        oj.pileup_density(EVENTS[EVENTS.pt < 2], eta_max=4) / 2,
    )


@pytest.mark.parametrize("fields", ["px py pz", "pt phi eta"])
def test_density_refuses_or_skips_bad_particles(fields):
    good = ak.zip({name: getattr(EVENTS, name) for name in fields.split()})
    bad = good.tolist()
    bad[2].insert(1, dict.fromkeys(good.fields, 1.0) | {good.fields[2]: np.nan})
    with pytest.raises(ValueError, match="event 2, particle 1 is not finite"):
        oj.pileup_density(bad, eta_max=4)
    assert (
        oj.pileup_density(bad, eta_max=4, on_invalid="skip").tolist()
        == oj.pileup_density(good, eta_max=4).tolist()
    )


@pytest.mark.parametrize(
    "options", [{"eta_max": 0}, {"eta_max": np.inf}, {"cell": -1}, {"cell": 1e-310}]
)
def test_bad_grid(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        oj.pileup_density(EVENTS, **{"eta_max": 4} | options)


@pytest.mark.parametrize(
    "select",
    [
        lambda jets: jets,
        lambda jets: ak.firsts(jets),
        lambda jets: ak.pad_none(jets, 4, clip=True),  # as many jets as events
    ],
)
def test_subtraction(jets, select):
    rho = ak.Array([20.0, 5.0, 1e4, 0.0])
    result = oj.subtract(select(jets), rho)
    assert (
        ak.from_regular(result, None).type == ak.from_regular(select(jets), None).type
    )
    pt = np.maximum(jets.pt - rho * jets.area, 0)
    assert ak.almost_equal(result.pt, select(pt), check_regular=False)
    for name in ("px", "py", "pz", "E"):
        expected = select(jets[name] * pt / jets.pt)
        assert ak.almost_equal(result[name], expected, check_regular=False)
    others = jets.fields[4:]
    assert result[others].tolist() == select(jets)[others].tolist()


def test_subtraction_from_other_kinds_of_jet(jets):
    from optimaljets.coffea import as_candidates

    expected = oj.subtract(jets, 3)
    assert oj.subtract(jets[0, 1], 3).tolist() == expected[0, 1].tolist()
    assert oj.subtract(jets, ak.full_like(jets.pt, 3)).tolist() == expected.tolist()
    candidates = oj.subtract(as_candidates(jets), np.full(4, 3.0))
    for name in ("pt", "eta", "mass", "energy", "area"):
        assert ak.almost_equal(getattr(candidates, name), getattr(expected, name))
    twice = ak.zip(
        {k: getattr(jets, k) for k in ("px", "py", "pz", "pt", "eta", "area")}
    )
    assert ak.almost_equal(oj.subtract(twice, 3)["pt"], expected.pt)
    assert oj.subtract(twice, 3)["eta"].tolist() == jets.eta.tolist()
    assert ak.all(oj.subtract(oj.subtract(jets, 1e6), 1).pt == 0)


def test_subtraction_refuses(jets):
    with pytest.raises(TypeError, match="areas=True"):
        oj.subtract(ak.without_field(jets, "area"), 1)
    for rho, message in (
        (-1, "not negative"),
        ([1, 1, np.nan, 1], "nan in event 2"),
        ([1], "rho has 1 events, but jets has 4"),
    ):
        with pytest.raises(ValueError, match=message):
            oj.subtract(jets, rho)
