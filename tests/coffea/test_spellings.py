"""A subclass may override ``analyse`` or ``analyze``."""

import functools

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


def logged(method):
    @functools.wraps(method)
    def wrapper(*arguments):
        return method(*arguments)

    return wrapper


class Decorated(OptimalJetProcessor):
    @logged
    def analyse(self, events, _result):
        return {"s": max(self.analyze(count) for count in (2, 3, -len(events)))}

    def analyze(self, count):
        return count


class Indirect(OptimalJetProcessor):
    def analyse(self, events, result):
        return self.count(events, result)

    def count(self, events, result):
        return self.analyze(events, result, events.PFCands)

    def analyze(self, _events, _result, pfcands):
        return {"s": len(pfcands)}


class Aliased(OptimalJetProcessor):
    def analyze(self, _events, _result):
        return {"z": 4}

    analyse = analyze


class WithDefault(OptimalJetProcessor):
    def analyze(self, _events, _result, cut=5):
        return {"z": cut}


class Misnamed(OptimalJetProcessor):
    def analyze(self, _events, _result, pfcands):
        raise AssertionError(pfcands)


class TooShort(OptimalJetProcessor):
    def analyze(self, events):
        raise AssertionError(events)


class Both(OptimalJetProcessor):
    def analyse(self, _events, _result):
        return {"s": 1}

    def analyze(self, events, _result):
        raise AssertionError(events)


class Hiding(American):
    def analyse(self, _events, _result):
        return {"s": 1}


def added_by(instance, events):
    output = instance.process(events)["events"]
    return {key: output[key] for key in "sz" if key in output}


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
        (Decorated, {"s": 3}),
        (Indirect, {"s": 24}),
        (Aliased, {"z": 4}),
        (WithDefault, {"z": 5}),
    ],
)
def test_override_is_called(open_nano, kind, added):
    instance = kind("Jet", kinematics="cylindrical", n_jets=1)
    assert added_by(instance, open_nano("virtual")) == added


@pytest.mark.parametrize(
    ("kind", "reason", "added"),
    [
        (Misnamed, r"pfcands\) will not be called.* named particles, weights", {}),
        (TooShort, r"\(events\) will not be called.* rename it", {}),
        (Both, "analyse is overridden too", {"s": 1}),
        (Hiding, "analyse is overridden too", {"s": 1}),
    ],
)
def test_an_unused_analyze_is_warned_of(open_nano, kind, reason, added):
    with pytest.warns(UserWarning, match=reason) as caught:
        instance = kind("Jet", kinematics="cylindrical", n_jets=1)
    assert [warning.filename for warning in caught] == [__file__]
    assert added_by(instance, open_nano("virtual")) == added
