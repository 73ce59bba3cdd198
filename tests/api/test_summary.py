"""What a result says about itself, as text and as HTML."""

from pathlib import Path
from xml.etree import ElementTree as ET

import awkward as ak
import numpy as np
import pytest

import optimaljets as oj
from optimaljets._summary import Summary

PARTICLES = oj.datasets.load("ee_ww")[:9]
OPTIONS = {"kinematics": "spherical", "R": 0.8}
KEPT = np.arange(9) % 3 > 0


@pytest.fixture(scope="module")
def result():
    return oj.find_jets(PARTICLES, n_jets=10, **OPTIONS)


@pytest.fixture(scope="module")
def steps():
    return oj.scan(PARTICLES, max_jets=3, **OPTIONS)


def text(result):
    return str(oj.summary(result))


def table(result, place=-1):
    """A table's columns, by name."""
    _, names, *rows = text(result).split("\n\n")[place].splitlines()
    numbers = np.array([row.split() for row in rows if "..." not in row], float)
    return dict(zip(names.split(), numbers.T, strict=True))


def test_many_events(sample, kinematics):
    result = oj.find_jets(sample, kinematics=kinematics, R=0.5, n_jets=3)
    assert text(result).splitlines()[:3] == [
        f"{kinematics}, R=0.5, n_jets=3",
        (
            f"{len(sample)} events, with {ak.mean(ak.num(sample)):.1f} particles "
            "and 3.00 jets on average"
        ),
        (
            f"mean Omega {ak.mean(result.omega):.4f}, "
            f"of which soft energy {ak.mean(result.soft_energy):.4f}"
        ),
    ]
    columns, jets = table(result), result.jets[0]
    assert columns.pop("particles").tolist() == ak.num(jets.constituents).tolist()
    leading = ["pt", "eta"] if kinematics == "cylindrical" else ["E", "theta"]
    assert list(columns) == [*leading, "phi", "mass", "width"]
    for name, values in columns.items():
        np.testing.assert_allclose(values, getattr(jets, name), atol=5e-4)


def test_one_event_lists_every_jet(result):
    assert len(table(result)["E"]) == 8
    assert text(result).endswith("       ...")
    np.testing.assert_allclose(table(result[4])["E"], result.jets.E[4], atol=5e-4)
    assert f"1 event, with {len(PARTICLES[4])} particles" in text(result[4])
    assert text(result[4]) == text(result[4:5]) == repr(oj.summary(result[4]))


def test_missing_and_empty_events(result):
    note = "3 events are None, and not counted\n"
    assert text(result.mask[KEPT]).replace(note, "") == text(result[KEPT])
    assert note in text(result.mask[KEPT])
    assert text(result[:0]).splitlines()[1:] == ["0 events"]
    assert "0 events\n9 events are None" in text(result.mask[KEPT & False])
    assert "0 jets:" in text(oj.find_jets(PARTICLES[0, :0], n_jets=2, **OPTIONS))


def test_scan(steps):
    for part in (steps, steps.mask[KEPT]):
        columns = table(part, 1)
        assert columns["jets"].tolist() == [1, 2, 3]
        np.testing.assert_allclose(
            columns["Omega"], ak.mean(part.omega, axis=0), atol=5e-5
        )
        assert len(table(part)["E"]) == 3
    np.testing.assert_allclose(table(steps[2], 1)["Omega"], steps.omega[2], atol=5e-5)
    assert "1 event," in text(steps[2])
    assert "9 events," in text(steps)
    assert "9 events," in text(steps[:, 1])
    assert "Scan" not in text(steps[:, 1]) + text(steps[0, 1]) + text(steps[:0])


def test_local_minima():
    minima = oj.local_minima(PARTICLES, n_jets=4, n_tries=10, **OPTIONS)
    assert f"mean Omega {ak.mean(minima.omega[:, 0]):.4f}" in text(minima)
    np.testing.assert_allclose(table(minima, 1)["share"], minima.share[0, :8])


def test_nested(steps):
    members = oj.constituents(PARTICLES, steps[:, 1].jets)
    nested_scan = oj.scan(members, max_jets=2, **OPTIONS)
    for nested in (oj.find_jets(members, n_jets=2, **OPTIONS), nested_scan):
        assert "18 events, " in text(nested)
        assert "nested in 9 outer events" in text(nested)
    assert table(nested_scan, 1)["jets"].tolist() == [1, 2]


def test_jets_after_a_cut(result):
    threshold = np.median(result.jets.E[:, 0])
    jets = result.jets[threshold < result.jets.E]
    counts = ak.num(jets)
    assert text(jets).splitlines()[:3] == [
        "spherical, R=0.8, n_jets=10",
        (
            f"9 events, with {ak.mean(counts):.2f} jets on average; "
            f"{ak.sum(counts == 0)} without any"
        ),
        (
            f"{ak.sum(counts)} jets, with E {ak.mean(jets.E):.3f} and "
            f"{ak.mean(ak.num(jets.constituents, axis=2)):.1f} particles on average"
        ),
    ]
    np.testing.assert_allclose(table(jets)["E"], jets[counts > 0][0].E, atol=5e-4)


def test_jets_of_any_shape(result):
    jets = result.jets
    for part in (jets[4], jets[:, 0], jets[4, 1], ak.firsts(jets.mask[KEPT])):
        energies = ak.drop_none(ak.ravel(ak.Array([part.E])))
        assert text(part).splitlines()[1].startswith(f"{len(energies)} jet")
        np.testing.assert_allclose(table(part)["E"], energies, atol=5e-4)
    assert text(jets.mask[jets.E > 20]) == text(jets[jets.E > 20])
    assert text(jets[:, [0, 1]]) == text(jets[:, :2])  # the first has a regular type
    regular = ak.with_field(result, ak.to_regular(jets), "jets")
    assert text(regular) == text(result)
    assert "3 events are None" in text(jets.mask[KEPT])
    assert text(jets[:0]).splitlines()[1:] == ["0 events", "0 jets"]
    assert text(jets[jets.E < 0]).endswith("9 without any\n0 jets")


def test_jets_that_were_scaled_or_converted(result):
    from optimaljets.coffea import as_candidates

    jets = result.jets
    for same in (as_candidates(jets), as_candidates(jets[0, 0]), jets.rotateZ(0.1)):
        assert table(same)["E"][0] == pytest.approx(jets.E[0, 0], abs=5e-4)
    assert table(jets * 2)["E"][0] == pytest.approx(2 * jets.E[0, 0], abs=5e-4)


def test_stored_and_bare_results(result):
    stored = oj.read_result(Path(__file__).parents[1] / "data" / "format1.root")
    assert text(stored).startswith(f"spherical, R=1, n_jets=2\n{len(stored)} events")
    assert {"E", "pt"} < set(table(ak.Array(result.layout)))


def test_areas_and_proofs(result):
    result = ak.with_field(result, result.jets.width * 0 + 0.25, ("jets", "area"))
    result = ak.with_field(result, np.where(KEPT, 1e-4, 0.03), "gap")
    result = ak.with_field(result, KEPT, "certified")
    assert set(table(result)["area"]) == {0.25}
    assert "mean jet area 0.250" in text(result)
    assert "6 events certified; the largest gap is 3.0e-02" in text(result)
    assert "3 events were not certified" in text(result)
    assert "\nnot certified, with a gap of 3.0e-02" in text(result[0])
    assert "\ncertified, with a gap of 1.0e-04" in text(result[1])


def test_large_numbers_keep_apart():
    in_kev = oj.find_jets(PARTICLES * 1e6, n_jets=2, **OPTIONS)
    np.testing.assert_allclose(table(in_kev)["mass"], in_kev.jets.mass[0])


def test_html_says_what_the_text_says(result, steps):
    for part in (result, result[0], result[:0], result.jets, steps):
        page = ET.fromstring(oj.summary(part)._repr_html_().replace("<br>", "<br/>"))
        assert " ".join(page.itertext()).split() == text(part).split()
    assert len(page.findall("table")) == 2


def test_chunks_add_up_to_the_whole(result):
    chunks = Summary("spherical")
    for chunk in (result[:0], result[:4], result[4:]):
        chunks.add(chunk)
    assert chunks.n_events == 9
    assert text(result) == f"spherical, R=0.8, n_jets=10\n{chunks}"


def test_other_things_are_refused(result):
    for wrong in (result.soft, PARTICLES, None, [1]):
        with pytest.raises(TypeError, match="whole result"):
            oj.summary(wrong)
    dask_awkward = pytest.importorskip("dask_awkward")
    with pytest.raises(TypeError, match="compute"):
        oj.summary(dask_awkward.from_awkward(result, 2))
