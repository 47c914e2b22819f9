"""Reverse stress on a named scenario: the smallest scale of it that breaches a capital limit."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from creditdist.arguments import as_number
from creditdist.engine.inputs import Inputs, read_inputs
from creditdist.engine.memory import MemoryRun
from creditdist.errors import Fault, InputError, suggest, warn
from creditdist.protection import protected_files, protecting
from creditdist.regulatory.capital import regulatory_capital
from creditdist.spec.confidence import chosen_confidence
from creditdist.spec.library import library_files
from creditdist.spec.load import SpecSource
from creditdist.spec.scenario import LARGEST_SCALE, ScenarioSpec
from creditdist.spec.scenario_entries import expand_scenarios
from creditdist.spec.yaml_file import Document
from creditdist.studies.reverse import write_scenario
from creditdist.variables import CAPITAL_MODES

SIMULATED = ("economic_capital", "value_at_risk", "expected_shortfall")
MEASURES = (*SIMULATED, "regulatory_capital", "capital_ratio")
# Capital falls again as PDs near 1, so the scales are climbed in order rather than bisected from the ends.
_SCALES = (0, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 50, LARGEST_SCALE)
_DECIMALS, _TOLERANCE = 5, 1e-3


@dataclass(frozen=True)
class BreachingScale:
    """At `scale`, the measure is `value`, which breaches `limit`. `tried` has its value at every scale tried.

    `confidence` is None, and `value_se` 0, for a measure that is not simulated.
    """

    scale: float
    measure: str
    confidence: float | str | None
    limit: float
    value: float
    value_se: float
    tried: pd.Series
    scenario: dict[str, Any]
    _sources: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def write(self, destination: str | os.PathLike[str]) -> None:
        """Write `scenario` as a scenario file."""
        write_scenario(self.scenario, destination, self._sources)


@protecting()
def reverse_scale(
    spec: SpecSource,
    scenario: str,
    limit: float | str | None = None,
    *,
    measure: str | None = None,
    confidence: float | str | None = None,
) -> BreachingScale:
    """The smallest `scale` of a scenario, of the run or the library, at which `measure` reaches `limit`.

    The measure is economic capital by default. With no limit either, it is the lowest capital ratio of a
    macro scenario, against its hurdle. The scale is found to about 0.1%.
    """
    from scipy.optimize import brentq

    inputs = read_inputs(spec)
    named = _named(inputs, scenario)
    measure = measure or ("capital_ratio" if limit is None else "economic_capital")
    if isinstance(limit, str):
        limit = as_number(limit, "limit", rate=measure == "capital_ratio")
    bound = _limit(named, measure, limit)
    level = chosen_confidence(inputs.spec.confidence, confidence) if measure in SIMULATED else None
    run = MemoryRun(inputs.spec, inputs.base) if measure in SIMULATED else None
    sign = -1 if measure == "capital_ratio" else 1
    tried: dict[float, tuple[float, float]] = {}

    def excess(scale: float) -> float:
        scale = round(float(scale), _DECIMALS)
        if scale not in tried:
            tried[scale] = _measured(inputs, run, _scaled(named, scale), measure, level)
        return sign * (tried[scale][0] - bound)

    inputs.case(named)  # Its own faults come first, and those of the search are then of scale alone.
    low, high, stop = _bracket(excess)
    if high is None:
        nearest = max(tried, key=excess)
        problem = (
            f"no scale of {scenario!r} up to {low:g} breaches the limit: {measure} comes nearest at"
            f" {nearest:g}, with {tried[nearest][0]:,.6g}{stop}"
        )
        raise InputError(Fault(problem, "check that the limit is in the tape's units", key="limit"))
    if high == 0:
        warn("the limit is breached even at a scale of 0")
    else:
        brentq(excess, low, high, xtol=10.0**-_DECIMALS, rtol=_TOLERANCE)
    scale = min(each for each in tried if excess(each) >= 0)
    found = _scaled(named, scale)
    for note in inputs.case(found).notes:
        warn(f"{found.name}: {note}")
    # By way of the run file, which holds no credential.
    keys = ScenarioSpec(**_alone(inputs, found).run_file["scenarios"][0])
    values = pd.Series({each: tried[each][0] for each in sorted(tried)}, name=measure).rename_axis("scale")
    written = keys.model_dump(mode="json", exclude_defaults=True)
    return BreachingScale(scale, measure, level, bound, *tried[scale], values, written, protected_files())


def _bracket(excess: Callable[[float], float]) -> tuple[float, float | None, str]:
    """The last scale that holds, the first that breaches if any does, and what else ended the climb."""
    low = 0.0
    for scale in _SCALES:
        try:
            if excess(scale) >= 0:
                return low, scale, ""
        except InputError as error:
            if scale <= 1:
                raise
            return low, None, f"; at {scale:g}, {error.faults[0].problem}"
        low = scale
    return low, None, ""


def _named(inputs: Inputs, name: str) -> ScenarioSpec:
    own = {scenario.name: scenario for scenario in inputs.spec.scenarios}
    if name in own:
        return own[name]
    found = expand_scenarios(Document({}), [name], ".") if name in library_files() else []
    if len(found) != 1:
        fix = suggest(name, [each for each in (*own, *library_files()) if each != name])
        raise InputError(Fault(f"there is no single scenario {name!r} to scale", fix, key="scenario"))
    return found[0]


def _limit(scenario: ScenarioSpec, measure: str, limit: float | None) -> float:
    capital = scenario.macro and scenario.macro.capital
    mode = scenario.factor_stress.mode if scenario.factor_stress else "after"
    if measure not in MEASURES:
        fault = Fault(f"{measure!r} is not a measure", suggest(measure, MEASURES), key="measure")
    elif measure == "capital_ratio" and not capital:
        problem = f"{scenario.name!r} has no capital ratio, and so no hurdle"
        fault = Fault(problem, "give a limit on economic capital, or give the scenario `macro.capital`")
    elif measure in ("economic_capital", "regulatory_capital") and mode not in CAPITAL_MODES:
        problem = f"a `{mode}` scenario asks for a loss, and not for {measure}"
        fault = Fault(problem, "use the measure value_at_risk, or `mode: after`", key="measure")
    elif limit is None and capital and measure == "capital_ratio":
        return capital.hurdle
    elif limit is None or not 0 < limit < (1 if measure == "capital_ratio" else np.inf):
        fix = "give an amount in the tape's units, or a capital ratio such as 0.045"
        fault = Fault(f"this is no limit on {measure}", fix, key="limit")
    else:
        return limit
    raise InputError(fault)


def _scaled(scenario: ScenarioSpec, scale: float) -> ScenarioSpec:
    """The scale found replaces any that the scenario has."""
    return scenario.model_copy(
        update={"name": f"{scenario.name[:180]} ×{scale:.10g}", "scale": scale, "sweep_point": None}
    )


def _alone(inputs: Inputs, scenario: ScenarioSpec) -> Inputs:
    return replace(inputs, spec=inputs.spec.model_copy(update={"scenarios": (scenario,), "bridge": False}))


def _measured(
    inputs: Inputs, run: MemoryRun | None, scenario: ScenarioSpec, measure: str, level: float | None
) -> tuple[float, float]:
    """The measure and its standard error, as a run of the scenario gives them."""
    case = inputs.case(scenario)
    if run is not None:
        totals = run.totals(case).figures.sel(confidence=level)
        return float(totals[f"total_{measure}"]), float(totals[f"total_{measure}_se"])
    if measure == "capital_ratio" and case.paths is not None:
        return float(case.paths["lowest_capital_ratio"]), 0.0
    figures = regulatory_capital(case.facilities, inputs.spec.regulation, inputs.base.facilities)
    return float(figures.regulatory_capital.sum()), 0.0
