"""However an array is laid out, it gives the result of its clean equivalent."""

import awkward as ak
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import FIELDS, events_from, random_event

import optimaljets as oj

OPTIONS = {"kinematics": "cylindrical", "n_jets": 2}
_rng = np.random.default_rng(0)
EVENTS = events_from(*(random_event(_rng, n) for n in (5, 0, 12, 1, 20, 3)))


def every(step, array):
    return np.arange(len(array)) % step == 0


def tagged(array):
    return (
        ak.with_field(array, 1, "tag") if len(ak.flatten(array, axis=None)) else array
    )


RESHAPINGS = {
    "slice": lambda a: a[1:],
    "reverse": lambda a: a[::-1],
    "reorder": lambda a: a[np.argsort(np.sin(np.arange(len(a))))],
    "repeat": lambda a: a[np.arange(2 * len(a)) // 2],
    "select": lambda a: a[every(2, a)],
    "mask events": lambda a: a.mask[~every(3, a)],
    "cut": lambda a: a[a.E > 2],
    "mask particles": lambda a: a.mask[a.px > -1],
    "drop first": lambda a: a[:, 1:],
    "reverse particles": lambda a: a[:, ::-1],
    "regular": lambda a: ak.pad_none(a, 6, clip=True),
    "union of events": lambda a: ak.concatenate([a, tagged(EVENTS)]),
    "union of particles": lambda a: ak.concatenate([a, tagged(a)[:, :2]], axis=1),
    "arrow": lambda a: ak.from_arrow(ak.to_arrow(a)),
    "none": lambda a: a[:0],
}


def expected(event):
    """Find the jets of one event from a clean copy, and restore its numbering."""
    if event is None:
        return None
    kept = [i for i, particle in enumerate(event) if particle is not None]
    clean = events_from([[event[i][field] for field in FIELDS] for i in kept])
    record = oj.find_jets(clean, **OPTIONS).tolist()[0]
    for jet in record["jets"]:
        jet["input_size"] = len(event)
        for member in jet["constituents"]:
            member["index"] = kept[member["index"]]
    return record | {"n_particles": len(event)}


def check(array):
    before = array.tolist()
    result = oj.find_jets(array, **OPTIONS)
    assert ak.validity_error(result) == ""
    assert result.tolist() == [expected(event) for event in before]
    assert array.tolist() == before

    indices = result.jets.constituents["index"].tolist()
    assert oj.constituents(array, result.jets).tolist() == [
        None if event is None else [[event[i] for i in jet] for jet in jets]
        for event, jets in zip(before, indices, strict=True)
    ]
    z = oj.z_matrix(result)
    assert oj.evaluate(array, z, kinematics="cylindrical").tolist() == result.tolist()
    assert (
        oj.find_jets(array, initial=z, kinematics="cylindrical").tolist()
        == result.tolist()
    )


@pytest.mark.parametrize("name", RESHAPINGS)
def test_each_layout(name):
    check(RESHAPINGS[name](EVENTS))


@pytest.mark.slow
@given(
    st.lists(st.sampled_from(list(RESHAPINGS)[:11]), min_size=2, max_size=4),
    st.sampled_from(list(RESHAPINGS)),
)
def test_layouts_combined(names, last):
    array = EVENTS
    for name in [*names, last]:
        array = RESHAPINGS[name](array)
    check(array)


@pytest.mark.parametrize(
    "array", [[], [[], []], [None, []], [[None]], EVENTS[:, :0]], ids=str
)
def test_nothing_there(array, method):
    result = oj.find_jets(ak.Array(array), method=method, **OPTIONS)
    assert len(result) == len(array)
    assert ak.sum(ak.num(result.jets)) == ak.sum(result.omega) == 0
    assert (
        len(oj.z_matrix(result))
        == len(oj.constituents(ak.Array(array), result.jets))
        == len(array)
    )


def test_flat_list_is_one_event():
    whole, record = oj.find_jets(EVENTS, **OPTIONS), oj.find_jets(EVENTS[2], **OPTIONS)
    assert record.tolist() == whole[2].tolist()
    assert oj.z_matrix(record).tolist() == oj.z_matrix(whole)[2].tolist()
    assert (
        oj.constituents(EVENTS[2], record.jets).tolist()
        == oj.constituents(EVENTS, whole.jets)[2].tolist()
    )
    assert len(oj.scan(EVENTS[2], kinematics="spherical", max_jets=3)) == 3


def test_subjets():
    particles = oj.datasets.load("pp_ttbar")[:5]
    jets = oj.find_jets(particles, **OPTIONS).jets
    inside = oj.constituents(particles, jets.mask[jets.eta > -1])[::-1]
    result = oj.find_jets(inside, **OPTIONS)
    assert result.tolist() == [
        [expected(jet) for jet in event] for event in inside.tolist()
    ]
    assert ak.almost_equal(
        ak.sum(oj.constituents(inside, result.jets).E, axis=-1),
        result.jets.E,
        dtype_exact=False,
    )
    assert (
        oj.evaluate(inside, oj.z_matrix(result), kinematics="cylindrical").tolist()
        == result.tolist()
    )


def test_union_of_coordinate_systems():
    momenta = ak.with_name(EVENTS, "Momentum4D")
    polar = ak.zip({"pt": momenta.pt, "eta": momenta.eta, "phi": momenta.phi})
    mixed = ak.concatenate([EVENTS[:, :2], polar[:, 2:]], axis=1)
    assert ak.almost_equal(
        oj.find_jets(mixed, **OPTIONS), oj.find_jets(EVENTS, **OPTIONS)
    )


def test_none_in_one_coordinate_skips_the_particle():
    holes = ak.with_field(EVENTS, ak.mask(EVENTS.px, EVENTS.E > 2), "px")
    assert (
        oj.find_jets(holes, **OPTIONS).tolist()
        == oj.find_jets(EVENTS.mask[EVENTS.E > 2], **OPTIONS).tolist()
    )


def test_record_of_lists():
    columns = {field: EVENTS[field] for field in FIELDS}
    for array in (columns, ak.Array(columns)):
        assert (
            oj.find_jets(array, **OPTIONS).tolist()
            == oj.find_jets(EVENTS, **OPTIONS).tolist()
        )


def test_virtual_arrays_load_only_coordinates():
    form, length, buffers = ak.to_buffers(ak.with_field(EVENTS, EVENTS.px, "other"))
    loaded = set()
    lazy = {key: lambda key=key: loaded.add(key) or buffers[key] for key in buffers}
    array = ak.from_buffers(form, length, lazy)[::-1]
    result = oj.find_jets(array, **OPTIONS)
    oj.constituents(array, result.jets)
    assert result.tolist() == oj.find_jets(EVENTS[::-1], **OPTIONS).tolist()
    assert set(buffers) - loaded == {f"{form.content.content('other').form_key}-data"}


@pytest.mark.parametrize(
    "name", ["slice", "mask events", "cut", "regular", "union of particles"]
)
@pytest.mark.parametrize("forget_length", [False, True])
def test_typetracers_give_the_same_types(name, forget_length):
    def everything(particles):
        result = oj.find_jets(particles, **OPTIONS)
        z = oj.z_matrix(result)
        yield from (result, z, oj.constituents(particles, result.jets))
        yield oj.evaluate(particles, z, kinematics="spherical")
        yield oj.scan(particles, kinematics="spherical", max_jets=2)
        yield oj.local_minima(particles, n_tries=2, **OPTIONS)

    array = RESHAPINGS[name](EVENTS)
    tracer = ak.Array(array.layout.to_typetracer(forget_length))
    for traced, concrete in zip(everything(tracer), everything(array), strict=True):
        assert ak.backend(traced) == "typetracer"
        assert traced.type.content == concrete.type.content
        assert forget_length or len(traced) == len(concrete)
