"""Averaging a loss distribution over the economies of a one-factor model, by the trapezoid rule."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from creditdist.analytic.distribution import exceedance
from creditdist.analytic.lattice import Budget
from creditdist.arrays import Floats
from creditdist.model.copula import t_scale
from creditdist.model.definition import LossModel

# The economy's normal scores are covered out to this radius; beyond it lies a chance of 10⁻¹⁴.
REACH = 8.0
# How far tail probabilities may move when every other node is left out. The trapezoid rule's error falls so
# fast that the full rule's is then about the square of this, or less.
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-4, 1e-10


class Mixer(Protocol):
    budget: Budget

    def mix(self, factors: Floats, scales: Floats, weights: Floats) -> Floats:
        """The weighted sum of the distributions given each economy, with the added variance appended."""


@dataclass
class Axis:
    """One random part of the economy, as a function of a standard normal score. Step 0 makes it fixed."""

    value: Callable[[Floats], Floats]
    step: float = 0.5

    def nodes(self, parity: int) -> tuple[Floats, Floats]:
        """The even or the odd nodes of the trapezoid rule, and their weights."""
        if not self.step:
            return np.zeros(1 - parity), np.ones(1 - parity)
        scores = np.arange(-REACH + parity * self.step, REACH + self.step / 2, 2 * self.step)
        return scores, self.step * np.exp(-0.5 * scores**2) / math.sqrt(2 * math.pi)


def axes_of(model: LossModel) -> tuple[Axis, Axis]:
    """The factor and the t copula's scale."""
    factor, scale = Axis(lambda score: score), Axis(np.ones_like, step=0)
    if (freedom := model.degrees_of_freedom) is not None:
        scale = Axis(lambda score: np.maximum(t_scale(score, freedom), np.finfo(float).tiny))
    if (condition := model.condition) is not None:
        # With one factor, every index is that factor.
        level = float(condition.levels[0])
        if condition.mode == "given":
            factor = Axis(lambda score: score + level, step=0)
        else:
            factor = Axis(lambda score: special.ndtri_exp(special.log_ndtr(level) + special.log_ndtr(score)))
    return factor, scale


def integrate(groups: Mixer, axes: tuple[Axis, Axis]) -> Floats:
    """Halve each axis's step until its even and its odd nodes agree."""

    def mix(parities: tuple[int, ...]) -> Floats:
        (first, first_weights), (second, second_weights) = map(Axis.nodes, axes, parities)
        row, column = np.nonzero(np.hypot(first[:, None], second) <= REACH)
        weights = first_weights[row] * second_weights[column]
        return groups.mix(axes[0].value(first)[row], axes[1].value(second)[column], weights)

    # sums[i, j] is over the factor's nodes of parity i and the scale's of parity j.
    sums = np.array([mix(parities) for parities in itertools.product((0, 1), repeat=2)]).reshape(2, 2, -1)
    while rough := [at for at, axis in enumerate(axes) if axis.step and not agree(*sums.sum(axis=1 - at))]:
        # The factor goes first: once it is fine enough, it smooths what the scale's nodes see.
        at = rough[0]
        groups.budget.check(2)
        axes[at].step /= 2
        odd = [mix((1, other) if at == 0 else (other, 1)) for other in (0, 1)]
        sums = np.stack([sums.sum(axis=at) / 2, np.array(odd)], axis=at)
    return np.asarray(sums.sum(axis=(0, 1)))


def agree(even: Floats, odd: Floats) -> bool:
    first, second = exceedance(even[:-1]), exceedance(odd[:-1])
    return bool(
        (np.abs(first - second) <= _RELATIVE_TOLERANCE * (first + second) + _ABSOLUTE_TOLERANCE).all()
    )
