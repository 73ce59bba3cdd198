"""Write one event of a generator's record, in each format."""

import numpy as np
import pyhepmc
from event_files import columns, write_tree


def energy(row):
    return float(np.linalg.norm(row[2:6]))


def write_hepmc(path, rows, version="hepmc3"):
    """Write rows of (mother's row or None, code, px, py, pz, mass, status)."""
    event, vertices = pyhepmc.GenEvent(), {None: pyhepmc.GenVertex()}
    for pz in (6500, -6500):
        vertices[None].add_particle_in(pyhepmc.GenParticle((0, 0, pz, 6500), 2212, 4))
    particles = [pyhepmc.GenParticle((*r[2:5], energy(r)), r[1], r[6]) for r in rows]
    for number, ((mother, *_), particle) in enumerate(zip(rows, particles)):  # noqa: B905
        if mother not in vertices:
            # A vertex with a position has a line of its own, even in version 3.
            vertices[mother] = pyhepmc.GenVertex((number % 2, 0, 0, number % 2))
            vertices[mother].add_particle_in(particles[mother])
        vertices[mother].add_particle_out(particle)
    for vertex in vertices.values():
        event.add_vertex(vertex)
    with pyhepmc.open(path, "w", format=version) as file:
        file.write(event)


def write_lhe(path, rows):
    lines = [f"{len(rows)} 1 1 91 0.007 0.1"]
    for row in rows:
        mother = 0 if row[0] is None else row[0] + 1
        numbers = row[1], row[6], mother, mother, 0, 0, *row[2:5], energy(row), row[5]
        lines.append(" ".join(map(str, [*numbers, 0, 9])))
    event = "\n".join(["<event>", *lines, "</event>"])
    path.write_text(f"<LesHouchesEvents>\n{event}\n</LesHouchesEvents>\n")


def table_writer(prefix, names, links):
    def write(path, rows):
        mothers, *values = zip(*rows, strict=True)
        values[4] = [energy(row) for row in rows]
        values[1:4] = np.array(values[1:4], float)
        fields = columns(prefix, **dict(zip(names.split(), values, strict=True)))
        mothers = np.array([-1 if mother is None else mother for mother in mothers])
        write_tree(path, fields | columns("", **links(mothers)))

    return write


def hepmc3_links(mothers):
    """Vertex -1 is the collision, and each mother has one of its own."""
    ends = {m: -1 - n for n, m in enumerate(np.unique(mothers).tolist())}
    pairs = [(ends[mother], n + 1) for n, mother in enumerate(mothers.tolist())]
    pairs += [(mother + 1, end) for mother, end in ends.items() if mother >= 0]
    return dict(zip(["links1", "links2"], zip(*pairs, strict=True), strict=True))


def podio_links(mothers):
    ends = np.cumsum(mothers >= 0)
    return {
        "MC.parents_begin": ends - (mothers >= 0),
        "MC.parents_end": ends,
        "_MC_parents.index": mothers[mothers >= 0],
    }


HEPMC3_TREE = f"pid {' '.join(f'momentum.m_v{n}' for n in '1234')} status"
RECORDS = {
    "hepmc3": write_hepmc,
    "hepmc2": lambda path, rows: write_hepmc(path, rows, "hepmc2"),
    "lhe": write_lhe,
    "hepmc3 tree": table_writer("particles.", HEPMC3_TREE, hepmc3_links),
    "delphes": table_writer("P.", "PID Px Py Pz E Status", lambda m: {"P.M1": m}),
    "from 1": table_writer("", "id px py pz e status", lambda m: {"mother1": m + 1}),
    "camel": table_writer("mc", "PdgId Px Py Pz E Status", lambda m: {"mcMother": m}),
    "edm4hep": table_writer(
        "MC.", "PDG momentum.x momentum.y momentum.z E generatorStatus", podio_links
    ),
}
# Asking a Les Houches file for hadrons gives a warning of its own.
WITH_HADRONS = [kind for kind in RECORDS if kind != "lhe"]
