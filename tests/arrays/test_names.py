"""The names that data sets give to coordinates."""

import awkward as ak
import fastjet
import numpy as np
import pytest
import vector

import optimaljets as oj

P = ak.values_astype(oj.datasets.load("ee_ww")[:3], float)
P = P[P.mass > 0.1]
OPTIONS = {"kinematics": "spherical", "n_jets": 3}
JUNK = P.px * 0 + 7800
XYZ = {"x": P.px, "y": P.py, "z": P.pz}
CARTESIAN = {"px": P.px, "py": P.py, "pz": P.pz}
POLAR = {"pt": P.pt, "eta": P.eta, "phi": P.phi}
POSITION = dict.fromkeys("xyzt", JUNK)


def assert_same_jets(particles, like=P, rtol=1e-9):
    found, right = (oj.find_jets(p, **OPTIONS).jets for p in (particles, like))
    for name in ("px", "py", "pz", "E"):
        np.testing.assert_allclose(
            ak.ravel(found[name]), ak.ravel(right[name]), rtol=rtol, atol=10 * rtol
        )


def renamed(fields, pattern, change=str):
    return {pattern.format(change(name)): v for name, v in fields.items()}


MASSIVE = {
    "Mass": POLAR | {"Mass": P.mass},
    "Energy": CARTESIAN | {"Energy": P.E},
    "upper": renamed(POLAR | {"t": P.E}, "{}", str.upper),
    "prefix": renamed(CARTESIAN | {"energy": P.E, "deta": JUNK}, "part_{}"),
    "prefix and position": renamed(CARTESIAN | {"e": P.E}, "p_{}") | POSITION,
    "camel": renamed(POLAR | {"m": P.mass}, "trk{}", str.title),
    "dotted": renamed(XYZ, "momentum.{}") | {"mass": P.mass, "vertex.x": JUNK},
    "nested": {"momentum": ak.zip(XYZ), "mass": P.mass, "vertex": ak.zip(POSITION)},
    "TLorentzVector": {"fP": ak.zip(renamed(XYZ, "f{}", str.upper)), "fE": P.E},
    "GenVector": renamed(POLAR | {"m": P.mass}, "J.fCoordinates.f{}", str.title),
    "XYZT": {"fCoordinates": ak.zip(renamed(XYZ | {"t": P.E}, "f{}", str.upper))},
    "ATLAS": renamed(POLAR | {"m": P.mass}, "JetsAuxDyn:{}"),
    "ET": {"ET": P.Et, "Eta": P.eta, "Phi": P.phi, "Mass": P.mass, "E": P.E},
    "rapidity": {"pt": P.pt, "rapidity": P.rapidity, "phi": P.phi, "mass": P.mass},
    "y": {"pt": P.pt, "y": P.rapidity, "phi": P.phi, "E": P.E},
    "y beside eta": POLAR | {"y": JUNK, "mass": P.mass},
    "position": CARTESIAN | {"E": P.E} | POSITION,
    "rho and tau": POLAR | {"mass": P.mass, "rho": JUNK, "tau": JUNK},
    "plain wins": POLAR | {"mass": P.mass, "PT": JUNK, "Energy": JUNK, "gen_pt": JUNK},
    "all spellings": POLAR | CARTESIAN | {"E": P.E, "mass": P.mass, "theta": P.theta},
}
MASSLESS = {
    "tower": {"ET": P.pt, "Eta": P.eta, "Phi": P.phi, "E": P.p}
    | dict.fromkeys("XYZT", JUNK),
    "Delphes muon": {"PT": P.pt, "Eta": P.eta, "Phi": P.phi, "T": JUNK},
    "position": POLAR | POSITION,
    "y": {"pt": P.pt, "y": P.eta, "phi": P.phi},
}


@pytest.mark.parametrize("kind", MASSIVE)
def test_names(kind):
    assert_same_jets(ak.zip(MASSIVE[kind]))
    assert_same_jets(ak.Array(MASSIVE[kind]))


@pytest.mark.parametrize("kind", MASSLESS)
def test_massless_names(kind):
    assert_same_jets(ak.zip(MASSLESS[kind]), ak.zip(CARTESIAN))


def test_table_of_events_gives_its_lists():
    per_event = renamed(dict.fromkeys(POLAR, np.ones(3)), "jet_{}")
    assert_same_jets(ak.Array(MASSIVE["prefix"] | per_event))
    with pytest.raises(ValueError, match=r"events\['Part'\]"):
        oj.find_jets(ak.Array({"Part": P} | per_event), **OPTIONS)


@pytest.mark.parametrize(
    "make",
    [
        lambda p: vector.obj(px=p.px, py=p.py, pz=p.pz, E=p.E),
        lambda p: vector.obj(pt=p.pt, eta=p.eta, phi=p.phi, mass=p.mass),
        lambda p: fastjet.PseudoJet(p.px, p.py, p.pz, p.E),
    ],
)
def test_lists_of_objects(make):
    events = [[make(particle) for particle in event] for event in P[:2]]
    assert_same_jets([[], *events], P[:2])
    assert_same_jets(tuple(events[0]), P[0])


def test_spellings_agree_within_ten_bits():
    coarse = ak.values_astype(ak.zip(MASSIVE["all spellings"]), np.float16)
    assert_same_jets(coarse, coarse[["px", "py", "pz", "E"]])


@pytest.mark.parametrize("field", ["pt", "eta", "phi", "theta", "E", "px", "pz"])
def test_stale_spelling_is_refused(field):
    events = ak.zip(MASSIVE["all spellings"]).tolist()
    events[2][0] = None
    events[2][4][field] += 0.5
    with pytest.raises(ValueError, match="event 2, particle 4 has contradictory"):
        oj.find_jets(events, **OPTIONS)


@pytest.mark.parametrize("eta", [999.9, -23000, np.inf])
@pytest.mark.parametrize("angle", ["eta", "rapidity"])
@pytest.mark.parametrize("last", ["mass", "E"])
def test_sentinel_eta_has_no_weight(eta, angle, last):
    event = [
        {"pt": 0, angle: eta, "phi": 0, last: 1},
        {"pt": 4, angle: 0, "phi": 0, last: 4 * (last == "E")},
    ]
    record = oj.find_jets(event, kinematics="cylindrical", n_jets=2)
    assert record.jets.constituents.index.tolist() == [[1]]
    assert (record.scale, record.omega, record.n_skipped) == (4, 0, 0)


def test_vertices_are_told_from_momenta_called_xyzt():
    assert_same_jets(ak.zip(XYZ | {"t": P.E}))
    with pytest.raises(ValueError, match="x, y, z, t of particles must be a position"):
        oj.find_jets(ak.zip(XYZ | {"t": P.E * 1e-9}), **OPTIONS)


def test_errors_say_in_one_line_what_to_pass():
    import pandas as pd

    two = renamed(POLAR, "Jet_{}") | renamed(POLAR, "Muon_{}")
    for particles, advice in [
        (np.ones((2, 3, 4)), "ak.zip({'px': a[..., 0]"),
        ([[(1, 2, 3, 4)]], "ak.zip({'px': a[..., 0]"),
        (pd.DataFrame({"px": [1.0]}), "df.groupby"),
        (ak.Array({"Jet": P, "run": [1, 2, 3]}), "events['Jet']"),
        (ak.Array(two), "particles[['Jet_pt', 'Jet_phi', 'Jet_eta']]"),
    ]:
        with pytest.raises((TypeError, ValueError)) as caught:
            oj.find_jets(particles, **OPTIONS)
        assert advice in str(caught.value)
        assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("kind", "n_columns"), [("nested", 4), ("plain wins", 4), ("all spellings", 9)]
)
def test_lazy_arrays_touch_what_is_read(kind, n_columns):
    form = ak.to_buffers(ak.to_packed(ak.zip(MASSIVE[kind])))[0]
    tracer, report = ak.typetracer.typetracer_with_report(form, highlevel=True)
    oj.find_jets(tracer, **OPTIONS)
    assert len(report.data_touched) == n_columns + 1  # and the offsets


@pytest.mark.parametrize("radial", ["pt", "ET"])
@pytest.mark.parametrize("fourth", [{}, {"mass": 1.0}, {"E": 13.0}])
def test_negative_transverse_momentum_is_negative_energy(radial, fourth):
    event = [{radial: -12.0, "eta": 0.1, "phi": 0.0, **fourth}]
    with pytest.raises(ValueError, match=f"has negative energy .{radial}=-12"):
        oj.find_jets(event, kinematics="cylindrical", n_jets=1)
    skipped = oj.find_jets(event, kinematics="cylindrical", n_jets=1, on_invalid="skip")
    assert (len(skipped.jets), skipped.n_skipped) == (0, 1)
    assert oj.pileup_density(event, eta_max=1, cell=9, on_invalid="skip") == 0


@pytest.mark.parametrize("mass", [{}, {"mass": 30.0}])
@pytest.mark.parametrize(
    "angle", [{"eta": np.arcsinh(0.75)}, {"theta": np.arcsin(0.8)}]
)
def test_towers_of_energy(mass, angle):
    tower = {"E": 50.0, "phi": 0.0, **angle, **mass}
    (jet,) = oj.find_jets([tower], kinematics="cylindrical", n_jets=1).jets
    right = (32, 24, 50) if mass else (40, 30, 50)
    assert (jet.px, jet.pz, jet.E) == pytest.approx(right)


def test_constituents_keep_the_fields_of_a_record_of_lists():
    lists = {f"Reco.momentum.{axis}": [[1.0, 9.0], [2.0]] for axis in "xyz"}
    lists |= {"Reco.charge": [[1, -1], [0]], "Reco.cov": [[[1], [2, 3]], [[4]]]}
    lists |= {"Reco.hits": [[5], [6]], "Other.w": [[1, 2], [3]], "run": [7, 7]}
    particles = ak.Array(lists)
    jets = oj.find_jets(particles, kinematics="spherical", n_jets=1).jets
    members = oj.constituents(particles, jets)
    assert members.fields == list(lists)[:5]
    assert members["Reco.charge"].tolist() == [[[1, -1]], [[0]]]
    assert members["Reco.cov"].tolist() == [[[[1], [2, 3]]], [[[4]]]]
