"""The local search for min_gain, against searches of the whole event."""

import awkward as ak
import numpy as np
import pytest
from oracle import criterion, events_from, massless, matrix, random_event, single_moves

import optimaljets as oj


def totals(result, gain):
    return result.omega * result.scale + gain * ak.num(result.jets.E, axis=-1)


def diffuse(seed, n_events, n):
    rng = np.random.default_rng(seed)
    return events_from(*(random_event(rng, n) for _ in range(n_events)))


@pytest.mark.parametrize("R", [0.3, 0.7, 1.5, 20])
def test_is_as_low_as_a_scan(sample, kinematics, R):
    gain = (3 if kinematics == "spherical" else 15) / max(R, 1) ** 2
    options = {"kinematics": kinematics, "R": R}
    found = oj.find_jets(sample, min_gain=gain, **options)
    most = int(ak.max(ak.num(found.jets))) + 2
    lowest = ak.min(totals(oj.scan(sample, max_jets=most, **options), gain), axis=1)
    assert ak.all(totals(found, gain) <= lowest + 0.02 * gain)


@pytest.mark.slow
@pytest.mark.parametrize("R", [0.3, 1])
def test_no_single_move_helps_where_patches_overlap(kinematics, R):
    events = diffuse(0, 2, 110)
    result = oj.find_jets(
        events, kinematics=kinematics, R=R, min_gain=4, max_jets=150, effort=0.01
    )
    assert ak.all(ak.num(result.jets) > 16)
    assert ak.all(result.converged & result.satisfied)
    for event, z, omega in zip(events, oj.z_matrix(result), result.omega, strict=True):
        moved = single_moves(ak.to_numpy(z))
        assert criterion(matrix(event), moved, kinematics, R)[0].min() > omega - 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("ceiling", [3, 16, 25, 45])
def test_a_ceiling_gives_the_best_jets_of_that_count(kinematics, ceiling):
    events, options = diffuse(1, 3, 300), {"kinematics": kinematics, "R": 0.4}
    with pytest.warns(oj.MaxJetsWarning, match="3 of 3"):
        capped = oj.find_jets(events, min_gain=3, max_jets=ceiling, **options)
    fixed = oj.find_jets(events, n_jets=ceiling, **options)
    assert ak.num(capped.jets).tolist() == [ceiling] * 3
    assert ak.all(capped.omega <= (1 + 1e-9) * fixed.omega)


def test_one_cone_can_split_into_more_jets_than_a_patch_holds():
    eta, phi = np.meshgrid(*[np.linspace(-0.3, 0.3, 6)] * 2)
    event = events_from(massless(1000, eta.ravel(), phi.ravel()))
    (record,) = oj.find_jets(event, kinematics="cylindrical", min_gain=1, max_jets=99)
    assert len(record.jets) == 36


def test_more_jets_than_a_fixed_count_allows(kinematics):
    (record,) = oj.find_jets(
        diffuse(2, 1, 2000), kinematics=kinematics, R=0.05, min_gain=3, max_jets=2000
    )
    assert len(record.jets) > 600
    assert record.converged
    assert record.satisfied


@pytest.mark.parametrize("R", [1e-4, 0.4, 1e6])
def test_awkward_events(kinematics, R):
    wide = massless(
        np.logspace(-60, 20, 12), np.linspace(-39, 39, 12), np.arange(12) * np.pi
    )
    events = events_from([], [[0, 0, 0, 0]], wide, massless(np.ones(50), 0.5, np.pi))
    result = oj.find_jets(events, kinematics=kinematics, R=R, min_gain=0.5)
    assert ak.num(result.jets)[[0, 1, 3]].tolist() == [0, 0, 1]
    np.testing.assert_allclose(
        ak.sum(result.jets.E, axis=1) + result.soft.E, ak.sum(events.E, axis=1)
    )


@pytest.mark.parametrize("gain", [5e-324, 1e-6, 1])
@pytest.mark.parametrize(("n", "ceiling"), [(19, 17), (30, 17), (60, 30)])
def test_a_ceiling_keeps_the_hardest_of_separate_jets(n, ceiling, gain):
    pt = np.random.default_rng(n).permutation(np.linspace(20, 22, n))
    event = events_from(massless(pt, np.arange(n) // 6 - 4, np.arange(n) % 6))
    with pytest.warns(oj.MaxJetsWarning):
        (record,) = oj.find_jets(
            event, kinematics="cylindrical", R=0.1, min_gain=gain, max_jets=ceiling
        )
    np.testing.assert_allclose(record.jets.pt, np.sort(pt)[::-1][:ceiling])
