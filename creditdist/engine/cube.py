"""The cube, from a run's manifest and its scenarios' reductions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from creditdist.engine.bridge import steps_of
from creditdist.engine.reduction import Reduced, with_errors
from creditdist.engine.stopping import Outcome
from creditdist.store.manifest import Manifest, Scenario
from creditdist.variables import CAPITAL_MODES, COORDINATES, CUBE, WITH_HYBRID, WITH_MIGRATION, described


def build_cube(manifest: Manifest, outcome: Outcome, reduced: Sequence[Reduced]) -> xr.Dataset:
    """`reduced` has an entry for each scenario, in order. What a scenario lacks is NaN."""
    labels: dict[str, list[Any]] = {
        "scenario": [scenario.name for scenario in manifest.scenarios],
        "sector": manifest.sectors,
        "confidence": manifest.confidence,
    }
    if rungs := max((scenario.bridge for scenario in manifest.scenarios), key=len):
        labels["step"] = steps_of(rungs)
    rows = [
        _row(manifest, outcome, scenario, own, reduced[0])
        for scenario, own in zip(manifest.scenarios, reduced, strict=True)
    ]
    variables = {}
    lacking = WITH_MIGRATION * (not manifest.grades) + WITH_HYBRID * (manifest.simulations[0].hybrid is None)
    for name, variable in CUBE.items():
        if not set(variable.dims) <= set(labels) or name in lacking:
            continue
        absent = np.full([len(labels[dim]) for dim in variable.dims], np.nan)
        for each in (name, f"{name}_se") if variable.simulated else (name,):
            values = _array([row.get(each, absent) for row in rows])
            variables[each] = xr.Variable(("scenario", *variable.dims), values, described(each, CUBE))
    coordinates = {dim: (dim, _array(values), described(dim, COORDINATES)) for dim, values in labels.items()}
    precision = {} if outcome.precision_met is None else {"precision_met": outcome.precision_met}
    return xr.Dataset(variables, coordinates, manifest.attributes | precision)


def _array(values: list[Any]) -> Any:
    return np.array(values, dtype=object if isinstance(values[0], str) else None)


def _row(
    manifest: Manifest, outcome: Outcome, scenario: Scenario, own: Reduced, base: Reduced
) -> dict[str, Any]:
    mean, base_mean = (
        manifest.simulations[each.simulation].expected_loss for each in (scenario, manifest.scenarios[0])
    )
    changes = {"value_at_risk_change": own.change_from(base, "total_value_at_risk")}
    if scenario.mode in CAPITAL_MODES:
        changes["economic_capital_change"] = own.change_from(base, "total_economic_capital")
    hybrid = manifest.simulations[scenario.simulation].hybrid
    return {
        "total_value_at_risk_bias_bound": hybrid and hybrid.bias_bounds,
        "named_obligors": float("nan") if hybrid is None or hybrid.named is None else float(hybrid.named),
        **scenario.figures,
        **own.figures,
        **with_errors(changes),
        "total_expected_loss": mean,
        "expected_loss_change": mean - base_mean,
        "trials": outcome.blocks * manifest.schedule.block_size,
        "stress_mode": scenario.mode,
    }
