"""Native FastJet and its contribs, with no Python in the loop.

``peers.cc`` is built against the ``fastjet`` wheel, which needs g++ and Linux.
"""

from __future__ import annotations

import ctypes
import functools
import importlib.util
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

LABELLERS = (
    "xcone",
    "durham_labels",
    "valencia",
    "recovered_anti_kt",
    "general_valencia",
    "kt_labels",
    "leading_anti_kt",
)


class _Events(ctypes.Structure):
    _fields_ = (
        ("count", ctypes.c_int64),
        ("offsets", ctypes.c_void_p),
        ("p", ctypes.c_void_p),
    )


@functools.cache
def _library() -> ctypes.CDLL:
    wheel = Path(importlib.util.find_spec("fastjet").origin).parent
    libraries = next(wheel.glob("lib*/libfastjet.so")).parent
    with tempfile.TemporaryDirectory() as folder:
        built = f"{folder}/peers.so"
        command = ["g++", "-std=c++17", "-O2", "-shared", "-fPIC", "-o", built]
        command += [str(Path(__file__).with_suffix(".cc")), f"-I{wheel}/include"]
        command += [f"-L{libraries}", f"-Wl,-rpath,{libraries}"]
        command += ["-lfastjetcontribfragile", "-lfastjettools", "-lfastjet"]
        subprocess.run(command, check=True)
        return ctypes.CDLL(built)


def prepare(name: str, particles: Any, *arguments: float) -> Callable[[], Any]:
    """Copy the input, and return a function that runs a peer: time that.

    It gives one number per event, or per particle for ``LABELLERS``. Pass integers
    for ``int`` parameters and floats for ``double`` ones, in the order of ``peers.cc``.
    """
    offsets = np.r_[0, np.cumsum(ak.num(particles).to_numpy())].astype(np.int64)
    columns = [ak.flatten(particles[k]).to_numpy() for k in ("px", "py", "pz", "E")]
    momenta = np.stack(columns, axis=1).astype(np.float64)
    function = getattr(_library(), name)
    values = [ctypes.c_double(x) if isinstance(x, float) else x for x in arguments]

    def run() -> Any:
        out = np.zeros(len(momenta) if name in LABELLERS else len(particles))
        events = _Events(len(particles), offsets.ctypes.data, momenta.ctypes.data)
        function(events, ctypes.c_void_p(out.ctypes.data), *values)
        return out

    return run
