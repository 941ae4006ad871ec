"""Vectors of 16 float32 numbers for compiled loops, held in the processor's registers.

Numba vectorises long loops only, and these rows are too short for it. LLVM maps the vectors onto
whatever registers the processor has. No index is checked, and arrays must be C-contiguous.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

WIDTH = 16

# Untyped, as callers leave out an intrinsic's first argument.
intrinsic: Any = extending.intrinsic

_FLOAT = ir.FloatType()
_VECTOR = ir.VectorType(_FLOAT, WIDTH)
_ROWS = types.Array(types.float32, 2, "C")
_FAST = ("reassoc", "contract", "nsz")


class _VectorType(types.Type):
    pass


_vector = _VectorType("fairfolio_vector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def aligned_zeros(rows: int, columns: int) -> np.ndarray:
    """Return a float32 matrix that starts on a cache line, so that no vector straddles two."""
    memory = np.zeros(rows * columns + WIDTH, np.float32)
    first = -(memory.ctypes.data // memory.itemsize) % WIDTH
    return memory[first : first + rows * columns].reshape(rows, columns)


def _address(context: Any, builder: Any, rows: Any, row: Any) -> Any:
    data = context.make_array(_ROWS)(context, builder, rows).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


@intrinsic
def load(typing: Any, rows: Any, row: Any) -> Any:
    """Return ``rows[row]``."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), typ=_VECTOR, align=4)

    return _vector(_ROWS, types.intp), build


@intrinsic
def store(typing: Any, rows: Any, row: Any, vector: Any) -> Any:
    """Write ``rows[row] = vector``."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, *arguments[:2]), align=4)

    return types.void(_ROWS, types.intp, _vector), build


@intrinsic
def add_scaled(typing: Any, total: Any, scale: Any, vector: Any) -> Any:
    """Return total + scale·vector."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, scale, vector = arguments
        first = builder.insert_element(_VECTOR(None), scale, ir.IntType(32)(0))
        repeated = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
        return builder.fadd(total, builder.fmul(repeated, vector, flags=_FAST), flags=_FAST)

    return _vector(_vector, types.float32, _vector), build


@intrinsic
def dot(typing: Any, left: Any, right: Any) -> Any:
    """Return the inner product of two vectors."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        add_up = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(_FLOAT, [_FLOAT, _VECTOR]),
            f"llvm.vector.reduce.fadd.v{WIDTH}f32",
        )
        products = builder.fmul(*arguments, flags=_FAST)
        return builder.call(add_up, [_FLOAT(-0.0), products], fastmath=_FAST)

    return types.float32(_vector, _vector), build
