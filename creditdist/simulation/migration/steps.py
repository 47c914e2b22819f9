"""Inside the kernel: one name's year in 64 trials at once, on the processor's vector units.

All arrays by trial reach `LANES` past `first`. The results do not depend on the width of those units.
"""

from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from creditdist.simulation.lanes import LANES, REAL, WHOLE, Lanes

# Those that Numba compiles for.
_FEATURES = (get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES).split(",")
# A table of so many words fits one register, which one instruction then permutes.
_WORDS = 16 if "+avx512f" in _FEATURES else 8
_WORD, _LONG = ir.IntType(32), ir.IntType(64)
_REGISTER = ir.VectorType(_WORD, _WORDS)
_DOUBLE = ir.VectorType(ir.DoubleType(), LANES)


@intrinsic  # type: ignore[untyped-decorator]
def draw_latent(_context: Any, keys: Any, own_key: Any, rows: Any, weights: Any, out: Any, first: Any) -> Any:
    """`weights` · (ε, the first two `rows`), times the third."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, kinds = Lanes(context, builder, arguments[5]), signature.args
        own, *others = map(lanes.spread, lanes.items(arguments[3]))
        *added, gain = lanes.loaded(kinds[2], arguments[2], REAL)
        latent = lanes.times(own, lanes.normals(lanes.hashed(kinds[0], *arguments[:2])))
        for weight, row in zip(others, added, strict=True):
            latent = lanes.fused(weight, row, latent)
        builder.store(lanes.times(latent, gain), lanes.place(kinds[4], arguments[4], REAL), align=4)
        return context.get_dummy_value()

    return types.none(keys, types.uint64, rows, weights, out, types.int64), generate


def _mover(by_state: bool) -> Any:
    @intrinsic  # type: ignore[untyped-decorator]
    def move(_context: Any, latent: Any, thresholds: Any, place: Any, states: Any, first: Any) -> Any:
        """Set `states` to the number of thresholds above `latent`. Returns bits for the new defaults.

        `place` is where the thresholds start, their number, the step between them, and the absorbing state.
        """

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            lanes, kinds = Lanes(context, builder, arguments[4]), signature.args
            start, grades, step, absorbing = lanes.items(arguments[2])
            value = builder.load(lanes.place(kinds[0], arguments[0], REAL), align=4)
            held = lanes.place(kinds[3], arguments[3], WHOLE)
            old, count = builder.load(held, align=4), cgutils.alloca_once_value(builder, WHOLE(0))
            table = builder.gep(context.make_array(kinds[1])(context, builder, arguments[1]).data, [start])
            with cgutils.for_range(builder, grades) as loop:
                row = builder.gep(table, [builder.mul(loop.index, step)])
                if by_state:
                    threshold = builder.bitcast(_looked_up(builder, row, step, old), REAL)
                else:
                    threshold = lanes.spread(builder.load(row))
                so_far = builder.load(count)
                below = builder.fcmp_ordered("<", value, threshold)
                builder.store(builder.select(below, builder.add(so_far, WHOLE(1)), so_far), count)
            default, gone = (lanes.spread(builder.trunc(each, _WORD)) for each in (grades, absorbing))
            new, alive = builder.load(count), builder.icmp_signed("!=", old, gone)
            builder.store(builder.select(alive, new, default), held, align=4)
            return builder.bitcast(builder.and_(alive, builder.icmp_signed("==", new, default)), _LONG)

        return types.uint64(latent, thresholds, types.UniTuple(types.int64, 4), states, types.int64), generate

    return move


# The second adds each trial's own state to the thresholds' start.
move_alike, move_by_state = _mover(False), _mover(True)


@intrinsic  # type: ignore[untyped-decorator]
def add_values(_context: Any, values: Any, start: Any, size: Any, states: Any, row: Any, first: Any) -> Any:
    """Add to `row` each trial's entry of the `size` values from `start` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, kinds = Lanes(context, builder, arguments[5]), signature.args
        table = builder.gep(context.make_array(kinds[0])(context, builder, arguments[0]).data, [arguments[1]])
        twice = builder.shl(builder.load(lanes.place(kinds[3], arguments[3], WHOLE), align=4), WHOLE(1))
        # A double is looked up as its two words.
        doubled = builder.shuffle_vector(twice, twice, _positions([at // 2 for at in range(2 * LANES)]))
        index = builder.or_(doubled, _positions([0, 1] * LANES))
        value = builder.bitcast(
            _looked_up(builder, table, builder.shl(arguments[2], _LONG(1)), index), _DOUBLE
        )
        held = lanes.place(kinds[4], arguments[4], _DOUBLE)
        builder.store(builder.fadd(builder.load(held, align=8), value), held, align=8)
        return context.get_dummy_value()

    return types.none(values, types.int64, types.int64, states, row, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def add_where(_context: Any, bits: Any, amount: Any, row: Any, first: Any) -> Any:
    """Add `amount` to `row` in the trials that have a bit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = Lanes(context, builder, arguments[3])
        held = lanes.place(signature.args[2], arguments[2], _DOUBLE)
        chosen, old = (
            builder.bitcast(arguments[0], ir.VectorType(ir.IntType(1), LANES)),
            builder.load(held, align=8),
        )
        builder.store(
            builder.select(chosen, builder.fadd(old, lanes.spread(arguments[1])), old), held, align=8
        )
        return context.get_dummy_value()

    return types.none(types.uint64, types.float64, row, types.int64), generate


def _looked_up(builder: Any, table: Any, words: Any, index: Any) -> Any:
    """The words of `table` at `index`, a register's worth of the table at a time."""
    registers = builder.bitcast(table, _REGISTER.as_pointer())
    pieces = [
        builder.shuffle_vector(index, index, _positions(list(range(first, first + _WORDS))))
        for first in range(0, index.type.count, _WORDS)
    ]
    register = builder.load(registers, align=4)
    found = [cgutils.alloca_once_value(builder, _permuted(builder, register, piece)) for piece in pieces]
    further = builder.udiv(builder.add(words, _LONG(_WORDS - 1)), _LONG(_WORDS))
    with cgutils.for_range(builder, further, start=_LONG(1)) as loop:
        register = builder.load(builder.gep(registers, [loop.index]), align=4)
        first = builder.trunc(builder.mul(loop.index, _LONG(_WORDS)), _WORD)
        first = builder.insert_element(_REGISTER(None), first, _WORD(0))
        first = builder.shuffle_vector(first, first, _REGISTER(None))
        for piece, held in zip(pieces, found, strict=True):
            reaches = builder.icmp_signed(">=", piece, first)
            builder.store(
                builder.select(reaches, _permuted(builder, register, piece), builder.load(held)), held
            )
    parts = [builder.load(held) for held in found]
    while len(parts) > 1:
        both = _positions(list(range(2 * parts[0].type.count)))
        parts = [builder.shuffle_vector(*pair, both) for pair in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def _permuted(builder: Any, register: Any, index: Any) -> Any:
    """LLVM has no general instruction for this, and does not always find x86's by itself."""
    if "+avx2" in _FEATURES:
        name = "llvm.x86.avx512.permvar.si.512" if _WORDS == 16 else "llvm.x86.avx2.permd"
        permute = builder.module.declare_intrinsic(name, fnty=ir.FunctionType(_REGISTER, [_REGISTER] * 2))
        return builder.call(permute, [register, index])
    result, index = _REGISTER(None), builder.and_(index, _REGISTER(_WORDS - 1))
    for lane in map(_WORD, range(_WORDS)):
        word = builder.extract_element(register, builder.extract_element(index, lane))
        result = builder.insert_element(result, word, lane)
    return result


def _positions(positions: list[int]) -> Any:
    return ir.VectorType(_WORD, len(positions))(positions)
