"""What areas and ρ add to a call, and their speed beside native FastJet's."""

from __future__ import annotations

from typing import Any

import awkward as ak

import optimaljets as oj

from . import peers
from .cases import as_nanoaod, load, parser, print_table, race

ETA_MAX, CELL = 4.0, 0.55
PEER_EVENTS = 40  # FastJet's active areas take tens of milliseconds for each
CASES = (
    ("pp_dijet", {"R": 0.4, "min_pt": 20.0}),
    ("pp_ttbar", {"R": 0.4, "min_pt": 20.0}),
    ("pp_pileup", {"R": 0.4, "min_pt": 20.0}),
    ("pp_ttbar", {"R": 0.5, "n_jets": 6}),
    ("ee_ww", {"R": 1.0, "n_jets": 4}),
)


def row(sample: str, particles: Any, options: dict[str, Any], rounds: int) -> list[Any]:
    """Measure one case. There is no ρ for e⁺e⁻, and no peer for a fixed count."""
    is_pp = "pp" in sample
    kinematics: Any = "cylindrical" if is_pp else "spherical"

    stored = as_nanoaod(particles) if is_pp else particles

    def find(areas: bool = False) -> Any:
        return oj.find_jets(stored, kinematics=kinematics, areas=areas, **options)

    def find_all() -> Any:
        rho = oj.pileup_density(stored, eta_max=ETA_MAX, cell=CELL) if is_pp else 0
        return find(areas=True), rho

    find_all()  # compiles
    calls, few = [find, lambda: find(areas=True), find_all], particles[:PEER_EVENTS]
    if "min_pt" in options:
        areas = peers.prepare(
            "active_areas", few, options["R"], options["min_pt"], ETA_MAX
        )
        density = peers.prepare("density", few, ETA_MAX, CELL)
        calls.append(lambda: (areas(), density()))
    plain, with_areas, with_all, *peer = race(*calls, rounds=rounds)
    label = ", ".join(f"`{name}={value:g}`" for name, value in options.items())
    return [
        f"`{sample}`, {label}",
        f"{ak.mean(ak.num(find().jets)):.0f}",
        f"{with_areas / plain:.2f}×",
        f"{with_all / plain:.2f}×" if is_pp else "",
        f"{peer[0] / len(few) / (with_all / len(particles)):.0f}×" if peer else "",
    ]


def main() -> None:
    """Print the table."""
    command = parser(__doc__)
    command.add_argument("--events", type=int, help="use only so many of each sample")
    command.add_argument("--rounds", type=int, default=7)
    arguments = command.parse_args()
    print_table(
        ["Case", "Jets", "Time with areas", "With areas and ρ", "Speed over FastJet"],
        (
            row(
                sample,
                load(arguments.folder, sample)[: arguments.events],
                options,
                arguments.rounds,
            )
            for sample, options in CASES
        ),
    )


if __name__ == "__main__":
    main()
