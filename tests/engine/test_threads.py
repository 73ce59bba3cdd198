"""Threads, forks, interrupts, caches and imports."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from new_process import run

import optimaljets as oj

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


@pytest.mark.slow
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
@pytest.mark.slow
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
@pytest.mark.slow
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


@pytest.mark.slow
def test_second_process_loads_the_cache_without_the_compiler(tmp_path):
    code = """
        import numpy as np
        from optimaljets._kernels.core.momenta import Batch, first_invalid
        first_invalid(Batch(*[np.zeros(0, np.int64)] * len(Batch._fields)))
        print("numba.np.linalg" in sys.modules)  # one of the compiler's slow imports
    """
    environment = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    cold, warm = (run(code, **environment).stdout for _ in range(2))
    assert "data saved" in cold
    assert "data loaded" in warm
    assert (cold.split()[-1], warm.split()[-1]) == ("True", "False")


@pytest.mark.slow
def test_extras_are_imported_only_on_use():
    done = run("""
        find()
        extras = {"coffea", "dask", "matplotlib", "uproot", "hist", "tqdm"}
        print(sorted(extras & set(sys.modules)))
    """)
    assert done.stdout == "[]\n"


@pytest.mark.slow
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


@pytest.mark.slow
def test_progress_bar():
    assert "250/250" in run("find(progress=True)").stderr


@pytest.mark.slow
@posix_only
def test_interrupt_does_not_depend_on_the_estimate():
    code = f"""
        import os, signal, threading, awkward as ak
        from optimaljets._engine import rules
        rules.Rule.seconds = lambda *_: (1e-12, 1e-12)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        find()
        huge = ak.flatten(oj.datasets.load("pp_ttbar"))
        threading.Timer(0.3, os.kill, [os.getpid(), {signal.SIGINT}]).start()
        try:
            oj.find_jets(huge, kinematics="cylindrical", n_jets=200, effort=10_000)
        except KeyboardInterrupt:
            print("stopped", len(find()))
    """
    assert run(code).stdout == "stopped 250\n"
