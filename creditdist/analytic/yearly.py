"""The exact distribution under yearly draws, for obligors of one PD and correlation.

Given all the years' economies, each has the same chance of default by the horizon. That chance's own
distribution comes from a forward recursion over the factor and the chance so far.
"""

import numpy as np
from scipy import special

from creditdist.analytic.economies import REACH, agree, axes_of
from creditdist.analytic.outcomes import Transforms
from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError
from creditdist.model.copula import normal_nodes
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.grids import weights_on_grid
from creditdist.model.outlooks import next_levels
from creditdist.model.valuation import UnitLosses

_FIRST_STEP = 1 / 4
# Against the factor's step: those of the chance's probit, and of the t scale's score.
_PROBIT_STEP, _SCALE_STEP = 1 / 4, 4
# What moving one point onto the grid costs, in multiply-adds.
_POINT_WORK = 600


def require_one_kind(exposures: Exposures, model: LossModel) -> None:
    at_risk = (exposures.amount > 0) & (exposures.default_prob > 0)
    if model.migration is not None:
        feature = "rating migration"
    elif (UnitLosses.of(exposures, model).balance != 1).any():
        feature = "run-off"
    elif any(
        len(np.unique(each[at_risk])) > 1 for each in (exposures.default_prob, exposures.asset_correlation)
    ):
        feature = "several PDs or correlations"
    else:
        return
    problem = f"the exact distribution does not cover yearly draws with {feature}"
    fix = "set `draws: once`, or simulate the model with `creditdist run`"
    raise InputError(Fault(problem, fix, key="model.horizon"))


def over_yearly_draws(transforms: Transforms, model: LossModel) -> Floats:
    """As `integrate` gives it. The steps are halved until the distribution stays as it was."""
    step, coarse = _FIRST_STEP, None
    while True:
        probits, weights = _horizon_probits(transforms, model, step)
        fine = transforms.mix_chances(special.ndtr(probits)[None], weights)
        if coarse is not None and agree(coarse, fine):
            return fine
        step, coarse = step / 2, fine


def _horizon_probits(transforms: Transforms, model: LossModel, step: float) -> tuple[Floats, Floats]:
    """A quadrature rule for Φ⁻¹ of the chance of default by the horizon."""
    (factor, scale), horizon = axes_of(model), model.horizon
    scores, scale_weights = (
        normal_nodes(_SCALE_STEP * step, REACH) if scale.step else (np.zeros(1), np.ones(1))
    )
    scales = scale.value(scores)

    def log_survival(factors: Floats) -> Floats:
        """By factor and scale."""
        each = np.repeat(factors, len(scales)), np.tile(scales, len(factors))
        return np.asarray(
            special.log_ndtr(-transforms.outcomes.pds.scores(*each, None)).reshape(len(factors), -1)
        )

    scores, weights = normal_nodes(step, REACH) if factor.step else (np.zeros(1), np.ones(1))
    first = factor.value(scores)
    factors, probits = (
        normal_nodes(step, np.abs(first).max(initial=REACH))[0],
        normal_nodes(_PROBIT_STEP * step, REACH)[0],
    )
    transforms.budget.spend(_POINT_WORK * (horizon.years - 1) * len(factors) * len(probits) * len(scales))
    start = weights_on_grid(
        -special.ndtri_exp(log_survival(first)), weights[:, None] * scale_weights, probits
    )
    mass, this_year = next_levels(first, factors, horizon.persistence).T @ start, log_survival(factors)
    onward, so_far = next_levels(factors, factors, horizon.persistence).T, special.log_ndtr(-probits)
    for year in range(1, horizon.years):
        before, mass = mass if year == 1 else onward @ mass, np.zeros_like(mass)
        for survival, weight in zip(this_year.T, scale_weights, strict=True):
            mass += weights_on_grid(
                -special.ndtri_exp(np.add.outer(survival, so_far)), weight * before, probits
            )
    weights = mass.sum(axis=0)
    matters = np.abs(weights) > 1e-18
    return probits[matters], weights[matters]
