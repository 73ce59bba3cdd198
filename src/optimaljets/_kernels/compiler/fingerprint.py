"""The name under which a kernel's machine code is cached.

numba names a cache after its function, watches only that function's file, and lists
all processors in one index, which two of them can corrupt by saving at once. This name
covers all that decides the machine code, so an index has a single entry, and whoever
saves under it saves the same thing.
"""

from __future__ import annotations

import hashlib
import os
import sys
from typing import Any

import llvmlite
import numba
from llvmlite import binding

from .processors import enabled, host_features
from .request import Request


def setting(name: str) -> Any:
    """Return a setting of numba's, whether from the environment or from its file."""
    from_environment = os.environ.get(f"NUMBA_{name}")
    return getattr(getattr(numba, "config", None), name, from_environment)


def compiles_for_avx512() -> bool:
    """Whether the chosen processor, or else this one, has AVX-512."""
    name = setting("CPU_NAME")
    features = setting("CPU_FEATURES")
    if not name and features is None:
        features = host_features()
    return "avx512f" in enabled(name or "", features or "")


def digest(*parts: object) -> str:
    """Return a short name for these values."""
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:16]


def portable_fingerprint(request: Request) -> str:
    """Digest every kernel file, the compiler and the argument types."""
    return digest(
        *request.hashes,
        sys.implementation.cache_tag,
        getattr(sys, "abiflags", ""),
        numba.__version__,
        llvmlite.__version__,
        binding.get_process_triple(),
        *map(setting, ("BOUNDSCHECK", "OPT")),
        *request.signature,
    )


def fingerprint(request: Request) -> str:
    """Digest the processor too."""
    return digest(
        portable_fingerprint(request),
        *map(setting, ("CPU_FEATURES", "CPU_NAME", "ENABLE_AVX")),
        binding.get_host_cpu_name(),
        host_features(),
    )
