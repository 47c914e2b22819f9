"""A cube on the terminal, and as JSON."""

import math
from collections.abc import Sequence
from typing import Any

import xarray as xr

from creditdist.engine.bridge import STEPS
from creditdist.errors import Fault, InputError, suggest
from creditdist.report.exhibits.scope import Scope
from creditdist.report.terminal import Amounts, print_table, print_text
from creditdist.risk.tail import FEWEST_TAIL_TRIALS
from creditdist.spec.confidence import chosen_confidence
from creditdist.spec.run import BRIDGE_CONFIDENCE
from creditdist.spec.scenario import BASE

EXPECTED_LOSSES = {"expected_loss": "EL", "migration_expected_loss": "Migration's EL"}
_MODES = {
    "given": "given: the loss if exactly this happens.",
    "within": "within: the loss if it is at least this bad.",
}


def print_cube(
    cube: xr.Dataset, confidence: float | None = None, scenario: str = "base", by: Sequence[xr.Dataset] = ()
) -> None:
    """One scenario by sector or `by` dimensions, any bridge of it, and last every scenario's totals."""
    names = [str(name) for name in cube["scenario"].values]
    if scenario not in names:
        raise InputError(Fault(f"the run has no scenario {scenario!r}", suggest(scenario, names)))
    level = chosen_confidence(cube["confidence"].values, confidence)
    at_level = cube.sel(confidence=level)
    amounts = cube_amounts(cube)
    if notes := cube.attrs["regulatory_notes"][scenario]:
        print_text("".join(f"Regulatory capital: {note}.\n" for note in notes))
    for parts in by or [cube]:
        _print_parts(parts.sel(scenario=scenario, confidence=level), amounts)
    if "capital_bridge" in cube and not cube["capital_bridge"].sel(scenario=scenario).isnull().any():
        _print_bridge(cube.sel(scenario=scenario, confidence=BRIDGE_CONFIDENCE), scenario, amounts)
    _print_totals(at_level, Scope.of(cube.attrs["run_file"]), amounts)


def cube_amounts(cube: xr.Dataset) -> Amounts:
    return Amounts(float(abs(cube["total_value_at_risk"]).max()) or float(cube["exposure"].max()))


def cube_as_dict(cube: xr.Dataset) -> dict[str, Any]:
    """Every variable by scenario. Lists run over `sector`, then `confidence`, or over `step`."""
    axes = {str(dim): cube[dim].values for dim in cube.dims if dim != "scenario"}
    scenarios = {
        str(scenario): {str(name): variable.values[index] for name, variable in cube.data_vars.items()}
        for index, scenario in enumerate(cube["scenario"].values)
    }
    return {**axes, "scenarios": scenarios, **cube.attrs}


def _print_parts(figures: xr.Dataset, amounts: Amounts) -> None:
    """A dimension has changes against base, which the sectors lack."""
    (dim,), scenario = figures["exposure"].dims, figures["scenario"].item()
    changed = scenario != BASE and "exposure_change" in figures
    expected = {name: header for name, header in EXPECTED_LOSSES.items() if name in figures}
    rows = [
        [
            str(own[dim].item()),
            amounts(own["exposure"]),
            *(amounts(own[name]) for name in expected),
            amounts.with_error(own, "economic_capital"),
            *([amounts.with_error(own, "economic_capital_change", "+")] if changed else []),
            amounts.with_error(own, "standalone_economic_capital"),
            amounts(own["regulatory_capital"]),
        ]
        for own in (figures.isel({dim: position}) for position in range(figures.sizes[dim]))
    ]
    headers = [str(dim).capitalize(), "Exposure", *expected.values(), "EC contribution"]
    headers += ["EC against base"] * changed
    title = f"{scenario} by {dim}, at {100 * figures['confidence'].item():.10g}%, in {amounts.unit}"
    print_table(title, [*headers, "Stand-alone EC", "IRB capital"], rows)


def _print_bridge(figures: xr.Dataset, scenario: str, amounts: Amounts) -> None:
    rows = [
        [
            STEPS[step],
            amounts.with_error(figures.sel(step=step), "capital_bridge", "+" if position else "-"),
        ]
        for position, step in enumerate(figures["step"].values)
    ]
    rows.append(["Economic capital", amounts.with_error(figures, "total_economic_capital")])
    print_table(
        f"{scenario}: from IRB to economic capital at 99.9%, in {amounts.unit}", ["Step", "Capital"], rows
    )


def _print_totals(figures: xr.Dataset, scope: Scope, amounts: Amounts) -> None:
    rows, modes = [], set()
    for position, name in enumerate(figures["scenario"].values):
        own = figures.isel(scenario=position)
        mode = str(own["stress_mode"].values)
        modes.add(mode)
        rows.append(
            [
                f"{name} ({mode})" if mode in _MODES else str(name),
                *(
                    amounts(own[f"total_{v}"])
                    for v in ("expected_loss", "value_at_risk", "expected_shortfall")
                ),
                amounts.with_error(own, "total_economic_capital"),
                amounts.with_error(own, "economic_capital_change", "+") if position else "",
                amounts(own["regulatory_capital"].sum()),
            ]
        )
    headers = ["Scenario", "EL", "VaR", "ES", "EC", "EC against base", "IRB capital"]
    title = f"Capital at {100 * figures['confidence'].item():.10g}% over {scope.period}"
    print_table(f"{title}, in {amounts.unit}", headers, rows)
    print_text(
        "EL is expected loss, VaR value at risk, ES expected shortfall, and EC economic capital: VaR less EL."
    )
    print_text(f"± is one standard error, from {int(figures['trials'][0]):,} trials in each scenario.")
    if scope.years > 1:
        print_text("IRB capital is for one year.")
    for mode in sorted(modes & set(_MODES)):
        print_text(f"{_MODES[mode]} Its EC is not comparable with the base's.")
    if "total_value_at_risk_bias_bound" in figures:
        print_text(_bias_line(figures))
    if figures["tail_trials"].min() < FEWEST_TAIL_TRIALS:
        print_text("Too few trials reach VaR for these figures or their errors to be trusted.")
    if figures.attrs.get("precision_met") is False:
        print_text("The run stopped at its trial limit, short of the precision that it asked for.")


def _bias_line(figures: xr.Dataset) -> str:
    bound = figures["total_value_at_risk_bias_bound"]
    if not bound.any():
        return (
            "The hybrid method drew every obligor one by one, as the exact one does: that was about as quick,"
            " or too few default for the bias to be negligible."
        )
    share = float((bound / figures["total_value_at_risk_se"]).max())
    return (
        f"The hybrid method's bias in VaR and EC is at most {max(math.ceil(100 * share), 1)}% of that error."
    )
