"""The line that says what is compiling."""

import io
import multiprocessing
import sys

import numba
import pytest
import tqdm

import optimaljets as oj
from optimaljets._engine import run
from optimaljets._kernels.compiler import notice, sources
from optimaljets._kernels.compiler.jit import Kernel
from optimaljets._kernels.core.momenta import first_invalid
from optimaljets._kernels.reading.words import read_decimals, split_words
from optimaljets._kernels.regions.density import fill_cells

PARTICLES = oj.datasets.load("pp_ttbar")[:2]
ONCE = "This happens once, and can take a minute."


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.fixture
def shown(monkeypatch):
    """Return what an action prints on a new terminal, or another kind of stream."""
    monkeypatch.setattr(notice, "_announced", set())

    def shown(action, kind=Terminal):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", stream := kind())
            action()
        return stream.getvalue()

    return shown


def announce():
    with notice.subject("this"):
        notice.announce(first_invalid.function)


@pytest.mark.slow
def test_one_line_for_a_cold_call_and_none_for_a_warm_one(shown, tmp_path, monkeypatch):
    def call():
        with notice.subject("two kernels"):
            assert Kernel(lambda n: n + 1)(1) == 2
            assert Kernel(lambda n: n + 2)(1) == 3

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert shown(call) == f"optimaljets: compiling two kernels. {ONCE}\n"
    assert shown(call) == ""


def test_only_where_somebody_watches(shown, monkeypatch):
    assert shown(announce) == shown(announce, Notebook) != ""
    assert shown(announce, io.StringIO) == ""
    monkeypatch.setattr(multiprocessing, "parent_process", object)
    assert shown(announce) == ""


@pytest.mark.parametrize("stream", [None, object()])
def test_without_a_usable_stream(stream, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        announce()
    assert capsys.readouterr() == ("", "")


def test_line_does_not_run_into_a_progress_bar(shown):
    def with_a_bar():
        with tqdm.tqdm(total=1):
            announce()

    assert f"optimaljets: compiling this. {ONCE}" in shown(with_a_bar).splitlines()


def test_changed_package_promises_nothing(shown, monkeypatch):
    monkeypatch.setattr(sources.AT_IMPORT, "has_changed", lambda: True)
    assert "restart Python" in shown(announce)
    assert "once" not in shown(announce)


def test_kernels_outside_a_search(shown):
    def compile_all():
        for kernel in (first_invalid, split_words, read_decimals, fill_cells):
            notice.announce(kernel.function)

    assert shown(compile_all).splitlines() == [
        f"optimaljets: compiling the reader of event records. {ONCE}",
        f"optimaljets: compiling pileup_density. {ONCE}",
    ]


class Stop(Exception):
    pass


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (oj.find_jets, {"min_pt": 20, "areas": True}, "find_jets with min_pt, areas"),
        (
            oj.find_jets,
            {"n_jets": 2, "beta": 1, "method": "certified"},
            "find_jets with n_jets, beta=1, method='certified'",
        ),
        (oj.find_jets, {"initial": PARTICLES[:, :2]}, "find_jets with initial"),
        (oj.configurations, {"n_jets": 2}, "configurations"),
        (oj.local_minima, {"n_jets": 2}, "local_minima"),
        (oj.scan, {"max_jets": 2}, "scan"),
        (oj.subjettiness, {"R": 1, "beta": 2}, "subjettiness"),
    ],
)
def test_a_call_is_named_as_it_was_made(function, options, words, shown, monkeypatch):
    def compile_nothing(kernel, *_):
        notice.announce(kernel.function)
        if kernel.function.__module__ != first_invalid.function.__module__:
            raise Stop
        prepare(kernel, *_)

    def call():
        with pytest.raises(Stop):
            function(PARTICLES, kinematics="cylindrical", **options)

    prepare = Kernel.prepare
    monkeypatch.setattr(run, "_prepared", set())
    monkeypatch.setattr(Kernel, "prepare", compile_nothing)
    assert shown(call) == f"optimaljets: compiling {words}. {ONCE}\n"
