"""The loss distribution of a one-factor book, by quadrature over the economy and convolution given it."""

import numpy as np
from scipy import special

from creditdist.analytic.coverage import Feature, as_one_year, asset_correlations, fractions, require_covered
from creditdist.analytic.deviation import distinct_rows
from creditdist.analytic.distribution import LossDistribution
from creditdist.analytic.economies import axes_of, integrate
from creditdist.analytic.lattice import Budget, Lattice
from creditdist.analytic.outcomes import Outcomes, Transforms
from creditdist.analytic.yearly import over_yearly_draws, require_one_kind
from creditdist.arrays import Floats
from creditdist.errors import warn
from creditdist.model.copula import default_threshold
from creditdist.model.definition import Exposures, LossModel

_NOTABLE_VARIANCE_SHARE = 0.01
_CALL_WORK = 2e4
_SUPPORTED = Feature.T_COPULA, Feature.FACTOR_CONDITION, Feature.MIGRATION, Feature.SEVERAL_YEARS


def exact_distribution(exposures: Exposures, model: LossModel, unit: float | None = None) -> LossDistribution:
    """The loss distribution of a one-factor book with fixed LGD, under the Gaussian or the t copula.

    It covers migration, whose losses may be negative, and several years with one draw. With yearly draws,
    obligors must have one PD and one correlation, and neither migrate nor run off.

    Losses are counted in multiples of `unit`. By default that is the amounts' largest common unit; if they
    have none that is coarse enough, it is 1/16,384 of the range of possible losses. Amounts that are not
    multiples of it are discretised, which the result records. A warning says so too, unless `unit` was
    given and adds under 1% of the variance.
    """
    require_covered("the exact distribution", exposures, model, *_SUPPORTED)
    fractions("a PD", exposures.default_prob)
    exposures, model = as_one_year(exposures, model)
    result = (_of_defaults if model.is_one_year_default else _of_outcomes)(exposures, model, unit)
    share = result.added_variance / max(result.standard_deviation**2, np.finfo(float).tiny)
    if result.discretised and (unit is None or share > _NOTABLE_VARIANCE_SHARE):
        warn(
            f"the exact distribution counts losses in steps of {result.unit:.6g}, which is no common unit of "
            f"the amounts; EL is unchanged, and {100 * share:.3g}% of the variance comes from the steps"
        )
    return result


def _of_defaults(exposures: Exposures, model: LossModel, unit: float | None) -> LossDistribution:
    prob, correlation = exposures.default_prob, exposures.asset_correlation
    at_risk = (exposures.amount > 0) & (prob > 0)
    if not at_risk.any():
        return LossDistribution(np.ones(1), 1.0)
    # Small amounts come first, which keeps the convolution narrow for as long as possible.
    (amount, prob, correlation), group = distinct_rows(
        exposures.amount[at_risk], prob[at_risk], asset_correlations(correlation[at_risk])
    )
    count = np.bincount(group, exposures.count[at_risk]).astype(float)
    lattice = Lattice.of(amount, float(count @ amount), count.max(), unit)
    return _distribution(
        integrate(_Groups(prob, correlation, count, lattice.steps, model), axes_of(model)), lattice
    )


def _of_outcomes(exposures: Exposures, model: LossModel, unit: float | None) -> LossDistribution:
    if yearly := model.horizon.draws > 1:
        require_one_kind(exposures, model)
    outcomes = Outcomes.of(exposures, model)
    if not len(outcomes.count):
        return LossDistribution(np.ones(1), 1.0)
    span = float(outcomes.count @ np.ptp(np.pad(outcomes.losses, ((0, 0), (0, 1))), axis=1))
    lattice = Lattice.of(outcomes.losses, span, outcomes.count.max(), unit)
    transforms = Transforms(outcomes, lattice.steps)
    total = over_yearly_draws(transforms, model) if yearly else integrate(transforms, axes_of(model))
    return _distribution(transforms.without_noise(total), lattice, transforms.origin)


def _distribution(total: Floats, lattice: Lattice, origin: int = 0) -> LossDistribution:
    probabilities, added_variance = total[:-1] / total[:-1].sum(), float(total[-1]) * lattice.unit**2
    return LossDistribution(probabilities, lattice.unit, lattice.discretised, added_variance, origin)


class _Groups:
    """Groups of equal obligors, which default or do not."""

    def __init__(
        self, prob: Floats, correlation: Floats, count: Floats, steps: Floats, model: LossModel
    ) -> None:
        (prob, correlation), self._kind = distinct_rows(prob, correlation)
        self._threshold = default_threshold(prob, model.degrees_of_freedom) / np.sqrt(1 - correlation)
        self._steepness = np.sqrt(correlation / (1 - correlation))
        self._count, self._steps = count.astype(np.int64), steps
        self.points = int(np.ceil(count * steps).sum()) + 1
        self._scratch = np.empty((4, self.points + 1))
        self.budget = Budget(len(count), self.points)

    def mix(self, factors: Floats, scales: Floats, weights: Floats) -> Floats:
        # Numba is slow to import, and the other methods do without it.
        from creditdist.analytic.convolution import add_conditional_distribution

        total = np.zeros(self.points + 1)
        for factor, scale, weight in zip(factors, scales, weights, strict=True):
            prob = special.ndtr(self._threshold * scale - self._steepness * factor)[self._kind]
            work, added_variance = add_conditional_distribution(
                total, weight, prob, self._count, self._steps, self._scratch
            )
            total[-1] += added_variance
            self.budget.spend(work + _CALL_WORK)
        return total
