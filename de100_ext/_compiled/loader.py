"""Put a file of machine code into memory, and make functions of Python from it."""

import ctypes
import pickle
from collections.abc import Callable
from typing import Any, NoReturn

FOR_PYTHON = "{}_from_python"  # the symbol of a kernel's second entry; see compiler/entries.py
_METH_FASTCALL = 0x80

# Never freed, not even as Python shuts down: a thread may still run the code, and a function of
# Python reads its definition to the last.
_in_use: list[Any] = []
ctypes.pythonapi.Py_IncRef(ctypes.py_object(_in_use))


class _MethodDef(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


class _Failure(ctypes.Structure):
    """Numba raises by pointing at a pickle of the exception's class and arguments."""

    _fields_ = ("pickle", ctypes.c_void_p), ("size", ctypes.c_int)


_new_function = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.POINTER(_MethodDef), ctypes.py_object, ctypes.c_void_p
)(("PyCFunction_NewEx", ctypes.pythonapi))


def load(code: bytes, names: list[str]) -> tuple[list[int], dict[str, Callable[..., Any]]]:
    """Return each kernel's address, for compiled callers, and its function for Python."""
    from llvmlite import binding

    binding.check_jit_execution()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        jit=True
    )
    linker = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    linker.add_object_file(binding.ObjectFileRef.from_data(code))
    linker.finalize_object()
    _in_use.append((linker, code))
    functions = {}
    for name in names:
        address = linker.get_function_address(FOR_PYTHON.format(name))
        _in_use.append(definition := _MethodDef(name.encode(), address, _METH_FASTCALL))
        functions[name] = _new_function(definition, _raise, None)
    return [linker.get_function_address(name) for name in names], functions


def _raise(address: int) -> NoReturn:
    """A kernel's entry calls this if the kernel has failed."""
    failure = _Failure.from_address(address)
    kind, arguments, _ = pickle.loads(ctypes.string_at(failure.pickle, failure.size))
    raise kind(*arguments or ())
