"""``omega_cut`` and ``scan`` beside native Durham, and how often they are right."""

from __future__ import annotations

from functools import partial
from typing import Any

import awkward as ak
import numpy as np

import optimaljets as oj

from .cases import HIT, Case, load, parser, print_table, race
from .proof import certify, proved_bound

CUTS, SCAN_JETS = (0.05, 0.01), 6


def timed(case: Case, particles: Any, call: Any) -> list[str]:
    """Return a call's µs per event, and its speed over Durham's whole sequence."""
    ours, native = race(call, case.native(particles), rounds=7)
    return [f"{1e6 * ours / len(particles):.0f}", f"{native / ours:.2f}×"]


def cut_row(sample: str, particles: Any, cut: float) -> list[Any]:
    """Measure one cut. Right is the proved count, with an Ω within 0.1%."""
    case, options = Case(sample, 1.0, 4), {"omega_cut": cut, "max_jets": 60}
    find = partial(case.find, particles, **options)
    found, proved = find(), certify(case, particles, tolerance=1e-4, **options)
    is_right = ak.num(found.jets) == ak.num(proved.jets)
    is_right = is_right & (found.omega <= HIT * proved.omega * (1 - proved.gap))
    jets, right = ak.mean(ak.num(found.jets)), ak.mean(is_right)
    name = f"`omega_cut={cut:g}`, R = 1"
    return [
        f"`{sample}`",
        name,
        f"{jets:.1f}",
        f"{right:.1%}",
        *timed(case, particles, find),
    ]


def scan_row(sample: str, particles: Any) -> list[Any]:
    """Measure a scan. Right is the share of its steps that are hits."""
    cases = [Case(sample, 2.0, n + 1) for n in range(SCAN_JETS)]
    scan = partial(oj.scan, particles, kinematics="spherical", R=2, max_jets=SCAN_JETS)
    bounds = np.stack([proved_bound(case, particles) for case in cases], axis=1)
    right = np.mean(ak.to_numpy(scan().omega) <= HIT * bounds)
    cells = [f"1 to {SCAN_JETS}", f"{right:.1%}", *timed(cases[-1], particles, scan)]
    return [f"`{sample}`", "`scan`, R = 2", *cells]


if __name__ == "__main__":
    folder = parser(__doc__).parse_args().folder
    samples = {name: load(folder, name) for name in ("ee_z", "ee_ww")}
    rows = [cut_row(*sample, cut) for cut in CUTS for sample in samples.items()]
    rows.append(scan_row("ee_ww", samples["ee_ww"]))
    print_table(["Sample", "Rule", "Jets", "Right", "µs", "Speed over native"], rows)
