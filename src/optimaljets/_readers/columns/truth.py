"""Recognise a generator's record among columns, and its final state."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ..._arrays import generators
from ..._arrays.coordinates import split_name
from ..._kernels.core.momenta import ENERGY
from ..audit import Audit
from ..request import Request
from ..selection import Selector
from ..source import Source
from .collections import Collection
from .links import links_of
from .table import Table, first_values

ATLAS = re.compile(r"Aux(Dyn)?[.:]")

# These have codes too, but nothing invisible; so the codes need not be read.
_RECONSTRUCTED = re.compile(
    r"(?!.*(?i:gen|truth|mc|lhe))(.*PF|EFlow|.*Reco|Electron|Muon|.*Track)"
)
_OF_A_PRUNED_RECORD = ("genpartidxmother", "statusflags", "parentidx")
_FIRST_OF_PYTHIA = 11  # among its statuses
_COMMON_CODES = (*range(1, 7), *range(11, 17), *range(21, 26), 111, 130, 211, 321, 2212)


def code_column(table: Table, collection: Collection) -> str | None:
    """Return the column of PDG codes, if there is one."""
    column = collection.member(*generators.CODE)
    if column is None or collection.member(*generators.SURE_CODE, *generators.STATUS):
        return column
    # Serial numbers and Geant 3's codes have 7 to 10, and PDG's do not.
    codes = abs(first_values(table, column))
    is_pdg = (
        np.isin(codes, _COMMON_CODES).any() and not np.isin(codes, range(7, 11)).any()
    )
    return column if is_pdg or not codes.any() else None


def is_pruned(collection: Collection, *, is_selected: bool = True) -> bool:
    """Whether a record is of a kind from which most particles have been removed."""
    # Of ATLAS's truth collections, only TruthParticles can be the whole record.
    is_atlas = ATLAS.search(collection.coordinates.fields[0])
    is_extract = is_atlas and not collection.name.endswith("TruthParticles")
    return bool(
        collection.member(*_OF_A_PRUNED_RECORD)
        or collection.name.endswith("GenPart")
        or (is_extract and is_selected)
    )


def _final_statuses(
    table: Table, collection: Collection, status: str, *, is_sure: bool
) -> tuple[int, ...] | None:
    """Return a ``Selector``'s ``final``, as far as the first particles tell."""
    seen = first_values(table, status)
    # Once cut to its final state, Pythia's record may be known only by its fields.
    are_high = len(seen) and seen.min() >= _FIRST_OF_PYTHIA
    if generators.is_pythia(seen) or (are_high and collection.member("acol")):
        return ()
    return (1,) if is_sure or not len(seen) or (seen == 1).any() else None


def _energy_field(collection: Collection) -> str | None:
    """Return the name by which to ignore the stored energy, if there is one."""
    coordinates = collection.coordinates
    if coordinates.is_tower or not coordinates.system & ENERGY:
        return None
    return split_name(coordinates.fields[3])[2]


def _audit(collection: Collection, selector: Selector) -> Audit | None:
    """Return the check of a record. A subset makes no claim to be a whole one."""
    if collection.subset is not None:
        return None
    return Audit(selector.request, selector.label, selector.final)


def selector_of(
    table: Table, collection: Collection, request: Request, source: Source
) -> Selector:
    """Decide which particles are final and visible, and tell the source of doubts."""
    selector = Selector(request, str(collection), source.account)
    selector.energy_field = _energy_field(collection)
    is_truth = not _RECONSTRUCTED.match(collection.name)
    has_codes = collection.member(*generators.CODE) is not None
    status = collection.member(*generators.STATUS)
    is_sure = collection.member(*generators.SURE_STATUS) is not None
    if status is None or not (is_sure or has_codes or request.status):
        source.warnings += request.idle("status", reason=f"{collection} has no status")
        ignored = {generators.plain(split_name(name)[2]) for name in request.ignore}
        if is_truth and ignored.isdisjoint(generators.STATUS):  # or all is asked for
            selector.is_truth = code_column(table, collection) is not None
        if selector.is_truth:
            selector.audit = _audit(collection, selector)
        return selector

    selector.final = request.status or _final_statuses(
        table, collection, status, is_sure=is_sure
    )
    is_selected = selector.final is not None
    selector.is_truth = has_codes and (is_selected or is_truth)
    source.final_state |= is_selected
    if is_pruned(collection, is_selected=is_selected):
        selector.is_truth &= is_selected
        source.warnings.append(
            f"{collection} is a pruned generator record. Most of the final state is "
            "missing from it, so these are not the event's generator-level jets"
        )
    elif not is_selected and is_truth:
        source.warnings.append(
            f"{collection} has no particles of status 1, so every status is read. If "
            f"some have decayed, choose the final ones with {request.spell('status')}"
        )
    elif is_selected:
        selector.audit = _audit(collection, selector)
    if is_sure and not has_codes and not request.keep_neutrinos:
        source.warnings.append(
            f"{collection} has no particle codes, so any neutrinos are kept"
        )
    return selector


def record_for_ghosts(
    table: Table, chosen: Collection, found: Mapping[str, Collection], option: str
) -> Collection:
    """Return the generator's record: the particles themselves, or else the tree's."""
    records = [
        collection
        for collection in found.values()
        if collection.tree == chosen.tree
        and collection.member(*generators.CODE)
        and (collection.member(*generators.STATUS) or links_of(table, collection))
    ]
    records = [record for record in records if links_of(table, record)] or records
    records = [record for record in records if record == chosen] or records
    if len(records) != 1:
        names = ", ".join(record.label for record in records) or "none"
        raise ValueError(
            f"{option} needs one generator's record, with particle codes and a status, "
            f"and the file has {names}; name a collection of ghosts instead"
        )
    return records[0]
