"""What completion, a type checker and ``--help`` tell a user."""

import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import pytest

import optimaljets as oj
from optimaljets._cli.arguments import make_parser
from optimaljets._options import OPTIONS


def offered(module):
    return {name for name in dir(module) if not name.startswith("_")}


def test_completion_offers_the_public_names_alone():
    assert offered(oj) == {*oj.__all__, "coffea", "plot"} - {"__version__"}
    assert offered(oj.plot) == set(oj.plot.__all__)
    assert offered(oj.coffea) == set(oj.coffea.__all__)
    with pytest.raises(AttributeError, match="find_jet"):
        _ = oj.find_jet


def test_a_missing_extra_is_not_offered_since_help_would_fail(monkeypatch):
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda n: None if n == "coffea" else find_spec(n)
    )
    assert offered(oj) & {"coffea", "plot"} == {"plot"}


@pytest.mark.slow
def test_a_type_checker_knows_the_subpackages_and_flags_a_typo(tmp_path):
    pytest.importorskip("mypy")
    lines = ["oj.find_jets", "oj.plot.z_matrix", "oj.coffea.as_candidates"]
    typos = ["oj.find_jet", "oj.plot.z_matrx", "oj.coffea.as_candidate"]
    script = tmp_path / "analysis.py"
    script.write_text("\n".join(["import optimaljets as oj", *lines, *typos]))
    # Reading only these three files of the package keeps it quick.
    package = Path(oj.__file__).parent
    sources = [package / folder / "__init__.py" for folder in ("", "plot", "coffea")]
    flags = ["--no-implicit-reexport", "--follow-imports=skip", "--config-file="]
    command = [sys.executable, "-m", "mypy", *flags, script, *sources]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=False
    )
    flagged = re.findall(r'analysis.py:\d+: error: .*?attribute "(\w+)"', done.stdout)
    assert flagged == ["find_jet", "z_matrx", "as_candidate"], done.stdout


def test_help_names_only_flags_and_choices_that_exist():
    usage = make_parser().format_usage()
    texts = " ".join(option.help or "" for option in OPTIONS.values())
    flags = re.findall(r"--[a-z-]+", texts)
    assert flags
    assert all(f"[{flag} " in usage for flag in flags)
    assert set(re.findall(r"--method (\w+)", texts)) <= {
        *OPTIONS["method"].check.allowed
    }
    kinematics = OPTIONS["kinematics"]
    assert all(choice in kinematics.help for choice in kinematics.check.allowed)
