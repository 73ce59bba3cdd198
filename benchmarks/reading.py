"""The speed of read_particles, beside pyhepmc on HepMC and uproot on NanoAOD."""

from __future__ import annotations

import gzip
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np
import pyhepmc
import uproot

import optimaljets as oj

from .cases import load, parser, print_table, race

HEPMC_SAMPLES = ("ee_z", "pp_ttbar", "pp_pileup")
POLAR = ("pt", "eta", "phi", "mass")
COMPRESSIONS = {"zlib": uproot.ZLIB(1), "LZMA": uproot.LZMA(1), "zstd": uproot.ZSTD(5)}
N_OTHER_BRANCHES = 1000  # as in a real NanoAOD file


def write_hepmc(path: Path, particles: Any, version: str) -> None:
    """Write whole records: each pair of final particles comes from a decay."""
    with pyhepmc.open(path, "w", format=version) as file:
        for momenta in particles[["px", "py", "pz", "E"]].tolist():
            event, collision = pyhepmc.GenEvent(), pyhepmc.GenVertex()
            # Beams of any other energy would draw the reader's warning.
            energy = sum(particle["E"] for particle in momenta) / 2
            for pz in (energy, -energy):
                beam = pyhepmc.GenParticle((0, 0, pz, energy), 2212, 4)
                collision.add_particle_in(beam)
            event.add_vertex(collision)
            rows = np.array([list(particle.values()) for particle in momenta])
            for start in range(0, len(rows), 2):
                pair, decay = rows[start : start + 2], pyhepmc.GenVertex()
                parent = pyhepmc.GenParticle(tuple(pair.sum(axis=0)), 113, 2)
                collision.add_particle_out(parent)
                decay.add_particle_in(parent)
                for row in pair:
                    decay.add_particle_out(pyhepmc.GenParticle(tuple(row), 211, 1))
                event.add_vertex(decay)
            file.write(event)


def pyhepmc_loop(path: Path) -> list[Any]:
    """Read the final momenta in pyhepmc's fastest way, through its NumPy view."""
    events = []
    with pyhepmc.open(path) as file:
        for event in file:
            particles = event.numpy.particles
            is_final = particles.status == 1
            momenta = particles.px, particles.py, particles.pz, particles.e
            events.append([column[is_final] for column in momenta])
    return events


def hepmc_files(folder: Path, scratch: Path, size: int) -> Iterator[Path]:
    """Write each sample in both versions, plain and gzipped."""
    for sample in HEPMC_SAMPLES:
        particles = load(folder, sample)
        totals = np.cumsum(ak.to_numpy(ak.num(particles)))
        particles = particles[: np.searchsorted(totals, size) + 1]
        for version in ("hepmc3", "hepmc2"):
            write_hepmc(path := scratch / f"{sample}.{version}", particles, version)
            packed = path.with_name(f"{path.name}.gz")
            packed.write_bytes(gzip.compress(path.read_bytes(), 6))
            yield from (path, packed)


def hepmc_row(path: Path, rounds: int) -> list[Any]:
    """Measure one HepMC file."""
    read = partial(oj.read_particles, path)
    count = ak.count(read().E)  # which also compiles
    ours, theirs = race(read, partial(pyhepmc_loop, path), rounds=rounds)
    return [f"`{path.name}`", f"{1e9 * ours / count:,.0f}", f"{theirs / ours:.1f}×"]


def nano_files(folder: Path, scratch: Path, size: int) -> Iterator[Path]:
    """Write pp events in NanoAOD's layout, with each compression."""
    particles = load(folder, "pp_ttbar")
    particles = ak.concatenate([particles] * -(-size // ak.count(particles.E)))
    polar = ak.values_astype(ak.zip({f: getattr(particles, f) for f in POLAR}), "f4")
    flags = np.zeros(len(polar), bool)
    branches = {"PFCands": polar, "Jet": polar[:, :8]}
    branches |= {f"HLT_{number}": flags for number in range(N_OTHER_BRANCHES)}
    types = {name: ak.Array(array).type.content for name, array in branches.items()}
    for name, compression in COMPRESSIONS.items():
        path = scratch / f"nano_{name}.root"
        with uproot.recreate(path, compression=compression) as file:
            tree = file.mktree("Events", types)
            for start in range(0, len(polar), 1000):
                tree.extend({n: v[start : start + 1000] for n, v in branches.items()})
        yield path


def uproot_arrays(path: Path) -> Any:
    """Read the four branches of the candidates."""
    with uproot.open(path) as file:
        return file["Events"].arrays([f"PFCands_{field}" for field in POLAR])


def nano_row(path: Path, rounds: int) -> list[Any]:
    """Measure one NanoAOD file."""
    read = partial(oj.read_particles, path, collection="PFCands")
    count = ak.count(read().E)
    ours, theirs = race(read, partial(uproot_arrays, path), rounds=rounds)
    return [f"`{path.name}`", f"{1e9 * ours / count:,.0f}", f"{ours / theirs:.2f}×"]


def main() -> None:
    """Print the two tables."""
    command = parser(__doc__)
    command.add_argument("--hepmc", type=Path, nargs="+", help="files of your own")
    command.add_argument("--nano", type=Path, nargs="+", help="likewise, with PFCands")
    command.add_argument("--particles", type=int, default=50_000, help="per HepMC file")
    command.add_argument("--rounds", type=int, default=7)
    arguments = command.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folders, size = (arguments.folder, Path(name)), arguments.particles
        hepmc = arguments.hepmc or hepmc_files(*folders, size)
        print_table(
            ["HepMC file", "ns per final particle", "Speed over pyhepmc's loop"],
            (hepmc_row(path, arguments.rounds) for path in hepmc),
        )
        nano = arguments.nano or nano_files(*folders, 50 * size)
        print_table(
            ["NanoAOD file", "ns per particle", "Time over uproot's"],
            (nano_row(path, arguments.rounds) for path in nano),
        )


if __name__ == "__main__":
    main()
