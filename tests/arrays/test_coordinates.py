"""Coordinate systems, number types and degenerate physics."""

import itertools

import awkward as ak
import numpy as np
import pytest
import vector
from hypothesis import given
from hypothesis import strategies as st
from oracle import FIELDS, KINEMATICS, events_from, massless, matrix, members

import optimaljets as oj

EVENTS = ak.values_astype(oj.datasets.load("ee_ww")[:3], float)
OPTIONS = {"kinematics": "spherical", "n_jets": 4}
SPELLINGS = itertools.product(
    [("px", "py"), ("x", "y"), ("x", "py"), ("pt", "phi"), ("rho", "phi")],
    ["pz", "z", "eta", "theta"],
    ["E", "e", "energy", "t", "mass", "M", "m", "tau"],
)


@pytest.mark.slow
def test_every_spelling():
    expected = oj.find_jets(EVENTS, **OPTIONS)
    values = {
        name: getattr(EVENTS, name)
        for name in [
            "px",
            "py",
            "x",
            "y",
            "pt",
            "rho",
            "phi",
            "pz",
            "z",
            "eta",
            "theta",
            "E",
            "e",
            "energy",
            "t",
            "mass",
            "M",
            "m",
            "tau",
        ]
    }
    for transverse, *others in SPELLINGS:
        array = ak.zip({name: values[name] for name in (*transverse, *others)})
        result = oj.find_jets(array, **OPTIONS)
        for field in FIELDS:
            np.testing.assert_allclose(
                ak.ravel(result.jets[field]), ak.ravel(expected.jets[field]), rtol=1e-9
            )


def test_three_vectors_are_massless():
    three, four = EVENTS[["px", "py", "pz"]], ak.with_field(EVENTS, EVENTS.p, "E")
    assert ak.almost_equal(
        oj.find_jets(three, **OPTIONS), oj.find_jets(four, **OPTIONS)
    )


@pytest.mark.parametrize("dtype", ["f4", "f8", "i4", "i8", ">f4", ">f8", ">i4"])
@pytest.mark.parametrize("view", [np.ndarray, vector.MomentumNumpy4D])
def test_numpy_arrays(dtype, view):
    momenta = np.round(100 * np.stack([matrix(event[:30]) for event in EVENTS]))
    structured = np.zeros((3, 30), [(field, dtype) for field in FIELDS])
    for column, field in enumerate(FIELDS):
        structured[field] = momenta[..., column]
    expected = oj.find_jets(events_from(*momenta), **OPTIONS)
    assert (
        oj.find_jets(
            structured.astype(structured.dtype.descr).view(view), **OPTIONS
        ).tolist()
        == expected.tolist()
    )
    assert oj.find_jets(structured[1], **OPTIONS).tolist() == expected[1].tolist()


def test_float32_is_widened_before_any_arithmetic():
    narrow = ak.values_astype(
        ak.zip({n: getattr(EVENTS, n) for n in ("pt", "eta", "phi", "mass")}),
        np.float32,
    )
    assert (
        oj.find_jets(narrow, **OPTIONS).tolist()
        == oj.find_jets(ak.values_astype(narrow, float), **OPTIONS).tolist()
    )


def test_numpy_scalars_as_options():
    result = oj.find_jets(
        EVENTS,
        kinematics=np.str_("spherical"),
        R=np.float32(1),
        n_jets=np.int8(4),
        seed=np.uint64(0),
    )
    assert result.tolist() == oj.find_jets(EVENTS, R=1, **OPTIONS).tolist()


@pytest.mark.parametrize("unit", [1e3, 1e-200, 1e100])
def test_units_do_not_matter(sample, kinematics, method, unit):
    options = {"kinematics": kinematics, "n_jets": 4, "method": method}
    scaled = ak.zip({field: sample[field] * unit for field in FIELDS})
    np.testing.assert_allclose(
        oj.find_jets(scaled, **options).omega,
        oj.find_jets(sample, **options).omega,
        rtol=1e-11,
    )


def test_negative_mass_is_a_negative_square():
    event = [
        {"pt": 5, "eta": 0, "phi": 0, "mass": -3},
        {"pt": 1, "eta": 0, "phi": 2, "mass": -2},
    ]
    record = oj.find_jets(event, kinematics="spherical", n_jets=2)
    assert (record.jets.E.tolist(), record.soft.E) == ([4], 0)


def test_null_resting_and_beam_particles(method):
    event = events_from([[0, 0, 0, 0], [3, 0, 0, 3], [0, 0, 0, 1], [0, 0, -6, 6]])
    (sphere,) = oj.find_jets(event, kinematics="spherical", n_jets=4, method=method)
    assert members(sphere) == {frozenset([1]), frozenset([3])}
    assert (sphere.omega, sphere.scale) == pytest.approx((0.1, 10))
    (cylinder,) = oj.find_jets(event, kinematics="cylindrical", n_jets=4, method=method)
    assert members(cylinder) == {frozenset([1])}
    assert (cylinder.omega, cylinder.scale, cylinder.soft.E) == (0, 3, 7)


@pytest.mark.parametrize("rule", [{"n_jets": 2}, {"omega_cut": 0.1}, {"min_gain": 1}])
def test_no_energy_gives_no_jets(kinematics, method, rule):
    result = oj.find_jets(
        events_from(np.zeros((3, 4)), []), kinematics=kinematics, method=method, **rule
    )
    assert (
        result[["jets", "omega", "satisfied"]].tolist()
        == [{"jets": [], "omega": 0, "satisfied": True}] * 2
    )


@pytest.mark.parametrize("shift", [-16, 16])
def test_no_precision_is_lost_at_large_eta(shift, method):
    particles = ak.values_astype(oj.datasets.load("pp_ttbar")[:4], float)
    central = ak.zip({"pt": particles.pt, "eta": particles.eta, "phi": particles.phi})
    forward = ak.with_field(central, central.eta + shift, "eta")
    options = {"kinematics": "cylindrical", "R": 0.5, "n_jets": 4}
    expected = oj.find_jets(central, **options)
    start = {"initial": oj.z_matrix(expected)} if method == "gradient" else {}
    result = oj.find_jets(forward, method=method, **start, **options)
    np.testing.assert_allclose(result.fuzziness, expected.fuzziness, rtol=1e-12)


def test_phi_wraps(kinematics):
    event = [{"pt": 1, "eta": 0, "phi": phi} for phi in (3.1, -3.1, 3.0 + 4 * np.pi, 0)]
    assert members(oj.find_jets(event, kinematics=kinematics, n_jets=1)) == {
        frozenset([0, 1, 2])
    }


@pytest.mark.parametrize("copies", [2, 40])
def test_collinear_particles_are_one_direction(kinematics, method, copies):
    event = events_from(
        massless(np.arange(1, 2 * copies + 1), 0.3, np.resize([1, 2], 2 * copies))
    )
    (record,) = oj.find_jets(event, kinematics=kinematics, n_jets=3, method=method)
    assert members(record) == {
        frozenset(range(first, 2 * copies, 2)) for first in (0, 1)
    }


@pytest.mark.parametrize("n", [2, 24])
def test_jet_whose_momentum_cancels(kinematics, method, n):
    ring = events_from(
        massless(1, 0, np.arange(n) * 2 * np.pi / n)
        if n > 2
        else [[1, 0, 0, 1], [-1, 0, 0, 1]]
    )
    (record,) = oj.find_jets(ring, kinematics=kinematics, R=5, n_jets=1, method=method)
    assert record.fuzziness == pytest.approx(2)


AWKWARD_PARTICLE = st.one_of(
    st.sampled_from(
        [
            (0, 0, 0, 0),
            (0, 0, 0, 1),
            (0, 0, 2, 2),
            (1, 0, 0, 1),
            (-1, 0, 0, 1),
            (0, 1, 0, 0.999),
            (1, 1, 1, 0),
        ]
    ),
    st.builds(
        lambda power, eta, phi: massless(10.0**power, eta, phi),
        st.integers(-15, 5),
        st.sampled_from([0, 0.1, 1e-7, 1e-5, 20, -20]) | st.floats(-3, 3),
        st.sampled_from([0, np.pi, -np.pi]) | st.floats(-7, 7),
    ),
)


@pytest.mark.slow
@pytest.mark.parametrize("kinematics", KINEMATICS)
@pytest.mark.parametrize("method", ["fast", "gradient"])
@given(
    particles=st.lists(AWKWARD_PARTICLE, max_size=6)
    | st.lists(AWKWARD_PARTICLE, min_size=15, max_size=40),
    n_jets=st.integers(1, 12),
    R=st.sampled_from([1e-4, 0.4, 1, 3, 1e6]),
)
def test_degenerate_events_give_sound_results(kinematics, method, particles, n_jets, R):
    event = events_from(particles)
    result = oj.find_jets(
        event, kinematics=kinematics, R=R, n_jets=n_jets, method=method
    )
    (record,) = result
    assert np.isfinite(ak.to_numpy(ak.flatten(result, axis=None))).all()
    assert record.converged
    assert 0 <= record.omega <= 1
    assert (
        min(n_jets, 1 if record.soft_energy < 1 and record.scale else 0)
        <= len(record.jets)
        <= n_jets
    )
    assert ak.all(record.jets.E > 0)
    assert ak.sum(record.jets.E) + record.soft.E == pytest.approx(ak.sum(event.E))
