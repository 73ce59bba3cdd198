"""A subclass may override ``analyse`` or ``analyze``."""

import pytest

from optimaljets.coffea import OptimalJetProcessor


class British(OptimalJetProcessor):
    def analyse(self, _events, _result):
        return {"s": 1}


class American(OptimalJetProcessor):
    def analyze(self, _events, _result, weights):
        return {"z": len(weights)}


class Extended(British):
    def analyze(self, events, result):
        return {**super().analyze(events, result), "z": 2}


class Mixin:
    def analyze(self, _events, _result):
        return {"z": 3}


class Mixed(Mixin, OptimalJetProcessor):
    pass


class Wrapper(OptimalJetProcessor):
    def analyse(self, events, result):
        return {"s": self.analyze(events, result)["z"]}


class Wrapped(Mixin, Wrapper):
    pass


class WithHelper(British):
    def analyze(self, output):
        raise AssertionError(output)


@pytest.mark.parametrize(
    ("kind", "added"),
    [
        (OptimalJetProcessor, {}),
        (British, {"s": 1}),
        (American, {"z": 24}),
        (Extended, {"s": 1, "z": 2}),
        (Mixed, {"z": 3}),
        (Wrapped, {"s": 3}),
        (WithHelper, {"s": 1}),
    ],
)
def test_override_is_called(open_nano, kind, added):
    instance = kind("Jet", kinematics="cylindrical", n_jets=1)
    output = instance.process(open_nano("virtual"))["events"]
    assert {key: output[key] for key in "sz" if key in output} == added
