"""See a cylindrical event from its hardest site.

A long rounding can amplify float32's errors until they choose between layouts that are
almost level. In this frame, a rotation or a boost leaves those errors as they are.
"""

from __future__ import annotations

import math

from ...compiler.jit import inlined
from ...core.event import Event, Site
from ...core.kinematics import copy_point

_MOST_ETA = 20.0  # beyond it, a boost could take a site out of float32's range


@inlined
def _move_to_origin(event: Event, origin: Site) -> None:
    """Rotate and boost the sites, so that the direction of ``origin`` is η = φ = 0."""
    # Twins that merged lie a little inside the cylinder, so their numbers will not do.
    size = math.sqrt(origin.x**2 + origin.y**2)
    cos, sin = origin.x / size, origin.y / size
    boost = math.exp(origin.eta)
    for s in range(event.totals.n_sites):
        site = event.sites[s]
        x, y = site.x, site.y
        site.x, site.y = x * cos + y * sin, y * cos - x * sin
        site.u, site.v = site.u / boost, site.v * boost
        site.eta -= origin.eta


@inlined
def copy_centred(event: Event, centred: Event, cylindrical: bool) -> None:
    """Copy the sites; if cylindrical, so that the hardest has η = φ = 0."""
    centred.totals.n_sites = event.totals.n_sites
    hardest = 0
    largest_eta = 0.0
    for s in range(event.totals.n_sites):
        site = event.sites[s]
        copy_point(site, centred.sites[s])
        if site.weight > event.sites[hardest].weight:
            hardest = s
        largest_eta = max(largest_eta, abs(site.eta))
    if cylindrical and largest_eta < _MOST_ETA:
        _move_to_origin(centred, event.sites[hardest])
