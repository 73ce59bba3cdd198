"""Other people's files, where they are at hand."""

import functools

import awkward as ak
import numpy as np
import pytest
from coffea import nanoevents

import optimaljets as oj
from optimaljets._cli import main

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings(
        "ignore::RuntimeWarning:coffea", "ignore::UserWarning:coffea"
    ),
]


def open_events(path, tree, schema, **options):
    return nanoevents.NanoEventsFactory.from_root(
        {str(path): tree}, schemaclass=schema, **options
    ).events()


def assert_energy_adds_up(particles, **options):
    result = oj.find_jets(particles, n_jets=4, **options)
    assert ak.all(ak.num(result.jets) == 4)
    total = ak.sum(result.jets.E, axis=1) + result.soft.E
    np.testing.assert_allclose(total, ak.sum(particles.energy, axis=1), rtol=1e-4)


def test_cms_particle_flow(shared):
    candidates = open_events(
        shared / "public/pfnano.root", "Events", nanoevents.PFNanoAODSchema
    ).PFCands
    assert_energy_adds_up(candidates, kinematics="cylindrical", R=0.5)
    assert_energy_adds_up(
        candidates * candidates.puppiWeight, kinematics="cylindrical", R=0.5
    )


def test_fcc(shared):
    events = open_events(
        shared / "public/p8_ee_WW_ecm240_edm4hep.root",
        "events",
        nanoevents.FCC.get_schema("latest"),
        iteritems_options={"filter_name": "/^(?!.*(PARAMETERS|_.*Map))/"},
    )
    particles = events.ReconstructedParticles
    assert_energy_adds_up(particles[ak.num(particles) >= 4], kinematics="spherical")


def test_beam_particles_in_scouting(shared):
    particles = open_events(
        shared / "public/scouting_nano.root", "Events", nanoevents.ScoutingNanoAODSchema
    ).GenPart
    result = oj.find_jets(particles, kinematics="cylindrical", n_jets=2)
    assert ak.all((particles.pt[:, :2] == 0) & (abs(particles.eta[:, :2]) > 20_000))
    assert ak.all(oj.z_matrix(result)[:, :2] == 0)


DELPHES_FLOW = "EFlowTrack,EFlowPhoton,EFlowNeutralHadron"


@pytest.mark.filterwarnings("ignore:.*(footer|pruned)")
@pytest.mark.parametrize(
    ("name", "collection", "n_events", "n_particles"),
    [
        ("pfnano.root", "PFCands", 10, 18197),
        ("p8_ee_WW_ecm240_edm4hep.root", "ReconstructedParticles", 10, 620),
        ("p8_ee_WW_ecm240_edm4hep.root", "Particle", 10, 662),
        ("scouting_nano.root", "GenPart", 40, 1721),
        ("treemaker.root", "Jets", 10, 172),
        ("PHYSLITE_example.root", "AnalysisJets", 100, 881),
        ("uproot-issue513.root", DELPHES_FLOW, 10, 818 + 520 + 760),
        ("uproot-issue513.root", "Particle", 10, 5859),
        ("uproot-HZZ-objects.root", "jetp4", 2421, 2773),
        ("pylhe-testfile-pythia-6.413-ttbar.lhe", None, 100, 536),
        ("sk_example_HS.hepmc.zst", None, 25, 9370),
        ("events-ee-Z.hepmc3.gz", None, 100, 4281),
        ("events-pp-0.5TeV-5GeV.hepmc3.gz", None, 100, 11259),
    ],
)
def test_command(shared, tmp_path, name, collection, n_events, n_particles):
    path, output = shared / "public" / name, tmp_path / "jets.root"
    flags = ["--kinematics", "cylindrical", "--n-jets", "2", "-o", str(output)]
    flags += ["--collection", collection] if collection else []
    assert main([str(path), *flags]) == 0
    result = oj.read_result(output)
    assert (len(result), ak.sum(result.n_particles)) == (n_events, n_particles)
    assert "weight" in result.fields
    np.testing.assert_allclose(
        ak.sum(result.jets.E, axis=1) + result.soft.E,
        ak.sum(oj.read_particles(path, collection=collection).E, axis=1),
    )


@pytest.mark.parametrize(
    ("name", "collection", "energy"),
    [
        ("p8_ee_WW_ecm240_edm4hep.root", "Particle", 240),
        ("uproot-issue513.root", "Particle", 13000),
        ("events-ee-Z.hepmc3.gz", None, 91.1876),
    ],
)
def test_final_state_has_the_energy_of_the_beams(shared, name, collection, energy):
    particles = oj.read_particles(
        shared / "public" / name, collection=collection, keep_neutrinos=True
    )
    np.testing.assert_allclose(ak.sum(particles.E, axis=1), energy, rtol=5e-3)


def test_vertices_are_not_offered(shared):
    with pytest.raises(ValueError, match="several collections") as caught:
        oj.read_particles(shared / "public/PHYSLITE_example.root")
    assert "Vertices" not in str(caught.value)


def test_fcc_leptons_are_removed_by_subset(shared):
    path = shared / "public/p8_ee_WW_ecm240_edm4hep.root"
    read = functools.partial(oj.read_particles, collection="ReconstructedParticles")
    with pytest.warns(UserWarning, match="remove="):
        assert ak.count(read(path, drop=[11, 13]).E) == 620
    rest = read(path, remove=["Muon", "Electron"])
    assert ak.count(rest.E) == 613
    assert ak.sum(rest.E) == pytest.approx(1760.44, abs=0.01)
