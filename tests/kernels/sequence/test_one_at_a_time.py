"""min_pt and min_energy: each jet is the best single one among the particles left."""

import itertools

import awkward as ak
import numpy as np
import pytest
from oracle import criterion, events_from, massless, matrix, members, random_event

import optimaljets as oj


def find(events, kinematics, R, least, **options):
    rule = "min_pt" if kinematics == "cylindrical" else "min_energy"
    return oj.find_jets(events, kinematics=kinematics, R=R, **{rule: least}, **options)


def hardness(momenta, kinematics):
    total = momenta.sum(axis=0)
    return np.hypot(*total[:2]) if kinematics == "cylindrical" else total[3]


def enumerated_sequence(momenta, kinematics, R, least):
    """Try every subset at each step, to the last particle."""
    left, jets = np.arange(len(momenta)), set()
    while len(left):
        z = np.array(list(itertools.product([0.0, 1.0], repeat=len(left))))[..., None]
        best = z[criterion(momenta[left], z, kinematics, R)[0].argmin(), :, 0] > 0
        if hardness(momenta[left[best]], kinematics) >= least:
            jets.add(frozenset(left[best].tolist()))
        left = left[~best]
    return jets


@pytest.mark.slow
@pytest.mark.parametrize("R", [0.003, 0.2, 0.6, 1, 1.5, 1.69, 2.5, 30])
def test_equals_enumeration(kinematics, R):
    rng = np.random.default_rng(int(R * 1000))
    events = []
    for _ in range(25):  # about two radii wide, so that cones compete
        eta, phi = rng.normal(0, min(R, 1.5), (2, 11)) + rng.uniform(-3.2, 3.2, (2, 1))
        events.append(massless(rng.lognormal(1, 0.7, 11), eta, phi))
    result = find(events_from(*events), kinematics, R, 5)
    for momenta, record in zip(events, result, strict=True):
        assert members(record) == enumerated_sequence(momenta, kinematics, R, 5)


def directions(momenta):
    return momenta[:, :3] / np.linalg.norm(momenta[:, :3], axis=1)[:, None]


@pytest.mark.parametrize("R", [0.3, 0.8])
def test_no_cone_on_a_fine_grid_gains_more(R):
    """Diffuse events, with many close maxima, and jets at both poles."""
    rng = np.random.default_rng(1)
    p = np.r_[rng.normal(size=(300, 3)), rng.normal([0, 0, 9], 1, (30, 3))]
    p[-15:] *= -1
    momenta = np.c_[p, np.linalg.norm(p, axis=1)]
    (record,) = find(events_from(momenta), "spherical", R, 1e-3)
    jets = [np.array(jet) for jet in record.jets.constituents["index"].tolist()]
    gains = [
        momenta[j, 3].sum() * (1 - 2 / R**2) + 2 * np.linalg.norm(p[j].sum(0)) / R**2
        for j in jets
    ]
    axes = rng.normal(size=(20_000, 3))
    axes /= np.linalg.norm(axes, axis=1)[:, None]
    distances = 2 - 2 * directions(momenta) @ axes.T
    savings = momenta[:, 3:] * np.maximum(1 - distances / R**2, 0)
    on_grid = savings.sum(axis=0)
    for j in np.argsort(gains)[::-1]:
        assert on_grid.max() <= gains[j] * (1 + 1e-5)
        on_grid -= savings[jets[j]].sum(axis=0)
    assert sum(map(len, jets)) == len(momenta)


def test_equals_repeated_searches_for_one_jet(sample, kinematics):
    """``scan`` finds its single jet by the search for a given count."""
    result = find(sample[:4], kinematics, 0.5, 15)
    for event, record in zip(sample[:4], result, strict=True):
        left, jets, gain = np.arange(len(event)), set(), np.inf
        while gain > 3 and len(left):
            (step,) = oj.scan(
                event[left], kinematics=kinematics, R=0.5, max_jets=1, effort=10
            )
            (taken,), gain = members(step), (1 - step.omega) * step.scale
            if hardness(matrix(step.jets), kinematics) >= 15:
                jets.add(frozenset(left[list(taken)].tolist()))
            left = np.delete(left, list(taken))
        assert members(record) == jets


def test_record_is_that_of_its_z(sample, kinematics):
    result = find(sample, kinematics, 0.4, 15)
    again = oj.evaluate(sample, oj.z_matrix(result), kinematics=kinematics, R=0.4)
    assert ak.almost_equal(result, again, rtol=1e-12, atol=1e-10)
    assert ak.all(result.converged & result.satisfied)
    assert ak.all(result.soft_energy > 0)


@pytest.mark.parametrize("n_corners", [3, 5, 40])
def test_a_hollow_jet_that_gains_little_is_kept(n_corners):
    turn = 2 * np.pi * np.arange(n_corners) / n_corners
    radius = 0.4 * 0.81  # it gains 0.34 of its pt
    ring = massless(21 / n_corners, radius * np.cos(turn), radius * np.sin(turn))
    (record,) = find(events_from(ring), "cylindrical", 0.4, 20)
    assert members(record) == {frozenset(range(n_corners))}


def test_the_threshold_is_on_the_pt_that_is_returned():
    heavy = [[10, 0, 0, 50], [0, 30, 0, 3], [-19.999, 0, 0, 20], [0, -20, 0, 20]]
    (record,) = find(events_from(heavy), "cylindrical", 0.4, 20)
    assert record.jets.pt.tolist() == [30, 20]


def test_no_ceiling_unless_given(kinematics):
    event = events_from(random_event(np.random.default_rng(0), 3000))
    (record,) = find(event, kinematics, 0.05, 3)
    assert len(record.jets) > 900
    assert record.satisfied
    with pytest.warns(oj.MaxJetsWarning, match="1 of 1 events.*max_jets=300"):
        (capped,) = find(event, kinematics, 0.05, 3, max_jets=300)
    assert not capped.satisfied
    assert capped.jets.tolist() == record.jets[:300].tolist()
    assert ak.sum(capped.jets.E) + capped.soft.E == pytest.approx(ak.sum(event.E))
    assert find(event, kinematics, 0.05, 3, max_jets=len(record.jets)).satisfied[0]


@pytest.mark.parametrize("R", [1e-4, 0.4, 3, 1e6])
def test_awkward_events(kinematics, R):
    eta, phi = np.meshgrid(np.linspace(-1, 1, 20), np.arange(30) * np.pi / 30)
    events = events_from(
        [],
        [[0, 0, 0, 0]],
        [[0, 0, 0, 9], [0, 0, 9, 9]],
        massless(1, eta.ravel(), phi.ravel()),  # a lattice: every cone ties
        massless([1e-60, 1, 1e20, 5, 5], [0, 1, 2, 39, -39], [0, np.pi, -np.pi, 1, 1]),
        massless(np.ones(50), 0.5, np.pi),
    )
    result = find(events, kinematics, R, 0.5)
    assert ak.all(result.converged)
    assert ak.num(result.jets)[[0, 1, 5]].tolist() == [0, 0, 1]
    assert result.soft_energy[3] == 0
    np.testing.assert_allclose(
        ak.sum(result.jets.E, axis=1) + result.soft.E, ak.sum(events.E, axis=1)
    )


def test_a_tiny_jet_on_the_corner_of_a_tile_is_found():
    """The grid starts at the lowest η, and at φ = ±π."""
    events = events_from(
        *(
            massless([2, 1], [eta, eta + span], [np.pi, 1])
            for eta in np.linspace(-39, 30, 70)
            for span in (0.3, 1.1, 8.7)
        )
    )
    assert ak.all(ak.num(find(events, "cylindrical", 1e-4, 0.99).jets) == 2)
    assert ak.all(ak.num(find(events, "cylindrical", 1e-4, 1.99).jets) == 1)


def test_independent_of_threads_place_and_nesting(sample, kinematics):
    whole = find(sample, kinematics, 0.4, 5).tolist()
    assert find(sample[::-1], kinematics, 0.4, 5, threads=2).tolist() == whole[::-1]
    assert [find(event, kinematics, 0.4, 5).tolist() for event in sample] == whole
    nested = find(ak.unflatten(sample, 2), kinematics, 0.4, 5)
    assert ak.flatten(nested).tolist() == whole


def test_stays_lazy():
    import dask_awkward as dak

    particles = oj.datasets.load("pp_ttbar")[:6]
    lazy = find(dak.from_awkward(particles, 2), "cylindrical", 0.4, 20)
    assert lazy.compute().tolist() == find(particles, "cylindrical", 0.4, 20).tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kinematics": "spherical", "min_pt": 5}, "use min_energy"),
        ({"kinematics": "cylindrical", "min_energy": 5}, "use min_pt"),
        (
            {"kinematics": "cylindrical", "min_pt": -1},
            "min_pt must be zero or positive",
        ),
        ({"kinematics": "cylindrical", "min_pt": 5, "n_jets": 2}, "exactly one"),
        ({"kinematics": "cylindrical", "min_pt": 5, "method": "gradient"}, "gradient"),
        ({"kinematics": "cylindrical", "min_pt": 5, "initial": []}, "conflicts"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        oj.find_jets([], **options)


@pytest.mark.parametrize("method", ["fast", "certified"])
def test_zero_threshold_gives_every_jet(sample, kinematics, method):
    name = "min_pt" if kinematics == "cylindrical" else "min_energy"
    options = {"kinematics": kinematics, "R": 0.4, "method": method}
    result = oj.find_jets(sample, **options, **{name: 0})
    assert ak.all(result.soft_energy == 0)
    assert result.tolist() == oj.find_jets(sample, **options, **{name: 1e-9}).tolist()
    assert f"{name}=0" in str(oj.summary(result))


@pytest.mark.parametrize("R", [0.2, 0.4, 0.7])
def test_the_threshold_only_selects_on_a_lattice(R):
    eta, phi = np.meshgrid(np.linspace(-2.5, 2.5, 50), np.arange(64) * np.pi / 32)
    towers = events_from(massless(1.0, eta.ravel(), phi.ravel()))
    options = {"kinematics": "cylindrical", "R": R}
    (every,) = oj.find_jets(towers, min_pt=1, **options).jets
    for threshold in 0.999 * np.quantile(every.pt.tolist(), [0.6, 0.8, 0.95]):
        (hard,) = oj.find_jets(towers, min_pt=threshold, **options).jets
        lists = (
            j.constituents["index"].tolist()
            for j in (hard, every[every.pt >= threshold])
        )
        assert sorted(next(lists)) == sorted(next(lists))


def test_the_proof_keeps_a_dismissed_cone_whole():
    pair = events_from(massless([5.4, 9], [-8.23, 6.12], [-1.16, 1.98]))
    options = {"kinematics": "cylindrical", "R": 100, "min_pt": 7.03}
    with pytest.warns(oj.UncertifiedWarning):
        (record,) = oj.find_jets(pair, method="certified", **options)
    assert len(record.jets) == 0
