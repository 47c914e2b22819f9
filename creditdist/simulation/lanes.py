"""Writing LLVM code for 64 trials at once. LLVM fits it to whichever vector units the processor has.

Numba's own vectoriser cannot turn comparisons into the bits of a word, and gives no promise to act at all.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from scipy import special

from creditdist.arrays import Floats
from creditdist.simulation.compiling import inlined
from creditdist.simulation.variates import U

LANES = 64
WHOLE, REAL = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.FloatType(), LANES)
# A float's bits, over 2²³ and less this, nearly equal its log₂.
EXPONENT_BIAS = 127
_MULTIPLIERS = (0x21F0AAAD, 0x735A2D97, 0x9E3779B1)


@inlined
def hashed(trial_key: U, own_key: U) -> U:
    """32 random bits: what `Lanes.hashed` gives in each lane."""
    low, key = U(2**32 - 1), trial_key ^ own_key
    bits = key * U(_MULTIPLIERS[0]) & low
    bits = ((bits ^ (bits >> U(15))) + (key >> U(32))) * U(_MULTIPLIERS[1]) & low
    return U((bits ^ (bits >> U(15))) * U(_MULTIPLIERS[2]) & low)


def fitted(function: Callable[[Floats], Floats], degree: int, ends: tuple[float, float]) -> list[float]:
    """A polynomial's coefficients, lowest first."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, ends)
    return list(np.real(series.convert(kind=np.polynomial.Polynomial).coef).astype(float).tolist())


def log_shortfall(degree: int) -> list[float]:
    """What a float's bits fall short of its log₂, as a polynomial in its mantissa less 1.5."""
    return fitted(lambda mantissa: np.log2(mantissa + 1.5) - 0.5 - mantissa, degree, (-0.5, 0.5))


_FINE_LOG = log_shortfall(7)
# Φ⁻¹ of a tail probability p, from √(−log₂ p) less the middle of its range.
_MIDDLE = 3.4
_QUANTILE = fitted(
    lambda root: special.ndtri(2.0 ** -((root + _MIDDLE) ** 2)), 13, (1 - _MIDDLE, 5.8 - _MIDDLE)
)


class Lanes:
    """For an intrinsic's `generate`. Arrays are read from the position `first` on."""

    def __init__(self, context: Any, builder: Any, first: Any) -> None:
        self._context, self._builder, self._first = context, builder, first

    def place(self, kind: Any, array: Any, vector: Any) -> Any:
        start = self._context.make_array(kind)(self._context, self._builder, array).data
        return self._builder.bitcast(self._builder.gep(start, [self._first]), vector.as_pointer())

    def loaded(self, kinds: Any, arrays: Any, vector: Any) -> list[Any]:
        """From each of a tuple of arrays."""
        pairs = zip(kinds, self.items(arrays), strict=True)
        return [self._builder.load(self.place(*pair, vector), align=4) for pair in pairs]

    def items(self, value: Any) -> list[Any]:
        return [self._builder.extract_value(value, at) for at in range(len(value.type))]

    def spread(self, value: Any) -> Any:
        one = self._builder.insert_element(ir.VectorType(value.type, LANES)(None), value, ir.IntType(32)(0))
        return self._builder.shuffle_vector(one, one, WHOLE(None))

    def times(self, left: Any, right: Any) -> Any:
        return self._builder.fmul(left, right, flags=["contract"])

    def fused(self, left: Any, right: Any, added: Any) -> Any:
        return self._builder.fadd(self.times(left, right), added, flags=["contract"])

    def polynomial(self, coefficients: Sequence[float], at: Any) -> Any:
        """By Estrin's scheme, whose steps need not wait for each other."""
        terms = [REAL(each) for each in coefficients]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            terms = [self.fused(high, at, low) for low, high in pairs] + terms[len(terms) & ~1 :]
            at = self.times(at, at)
        return terms[0]

    def hashed(self, kinds: Any, trial_keys: Any, own_key: Any) -> Any:
        """`trial_keys` is the lower and the upper halves of the trials' keys."""
        build = self._builder
        own = (
            self.spread(build.trunc(half, WHOLE.element))
            for half in (own_key, build.lshr(own_key, own_key.type(32)))
        )
        low, high = map(build.xor, self.loaded(kinds, trial_keys, WHOLE), own)
        bits = build.mul(low, WHOLE(_MULTIPLIERS[0]))
        bits = build.mul(
            build.add(build.xor(bits, build.lshr(bits, WHOLE(15))), high), WHOLE(_MULTIPLIERS[1])
        )
        return build.mul(build.xor(bits, build.lshr(bits, WHOLE(15))), WHOLE(_MULTIPLIERS[2]))

    def normals(self, bits: Any) -> Any:
        """Standard normal numbers from 32 random bits each, to within 0.00001."""
        build = self._builder
        tail = build.fadd(build.sitofp(build.and_(bits, WHOLE(2**31 - 1)), REAL), REAL(0.5))
        depth = build.fneg(self.biased_log(tail, _FINE_LOG, 32 + EXPONENT_BIAS))
        root = build.module.declare_intrinsic(f"llvm.sqrt.v{LANES}f32", fnty=ir.FunctionType(REAL, [REAL]))
        quantile = self.polynomial(_QUANTILE, build.fsub(build.call(root, [depth]), REAL(_MIDDLE)))
        return build.bitcast(
            build.xor(build.bitcast(quantile, WHOLE), build.and_(bits, WHOLE(-(2**31)))), REAL
        )

    def biased_log(self, value: Any, shortfall: Sequence[float], less: int = 0) -> Any:
        """log₂, plus `EXPONENT_BIAS`, and `less` a whole number before any rounding."""
        build, pattern = self._builder, self._builder.bitcast(value, WHOLE)
        mantissa = build.or_(build.and_(pattern, WHOLE(2**23 - 1)), WHOLE(EXPONENT_BIAS << 23))
        missing = self.polynomial(shortfall, build.fsub(build.bitcast(mantissa, REAL), REAL(1.5)))
        return self.fused(build.sitofp(build.sub(pattern, WHOLE(less << 23)), REAL), REAL(2.0**-23), missing)
