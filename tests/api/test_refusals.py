"""Bad input is refused with its cause and its place."""

import awkward as ak
import numpy as np
import pytest
from oracle import events_from, massless, members

import optimaljets as oj

GOOD = massless([10, 9, 8], 0, [0, 2, 4])
EVENTS = events_from(GOOD, GOOD)
OPTIONS = {"kinematics": "spherical", "n_jets": 2}


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ([np.nan, 0, 0, 1], "not finite"),
        ([0, 0, np.inf, 1], "not finite"),
        ([1, 0, 0, -1], "negative energy"),
        ([1e200, 0, 0, 1e200], "exceeds"),
    ],
)
def test_invalid_particle_is_named_or_skipped(bad, cause, method):
    events = events_from(GOOD, [GOOD[0], bad, GOOD[1]])
    with pytest.raises(
        ValueError, match=f'event 1, particle 1 .*{cause}.*on_invalid="skip"'
    ):
        oj.find_jets(events, method=method, **OPTIONS)
    result = oj.find_jets(events, method=method, on_invalid="skip", **OPTIONS)
    assert result.n_skipped.tolist() == [0, 1]
    assert members(result[1]) == {frozenset([0]), frozenset([2])}
    assert (result[1].n_particles, result[1].soft.E) == (3, 0)


@pytest.mark.parametrize(
    "change",
    [
        {"eta": 29556},
        {"phi": np.inf},
        {"mass": np.nan},
        {"mass": -np.inf},
        {"eta": np.nan},
    ],
)
def test_invalid_polar_coordinates(change):
    event = [{"pt": 1, "eta": 0, "phi": 0, "mass": 0} | change]
    with pytest.raises(ValueError, match=r"event 0, particle 0 .*not finite"):
        oj.find_jets(event, **OPTIONS)


def test_place_counts_in_the_array_as_passed():
    bad = events_from([GOOD[0], [np.nan] * 4]).tolist()[0]
    with pytest.raises(ValueError, match="event 2, sublist 1, particle 1 "):
        oj.find_jets(ak.Array([None, [bad[:1]], [None, bad]]), **OPTIONS)


def test_bad_last_event_of_a_very_long_call_is_found_first():
    events = ak.concatenate(
        [
            oj.datasets.load("pp_ttbar")[["px", "py", "pz", "E"]],
            events_from([np.nan] * 4),
        ]
    )
    with pytest.raises(ValueError, match="event 75, particle 0"):
        oj.find_jets(events, kinematics="cylindrical", n_jets=100, effort=10_000)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ("px py E", "missing"),
        ("pt eta mass", "missing"),
        ("foo", "missing"),
        ("x y z ndof chi2", "looks like vertices"),
    ],
)
def test_bad_coordinates(fields, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        oj.find_jets([[dict.fromkeys(fields.split(), 1.0)]], **OPTIONS)
    assert str(fields.split()) in str(caught.value)
    assert "Needed" in str(caught.value)


class OnGpu:
    __cuda_array_interface__ = None


@pytest.mark.parametrize(
    ("particles", "cause"),
    [
        (3, "must be an array"),
        (None, "must be an array"),
        ("events.root", "must be an array"),
        (np.ones((2, 3, 4)), "must hold records"),
        ([[{"px": "a", "py": 1, "pz": 1}]], "'px' of particles must hold real numbers"),
        ([[{"px": 1j, "py": 1, "pz": 1}]], "'px' of particles must hold real numbers"),
        (OnGpu(), "GPU"),
    ],
)
def test_not_particles(particles, cause):
    with pytest.raises(TypeError, match=cause):
        oj.find_jets(particles, **OPTIONS)


@pytest.mark.parametrize(
    "change",
    [
        {"kinematics": "flat"},
        *({"R": value} for value in (0, -1, np.nan, np.inf, "1", 1e-9, True)),
        *({"n_jets": value} for value in (0, 2.5, True, 10**6, None)),
        {"omega_cut": 0.1},
        {"min_gain": 5},
        {"max_jets": 1},
        {"omega_cut": -1, "n_jets": None},
        {"min_gain": np.nan, "n_jets": None},
        {"max_jets": 0},
        {"method": "slow"},
        {"effort": 0},
        {"effort": 5, "method": "gradient"},
        {"n_tries": 5},
        {"n_tries": 0, "method": "gradient"},
        {"seed": -1},
        {"threads": 0},
        {"threads": -2},
        {"progress": "yes"},
        {"on_invalid": "ignore"},
        {"initial": EVENTS, "omega_cut": 0.1, "n_jets": None},
    ],
    ids=lambda change: str(change)[:40],
)
def test_bad_option_is_named(change):
    with pytest.raises((TypeError, ValueError), match=next(iter(change))):
        oj.find_jets(EVENTS, **OPTIONS | change)


def with_row(row):
    return [[[0, 0]] * 3, [[0, 0], [0, 0], row]]


@pytest.mark.parametrize(
    ("z", "cause"),
    [
        (np.zeros((3, 3, 2)), "3 events, but particles has 2"),
        (np.zeros((2, 4, 2)), "4 rows for the 3 particles of event 0"),
        (np.zeros((2, 3)), "events × particles × jets"),
        (np.zeros((2, 3, 2, 1)), "events × particles × jets"),
        (np.zeros(2), "too few dimensions"),
        (np.zeros((2, 3, 300)), "limit"),
        ([[[0, 0]] * 3, None], "None in event 1"),
        (with_row([0]), "event 1, particle 2 is shorter"),
        *(
            (with_row(row), "event 1, particle 2 is off the simplex")
            for row in ([0.6, 0.6], [-0.1, 0], [np.nan, 0], [np.inf, 0])
        ),
    ],
)
def test_bad_z(z, cause):
    with pytest.raises(ValueError, match=f"^z.*{cause}"):
        oj.evaluate(EVENTS, z, kinematics="spherical")
    with pytest.raises(ValueError, match=f"^initial.*{cause}"):
        oj.find_jets(EVENTS, initial=z, **OPTIONS)


@pytest.mark.parametrize(
    ("initial", "cause"),
    [
        (np.zeros((2, 3, 3)), "more than n_jets=2"),
        (np.zeros((2, 3, 1)), "1 columns for n_jets=2"),
        (EVENTS, "3 jets in event 0"),
        (events_from(GOOD[:2], [np.nan] * 4), "initial: event 1.*not finite"),
    ],
)
def test_bad_initial(initial, cause):
    with pytest.raises(ValueError, match=cause):
        oj.find_jets(EVENTS, initial=initial, **OPTIONS)


def test_sizes_past_the_limits():
    def event(n):
        return ak.zip(dict.fromkeys(["px", "py", "pz"], np.broadcast_to(1.0, (1, n))))

    with pytest.raises(ValueError, match="event 0 has 10,000,000,000 particles"):
        oj.find_jets(event(10**10), **OPTIONS)
    result = oj.find_jets(EVENTS, **OPTIONS)
    with pytest.raises(ValueError, match="dense z"):
        oj.z_matrix(ak.with_field(result, 10**10, "n_particles"))


def test_provenance_needs_matching_arrays():
    result = oj.find_jets(EVENTS, **OPTIONS)
    with pytest.raises(ValueError, match="past the end of event 1"):
        oj.constituents(events_from(GOOD, GOOD[:1]), result.jets)
    with pytest.raises(ValueError, match="2 events, but particles has 1"):
        oj.constituents(EVENTS[:1], result.jets)
    with pytest.raises(TypeError, match=r"result\.jets"):
        oj.constituents(EVENTS, result)
    with pytest.raises(TypeError, match="whole result"):
        oj.z_matrix(result.jets)
    with pytest.raises(ValueError, match="ee_ww"):
        oj.datasets.load("nothing")
