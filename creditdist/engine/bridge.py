"""The bridge from IRB capital to economic capital at 99.9%: Basel's assumptions, dropped one at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from creditdist.analytic.coverage import is_one_factor
from creditdist.analytic.vasicek import asrf_capital
from creditdist.book import resolved
from creditdist.engine.bridge_books import granular, substituted
from creditdist.model.definition import Exposures, Horizon, LossModel
from creditdist.regulatory.capital import unadjusted_capital
from creditdist.risk.estimate import Estimate
from creditdist.scenarios.case import Case
from creditdist.spec.run import BRIDGE_CONFIDENCE
from creditdist.store.manifest import Rung

STEPS = {
    "irb_capital": "IRB capital",
    "regulatory_adjustments": "Scaling, floors and maturity removed",
    "own_correlations": "Own correlations",
    "sector_diversification": "Sector diversification",
    "name_concentration": "Name concentration",
    "guarantees": "Guarantees: joint default, not substitution",
    "tail_dependence": "Tail dependence",
    "lgd_and_correlation_risk": "LGD and correlation risk",
    "migration": "Rating migration",
    "horizon": "Years after the first",
}

_GRANULAR, _SUBSTITUTED, _FIXED_LGD, _GAUSSIAN = "granular", "substituted", "fixed LGD", "Gaussian"
_DEFAULTS_ONLY, _ONE_YEAR = "one year of defaults", "one year"


def steps_of(rungs: Sequence[Rung]) -> list[str]:
    """Where the rungs are not named, only the step for guarantees was optional."""
    steps = [step for step in STEPS if step not in ("migration", "horizon")]
    unnamed = (step for step in steps if step != "guarantees" or len(rungs) == len(steps))
    return [rung.step or next(unnamed) for rung in rungs]


def simulated_rungs(case: Case) -> list[str]:
    """The rungs that need a simulation of their own. An assumption shared with Basel needs none."""
    model = case.model
    needed = {
        _GRANULAR: not (model.factor_correlation == 1).all() or not is_one_factor(case.exposures, model),
        _FIXED_LGD: model.lgd is not None or model.stochastic_correlation is not None,
        _GAUSSIAN: model.degrees_of_freedom is not None,
        _SUBSTITUTED: case.exposures.guarantees is not None,
        _DEFAULTS_ONLY: not model.is_one_year_default,
        _ONE_YEAR: model.migration is not None and model.horizon.years > 1,
    }
    return [label for label, is_needed in needed.items() if is_needed]


def rung_of(case: Case, label: str) -> tuple[Exposures, LossModel]:
    """The book and the model that one of the `simulated_rungs` stands for."""
    if label == _ONE_YEAR:
        return case.exposures, replace(case.model, horizon=Horizon())
    model = case.model.one_year_default
    if label == _DEFAULTS_ONLY:
        return case.exposures, model
    degrees_of_freedom = model.degrees_of_freedom if label == _FIXED_LGD else None
    model = replace(model, degrees_of_freedom=degrees_of_freedom, lgd=None, stochastic_correlation=None)
    if label == _GRANULAR:
        return granular(substituted(case)[0], model), replace(model, group_correlation=0.0)
    return substituted(case)[0] if label == _SUBSTITUTED else case.exposures, model


def bridge_rungs(
    case: Case, irb_capital: float, own_simulation: int, simulated: Mapping[str, int]
) -> list[Rung]:
    """Capital after each step. `simulated` numbers the `simulated_rungs`."""

    def rung(label: str, otherwise: Rung) -> Rung:
        return Rung(simulation=simulated[label]) if label in simulated else otherwise

    exposures, relief = substituted(case)
    on_one_factor = replace(exposures, factor=np.zeros_like(exposures.factor)), LossModel(np.ones((1, 1)))
    single = Rung(amount=float(asrf_capital(*on_one_factor, BRIDGE_CONFIDENCE).sum()))
    full = Rung(simulation=own_simulation)
    defaults_only = rung(_DEFAULTS_ONLY, full)
    tail = rung(_FIXED_LGD, defaults_only)
    gaussian = rung(_GAUSSIAN, tail)
    rungs = {
        "irb_capital": Rung(amount=irb_capital),
        "regulatory_adjustments": Rung(amount=unadjusted_capital(case.facilities) - relief),
        "own_correlations": single,
        "sector_diversification": rung(_GRANULAR, single),
        "name_concentration": rung(_SUBSTITUTED, gaussian),
        "guarantees": gaussian if resolved.GUARANTOR in case.book.columns else None,
        "tail_dependence": tail,
        "lgd_and_correlation_risk": defaults_only,
        "migration": rung(_ONE_YEAR, full) if case.model.migration else None,
        "horizon": full if case.model.horizon.years > 1 else None,
    }
    return [each.model_copy(update={"step": step}) for step, each in rungs.items() if each is not None]


def bridge_steps(levels: Sequence[Estimate]) -> Estimate:
    """The first level, then each difference with its paired error."""
    return Estimate.stack([levels[0], *(after - before for before, after in pairwise(levels))])
