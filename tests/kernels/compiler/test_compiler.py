"""The cache of machine code, and life without numba's private names."""

import ast
import builtins
import importlib
import itertools
import logging
import pickle
import shutil
import sys
import types
from pathlib import Path

import llvmlite.binding
import numba
import numpy as np
import pytest
import small_kernel
from new_process import run

from optimaljets._kernels.compiler import (
    checksums,
    documented,
    fingerprint,
    jit,
    notice,
    sources,
)
from optimaljets._kernels.compiler.request import Request

COMPILER = Path(jit.__file__).parent
PRIVATE_MODULES = (
    "shortcuts",
    "cache",
    "pipeline",
    "linking",
    "primitives",
    "references",
)
IMPORT_KERNEL = (
    f"sys.path.append({str(Path(__file__).parent)!r}); import small_kernel\n"
)

pytestmark = pytest.mark.slow


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from ((node.level, node.module or "", a.name) for a in node.names)
        elif isinstance(node, ast.Import):
            yield from ((0, alias.name, "") for alias in node.names)


PRIVATE_NAMES = sorted(
    {
        (module, name)
        for stem in PRIVATE_MODULES
        for _, module, name in imports(COMPILER / f"{stem}.py")
        if module.startswith(("numba.core", "numba.misc", "llvmlite"))
    }
)


@pytest.fixture(scope="module", autouse=True)
def expected(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numba.config, "CACHE_DIR", str(tmp_path_factory.mktemp("usual")))
        return small_kernel.run()


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch, caplog):
    """An empty cache, and new callees, so that no test affects another's kernels."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    caplog.set_level(logging.INFO, "optimaljets")
    monkeypatch.setattr(jit, "_said", {jit._SLOW_ROUTE})  # it has its own test
    others = jit.CALLEES.copy()
    jit.CALLEES.clear()
    importlib.reload(small_kernel)
    yield tmp_path / "cache"
    jit.CALLEES[:] = others


@pytest.fixture
def replace(monkeypatch):
    """Change or hide a name as this package sees it. numba itself still needs it."""

    def replace(module, name, *value):
        def altered_import(wanted, scope=None, *rest, real=builtins.__import__):
            found = real(wanted, scope, *rest)
            importer = (scope or {}).get("__name__", "")
            if wanted != module or not importer.startswith("optimaljets"):
                return found
            names = {k: v for k, v in vars(found).items() if not k.startswith("__")}
            del names[name]
            return types.SimpleNamespace(**names, **({name: value[0]} if value else {}))

        for stem in PRIVATE_MODULES:
            monkeypatch.delitem(sys.modules, f"{jit.__package__}.{stem}")
        monkeypatch.setattr(builtins, "__import__", altered_import)

    return replace


@pytest.fixture(params=["shortcuts", "documented"])
def route(request, replace):
    if request.param == "documented":
        replace("numba.core.caching", "IndexDataCacheFile")


def fell_back(caplog):
    return "documented interface" in caplog.text


def name_of(signature=(), snapshot=sources.AT_IMPORT):
    return fingerprint.fingerprint(Request(len, signature, (snapshot,), False))


def stamps(cache):
    return {path: path.stat().st_ino for path in cache.rglob("*.nbc")}


def test_this_numba_takes_the_shortcuts(caplog, cache):
    *values, total, first, ratio = small_kernel.run()
    assert not fell_back(caplog)
    assert len(stamps(cache)) == 1
    given = np.arange(8) / 3
    np.testing.assert_allclose(values, np.hypot(given, 1) + np.sqrt(given), rtol=1e-6)
    assert (total, first, ratio) == (pytest.approx(np.log(sum(values))), 5, np.inf)


@pytest.mark.parametrize(("module", "name"), PRIVATE_NAMES)
def test_private_name_has_moved(module, name, replace, expected, caplog):
    replace(module, name)
    assert small_kernel.run() == expected
    assert fell_back(caplog)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("numba.core.caching", "IndexDataCacheFile"),
        ("numba.core.codegen", "JITCodeLibrary"),
        ("numba.core.typing.templates", "AbstractTemplate"),
    ],
)
def test_private_signature_has_changed(module, name, replace, expected, caplog):
    class Changed:
        def __init__(self, *, new_argument):
            pass

    replace(module, name, Changed)
    assert small_kernel.run() == expected
    assert fell_back(caplog)


def test_failure_halfway_through_compiling(monkeypatch, expected, caplog):
    linking = sys.modules[f"{jit.__package__}.linking"]
    monkeypatch.setattr(
        linking.KernelLibrary, "_optimize_final_module", lambda _self, _new: None
    )
    assert small_kernel.run() == expected
    assert fell_back(caplog)


def test_undocumented_option_is_refused(monkeypatch, replace, expected, caplog):
    replace("numba.core.caching", "IndexDataCacheFile")
    monkeypatch.setitem(documented.SPEED_OPTIONS, "_since_removed", True)
    assert small_kernel.run() == expected
    assert fell_back(caplog)


def test_import_needs_no_private_name(expected, cache):
    done = run(
        IMPORT_KERNEL + "print(small_kernel.run())",
        before="import numba.core.codegen as codegen; del codegen.JITCodeLibrary",
        NUMBA_CACHE_DIR=str(cache),
    )
    assert done.stdout == f"{expected}\n"


def test_private_names_are_confined():
    found = {
        (path.stem, name)
        for path in COMPILER.parents[1].rglob("*.py")
        for _, module, name in imports(path)
        if module.startswith("numba.")
        and module != "numba.extending"
        and path not in [COMPILER / f"{stem}.py" for stem in PRIVATE_MODULES]
    }
    assert found == {("simd", "do_boundscheck")}  # which is optional


@pytest.mark.usefixtures("route")
def test_errors_in_a_kernel_are_not_swallowed():
    with pytest.raises(numba.TypingError, match="NRT"):
        jit.Kernel(lambda size: np.zeros(size)[0])(1)


@pytest.mark.usefixtures("route")
def test_a_callee_can_raise():
    @jit.inlined
    def pick(place):
        return (1.0, 2.0)[place]

    @jit.subroutine
    def twice(place):
        return 2 * pick(place)

    kernel = jit.Kernel(lambda place: twice(place) + 1)
    assert kernel(1) == 5
    with pytest.raises(IndexError):
        kernel(2)


@pytest.mark.usefixtures("route")
def test_compiled_operations_are_python_s():
    kernel = jit.Kernel(small_kernel.use_primitives)
    for start, stop, step in itertools.product((0, 2, 5), (0, 3, 6), (-2, -1, 1, 4)):
        ours, python = small_kernel.mixed(), small_kernel.mixed()
        assert kernel(ours, start, stop, step) == pytest.approx(
            small_kernel.use_primitives(python, start, stop, step), rel=1e-14
        )
        assert ours.inner.table.tolist() == python.inner.table.tolist()
        assert ours.inner.record == python.inner.record


def test_bounds_checks_refuse_a_negative_index(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    kernel = jit.Kernel(lambda values, place: values[place])
    assert kernel(np.arange(3), 2) == 2
    with pytest.raises(IndexError):
        kernel(np.arange(3), -1)


@pytest.mark.usefixtures("route")
def test_bounds_checks_cover_simd(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    with pytest.raises(IndexError):
        small_kernel.run(n_values=7)


def zero_a_block(data):
    start, stop = len(data) // 4, len(data) // 2
    return data[:start] + bytes(stop - start) + data[stop:]


def flip_a_bit(data):
    damaged = bytearray(data)
    damaged[len(data) // 3] ^= 1
    return bytes(damaged)


DAMAGES = [zero_a_block, flip_a_bit, lambda data: data[:100], lambda _: b""]


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
def test_cache_is_used_and_recovers_from_damage(suffix, cache, expected, monkeypatch):
    def watched(data, real=pickle.loads):
        unpickled.append(data)
        return real(data)

    unpickled = []
    monkeypatch.setattr(pickle, "loads", watched)
    small_kernel.run()
    (path,) = cache.rglob(f"*.{suffix}")
    for damage in DAMAGES:
        saved = stamps(cache)
        assert small_kernel.run() == expected
        assert stamps(cache) == saved
        assert any(path.read_bytes().endswith(data) for data in unpickled)
        damaged = damage(path.read_bytes())
        path.write_bytes(damaged)
        unpickled.clear()
        assert small_kernel.run() == expected
        assert damaged not in unpickled
        assert checksums.is_intact(path)


def test_checksum_notices_each_bit_and_another_kernel_s_file(tmp_path):
    path = tmp_path / "one.nbc"
    path.write_bytes(b"code")
    assert not checksums.is_intact(path)
    for _ in range(2):  # as when two processes save
        checksums.add_checksum(path)
    whole = path.read_bytes()
    assert checksums.is_intact(path)
    for place, bit in itertools.product(range(len(whole)), range(8)):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << bit
        path.write_bytes(damaged)
        assert not checksums.is_intact(path)
    (tmp_path / "other.nbc").write_bytes(whole)
    assert not checksums.is_intact(tmp_path / "other.nbc")


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize(
    "step",
    ["tempfile.TemporaryFile", "numba.core.caching.IndexDataCacheFile._save_data"],
)
def test_no_writable_folder_or_a_full_disk(step, monkeypatch, cache, expected):
    def refuse(*_arguments, **_options):  # permissions would not stop root
        raise OSError

    monkeypatch.setattr(step, refuse)
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR") as said:
        assert small_kernel.run() == small_kernel.run() == expected
    assert len(said) == 1
    assert not stamps(cache)


def test_slow_route_warns_once_and_its_code_loads_quickly(replace, expected, caplog):
    replace("numba.core.codegen", "JITCodeLibrary")
    jit._said.clear()
    with pytest.warns(UserWarning, match=f"numba {numba.__version__}") as said:
        assert (small_kernel.run(), jit.Kernel(lambda n: n + 1)(1)) == (expected, 2)
    assert len(said) == 1
    caplog.clear()
    assert small_kernel.run() == expected
    assert not fell_back(caplog)


@pytest.mark.usefixtures("route")
def test_only_compiling_is_announced(cache, monkeypatch):
    announced = []
    monkeypatch.setattr(notice, "announce", announced.append)
    small_kernel.run()
    assert announced.pop().__name__ == "_measure"
    small_kernel.run()
    assert not announced
    next(cache.rglob("*.nbc")).write_bytes(b"damaged")
    with jit.filling_the_cache():
        small_kernel.run()
    assert not announced
    next(cache.rglob("*.nbc")).write_bytes(b"damaged")
    small_kernel.run()
    assert announced


def test_jit_disabled(cache, expected):
    code = """
print(small_kernel.run())
import numba
print(numba.njit(find) is find)
"""
    done = run(IMPORT_KERNEL + code, NUMBA_DISABLE_JIT="1", NUMBA_CACHE_DIR=str(cache))
    assert done.stdout == f"{expected}\nTrue\n"


def test_processors_share_no_file(cache):
    small_kernel.run()
    ours = {path: path.read_bytes() for path in cache.rglob("*.nb?")}
    code = IMPORT_KERNEL + "small_kernel.run()"
    run(code, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(cache))
    assert len(ours) == 2
    assert len(list(cache.rglob("*.nb?"))) == 4
    assert {path: path.read_bytes() for path in ours} == ours


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (numba, "__version__", "0.0"),
        (llvmlite, "__version__", "0.0"),
        (llvmlite.binding, "get_host_cpu_name", lambda: "another"),
        (llvmlite.binding, "get_host_cpu_features", llvmlite.binding.FeatureMap),
        (numba.config, "CPU_NAME", "another"),
        (numba.config, "CPU_FEATURES", "+another"),
        (numba.config, "ENABLE_AVX", not numba.config.ENABLE_AVX),
        (numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK),
    ],
)
def test_fingerprint_covers_compiler_and_processor(owner, name, value, monkeypatch):
    before = name_of()
    monkeypatch.setattr(owner, name, value)
    assert name_of() != before


def test_fingerprint_covers_the_signature_and_every_kernel_file(tmp_path):
    usual = name_of()
    assert name_of((numba.int64,)) != usual
    assert sources.KERNELS.name == "_kernels"
    copy = tmp_path / "copy"
    shutil.copytree(COMPILER.parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    seen = [name_of(snapshot=sources.Snapshot(copy))]
    assert seen == [usual]
    for path in copy.rglob("*.py"):
        path.write_bytes(path.read_bytes() + b"\n")
        seen.append(name_of(snapshot=sources.Snapshot(copy)))
    assert len(set(seen)) == len(seen) > 20


def test_kernels_import_nothing_that_the_fingerprint_misses():
    for path in COMPILER.parent.rglob("*.py"):
        depth = len(path.relative_to(COMPILER.parent).parts)
        for level, module, _ in imports(path):
            assert level <= depth, path
            assert not module.startswith("optimaljets"), path
