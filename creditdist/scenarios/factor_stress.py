"""Stressing the systematic factors: the capital after a bad year, or the loss given or within one."""

from dataclasses import replace

import numpy as np

from creditdist.arrays import Floats
from creditdist.errors import Fault, InputError, collecting, suggest
from creditdist.model.definition import FactorCondition
from creditdist.model.expected_loss import mean_default_probs
from creditdist.model.factors import index_weights, likeliest_scores, principal_loadings, probability_below
from creditdist.scenarios.case import Case
from creditdist.spec.factor_stress import ALL_FACTORS, FURTHEST_LEVEL, FactorStress
from creditdist.tables import label_key

# Levels that are written to four decimals still agree.
_LEVEL_TOLERANCE = 2e-4
# Levels that need this many standard deviations more than the worst of them fit badly together.
_STRAINED = 3.0


def apply_factor_stress(case: Case, stress: FactorStress, scale: float = 1.0) -> Case:
    notes = list(case.notes)
    condition = factor_condition(case, stress, scale, notes)
    correlation = condition.indices @ case.model.factor_correlation @ condition.indices.T
    probability = probability_below(correlation, condition.levels)
    stressed = replace(case, mode=stress.mode, probability=probability, notes=tuple(notes))
    if stress.mode != "after":
        return replace(stressed, model=replace(case.model, condition=condition))
    return after_condition(stressed, condition)


def factor_condition(case: Case, stress: FactorStress, scale: float, notes: list[str]) -> FactorCondition:
    key, indices = f"scenarios.{case.name}.factor_stress.levels", []
    with collecting() as attempt:
        for name in stress.levels:
            with attempt():
                indices.append(_index(case, name, key, notes))
    levels = scale * np.array(list(stress.levels.values()))
    condition = FactorCondition("within" if stress.mode == "within" else "given", np.array(indices), levels)
    _check_levels(case, condition, list(stress.levels), key, notes)
    return condition


def after_condition(case: Case, condition: FactorCondition) -> Case:
    """With the PDs of such a year."""
    default_prob, model = case.book.values("pd").copy(), replace(case.model, condition=condition)
    default_prob[case.book.performing] = mean_default_probs(case.exposures, model.one_year_default)
    return replace(case, book=case.book.with_values(pd=default_prob))


def factor_exposures(case: Case) -> Floats:
    """By factor: its weight in `all`, before that is scaled."""
    exposures, model = case.exposures, case.model
    ead = case.book.values("ead")[case.modelled]
    weights = np.asarray(np.bincount(exposures.factor[exposures.obligor], ead, model.n_indexes), float)
    return weights if model.loadings is None else weights @ index_weights(model)


def _index(case: Case, name: str, key: str, notes: list[str]) -> Floats:
    """The weights that make one standard normal variable of the factors: a named one, or all by exposure."""
    keys = [label_key(factor) for factor in case.factors]
    if label_key(name) in keys:
        if label_key(name) == ALL_FACTORS and len(keys) > 1:
            notes.append(f"{name!r} is read as the tape's factor of that name, and not as all factors")
        return np.eye(1, len(keys), keys.index(label_key(name))).ravel()
    if label_key(name) != ALL_FACTORS:
        fix = suggest(name, [*case.factors, ALL_FACTORS])
        raise InputError(Fault(f"the book has no factor {name!r}", fix, key=key))
    weights, model, ead = factor_exposures(case), case.model, case.book.values("ead")[case.modelled]
    variance = weights @ model.factor_correlation @ weights
    if variance <= 1e-9 * ead.sum() ** 2:
        problem = "the mean of the factors by exposure never moves: they cancel out, or there is no exposure"
        raise InputError(Fault(problem, f"name factors in place of `{ALL_FACTORS}`", key=key))
    return np.asarray(weights / np.sqrt(variance))


def _check_levels(
    case: Case, condition: FactorCondition, names: list[str], key: str, notes: list[str]
) -> None:
    loadings, levels = principal_loadings(case.model.factor_correlation), condition.levels
    scores = likeliest_scores(loadings, condition)
    factors = loadings @ scores
    missed = np.abs(condition.indices @ factors - levels) > _LEVEL_TOLERANCE
    if missed.any():
        listed = ", ".join(f"{names[at]!r} at {levels[at]:.4g}" for at in np.flatnonzero(missed)[:20])
        problem = f"the levels contradict each other: the factors' correlation rules out {listed} together"
        fix = "name fewer of them, or lower `factor_correlation` (by default it is 1, and all move as one)"
        raise InputError(Fault(problem, fix, key=key))
    furthest = int(np.abs(factors).argmax())
    if abs(factors[furthest]) > FURTHEST_LEVEL + _LEVEL_TOLERANCE:
        problem = (
            f"the levels put the factor {case.factors[furthest]!r} at {factors[furthest]:.4g}, beyond the"
            f" model's range of ±{FURTHEST_LEVEL:g}"
        )
        raise InputError(Fault(problem, "use milder levels, or ones that agree better", key=key))
    distance = float(np.linalg.norm(scores))
    if distance > np.abs(levels).max() + _STRAINED:
        notes.append(
            f"the levels go against the factors' correlation: together they lie {distance:.1f} standard"
            " deviations from an ordinary year"
        )
    if (levels > 0).all():
        notes.append("every factor level is above 0, which is a good year: low levels are the bad ones")
