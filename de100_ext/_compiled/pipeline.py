"""A shorter way through Numba's compiler, for code that is made of many small helpers.

Numba optimises each function and makes machine code for it, and then does so again in each caller.
Here a helper stops at LLVM's intermediate form, and a kernel is optimised once, as a whole.
"""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import binding
from llvmlite.binding import Linkage
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from .notice import announced

# For `with`, comprehensions, array expressions and more that no helper has.
_IDLE_PASSES = "with_lifting", "inline_closure_likes", "inline_inlinables", "nopython_rewrites"


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Left to the one pass over the whole kernel."""


class _KernelLibrary(_Library):
    unroll = False

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:  # a helper, which no other kernel sees
                function.linkage = Linkage.internal
        tuning = binding.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_unrolling = tuning.loop_interleaving = self.unroll
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_Library):
    """Holds one function, and is joined with its callees only if a kernel calls it directly."""

    _shared_module: Any

    def add_ir_module(self, module: Any) -> None:
        helper = module.functions[0]  # its callees are declared later
        if "alwaysinline" not in helper.attributes:
            helper.attributes.add("noinline")
        super().add_ir_module(module)

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        if self._shared_module is None:
            whole = self._final_module.clone()
            needed = self._needed({})
            for library in needed:
                if isinstance(library, _HelperLibrary):
                    whole.link_in(library._final_module, preserve=True)
            for library in needed:  # Numba's own come last, as only what is called by now is taken
                if not isinstance(library, _HelperLibrary):
                    whole.link_in(library._get_module_for_linking(), preserve=True)
            for function in whole.functions:
                if not function.is_declaration and function.linkage == Linkage.external:
                    function.linkage = Linkage.linkonce_odr
            self._shared_module = whole
        return self._shared_module

    def _needed(self, found: dict[Any, None]) -> dict[Any, None]:
        """The libraries of all callees, direct or not, in a fixed order."""
        for library in self._linking_libraries:
            if library not in found:
                found[library] = None
                if isinstance(library, _HelperLibrary):
                    library._needed(found)
        return found


class KernelCompiler(Compiler):
    unroll = False  # a search's loops are short, so that unrolling them only takes time

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.unroll = self.unroll
        self.state.library.enable_object_caching()
        with announced(), _collector_paused():
            return super().compile_extra(function)


class UnrollingCompiler(KernelCompiler):
    unroll = True


class _HelperCompiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        manager.passes = [each for each in manager.passes if each[0].name() not in _IDLE_PASSES]
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context, flags = self.state.targetctx, self.state.flags
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        library = self.state.library = _HelperLibrary(context.codegen(), function.__qualname__)
        result = super().compile_extra(function)

        def entry_point(*args: Any) -> None:
            raise TypeError(f"only compiled code can call {function.__qualname__}")

        context.insert_user_function(entry_point, result.fndesc, [library])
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


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler keeps most of what it makes, so looking for garbage would waste a tenth."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
