"""The order in which the HepMC3 library numbers the particles of a version 2 file."""

from __future__ import annotations

from typing import NamedTuple

from ..compiler.jit import Buffer, Kernel, inlined

_UNSEEN, _SEEN, _DONE = range(3)


class Graph(NamedTuple):
    """The vertices and particles of several events, as the file lists them."""

    vertices: Buffer  # by event: its first vertex; and last, the end
    particles: Buffer  # by vertex: the first particle listed under it; and the end
    origin: Buffer  # by particle: the vertex that it is listed under
    end: Buffer  # by particle: the vertex that it enters, or -1


class Walk(NamedTuple):
    """Work space, which starts as zeros. In the two links, 0 is none and n + 1 is n."""

    first_in: Buffer  # by vertex: a link to the first particle that enters it
    next_in: Buffer  # by particle: a link to the next that enters the same vertex
    state: Buffer  # by vertex
    is_placed: Buffer  # by particle
    queue: Buffer  # of vertices; as long as the vertices and particles together
    stack: Buffer  # of ancestors, which go before the queue; as long as the vertices


@inlined
def _place(walk: Walk, order: Buffer, size: int, particle: int) -> int:
    if walk.is_placed[particle]:
        return size
    walk.is_placed[particle], order[size] = 1, particle
    return size + 1


@Kernel
def ancestors_first(graph: Graph, walk: Walk, order: Buffer) -> int:
    """Go breadth first from the beams, but take each vertex after its ancestors."""
    for back in range(len(order)):
        particle = len(order) - 1 - back
        end = graph.end[particle]
        if end >= 0:
            walk.next_in[particle] = walk.first_in[end]
            walk.first_in[end] = particle + 1
    size = 0
    for event in range(len(graph.vertices) - 1):
        start = graph.particles[graph.vertices[event]]
        stop = graph.particles[graph.vertices[event + 1]]
        head = tail = depth = 0
        for particle in range(start, stop):
            origin, end = graph.origin[particle], graph.end[particle]
            if end >= 0 and (end == origin or walk.first_in[origin] == 0):
                walk.state[end], walk.queue[tail] = _SEEN, end
                tail += 1
        while depth > 0 or head < tail:
            here = walk.stack[depth - 1] if depth > 0 else walk.queue[head]
            before, link = depth, walk.first_in[here]
            while link > 0:
                parent = graph.origin[link - 1]
                if walk.state[parent] == _UNSEEN:
                    walk.state[parent], walk.stack[depth] = _SEEN, parent
                    depth += 1
                link = walk.next_in[link - 1]
            if depth > before:
                continue
            walk.state[here], link = _DONE, walk.first_in[here]
            while link > 0:
                size = _place(walk, order, size, link - 1)
                link = walk.next_in[link - 1]
            for particle in range(graph.particles[here], graph.particles[here + 1]):
                size = _place(walk, order, size, particle)
                end = graph.end[particle]
                if end >= 0 and walk.state[end] == _UNSEEN:
                    walk.state[end], walk.queue[tail] = _SEEN, end
                    tail += 1
            depth = max(depth - 1, 0)
            while head < tail and walk.state[walk.queue[head]] == _DONE:
                head += 1
        for particle in range(start, stop):  # any that no beam leads to
            size = _place(walk, order, size, particle)
    return size
