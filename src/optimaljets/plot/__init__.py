"""Pictures of results. Needs the extra ``plot``.

Each function draws on the ``Axes`` that it is given, or on a new one, and returns it.
"""

from .. import _extras
from ._display import event_display
from ._matrix import z_matrix
from ._scan import omega_scan

__all__ = ["event_display", "omega_scan", "z_matrix"]

_extras.require("matplotlib", "plot")
