"""Read the particles of event files, whatever their format."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
import warnings
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from .._locations import Location, peek
from . import samples
from .columns import root, tables
from .columns.memory import ArrayTable, is_array
from .columns.parquet import ParquetTable
from .faults import blaming_input
from .inputs import Name, expand, is_folder, tell_apart
from .request import Request
from .source import IDENTITY, Chunk, Source
from .text import hepmc, lhe
from .text.lines import read_blocks

#: A file, the name of a bundled sample, or an array.
Input = Location | str | ArrayTable

_INVISIBLE = "neutrinos and other invisible particles"
_START = re.compile(f"{hepmc.START.pattern}|(?P<lhe>{lhe.START.pattern})".encode())


def _open_text(magic: bytes, stream: Any, request: Request) -> Source:
    blocks = read_blocks(magic, stream)
    for block in blocks:  # a generator's log may come first
        if start := _START.search(block.text, 0, block.offsets[-1]):
            rest = itertools.chain([block.part(block.row_of(start.start()))], blocks)
            reader = lhe.open_particles if start["lhe"] else hepmc.open_particles
            return reader(rest, request)
    raise ValueError("not a ROOT, Parquet or HepMC file, nor Les Houches events")


@contextlib.contextmanager
def _open(place: Input, request: Request) -> Iterator[Source]:
    with contextlib.ExitStack() as stack:
        with blaming_input(place):
            if isinstance(place, str):
                source = samples.open_particles(place, request)
            elif isinstance(place, ArrayTable):
                source = tables.open_particles({"": place}, request)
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
                    source = _open_text(magic, stream, request)
                else:
                    raise ValueError(
                        "it is empty, so not a ROOT, Parquet or HepMC file"
                    )
        yield source


class Reading:
    """Several inputs as one run of chunks, each with the same fields of identity."""

    def __init__(self, names: Sequence[Name] | ArrayTable, request: Request) -> None:
        self.request = request
        self.notes: list[str] = []
        self.warnings: list[str] = []
        #: How many particles have been "read", and left out for each reason.
        self.account = Counter[str]()
        self.places: Sequence[Input]
        if isinstance(names, ArrayTable):
            self.places = [names]
            self.is_several = False
        elif names:
            self.places = tell_apart([p for n in names for p in expand(n, self.notes)])
            self.is_several = len(names) > 1 or is_folder(names[0])
        else:
            raise ValueError("no input was given")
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

    def _take_note(self, place: Input, source: Source) -> None:
        self.collections[str(place)] = source.collection
        self.final_state |= source.final_state
        if source.final_state:
            neutrinos = "with" if self.request.keep_neutrinos else "without"
            is_named = source.n_events is not None and source.collection
            origin = f" of {source.collection}" if is_named else ""
            self.notes.append(f"Read the final state{origin}, {neutrinos} {_INVISIBLE}")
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
            with contextlib.ExitStack() as stack, blaming_input(place):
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
            self.account += source.account
            for warning in source.warnings:
                if source.n_events is None or warning not in said:
                    self.warnings.append(f"{place}: {warning}")
                said.add(warning)


def _as_array(chunk: Chunk, request: Request) -> Any:
    if not request.identity and chunk.ghosts is None:
        return chunk.particles
    ghosts = {} if chunk.ghosts is None else {"ghosts": chunk.ghosts}
    identity = chunk.identity if request.identity else {}
    return ak.Array({"particles": chunk.particles, **ghosts, **identity})


def _inputs_of(given: Any) -> list[Name] | ArrayTable:
    if isinstance(given, (str, os.PathLike)):
        return [given]
    if is_array(given) or not isinstance(given, Iterable):
        return ArrayTable(given)
    items = list(given)
    are_names = all(isinstance(item, (str, os.PathLike)) for item in items)
    return items if are_names else ArrayTable(items)


def read_particles(
    path: Name | Sequence[Name] | ak.Array,
    *,
    collection: str | Sequence[str] | None = None,
    keep_neutrinos: bool = False,
    fields: str | Sequence[str] = (),
    ignore: str | Sequence[str] = (),
    identity: bool = False,
    status: int | Sequence[int] | None = None,
    eta_max: float | None = None,
    particle_min_pt: float | None = None,
    charged: bool = False,
    drop: int | Sequence[int] = (),
    weight: str | None = None,
    ghosts: str | Sequence[str] | None = None,
    remove: str | Sequence[str] = (),
) -> Any:
    """Read the particles that the command would, all at once.

    Needs the extra ``files``. An option that has no effect on the file gives a warning.

    Parameters
    ----------
    path : str or path, a list of them, or an array
        ROOT, Parquet, HepMC or Les Houches files, folders of them, or URLs. An array
        of records, such as ``pythia.nextBatch(100).prt``, is read as its file would be.
    collection : str or list of str, optional
        Which particles to read, if the file has several kinds. Those of a list are
        joined in each event, in that order.
    keep_neutrinos : bool
        From a generator's record only the final state is read. This keeps its
        invisible particles: neutrinos, neutralinos, dark matter and the like.
    fields : str or list of str
        Further fields of each particle, such as ``"puppiWeight"``. Any generator's
        record offers ``"pdgId"``, ``"status"`` and ``"charge"``. ``pt``, ``eta``,
        ``phi`` and ``mass`` are always there, as properties of the vector.
    ignore : str or list of str
        Fields to treat as absent, such as a stale ``"mass"``. Without its status,
        a generator's record is read whole.
    identity : bool
        Return a record for each event: ``particles``, and those of ``run``,
        ``luminosityBlock``, ``event`` and ``weight`` that the file has. For several
        files there are also ``file`` and ``entry``.
    status : int or list of int, optional
        The status codes that count as final, in place of 1.
    eta_max, particle_min_pt : float, optional
        Keep only the particles with ``abs(eta)`` below this, or with pt above this.
    charged : bool
        Keep only the particles that have a charge.
    drop : int or list of int
        Leave out the particles with these PDG codes, of either sign.
    weight : str, optional
        With ``identity``: the name of the event weight, in place of the nominal one.
        ``"LHEScaleWeight[2]"`` is one entry of a list, counted from 0.
    ghosts : str or list of str, optional
        Return a record for each event, with ``particles`` and ``ghosts``. For any of
        ``"b"``, ``"c"`` and ``"tau"``, these are the last hadron of that flavour, or
        the last τ, in each decay chain. They have a ``pdgId``, and a ``flavour`` of
        5, 4 or 15. Any other names are those of collections.
    remove : str or list of str
        Leave out the particles that these podio subset collections point to, such as
        ``["Muon", "Electron"]`` in an FCC-ee file.

    Returns
    -------
    ak.Array
        events × ``Momentum4D``, with ``px``, ``py``, ``pz`` and ``E``. HepMC is
        converted to GeV; other files keep their unit.

    Warns
    -----
    UserWarning
        If the jets may be wrong: the final state does not carry the beams' energy, or
        holds a particle with its decay products; a final particle has an unknown code
        or no energy; a record is pruned or its links are wrong; the file cannot
        support a selection; or a text file lacks its footer.

    Notes
    -----
    The checks of a record against itself use about one event in a hundred. These
    include the first few thousand particles, and each event that has a higher status
    than any before. Missing energy is reported if the particles of some status carry
    just that much. Without such a cause, an imbalance must exceed 15%.
    """
    keywords = {name: value for name, value in locals().items() if name != "path"}
    request = Request(**keywords)
    inputs = _inputs_of(path)
    reading = Reading(inputs, request)
    with reading.open() as chunks:
        parts = [_as_array(chunk, request) for _, _, chunk in chunks]
    if not identity:
        reading.warnings += request.idle("weight", reason="it needs identity=True")
    for warning in reading.warnings:
        warnings.warn(warning, stacklevel=2)
    events = ak.concatenate(parts) if len(parts) > 1 else parts[0]
    return events[0] if isinstance(inputs, ArrayTable) and inputs.is_single else events
