"""Small files, made of bundled events, that stand for a reader's own."""

import awkward as ak
import fastjet
import numpy as np
import uproot

import optimaljets as oj


def write_tree(path, name, branches):
    with uproot.recreate(path) as file:
        types = {key: ak.type(array).content for key, array in branches.items()}
        file.mktree(name, types).extend(branches)


def write_edm4hep(path):
    particles = oj.datasets.load("ee_zh")
    names = {"momentum.x": "px", "momentum.y": "py", "momentum.z": "pz", "energy": "E"}
    branches = {f"ReconstructedParticles.{k}": particles[f] for k, f in names.items()}
    write_tree(path, "events", branches)


def collection(momenta, **constants):
    columns = {f: getattr(momenta, f) for f in ("pt", "eta", "phi", "mass")}
    return ak.zip(columns | constants)


def anti_kt(particles, R):
    return fastjet.ClusterSequence(
        particles, fastjet.JetDefinition(fastjet.antikt_algorithm, R)
    )


def write_pfnano(path):
    """Write tt̄ events with two more muons: one far from all else, and one in a jet."""
    particles = oj.datasets.load("pp_ttbar")[:12]
    jets = anti_kt(particles, 0.4).inclusive_jets(20)
    hardest = collection(jets[ak.argsort(jets.pt)][:, -1:])
    alone = ak.with_field(hardest, 4.6, "eta")
    muons = ak.concatenate([alone, hardest], axis=1)
    muons["pt"], muons["mass"], muons["charge"] = 70.0, 0.1, 1
    weights = ak.where(particles.pt > 2, 1.0, 0.5)
    candidates = [
        collection(particles, charge=0, pdgId=130, puppiWeight=weights),
        collection(muons, charge=1, pdgId=-13, puppiWeight=1.0),
    ]
    fat = anti_kt(particles, 0.8)
    index = fat.constituent_index(100)
    links = ak.zip({"jetIdx": ak.local_index(index, axis=1), "pFCandsIdx": index})
    branches = dict.fromkeys(("run", "luminosityBlock", "event"), np.arange(12))
    branches |= {
        "PFCands": ak.concatenate(candidates, axis=1),
        "Muon": muons,
        "Jet": collection(jets),
        "FatJet": collection(fat.inclusive_jets(100)),
        "FatJetPFCands": ak.flatten(links, axis=2),
    }
    write_tree(path, "Events", branches)
