"""Four multiplications and additions in one instruction. numba vectorises only long loops."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 4


@intrinsic  # type: ignore[untyped-decorator]
def add_lanes(typing: Any, out: Any, i: Any, weight: Any, values: Any, j: Any) -> Any:
    """out.flat[i : i + 4] += weight * values.flat[j : j + 4], as one vector operation.

    Both arrays must be C-contiguous floats.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def address(array: int) -> Any:
            held = context.make_array(signature.args[array])(context, builder, arguments[array])
            return builder.bitcast(
                builder.gep(held.data, [arguments[array + 1]]), vector.as_pointer()
            )

        weights = ir.Constant(vector, ir.Undefined)
        for lane in range(LANES):
            weights = builder.insert_element(weights, arguments[2], ir.IntType(32)(lane))
        target, fused = address(0), ("contract",)
        product = builder.fmul(weights, builder.load(address(3), align=8), flags=fused)
        total = builder.fadd(builder.load(target, align=8), product, flags=fused)
        builder.store(total, target, align=8)

    return types.void(out, types.intp, types.float64, values, types.intp), build
