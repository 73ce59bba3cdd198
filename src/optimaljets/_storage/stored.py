"""Stored results: writing them whole, and reading them back."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import awkward as ak

from .._arrays.lazy import is_dask
from .._locations import (
    Location,
    Place,
    Url,
    as_place,
    identity,
    is_dir,
    peek,
    visible_files,
)
from .._metadata import FORMAT_VERSION, describe
from .._readers.faults import blaming_input
from . import folders, parquet_results, root_results
from .migrations import upgrade
from .replacing import first_cause, replacing
from .uploading import UploadError, uploading

_BY_SUFFIX: dict[str, Any] = {".parquet": parquet_results, ".root": root_results}
_BY_MAGIC: dict[bytes, Any] = {b"PAR1": parquet_results, b"root": root_results}
_BYTES_PER_CHUNK = 2**27  # a ROOT basket holds at most 2 GB


def check_output(name: str | os.PathLike[str]) -> Place:
    """Refuse at once a name that no result could be written to."""
    path = as_place(name)
    is_local = isinstance(path, Path)
    if path.suffix.lower() not in _BY_SUFFIX or (is_local and path.is_dir()):
        raise ValueError(f"{path}: the output must be a .parquet or .root file")
    if isinstance(path, Path) and not path.absolute().parent.is_dir():
        raise FileNotFoundError(f"{path}: the folder {path.parent} does not exist")
    return path


def _with_safe_source(attrs: dict[str, Any]) -> dict[str, Any]:
    """Hide the credentials of the input's URL. The user's own links stay whole."""
    metadata = dict(attrs["optimaljets"])
    if isinstance(source := metadata.get("source"), str):
        metadata["source"] = identity(source)
    elif isinstance(source, list):
        metadata["source"] = [identity(s) if isinstance(s, str) else s for s in source]
    return attrs | {"optimaljets": metadata}


def _write(
    path: Place, chunks: Iterable[Any], attrs: dict[str, Any], check: Any = None
) -> None:
    """Write the whole file, or leave what was there. ``check`` must read back whole."""
    form, upstream = _BY_SUFFIX[path.suffix.lower()], []

    def watched() -> Iterator[Any]:
        try:
            yield from chunks
        except Exception as error:  # of whatever makes the chunks, and not of the file
            upstream.append(error)
            raise

    try:
        with uploading(path) if isinstance(path, Url) else replacing(path) as partial:
            form.write(partial, watched(), _with_safe_source(attrs))
            if check is not None:
                with partial.open("rb") as file:
                    _compare(check, form.read(file))
    except Exception as error:
        if upstream:
            raise upstream[0] from upstream[0].__cause__
        if isinstance(error, UploadError) or (cause := first_cause(error)) is None:
            raise
        raise OSError(cause.errno, os.strerror(cause.errno or 0), str(path)) from error


def _compare(given: Any, stored: Any) -> None:
    """Refuse a file that does not hold every value; formats lose some unusual types."""
    given, stored = (ak.to_packed(ak.without_parameters(a)) for a in (given, stored))
    if not ak.array_equal(given, stored, equal_nan=True, check_regular=False):
        raise TypeError("the file would not read back the same")


def write_results(path: Place, chunks: Iterable[Any], metadata: dict[str, Any]) -> None:
    """Write chunks of one type as one file. An ``OSError`` names the path."""
    _write(path, chunks, {"optimaljets": metadata})


def write_result(path: str | os.PathLike[str], result: Any) -> None:
    """Write a result to a file that :func:`read_result` reads.

    The file is read back and compared before it takes the place of any earlier one.
    If it cannot hold everything, there is an error and nothing changes.

    Parameters
    ----------
    path : str or path
        A ``.parquet`` or ``.root`` file, or its URL. Needs the extra ``files``.
    result : array
        What :func:`find_jets`, :func:`scan` or their like returned, or a part of it.
        It may be cut, have None events, or have fields of your own.
    """
    if isinstance(path, (ak.Array, ak.Record)):
        raise TypeError("the path comes first: write_result(path, result)")
    output = check_output(path)
    if is_dask(result):
        raise TypeError("result is a dask array; pass result.compute()")
    if not isinstance(result, (ak.Array, ak.Record)):
        raise TypeError(f"result must be an awkward array, not {type(result).__name__}")
    attrs = {k: v for k, v in result.attrs.items() if not k.startswith("@")}
    if "optimaljets" not in attrs and not {"jets", "constituents"} & set(result.fields):
        raise TypeError(
            f"result has no jets, but the fields {result.fields}; "
            "use ak.to_parquet for other arrays"
        )
    metadata = dict(attrs.get("optimaljets") or describe({}))
    metadata["format_version"] = FORMAT_VERSION
    metadata.pop("single_record", None)
    if isinstance(result, ak.Record):
        at, metadata["single_record"] = result.layout.at, True
        result = ak.Array(result.layout.array[at : at + 1])
    attrs["optimaljets"] = metadata
    array = ak.Array(ak.to_packed(result, highlevel=False))
    size = max(1, len(array) * _BYTES_PER_CHUNK // max(array.nbytes, 1))
    chunks = (array[start : start + size] for start in range(0, len(array) or 1, size))
    try:
        _write(output, chunks, json.loads(json.dumps(attrs)), check=array)
    except (TypeError, NotImplementedError) as error:
        cause = str(error).partition("\n")[0]
        raise TypeError(
            f"{output} was not written: {cause}. Convert or drop what is unusual in "
            "the result, such as a union, or store it with pickle"
        ) from error


def read_attrs(path: Place) -> dict[str, Any]:
    """Return a file's attrs, without reading its events."""
    place = Location.of(path)
    with place.stream() as whole:
        magic, stream = peek(whole, 4)
        if (form := _BY_MAGIC.get(magic)) is None:
            return {}
        with place.seekable(stream) as (file, _):
            return dict(form.read_attrs(file))


def is_result(path: Place) -> bool:
    """Whether a file holds stored results. One that cannot be read does not."""
    try:
        return "optimaljets" in read_attrs(path)
    except Exception:  # noqa: BLE001, whoever reads it in earnest will say why
        return False


def read_file(path: Place) -> Any:
    """Read one file's records, in today's layout."""
    place = Location.of(path)
    foreign = "it was not written by optimaljets, nor from an array with its attrs"
    # Damaged metadata lacks a key, or names a branch that is not there.
    with blaming_input(place, LookupError), place.stream() as whole:
        magic, stream = peek(whole, 4)
        if (form := _BY_MAGIC.get(magic)) is None:
            raise ValueError(foreign)
        with place.seekable(stream) as (file, _):
            attrs = form.read_attrs(file)
            if (metadata := attrs.get("optimaljets")) is None:
                raise ValueError(foreign)
            if metadata["format_version"] > FORMAT_VERSION:
                raise ValueError(
                    f"it has format version {metadata['format_version']}, from "
                    f"optimaljets {metadata['version']}; this release reads up to "
                    f"{FORMAT_VERSION}"
                )
            records = form.read(file)
    records = upgrade(records) if metadata["format_version"] == 1 else records
    return ak.Array(records.layout, attrs=attrs)


def read_result(path: str | os.PathLike[str]) -> Any:
    """Read what the command, the coffea processor or :func:`write_result` stored.

    Parameters
    ----------
    path : str or path
        A Parquet or ROOT file or a folder, or the URL of either. A folder's files are
        joined in the order of their names. Those in subfolders, as in the processor's
        ``output_dir``, get the field ``dataset``. Needs the extra ``files``.

    Returns
    -------
    ak.Array
        The records of :func:`find_jets`, or whatever part of them was stored.
        ``.attrs["optimaljets"]`` holds the ``options``, the package ``version``
        and the ``format_version``.
    """
    place = as_place(path)
    if is_dir(place):
        files = [f for f in visible_files(place) if f.suffix.lower() in _BY_SUFFIX]
        if not files:
            raise ValueError(f"{place} holds no .parquet or .root files")
        return folders.join(place, {file: read_file(file) for file in files})
    result = read_file(place)
    is_single = result.attrs["optimaljets"].pop("single_record", False)
    return result[0] if is_single else result
