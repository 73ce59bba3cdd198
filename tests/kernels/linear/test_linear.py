"""beta=1: its criterion, its search and its proof."""

import awkward as ak
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linear_oracle import angle, exact_minimum, least_fuzziness, weights_and_angles
from oracle import events_from, massless, matrix, members, random_event
from small_events import (
    SHAPES,
    bound,
    kinematics_of,
    prove,
    radii,
    seeds,
    worst_start,
)

import optimaljets as oj


def events_up_to(fewest, most):
    return st.builds(
        lambda shape, seed, n: shape(np.random.default_rng(seed), n),
        st.sampled_from(SHAPES),
        seeds,
        st.integers(fewest, most),
    )


def find(particles, kinematics, **options):
    return oj.find_jets(
        particles, kinematics=kinematics, beta=1, **{"R": 0.8} | options
    )


def to_axes(momenta, jets, kinematics):
    """Return the angles particles × jets."""
    _, height, phi = weights_and_angles(momenta, kinematics)
    axes = jets.axis.theta if kinematics == "spherical" else jets.axis.eta
    there = ak.to_numpy(axes), ak.to_numpy(jets.axis.phi)
    return angle(height[:, None], phi[:, None], *there, kinematics)


def test_two_particles_by_hand(kinematics):
    (record,) = find(events_from(massless([3, 1], 0, [0, 0.5])), kinematics, n_jets=1)
    chord = 2 * np.sin(0.25)
    assert record.omega == pytest.approx(0.25 * chord / 0.8, rel=1e-14)
    assert record.jets.width[0] == pytest.approx(0.25 * chord, rel=1e-14)
    assert record.jets.axis.tolist() == [{"px": 1, "py": 0, "pz": 0}]
    assert record.jets[0].phi > 0.1


def test_only_beta_1_has_an_axis(sample, kinematics):
    usual = oj.find_jets(sample, kinematics=kinematics, n_jets=2, beta=2.0)
    assert "axis" not in usual.jets.fields
    assert (
        usual.tolist() == oj.find_jets(sample, kinematics=kinematics, n_jets=2).tolist()
    )
    np.testing.assert_allclose(find(sample, kinematics, n_jets=2).jets.axis.mag, 1)


@pytest.mark.slow
@settings(max_examples=100)
@given(events_up_to(1, 24), kinematics_of, seeds, st.booleans())
def test_evaluate_finds_each_median(momenta, kinematics, seed, is_whole):
    z = np.random.default_rng(seed).dirichlet([0.5] * 3, len(momenta))
    z = (z == z.max(1, keepdims=True) if is_whole else z)[:, :2].astype(float)
    (record,) = oj.evaluate(
        events_from(momenta), [z], kinematics=kinematics, beta=1, R=2
    )
    weight = weights_and_angles(momenta, kinematics)[0]
    assert record.fuzziness <= least_fuzziness(momenta, z, kinematics).sum() + 1e-9
    at_axes = weight @ (
        ak.to_numpy(oj.z_matrix(record)).reshape(len(z), -1)
        * to_axes(momenta, record.jets, kinematics)
    )
    assert record.jets.fuzziness.tolist() == pytest.approx(at_axes, abs=1e-12)
    assert record.omega == pytest.approx(at_axes.sum() / 2 + weight @ (1 - z.sum(1)))


def test_found_jets_hold_their_nearest_particles(sample, kinematics):
    result = find(sample, kinematics, n_jets=4)
    assert ak.all(result.converged)
    for particles, record in zip(sample, result, strict=True):
        angles = to_axes(matrix(particles), record.jets, kinematics)
        nearest = (angles == angles.min(1, keepdims=True)) & (angles < 0.8)
        assert np.array_equal(ak.to_numpy(oj.z_matrix(record)), nearest)
    options = {"kinematics": kinematics, "R": 0.8, "beta": 1}
    again = oj.evaluate(sample, oj.z_matrix(result), **options)
    assert again.jets.tolist() == result.jets.tolist()
    for start in (result.jets, oj.z_matrix(result)):
        descended = oj.find_jets(sample, initial=start, **options)
        assert descended.jets.tolist() == result.jets.tolist()


@pytest.mark.slow
@given(events_up_to(2, 7), kinematics_of, radii, st.integers(1, 4))
def test_tiny_events_are_exact(momenta, kinematics, R, n_jets):
    (record,) = find(events_from(momenta), kinematics, R=R, n_jets=n_jets)
    twins = 2e-6 / R  # which stay together
    assert record.omega <= exact_minimum(momenta, n_jets, kinematics, R) + twins


@pytest.mark.slow
@settings(max_examples=100)
@given(
    events_up_to(2, 8),
    kinematics_of,
    radii,
    st.integers(1, 4),
    st.sampled_from([0.3, 1e-3, 1e-6]),
)
def test_bound_from_a_wrong_start(momenta, kinematics, R, n_jets, tolerance):
    particles = events_from(momenta)
    (record,) = prove(
        particles,
        kinematics=kinematics,
        R=R,
        beta=1,
        n_jets=n_jets,
        tolerance=tolerance,
        initial=worst_start(particles, n_jets),
    )
    lowest = exact_minimum(momenta, n_jets, kinematics, R)
    assert bound(record) <= lowest + 1e-12
    assert record.certified == (record.gap <= tolerance)
    if tolerance >= 1e-3 and lowest > 1e-3 and R <= 2:
        assert record.certified


def test_proof_mends_wrong_minima_of_real_events(sample, kinematics):
    options = {"kinematics": kinematics, "R": 0.8, "beta": 1, "n_jets": 4}
    best = oj.find_jets(sample, effort=5, **options).omega
    start = worst_start(sample, 4)
    assert ak.any(oj.find_jets(sample, initial=start, **options).omega > 1.01 * best)
    for tolerance in (0.3, 1e-4):
        result = prove(sample, initial=start, tolerance=tolerance, **options)
        assert ak.all(result.certified)
        assert np.all(bound(result) <= best)
    assert ak.all(oj.find_jets(sample, **options).omega <= 1.001 * result.omega)


@pytest.mark.parametrize("method", ["fast", "certified"])
def test_scan_and_omega_cut_agree(sample, kinematics, method):
    options = {"kinematics": kinematics, "R": 1, "beta": 1, "method": method}
    omega = ak.to_numpy(oj.scan(sample, max_jets=6, **options).omega)
    assert np.diff(omega).max() < 0
    cut = 1.002 * omega[:, 4].max()
    result = oj.find_jets(sample, omega_cut=cut, **options)
    assert ak.num(result.jets).tolist() == (1 + np.argmax(omega < cut, 1)).tolist()


def test_order_threads_splits_and_soft_particles_change_nothing(sample, kinematics):
    result = find(sample, kinematics, n_jets=4)
    assert (
        find(sample[::-1], kinematics, n_jets=4, threads=2)[::-1].tolist()
        == result.tolist()
    )
    rng = np.random.default_rng(1)
    for particles, record in zip(sample, result, strict=True):
        momenta = matrix(particles)
        changed = events_from(
            rng.permutation(momenta),
            np.vstack([0.25 * momenta, 0.75 * momenta]),
            np.vstack([momenta, 1e-11 * random_event(rng, 30)]),
        )
        omega = find(changed, kinematics, n_jets=4).omega
        np.testing.assert_allclose(omega, record.omega, rtol=1e-8)


def test_ghosts_and_areas_follow_the_axes(sample, kinematics):
    rng = np.random.default_rng(2)
    if kinematics == "spherical":
        eta, whole = np.arctanh(rng.uniform(-1, 1, 40_000)), 4 * np.pi
    else:
        eta, whole = rng.uniform(-5, 5, 40_000), 20 * np.pi
    ghosts = massless(1, eta, rng.uniform(0, 2 * np.pi, len(eta)))
    (record,) = find(
        sample[:1], kinematics, n_jets=5, areas=True, ghosts=events_from(ghosts)
    )
    angles = to_axes(ghosts, record.jets, kinematics)
    owner = np.where(angles.min(1) < 0.8, angles.argmin(1), -1)
    expected = [np.flatnonzero(owner == j).tolist() for j in range(5)]
    assert record.jets.ghosts.tolist() == expected
    counts = np.array(list(map(len, expected)))
    assert np.all(
        abs(record.jets.area * len(eta) / whole - counts) < 4 * np.sqrt(counts)
    )


def test_weights_scale_the_particles(sample, kinematics):
    weights = ak.local_index(sample) % 3 / 2
    result = find(sample, kinematics, n_jets=3, particle_weights=weights)
    scaled = find(sample * weights, kinematics, n_jets=3)
    np.testing.assert_allclose(result.omega, scaled.omega, rtol=1e-12)


def test_degenerate_events(kinematics):
    at_rest, on_beam = [0, 0, 0, 1], [0, 0, 5, 5]
    events = events_from(
        [], [at_rest], [on_beam, at_rest, [1, 0, 0, 1]], [[1, 0, 0, 1]] * 20
    )
    result = prove(events, kinematics=kinematics, beta=1, n_jets=3)
    assert np.isfinite(ak.to_numpy(result.omega)).all()
    assert members(result[3]) == {frozenset(range(20))}
    assert (result[3].omega, result[3].certified) == (0, True)


@pytest.mark.parametrize("suffix", [".parquet", ".root"])
def test_stored(sample, kinematics, tmp_path, suffix):
    result = find(sample, kinematics, n_jets=2)
    oj.write_result(tmp_path / f"jets{suffix}", result)
    stored = oj.read_result(tmp_path / f"jets{suffix}")
    assert stored.tolist() == result.tolist()
    assert stored.jets.axis.eta.tolist() == result.jets.axis.eta.tolist()
    assert stored.attrs["optimaljets"]["options"]["beta"] == 1
    assert "beta=1" in str(oj.summary(stored))


@pytest.mark.parametrize(
    "options",
    [
        *({"n_jets": 2, "beta": beta} for beta in (0, 1.5, 3, "1", True, None, np.nan)),
        {"min_gain": 5},
        {"min_energy": 5},
        {"n_jets": 2, "method": "gradient"},
    ],
    ids=str,
)
def test_refusals(options):
    with pytest.raises((TypeError, ValueError), match="beta"):
        oj.find_jets([], kinematics="spherical", **{"beta": 1} | options)
