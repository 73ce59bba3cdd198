"""Small files, made of bundled events, that stand for a reader's own."""

import awkward as ak
import fastjet
import mmh3
import numpy as np
import uproot

import optimaljets as oj


def write_tree(path, name, branches):
    with uproot.recreate(path) as file:
        types = {key: ak.type(array).content for key, array in branches.items()}
        file.mktree(name, types).extend(branches)


def with_sparse_events(particles):
    """Append four events, of 0, 1, 2 and 3 particles of 200 GeV."""
    momenta = np.float32([[200, 0, 0, 200], [0, 160, 120, 200], [-160, 0, 120, 200]])
    hard = ak.zip(dict(zip(("px", "py", "pz", "E"), momenta.T, strict=True)))
    sparse = ak.unflatten(hard[[0, 0, 1, 0, 1, 2]], [0, 1, 2, 3])
    return ak.concatenate([particles, ak.with_name(sparse, "Momentum4D")])


def write_edm4hep(path):
    """Write 450 ZH events, 400 WW events and four sparse ones. Each gains a muon."""
    samples = [oj.datasets.load(name) for name in ("ee_zh", "ee_ww_240")]
    particles = with_sparse_events(ak.concatenate(samples))
    muon = {"px": 0.0, "py": 30.0, "pz": 40.0, "E": 50.0}
    muons = ak.Array([[muon]] * len(particles), with_name="Momentum4D")
    particles = ak.concatenate([muons, particles], axis=1)
    names = {"momentum.x": "px", "momentum.y": "py", "momentum.z": "pz", "energy": "E"}
    branches = {f"ReconstructedParticles.{k}": particles[f] for k, f in names.items()}
    first = ak.local_index(muons)
    number = mmh3.hash("ReconstructedParticles", signed=False)  # as podio numbers it
    for name, index in {"Muon": first, "Electron": first[:, :0]}.items():
        branches[f"{name}_objIdx.index"] = index
        branches[f"{name}_objIdx.collectionID"] = ak.full_like(index, number)
    write_tree(path, "events", branches)


def write_three_bosons(path):
    """Write 30 events like ZHH, 30 like ZZH, and four sparse ones.

    Each boson is a Z at rest, whose decay products are scaled to the boson's mass.
    """
    z = oj.datasets.load("ee_z")
    scaled = {name: z[name] * (125 / 91.2) for name in z.fields}
    higgs = ak.zip(scaled, with_name="Momentum4D")
    zhh = ak.concatenate([z[:30], higgs[30:60], higgs[60:90]], axis=1)
    zzh = ak.concatenate([z[:30], z[30:60], higgs[60:90]], axis=1)
    ak.to_parquet(with_sparse_events(ak.concatenate([zhh, zzh])), path)


def collection(momenta, **constants):
    columns = {f: getattr(momenta, f) for f in ("pt", "eta", "phi", "mass")}
    return ak.zip(columns | constants)


def anti_kt(particles, R):
    return fastjet.ClusterSequence(
        particles, fastjet.JetDefinition(fastjet.antikt_algorithm, R)
    )


def write_pfnano(path):
    """Write tt̄ events with two more muons: one far from all else, and one in a jet.

    Four sparse events follow, which have no muon.
    """
    particles = with_sparse_events(oj.datasets.load("pp_ttbar")[:12])
    jets = anti_kt(particles, 0.4).inclusive_jets(20)
    hardest = collection(jets[ak.argsort(jets.pt)][:, -1:])
    alone = ak.with_field(hardest, 4.6, "eta")
    muons = ak.concatenate([alone, hardest], axis=1)
    muons = muons[ak.broadcast_arrays(ak.num(particles) > 3, muons.pt)[0]]
    muons["pt"], muons["mass"], muons["charge"] = 70.0, 0.1, 1
    weights = ak.where(particles.pt > 2, 1.0, 0.5)
    candidates = [
        collection(particles, charge=0, pdgId=130, puppiWeight=weights, d0=0.0),
        collection(muons, charge=1, pdgId=-13, puppiWeight=1.0, d0=0.1),
    ]
    fat = anti_kt(particles, 0.8)
    index = fat.constituent_index(100)
    links = ak.zip({"jetIdx": ak.local_index(index, axis=1), "pFCandsIdx": index})
    branches = dict.fromkeys(("run", "luminosityBlock", "event"), np.arange(16))
    branches |= {
        "PFCands": ak.concatenate(candidates, axis=1),
        "Muon": muons,
        "Jet": collection(jets),
        "FatJet": collection(fat.inclusive_jets(100)),
        "FatJetPFCands": ak.flatten(links, axis=2),
    }
    write_tree(path, "Events", branches)
