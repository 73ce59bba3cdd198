"""One look for the manual's figures: each method's colour, and the sizes of text.

Optimal jets have warm colours, and FastJet's are cool or grey. Methods also differ in
their markers, so that no figure rests on colour alone.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt

FOLDER = Path(__file__).parents[1] / "docs" / "figures"
# In a column of 750 pixels, a figure of this width shows 11-point text 15 pixels high.
WIDTH = 7.5  # inches
DOTS_PER_INCH = 150
STYLE = {
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.labelsize": 11,
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "legend.fontsize": 10,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
    "patch.linewidth": 1.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


class Method(NamedTuple):
    """How a way of finding jets appears in every figure."""

    label: str
    colour: str
    marker: str


METHODS = {
    "configurations": Method("Configurations", "#CC3311", "o"),
    "beta=2": Method("Optimal jets, β = 2", "#EE9922", "s"),
    "beta=1": Method("Optimal jets, β = 1", "#882255", "D"),
    "min_pt": Method("Optimal jets, min_pt", "#D55E00", "P"),
    "min_gain": Method("Optimal jets, min_gain", "#663311", "X"),
    # The usual algorithm of each collider is grey.
    "Durham": Method("Durham", "#777777", "v"),
    "anti-kT": Method("anti-kT", "#777777", "^"),
    "best rival": Method("Best rival built from FastJet", "#0066AA", ">"),
    "kT": Method("kT subjets", "#33BBEE", "d"),
    "XCone": Method("XCone", "#117733", "*"),
    "N-subjettiness": Method("FastJet's N-subjettiness", "#009988", "x"),
}


def style(method: str) -> dict[str, str]:
    """Return a method's ``color`` and ``label``, for any of matplotlib's plots."""
    return {"color": METHODS[method].colour, "label": METHODS[method].label}


def marked(method: str) -> dict[str, str]:
    """Return the same with the method's ``marker``, for points and error bars."""
    return {**style(method), "marker": METHODS[method].marker}


def subplots(rows: int = 1, columns: int = 1, *, height: float, **options: Any) -> Any:
    """Return a figure as wide as the manual's column, and its axes.

    The height is in inches. This sets matplotlib's style for the rest of the program.
    """
    plt.rcParams.update(STYLE)
    size = (WIDTH, height)
    return plt.subplots(rows, columns, figsize=size, layout="constrained", **options)


def legend_above(figure: Any, axes: Any, columns: int) -> None:
    """Put the legend of these axes above the whole figure, where it hides nothing."""
    entries = axes.get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=columns)


def save(figure: Any, name: str, folder: Path = FOLDER) -> None:
    """Write a figure of the manual, and close it."""
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=DOTS_PER_INCH, facecolor="white")
    plt.close(figure)
