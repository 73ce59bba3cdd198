"""Threads, forks, interrupts, caches and imports."""

import os
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import pytest

import optimaljets as oj

PRELUDE = """
import sys, optimaljets as oj
particles = oj.datasets.load("ee_ww")
def find(**options):
    return oj.find_jets(particles, kinematics="spherical", n_jets=4, **options).tolist()
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def command(code):
    return [sys.executable, "-c", PRELUDE + textwrap.dedent(code)]


def run(code, **environment):
    done = subprocess.run(
        command(code),
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done


def test_calls_from_several_threads():
    particles = oj.datasets.load("ee_ww")

    def find(n_jets):
        return oj.find_jets(
            particles, kinematics="spherical", n_jets=n_jets, threads=2
        ).tolist()

    counts = [2, 3, 4, 5, 6] * 2
    with ThreadPoolExecutor(5) as pool:
        assert list(pool.map(find, counts)) == [find(n) for n in counts]


@posix_only
def test_fork_while_other_threads_are_working():
    done = run("""
        import multiprocessing, threading
        busy = threading.Thread(target=find, kwargs={"effort": 50, "threads": 2})
        busy.start()
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.apply(find, kwds={"threads": 2}) == find(threads=2))
    """)
    assert done.stdout == "True\n"


@posix_only
@pytest.mark.parametrize(
    "options",
    ["effort=10_000", "effort=10_000, threads=2", "method='gradient', n_tries=100_000"],
)
def test_interrupt_stops_a_call_that_would_take_hours(options):
    code = f"""
        import os, signal, threading, awkward as ak
        signal.signal(signal.SIGINT, signal.default_int_handler)
        find(), find(method="gradient")
        huge = ak.flatten(oj.datasets.load("pp_ttbar"))
        threading.Timer(0.3, os.kill, [os.getpid(), {signal.SIGINT}]).start()
        try:
            oj.find_jets(huge, kinematics="cylindrical", n_jets=200, {options})
        except KeyboardInterrupt:
            print("stopped", len(find()))
    """
    assert run(code).stdout == "stopped 250\n"


def test_works_with_no_writable_cache(tmp_path):
    # Permissions do not stop root, so take away numba's means of choosing a folder.
    done = run(
        """
        import numba.core.caching as caching
        def refuse(self):
            raise PermissionError
        caching._CacheLocator.ensure_cache_path = refuse
        print(oj.evaluate(particles[0][:1], [[1]], kinematics="spherical").soft_energy)
    """,
        NUMBA_CACHE_DIR=str(tmp_path),
    )
    assert done.stdout == "0.0\n"
    assert not list(tmp_path.iterdir())


def test_second_process_loads_the_cache_and_survives_damage(tmp_path):
    code = 'oj.evaluate(particles[0][:1], [[1]], kinematics="spherical")'
    environment = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    assert "data saved" in run(code, **environment).stdout
    assert "data loaded" in run(code, **environment).stdout
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    assert "data saved" in run(code, **environment).stdout


def test_extras_are_imported_only_on_use():
    done = run("""
        find()
        extras = {"coffea", "dask", "matplotlib", "uproot", "hist", "tqdm"}
        print(sorted(extras & set(sys.modules)))
    """)
    assert done.stdout == "[]\n"


def test_missing_extras_are_named():
    done = run("""
        sys.modules.update(dict.fromkeys(["coffea", "matplotlib", "tqdm"]))
        for use in (lambda: oj.coffea, lambda: oj.plot, lambda: find(progress=True)):
            try:
                use()
            except ImportError as error:
                print(str(error).split()[-1])
    """)
    assert done.stdout.split() == [
        f"optimaljets[{extra}]" for extra in ("coffea", "plot", "progress")
    ]


def test_progress_bar():
    assert "250/250" in run("find(progress=True)").stderr
