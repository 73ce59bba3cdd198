"""How a generator's record is known: its status and its particle code."""

from __future__ import annotations

import functools
import re
import warnings
from typing import Any

import awkward as ak
from numpy.typing import NDArray

from .nesting import Lists, split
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


def _status_of(particles: Any, lists: Lists) -> tuple[str, Lists] | None:
    """Return the status field and its lists, if it has them in memory."""
    if field := _status_field(tuple(lists.content.fields)):
        lists = lists._replace(content=lists.content[field])
    elif isinstance(particles, ak.Array) and particles.ndim == 1:  # a record of lists
        field = _status_field(tuple(particles.fields))
        if not field or not particles.layout[field].is_all_materialized:
            return None
        lists, _ = split(particles.layout[field], field)
    if not field or lists.content.purelist_depth != 1 or not len(lists.counts):
        return None
    return (field, lists) if lists.content.is_all_materialized else None


def warn_of_whole_record(particles: Any, lists: Lists, stacklevel: int) -> None:
    """Warn if the largest event has final and decayed particles. Nothing is loaded."""
    if (found := _status_of(particles, lists)) is None:
        return
    field, lists = found
    event = int(lists.counts.argmax())
    start = lists.starts[event]
    try:
        status, _ = column_reader(lists.content, field)(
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
            "decayed particles, so momentum counts twice. Pass only those with "
            f"{field} {final}, or use read_particles.",
            stacklevel=stacklevel + 1,
        )
