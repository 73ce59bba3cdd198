"""A result in a few lines and tables, as text or HTML. The command prints it too."""

from __future__ import annotations

import html
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import awkward as ak

from ._arrays import lazy
from ._engine.rules import RULES

_ROWS_SHOWN = 8
_TOTALS = ("n_particles", "n_skipped", "omega", "soft_energy")
_NEEDED = ("jets", "scale", "converged", "satisfied", *_TOTALS)
_COORDINATES = {
    "cylindrical": ("pt", "eta", "phi", "mass"),
    "spherical": ("E", "theta", "phi", "mass"),
    None: ("E", "pt", "eta", "phi", "mass"),
}


class _Table(NamedTuple):
    caption: str
    columns: dict[str, list[str]]
    is_cut: bool = False

    def rows(self) -> list[list[str]]:
        body = map(list, zip(*self.columns.values(), strict=True))
        return [list(self.columns), *body, *[["..."]] * self.is_cut]

    def as_text(self) -> str:
        lines = ("".join(f" {cell:>9}" for cell in row) for row in self.rows())
        return "\n".join([f"{self.caption}:", *lines])

    def as_html(self) -> str:
        def tagged(tag: str, cells: list[str]) -> str:
            inner = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells)
            return f"<tr>{inner}</tr>"

        head, *body = self.rows()
        return (
            f"<p>{html.escape(self.caption)}:</p>"
            '<table style="margin-left: 0; text-align: right">'
            f"<thead>{tagged('th', head)}</thead>"
            f"<tbody>{''.join(tagged('td', row) for row in body)}</tbody></table>"
        )


def _cells(values: Any, style: str) -> list[str]:
    return ["-" if v is None else format(v, style) for v in ak.to_list(values)]


class Summary:
    """Totals over chunks of results, and the jets of the first event."""

    _max_jets_name = "--max-jets"

    def __init__(self, kinematics: str | None) -> None:
        self._coordinates = _COORDINATES[kinematics]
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
        jets = result.jets[~ak.is_none(result.jets.width, axis=1)]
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

    def __str__(self) -> str:
        tables = (table.as_text() for table in self._tables())
        return "\n\n".join(["\n".join(self._lines()), *tables])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        lines = "<br>".join(map(html.escape, self._lines()))
        tables = "".join(table.as_html() for table in self._tables())
        return f"<div><p>{lines}</p>{tables}</div>"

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

    def _tables(self) -> list[_Table]:
        if self._first is None:
            return []
        return [self._jet_table(f"First event, {len(self._first)} jets", _ROWS_SHOWN)]

    def _jet_table(self, caption: str, n_rows: int) -> _Table:
        jets = self._first[:n_rows]
        names = [*self._coordinates, "width", *["area"] * ("area" in jets.fields)]
        columns = {name: _cells(getattr(jets, name), ".3f") for name in names}
        columns["particles"] = _cells(ak.num(jets.constituents), "d")
        if "ghosts" in jets.fields:
            columns["ghosts"] = _cells(ak.num(jets["ghosts"]), "d")
        return _Table(caption, columns, is_cut=len(self._first) > n_rows)


class _ResultSummary(Summary):
    """A whole result, of any shape, under a line of its options."""

    _max_jets_name = "max_jets"

    def __init__(self, result: Any, metadata: Mapping[str, Any]) -> None:
        options, function = metadata.get("options", {}), metadata.get("function")
        super().__init__(options.get("kinematics"))
        self._heading = [describe_settings(options)] if options else []
        self._remarks: list[str] = []
        self._alternatives: list[_Table] = []
        if function in ("scan", "local_minima") and _lists_alternatives(result):
            result = self._choose(result if result.ndim > 1 else result[None], function)
        if result.ndim > 1 and len(result):
            self._remarks.append(
                f"nested in {len(result):,} outer events; each record counts as one"
            )
        self.add(_flattened(result, 1))

    def _choose(self, result: Any, function: str) -> Any:
        """Tabulate each event's records, and return one of them to stand for it."""
        lists, outer = _flattened(result, 2), [slice(None)] * (result.ndim - 1)
        lists = lists[~ak.is_none(lists.omega)]
        if function == "scan":
            self._alternatives.append(_scan_table(lists))
            self._remarks.append("these figures are for the last step of the scan")
            return result[(*outer, -1)]
        self._alternatives.append(_minima_table(lists[0]))
        self._remarks.append(
            "these figures are for the lowest minimum, "
            f"of {ak.mean(ak.num(lists)):.1f} per event"
        )
        return result[(*outer, 0)]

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

    def _tables(self) -> list[_Table]:
        if self.n_events != 1:
            return [*self._alternatives, *super()._tables()]
        n_jets = len(self._first)
        caption = f"{n_jets} jet{'s' * (n_jets != 1)}"
        return [*self._alternatives, self._jet_table(caption, n_jets)]


def describe_settings(options: Mapping[str, Any]) -> str:
    """Name the kinematics, R and the rule, and β if it is not the published one."""
    keys = ["R", *["beta"] * (options.get("beta", 2) != 2), *RULES]
    given = [f"{key}={options[key]:g}" for key in keys if options.get(key) is not None]
    return ", ".join([options["kinematics"], *given])


def _flattened(result: Any, ndim: int) -> Any:
    while result.ndim > ndim:
        result = ak.flatten(result, axis=1)
    return result


def _lists_alternatives(result: Any) -> bool:
    """Whether the innermost lists each hold one event's records.

    Shape cannot tell: ``steps[0]`` is such a list, and ``steps[:, 0]`` is not.
    """
    if result.ndim == 1 and len(result) < 2:
        return False
    scales = _flattened(result.scale, 2) if result.ndim > 1 else result.scale[None]
    scales = ak.drop_none(scales, axis=0)
    if len(scales) == 0 or ak.any(ak.is_none(scales, axis=1)):
        return False
    return bool(ak.all(ak.fill_none(ak.ptp(scales, axis=1), 1) == 0))


def _scan_table(steps: Any) -> _Table:
    def means(values: Any, style: str) -> list[str]:
        return _cells(ak.mean(values, axis=0), style)

    columns = {
        "jets": means(ak.num(steps.jets, axis=2), ".4g"),
        "Omega": means(steps.omega, ".4f"),
        "soft": means(steps.soft_energy, ".4f"),
    }
    if "gap" in steps.fields:
        columns["max gap"] = _cells(ak.max(steps.gap, axis=0), ".1e")
        columns["unproved"] = _cells(ak.sum(~steps.certified, axis=0), ",")
    return _Table("Scan, on average" if len(steps) > 1 else "Scan", columns)


def _minima_table(minima: Any) -> _Table:
    shown = minima[:_ROWS_SHOWN]
    columns = {"Omega": _cells(shown.omega, ".4f"), "share": _cells(shown.share, ".3f")}
    return _Table("Minima of the first event", columns, len(minima) > _ROWS_SHOWN)


def summary(result: Any) -> Summary:
    """Describe a result in a few lines, and list the jets of its first event.

    Parameters
    ----------
    result : array or record
        From :func:`find_jets`, :func:`evaluate`, :func:`scan`, :func:`local_minima`
        or :func:`read_result`, or any selection of its events. For a single event,
        such as ``result[0]``, every jet is listed.

    Returns
    -------
    object
        It shows as text in a terminal and in ``print``, and as HTML in a notebook.

    Examples
    --------
    >>> import optimaljets as oj
    >>> event = [{"px": 30, "py": 0, "pz": 0}, {"px": 0, "py": 20, "pz": 0}]
    >>> oj.summary(oj.find_jets(event, kinematics="cylindrical", n_jets=2))
    cylindrical, R=1, n_jets=2
    1 event, with 2 particles
    Omega 0.0000, of which soft energy 0.0000
    <BLANKLINE>
    2 jets:
            pt       eta       phi      mass     width particles
        30.000     0.000     0.000     0.000     0.000         1
        20.000     0.000     1.571     0.000     0.000         1
    """
    if lazy.is_dask(result):
        raise TypeError("summary needs the numbers; pass result.compute()")
    is_awkward = isinstance(result, (ak.Array, ak.Record))
    if not is_awkward or not set(_NEEDED) <= set(result.fields):
        found = f"the fields {result.fields}" if is_awkward else type(result).__name__
        raise TypeError(f"summary needs a whole result of find_jets; found {found}")
    metadata = result.attrs.get("optimaljets", {})
    if isinstance(result, ak.Record):
        at = result.layout.at
        result = ak.Array(result.layout.array[at : at + 1])
    return _ResultSummary(result, metadata)
