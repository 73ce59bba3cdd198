"""``optimaljets --compile``."""

import pytest
from new_process import run


@pytest.mark.slow
def test_every_kernel_is_compiled():
    code = """
        import gc, importlib, pkgutil
        from optimaljets import _kernels
        from optimaljets._cli import main
        from optimaljets._kernels.compiler.jit import Kernel

        try:
            main(["--compile"])
        except SystemExit as stop:
            assert stop.code == 0
        for module in pkgutil.walk_packages(_kernels.__path__, "optimaljets._kernels."):
            importlib.import_module(module.name)
        # Not by name, since some are only in tables.
        kernels = [value for value in gc.get_objects() if type(value) is Kernel]
        assert len(kernels) > 10
        print([kernel.function for kernel in kernels if not kernel.is_ready])
    """
    assert run(code, timeout=1800).stdout.splitlines()[-1] == "[]"
