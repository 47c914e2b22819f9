"""Inside the sweep: a bucket's conditional PDs as a straight line in their scores, within a proven error.

By Taylor's theorem Φ(x + d) lies within ½ d² max|z φ(z)| of Φ(x) + φ(x) d. The line only saves work: a
uniform number that falls within that error of it is compared with Φ itself.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from scipy import special

from creditdist.arrays import Floats
from creditdist.simulation.compiling import inlined
from creditdist.simulation.lanes import LANES, REAL, WHOLE, Lanes
from creditdist.simulation.skipping.conditional import Year, score_bounds
from creditdist.simulation.skipping.sieve import UNIFORM_BITS
from creditdist.simulation.variates import U

# A row of `Buckets.bounds`.
Limits = tuple[float, float, float, float]

# Beyond this score, Φ is within 1e-17 of 0 or 1.
REACH = 8.5
_PER_UNIT = 128
# The values that a uniform number's leading bits take. Lines are in these units.
_STEPS = 2.0**UNIFORM_BITS
_NODES = np.arange(-REACH * _PER_UNIT, REACH * _PER_UNIT + 1) / _PER_UNIT
_CHANCES = special.ndtr(_NODES) * _STEPS
_GRADIENTS = np.exp(-(_NODES**2) / 2) / np.sqrt(2 * np.pi) * _STEPS
# From each node above 0 outwards: the most that ½ |z φ(z)| comes to.
_BENDS = np.maximum.accumulate((_NODES * _GRADIENTS / 2)[_NODES >= 0][::-1])[::-1].copy()
# Three times what single precision can round away, and twice what the bits that follow can add.
_ROUNDING, _LATER_BITS = 1e-6, 2.0
# A line is no use over a wider range of scores, and single precision none for a wider one of levels.
_WIDEST_SCORES, _WIDEST_LEVELS = 1.5, 1e6


@inlined
def tangent(score: float, spread: float) -> tuple[float, float, float]:
    """Two heights and a gradient. For d within ±`spread`, an obligor with the score `score` + d defaults if
    its leading bits less gradient × d are below the first height, and survives unless below the second.

    The score may lie beyond `REACH` only if `spread` is 0.
    """
    score = min(max(score, -REACH), REACH)
    node = np.int64((score + REACH) * _PER_UNIT + 0.5)
    nearest = float(node) * (1 / _PER_UNIT) - REACH
    gradient: float = _GRADIENTS[U(node)]
    height: float = _CHANCES[U(node)] + gradient * (score - nearest)
    width = spread + abs(score - nearest)
    error: float = _BENDS[U(np.int64(max(abs(nearest) - width, 0.0) * _PER_UNIT))] * width * width
    error += _ROUNDING * (height + gradient * spread + error) + _LATER_BITS
    return height - error, height + error, gradient


@inlined
def member_offsets(limits: Limits, level: float, slope: float) -> tuple[float, float]:
    """How far a member's level and slope lie from the middle of its bucket's."""
    offset = level - (limits[0] + limits[1]) / 2
    return min(max(offset, -_WIDEST_LEVELS), _WIDEST_LEVELS), slope - (limits[2] + limits[3]) / 2


@inlined
def bucket_line(
    limits: Limits, year: Year, slope_bounds: Floats, stochastic: bool
) -> tuple[float, float, float, float]:
    """One trial's `line` of `below_line`. Where no tangent serves, it is flat, at the bucket's bounds."""
    low, high = score_bounds(limits, year, slope_bounds, stochastic)
    if limits[1] - limits[0] > _WIDEST_LEVELS or high - low > _WIDEST_SCORES or max(-low, high) > REACH:
        return tangent(low, 0.0)[0], tangent(high, 0.0)[1], 0.0, 0.0
    if stochastic:
        return _line_in_the_level(limits, year, slope_bounds)
    least, most, gradient = tangent((low + high) / 2, (high - low) / 2)
    return least, most, -gradient * year.scale, gradient * year.factor


@inlined
def _line_in_the_level(limits: Limits, year: Year, slope_bounds: Floats) -> tuple[float, float, float, float]:
    """Under stochastic correlation, only the middle of a score's bounds is linear, and only in the level."""
    lowest, highest, flattest, steepest = limits
    left = score_bounds((lowest, lowest, flattest, steepest), year, slope_bounds, True)
    right = score_bounds((highest, highest, flattest, steepest), year, slope_bounds, True)
    start, end = (left[0] + left[1]) / 2, (right[0] + right[1]) / 2
    blur = max(left[1] - start, right[1] - end)
    rise = (end - start) / (highest - lowest) if highest > lowest else 0.0
    least, most, gradient = tangent((start + end) / 2, abs(end - start) / 2 + blur)
    return least - gradient * blur, most + gradient * blur, -gradient * rise, 0.0


@intrinsic  # type: ignore[untyped-decorator]
def below_line(_context: Any, keys: Any, own_key: Any, line: Any, offsets: Any) -> Any:
    """Bits for `LANES` trials: where the obligor surely defaults, and where it may.

    `line` has the two heights by trial, and then what each of the obligor's two `offsets` adds to its bits.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, kinds = Lanes(context, builder, ir.IntType(64)(0)), signature.args
        bits = builder.lshr(lanes.hashed(kinds[0], *arguments[:2]), WHOLE(32 - UNIFORM_BITS))
        value = builder.sitofp(bits, REAL)
        least, most, *rates = lanes.loaded(kinds[2], arguments[2], REAL)
        for offset, rate in zip(lanes.items(arguments[3]), rates, strict=True):
            value = lanes.fused(lanes.spread(offset), rate, value)
        words = [
            builder.bitcast(builder.fcmp_ordered("<", value, height), ir.IntType(LANES))
            for height in (least, most)
        ]
        return context.make_tuple(builder, signature.return_type, words)

    return types.UniTuple(types.uint64, 2)(keys, types.uint64, line, offsets), generate
