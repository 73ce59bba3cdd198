"""Sizes past which a call is refused before anything is allocated."""

from ._kernels.core.task import MAX_JETS

__all__ = [
    "MAX_EFFORT",
    "MAX_JETS",
    "MAX_LINE_LENGTH",
    "MAX_PARTICLES",
    "MAX_R",
    "MAX_RECORD_LENGTH",
    "MAX_TRIES",
    "MAX_WAYS",
    "MAX_Z_CELLS",
    "MIN_R",
    "MIN_TOLERANCE",
]

MAX_PARTICLES = 1_000_000  # per event; work space is about 200 bytes for each
MAX_RECORD_LENGTH = 2 * MAX_PARTICLES  # of a text file's event, decayed particles too
MAX_LINE_LENGTH = 2**24  # characters; HepMC can hold a whole run card in one line
MAX_Z_CELLS = 2**29  # of a dense z: 4 GiB
MAX_EFFORT = 10_000
MAX_TRIES = 100_000
MAX_WAYS = 100_000  # to merge pieces; each event tries them all
MIN_TOLERANCE = 1e-12
# Below this, the search's float32 directions would blur the edge of a jet.
MIN_R, MAX_R = 1e-4, 1e6
