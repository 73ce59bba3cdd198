"""A result in a few lines and tables, as text or HTML. The command prints it too."""

from __future__ import annotations

from typing import Any

import awkward as ak

from .._arrays import lazy
from .display import Report, describe_settings
from .jets import JET_FIELDS, JetSummary
from .results import RESULT_FIELDS, ResultSummary, Summary

__all__ = ["Summary", "describe_settings", "summary"]


def summary(result: Any) -> Report:
    """Describe a result or its jets in a few lines, and list the first event's jets.

    Parameters
    ----------
    result : array or record
        From :func:`find_jets`, :func:`configurations`, :func:`evaluate`, :func:`scan`,
        :func:`local_minima` or :func:`read_result`, or any selection of its events.
        For a single event, such as ``result[0]``, every jet is listed. It may also be
        ``result.jets``, or any selection of those.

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
    fields = set(result.fields) if is_awkward else set()
    is_whole = fields >= set(RESULT_FIELDS)
    if not is_whole and not fields >= set(JET_FIELDS):
        found = f"the fields {result.fields}" if is_awkward else type(result).__name__
        raise TypeError(
            f"summary needs a whole result of find_jets, or its jets; found {found}"
        )
    metadata = result.attrs.get("optimaljets", {})
    if isinstance(result, ak.Record):
        at = result.layout.at
        result = ak.Array(result.layout.array[at : at + 1], behavior=result.behavior)
    return (ResultSummary if is_whole else JetSummary)(result, metadata)
