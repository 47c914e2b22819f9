"""Amounts as whole numbers of a loss unit, and the choice of that unit."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from creditdist.analytic.creditriskplus.risks import Risks
from creditdist.analytic.lattice import common_unit, in_steps
from creditdist.arrays import Floats, Ints

# The most that the unit may be of the loss's standard deviation, and may add to its variance.
_STEP, _ADDED_VARIANCE = 1 / 2000, 2e-4
# Loans of a few sizes keep their own unit, even if that takes so many times the steps in one sector.
_FEW_SIZES, _EXACT_EFFORT = 16, 64
_WORKBOOK_BANDS = 100


@dataclass(frozen=True)
class Bands:
    """By risk: the expected defaults that lose `step` units (`low`), and one unit more (`high`)."""

    unit: float
    step: Ints
    low: Floats
    high: Floats
    added_variance: float

    @classmethod
    def shared(cls, risks: Risks, unit: float) -> "Bands":
        """An amount is shared between the two nearest multiples, so that PD and expected loss are kept."""
        steps = in_steps(risks.amount, unit)
        step = steps.astype(np.int64)
        high = risks.defaults * (steps - step)
        return cls(unit, step, risks.defaults - high, high, unit**2 * float(high @ (1 + step - steps)))

    @classmethod
    def rounded_up(cls, risks: Risks, unit: float) -> "Bands":
        """The original's way: the PD falls by as much as the amount rises."""
        steps = in_steps(risks.amount, unit)
        step = np.ceil(steps)
        added = unit * float(risks.expected_loss @ (step - steps))
        return cls(unit, step.astype(np.int64), risks.defaults * steps / step, np.zeros(len(step)), added)

    def matrix(self, risks: Ints | slice, weights: Floats, steps: int) -> sparse.csr_array:
        """Those risks' expected defaults times their `weights`, by risk and step."""
        step = self.step[risks]
        defaults = np.column_stack([self.low[risks] * weights, self.high[risks] * weights])
        cells = defaults.ravel(), np.column_stack([step, step + 1]).ravel(), 2 * np.arange(len(step) + 1)
        return sparse.csr_array(cells, shape=(len(step), steps))


def workbook_unit(risks: Risks) -> float:
    return float(np.ceil(in_steps(risks.amount.max(keepdims=True), _WORKBOOK_BANDS))[0])


def fine_unit(risks: Risks, variance: float, finest: float) -> float:
    """The largest round unit that makes banding negligible, or else the smallest from `finest` up."""
    unit = round_unit(max(_STEP * math.sqrt(variance), finest))
    while (finer := round_unit(0.9 * unit)) >= finest:
        above = risks.amount / unit
        above -= np.floor(above)
        if unit**2 * (risks.defaults @ (above * (1 - above))) <= _ADDED_VARIANCE * variance:
            break
        unit = finer
    return unit


def exact_unit(risks: Risks, fine: float, sectors: int) -> float | None:
    """A unit of which all amounts are multiples, if one is about as affordable as the `fine` one."""
    effort = fine * sectors / _EXACT_EFFORT
    return common_unit(risks.amount, min(fine, max(float(risks.amount.max()) / _FEW_SIZES, effort)))


def round_unit(most: float) -> float:
    """1, 2 or 5 times a power of ten."""
    exponent = math.floor(math.log10(most))
    units = (float(f"{digit}e{power}") for power in (exponent, exponent - 1) for digit in (5, 2, 1))
    return next(unit for unit in units if unit <= most)
