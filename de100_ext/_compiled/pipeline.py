"""A shorter way through Numba's compiler, for code that is made of many small helpers.

Numba optimises each function and makes machine code for it, and then does so again in each caller.
Here a helper stops at LLVM's intermediate form, and a kernel is optimised once, as a whole.
"""

from collections.abc import Callable
from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Left to the one pass over the whole."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:  # a helper, which no other kernel sees
                function.linkage = Linkage.internal
        made = self._codegen._module_pass_manager()  # noqa: SLF001  Numba has no public hook
        passes, *builder = made if isinstance(made, tuple) else [made]  # alone in Numba 0.61
        passes.run(self._final_module, *builder)


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(Compiler):
    library_class: type = _KernelLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(function)


class _HelperCompiler(KernelCompiler):
    library_class = _HelperLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        flags = self.state.flags
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        result = super().compile_extra(function)
        if not flags.forceinline:
            result.library.get_function(result.fndesc.mangled_name).add_function_attribute(
                "noinline"
            )

        def entry_point(*args: Any) -> None:
            raise TypeError(f"only compiled code can call {function.__qualname__}")

        self.state.targetctx.insert_user_function(entry_point, result.fndesc, [result.library])
        return result._replace(entry_point=entry_point)


class Helper(CPUDispatcher):
    """A function that only compiled code calls."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        options["nopython"] = True
        super().__init__(function, targetoptions=options, pipeline_class=_HelperCompiler)

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """One version serves all constant arguments, where Numba would compile one for each."""
        keywords = {name: types.unliteral(each) for name, each in keywords.items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), keywords)

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result
