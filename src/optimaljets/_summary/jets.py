"""Jets without the rest of their result, as after a cut."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import awkward as ak

from .display import (
    COORDINATES,
    ROWS_SHOWN,
    Report,
    Table,
    counted,
    describe_settings,
    flattened,
    jet_table,
    present_jets,
)

JET_FIELDS = ("constituents", "width")
# A lone list can be one event's jets, or one jet from each of a million events.
_ROWS_OF_A_LONE_LIST = 30


class JetSummary(Report):
    """Jets of any shape, under a line of the options that they were found with."""

    def __init__(self, jets: Any, metadata: Mapping[str, Any]) -> None:
        self._options = metadata.get("options", {})
        self._kinematics = self._options.get("kinematics")
        self._jets = jets
        lists = flattened(jets, 2) if jets.ndim > 1 else jets[None]
        is_missing = ak.is_none(lists.width)
        self._n_missing = int(ak.sum(is_missing))
        self._lists = present_jets(lists[~is_missing])
        self._counts = ak.num(self._lists)

    def _lines(self) -> list[str]:
        lines = [describe_settings(self._options)] if self._options else []
        if self._jets.ndim > 1:
            lines.append(self._line_of_lists())
        lines.append(self._line_of_jets())
        if self._n_missing:
            lines.append(f"{self._n_missing:,} events are None, and not counted")
        return lines

    @property
    def _holder(self) -> str:
        """The word for one list of jets."""
        return "list" if self._jets.ndim > 2 else "event"

    def _line_of_lists(self) -> str:
        line = counted(len(self._lists), self._holder)
        if self._jets.ndim > 2:
            line += f" in {counted(len(self._jets), 'event')}"
        if len(self._lists) == 0:
            return line
        return (
            f"{line}, with {ak.mean(self._counts):.2f} jets on average; "
            f"{ak.sum(self._counts == 0):,} without any"
        )

    def _line_of_jets(self) -> str:
        line = counted(int(ak.sum(self._counts)), "jet")
        if not ak.any(self._counts):
            return line
        hardness = COORDINATES[self._kinematics][0]
        n_particles = ak.mean(ak.num(self._lists.constituents, axis=2))
        return (
            f"{line}, with {hardness} {ak.mean(getattr(self._lists, hardness)):.3f} "
            f"and {n_particles:.1f} particles on average"
        )

    def _tables(self) -> list[Table]:
        if not ak.any(self._counts):
            return []
        first = self._lists[int(ak.argmax(self._counts > 0))]
        if self._jets.ndim == 1:
            return [jet_table("Jets", first, self._kinematics, _ROWS_OF_A_LONE_LIST)]
        caption = f"First {self._holder} with jets, {counted(len(first), 'jet')}"
        return [jet_table(caption, first, self._kinematics, ROWS_SHOWN)]
