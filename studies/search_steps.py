"""Draw the steps of both searches on one event, for the page on how they work."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

import optimaljets as oj
from optimaljets._arrays.particles import Events
from optimaljets._engine.rules import Rule
from optimaljets._kernels.compiler.jit import Kernel
from optimaljets._kernels.core.event import load_event
from optimaljets._kernels.core.kinematics import Direction, distance
from optimaljets._kernels.search import candidates, columns, fixed_count, groups, moves
from optimaljets._kernels.search.lloyd import PLAIN
from optimaljets._kernels.search.pool import empty_pool, lloyd
from optimaljets._options import Options
from studies import figures

EVENT, R, N_JETS, MIN_PT = 0, 0.5, 6, 20
OPTIONS: dict[str, Any] = {"kinematics": "cylindrical", "R": R}


@Kernel
def first_descent(batch: Any, task: Any, work: Any) -> None:
    """Run the search up to the end of its first round."""
    load_event(work.event, batch, 0, task)
    search, n_sites = work.search, work.event.totals.n_sites
    columns.fill_columns(work.columns, work.event)
    groups.forget_groups(search.groups)
    groups.farthest_first(search.groups, work.columns, n_sites, task.n_jets, 1.0, task)
    candidates.place_candidates(search, True)
    empty_pool(search)
    search.state.unit, search.state.draws = np.inf, 0
    moves.seed_axes(search, task.n_jets)
    lloyd(search, task.n_jets, PLAIN, task)


def places(points: Any, count: int) -> tuple[Any, Any]:
    """Return η and φ of the first directions in a kernel's columns."""
    u, v, x, y = (points[name][:count] for name in "uvxy")
    return np.log(u / v) / 2, np.arctan2(y, x)


def directions(eta: Any, phi: Any) -> Direction:
    """Return the kernels' form of these directions."""
    return Direction(np.exp(eta), np.exp(-eta), np.cos(phi), np.sin(phi))


def three_panels() -> tuple[Any, list[Any]]:
    """Return a figure with two panels above, and one below for the result."""
    figure, grid = figures.subplots(2, 2, height=7)
    for ax in grid[1]:
        ax.remove()
    return figure, [*grid[0], figure.add_subplot(grid[0, 0].get_gridspec()[1, :])]


def show(ax: Any, event: Any, result: Any, title: str) -> None:
    """Draw jets as the event display does, without its legend."""
    oj.plot.event_display(event, result, ax=ax)
    ax.get_legend().remove()
    ax.set_title(f"{title}: $\\Omega$ = {result.omega:.3f}")


def draw_fixed_count(event: Any) -> None:
    """Draw the groups, a first descent, and the result."""
    task = Rule(Options(n_jets=N_JETS, **OPTIONS), "n_jets").new_task()
    work = fixed_count.allocate_workspace(len(event), N_JETS, seed=0)
    first_descent(Events.of(event).batch(slice(0, 1)), task, work)
    search = work.search
    figure, axes = three_panels()

    count = search.groups["count"]
    sizes = 2500 * search.groups["weight"][:count] + 8
    axes[0].scatter(event.eta, event.phi, 2, color="0.7", lw=0)
    axes[0].scatter(
        *places(search.groups, count), sizes, "none", edgecolors="k", lw=0.8
    )
    axes[0].set_title(f"{len(event)} particles in {count} groups")

    order = search.state["cost"][: search.state["n_minima"]].argsort()
    eta, phi = places(search.pool[order[len(order) // 2]], N_JETS)
    mine = directions(*(ak.to_numpy(a)[:, None] for a in (event.eta, event.phi)))
    gaps = distance(mine, directions(eta, phi))
    z = (gaps == gaps.min(axis=1, keepdims=True)) & (gaps < R**2)
    show(
        axes[1],
        event,
        oj.evaluate(event, z * 1.0, **OPTIONS),
        "A typical first descent",
    )
    best = oj.find_jets(event, n_jets=N_JETS, **OPTIONS)
    show(axes[2], event, best, "After swaps and polishing")
    for ax in axes:
        ax.set(xlim=(-4, 4), ylim=(-np.pi, np.pi), aspect="equal")
        ax.set(xlabel=r"$\eta$", ylabel=r"$\phi$")
    figures.save(figure, "search_fixed")


def draw_one_at_a_time(event: Any) -> None:
    """Draw the gain of every axis, before the first jet and after some."""
    eta, phi = np.meshgrid(np.linspace(-4, 4, 200), np.linspace(-np.pi, np.pi, 160))
    figure, axes = three_panels()
    left = event
    for step in range(4):
        jet = oj.find_jets(left, n_jets=1, effort=2, **OPTIONS)
        if step in (0, 3):
            ax, mine = (
                axes[min(step, 1)],
                directions(*map(ak.to_numpy, (left.eta, left.phi))),
            )
            gaps = distance(directions(eta[..., None], phi[..., None]), mine)
            gain = np.maximum(1 - gaps / R**2, 0) @ ak.to_numpy(left.Et)
            image = ax.pcolormesh(eta, phi, gain, cmap="Blues")
            figure.colorbar(
                image, ax=ax, label="gain [GeV]", location="bottom", shrink=0.8
            )
            ax.plot(jet.jets.eta, jet.jets.phi, "r+", markersize=10)
            ax.set_title(f"The highest peak gives jet {step + 1}")
        left = left[ak.sum(oj.z_matrix(jet), axis=-1) == 0]
    result = oj.find_jets(event, min_pt=MIN_PT, **OPTIONS)
    show(axes[2], event, result, f"All jets above {MIN_PT} GeV")
    for ax in axes:
        ax.set(xlim=(-4, 4), xlabel=r"$\eta$", ylabel=r"$\phi$", aspect="equal")
    figures.save(figure, "search_inclusive")


if __name__ == "__main__":
    particles = ak.values_astype(oj.datasets.load("pp_ttbar")[EVENT], float)
    draw_fixed_count(particles)
    draw_one_at_a_time(particles)
