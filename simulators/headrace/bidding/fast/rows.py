"""A row of 64 single-precision numbers held in vector registers.

Numba vectorises loops this short poorly, so the backward pass states its vectors itself. LLVM splits them to suit
the processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH, PART = 64, 16
"""Several whole rows at once overflow the registers, so such sums go part by part."""


class RowType(types.Type):
    def __init__(self, width: int) -> None:
        self.vector = ir.VectorType(ir.FloatType(), width)
        super().__init__(name=f"HeadraceRow{width}")

    def __reduce__(self) -> tuple[Any, ...]:
        return RowType, (self.vector.count,)


@register_model(RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row_type: RowType) -> None:
        super().__init__(manager, row_type, row_type.vector)


def _kind_of(*operands: Any) -> RowType:
    return next((kind for kind in operands if isinstance(kind, RowType)), RowType(WIDTH))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: RowType) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), kind.vector.as_pointer())


def _as_row(context: Any, builder: Any, value: Any, value_type: Any, kind: RowType) -> Any:
    if value_type == kind:
        return value
    single = context.cast(builder, value, value_type, types.float32)
    first = builder.insert_element(ir.Constant(kind.vector, ir.Undefined), single, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(cgutils.int32_t, kind.vector.count), None))


def _loading(kind: RowType) -> Any:
    def typed(_: Any, array: Any, offset: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, kind), align=4)

        return kind(array, types.intp), generate

    return intrinsic(typed)


def _save(_: Any, array: Any, offset: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = _kind_of(row)
        value = _as_row(context, builder, arguments[2], signature.args[2], kind)
        builder.store(value, _address(context, builder, signature, arguments, kind), align=4)

    return types.void(array, types.intp, row), generate


def _elementwise(name: str, operation: Any) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        kind = _kind_of(left, right)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            rows = [_as_row(context, builder, *pair, kind) for pair in zip(arguments, signature.args, strict=True)]
            return operation(builder, *rows)

        return kind(left, right), generate

    typed.__name__ = name
    return intrinsic(typed)


def _add_times(_: Any, start: Any, row: Any, factor: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, *others = (_as_row(context, builder, *pair, row) for pair in zip(arguments, signature.args, strict=True))
        # It rounds once on every processor, so all give the same result.
        kind, name = ir.FunctionType(row.vector, [row.vector] * 3), f"llvm.fma.v{row.vector.count}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [*others, first])

    return row(start, row, factor), generate


# `load(array, offset)` and `save(array, offset, row)` take a flat float32 array, and check no bounds.
load, load_part = _loading(RowType(WIDTH)), _loading(RowType(PART))
save: Any = intrinsic(_save)
# Each of these takes rows or numbers, and gives a row.
plus = _elementwise("plus", lambda builder, a, b: builder.fadd(a, b))
add_times: Any = intrinsic(_add_times)
larger = _elementwise("larger", lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
