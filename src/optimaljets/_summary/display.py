"""Lines and tables, shown as text or as HTML."""

from __future__ import annotations

import abc
import html
from collections.abc import Mapping
from typing import Any, NamedTuple

import awkward as ak

from .._engine.rules import RULES

ROWS_SHOWN = 8
#: A jet's columns, by kinematics.
COORDINATES = {
    "cylindrical": ("pt", "eta", "phi", "mass"),
    "spherical": ("E", "theta", "phi", "mass"),
    None: ("E", "pt", "eta", "phi", "mass"),
}


class Table(NamedTuple):
    """Columns of cells under a caption. If it is cut, it ends in dots."""

    caption: str
    columns: dict[str, list[str]]
    is_cut: bool = False

    def _rows(self) -> list[list[str]]:
        body = map(list, zip(*self.columns.values(), strict=True))
        return [list(self.columns), *body, *[["..."]] * self.is_cut]

    def as_text(self) -> str:
        """Align the cells with spaces."""
        lines = ("".join(f" {cell:>9}" for cell in row) for row in self._rows())
        return "\n".join([f"{self.caption}:", *lines])

    def as_html(self) -> str:
        """Mark the cells up for a notebook."""

        def tagged(tag: str, row: list[str]) -> str:
            inner = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            return f"<tr>{inner}</tr>"

        head, *body = self._rows()
        return (
            f"<p>{html.escape(self.caption)}:</p>"
            '<table style="margin-left: 0; text-align: right">'
            f"<thead>{tagged('th', head)}</thead>"
            f"<tbody>{''.join(tagged('td', row) for row in body)}</tbody></table>"
        )


def cells(values: Any, style: str) -> list[str]:
    """Format a column of numbers."""
    return ["-" if v is None else format(v, style) for v in ak.to_list(values)]


def jet_table(caption: str, jets: Any, kinematics: str | None, n_rows: int) -> Table:
    """Tabulate the first jets of one list."""
    shown = jets[:n_rows]
    names = [*COORDINATES[kinematics], "width", *["area"] * ("area" in jets.fields)]
    columns = {name: cells(getattr(shown, name), ".3f") for name in names}
    columns["particles"] = cells(ak.num(shown.constituents), "d")
    if "ghosts" in jets.fields:
        columns["ghosts"] = cells(ak.num(shown["ghosts"]), "d")
    return Table(caption, columns, is_cut=len(jets) > n_rows)


def counted(number: int, noun: str) -> str:
    """Put a count before a noun, which is plural unless the count is one."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def describe_settings(options: Mapping[str, Any]) -> str:
    """Name the kinematics, R and the rule, and β if it is not the published one."""
    beta = ["beta"] * (options.get("beta", 2) != 2)
    keys = ["R", *beta, *RULES, "extra_jets", "keep"]
    given = [f"{key}={options[key]:g}" for key in keys if options.get(key) is not None]
    return ", ".join([options["kinematics"], *given])


def flattened(array: Any, ndim: int) -> Any:
    """Join the outer dimensions, until this many are left."""
    while array.ndim > ndim:
        array = ak.flatten(array, axis=1)
    return array


def present_jets(lists: Any) -> Any:
    """Drop the jets that are None from each list."""
    lists = ak.from_regular(lists)  # a regular mask would flatten, as in NumPy
    return lists[~ak.is_none(lists.width, axis=1)]


class Report(abc.ABC):
    """Shows as text in a terminal, and as HTML in a notebook."""

    @abc.abstractmethod
    def _lines(self) -> list[str]: ...

    @abc.abstractmethod
    def _tables(self) -> list[Table]: ...

    def __str__(self) -> str:
        tables = (table.as_text() for table in self._tables())
        return "\n\n".join(["\n".join(self._lines()), *tables])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        lines = "<br>".join(map(html.escape, self._lines()))
        tables = "".join(table.as_html() for table in self._tables())
        return f"<div><p>{lines}</p>{tables}</div>"
