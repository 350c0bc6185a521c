"""Row operations four numbers at a time.

For rows this short, the loops that LLVM vectorises by itself spend more on checks and remainders than on arithmetic.
Rows are padded to a multiple of `LANES`, so these need neither.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 4
_BLOCK = ir.VectorType(ir.DoubleType(), LANES)


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def _block_at(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), _BLOCK.as_pointer())


def _broadcast(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_BLOCK, None), number, ir.Constant(ir.IntType(32), 0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


@intrinsic  # type: ignore[untyped-decorator]
def combine(_: Any, out: Any, at: Any, a: Any, a_at: Any, factor: Any, b: Any, b_at: Any) -> Any:
    """out[at:] = a[a_at:] + factor × b[b_at:] for one block, counting through each array as if it were flat."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target, first, second = (
            _block_at(context, builder, signature.args[i], args[i], args[i + 1]) for i in (0, 2, 5)
        )
        scaled = builder.fmul(_broadcast(builder, args[4]), builder.load(second, align=8), flags=["contract"])
        builder.store(builder.fadd(builder.load(first, align=8), scaled, flags=["contract"]), target, align=8)

    return types.void(out, types.intp, a, types.intp, types.float64, b, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def copy_block(_: Any, out: Any, at: Any, a: Any, a_at: Any) -> Any:
    """out[at:] = a[a_at:] for one block."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target, source = (_block_at(context, builder, signature.args[i], args[i], args[i + 1]) for i in (0, 2))
        builder.store(builder.load(source, align=8), target, align=8)

    return types.void(out, types.intp, a, types.intp), generate
