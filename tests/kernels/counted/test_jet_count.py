"""omega_cut, min_gain and scan."""

import awkward as ak
import numpy as np
import pytest
from oracle import events_from, massless

import optimaljets as oj

FOUR_APART = events_from(massless([40, 30, 20, 10], 0, [0, 1.5, 3, 4.5]))


@pytest.mark.parametrize(
    ("cut", "n_jets"), [(1.5, 0), (0.61, 1), (0.59, 2), (0.2, 3), (0.01, 4)]
)
def test_omega_cut_by_hand(kinematics, method, cut, n_jets):
    (record,) = oj.find_jets(
        FOUR_APART, kinematics=kinematics, R=0.3, omega_cut=cut, method=method
    )
    assert (len(record.jets), record.satisfied) == (n_jets, True)


@pytest.mark.parametrize(("gain", "n_jets"), [(41, 0), (39, 1), (25, 2), (9, 4)])
def test_min_gain_by_hand(kinematics, method, gain, n_jets):
    (record,) = oj.find_jets(
        FOUR_APART, kinematics=kinematics, R=0.3, min_gain=gain, method=method
    )
    assert (len(record.jets), record.satisfied) == (n_jets, True)
    assert record.omega == pytest.approx(sum([0.4, 0.3, 0.2, 0.1][n_jets:]))


@pytest.mark.parametrize("rule", [{"omega_cut": 0.2}, {"min_gain": 15}])
def test_max_jets_flags_events_and_warns_once(method, rule):
    events = ak.concatenate([FOUR_APART, FOUR_APART[:, :2], FOUR_APART])
    with pytest.warns(oj.MaxJetsWarning, match="2 of 3 events") as caught:
        result = oj.find_jets(
            events, kinematics="spherical", R=0.3, max_jets=2, method=method, **rule
        )
    assert [warning.filename for warning in caught] == [__file__]
    assert result.satisfied.tolist() == [False, True, False]
    assert ak.num(result.jets).tolist() == [2, 2, 2]


def test_scan_falls_and_matches_separate_calls(sample, kinematics):
    steps = oj.scan(sample, kinematics=kinematics, R=0.7, max_jets=7)
    assert ak.all(steps.omega[:, 1:] < steps.omega[:, :-1])
    for n in range(1, 8):
        alone = oj.find_jets(sample, kinematics=kinematics, R=0.7, n_jets=n)
        assert ak.all(ak.num(steps.jets[:, n - 1]) == n)
        assert ak.all(steps.omega[:, n - 1] <= 1.001 * alone.omega)


@pytest.mark.slow
def test_scan_agrees_with_both_rules(sample, kinematics, method):
    options = {"kinematics": kinematics, "R": 0.8, "max_jets": 16, "method": method}
    steps = oj.scan(sample, **options)
    omega = np.column_stack([np.ones(len(sample)), ak.to_numpy(steps.omega)])
    assert np.diff(omega).max() <= 0

    for cut in (omega[:, 3].max(), omega[:, 8].max()):  # one event lies exactly on it
        result = oj.find_jets(sample, omega_cut=cut, **options)
        assert ak.num(result.jets).tolist() == np.argmax(omega < cut, axis=1).tolist()

    gain = 3 if kinematics == "spherical" else 25
    result = oj.find_jets(sample, min_gain=gain, **options)
    objective = omega * ak.to_numpy(result.scale)[:, None] + gain * np.arange(17)
    assert ak.num(result.jets).tolist() == objective.argmin(axis=1).tolist()


def test_scan_repeats_itself_when_directions_run_out(method):
    events = ak.concatenate([FOUR_APART[:, :2], FOUR_APART[:, :0]])
    steps = oj.scan(events, kinematics="spherical", max_jets=4, method=method)
    assert ak.num(steps.jets, axis=2).tolist() == [[1, 2, 2, 2], [0, 0, 0, 0]]


def test_unreachable_cut_is_flagged(method):
    half_at_rest = events_from([[5, 0, 0, 5], [0, 0, 0, 5]])
    with pytest.warns(oj.MaxJetsWarning):
        (record,) = oj.find_jets(
            half_at_rest, kinematics="spherical", omega_cut=0.1, method=method
        )
    assert (len(record.jets), record.omega, record.satisfied) == (1, 0.5, False)


@pytest.mark.slow
@pytest.mark.parametrize(("R", "cut"), [(1, 0.05), (1, 0.015), (0.5, 0.3), (2, 0.01)])
def test_omega_cut_gives_the_proved_count(R, cut):
    particles = oj.datasets.load("ee_ww")[:100]
    options = {"kinematics": "spherical", "R": R, "omega_cut": cut, "max_jets": 40}
    found = oj.find_jets(particles, **options)
    proved = oj.find_jets(particles, method="certified", **options)
    is_right = ak.num(found.jets) == ak.num(proved.jets)
    assert ak.all(found.omega < cut)
    assert ak.sum(is_right & (found.omega <= 1.001 * proved.omega)) >= 97


def test_many_jets_do_not_depend_on_the_order_of_events_or_particles():
    particles = oj.datasets.load("ee_ww")[:40]
    options = {"kinematics": "spherical", "omega_cut": 0.006, "max_jets": 60}
    found = oj.find_jets(particles, **options)
    backwards = oj.find_jets(particles[::-1, ::-1], **options)[::-1]
    assert ak.mean(ak.num(found.jets)) > 20
    assert ak.num(backwards.jets).tolist() == ak.num(found.jets).tolist()
    np.testing.assert_allclose(backwards.omega, found.omega, rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(("R", "cut"), [(0.4, 0.4), (1.5, 0.1)])
def test_omega_cut_leaves_no_jet_to_spare_in_pp_events(R, cut):
    particles = oj.datasets.load("pp_ttbar")
    options = {"kinematics": "cylindrical", "R": R, "max_jets": 60}
    found = oj.find_jets(particles, omega_cut=cut, **options)
    counts = ak.num(found.jets).to_numpy()
    assert ak.all(found.omega < cut)
    n_spare = sum(
        ak.sum(
            oj.find_jets(particles[counts == n], n_jets=n - 1, **options).omega < cut
        )
        for n in np.unique(counts[counts > 1]).tolist()
    )
    assert n_spare <= 1
