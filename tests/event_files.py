"""A few events, and writers of them in each kind of file."""

import bz2
import gzip
import lzma

import awkward as ak
import pyhepmc
import uproot
from oracle import FIELDS

import optimaljets as oj
from optimaljets._cli import main

_sample = ak.values_astype(oj.datasets.load("ee_z")[:8], float)
PARTICLES = ak.zip({f: _sample[f] for f in FIELDS})[
    ak.local_index(_sample) < [99, 99, 0, 99, 99, 99, 99, 99]
]
FLAGS = ["--kinematics", "spherical", "--n-jets", "2"]


def direct(particles=PARTICLES):
    return oj.find_jets(particles, kinematics="spherical", n_jets=2)


def write_tree(path, branches, name="Events"):
    with uproot.update(path) if path.exists() else uproot.recreate(path) as file:
        file.mktree(
            name, {key: array.type.content for key, array in branches.items()}
        ).extend(branches)


def write_rntuple(path, fields):
    with uproot.recreate(path) as file:
        file.mkrntuple("Events", ak.to_packed(ak.Array(fields)))


def write_hepmc(path, *, compress=bytes, version="hepmc3", mev=False):
    with pyhepmc.open(path, "w", format=version) as file:
        for particles in PARTICLES.tolist():
            event, vertex = pyhepmc.GenEvent(), pyhepmc.GenVertex()
            vertex.add_particle_in(pyhepmc.GenParticle((0, 0, 0, 91), 23, 4))
            for particle in particles:
                vertex.add_particle_out(
                    pyhepmc.GenParticle(tuple(particle.values()), 211, 1)
                )
            vertex.add_particle_out(pyhepmc.GenParticle((1, 0, 0, 1), -14, 1))
            event.add_vertex(vertex)
            if mev:
                event.set_units(pyhepmc.Units.MEV, pyhepmc.Units.MM)
            file.write(event)
    path.write_bytes(compress(path.read_bytes()))


FLAT = {f"Part_{field}": PARTICLES[field] for field in FIELDS}
EDM4HEP = {f"Reco.momentum.{axis}": PARTICLES[f"p{axis}"] for axis in "xyz"}
EDM4HEP |= {"Reco.energy": PARTICLES.E, "Reco.mass": PARTICLES.E * 0}
EDM4HEP |= {f"Reco.referencePoint.{axis}": PARTICLES.E for axis in "xyz"}
WITH_VERTEX = ak.zip(
    {**dict.fromkeys("xyzt", PARTICLES.E * 2), **{f: PARTICLES[f] for f in FIELDS}}
)
WRITERS = {
    "parquet": lambda path: ak.to_parquet(ak.Array({"particles": PARTICLES}), path),
    "parquet bare": lambda path: ak.to_parquet(PARTICLES, path),
    "parquet flat": lambda path: ak.to_parquet(
        ak.Array(FLAT), path, extensionarray=False
    ),
    "parquet nulls": lambda path: ak.to_parquet(
        ak.Array({"p": PARTICLES.mask[ak.num(PARTICLES) > 0]}), path
    ),
    "parquet vertex": lambda path: ak.to_parquet(
        ak.Array({"a": {"b": WITH_VERTEX}}["a"]), path, row_group_size=5
    ),
    "ttree": lambda path: write_tree(path, {"Part": PARTICLES}),
    "edm4hep": lambda path: write_tree(path, EDM4HEP, "events"),
    "rntuple": lambda path: write_rntuple(path, {"particles": PARTICLES}),
    "rntuple flat": lambda path: write_rntuple(path, FLAT),
    "hepmc": write_hepmc,
    "hepmc2": lambda path: write_hepmc(path, version="hepmc2"),
    "hepmc MeV": lambda path: write_hepmc(path, mev=True),
    "hepmc CRLF": lambda path: write_hepmc(
        path, compress=lambda text: text.replace(b"\n", b"\r\n")
    ),
    "hepmc gz": lambda path: write_hepmc(path, compress=gzip.compress),
    "hepmc bz2": lambda path: write_hepmc(path, compress=bz2.compress),
    "hepmc xz": lambda path: write_hepmc(path, compress=lzma.compress),
}


def columns(prefix, **fields):
    """One event."""
    return {f"{prefix}{name}": ak.Array([list(v)]) for name, v in fields.items()}


def write_parquet(path, fields):
    ak.to_parquet(ak.Array(fields), path, extensionarray=False)


def run(tmp_path, *arguments, suffix=".root"):
    output = tmp_path / f"jets{suffix}"
    assert main([*map(str, arguments), "-o", str(output)]) == 0
    return oj.read_result(output)
