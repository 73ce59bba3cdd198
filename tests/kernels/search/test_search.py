"""The default method finds the minimum, and finds it reproducibly."""

import awkward as ak
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import (
    KINEMATICS,
    criterion,
    events_from,
    exhaustive_minimum,
    massless,
    matrix,
    members,
    random_event,
    single_moves,
)

import optimaljets as oj

PARTICLE = st.tuples(
    st.floats(0.01, 100), st.floats(-2.5, 2.5), st.floats(-np.pi, np.pi)
)


@pytest.mark.slow
@pytest.mark.parametrize("kinematics", KINEMATICS)
@given(st.lists(PARTICLE, min_size=1, max_size=8), st.integers(1, 3), st.floats(0.4, 2))
def test_small_events_equal_exhaustive_enumeration(kinematics, particles, n_jets, R):
    momenta = massless(*np.transpose(particles))
    result = oj.find_jets(
        events_from(momenta), kinematics=kinematics, R=R, n_jets=n_jets
    )
    expected = exhaustive_minimum(momenta, n_jets, kinematics, R)
    assert result.omega[0] == pytest.approx(expected, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "n_jets", "R"), [(7, 4, 1), (9, 3, 1), (10, 2, 2), (11, 2, 0.5), (14, 1, 1)]
)
def test_random_events_equal_exhaustive_enumeration(kinematics, n, n_jets, R):
    rng = np.random.default_rng(n)
    momenta = [random_event(rng, n) for _ in range(6)]
    result = oj.find_jets(
        events_from(*momenta), kinematics=kinematics, R=R, n_jets=n_jets
    )
    expected = [exhaustive_minimum(m, n_jets, kinematics, R) for m in momenta]
    np.testing.assert_allclose(result.omega, expected, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("R", [0.4, 1, 2, 20])
@pytest.mark.parametrize("n_jets", [1, 3, 7])
def test_no_single_move_lowers_omega(kinematics, R, n_jets):
    rng = np.random.default_rng(5)
    events = events_from(*(random_event(rng, 50) for _ in range(15)))
    # The weakest search, so that the final descent has work to do.
    result = oj.find_jets(
        events, kinematics=kinematics, R=R, n_jets=n_jets, effort=0.01
    )
    for event, z, omega in zip(events, oj.z_matrix(result), result.omega, strict=True):
        moved = single_moves(ak.to_numpy(z))
        assert criterion(matrix(event), moved, kinematics, R)[0].min() > omega - 1e-12


def test_beats_many_random_starts(sample, kinematics):
    options = {"kinematics": kinematics, "R": 0.7, "n_jets": 5}
    fast = oj.find_jets(sample, **options).omega
    random = oj.find_jets(sample, method="gradient", n_tries=30, **options).omega
    assert ak.all(fast <= 1.001 * random)
    assert ak.any(fast < 0.999 * random)


def test_more_effort_never_does_worse():
    options = {"kinematics": "cylindrical", "R": 1.5, "n_jets": 12}
    particles = oj.datasets.load("pp_ttbar")
    low, usual, high = (
        oj.find_jets(particles, effort=e, **options).omega for e in (0.1, 1, 3)
    )
    assert ak.all(high <= usual + 1e-12)
    assert ak.sum(high) < ak.sum(usual) < ak.sum(low)


@pytest.mark.slow
@pytest.mark.parametrize("rule", [{"n_jets": 5}, {"omega_cut": 0.5}, {"min_gain": 10}])
def test_result_is_independent_of_threads_chunks_and_place(
    sample, kinematics, method, rule
):
    options = {"kinematics": kinematics, "R": 0.8, "method": method, **rule}
    whole = oj.find_jets(sample, **options).tolist()
    assert oj.find_jets(sample, threads=3, **options).tolist() == whole
    assert oj.find_jets(sample[::-1], threads=-1, **options).tolist() == whole[::-1]
    assert [oj.find_jets(event, **options).tolist() for event in sample] == whole


@pytest.mark.slow
def test_particle_order_does_not_matter(sample, kinematics, method):
    # Rounded, as in NanoAOD, so that there are ties to break.
    tied = ak.zip({"pt": np.ceil(sample.pt), "eta": sample.eta, "phi": sample.phi})
    order = ak.argsort(np.sin(1e3 * tied.phi))
    options = {"kinematics": kinematics, "n_jets": 8, "method": method}
    plain, shuffled = (
        oj.find_jets(tied, **options),
        oj.find_jets(tied[order], **options),
    )
    np.testing.assert_allclose(shuffled.omega, plain.omega, rtol=1e-12)
    for a, b, was in zip(plain, shuffled, order.tolist(), strict=True):
        assert members(a) == {frozenset(was[i] for i in jet) for jet in members(b)}


@pytest.mark.slow
def test_the_documented_limits_are_usable(kinematics):
    event = events_from(random_event(np.random.default_rng(0), 200_000))
    (record,) = oj.find_jets(
        event, kinematics=kinematics, R=0.4, n_jets=200, effort=0.01
    )
    assert len(record.jets) == 200
    assert record.converged
    assert ak.sum(record.jets.E) + record.soft.E == pytest.approx(ak.sum(event.E))


@pytest.mark.slow
def test_wide_jets_in_diffuse_events_are_seldom_missed():
    """With the constants of narrow jets, about 5% of these are missed."""
    particles = oj.datasets.load("pp_minbias")
    options = {"kinematics": "cylindrical", "R": 2, "n_jets": 8}
    lowest = oj.find_jets(particles, effort=10, seed=50, **options).omega
    found = [oj.find_jets(particles, seed=seed, **options).omega for seed in range(10)]
    assert np.mean([omega > 1.001 * lowest for omega in found]) < 0.03
