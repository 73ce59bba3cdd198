"""Join the stored results of a folder into one array."""

from __future__ import annotations

import urllib.parse
import warnings
from typing import Any

import awkward as ak
import numpy as np

from .._arrays.provenance import point_into
from .._locations import Place, subfolder_of
from .._metadata import IMPLIED_OPTIONS
from .._readers.options import CHOICES
from .._readers.request import Request

# What, beside the options, decides which particles were clustered.
_SELECTION = (
    "function",
    "collection",
    "particle_weights",
    "ghosts",
    "weight",
    *CHOICES,
)
_WITHOUT_EFFECT = ("threads", "progress")


def _settings(metadata: dict[str, Any]) -> dict[str, Any]:
    settings = IMPLIED_OPTIONS | metadata["options"]
    if "final_state" in metadata:  # an earlier command lacked some choices
        settings |= Request().choices()
    settings |= {k: metadata[k] for k in _SELECTION if k in metadata}
    if "arrays" in metadata:  # the processor and write_result know only this much
        settings["weighted particles"] = "particle_weights" in metadata["arrays"]
    return {key: v for key, v in settings.items() if key not in _WITHOUT_EFFECT}


def _common_metadata(parts: dict[Place, Any]) -> dict[str, Any]:
    """Refuse results that do not belong together, and describe those that do."""
    every = [part.attrs["optimaljets"] for part in parts.values()]
    known: dict[str, tuple[Any, Place]] = {}
    for path, metadata in zip(parts, every, strict=True):
        for key, value in _settings(metadata).items():
            first, where = known.setdefault(key, (value, path))
            if value != first:
                raise ValueError(
                    f"{where} was made with {key}={first!r}, but {path} with "
                    f"{key}={value!r}; read them separately"
                )
    common = dict(max(every, key=lambda metadata: int(metadata["format_version"])))
    if any(metadata.get("source") != common.get("source") for metadata in every):
        sources = [metadata.get("source") or [] for metadata in every]
        lists = [[s] if isinstance(s, str) else s for s in sources]
        common["source"] = list(
            dict.fromkeys(name for names in lists for name in names)
        )
    return common


def _repeated_rows(parts: list[Any]) -> int:
    """Count the events that are there twice, as after a rerun in other chunks."""
    entries: dict[tuple[str, str], list[Any]] = {}
    for part in parts:
        if part.ndim > 1 or not {"file", "entry"} <= set(part.fields) or not len(part):
            continue
        dataset = part["dataset"][0] if "dataset" in part.fields else ""
        for file in set(part["file"].tolist()):
            entry = ak.to_numpy(part["entry"][part["file"] == file])
            entries.setdefault((dataset, file), []).append(np.unique(entry))
    joined = map(np.concatenate, entries.values())
    return sum(len(entry) - len(np.unique(entry)) for entry in joined)


def _with_same_fields(parts: list[Any]) -> list[Any]:
    fields = list(dict.fromkeys(field for part in parts for field in part.fields))

    def complete(part: Any) -> Any:
        for field in (field for field in fields if field not in part.fields):
            nothing = ak.Array([None])[np.zeros(len(part), np.int64)]
            if part.ndim > 1:  # a None for each record, and not for the whole list
                places = ak.zeros_like(ak.local_index(part, axis=part.ndim - 1))
                nothing = point_into(ak.to_layout([None]), places)
            part = ak.with_field(part, nothing, field)
        return part

    return [complete(part) for part in parts]


def concatenate(parts: list[Any]) -> Any:
    """Join results. A field that only some events or jets have is None elsewhere."""
    if all("jets" in part.fields for part in parts):
        jets = [part["jets"] for part in parts]
        if len({frozenset(some.fields) for some in jets}) > 1:
            parts = [
                ak.with_field(part, some, "jets")[part.fields]
                for part, some in zip(parts, _with_same_fields(jets), strict=True)
            ]
    return ak.concatenate(_with_same_fields(parts))


def join(folder: Place, parts: dict[Place, Any]) -> Any:
    """Concatenate the results of files, and name the dataset of each."""
    metadata = _common_metadata(parts)
    arrays = []
    for path, part in parts.items():
        subfolder = subfolder_of(path, folder)
        if subfolder and part.fields and "dataset" not in part.fields:
            name = ak.Array([urllib.parse.unquote(subfolder)])
            part = ak.with_field(part, name[np.zeros(len(part), np.int64)], "dataset")
        arrays.append(part)
    if repeated := _repeated_rows(arrays):
        warnings.warn(
            f"{folder} holds {repeated:,} events more than once, by file and entry; "
            "it may have chunks of two runs",
            stacklevel=3,
        )
    return ak.Array(concatenate(arrays).layout, attrs={"optimaljets": metadata})
