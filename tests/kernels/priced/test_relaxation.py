"""min_gain where jets crowd each other, against the proof and the NumPy oracle."""

import awkward as ak
import numpy as np
import pytest
from oracle import (
    criterion,
    events_from,
    massless,
    matrix,
    members,
    random_event,
    single_moves,
)

import optimaljets as oj


def filled(rng, n):
    """Return particles that cover |η| < 1.5 evenly, as pile-up does."""
    pt, eta = rng.exponential(1, n), rng.uniform(-1.5, 1.5, n)
    return massless(pt, eta, rng.uniform(-np.pi, np.pi, n))


def find(events, R, gain, kinematics="cylindrical", **options):
    options = {"max_jets": 256, **options}
    return oj.find_jets(events, kinematics=kinematics, R=R, min_gain=gain, **options)


def total(result, gain):
    """Return Ω + price × count, in prices."""
    return result.omega * result.scale / gain + ak.num(result.jets.E, axis=-1)


@pytest.fixture(scope="module")
def crowded():
    rng = np.random.default_rng(0)
    return events_from(*(filled(rng, 500) for _ in range(6)))


@pytest.mark.slow
@pytest.mark.parametrize(("R", "gain"), [(0.5, 6), (0.8, 8), (1.5, 6), (2, 4)])
def test_meets_the_proved_bound(crowded, kinematics, R, gain):
    gain /= max(R, 1) ** 2 if kinematics == "spherical" else 1
    found = find(crowded, R, gain, kinematics)
    assert ak.all(ak.num(found.jets) > 8)
    proof = {"method": "certified", "tolerance": 2e-4, "effort": 8}
    proved = find(crowded, R, gain, kinematics, **proof)
    assert ak.all(proved.certified)
    assert ak.all(total(found, gain) <= total(proved, gain) + 0.02)


@pytest.mark.parametrize("R", [0.7, 1.2, 2])
def test_no_single_move_helps_wide_jets(R):
    rng = np.random.default_rng(1)
    events = events_from(*(random_event(rng, 90) for _ in range(4)))
    result = find(events, R, 8)
    assert ak.all(result.converged & result.satisfied)
    for event, z, omega in zip(events, oj.z_matrix(result), result.omega, strict=True):
        moved = single_moves(ak.to_numpy(z))
        lowest = criterion(matrix(event), moved, "cylindrical", R)[0].min()
        assert lowest > omega - 1e-12


@pytest.mark.slow
def test_no_seed_loses_a_hard_jet():
    events = oj.datasets.load("pp_ttbar")
    totals = np.array([total(find(events, 0.8, 10, seed=s), 10) for s in range(20)])
    excess = totals - totals.min(axis=0)
    assert excess.max() < 0.2
    assert np.mean(excess > 0.02) < 0.01


def test_more_effort_never_does_worse(crowded):
    totals = np.array([total(find(crowded, 1, 2, effort=e), 2) for e in (0.1, 1, 2, 6)])
    assert np.all(np.diff(totals, axis=0) < 1e-9)
    assert np.any(totals[-1] < totals[0] - 1e-4)


def test_the_result_depends_on_the_event_alone(crowded):
    together = find(crowded, 0.8, 8)
    larger = events_from(filled(np.random.default_rng(2), 3000))
    after_larger = find(ak.concatenate([larger, crowded[::-1, ::-1]]), 0.8, 8)
    assert after_larger.jets.pt[:0:-1].tolist() == [
        pytest.approx(pts, rel=1e-12) for pts in together.jets.pt.tolist()
    ]


def test_very_soft_particles_change_no_jet(crowded):
    rng = np.random.default_rng(3)
    more = events_from(
        *(np.vstack([matrix(e), 1e-9 * filled(rng, 99)]) for e in crowded)
    )
    for before, after in zip(find(crowded, 1.5, 2), find(more, 1.5, 2), strict=True):
        kept = {frozenset(a for a in jet if a < 500) for jet in members(after)}
        assert kept == members(before)


def test_a_rotation_and_a_boost_change_no_jet():
    rng = np.random.default_rng(6)
    events = ak.with_name(
        events_from(*(filled(rng, 2000) for _ in range(20))), "Momentum4D"
    )
    moved = events.boostZ(beta=0.5).rotateZ(1.0)
    np.testing.assert_allclose(
        find(moved, 1.5, 3).omega, find(events, 1.5, 3).omega, rtol=1e-9
    )


@pytest.mark.slow
def test_the_tiles_do_not_steer_the_search():
    events = ak.values_astype(oj.datasets.load("ee_ww")[:100], float)
    turned = [
        find(events.rotateX(angle), 0.8, 0.5, "spherical").omega
        for angle in np.arange(20) / 7
    ]
    is_changed = ~np.isclose(turned, np.median(turned, axis=0), rtol=1e-9, atol=0)
    assert is_changed.mean() < 0.003  # rounding alone may tip a close call


def test_jets_of_particles_far_lighter_than_the_price():
    rng = np.random.default_rng(4)
    centres = np.repeat(np.arange(4) * np.pi / 2, 3000)
    eta, phi = rng.normal(0, 0.1, (2, len(centres)))
    (record,) = find(events_from(massless(0.01, eta, centres + phi)), 0.7, 5)
    np.testing.assert_allclose(record.jets.pt, [30] * 4, rtol=0.01)


def test_a_heavy_particle_at_rest_changes_no_jet(crowded):
    with_rest = events_from(*(np.vstack([matrix(e), [0, 0, 0, 1e5]]) for e in crowded))
    results = (find(events, 0.5, 6, "spherical") for events in (crowded, with_rest))
    for before, after in zip(*results, strict=True):
        assert members(after) == members(before)


@pytest.mark.parametrize("R", [0.3, 0.5, 0.8])
def test_equal_towers_are_tiled_without_holes(R):
    eta, phi = np.meshgrid(np.arange(-10, 11) / 5, np.arange(32) * np.pi / 16)
    towers = events_from(massless(1, eta.ravel(), phi.ravel()))
    result = find(towers, R, 8 * R**2)
    assert ak.count(result.jets.constituents["index"]) > 0.98 * eta.size


def test_more_jets_in_a_cone_than_the_polish_has_room_for():
    rng = np.random.default_rng(5)
    spots = np.stack(np.meshgrid(*[np.linspace(-0.3, 0.3, 12)] * 2)).reshape(2, -1)
    eta, phi = spots.repeat(8, axis=1) + rng.normal(0, 0.004, (2, 8 * 144))
    (record,) = find(events_from(massless(100, eta, phi)), 1, 0.3)
    np.testing.assert_allclose(record.jets.pt, [800] * 144, rtol=1e-3)


def test_a_ceiling_holds_from_one_jet_under_the_count(crowded):
    event = crowded[:1]
    (free,) = find(event, 0.8, 8)
    (fitting,) = find(event, 0.8, 8, max_jets=len(free.jets))
    assert fitting.satisfied
    assert members(fitting) == members(free)
    with pytest.warns(oj.MaxJetsWarning):
        (capped,) = find(event, 0.8, 8, max_jets=len(free.jets) - 1)
    assert len(capped.jets) == len(free.jets) - 1
