"""``subjettiness`` warns when it is given jets, and not when given their members."""

import awkward as ak
import dask_awkward as dak
import fastjet
import numpy as np
import pytest
import uproot

import optimaljets as oj
from optimaljets.coffea import as_candidates

PARTICLES = oj.datasets.load("pp_ttbar")[:8]
ADVICE = r"looks like jets.*constituents\(particles, jets\).*jets\['tau2'\]"


def taus(members):
    return oj.subjettiness(members, R=0.8, n=2)


def assert_warns(members):
    with pytest.warns(UserWarning, match=ADVICE) as caught:
        taus(members)
    assert [warning.filename for warning in caught] == [__file__]


def assert_quiet(members):
    assert taus(members).fields == ["tau1", "tau2"]  # and warnings are errors


@pytest.fixture(scope="module")
def jets():
    return oj.find_jets(PARTICLES, kinematics="cylindrical", R=0.4, min_pt=20).jets


def test_our_jets(jets):
    steps = oj.scan(PARTICLES, kinematics="cylindrical", max_jets=3)
    for form in (jets, jets[0], jets[:, :1], jets * 2, as_candidates(jets), steps.jets):
        assert_warns(form)


def test_dask_warns_before_any_work(jets):
    with pytest.warns(UserWarning, match=ADVICE):
        taus(dak.from_awkward(jets, 2))


@pytest.mark.parametrize("unit", [1, 1000], ids=["GeV", "MeV"])
def test_fastjet(unit):
    particles = PARTICLES * unit
    definition = fastjet.JetDefinition(fastjet.antikt_algorithm, 0.8)
    cluster = fastjet.ClusterSequence(particles, definition)
    assert_warns(cluster.inclusive_jets(50 * unit))
    assert_quiet(cluster.constituents(50 * unit))
    assert_quiet(ak.flatten(cluster.constituents(50 * unit)))


@pytest.mark.parametrize("unit", [1, 1000], ids=["GeV", "MeV"])
@pytest.mark.parametrize("name", ["ee_z", "ee_zh", "pp_ttbar", "pp_minbias"])
def test_whole_events_of_particles(name, unit):
    particles = oj.datasets.load(name)[:8]
    charged = particles[particles.mass > 0.1]
    for members in (particles, charged, charged[charged.pt > 1], particles[:, :1]):
        assert_quiet(members * unit)


def test_reclustered_jets_are_members(jets):
    fat = oj.find_jets(jets, kinematics="cylindrical", R=1.2, min_pt=50).jets
    assert_quiet(oj.constituents(jets, fat))


def test_a_jets_fields_beside_the_lists_of_its_members(jets):
    members = ak.flatten(oj.constituents(PARTICLES, jets))
    columns = {name: members[name] for name in members.fields}
    assert_quiet(ak.Array(columns | {"nConstituents": ak.num(members)}))


def test_nanoaod(shared):
    tree = uproot.open(shared / "public/pfnano.root")["Events"]

    def collection(prefix, *more):
        names = ("pt", "eta", "phi", "mass", *more)
        return ak.zip({name: tree[f"{prefix}_{name}"].array() for name in names})

    assert_warns(collection("FatJet", "msoftdrop"))
    assert_warns(collection("Jet", "nConstituents"))
    assert_warns(collection("GenJetAK8"))
    assert_quiet(collection("PFCands")[:1])
    assert_quiet(collection("GenCands"))


def test_a_stored_tau2_is_read_by_its_name(jets):
    tau2 = taus(oj.constituents(PARTICLES, jets)).tau2
    stored = ak.with_field(jets, tau2, "tau2")
    assert stored["tau2"].tolist() == tau2.tolist()
    np.testing.assert_allclose(ak.ravel(stored.tau2), ak.ravel(jets.mass2))
