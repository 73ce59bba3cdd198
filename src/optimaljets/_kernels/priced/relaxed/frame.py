"""See a cylindrical event from its hardest site.

A long rounding can amplify float32's errors until they choose between layouts that are
almost level. In this frame, a rotation or a boost leaves those errors as they are.
"""

from __future__ import annotations

import math

from ...compiler.jit import inlined
from ...core.event import Event
from ...core.kinematics import copy_point

_MOST_ETA = 20.0  # beyond it, a boost could take a site out of float32's range


@inlined
def copy_centred(event: Event, centred: Event, cylindrical: bool) -> None:
    """Copy the sites; if cylindrical, so that the hardest has η = φ = 0."""
    n_sites, hardest, widest = event.totals.n_sites, 0, 0.0
    centred.totals.n_sites = n_sites
    for s in range(n_sites):
        copy_point(event.sites[s], centred.sites[s])
        hardest = s if event.sites[s].weight > event.sites[hardest].weight else hardest
        widest = max(widest, abs(event.sites[s].eta))
    origin = event.sites[hardest]
    # Twins that merged lie a little inside the cylinder, so their numbers will not do.
    size, boost = math.sqrt(origin.x**2 + origin.y**2), math.exp(origin.eta)
    cos, sin = origin.x / size, origin.y / size
    for s in range(n_sites if cylindrical and widest < _MOST_ETA else 0):
        site, x, y = centred.sites[s], event.sites[s].x, event.sites[s].y
        site.x, site.y = x * cos + y * sin, y * cos - x * sin
        site.u, site.v = site.u / boost, site.v * boost
        site.eta -= origin.eta
