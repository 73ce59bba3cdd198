"""How a generator's record is known: its status and its particle code."""

from __future__ import annotations

import functools
import re
import warnings
from typing import Any

from awkward.contents import Content
from numpy.typing import NDArray

from .nesting import Lists
from .particles import column_reader

# Each name is as `plain` spells it, and the likeliest comes first.
SURE_STATUS = ("generatorstatus", "genstatus", "statushepmc", "isthep")
#: Tracks and taus have a plain status too.
STATUS = (*SURE_STATUS, "status", "statuscode")
SURE_CODE = ("pdgid", "pdg", "pdgcode", "idhep")
#: The last three can also be a serial number, or a detector's own code.
CODE = (*SURE_CODE, "pid", "id", "particleid")

_PYTHIA_SYSTEM = -11  # Les Houches has the only other negative statuses, down to -9


def plain(name: str) -> str:
    """Spell a name in lower case, without underscores or ROOT's leading f."""
    return re.sub(r"^f(?=[A-Z])|_", "", name).lower()


def is_pythia(status: NDArray[Any]) -> bool:
    """Whether these are Pythia's own codes, in which every positive one is final."""
    is_final_only = (
        status.min(initial=99) > 22 and ((status > 80) & (status < 100)).any()
    )
    return bool(is_final_only or (status <= _PYTHIA_SYSTEM).any())


@functools.lru_cache(maxsize=256)
def _status_field(fields: tuple[str, ...]) -> str | None:
    names = {plain(re.split("[.:/]", field)[-1]): field for field in fields}
    names = {plain(field.partition("_")[2]): field for field in fields} | names
    usable = STATUS if names.keys() & set(CODE) else SURE_STATUS
    return next((names[name] for name in usable if name in names), None)


def warn_of_whole_record(lists: Lists, stacklevel: int) -> None:
    """Warn if the largest event has final and decayed particles. Nothing is loaded."""
    field = _status_field(tuple(lists.content.fields))
    if field is None or not len(lists.counts):
        return
    column: Content = lists.content[field]
    if column.purelist_depth != 1 or not column.is_all_materialized:
        return
    event = int(lists.counts.argmax())
    start = lists.starts[event]
    try:
        status, _ = column_reader(column, field)(
            slice(start, start + lists.counts[event])
        )
    except TypeError:  # it holds no numbers
        return
    is_final, final = (
        (status > 0, "> 0") if is_pythia(status) else (status == 1, "== 1")
    )
    if is_final.any() and status[~is_final].any():
        warnings.warn(
            "particles looks like a generator's whole record. It also holds beams or "
            "decayed particles, so momentum counts twice. For the final state, pass "
            f"particles[particles[{field!r}] {final}], or use read_particles.",
            stacklevel=stacklevel + 1,
        )
