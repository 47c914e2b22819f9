"""The evenly spaced amounts on which an exact distribution is counted, and a limit on the work it takes."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from creditdist.arrays import Bools, Floats
from creditdist.errors import Fault, InputError

_DISCRETISED_POINTS = 2**14
_COMMON_UNIT_POINTS = 2**17
_MOST_POINTS = 2**22
# Work is counted in multiply-adds; the most allowed takes about ten seconds.
_MOST_WORK = 4e10


@dataclass(frozen=True)
class Lattice:
    """`steps` are the amounts, in multiples of `unit`. They are whole numbers unless `discretised`."""

    unit: float
    steps: Floats
    discretised: bool

    @classmethod
    def of(cls, amounts: Floats, span: float, largest_pool: float, unit: float | None) -> "Lattice":
        """`span` runs from the least possible loss to the largest."""
        if unit is None:
            unit = _default_unit(np.abs(amounts[amounts != 0]), span, largest_pool)
        if not (finest := span / _MOST_POINTS) <= unit < math.inf:
            raise InputError(
                Fault(f"the loss unit is {unit:g}", f"give an amount of {finest * 1.01:.3g} or more")
            )
        steps = in_steps(amounts, unit)
        return cls(unit, steps, bool((steps % 1).any()))


@dataclass
class Budget:
    groups: int
    points: int
    spent: float = 0.0

    def spend(self, work: float) -> None:
        self.spent += work
        self.check(1)

    def check(self, growth: float) -> None:
        if self.spent * growth > _MOST_WORK:
            raise InputError(
                Fault(
                    f"the exact distribution would take too long for {self.groups:,} unlike obligors "
                    f"or pools on {self.points:,} loss steps",
                    "give a larger loss unit, pool equal obligors, or simulate with `creditdist run`",
                )
            )


def in_steps(amounts: Floats, unit: float) -> Floats:
    """Multiples of `unit`, which are whole where only rounding keeps them from it."""
    steps = amounts / unit
    return np.where(_is_whole(np.abs(steps)), np.round(steps), steps)


def common_unit(amounts: Floats, finest: float) -> float | None:
    """The largest unit of which all these positive amounts are multiples, unless it is below `finest`."""
    unit = float(amounts.min())
    while unit >= finest:
        misfits = amounts[~_is_whole(amounts / unit)]
        if not len(misfits):
            return unit
        parts = Fraction(misfits.min() / unit).limit_denominator(int(unit / finest)).denominator
        if parts == 1:
            break
        unit /= parts
    return None


def _is_whole(steps: Floats) -> Bools:
    return np.asarray(np.abs(steps - np.round(steps)) <= 1e-12 * steps)


def _default_unit(amount: Floats, span: float, largest_pool: float) -> float:
    # Large pools need many points, but few groups make those cheap.
    finest = span / min(max(_COMMON_UNIT_POINTS, 4 * largest_pool), _MOST_POINTS)
    return common_unit(amount, finest) or span / _DISCRETISED_POINTS
