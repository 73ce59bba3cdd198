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
def _link_incoming(graph: Graph, walk: Walk) -> None:
    """List the particles that enter each vertex, in the file's order."""
    for particle in range(len(graph.end) - 1, -1, -1):
        end = graph.end[particle]
        if end >= 0:
            walk.next_in[particle] = walk.first_in[end]
            walk.first_in[end] = particle + 1


@inlined
def _enqueue(walk: Walk, tail: int, vertex: int) -> int:
    """Put a vertex at the end of the queue, and return the new end."""
    walk.state[vertex] = _SEEN
    walk.queue[tail] = vertex
    return tail + 1


@inlined
def _enqueue_collisions(graph: Graph, walk: Walk, start: int, stop: int) -> int:
    """Start the queue from the beams among these particles, and return its end."""
    tail = 0
    for particle in range(start, stop):
        origin = graph.origin[particle]
        end = graph.end[particle]
        if end >= 0 and (end == origin or walk.first_in[origin] == 0):
            tail = _enqueue(walk, tail, end)
    return tail


@inlined
def _stack_parents(graph: Graph, walk: Walk, depth: int, vertex: int) -> int:
    """Stack the unseen vertices that lead to this one, and return the new depth."""
    link = walk.first_in[vertex]
    while link > 0:
        parent = graph.origin[link - 1]
        if walk.state[parent] == _UNSEEN:
            walk.state[parent] = _SEEN
            walk.stack[depth] = parent
            depth += 1
        link = walk.next_in[link - 1]
    return depth


@inlined
def _place(walk: Walk, order: Buffer, size: int, particle: int) -> int:
    """Append a particle to the order, unless it is there. Return the new size."""
    if walk.is_placed[particle]:
        return size
    walk.is_placed[particle] = 1
    order[size] = particle
    return size + 1


@inlined
def _place_incoming(walk: Walk, order: Buffer, size: int, vertex: int) -> int:
    link = walk.first_in[vertex]
    while link > 0:
        size = _place(walk, order, size, link - 1)
        link = walk.next_in[link - 1]
    return size


@inlined
def _visit_vertices(
    graph: Graph, walk: Walk, order: Buffer, size: int, tail: int
) -> int:
    """Place all that the queue leads to, and return the order's new size."""
    head = 0
    depth = 0
    while depth > 0 or head < tail:
        here = walk.stack[depth - 1] if depth > 0 else walk.queue[head]
        with_parents = _stack_parents(graph, walk, depth, here)
        if with_parents > depth:
            depth = with_parents
            continue
        walk.state[here] = _DONE
        size = _place_incoming(walk, order, size, here)
        for particle in range(graph.particles[here], graph.particles[here + 1]):
            size = _place(walk, order, size, particle)
            end = graph.end[particle]
            if end >= 0 and walk.state[end] == _UNSEEN:
                tail = _enqueue(walk, tail, end)
        depth = max(depth - 1, 0)
        while head < tail and walk.state[walk.queue[head]] == _DONE:
            head += 1
    return size


@Kernel
def ancestors_first(graph: Graph, walk: Walk, order: Buffer) -> int:
    """Go breadth first from the beams, but take each vertex after its ancestors."""
    _link_incoming(graph, walk)
    size = 0
    for event in range(len(graph.vertices) - 1):
        start = graph.particles[graph.vertices[event]]
        stop = graph.particles[graph.vertices[event + 1]]
        tail = _enqueue_collisions(graph, walk, start, stop)
        size = _visit_vertices(graph, walk, order, size, tail)
        for particle in range(start, stop):  # any that no beam leads to
            size = _place(walk, order, size, particle)
    return size
