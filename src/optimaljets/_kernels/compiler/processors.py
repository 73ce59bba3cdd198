"""Which machine code a processor can run, beside its own."""

from __future__ import annotations

from llvmlite import binding

_V2 = {"cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"}
_V3 = _V2 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
_V4 = _V3 | {"avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"}

#: LLVM's baseline processors, fastest first, and the features that each name implies.
BASELINES: dict[str, set[str]] = {
    "x86-64-v4": _V4,
    "x86-64-v3": _V3,
    "x86-64-v2": _V2,
    "x86-64": set(),
    "generic": set(),
}


def host_features() -> str:
    """Return this machine's features as LLVM lists them, such as ``+avx,-sha``."""
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on this platform
        return ""


def enabled(name: str, features: str) -> set[str]:
    """Return the features that a processor's name and LLVM's list leave on."""
    listed = features.split(",")
    added = {feature.lstrip("+") for feature in listed if feature[:1] not in ("", "-")}
    removed = {feature[1:] for feature in listed if feature.startswith("-")}
    return (BASELINES.get(name, set()) - removed) | added


def can_run(built: tuple[str, str], own: tuple[str, str]) -> bool:
    """Whether a baseline's code needs only what the machine has and numba may use.

    Each argument is a processor's name and features, as numba gives them to LLVM.
    """
    return enabled(*built) <= enabled(*own) & enabled("", host_features())
