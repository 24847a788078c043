"""A kernel's two entries: Numba's own, for other libraries, and a built-in function for Python.

The second uses only Python's stable ABI, so one wheel serves every version. A call through ctypes
would cost several times as much, and could not raise.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from llvmlite import binding, ir
from llvmlite.binding import Linkage
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from ..loader import FOR_PYTHON
from .pinned import WORD, Address, make_array

_OBJECT, _INT = ir.IntType(8).as_pointer(), ir.IntType(32)
_BUFFER = ir.LiteralStructType(  # Py_buffer
    [_OBJECT, _OBJECT, WORD, WORD, _INT, _INT, _OBJECT, WORD.as_pointer(), *[_OBJECT] * 3]
)
_DATA, _BYTES, _NDIM, _SHAPE = 0, 2, 5, 7  # its fields
_PYBUF_ND = 8  # asks for the shape, and fails unless the array is in C's order


def export(module: Any, results: Mapping[str, Any], with_gil: Sequence[str]) -> None:
    """Add the entries of Numba's results to their module, and hide all else in it."""
    entries = cpu_target.target_context.create_module("entries")
    for name, result in results.items():
        _Entry(entries, FOR_PYTHON.format(name)).write(result, name not in with_gil)
    module.link_in(binding.parse_assembly(str(entries)))
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration:
            value.linkage = Linkage.internal
    for name, result in results.items():
        module.get_function(result.fndesc.llvm_func_name).name = name
        for symbol in name, FOR_PYTHON.format(name):
            module.get_function(symbol).linkage = Linkage.external


class _Entry:
    """`PyObject *entry(PyObject *raise, PyObject **arguments, Py_ssize_t count)`."""

    def __init__(self, module: Any, symbol: str) -> None:
        kind = ir.FunctionType(_OBJECT, [_OBJECT, _OBJECT.as_pointer(), WORD])
        function = ir.Function(module, kind, symbol)
        self._raise, self._arguments, self._count = function.args
        self._builder = ir.IRBuilder(function.append_basic_block())
        self._context = cpu_target.target_context

    def write(self, kernel: Any, releases_gil: bool) -> None:
        builder, context = self._builder, self._context
        kinds, returned = kernel.signature.args, kernel.signature.return_type
        if any(isinstance(kind, types.BaseTuple) for kind in (*kinds, returned)):
            self._refuse()  # only compiled code can call it
            return
        with builder.if_then(builder.icmp_signed("!=", self._count, WORD(len(kinds))), False):
            self._refuse()
        values = [
            self._from_python(builder.load(builder.gep(self._arguments, [WORD(k)])), kind)
            for k, kind in enumerate(kinds)
        ]
        thread = self._call("PyEval_SaveThread", _OBJECT) if releases_gil else None
        function = context.declare_function(builder.module, kernel.fndesc)
        status, result = context.call_conv.call_function(builder, function, returned, kinds, values)
        if releases_gil:
            self._call("PyEval_RestoreThread", ir.VoidType(), thread)
        with builder.if_then(status.is_error, False):
            failure = self._raise, self._text("L"), builder.ptrtoint(status.excinfoptr, WORD)
            builder.ret(self._call("PyObject_CallFunction", _OBJECT, *failure, fixed=2))
        builder.ret(self._to_python(result, returned))

    def _from_python(self, given: Any, kind: Any) -> Any:
        builder = self._builder
        if isinstance(kind, types.Array | types.Record | Address):
            return self._from_buffer(given, kind)
        if kind == types.float64:
            value = self._call("PyFloat_AsDouble", ir.DoubleType(), given)
        else:
            value = self._call("PyLong_AsLongLong", WORD, given)
            value = cgutils.is_not_null(builder, value) if kind == types.boolean else value
        self._fail_if(cgutils.is_not_null(builder, self._call("PyErr_Occurred", _OBJECT)))
        return value

    def _from_buffer(self, given: Any, kind: Any) -> Any:
        """The buffer is released at once, as the caller keeps the object until we return."""
        builder, view = self._builder, cgutils.alloca_once(self._builder, _BUFFER)

        def field(number: int) -> Any:
            return builder.load(cgutils.gep_inbounds(builder, view, 0, number))

        error = self._call("PyObject_GetBuffer", _INT, given, view, _INT(_PYBUF_ND))
        self._fail_if(cgutils.is_not_null(builder, error))
        if not isinstance(kind, types.Array):
            value = builder.bitcast(field(_DATA), self._context.get_value_type(kind))
        elif kind.ndim == 1:  # so that bytes will do
            length = builder.udiv(field(_BYTES), WORD(kind.dtype.bitwidth // 8))
            value = make_array(self._context, builder, kind, field(_DATA), [length])
        else:
            with builder.if_then(builder.icmp_signed("!=", field(_NDIM), _INT(kind.ndim)), False):
                self._call("PyBuffer_Release", ir.VoidType(), view)
                self._refuse()
            shape = [builder.load(builder.gep(field(_SHAPE), [WORD(k)])) for k in range(kind.ndim)]
            value = make_array(self._context, builder, kind, field(_DATA), shape)
        self._call("PyBuffer_Release", ir.VoidType(), view)
        return value

    def _to_python(self, value: Any, kind: Any) -> Any:
        if kind == types.none:
            return self._call("Py_BuildValue", _OBJECT, self._text(""), fixed=1)
        if kind == types.float64:
            return self._call("PyFloat_FromDouble", _OBJECT, value)
        if kind == types.boolean:
            return self._call("PyBool_FromLong", _OBJECT, self._builder.zext(value, WORD))
        return self._call("PyLong_FromLongLong", _OBJECT, value)

    def _refuse(self) -> None:
        self._call("PyErr_BadArgument", _INT)
        self._builder.ret(_OBJECT(None))

    def _fail_if(self, condition: Any) -> None:
        with self._builder.if_then(condition, False):
            self._builder.ret(_OBJECT(None))

    def _text(self, text: str) -> Any:
        return self._context.insert_const_string(self._builder.module, text)

    def _call(self, name: str, returned: Any, *values: Any, fixed: int | None = None) -> Any:
        """Call a function of C. If it is variadic, `fixed` is the number of its named arguments."""
        kinds = [value.type for value in values[:fixed]]
        kind = ir.FunctionType(returned, kinds, var_arg=fixed is not None)
        return self._builder.call(
            cgutils.get_or_insert_function(self._builder.module, kind, name), values
        )
