"""The time to the first jets in a new process."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from functools import partial

from .cases import print_table, race

FIRST_CALL = """
import optimaljets as oj
particles = oj.datasets.load("pp_ttbar")[:5]
oj.{}(particles, kinematics="cylindrical", R=0.4, {})
"""
CALLS = (
    ("find_jets", "min_pt=20"),
    ("find_jets", "n_jets=4"),
    ("configurations", "n_jets=4"),
    ("find_jets", "n_jets=4, beta=1"),
    ("find_jets", "min_gain=10"),
    ("find_jets", 'n_jets=4, method="certified"'),
)


def run(code: str, cache: str) -> None:
    """Run code in a new interpreter."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)


def row(function: str, options: str) -> list[str]:
    """Time a call with an empty cache, with a full one, and the imports alone."""
    with tempfile.TemporaryDirectory() as folder:
        call = partial(run, FIRST_CALL.format(function, options), folder)
        imports = partial(run, "import awkward, numba, vector", folder)
        seconds = [*race(call, rounds=1), *race(call, imports, rounds=3)]
    return [f"`{function}({options})`", *(f"{s:.1f} s" for s in seconds)]


if __name__ == "__main__":
    header = ["Call", "Cold cache", "Warm cache", "Importing awkward, numba and vector"]
    print_table(header, (row(*call) for call in CALLS))
