"""Whole results: totals over their events, and the jets of the first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import awkward as ak

from .._arrays.alternatives import lists_alternatives
from .display import (
    ROWS_SHOWN,
    Report,
    Table,
    cells,
    counted,
    describe_settings,
    flattened,
    jet_table,
    present_jets,
)

_TOTALS = ("n_particles", "n_skipped", "omega", "soft_energy")
RESULT_FIELDS = ("jets", "scale", "converged", "satisfied", *_TOTALS)
# For each function that gives shares: its table's caption, and its first record.
_WITH_SHARES = {
    "configurations": ("Configurations", "first configuration"),
    "local_minima": ("Minima", "lowest minimum"),
}


class Summary(Report):
    """Totals over chunks of results, and the jets of the first event."""

    _max_jets_name = "--max-jets"

    def __init__(self, kinematics: str | None) -> None:
        self._kinematics = kinematics
        self._sums: Counter[str] = Counter()
        self._largest_gap: float | None = None
        self._first: Any = None

    @property
    def n_events(self) -> int:
        """How many events have been added, not counting those that are None."""
        return self._sums["events"]

    def add(self, result: Any) -> None:
        """Count a chunk."""
        missing = ak.is_none(result.omega)
        self._sums.update(missing=ak.sum(missing))
        result = result[~missing]
        if len(result) == 0:
            return
        jets = present_jets(result.jets)
        if self._first is None:
            self._first = ak.to_packed(jets[:1])[0]
        self._sums.update(
            events=len(result),
            jets=ak.sum(ak.num(jets)),
            unconverged=ak.sum(~result.converged),
            unsatisfied=ak.sum(~result.satisfied),
            **{name: ak.sum(result[name]) for name in _TOTALS},
        )
        if "area" in jets.fields:
            self._sums.update(area=ak.sum(jets.area))
        if "gap" in result.fields:
            self._sums.update(uncertified=ak.sum(~result.certified))
            self._largest_gap = max(self._largest_gap or 0.0, ak.max(result.gap))

    def _lines(self) -> list[str]:
        sums = self._sums
        notes = {
            "unsatisfied": f"events stopped at {self._max_jets_name}",
            "unconverged": "events did not converge",
            "n_skipped": "invalid particles were skipped",
            "missing": "events are None, and not counted",
        }
        return [
            *(self._averages() if self.n_events else ["0 events"]),
            *(f"{sums[key]:,} {note}" for key, note in notes.items() if sums[key]),
        ]

    def _averages(self) -> list[str]:
        sums, n_events = self._sums, self.n_events
        lines = [
            (
                f"{n_events:,} events, with {sums['n_particles'] / n_events:.1f} "
                f"particles and {sums['jets'] / n_events:.2f} jets on average"
            ),
            (
                f"mean Omega {sums['omega'] / n_events:.4f}, "
                f"of which soft energy {sums['soft_energy'] / n_events:.4f}"
            ),
        ]
        if sums["area"]:
            lines.append(f"mean jet area {sums['area'] / sums['jets']:.3f}")
        if self._largest_gap is not None:
            lines.append(
                f"{n_events - sums['uncertified']:,} events certified; "
                f"the largest gap is {self._largest_gap:.1e}"
            )
        if sums["uncertified"]:
            lines.append(f"{sums['uncertified']:,} events were not certified")
        return lines

    def _tables(self) -> list[Table]:
        if self._first is None:
            return []
        caption = f"First event, {len(self._first)} jets"
        return [jet_table(caption, self._first, self._kinematics, ROWS_SHOWN)]


class ResultSummary(Summary):
    """A whole result, of any shape, under a line of its options."""

    _max_jets_name = "max_jets"

    def __init__(self, result: Any, metadata: Mapping[str, Any]) -> None:
        options, function = metadata.get("options", {}), metadata.get("function")
        super().__init__(options.get("kinematics"))
        self._heading = [describe_settings(options)] if options else []
        self._remarks: list[str] = []
        self._alternatives: list[Table] = []
        if function in ("scan", *_WITH_SHARES) and lists_alternatives(result):
            result = self._choose(result if result.ndim > 1 else result[None], function)
        if result.ndim > 1 and len(result):
            self._remarks.append(
                f"nested in {len(result):,} outer events; each record counts as one"
            )
        self.add(flattened(result, 1))
        if "share" in result.fields and self.n_events:
            mean = "mean " * (self.n_events > 1)
            self._remarks.append(f"{mean}share {ak.mean(result.share):.3f}")

    def _choose(self, result: Any, function: str) -> Any:
        """Tabulate each event's records, and return one of them to stand for it."""
        lists = flattened(result, 2)
        lists = lists[~ak.is_none(lists.omega)]
        lists = lists[ak.num(lists) > 0]  # a cut on the records can leave none
        if function == "scan":
            self._alternatives.append(_scan_table(lists))
            self._remarks.append("these figures are for the last step of the scan")
            chosen = slice(-1, None)
        else:
            caption, first = _WITH_SHARES[function]
            self._alternatives.append(_share_table(caption, lists))
            self._remarks.append(
                f"these figures are for the {first}, "
                f"of {ak.mean(ak.num(lists)):.1f} per event"
            )
            chosen = slice(1)
        axis = result.ndim - 1
        return ak.firsts(result[(*[slice(None)] * axis, chosen)], axis=axis)

    def _lines(self) -> list[str]:
        return [*self._heading, *super()._lines(), *self._remarks]

    def _averages(self) -> list[str]:
        if self.n_events > 1:
            return super()._averages()
        sums, soft = self._sums, self._sums["soft_energy"]
        lines = [
            f"1 event, with {sums['n_particles']:,} particles",
            f"Omega {sums['omega']:.4f}, of which soft energy {soft:.4f}",
        ]
        if self._largest_gap is not None:
            verdict = "not certified" if sums["uncertified"] else "certified"
            lines.append(f"{verdict}, with a gap of {self._largest_gap:.1e}")
        return lines

    def _tables(self) -> list[Table]:
        if self.n_events != 1:
            return [*self._alternatives, *super()._tables()]
        n_jets = len(self._first)
        jets = jet_table(counted(n_jets, "jet"), self._first, self._kinematics, n_jets)
        return [*self._alternatives, jets]


def _scan_table(steps: Any) -> Table:
    def means(values: Any, style: str) -> list[str]:
        return cells(ak.mean(values, axis=0), style)

    columns = {
        "jets": means(ak.num(steps.jets, axis=2), ".4g"),
        "Omega": means(steps.omega, ".4f"),
        "soft": means(steps.soft_energy, ".4f"),
    }
    if "gap" in steps.fields:
        columns["max gap"] = cells(ak.max(steps.gap, axis=0), ".1e")
        columns["unproved"] = cells(ak.sum(~steps.certified, axis=0), ",")
    return Table("Scan, on average" if len(steps) > 1 else "Scan", columns)


def _share_table(caption: str, lists: Any) -> Table:
    """Tabulate the first event's records: all of them, if it is the only event."""
    records = lists[0]
    shown = records if len(lists) == 1 else records[:ROWS_SHOWN]
    columns = {"Omega": cells(shown.omega, ".4f"), "share": cells(shown.share, ".3f")}
    caption += " of the first event" * (len(lists) > 1)
    return Table(caption, columns, is_cut=len(shown) < len(records))
