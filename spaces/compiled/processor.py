"""Instructions, and hints to the compiler and the processor, that numba does not offer. No hint changes a result."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

_intrinsic: Any = intrinsic  # type checkers cannot know that numba drops the first argument


@_intrinsic
def prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Ask for `array[index]` to be brought into the cache, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        call = builder.module.declare_intrinsic(
            "llvm.prefetch", [pointer], ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        )
        builder.call(call, [builder.bitcast(builder.gep(data, [arguments[1]]), pointer), word(0), word(3), word(1)])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


@_intrinsic
def rarely(_typing: Any, condition: Any) -> Any:
    """Return the condition, and have the code for when it is false laid out as the straight path."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        call = builder.module.declare_intrinsic("llvm.expect", [bit], ir.FunctionType(bit, [bit, bit]))
        return builder.call(call, [arguments[0], bit(0)])

    return numba.boolean(numba.boolean), generate


@_intrinsic
def opaque(_typing: Any, counter: Any) -> Any:
    """Return a loop's counter, hidden from the optimiser: vectorising a loop of three or four turns only slows it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        return builder.asm(ir.FunctionType(word, [word]), "", "=r,0", arguments, side_effect=False)

    return numba.int64(numba.int64), generate


@_intrinsic
def ones_in(_typing: Any, bits: Any) -> Any:
    """Return how many bits of a word are set."""
    return numba.int64(numba.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@_intrinsic
def four_words(_typing: Any) -> Any:
    """Return a pointer to four words on the stack. No array can overlap them, so they may live in registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.IntType(64), size=4)

    return numba.types.CPointer(numba.uint64)(), generate
