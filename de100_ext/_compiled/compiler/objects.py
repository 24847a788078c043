"""From LLVM's intermediate form to object code that needs neither Numba nor this process."""

import re
from collections.abc import Sequence
from typing import Any

from llvmlite import binding
from numba.core.compiler_lock import global_compiler_lock

_OF_NUMBA = re.compile(r"numba[_.]|NRT_|\.numba|_ZN")  # its helpers, and addresses in this process


def linked(libraries: Sequence[Any]) -> Any:
    """Return one module with the functions of these libraries of Numba, and all that they call."""
    needed: dict[Any, None] = {}
    for library in libraries:
        _add_with_callees(library, needed)
    whole = _joined([each._final_module for each in needed if _is_alone(each) or each in libraries])
    for library in needed:  # Numba's own come last, as only what is called by now is taken
        if not (_is_alone(library) or library in libraries):
            whole.link_in(library._get_module_for_linking(), preserve=True)
    return whole


def for_level(module: Any, level: str) -> bytes:
    """Optimise a copy of the module, as a whole, and return its object code."""
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")  # as Numba's
    features = "-prefer-256-bit" if level == "x86-64-v4" else ""  # lanes take 512 bits anyway
    machine = target.create_target_machine(level, features, opt=3, reloc=relocation, jit=True)
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_unrolling = tuning.loop_interleaving = False  # only where a helper asks for it
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    with global_compiler_lock:  # Ctrl-C is heard on leaving it, so each long step takes it anew
        builder, module = binding.create_pass_builder(machine, tuning), module.clone()
        builder.getModulePassManager().run(module, builder)
        _check_independent(module)
    with global_compiler_lock:
        return machine.emit_object(module)


def _check_independent(module: Any) -> None:
    """Code that a later process loads may call C's library and Python's, and nothing else."""
    names = [each.name for each in module.functions if each.is_declaration]
    names += (v.name for v in module.global_variables if v.is_declaration or "dynamic" in v.name)
    if foreign := list(filter(_OF_NUMBA.match, names)):
        raise TypeError(f"a kernel cannot use Numba's runtime, but this one needs {foreign[0]}")


def _is_alone(library: Any) -> bool:
    """Whether it has only its own function, as those of pipeline.py do."""
    return getattr(library, "is_alone", False)


def _add_with_callees(library: Any, found: dict[Any, None]) -> None:
    if library not in found:
        found[library] = None
        for callee in library._linking_libraries if _is_alone(library) else ():
            _add_with_callees(callee, found)


def _joined(modules: list[Any]) -> Any:
    """Link copies of the modules by halves, as each link walks through all that it adds to."""
    if len(modules) == 1:
        return modules[0].clone()
    whole = _joined(modules[: len(modules) // 2])
    whole.link_in(_joined(modules[len(modules) // 2 :]))
    return whole
