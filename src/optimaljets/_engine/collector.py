"""From the kernels' output, batch by batch, to the columns of the whole result."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from .._arrays.fields import Columns, fields_of
from .._kernels.core.record import JetRow, Output, Record

#: Beside the fields' columns: how many records each event gave.
RECORDS_PER_EVENT = "records_per_event"
# Long columns get room for this many numbers. It costs nothing until it is used, and
# on Linux it comes in huge pages, which are much quicker to fill.
_AMPLE = 2**22
_SPARE = 1.1  # on the predicted size of the batches to come
_MOST_GROWTH = 8  # a busy first batch must not reserve memory without bound
_RECORD_PATHS = {name: name.replace("__", ".") for name, *_ in Record.layout}
_JET_PATHS = {name: f"jets.{name}".replace("__", ".") for name, *_ in JetRow.layout}


def written_columns(output: Output) -> Columns:
    """Return views of what a kernel wrote, by the paths of the result's fields."""
    used = output.used
    records, jets = output.records[: used["records"]], output.jets[: used["jets"]]
    return {
        **{path: records[name] for name, path in _RECORD_PATHS.items()},
        **{path: jets[name] for name, path in _JET_PATHS.items()},
        "jets.constituents.index": output.index[: used["constituents"]],
        "jets.constituents.z": output.z[: used["constituents"]],
        RECORDS_PER_EVENT: output.records_per_event,
    }


def _room(size: int, share_done: float) -> int:
    """Return the length to reserve for a column that has reached this size."""
    room = int(size * (1 + _SPARE * (1 / share_done - 1)))
    # Steps are counted back from the prediction, so that the last copies only a little.
    while room > _MOST_GROWTH * size + _AMPLE:
        room //= _MOST_GROWTH
    return max(room, _AMPLE) if room > _AMPLE // 16 else room


class Collector:
    """Joins the columns of consecutive batches, without holding two copies of them."""

    def __init__(self, features: Collection[str]) -> None:
        dtypes = {field.path: field.dtype for field in fields_of(features)}
        dtypes[RECORDS_PER_EVENT] = np.int64
        self._columns: Columns = {n: np.empty(0, kind) for n, kind in dtypes.items()}
        self._sizes = dict.fromkeys(dtypes, 0)

    def append(self, batch: Columns, share_done: float) -> None:
        """Add a batch. The share of the work done so far predicts the final size."""
        if share_done == 1 and not any(self._sizes.values()):  # the only batch
            self._columns = {name: batch[name].copy() for name in self._columns}
            self._sizes = {name: len(batch[name]) for name in self._columns}
            return
        for name, column in self._columns.items():
            part, start = batch[name], self._sizes[name]
            stop = self._sizes[name] = start + len(part)
            if stop > len(column):
                grown = np.empty(_room(stop, share_done), column.dtype)
                grown[:start] = column[:start]
                column = self._columns[name] = grown
            column[start:stop] = part

    def finish(self) -> Columns:
        """Release the spare room, and return the columns."""
        for name, column in self._columns.items():
            if len(column) != self._sizes[name]:
                column.resize(self._sizes[name], refcheck=False)
        return self._columns
