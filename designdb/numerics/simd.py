"""SIMD in kernels: vectors of eight float32 values.

LLVM's own vectoriser takes 32 values a step and finishes one by one, which leaves most of a row
of 50 scalar. These vectors lower to AVX, SSE or NEON alike. Offsets count elements from the start
of a C-ordered float32 array, and are not checked: rows are padded to `padded(n)`.

Only this module builds LLVM instructions, through llvmlite, whose interface is not stable.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import llvmlite
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from designdb.core.arrays import Floats32
from designdb.core.errors import DesignDBError

WIDTH = 8

_LLVM_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)
_FUSED = ("contract",)

# To the type checker; kernels see `_VectorType`.
Vector = Any


def padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


def aligned_zeros(*shape: int) -> Floats32:
    """Zeros whose padded rows start on whole vectors.

    NumPy aligns to 16 bytes only. Every other vector may then span two cache lines, which slows a
    search by a tenth.
    """
    size = math.prod(shape)
    room = np.zeros(size + WIDTH, np.float32)
    first = -room.ctypes.data // room.itemsize % WIDTH
    return room[first : first + size].reshape(shape)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("designdb_vector")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_VECTOR)


def _checked(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Name the cause if llvmlite has changed, which would otherwise fail deep inside Numba."""

    def checked(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        try:
            return emit(context, builder, signature, args)
        except (AttributeError, TypeError) as error:
            raise DesignDBError(
                f"designdb cannot build its SIMD kernels with llvmlite {llvmlite.__version__} "
                f"({error}); upgrade designdb, or install an older Numba"
            ) from error

    return checked


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A vector as it is; a number in every element."""
    if kind == _VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_LLVM_VECTOR, None), number, _INDEX(0))
    return _shuffle(builder, first, [0] * WIDTH)


def _element(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.data_model_manager[kind].get(builder, array, "data"), [offset])


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    element = _element(context, builder, kind, array, offset)
    return builder.bitcast(element, _LLVM_VECTOR.as_pointer())


def _is_row_storage(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


def _load(typing: Any, array: Any, offset: Any) -> Any:
    @_checked
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=4, typ=_LLVM_VECTOR)

    return (_VECTOR(array, types.intp), emit) if _is_row_storage(array) else None


def _pick(typing: Any, array: Any, offset: Any) -> Any:
    @_checked
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        number = builder.load(_element(context, builder, array, *args))
        return _spread(context, builder, number, types.float32)

    return (_VECTOR(array, types.intp), emit) if _is_row_storage(array) else None


def _store(typing: Any, array: Any, offset: Any, values: Any) -> Any:
    @_checked
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=4)

    return (types.void(array, types.intp, _VECTOR), emit) if _is_row_storage(array) else None


def _total(typing: Any, values: Any) -> Any:
    @_checked
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for step in (4, 2, 1):
            sums = builder.fadd(sums, _shuffle(builder, sums, [k ^ step for k in range(WIDTH)]))
        return builder.fpext(builder.extract_element(sums, _INDEX(0)), ir.DoubleType())

    return types.float64(_VECTOR), emit


def _emitter(build: Callable[..., Any]) -> Callable[..., Any]:
    @_checked
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = zip(args, signature.args, strict=True)
        return build(builder, *(_spread(context, builder, *operand) for operand in operands))

    return emit


def _unary(name: str, build: Callable[..., Any]) -> Any:
    def typed(typing: Any, values: Any) -> Any:
        return _VECTOR(values), _emitter(build)

    typed.__name__ = name
    return intrinsic(typed)


def _binary(name: str, build: Callable[..., Any]) -> Any:
    def typed(typing: Any, left: Any, right: Any) -> Any:
        return _VECTOR(left, right), _emitter(build)

    typed.__name__ = name
    return intrinsic(typed)


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, values: Any) -> Any:
        kind = ir.FunctionType(_LLVM_VECTOR, [_LLVM_VECTOR])
        module, symbol = builder.module, f"llvm.{name}.v{WIDTH}f32"
        function = module.globals.get(symbol) or ir.Function(module, kind, symbol)
        return builder.call(function, [values])

    return build


def _overload(operation: Any, instruction: str) -> None:
    def typer(context: Any) -> Any:
        return lambda left, right: _VECTOR if _VECTOR in (left, right) else None

    type_callable(operation)(typer)
    emit = _emitter(lambda builder, x, y: getattr(builder, instruction)(x, y, flags=_FUSED))
    for operands in (
        (_VectorType, _VectorType),
        (_VectorType, types.Number),
        (types.Number, _VectorType),
    ):
        lower_builtin(operation, *operands)(emit)


for _operation, _instruction in (
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.imul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _overload(_operation, _instruction)

load = intrinsic(_load)
# One element of an array, repeated.
pick = intrinsic(_pick)
store = intrinsic(_store)
total = intrinsic(_total)
spread = _unary("spread", lambda builder, values: values)
magnitude = _unary("magnitude", _llvm("fabs"))
root = _unary("root", _llvm("sqrt"))
rounded = _unary("rounded", _llvm("rint"))
least = _binary(
    "least", lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y)
)
most = _binary("most", lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))
# 1 where x < y, else 0.
is_below = _binary(
    "is_below", lambda builder, x, y: builder.uitofp(builder.fcmp_ordered("<", x, y), _LLVM_VECTOR)
)
