"""The few machine operations that roads need and Numba has no word for."""

from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import intrinsic

from controller.network import HUBS, LANES

_HUB: Any = from_dtype(HUBS)
_WORD, _LANE = ir.IntType(64), ir.IntType(32)


def _at(builder: Any, address: Any, index: Any, kind: Any) -> Any:
    return builder.gep(builder.inttoptr(address, kind.as_pointer()), [index])


@intrinsic
def item(_: Any, address: Any, index: Any, kind: Any) -> Any:
    """An element of the array at an address, which is of np.uint16 or np.int32 and never negative."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _at(builder, values[0], values[1], ir.IntType(kind.dtype.bitwidth))
        return builder.zext(builder.load(pointer), _WORD)

    return types.int64(types.int64, types.int64, kind), emit


@intrinsic
def hub(_: Any, address: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _at(builder, values[0], values[1], context.get_data_type(_HUB))

    return _HUB(types.int64, types.int64), emit


@intrinsic
def load_word(_: Any, address: Any, index: Any) -> Any:
    """Atomic, so the word is whole whatever other threads store."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_at(builder, values[0], values[1], _WORD), "monotonic", 8)

    return types.int64(types.int64, types.int64), emit


@intrinsic
def store_word(_: Any, address: Any, index: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store_atomic(values[2], _at(builder, values[0], values[1], _WORD), "monotonic", 8)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.int64), emit


@intrinsic
def highest_bit(_: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sub(_WORD(63), builder.ctlz(values[0], cgutils.true_bit))

    return types.int64(types.int64), emit


@intrinsic
def least_sum(_: Any, one: Any, other: Any, count: Any, kind: Any) -> Any:
    """The least `one[k] + other[k]` for k below `count`, of two arrays at addresses, LANES at a time.

    It reads up to LANES elements too far and ignores them, which is quicker than a loop over the last few.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored, lanes = ir.VectorType(ir.IntType(kind.dtype.bitwidth), LANES), ir.VectorType(_LANE, LANES)

        def sums(block: Any) -> Any:
            parts = (builder.load(_at(builder, address, block, stored), align=2) for address in values[:2])
            return builder.add(*(builder.zext(part, lanes) for part in parts))

        whole, rest = builder.udiv(values[2], _WORD(LANES)), builder.urem(values[2], _WORD(LANES))
        limit = builder.insert_element(lanes(None), builder.trunc(rest, _LANE), _LANE(0))
        limits = builder.shuffle_vector(limit, limit, lanes(None))
        wanted = builder.icmp_unsigned("<", lanes(list(range(LANES))), limits)
        least = cgutils.alloca_once_value(builder, builder.select(wanted, sums(whole), lanes([-1] * LANES)))
        with cgutils.for_range(builder, whole) as loop:
            new, old = sums(loop.index), builder.load(least)
            builder.store(builder.select(builder.icmp_unsigned("<", new, old), new, old), least)
        name = f"llvm.vector.reduce.umin.v{LANES}i32"
        reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_LANE, [lanes]), name)
        return builder.zext(builder.call(reduce, [builder.load(least)]), _WORD)

    return types.int64(types.int64, types.int64, types.int64, kind), emit
