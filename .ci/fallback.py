"""Fail unless a real search and proof give the same jets by both routes of compiling.

The documented route is what every user gets once numba's private parts change.
"""

import multiprocessing
import os
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import awkward as ak

import optimaljets as oj

CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "search, e+e-": ("ee_ww", {"kinematics": "spherical", "n_jets": 4}),
    "search, pp": ("pp_ttbar", {"kinematics": "cylindrical", "R": 0.5, "n_jets": 6}),
    "omega_cut": ("ee_ww", {"kinematics": "spherical", "omega_cut": 0.05}),
    "proof, e+e-": (
        "ee_ww",
        {"kinematics": "spherical", "n_jets": 4, "method": "certified"},
    ),
    "proof, pp": (
        "pp_ttbar",
        {"kinematics": "cylindrical", "R": 0.5, "n_jets": 4, "method": "certified"},
    ),
}
EVENTS = 100
ROUNDING = 1e-9


def find_all() -> dict[str, Any]:
    """Return the result of each case."""
    return {
        name: oj.find_jets(oj.datasets.load(sample)[:EVENTS], **options)
        for name, (sample, options) in CASES.items()
    }


def find_all_by_the_documented_route() -> dict[str, Any]:
    """Do as on the day when the shortcuts can no longer be imported."""
    sys.modules["optimaljets._kernels.compiler.shortcuts"] = None
    start = time.process_time()
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        results = find_all()
    if not any("inner parts of numba" in str(warning.message) for warning in said):
        raise RuntimeError("the documented route was not taken")
    print(f"The documented route took {time.process_time() - start:.0f} s of CPU.")
    return results


def differences(usual: Any, fallback: Any) -> list[str]:
    """Name the fields that differ by more than rounding."""
    return [
        field
        for field in usual.fields
        if not ak.almost_equal(
            usual[field], fallback[field], rtol=ROUNDING, atol=ROUNDING
        )
    ]


def main() -> None:
    """Compare this process with a new one that has an empty cache."""
    usual = find_all()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            fallback = pool.submit(find_all_by_the_documented_route).result()
    failed = False
    for name in CASES:
        fields = differences(usual[name], fallback[name])
        verdict = f"differ in {', '.join(fields)}" if fields else "agree"
        print(f"{name}: {len(usual[name])} events {verdict}")
        failed |= bool(fields)
    sys.exit(failed)


if __name__ == "__main__":
    main()
