"""The paper's algorithm, step by step and as a whole."""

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
from optimaljets._arrays.particles import Events
from optimaljets._engine.rules import Rule
from optimaljets._kernels.compiler.jit import Kernel
from optimaljets._kernels.core.event import load_event
from optimaljets._kernels.core.kinematics import secant
from optimaljets._kernels.gradient import descent as gradient
from optimaljets._options import Options

N, N_JETS, R = 12, 3, 0.9


@Kernel
def _load(work, batch, task):
    load_event(work.event, batch, 0, task)


@Kernel
def _derivatives(work, s, task):
    gradient.sum_jets(work, N_JETS, task)
    gradient.differentiate(work, work.event.sites[s], N_JETS, task)


@Kernel
def _secant(work, s, j, amount, task):
    gradient.sum_jets(work, N_JETS, task)
    return secant(work.jets[j], work.event.sites[s], amount, task.cylindrical)


@Kernel
def _sweep(work, task):
    return gradient.sweep(work, N_JETS, task)


def interior_point(kinematics, seed):
    """Return momenta in the order of their sites, with a workspace at a random z."""
    rng = np.random.default_rng(seed)
    momenta = random_event(rng, N)
    task = Rule(Options(kinematics=kinematics, R=R, n_jets=N_JETS), "n_jets").new_task()
    work = gradient.allocate_workspace(N, N_JETS, 1)
    _load(work, Events.of(events_from(momenta)).batch(slice(0, 1)), task)
    z = work.z[:, : N_JETS + 1]
    z[:] = rng.dirichlet(np.ones(N_JETS + 1), N)
    return momenta[np.argsort(work.event.particles["site"])], z, work, task


def test_derivatives_match_finite_differences(kinematics):
    momenta, z, work, task = interior_point(kinematics, 0)
    for s, j in np.ndindex(N, N_JETS):
        step = np.zeros((N, N_JETS))
        step[s, j] = 1e-5
        up, down = (
            criterion(momenta, z[:, 1:] + d, kinematics, R)[0] for d in (step, -step)
        )
        _derivatives(work, s, task)
        analytic = -work.f[j + 1] * work.event.sites["weight"][s]
        assert analytic == pytest.approx((up - down) / 2e-5, rel=1e-6, abs=1e-9)


def test_finite_changes_are_exact(kinematics):
    momenta, z, work, task = interior_point(kinematics, 1)
    before = criterion(momenta, z[:, 1:], kinematics, R)[1]
    for s, j in np.ndindex(N, N_JETS):
        for target in (0, 1):
            moved = z[:, 1:].copy()
            moved[s, j] = target
            amount = (target - z[s, j + 1]) * work.event.sites["weight"][s]
            change = criterion(momenta, moved, kinematics, R)[1] - before
            assert amount * _secant(work, s, j + 1, amount, task) == pytest.approx(
                change, abs=1e-12
            )


@pytest.mark.parametrize("seed", range(10))
def test_no_sweep_raises_omega_or_leaves_the_simplex(kinematics, seed):
    momenta, z, work, task = interior_point(kinematics, seed)
    omegas = [criterion(momenta, z[:, 1:], kinematics, R)[0]]
    while _sweep(work, task) and len(omegas) < 200:
        assert z.min() >= 0
        np.testing.assert_allclose(z.sum(axis=1), 1, atol=1e-14)
        omegas.append(criterion(momenta, z[:, 1:], kinematics, R)[0])
    assert 2 < len(omegas) < 200
    assert np.diff(omegas).max() < 1e-14


def test_ends_where_no_feasible_direction_descends(kinematics):
    rng = np.random.default_rng(2)
    events = events_from(*(random_event(rng, 25) for _ in range(20)))
    result = oj.find_jets(
        events, kinematics=kinematics, n_jets=3, method="gradient", n_tries=1
    )
    assert ak.all(result.converged)
    for event, z, omega in zip(events, oj.z_matrix(result), result.omega, strict=True):
        nudged = single_moves(ak.to_numpy(z), step=1e-5)
        assert criterion(matrix(event), nudged, kinematics, 1)[0].min() > omega - 1e-13


def test_more_tries_never_do_worse():
    particles = oj.datasets.load("ee_z")
    few, many = (
        oj.find_jets(
            particles, kinematics="spherical", n_jets=4, method="gradient", n_tries=n
        ).omega
        for n in (2, 20)
    )
    assert ak.all(many <= few)
    assert ak.any(many < 0.99 * few)


def test_local_minima_of_an_ambiguous_event(kinematics):
    # Three far-apart particles and two jets: any one of them can be left soft.
    event = events_from(massless([10, 9, 8], 0, [0, 2, 4]))
    (minima,) = oj.local_minima(
        event, kinematics=kinematics, R=0.5, n_jets=2, n_tries=300
    )
    np.testing.assert_allclose(minima.omega, np.array([8, 9, 10]) / 27)
    assert members(minima[0]) == {frozenset([0]), frozenset([1])}
    assert ak.sum(minima.share) == pytest.approx(1)


def test_local_minima_are_distinct_sorted_and_start_with_the_best_try(
    sample, kinematics
):
    options = {"kinematics": kinematics, "n_jets": 4, "n_tries": 15, "seed": 3}
    minima = oj.local_minima(sample, **options)
    best = oj.find_jets(sample, method="gradient", **options)
    np.testing.assert_allclose(minima.omega[:, 0], best.omega, rtol=1e-12)
    assert ak.all(minima.omega[:, 1:] >= minima.omega[:, :-1])
    assert ak.max(ak.num(minima)) > 1
    np.testing.assert_allclose(ak.sum(minima.share, axis=1), 1)
    for event in minima:
        assert len({frozenset(members(record)) for record in event}) == len(event)
