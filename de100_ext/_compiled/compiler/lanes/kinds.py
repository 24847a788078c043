"""The types of lanes, for Numba and for LLVM."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from ...lanes import LANES


class LanesType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"Lanes({element})")


FLOATS, INTS, MASK = map(LanesType, (types.float64, types.int64, types.boolean))
LLVM = {
    FLOATS: ir.VectorType(ir.DoubleType(), LANES),
    INTS: ir.VectorType(ir.IntType(64), LANES),
    MASK: ir.VectorType(ir.IntType(1), LANES),
}


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: LanesType) -> None:
        super().__init__(manager, lanes_type, LLVM[lanes_type])


def kind_of(*operands: Any) -> LanesType | None:
    return next((each for each in operands if isinstance(each, LanesType)), None)


def spread(context: Any, builder: Any, kind: Any, operands: Any, values: Any) -> list[Any]:
    """The values as lanes of one kind; a scalar goes into every lane."""
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    result = []
    for operand, value in zip(operands, values, strict=True):
        if not isinstance(operand, LanesType):
            scalar = context.cast(builder, value, operand, kind.element)
            one = builder.insert_element(LLVM[kind](ir.Undefined), scalar, ir.IntType(32)(0))
            value = builder.shuffle_vector(one, one, first_lane)
        result.append(value)
    return result
