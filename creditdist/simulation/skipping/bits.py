"""Inside a kernel: from a bit for each trial to a list of the trials, or to their sums."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from creditdist.arrays import Ints
from creditdist.simulation.compiling import inlined
from creditdist.simulation.lanes import LANES
from creditdist.simulation.variates import U, lowest_set_bit, set_bits

LISTED_AT_ONCE = 4


@inlined
def list_trials(words: NDArray[np.uint64], trials: int, found: Ints) -> int:
    """Several bits at a time, whether or not there are so many: a wrong guess at a branch costs more."""
    if trials % LANES:
        words[-1] &= (U(1) << U(trials % LANES)) - U(1)
    total = U(0)
    for at in range(len(words)):
        bits, place = words[at], total
        total += set_bits(bits)
        while True:
            for step in range(LISTED_AT_ONCE):
                found[place + U(step)] = at * LANES + np.int64(lowest_set_bit(bits))
                bits &= bits - U(1)
            place += U(LISTED_AT_ONCE)
            if not bits:
                break
    return int(np.int64(total))


@intrinsic  # type: ignore[untyped-decorator]
def sum_where(_context: Any, words: Any, amounts: Any, count: Any, totals: Any) -> Any:
    """Each of `LANES` totals: the sum, in order, of the first `count` amounts whose words have its bit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # A byte at a time, which is what a mask for 512 bits of amounts is loaded from.
        byte, eight = ir.IntType(8), ir.VectorType(ir.DoubleType(), 8)
        bits, values, sums = (
            context.make_array(signature.args[at])(context, builder, arguments[at]).data for at in (0, 1, 3)
        )
        running = [cgutils.alloca_once_value(builder, eight([0.0] * 8)) for _ in range(LANES // 8)]
        with cgutils.for_range(builder, arguments[2]) as loop:
            amount = builder.insert_element(
                eight(None), builder.load(builder.gep(values, [loop.index])), byte(0)
            )
            amount = builder.shuffle_vector(amount, amount, ir.VectorType(ir.IntType(32), 8)(None))
            word = builder.bitcast(builder.gep(bits, [loop.index]), byte.as_pointer())
            for at, total in enumerate(running):
                chosen = builder.load(builder.gep(word, [ir.IntType(64)(at)]))
                chosen, before = builder.bitcast(chosen, ir.VectorType(ir.IntType(1), 8)), builder.load(total)
                builder.store(builder.select(chosen, builder.fadd(before, amount), before), total)
        for at, total in enumerate(running):
            place = builder.bitcast(builder.gep(sums, [ir.IntType(64)(8 * at)]), eight.as_pointer())
            builder.store(builder.load(total), place, align=8)
        return context.get_dummy_value()

    return types.none(words, amounts, types.int64, totals), generate
