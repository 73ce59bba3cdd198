"""Jets that are sums of whole pieces. Nothing here visits a particle."""

from __future__ import annotations

from ..compiler.jit import inlined, subroutine
from ..compiler.structs import Array
from ..core.kinematics import aim, copy_jet, distance
from ..core.record import Tally
from .ways import Ways


@inlined
def copy_tally(source: Tally, target: Tally) -> None:
    """Copy a measured jet."""
    copy_jet(source, target)
    target.px, target.py, target.pz = source.px, source.py, source.pz
    target.E = source.E
    target.fuzziness = source.fuzziness
    target.size = source.size
    target.place = source.place


@inlined
def absorb(jet: Tally, piece: Tally) -> None:
    """Add a piece to a jet's sums (eqs. 2.6, 2.9)."""
    jet.weight += piece.weight
    jet.sum_u += piece.sum_u
    jet.sum_v += piece.sum_v
    jet.sum_x += piece.sum_x
    jet.sum_y += piece.sum_y
    jet.sum_eta += piece.sum_eta
    jet.px += piece.px
    jet.py += piece.py
    jet.pz += piece.pz
    jet.E += piece.E
    jet.size += piece.size


@inlined
def _fuzziness_about(piece: Tally, axis: Tally) -> float:
    """Return a piece's term of Y (eq. 2.10) if it had another jet's axis.

    The distance is a quadratic form, so it can be expanded around the piece's own
    axis. Unlike Y from the merged sums, this keeps its digits in very narrow jets.
    """
    lean_u = piece.sum_u - piece.weight * piece.u
    lean_v = piece.sum_v - piece.weight * piece.v
    lean_x = piece.sum_x - piece.weight * piece.x
    lean_y = piece.sum_y - piece.weight * piece.y
    across = lean_x * (piece.x - axis.x) + lean_y * (piece.y - axis.y)
    along = lean_u * (piece.v - axis.v) + lean_v * (piece.u - axis.u)
    shift = piece.weight * distance(piece, axis)
    return float(piece.fuzziness + shift + 2 * across - along)


@subroutine
def merge(
    pieces: Array[Tally], ways: Ways, change: int, jet: Tally, cylindrical: bool
) -> None:
    """Make ``jet`` the measured sum of a change's pieces."""
    members = ways.members
    size = ways.sizes[change]
    copy_tally(pieces[members[change, 0]], jet)
    for place in range(1, size):
        absorb(jet, pieces[members[change, place]])
    aim(jet, cylindrical)
    total = 0.0
    for place in range(size):
        total += _fuzziness_about(pieces[members[change, place]], jet)
    jet.fuzziness = max(total, 0.0)
