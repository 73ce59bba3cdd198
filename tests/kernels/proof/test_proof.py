"""method="certified" proves what is true, and nothing that is not."""

import signal
import threading

import awkward as ak
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import criterion, events_from, massless, matrix, members
from proof_checker import (
    exact_minima,
    exact_sequence,
    highest_profit,
    weights_and_coordinates,
)
from small_events import (
    bound,
    crowded,
    kinematics_of,
    prove,
    radii,
    seeds,
    small_events,
    worst_start,
)

import optimaljets as oj
from optimaljets._engine import worker
from optimaljets._engine.proof import Prover

ROUNDING = 1e-11  # of the NumPy criterion, whose sums cancel


@pytest.mark.slow
@settings(max_examples=150)
@given(
    small_events,
    kinematics_of,
    radii,
    st.integers(1, 5),
    st.sampled_from([0.3, 1e-3, 1e-8]),
)
def test_bound_from_a_wrong_start(momenta, kinematics, R, n_jets, tolerance):
    particles = events_from(momenta)
    (result,) = prove(
        particles,
        kinematics=kinematics,
        R=R,
        n_jets=n_jets,
        tolerance=tolerance,
        initial=worst_start(particles, n_jets),
    )
    lowest = exact_minima(momenta, n_jets, kinematics, R)[-1]
    assert 0 <= result.gap <= 1
    assert bound(result) <= lowest + ROUNDING
    assert result.certified == (result.gap <= tolerance)
    if tolerance >= 1e-3 and lowest > 1e-6 and R <= 2:
        assert result.certified


@given(small_events, kinematics_of, radii, seeds)
def test_bound_holds_for_fractional_z(momenta, kinematics, R, seed):
    options = {"kinematics": kinematics, "R": R, "n_jets": 2}
    (result,) = prove(events_from(momenta), tolerance=1e-9, **options)
    whole = np.zeros((len(momenta), 3))
    for j, index in enumerate(result.jets.constituents["index"].tolist()):
        whole[index, j] = 1
    whole[:, 2] = 1 - whole.sum(axis=1)
    rng = np.random.default_rng(seed)
    other = rng.dirichlet([0.3] * 3, (500, len(momenta)))
    share = rng.uniform(size=(500, len(momenta), 1)) ** 8
    z = (whole + share * (other - whole))[..., :2]
    assert bound(result) <= criterion(momenta, z, kinematics, R)[0].min() + ROUNDING


@given(
    small_events, kinematics_of, radii, st.floats(0.002, 0.3), st.sampled_from([2, 30])
)
def test_min_gain_bounds_its_total(momenta, kinematics, R, price, max_jets):
    particles, options = events_from(momenta), {"kinematics": kinematics, "R": R}
    scale = oj.find_jets(particles, n_jets=1, **options).scale[0]
    (result,) = prove(
        particles, min_gain=price * scale, max_jets=max_jets, effort=0.05, **options
    )
    totals = exact_minima(momenta, 10, kinematics, R) + price * np.arange(11)
    lowest = totals.min() if result.satisfied else totals[: max_jets + 1].min()
    assert len(result.jets) <= max_jets
    assert (result.omega + price * len(result.jets)) * (
        1 - result.gap
    ) <= lowest + ROUNDING
    assert result.satisfied or totals.min() <= lowest


@given(small_events, kinematics_of, radii, st.floats(0.01, 0.9))
def test_omega_cut_proves_the_count(momenta, kinematics, R, cut):
    (result,) = prove(events_from(momenta), kinematics=kinematics, R=R, omega_cut=cut)
    n_jets = len(result.jets)
    minima = exact_minima(momenta, n_jets, kinematics, R)
    assert result.omega < cut
    assert bound(result) <= minima[-1] + ROUNDING
    assert cut * (1 - result.gap) <= minima[-2] + ROUNDING


@pytest.mark.slow
@given(kinematics_of, radii, seeds, st.floats(0.02, 0.5))
def test_each_step_is_the_best_cone(kinematics, R, seed, share):
    momenta = crowded(np.random.default_rng(seed), 10)

    def hardness(index):
        px, py, _, energy = momenta[sorted(index)].sum(axis=0)
        return energy if kinematics == "spherical" else np.hypot(px, py)

    threshold = 15 * share
    name = "min_energy" if kinematics == "spherical" else "min_pt"
    (result,) = oj.find_jets(
        events_from(momenta),
        kinematics=kinematics,
        R=R,
        method="certified",
        tolerance=1e-6,
        **{name: threshold},
    )
    cones = exact_sequence(momenta, kinematics, R)
    assert members(result) == {cone for cone in cones if hardness(cone) >= threshold}


@pytest.fixture
def blind_search(monkeypatch):
    """Make the search run at another R, so that the proof starts from wrong jets."""
    search = worker.Worker._search

    def at_another_radius(self, span, batch, output):
        task = self._task
        self._task = task._replace(r_squared=0.4 * task.r_squared)
        search(self, span, batch, output)
        self._task = task
        records = output.records[: output.used["records"]]
        records["omega"] = (
            records["fuzziness"] / task.r_squared + records["soft_energy"]
        )

    return lambda: monkeypatch.setattr(worker.Worker, "_search", at_another_radius)


@pytest.mark.parametrize("rule", ["n_jets", "omega_cut", "min_gain", "min_pt"])
def test_every_rule_recovers_from_a_wrong_search(
    sample, kinematics, rule, blind_search
):
    value = {"n_jets": 4, "omega_cut": 0.4, "min_gain": 10.0, "min_pt": 10.0}[rule]
    if rule == "min_pt" and kinematics == "spherical":
        rule = "min_energy"
    options = {"kinematics": kinematics, "R": 0.6, "tolerance": 1e-7, rule: value}
    right = prove(sample, **options)
    blind_search()
    wrong = prove(sample, **options | {"tolerance": 1.0})
    mended = prove(sample, **options)
    assert ak.all(right.certified & mended.certified)
    assert not np.allclose(wrong.omega, right.omega, rtol=1e-4)
    assert ak.num(mended.jets).tolist() == ak.num(right.jets).tolist()
    np.testing.assert_allclose(mended.omega, right.omega, rtol=1e-6)


def test_scan_never_rises(sample, kinematics, blind_search):
    options = {"kinematics": kinematics, "R": 0.6, "max_jets": 6}
    fast = oj.scan(sample, **options)
    blind_search()
    for tolerance in (0.2, 1e-3):
        result = oj.scan(sample, method="certified", tolerance=tolerance, **options)
        assert np.all(np.diff(ak.to_numpy(result.omega)) <= 0)
        assert ak.all(result.omega * (1 - result.gap) <= fast.omega)


@pytest.mark.slow
@pytest.mark.parametrize("n_jets", [1, 3])
def test_reaches_prove_the_bound_in_numpy(sample, kinematics, n_jets, monkeypatch):
    provers = []

    def keep(*arguments):
        provers.append(Prover(*arguments))
        return provers[-1]

    monkeypatch.setattr(worker, "Prover", keep)
    R, n_checked = 0.6, 0
    for event in range(4):
        particles = sample[event : event + 1]
        (result,) = prove(particles, kinematics=kinematics, R=R, n_jets=n_jets)
        work, momenta = provers[-1]._work, matrix(particles[0])
        if work.best["has_branched"]:
            continue
        reach = np.empty(len(momenta))
        reach[work.space.points["particle"]] = work.space.points["reach"]
        weight, _, _ = weights_and_coordinates(momenta, kinematics)
        profit = highest_profit(momenta, reach, kinematics, 1e-8)
        checked = (weight @ reach - n_jets * profit) / R**2
        assert reach.max() <= R**2
        assert checked <= result.omega
        # The check lets the axis go free of eq. 2.9, which costs it a little.
        assert bound(result) <= checked + (1e-6 if kinematics == "spherical" else 5e-5)
        n_checked += 1
    assert n_checked >= 2


def test_proved_jets_are_the_fast_ones(sample, kinematics):
    threshold = "min_energy" if kinematics == "spherical" else "min_pt"
    for rule in ({"n_jets": 3}, {"omega_cut": 0.4}, {"min_gain": 20}, {threshold: 20}):
        options = {"kinematics": kinematics, "R": 0.7, "areas": True, **rule}
        fast = oj.find_jets(sample, **options)
        result = oj.find_jets(sample, method="certified", **options)
        assert ak.all(result.certified)
        assert result[fast.fields].tolist() == fast.tolist()


def test_result_depends_on_the_event_alone(sample, kinematics):
    options = {"kinematics": kinematics, "R": 0.8, "n_jets": 6, "tolerance": 1e-5}
    together = prove(sample, **options).tolist()
    assert prove(sample[::-1], threads=2, **options).tolist() == together[::-1]
    assert prove(sample[3:4], **options).tolist() == together[3:4]


def test_unproved_events_keep_a_true_gap_and_warn_once():
    particles = events_from(*[massless(1.0, 0.0, np.arange(240) * np.pi / 120)] * 3)
    options = {"kinematics": "spherical", "R": 2, "n_jets": 7}
    with pytest.warns(oj.UncertifiedWarning, match="3 of 3 events") as caught:
        result = oj.find_jets(
            particles, method="certified", tolerance=1e-9, effort=0.01, **options
        )
    assert len(caught) == 1
    assert not ak.any(result.certified)
    assert ak.all((result.gap > 1e-9) & (result.gap < 0.5))
    assert ak.all(bound(result) <= oj.find_jets(particles, effort=10, **options).omega)


@pytest.mark.slow
@pytest.mark.parametrize("n_jets", [5, 6, 7])
def test_wide_jets_in_a_uniform_event_are_proved(n_jets):
    """Too many cones are almost equally good to keep, and rings hold half a jet."""
    rng = np.random.default_rng(0)
    shape = (3, 1500)
    pt, eta = rng.exponential(size=shape), rng.uniform(-4, 4, shape)
    phi = rng.uniform(-np.pi, np.pi, shape)
    particles = events_from(*map(massless, pt, eta, phi))
    options = {"kinematics": "cylindrical", "R": 2, "n_jets": n_jets}
    result = prove(particles, tolerance=1e-2, effort=0.2, **options)
    assert ak.all(result.certified)
    assert ak.all(bound(result) <= oj.find_jets(particles, effort=10, **options).omega)


def test_interrupt_stops_a_proof_that_would_take_minutes():
    directions = np.random.default_rng(0).normal(size=(3000, 3))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    particles = events_from(np.c_[directions, np.ones(3000)])
    options = {"kinematics": "spherical", "R": 2, "tolerance": 1e-8}
    prove(particles[:, :5], initial=particles[:, :2], **options)  # compiles
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            prove(particles, initial=particles[:, :40], effort=10_000, **options)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, usual)


def test_lazy_arrays(sample, kinematics):
    dak = pytest.importorskip("dask_awkward")
    options = {"kinematics": kinematics, "n_jets": 3, "method": "certified"}
    lazy = oj.find_jets(dak.from_awkward(sample, 2), **options)
    assert lazy.gap.compute().tolist() == oj.find_jets(sample, **options).gap.tolist()


@pytest.mark.parametrize("rule", ["n_jets", "omega_cut", "min_gain", "min_pt"])
def test_events_with_nothing_to_choose(kinematics, rule):
    one = massless(5.0, 0.3, 1.0)
    particles = events_from([], one, [one, 2 * one], [0, 0, 0, 0], [one, [0, 0, 0, 1]])
    value = {"n_jets": 2, "omega_cut": 0.5, "min_gain": 1.0, "min_pt": 1.0}[rule]
    if rule == "min_pt" and kinematics == "spherical":
        rule = "min_energy"
    options = {"kinematics": kinematics, rule: value}
    fast = oj.find_jets(particles, **options)
    result = oj.find_jets(particles, method="certified", **options)
    assert result[fast.fields].tolist() == fast.tolist()
    assert ak.all(result.certified)


def test_particle_at_rest_is_not_proved_soft_at_a_large_radius():
    particles = events_from([massless(5.0, 0.3, 1.0), [0, 0, 0, 1]])
    options = {"kinematics": "spherical", "R": 3}
    result = prove(particles, n_jets=1, **options)
    joined = oj.evaluate(particles, ak.Array([[[1.0], [1.0]]]), **options)
    assert not result.certified[0]
    assert bound(result) == pytest.approx(np.asarray(joined.omega))


@pytest.mark.parametrize(("R", "is_proved"), [(1.4, True), (3, False)])
def test_stop_allows_for_particles_at_rest(R, is_proved):
    """Above R = √2, the best jet takes in the particle at rest, and then passes."""
    particles = events_from(
        [[3, 0, 0, 3], [0, 0, 0, 9]], [[6, 0, 0, 6], [0, 0, 0, 6]], [[0, 0, 0, 11]]
    )
    result = prove(particles, kinematics="spherical", R=R, min_energy=10)
    assert ak.num(result.jets).tolist() == [0, 0, 0]
    assert result.certified.tolist() == [is_proved] * 3


@pytest.mark.parametrize("R", [1e-4, 1e-2, 30, 1e6])
def test_extreme_radii(sample, kinematics, R):
    options = {"kinematics": kinematics, "R": R, "n_jets": 2}
    result = prove(sample[:3], tolerance=1e-2, **options)
    assert ak.all(result.certified)
    assert ak.all(bound(result) <= oj.find_jets(sample[:3], effort=10, **options).omega)


@pytest.mark.parametrize("shift", [-35, 12, 35])
def test_very_forward_events(shift):
    rng = np.random.default_rng(abs(shift))
    pt, eta, phi = rng.uniform(1, 2, 10), *rng.uniform(-1, 1, (2, 10))
    particles = events_from(massless(pt, eta + shift, phi))
    options = {"kinematics": "cylindrical", "R": 0.8, "tolerance": 1e-7}
    (result,) = prove(particles, initial=worst_start(particles, 3), **options)
    lowest = exact_minima(massless(pt, eta, phi), 3, "cylindrical", 0.8)[-1]
    assert result.certified
    assert bound(result) <= lowest + ROUNDING


def test_bound_is_under_the_reference(shared):
    table = ak.from_parquet(
        shared / "reference" / "minima.parquet",
        columns=["sample", "kinematics", "R", "n_jets", "event", "omega_best"],
    )
    table = table[table.event < ak.where(table["sample"] == "pp_pileup", 1, 10)]
    events = {
        name: ak.from_parquet(shared / "events" / f"{name}.parquet").particles[:10]
        for name in set(table["sample"].tolist())
    }
    for row in table.tolist():
        options = {name: row[name] for name in ("kinematics", "R", "n_jets")}
        result = prove(events[row["sample"]][row["event"]], **options)
        assert result.certified
        assert bound(result) <= row["omega_best"]
