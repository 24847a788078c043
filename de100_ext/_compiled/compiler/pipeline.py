"""A shorter way through Numba's compiler, for code that is made of many small helpers.

Numba optimises each function and makes machine code for it, and then does so again in each caller.
Here a helper stops at LLVM's intermediate form, and a library is optimised once, as a whole.
"""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from llvmlite.binding import Linkage
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from .memo import answers_kept
from .objects import linked

# For `with`, comprehensions, array expressions and more that no helper has.
_IDLE_PASSES = (
    "with_lifting",
    "inline_closure_likes",
    "inline_inlinables",
    "nopython_rewrites",
    "annotate_types",
    "dump_parfor_diagnostics",
    "ir_legalization",  # it adds a `del` for each variable, which only reference counting needs
)


class _HelperLibrary(JITCodeLibrary):
    """Holds one function, which `objects.linked` joins with its callees."""

    is_alone = True
    _shared_module: Any

    def add_ir_module(self, module: Any) -> None:
        helper = module.functions[0]  # its callees are declared later
        if "alwaysinline" not in helper.attributes:
            helper.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Left to the one pass over the whole library."""

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that Numba compiles in its own way, as in the tests."""
        if self._shared_module is None:
            self._shared_module = linked([self])
            for function in self._shared_module.functions:
                if not function.is_declaration and function.linkage == Linkage.external:
                    function.linkage = Linkage.linkonce_odr
        return self._shared_module


class _UnrolledLibrary(_HelperLibrary):
    def add_ir_module(self, module: Any) -> None:
        """Numba names a block after its place in the bytecode, and a loop ends with a jump back."""

        def place(block: Any) -> int:
            return int(block.name[1:].partition(".")[0]) if block.name.startswith("B") else -1

        in_full = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.full")])
        for block in module.functions[0].blocks:
            targets = [each for each in block.terminator.operands if isinstance(each, ir.Block)]
            if any(place(target) < place(block) for target in targets):
                loop = ir.MDValue(module, [], name=str(len(module.metadata)))
                loop.operands = loop, in_full  # LLVM knows a loop's node by its naming itself
                block.terminator.set_metadata("llvm.loop", loop)
        super().add_ir_module(module)


class _HelperCompiler(Compiler):
    library_class = _HelperLibrary

    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        manager.passes = [each for each in manager.passes if each[0].name() not in _IDLE_PASSES]
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context, flags = self.state.targetctx, self.state.flags
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        library = self.state.library = self.library_class(context.codegen(), function.__qualname__)
        result = super().compile_extra(function)

        def entry_point(*args: Any) -> None:
            raise TypeError(f"only compiled code can call {function.__qualname__}")

        result.fndesc.typemap = result.fndesc.calltypes = None  # large, and of no further use
        context.insert_user_function(entry_point, result.fndesc, [library])
        return result._replace(entry_point=entry_point, call_helper=None, metadata={})


class _UnrollingCompiler(_HelperCompiler):
    library_class = _UnrolledLibrary


class Helper(CPUDispatcher):
    """A function that only compiled code calls."""

    def __init__(self, function: Callable[..., Any], unroll: bool, **options: Any) -> None:
        options["nopython"] = True
        compiler = _UnrollingCompiler if unroll else _HelperCompiler
        super().__init__(function, targetoptions=options, pipeline_class=compiler)

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """One version serves all constant arguments, where Numba would compile one for each."""
        keywords = {name: types.unliteral(each) for name, each in keywords.items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), keywords)

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result


@contextlib.contextmanager
def shortcuts() -> Iterator[None]:
    """Keep Numba's answers, and pause the garbage collector, which would waste a tenth."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        with answers_kept():
            yield
    finally:
        if was_on:
            gc.enable()
