"""One event's recombination matrix."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ._common import axes, dense_z, one_event, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_THINNEST_COLUMN = 1.0  # points
_ROW_LABEL_HEIGHT = 14  # points


def z_matrix(result: Any, *, ax: Axes | None = None) -> Axes:
    """Draw one event's recombination matrix, with the soft share as a last row.

    In a crowded event the columns overlap, so that no particle is too thin to see.

    Parameters
    ----------
    result : record
        One event, such as ``result[0]``. Of its configurations, ``found[0, 2]``
        draws the third, and ``found[0]`` the first.
    ax : Axes, optional
    """
    record = one_event(result)
    z = dense_z(record)
    n_particles, n_jets = z.shape
    ax = axes(ax)
    width, height = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    if n_particles:
        shares = np.column_stack([z, 1 - z.sum(axis=1)]).T
        image = ax.imshow(
            shares, vmin=0, vmax=1, cmap="Blues", aspect="auto", interpolation="nearest"
        )
        ax.figure.colorbar(image, ax=ax, label="$z$")
        # Twice over, since the colour bar and the labels take some of the width.
        if width < 2 * _THINNEST_COLUMN * n_particles:
            cells = np.argsort(shares, axis=None)[-np.count_nonzero(shares) :]
            row, column = np.unravel_index(cells, shares.shape)  # the darkest on top
            colours = image.to_rgba(shares[row, column]).tolist()
            ax.vlines(column, row - 0.5, row + 0.5, colours, lw=_THINNEST_COLUMN)
            margin = 0.005 * n_particles  # or the frame hides the outermost particles
            ax.set(xlim=(-margin, n_particles + margin), ylim=(n_jets + 0.5, -0.5))
    stride = math.ceil((n_jets + 1) * _ROW_LABEL_HEIGHT / height)
    named = range(0, n_jets - stride + 1, stride)
    ax.set_yticks([*named, n_jets], [*(f"jet {j}" for j in named), "soft"])
    ax.set_xlabel("particle")
    if "share" in record.fields:  # it is one of several
        ax.set_title(title_of(record))
    return ax
