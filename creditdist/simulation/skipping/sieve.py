"""Inside the kernel: in which of 64 trials one obligor defaults, found on the processor's vector units.

It defaults if its uniform number lies below Φ(t). The sieve compares their logarithms, by polynomials in
single precision. Where the two are too close for that, about once in a hundred defaults, it leaves that open.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from scipy import special

from creditdist.simulation.lanes import EXPONENT_BIAS, LANES, REAL, WHOLE, Lanes, fitted, log_shortfall

# A uniform number's leading bits. Others follow them where those do not settle the matter.
UNIFORM_BITS = 31
# At the lower end, Φ is below the least step of the leading bits. Past the upper, it is nearly 1.
_REACH = (-6.25, 3.25)
# In log₂. Nearly twice what the polynomials and the bits that follow can change together.
_MARGIN, _SMALL = 0.006, 1024
_LOG_CHANCE = fitted(lambda t: special.log_ndtr(t) / np.log(2) + UNIFORM_BITS + EXPONENT_BIAS, 9, _REACH)
_ROUGH_LOG = log_shortfall(3)


@intrinsic  # type: ignore[untyped-decorator]
def sieve(_context: Any, keys: Any, own_key: Any, rows: Any, weights: Any, first: Any) -> Any:
    """Bits for the trials from `first` on: where the obligor surely defaults, and where that is left open.

    t is `weights` · `rows`. All arrays reach `LANES` past `first`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, kinds = Lanes(context, builder, arguments[4]), signature.args
        bits = builder.lshr(lanes.hashed(kinds[0], *arguments[:2]), WHOLE(32 - UNIFORM_BITS))
        score = REAL(-0.0)
        for weight, row in zip(
            lanes.items(arguments[3]), lanes.loaded(kinds[2], arguments[2], REAL), strict=True
        ):
            score = lanes.fused(lanes.spread(weight), row, score)
        for order, limit in zip("><", map(REAL, _REACH), strict=True):
            score = builder.select(builder.fcmp_ordered(order, score, limit), score, limit)
        logarithm = lanes.biased_log(builder.sitofp(bits, REAL), _ROUGH_LOG)
        gap = builder.fsub(logarithm, lanes.polynomial(_LOG_CHANCE, score))
        gap = builder.select(builder.icmp_signed("<", bits, WHOLE(_SMALL)), REAL(0.0), gap)
        sure, maybe = (
            builder.bitcast(builder.fcmp_ordered("<", gap, REAL(limit)), ir.IntType(LANES))
            for limit in (-_MARGIN, _MARGIN)
        )
        return context.make_tuple(builder, signature.return_type, [sure, builder.xor(sure, maybe)])

    return types.UniTuple(types.uint64, 2)(keys, types.uint64, rows, weights, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def draw_normals(_context: Any, keys: Any, own_key: Any, spread: Any, row: Any, first: Any) -> Any:
    """Fill `row` with normal numbers for `LANES` trials from `first` on, with that `spread`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, kinds = Lanes(context, builder, arguments[4]), signature.args
        value = lanes.times(lanes.normals(lanes.hashed(kinds[0], *arguments[:2])), lanes.spread(arguments[2]))
        builder.store(value, lanes.place(kinds[3], arguments[3], REAL), align=4)
        return context.get_dummy_value()

    return types.none(keys, types.uint64, types.float32, row, types.int64), generate
