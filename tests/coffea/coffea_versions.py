"""What differs between the versions of coffea that are supported."""

import importlib.util

import coffea
import pytest
from coffea import processor

IS_OLD = tuple(map(int, coffea.__version__.split(".")[:2])) < (2026, 9)


def needs(has_it, feature):
    return pytest.mark.skipif(not has_it, reason=f"this coffea has no {feature}")


needs_checkpoints = needs(hasattr(processor, "SimpleCheckpointer"), "checkpoints")
needs_tracing = needs(importlib.util.find_spec("coffea.nanoevents.trace"), "tracing")


def iterative():
    can_retry = hasattr(processor.IterativeExecutor, "retries")
    return processor.IterativeExecutor(
        status=False, **{"retries": 0} if can_retry else {}
    )
