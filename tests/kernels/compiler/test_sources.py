"""The package changes on disk under a running process."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numba
import pytest

from optimaljets._kernels.compiler import sources
from optimaljets._kernels.compiler.jit import Kernel

KERNEL = """
from .compiler.jit import Kernel
from .factor import FACTOR

@Kernel
def scaled(number):
    return FACTOR * number
"""
ROUTES = {
    "shortcuts": "",
    "documented": "sys.modules['optimaljets._kernels.compiler.shortcuts'] = None",
}
START = """
import importlib, pathlib, sys, warnings
warnings.simplefilter("error")
warnings.filterwarnings("ignore", "optimaljets does not know the inner parts")
import optimaljets._kernels
def write(factor):
    pathlib.Path("optimaljets/_kernels/factor.py").write_text(f"FACTOR = {factor}")
def load():
    return importlib.import_module("optimaljets._kernels.probe").scaled
"""


@pytest.fixture(params=ROUTES)
def process(request, tmp_path):
    """Run code beside a package that has only the compiler and one small kernel."""
    kernels = tmp_path / "optimaljets" / "_kernels"
    shutil.copytree(sources.KERNELS / "compiler", kernels / "compiler")
    shutil.copy(sources.KERNELS / "__init__.py", kernels)
    (kernels.parent / "__init__.py").touch()
    (kernels / "probe.py").write_text(KERNEL)
    (kernels / "factor.py").write_text("FACTOR = 2")

    def process(code):
        done = subprocess.run(
            [sys.executable, "-B", "-c", f"{START}{ROUTES[request.param]}\n{code}"],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return int(done.stdout)

    return process


@pytest.mark.slow
def test_each_process_gets_the_code_that_it_imported(process, tmp_path):
    assert process("kernel = load(); write(3); print(kernel(1))") == 2
    # Had the old code been saved under the new name, this would load it.
    assert process("print(load()(1))") == 3
    cached = {path: path.read_bytes() for path in tmp_path.rglob("*.nb?")}
    assert len(cached) == 2
    # A late import, of a change that is then undone.
    assert process("write(4); kernel = load(); write(3); print(kernel(1))") == 4
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.nb?")} == cached


@pytest.mark.parametrize(
    "change",
    [
        lambda folder: (folder / "a.py").write_text("a = 2"),
        lambda folder: (folder / "a.py").unlink(),
        lambda folder: (folder / "b.py").touch(),
        lambda folder: shutil.rmtree(folder),
    ],
)
def test_any_change_is_seen_and_the_hashes_stay(change, tmp_path):
    (tmp_path / "a.py").write_text("a = 1")
    snapshot = sources.Snapshot(tmp_path)
    hashes = snapshot.hashes
    (tmp_path / ".#a.py").touch()
    (tmp_path / "a.nbc").touch()
    assert not snapshot.has_changed()
    change(tmp_path)
    assert snapshot.has_changed()
    assert snapshot.hashes == hashes != []


def test_source_in_an_archive_or_nowhere(tmp_path):
    hashes = []
    for text in ("a = 1", "a = 2"):
        with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
            archive.writestr("kernels/a.py", text)
        hashes += sources.Snapshot(tmp_path / "all.zip" / "kernels").hashes
    assert len(set(hashes)) == 2
    assert sources.Snapshot(Path("<stdin>")).hashes == []


@pytest.mark.slow
def test_kernel_from_another_file_is_named_as_it_was_defined(tmp_path, monkeypatch):
    def define(factor):
        path.write_text(f"def scaled(number):\n    return {factor} * number\n")
        names = {"__name__": __name__}
        exec(compile(path.read_text(), str(path), "exec"), names)  # noqa: S102
        return Kernel(names["scaled"])

    path = tmp_path / "study.py"
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    old, new = define(2), define(3)
    assert (old(1), new(1), define(3)(1), define(2)(1)) == (2, 3, 3, 2)
