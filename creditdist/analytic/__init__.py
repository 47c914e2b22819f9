"""Methods that use no random numbers. Each raises `InputError` for a model that it does not cover."""

from creditdist.analytic.concentration import Concentration, name_concentration, sector_concentration
from creditdist.analytic.deviation import loss_standard_deviation, obligor_standard_deviation
from creditdist.analytic.distribution import LossDistribution
from creditdist.analytic.exact import exact_distribution
from creditdist.analytic.pairs import default_correlation, joint_default_probability
from creditdist.analytic.pykhtin import MultiFactorAdjustment, multi_factor_adjustment
from creditdist.analytic.rules_of_thumb import BetaFit, capital_multiplier, fit_beta, implied_confidence
from creditdist.analytic.vasicek import (
    asrf_capital,
    granularity_adjustment,
    vasicek_cdf,
    vasicek_pdf,
    vasicek_quantile,
)

__all__ = [
    "BetaFit",
    "Concentration",
    "LossDistribution",
    "MultiFactorAdjustment",
    "asrf_capital",
    "capital_multiplier",
    "default_correlation",
    "exact_distribution",
    "fit_beta",
    "granularity_adjustment",
    "implied_confidence",
    "joint_default_probability",
    "loss_standard_deviation",
    "multi_factor_adjustment",
    "name_concentration",
    "obligor_standard_deviation",
    "sector_concentration",
    "vasicek_cdf",
    "vasicek_pdf",
    "vasicek_quantile",
]
