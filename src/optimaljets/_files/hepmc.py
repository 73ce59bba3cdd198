"""HepMC 2 and 3 text files, plain or compressed."""

from __future__ import annotations

import bz2
import contextlib
import ctypes
import gzip
import lzma
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from .._extras import require
from .source import Source, in_chunks

_NEUTRINOS = (12, 14, 16)
_FINAL_STATE = 1
_READERS = {
    b"HepMC::Asciiv3": "ReaderAscii",
    b"HepMC::IO_GenEvent": "ReaderAsciiHepMC2",
}


def _decompress(path: Path) -> Any:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"\x28\xb5\x2f\xfd":
        zstd = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        return require(zstd, "files").open(path, "rb")
    openers: dict[bytes, Any] = {
        b"\x1f\x8b": gzip.open,
        b"BZ": bz2.open,
        b"\xfd7": lzma.open,
    }
    return openers.get(magic[:2], open)(path, "rb")


def _survey(path: Path) -> tuple[str, int]:
    """Return the reader to use and the number of events.

    HepMC's readers end quietly at a damaged or missing part, so count first.
    """
    with _decompress(path) as stream:
        text = stream.read(2**20)
        reader = next((r for mark, r in _READERS.items() if mark in text[:4096]), None)
        if reader is None:
            raise ValueError("not a ROOT, Parquet or HepMC file")
        n_events = text.count(b"\nE ")
        while block := stream.read(2**20):
            n_events += (text[-2:] + block).count(b"\nE ")
            text = text[-256:] + block
    if not text.rstrip().endswith(b"END_EVENT_LISTING"):
        raise ValueError("the file is truncated: it lacks the line END_EVENT_LISTING")
    return reader, n_events


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Hide what HepMC's C++ code prints about a damaged event."""
    originals = {stream: os.dup(stream) for stream in (1, 2)}
    try:
        with Path(os.devnull).open("wb") as nowhere:
            for stream in originals:
                os.dup2(nowhere.fileno(), stream)
        yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        for stream, original in originals.items():
            os.dup2(original, stream)
            os.close(original)


@contextlib.contextmanager
def open_particles(
    path: Path, keep_neutrinos: bool, chunk_size: int | None
) -> Iterator[Source]:
    """Read the final-state particles, in GeV."""
    reader_name, n_events = _survey(path)
    pyhepmc, io = require("pyhepmc", "files"), require("pyhepmc.io", "files")
    with _decompress(path) as stream:
        reader = getattr(io, reader_name)(io.pyiostream(stream))

        def final_state(number: int) -> Any:
            event = pyhepmc.GenEvent()
            if not reader.read_event(event):
                raise ValueError(f"event {number} is damaged")
            particles = event.numpy.particles
            keep = particles.status == _FINAL_STATE
            if not keep_neutrinos:
                keep &= ~np.isin(np.abs(particles.pid), _NEUTRINOS)
            momenta = np.stack([particles.px, particles.py, particles.pz, particles.e])
            in_mev = event.momentum_unit == pyhepmc.Units.MEV
            return momenta[:, keep] / (1000 if in_mev else 1)

        def read(start: int, stop: int) -> Any:
            with _silenced():
                events = [final_state(number) for number in range(start, stop)]
            flat = np.concatenate([np.zeros((4, 0)), *events], axis=1)
            counts = np.array([event.shape[1] for event in events], np.int64)
            return ak.unflatten(
                ak.zip(dict(zip(("px", "py", "pz", "E"), flat, strict=True))), counts
            )

        yield Source("final state", n_events, in_chunks(read, n_events, chunk_size))
