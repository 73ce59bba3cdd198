"""``configurations`` against plain enumeration, and in tiny or tied events."""

import itertools

import awkward as ak
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import (
    KINEMATICS,
    criterion,
    events_from,
    massless,
    matrix,
    members,
    one_hot,
    random_event,
)
from small_events import kinematics_of, radii, small_events

import optimaljets as oj
from optimaljets._kernels.configurations.ways import count_ways, list_ways

SAMPLES = {"spherical": ("ee_zh", 2.0), "cylindrical": ("pp_ttbar", 0.5)}


def sample(kinematics, count):
    name, R = SAMPLES[kinematics]
    return oj.datasets.load(name)[:count], {"kinematics": kinematics, "R": R}


def each_assignment(n_pieces, n_jets):
    """Yield each piece's jet, or -1. Jets are numbered as they first appear."""
    for labels in itertools.product(range(-1, n_jets), repeat=n_pieces):
        if list(dict.fromkeys(j for j in labels if j >= 0)) == list(range(n_jets)):
            yield labels


def enumerate_plainly(event, n_jets, extra_jets, kinematics, R):
    """Return the Ω of each configuration, by its sets of particles."""
    pieces = oj.find_jets(event, kinematics=kinematics, R=R, n_jets=n_jets + extra_jets)
    z_of_pieces = np.asarray(oj.z_matrix(pieces))
    n_pieces = z_of_pieces.shape[1]
    n_jets = min(n_jets, n_pieces)
    z = z_of_pieces @ one_hot(list(each_assignment(n_pieces, n_jets)), n_jets)
    omegas = criterion(matrix(event), z, kinematics, R)[0]
    keys = [frozenset(frozenset(np.flatnonzero(jet)) for jet in one.T) for one in z]
    return dict(zip(keys, omegas, strict=True))


def check_against_enumeration(event, n_jets, extra_jets, keep, **options):
    found = oj.configurations(
        event, n_jets=n_jets, extra_jets=extra_jets, keep=keep, **options
    )
    expected = enumerate_plainly(event, n_jets, extra_jets, **options)
    close = {"rel": 1e-9, "abs": 1e-13}
    assert found.omega.tolist() == pytest.approx(
        sorted(expected.values())[:keep], **close
    )
    keys = [frozenset(members(record)) for record in found]
    assert len(set(keys)) == len(keys)
    assert found.omega.tolist() == pytest.approx([expected[k] for k in keys], **close)
    assert ak.all(found.omega[1:] >= found.omega[:-1])
    assert ak.sum(found.share) == pytest.approx(1)


@pytest.mark.parametrize("kinematics", KINEMATICS)
@pytest.mark.parametrize(
    ("n_jets", "extra_jets", "keep"),
    [(4, 2, 10), (4, 2, 1000), (1, 4, 7), (3, 3, 40), (2, 1, 1), (3, 0, 10)],
)
def test_real_events_match_plain_enumeration(kinematics, n_jets, extra_jets, keep):
    particles, options = sample(kinematics, 2)
    for event in particles:
        check_against_enumeration(event, n_jets, extra_jets, keep, **options)


@given(small_events, kinematics_of, radii, st.integers(1, 3), st.integers(0, 3))
def test_awkward_events_match_plain_enumeration(momenta, kinematics, R, n_jets, extra):
    event = events_from(momenta)[0]
    check_against_enumeration(event, n_jets, extra, 10, kinematics=kinematics, R=R)


@pytest.mark.parametrize(
    ("n_jets", "extra_jets", "count"),
    [(4, 2, 140), (6, 2, 462), (8, 3, 22275), (1, 9, 1023), (70, 1, 2556), (5, 0, 1)],
)
def test_each_way_is_listed_once(n_jets, extra_jets, count):
    ways = list_ways(n_jets, extra_jets)
    rows = ways.changes[ways.first_way[extra_jets] :]
    assert count_ways(n_jets, extra_jets) == len(rows) == count
    assert len({frozenset(row) for row in rows.tolist()}) == count


@pytest.mark.parametrize("kinematics", KINEMATICS)
def test_evaluate_confirms_every_field(kinematics):
    particles, options = sample(kinematics, 5)
    weights = 0.5 * (ak.local_index(particles) % 4)
    options["particle_weights"] = weights
    found = oj.configurations(particles, n_jets=4, **options)
    for place in range(10):
        ours = found[:, place]
        theirs = oj.evaluate(particles, oj.z_matrix(ours), **options)
        assert ak.almost_equal(ours[theirs.fields], theirs, rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize("kinematics", KINEMATICS)
def test_very_narrow_jets_keep_their_digits(kinematics):
    rng = np.random.default_rng(1)
    eta, phi = 1 + 2e-5 * rng.normal(size=(2, 12))
    event = events_from(massless(rng.uniform(1, 2, 12), eta, phi))[0]
    found = oj.configurations(event, kinematics=kinematics, n_jets=2)
    for record in found:
        again = oj.evaluate(event, oj.z_matrix(record), kinematics=kinematics)
        assert record.omega == pytest.approx(again.omega, rel=1e-9, abs=0)


def test_shares_fall_with_the_fourth_power_of_omega():
    particles, options = sample("spherical", 20)
    found = oj.configurations(particles, n_jets=4, **options)
    weight = ak.to_numpy(found.omega) ** -4.0
    expected = weight / weight.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(ak.to_numpy(found.share), expected, rtol=1e-12)


def test_without_extra_jets_it_is_find_jets():
    particles, options = sample("spherical", 20)
    found = oj.configurations(particles, n_jets=4, extra_jets=0, **options)
    optimum = oj.find_jets(particles, n_jets=4, **options)
    assert found.share.tolist() == [[1.0]] * 20
    assert found[:, 0][optimum.fields].tolist() == optimum.tolist()


@pytest.mark.parametrize("kinematics", KINEMATICS)
def test_events_with_few_particles(kinematics):
    rng = np.random.default_rng(2)
    events = events_from(*(random_event(rng, n) for n in range(8)))
    found = oj.configurations(events, kinematics=kinematics, n_jets=4, keep=1000)
    assert ak.num(found).tolist() == [1, 1, 1, 1, 1, 15, 140, 140]
    assert ak.num(found[:, 0].jets).tolist() == [0, 1, 2, 3, 4, 4, 4, 4]
    assert ak.all(found[:5].omega < 1e-25)
    assert found[:5].share.tolist() == [[1.0]] * 5


def test_an_omega_whose_power_overflows_still_has_a_share():
    momenta = [[1, 0, 0, 1], [0, 1e-90, 0, 1e-90], [0, 0, 2e-90, 2e-90]]
    found = oj.configurations(events_from(momenta), kinematics="spherical", n_jets=2)
    assert found.omega[0, 0] == pytest.approx(1e-90, rel=1e-9, abs=0)
    assert ak.sum(found.share) == pytest.approx(1)
    assert found.share[0, 0] > found.share[0, 1] > 0


@pytest.mark.parametrize("kinematics", KINEMATICS)
def test_ties_get_equal_shares_and_the_same_order_every_time(kinematics):
    ring = massless(1.0, 0.0, 2 * np.pi * np.arange(6) / 6)
    events = events_from(ring, random_event(np.random.default_rng(3), 30), ring)
    found = oj.configurations(
        events, kinematics=kinematics, R=2, n_jets=5, extra_jets=1, keep=6
    )
    assert found[0].share.tolist() == pytest.approx([1 / 6] * 6)
    assert found[0].tolist() == found[2].tolist()


@pytest.mark.parametrize("kinematics", KINEMATICS)
def test_jets_have_the_areas_and_ghosts_of_their_pieces(kinematics):
    particles, options = sample(kinematics, 4)
    rng = np.random.default_rng(4)
    ghosts = events_from(*(random_event(rng, 200) for _ in particles))
    options |= {"areas": True, "ghosts": ghosts}
    all_pieces = oj.find_jets(particles, n_jets=6, **options).jets
    found = oj.configurations(particles, n_jets=4, keep=30, **options)
    for pieces, records in zip(all_pieces.tolist(), found.jets.tolist(), strict=True):
        for jet in itertools.chain(*records):
            own = [p for p in pieces if p["constituents"][0] in jet["constituents"]]
            assert jet["area"] == pytest.approx(sum(p["area"] for p in own))
            assert jet["ghosts"] == sorted(g for p in own for g in p["ghosts"])


def test_threads_and_batches_change_nothing():
    particles, options = sample("spherical", 450)
    whole = oj.configurations(particles, n_jets=4, threads=2, **options)
    part = oj.configurations(particles[400:], n_jets=4, **options)
    assert ak.array_equal(whole[400:], part)


def test_invalid_particles_are_refused_or_skipped():
    momenta = random_event(np.random.default_rng(5), 20)
    momenta[3, 0] = np.nan
    options = {"kinematics": "spherical", "n_jets": 2}
    with pytest.raises(ValueError, match="particle 3"):
        oj.configurations(events_from(momenta), **options)
    found = oj.configurations(events_from(momenta), on_invalid="skip", **options)
    assert found.n_skipped.tolist() == [[1] * 10]
    assert not ak.any(found.jets.constituents["index"] == 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_jets": 11, "extra_jets": 3}, "limit of 100,000; use at most extra_jets=2"),
        ({"n_jets": 29}, "limit of 100,000; use at most extra_jets=1"),
        ({"n_jets": 128, "extra_jets": 128}, "too many ways"),
        ({"n_jets": 255}, "limit of 256 jets"),
        ({"n_jets": 4, "extra_jets": -1}, "extra_jets must be"),
        ({"n_jets": 4, "keep": 0}, "keep must be"),
        ({"n_jets": 0}, "n_jets must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        oj.configurations([], kinematics="spherical", **options)


@pytest.mark.parametrize(("n_jets", "extra_jets"), [(10, 3), (28, 2)])
def test_the_largest_documented_requests_run(n_jets, extra_jets):
    particles, options = sample("spherical", 1)
    found = oj.configurations(
        particles, n_jets=n_jets, extra_jets=extra_jets, **options
    )
    assert ak.num(found.jets, axis=2).tolist() == [[n_jets] * 10]
