"""Link a kernel and all that it calls as one unit.

Left alone, numba optimises every function together with its callees and emits machine
code for it, so a call tree ten deep is compiled ten times over. Here callees stay as
LLVM IR until the kernel links them, each once.
"""

from __future__ import annotations

from typing import Any

from llvmlite import binding, ir
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary


class _Library(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                # The loops are short, so unrolling them costs time and gains none.
                function.attributes.add("optsize")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        try:  # only what makes the code small, and so quick to link
            builder = self._codegen._pass_builder()
            passes = binding.create_new_function_pass_manager()
            passes.add_sroa_pass()
            passes.add_instruction_combine_pass()
            passes.add_simplify_cfg_pass()
        except AttributeError:  # an older numba or llvmlite
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, builder)


class CalleeLibrary(_Library):
    """One function's IR, and the list of the libraries that it needs."""

    can_raise = False

    def add_ir_module(self, module: Any) -> None:
        """Take the IR, and note whether it ever returns a status other than success."""
        self.can_raise |= any(
            isinstance(block.terminator, ir.Ret)
            and getattr(block.terminator.return_value, "constant", None) != 0
            for function in module.functions
            for block in function.blocks
        )
        super().add_ir_module(module)

    def finalize(self) -> None:
        """Link nothing."""
        self._finalized = True


def _callers_first(library: Any, seen: set[Any]) -> list[Any]:
    """Order what a library needs. LLVM links a function only once it is called."""
    order: list[Any] = []
    for needed in library._linking_libraries:
        if needed not in seen:
            seen.add(needed)
            order = [needed, *_callers_first(needed, seen), *order]
    return order


class KernelLibrary(_Library):
    """A kernel's machine code, with its callees as its own."""

    def finalize(self) -> None:
        """Link and optimise."""
        self._linking_libraries = _callers_first(self, set())
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        if not hasattr(self._codegen, "_pass_builder"):  # an older numba
            super()._optimize_final_module()
            return
        # numba leaves this off. It joins like steps on neighbouring fields into one.
        passes, builder = self._codegen._module_pass_manager(slp_vectorize=True)
        passes.run(self._final_module, builder)
