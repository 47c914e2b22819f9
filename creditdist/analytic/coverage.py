"""Which models a method covers. Each lists the features that it supports, so a new one is never ignored."""

from dataclasses import replace
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike

from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError, raise_faults
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.factors import index_weights
from creditdist.model.moves import Moves


class Feature(Enum):
    """A part of a model: what users call it, and the run-file key that switches it on."""

    SEVERAL_FACTORS = "several factors", "model.factor_correlation"
    LOADINGS = "obligors on several factors", "model.loadings"
    GROUPS = "connected groups", "model.groups"
    GUARANTEES = "guarantees", "mitigation.guarantees"
    T_COPULA = "the t copula", "model.copula"
    RANDOM_LGD = "random LGD", "model.lgd"
    LINKED_LGD = "LGD tied to the economy", "model.lgd"
    STOCHASTIC_CORRELATION = "stochastic correlation", "model.stochastic_correlation"
    FACTOR_CONDITION = "a `given` or `within` factor stress", "factor_stress"
    MIGRATION = "rating migration", "model.migration"
    SEVERAL_YEARS = "a horizon of several years", "model.horizon"


def require_covered(method: str, exposures: Exposures, model: LossModel, *supported: Feature) -> None:
    """Raise `InputError` if the model has any feature but the `supported` ones."""
    several = not is_one_factor(exposures, model)
    present = {
        Feature.SEVERAL_FACTORS: several and model.loadings is None,
        Feature.LOADINGS: several and model.loadings is not None,
        Feature.GROUPS: _has_groups(exposures, model),
        Feature.GUARANTEES: exposures.guarantees is not None and bool(exposures.guarantees.amount.any()),
        Feature.T_COPULA: model.degrees_of_freedom is not None,
        Feature.RANDOM_LGD: model.lgd is not None,
        Feature.LINKED_LGD: model.lgd is not None and model.lgd.kendall_tau != 0,
        Feature.STOCHASTIC_CORRELATION: model.stochastic_correlation is not None,
        Feature.FACTOR_CONDITION: model.condition is not None,
        Feature.MIGRATION: model.migration is not None,
        Feature.SEVERAL_YEARS: model.horizon.years > 1,
    }
    raise_faults(
        Fault(
            f"{method} does not cover {feature.value[0]}",
            "change that setting, or simulate the model with `creditdist run`",
            key=feature.value[1],
        )
        for feature in Feature
        if present[feature]
        and feature not in supported
        # One setting gets one fault.
        and (feature is not Feature.LINKED_LGD or Feature.RANDOM_LGD in supported)
    )


def as_one_year(exposures: Exposures, model: LossModel) -> tuple[Exposures, LossModel]:
    """With one draw, and neither migration nor run-off, several years are one period with higher PDs."""
    if model.is_one_year_default or model.migration or model.horizon.yearly or model.horizon.run_off:
        return exposures, model
    # A guarantee pays if the guarantor defaults after the borrower, so the order matters.
    if exposures.guarantees is not None:
        return exposures, model
    moves = Moves.of(exposures, model)
    return replace(exposures, default_prob=moves.worse[moves.kind, -1, -1]), model.one_year_default


def is_one_factor(exposures: Exposures, model: LossModel) -> bool:
    """Whether all the obligors' indexes move as one."""
    weights = index_weights(model)[np.unique(exposures.factor)]
    # A condition can reach the book through a factor that no obligor loads on.
    if model.condition:
        weights = np.vstack([weights, np.eye(len(model.factor_correlation))])
    return bool((weights @ (model.factor_correlation @ weights[:1].T) >= 1 - 1e-12).all())


def _has_groups(exposures: Exposures, model: LossModel) -> bool:
    """A group of one obligor connects nobody."""
    if exposures.group is None or not model.group_correlation:
        return False
    grouped = exposures.group >= 0
    return bool((np.bincount(exposures.group[grouped], exposures.count[grouped]) > 1).any())


def fractions(name: str, values: ArrayLike, *, zero: bool = True, one: bool = True) -> Floats:
    """`values` as an array, checked to lie between 0 and 1; `zero` and `one` allow the ends."""
    array = np.asarray(values, dtype=float)
    inside = (array >= 0 if zero else array > 0) & (array <= 1 if one else array < 1)
    if not inside.all():
        interval = f"{'[' if zero else '('}0, 1{']' if one else ')'}"
        raise InputError(Fault(f"{name} is {array[~inside].flat[0]:g}", f"give a fraction in {interval}"))
    return array


def confidence_levels(confidence: ArrayLike) -> Floats:
    return fractions("the confidence level", confidence, zero=False, one=False)


def asset_correlations(asset_correlation: ArrayLike) -> Floats:
    return fractions("an asset correlation", asset_correlation, one=False)
