"""Sum the transverse momentum in each cell of a grid in η and φ."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, Kernel, inlined
from ..core.kinematics import norm
from ..core.momenta import (
    ENERGY,
    ETA,
    MASS,
    MISSING,
    POLAR,
    Batch,
    four_momentum,
    is_valid,
)

# Keys run from 0 to 4. So many guesses per unit are nearly always right.
_GUESSES = 512


class Ruler(NamedTuple):
    """Cells along η or φ, by a key that needs no logarithm or arctangent."""

    ends: Buffer  # the key at which each cell ends
    guesses: Buffer  # the first cell that each small range of keys touches


class Grid(NamedTuple):
    """Equal cells, from η = -eta_max and from φ = 0."""

    eta_max: float
    rows: Ruler
    columns: Ruler
    limits: tuple[float, float]  # the keys of ±eta_max


def _make_ruler(inner_edges: list[float]) -> Ruler:
    ends = np.array([*inner_edges, math.inf])
    keys = np.arange(4 * _GUESSES + 1) / _GUESSES
    return Ruler(ends, np.searchsorted(ends, keys, side="right").astype(np.int32))


def make_grid(eta_max: float, n_rows: int, n_columns: int) -> Grid:
    """Tabulate the edges."""
    etas = np.linspace(-eta_max, eta_max, n_rows + 1)
    phis = np.linspace(0, math.tau, n_columns + 1)[1:-1]
    low, *rows, high = (_eta_key(1.0, math.sinh(eta)) for eta in etas)
    columns = [_phi_key(math.cos(phi), math.sin(phi)) for phi in phis]
    return Grid(eta_max, _make_ruler(rows), _make_ruler(columns), (low, high))


@inlined
def _eta_key(pt: float, pz: float) -> float:
    return 2 + 2 * pz / (abs(pz) + pt)


@inlined
def _phi_key(x: float, y: float) -> float:
    return 2 - math.copysign(1 + x / (abs(x) + abs(y)), y + 0.0)  # -0 + 0 is +0


@inlined
def _cell(ruler: Ruler, key: float) -> int:
    cell = int(ruler.guesses[int(key * _GUESSES)])
    while ruler.ends[cell] <= key:
        cell += 1
    return cell


@inlined
def _is_plain_polar(batch: Batch, a: int) -> bool:
    """Whether a particle is stored as pt, η and φ, and is surely valid."""
    system = batch.system[a]
    fourth = batch.temporal[a]
    return bool(
        system & ~(ENERGY | MASS) == POLAR | ETA
        and 0 <= batch.radial[a] < 1e50
        and abs(batch.longitudinal[a]) + abs(batch.azimuthal[a]) < 100
        and (0 if system & ENERGY else -1e50) <= fourth < 1e50
    )


@Kernel
def fill_cells(batch: Batch, grid: Grid, cells: Buffer) -> bool:
    """Add each pt to cells[event, row, column]. False if any particle was invalid."""
    (_, n_rows, n_columns) = cells.shape
    all_valid = True
    rows_per_eta = n_rows / (2 * grid.eta_max)
    for event in range(len(batch.offsets) - 1):
        for a in range(batch.offsets[event], batch.offsets[event + 1]):
            if batch.system[a] & MISSING:
                continue
            if _is_plain_polar(batch, a):
                height = (batch.longitudinal[a] + grid.eta_max) * rows_per_eta
                if 0 <= height < n_rows:
                    turns = batch.azimuthal[a] * (1 / math.tau)
                    around = (turns - math.floor(turns)) * n_columns
                    column = min(int(around), n_columns - 1)
                    cells[event, int(height), column] += batch.radial[a]
                continue
            px, py, pz, energy = four_momentum(batch, a)
            if not is_valid(px, py, pz, energy):
                all_valid = False
                continue
            pt = norm(px, py)
            key = _eta_key(pt, pz)
            if grid.limits[0] < key < grid.limits[1]:  # so pt is not zero
                column = _cell(grid.columns, _phi_key(px, py))
                cells[event, _cell(grid.rows, key), column] += pt
    return all_valid
