"""The command's ways of failing that no file causes, and ``--compile``."""

import runpy
import sys

import pytest
from event_files import FLAGS, WRITERS

import optimaljets as oj
from optimaljets._cli import command, main
from optimaljets._cli import compile as compiling


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--n-jets", "2"], "give --kinematics"),
        ([*FLAGS, "--chunk-size", "0"], "--chunk-size must be positive"),
        ([*FLAGS, "--particle-weights", "pt"], "pt is a coordinate, not a weight"),
        ([*FLAGS, "--tolerance", "0.1"], "tolerance is for method='certified'"),
    ],
)
def test_wrong_flags(tmp_path, capsys, flags, cause):
    WRITERS["parquet"](tmp_path / "in")
    assert main([str(tmp_path / "in"), *flags]) == 1
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(KeyboardInterrupt, 130, "interrupted"), (MemoryError, 1, "lower --chunk-size")],
)
def test_run_that_is_cut_short_leaves_no_file(
    tmp_path, monkeypatch, capsys, error, status, message
):
    monkeypatch.setattr(command, "find_jets", raising(error))
    assert main(["ee_z", "-o", str(tmp_path / "jets.parquet")]) == status
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_missing_library_names_its_extra(tmp_path, monkeypatch, capsys):
    WRITERS["ttree"](tmp_path / "in")
    monkeypatch.setitem(sys.modules, "uproot", None)
    assert main([str(tmp_path / "in"), *FLAGS]) == 1
    assert "install the extra optimaljets[files]" in capsys.readouterr().err


def test_package_runs_as_a_module(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["optimaljets", "--version"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_module("optimaljets", run_name="__main__")
    assert oj.__version__ in capsys.readouterr().out


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(ImportError, "0", "left out"), (KeyboardInterrupt, "130", "interrupted")],
)
def test_compiling_goes_on_without_an_extra_but_not_after_ctrl_c(
    monkeypatch, capsys, error, status, message
):
    calls = {"first": raising(error), "second": compiling.CALLS["n_jets"]}
    monkeypatch.setattr(compiling, "CALLS", calls)
    with pytest.raises(SystemExit, match=f"^{status}$"):
        main(["--compile"])
    output = "".join(capsys.readouterr())
    assert message in output
    assert ("[2/2] second" in output) == (error is ImportError)
