"""A cache that was filled elsewhere, as in a container image or on CVMFS."""

import os
import platform
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import optimaljets as oj
from optimaljets._kernels.compiler import processors

pytestmark = pytest.mark.slow

FIRST_CALL = """
import numpy as np
from optimaljets._kernels.core.momenta import Batch, first_invalid
assert first_invalid(Batch(*[np.zeros(0, np.int64)] * len(Batch._fields))) == -1
"""
COMPILE = f"""
from optimaljets._cli import compile, main
compile.CALLS = {{"one": lambda _: exec({FIRST_CALL!r})}}
main(["--compile"])
"""
HAS_V3 = processors.can_run(("x86-64-v3", ""), ("", processors.host_features()))
needs_v3 = pytest.mark.skipif(
    not HAS_V3, reason=f"{platform.machine()} is no x86-64-v3"
)


class Image:
    """A copy of the package, and a home, for processes that obey permissions."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(
            Path(oj.__file__).parent,
            folder / "optimaljets",
            ignore=shutil.ignore_patterns("*.nb?"),
        )

    def allow_writing(self, allowed):
        for path in (self.folder, *self.folder.rglob("*")):
            mode = path.stat().st_mode & ~0o222
            path.chmod(mode | stat.S_IWUSR * allowed)

    def ship(self):
        """Move it, change its files' times, and make it read-only."""
        if os.name != "posix" or (os.geteuid() == 0 and not shutil.which("setpriv")):
            pytest.skip("needs permissions that are obeyed")
        self.folder = self.folder.rename(self.folder.with_name("shipped"))
        for path in self.folder.rglob("*"):
            os.utime(path, (1e9, 1e9))
        self.allow_writing(False)

    def run(self, code=FIRST_CALL, status=0, **settings):
        command = [sys.executable, "-c", code]
        if not self.folder.stat().st_mode & stat.S_IWUSR and os.geteuid() == 0:
            command = ["setpriv", "--bounding-set=-dac_override", *command]
        environment = {k: v for k, v in os.environ.items() if "NUMBA_" not in k}
        environment |= dict.fromkeys(
            ["PYTHONPATH", "HOME", "XDG_CACHE_HOME"], str(self.folder)
        )
        environment |= {f"NUMBA_{name}": str(v) for name, v in settings.items()}
        done = subprocess.run(
            command,
            env=environment | {"NUMBA_DEBUG_CACHE": "1"},
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr


@pytest.fixture
def image(tmp_path):
    made = Image(tmp_path / "built")
    yield made
    made.allow_writing(True)


def only_loads(said):
    return "data loaded" in said and "saved" not in said and "Warning" not in said


def test_read_only_package(image, tmp_path):
    assert f"is in {image.folder}" in image.run(COMPILE)
    image.ship()
    assert only_loads(image.run())
    assert only_loads(image.run(CACHE_DIR=tmp_path / "scratch"))


def test_read_only_cache_folder(image):
    image.run(CACHE_DIR=image.folder / "cache")
    image.ship()
    assert only_loads(image.run(CACHE_DIR=image.folder / "cache"))


def test_nowhere_to_write(image):
    image.ship()
    assert "UserWarning: optimaljets cannot save" in image.run()
    assert "error: optimaljets cannot save" in image.run(COMPILE, status=1)


@needs_v3
def test_baseline_serves_machines_that_have_its_features(image):
    image.run(COMPILE, CPU_NAME="x86-64-v3")
    assert only_loads(image.run(CPU_NAME="x86-64-v3", CPU_FEATURES=""))
    assert only_loads(image.run())
    assert "data saved" in image.run(CPU_NAME="x86-64-v2", CPU_FEATURES="")
    assert "x86-64-v3" in image.run()  # the faster of the two
    assert "data saved" in image.run(COMPILE)
    own = image.run()
    assert only_loads(own)
    assert "x86-64-v" not in own


@pytest.mark.parametrize(
    ("built", "own", "host", "runs"),
    [
        (("x86-64", "+avx2"), ("znver3", "+avx2"), "+avx2", True),
        (("x86-64", "+avx2,-sha"), ("znver3", "+avx2"), "+avx2,-sha", True),
        (("x86-64", "+avx2,+sha"), ("znver3", "+avx2"), "+avx2,-sha", False),
        (("x86-64", "+avx2"), ("znver3", "-avx2"), "+avx2", False),
        (("x86-64", "+avx2"), ("x86-64-v3", ""), "-avx2", False),
        (("x86-64-v4", ""), ("haswell", "+avx2"), "+avx2", False),
        (("generic", ""), ("neoverse-n1", ""), "", True),
    ],
)
def test_code_never_needs_more_than_the_machine_has(
    built, own, host, runs, monkeypatch
):
    monkeypatch.setattr(processors, "host_features", lambda: host)
    assert processors.can_run(built, own) == runs
