"""Read the particles of event files, whatever their format."""

from __future__ import annotations

import contextlib
import itertools
import os
import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from .. import datasets
from .._arrays.fields import MOMENTUM
from .._locations import Location, blaming, peek
from .columns import root, tables
from .columns.parquet import ParquetTable
from .inputs import Name, expand, is_folder
from .source import IDENTITY, Chunk, Request, Source
from .text import hepmc, lhe
from .text.lines import read_lines


def _open_sample(name: str, request: Request) -> Source:
    reason = "a bundled sample has only visible momenta"
    request.refuse("fields", "ghosts", reason=reason)
    sample = ak.with_name(datasets.load(name)[list(MOMENTUM)], "Momentum4D")
    size = request.chunk_size or len(sample)
    starts = range(0, len(sample), size)
    chunks = (Chunk(sample[start : start + size], {}) for start in starts)
    idle = request.idle("collection", "keep_neutrinos", "ignore", reason=reason)
    return Source("particles", len(sample), chunks, warnings=idle)


def _open_text(stream: Any, request: Request) -> Source:
    lines = read_lines(stream)
    for line in lines:  # a generator's log may come first
        for reader in (hepmc, lhe):
            if reader.START.search(line[1]):
                source: Source = reader.open_particles(
                    itertools.chain([line], lines), request
                )
                reason = "the file has one list of particles"
                request.refuse("ghosts", reason=reason)
                source.warnings += request.idle("collection", "ignore", reason=reason)
                return source
    raise ValueError("not a ROOT, Parquet or HepMC file, nor Les Houches events")


@contextlib.contextmanager
def _open(place: Location | str, request: Request) -> Iterator[Source]:
    with contextlib.ExitStack() as stack:
        with blaming(place):
            if isinstance(place, str):
                source = _open_sample(place, request)
            else:
                magic, stream = peek(stack.enter_context(place.stream()), 5)
                if magic.startswith(b"PAR1"):
                    file, _ = stack.enter_context(place.seekable(stream))
                    source = tables.open_particles({"": ParquetTable(file)}, request)
                elif magic == b"root\0":
                    file, url = stack.enter_context(place.seekable(stream))
                    directory = stack.enter_context(root.open_directory(file, url))
                    source = tables.open_particles(root.tables_of(directory), request)
                elif magic:
                    source = _open_text(stream, request)
                else:
                    raise ValueError(
                        "it is empty, so not a ROOT, Parquet or HepMC file"
                    )
        yield source


class Reading:
    """Several inputs as one run of chunks, each with the same fields of identity."""

    def __init__(self, names: Sequence[Name], request: Request) -> None:
        self.request = request
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.places = [place for name in names for place in expand(name, self.notes)]
        if not self.places:
            raise ValueError("no input was given")
        self.is_several = len(names) > 1 or is_folder(names[0])
        real = [
            p.address.resolve()
            if isinstance(p, Location) and isinstance(p.address, Path)
            else p
            for p in self.places
        ]
        if len(set(real)) < len(real):
            self.warnings.append("an input is given twice, so its events count twice")
        #: What was read from each input, once it has been opened.
        self.collections: dict[str, str] = {}
        self.final_state = False
        self.n_events: int | None = None

    def _take_note(self, place: Location | str, source: Source) -> None:
        self.collections[str(place)] = source.collection
        self.final_state |= source.final_state
        if source.final_state:
            neutrinos = "with" if self.request.keep_neutrinos else "without"
            is_named = source.n_events is not None and source.collection
            origin = f" of {source.collection}" if is_named else ""
            self.notes.append(f"Read the final state{origin}, {neutrinos} neutrinos")
        self.notes[:] = dict.fromkeys([*self.notes, *source.notes])

    @contextlib.contextmanager
    def open(self) -> Iterator[Iterator[tuple[str, int, Chunk]]]:
        """Check every input, and yield an iterator of (input, first entry, chunk)."""
        with contextlib.ExitStack() as stack:
            kept: dict[int, Source] = {}  # a pipe cannot be opened twice
            sizes, identity = [], set[str]()
            for number, place in enumerate(self.places):
                with contextlib.ExitStack() as own:
                    source = own.enter_context(_open(place, self.request))
                    if number == 0 or (isinstance(place, Location) and place.is_pipe):
                        kept[number] = source
                        stack.push(own.pop_all())
                self._take_note(place, source)
                sizes.append(source.n_events)
                identity.update(source.identity)
            self.n_events = None if None in sizes else sum(filter(None, sizes))
            fields = [field for field in IDENTITY if field in identity]
            yield stack.enter_context(contextlib.closing(self._chunks(kept, fields)))

    def _chunks(
        self, kept: dict[int, Source], fields: list[str]
    ) -> Generator[tuple[str, int, Chunk], None, None]:
        said = set()
        for number, place in enumerate(self.places):
            with contextlib.ExitStack() as stack, blaming(place):
                source = kept.get(number) or stack.enter_context(
                    _open(place, self.request)
                )
                start = 0
                for chunk in source.chunks:
                    size = len(chunk.particles)
                    identity = {f: np.full(size, IDENTITY[f]) for f in fields}
                    identity |= chunk.identity
                    if self.is_several:
                        identity["file"] = ak.Array([str(place)])[
                            np.zeros(size, np.int64)
                        ]
                        identity["entry"] = np.arange(start, start + size)
                    yield str(place), start, chunk._replace(identity=identity)
                    start += size
            for warning in source.warnings:
                if source.n_events is None or warning not in said:
                    self.warnings.append(f"{place}: {warning}")
                said.add(warning)


def split_names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """Read one name, several with commas between them, or a list of either."""
    groups = [names] if isinstance(names, str) else list(names or ())
    if not all(isinstance(group, str) for group in groups):
        raise TypeError(f"expected a name or a list of names, not {names!r}")
    return tuple(name.strip() for group in groups for name in group.split(","))


def read_particles(
    path: Name | Sequence[Name],
    *,
    collection: str | Sequence[str] | None = None,
    keep_neutrinos: bool = False,
    fields: str | Sequence[str] = (),
    ignore: str | Sequence[str] = (),
    identity: bool = False,
) -> Any:
    """Read the particles that the command would, all at once.

    Needs the extra ``files``. An option that has no effect on the file gives a warning.

    Parameters
    ----------
    path : str or path, or a list of them
        ROOT, Parquet, HepMC or Les Houches files, folders of them, or URLs.
    collection : str or list of str, optional
        Which particles to read, if the file has several kinds. Those of a list are
        joined in each event, in that order.
    keep_neutrinos : bool
        From a generator's record only the final state is read, by default without
        its neutrinos.
    fields : str or list of str
        Further fields of each particle, such as ``"puppiWeight"`` or ``"pdgId"``.
    ignore : str or list of str
        Fields to treat as absent, such as a stale ``"mass"``. Without its status,
        a generator's record is read whole.
    identity : bool
        Return a record for each event: ``particles``, and those of ``run``,
        ``luminosityBlock``, ``event`` and ``weight`` that the file has. For several
        files there are also ``file`` and ``entry``.

    Returns
    -------
    ak.Array
        events × ``Momentum4D``, with ``px``, ``py``, ``pz`` and ``E``. HepMC is
        converted to GeV; other files keep their unit.

    Warns
    -----
    UserWarning
        If a text file lacks its footer, or a generator's record is pruned.
    """
    request = Request(
        split_names(collection),
        keep_neutrinos,
        split_names(fields),
        split_names(ignore),
    )
    reading = Reading(
        [path] if isinstance(path, (str, os.PathLike)) else list(path), request
    )
    with reading.open() as chunks:
        parts = [
            ak.Array({"particles": c.particles, **c.identity})
            if identity
            else c.particles
            for _, _, c in chunks
        ]
    for warning in reading.warnings:
        warnings.warn(warning, stacklevel=2)
    return ak.concatenate(parts) if len(parts) > 1 else parts[0]
