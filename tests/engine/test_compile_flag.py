"""``optimaljets --compile``."""

import pytest
from new_process import run


@pytest.mark.slow
def test_every_kernel_is_compiled():
    code = """
        import importlib, pkgutil
        from optimaljets import _kernels
        from optimaljets._cli import main
        from optimaljets._kernels.compiler.jit import Kernel

        try:
            main(["--compile"])
        except SystemExit as stop:
            assert stop.code == 0
        modules = pkgutil.walk_packages(_kernels.__path__, "optimaljets._kernels.")
        kernels = {
            f"{module.name}.{name}": value
            for module in modules
            for name, value in vars(importlib.import_module(module.name)).items()
            if isinstance(value, Kernel)
        }
        assert len(kernels) > 10
        print([name for name, kernel in kernels.items() if not kernel.is_ready])
    """
    assert run(code, timeout=1800).stdout.splitlines()[-1] == "[]"
