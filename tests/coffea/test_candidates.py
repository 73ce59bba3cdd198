"""Jets as coffea's candidates."""

import pickle

import awkward as ak
import numpy as np
import pytest
from coffea.jetmet_tools import CorrectedJetsFactory, JECStack
from coffea.lookup_tools import extractor
from coffea_versions import IS_OLD, needs

import optimaljets as oj
from optimaljets.coffea import as_candidates

OPTIONS = {"kinematics": "cylindrical", "R": 0.5, "n_jets": 3}


@pytest.fixture(scope="module")
def jets(open_nano):
    return oj.find_jets(open_nano("virtual").PFCands, **OPTIONS).jets


@pytest.mark.parametrize(
    "correct",
    [
        lambda jets: jets * 1.1,
        lambda jets: jets * (1 + 5 / jets.pt),
        lambda jets: jets.to_rhophietatau(),
        lambda jets: jets.boostZ(0.3),
        as_candidates,
    ],
)
def test_corrected_jets(jets, correct):
    corrected = correct(jets)
    candidates = as_candidates(corrected)
    assert candidates.fields == as_candidates(jets).fields
    for name in ("pt", "eta", "phi", "energy"):
        assert ak.almost_equal(getattr(candidates, name), getattr(corrected, name))
    assert candidates.constituents.tolist() == jets.constituents.tolist()


def test_corrected_lazy_jets(jets, open_nano):
    lazy = oj.find_jets(open_nano("dask").PFCands, **OPTIONS).jets
    pt = as_candidates(lazy * 1.1).pt.compute(scheduler="synchronous")
    assert ak.almost_equal(pt, 1.1 * jets.pt)


def test_candidates_can_be_pickled(jets):
    candidates = as_candidates(jets)
    for original in (candidates, candidates[candidates.pt > 80], candidates[0, 0]):
        loaded = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(original))))
        assert type(loaded) is type(original)
        assert loaded.tolist() == original.tolist()
        if not (IS_OLD and isinstance(original, ak.Record)):  # it has no such method
            assert np.all(loaded.delta_r(original) == 0)


def test_other_records_are_refused(jets):
    for wrong in (jets.pt, jets.constituents, jets[["px", "py", "pz"]]):
        with pytest.raises(TypeError, match="one four-momentum"):
            as_candidates(wrong)


@pytest.mark.parametrize(
    "mode", [pytest.param("virtual", marks=needs(not IS_OLD, "eager JEC")), "dask"]
)
def test_coffeas_jet_corrections_use_the_area(open_nano, tmp_path, mode):
    name = "Era_V1_MC_L1FastJet_AK4PFchs"
    (tmp_path / f"{name}.jec.txt").write_text(
        "{1 JetEta 3 Rho JetPt JetA 1-[0]*x*z/y Correction L1FastJet}\n"
        "-9 0 7 0 99 1 9000 0 9 1\n"
        "0 9 7 0 99 1 9000 0 9 1\n"
    )
    files = extractor()
    files.add_weight_sets([f"* * {tmp_path / name}.jec.txt"])
    files.finalize()
    stack = JECStack({name: files.make_evaluator()[name]})
    names = {"JetPt": "pt", "JetMass": "mass", "JetEta": "eta", "JetA": "area"}
    names |= {"ptRaw": "pt_raw", "massRaw": "mass_raw", "Rho": "density"}

    events = open_nano(mode)
    jets = oj.find_jets(events.PFCands, areas=True, ghosts=events.Jet, **OPTIONS).jets
    raw = as_candidates(jets)
    raw["pt_raw"], raw["mass_raw"], raw["density"] = raw.pt, raw.mass, raw.pt * 0 + 10
    corrected = CorrectedJetsFactory(names | {"ptGenJet": "pt"}, stack).build(raw)
    if mode == "dask":
        jets, corrected = (
            a.compute(scheduler="synchronous") for a in (jets, corrected)
        )
    np.testing.assert_allclose(
        ak.flatten(corrected.pt), ak.flatten(jets.pt - 10 * jets.area), rtol=1e-5
    )
    others = jets.fields[4:]
    assert corrected[others].tolist() == jets[others].tolist()
