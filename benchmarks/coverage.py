"""A hard book's simulated figures beside the exact ones, seed by seed. The trials stay in memory."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.exact_links import exact_linked
from benchmarks.exact_losses import Exact, Floats, exact
from benchmarks.exact_moves import GRADES, MATRIX, exact_moving, grade_values
from benchmarks.hard_books import HardBook
from creditdist.attribution.facility_capital import MEASURES, FacilityCapital
from creditdist.engine.bridge import STEPS, bridge_rungs, rung_of, simulated_rungs
from creditdist.engine.expectations import Expectations
from creditdist.engine.inputs import Inputs, read_inputs
from creditdist.engine.planning import Planner, schedule_of
from creditdist.engine.reduction import reduce_scenario
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.expected_loss import expected_losses
from creditdist.risk.sample import Axes, Axis, Sample
from creditdist.simulation.plan import Plan
from creditdist.store.manifest import ESTIMATORS, Scenario, Simulation

LEVELS, _LEVEL = (0.99, 0.999, 0.9997), 0.999
_TRIALS, _PD_SHOCK = 32_768, 1.5
# The exact answers' own rounding, as a share of the book's ES.
_ROUNDING = 1e-7


@dataclass(frozen=True)
class _Held:
    """Stands in for a stored simulation."""

    entry: Simulation
    sample: Sample

    @classmethod
    def of(cls, plan: Plan, blocks: int, exposures: Exposures, model: LossModel) -> "_Held":
        entry = Simulation(name="", plan_hash="", expected_loss=expected_losses(exposures, model).sum())
        return cls(entry, Sample.joined(map(plan.simulate, range(blocks))))

    def batches(self, blocks: range, margin: int | None = None) -> Iterator[Sample]:
        """The sectors stand in for a further dimension too."""
        further = margin is not None and self.margins
        yield Sample(self.sample.margins[-1], self.sample.weights, self.margins) if further else self.sample

    @property
    def margins(self) -> Axes:
        """The further totals, which books with a further dimension lack."""
        rows = self.sample.margins[-1].shape[1] if self.sample.margins else 0
        return (Axis("total", ("",) * rows),) if rows else ()

    def totals(self, blocks: int) -> Sample:
        return self.sample.total()


def scores(book: HardBook, seeds: Iterable[int]) -> pd.DataFrame:
    """A row for each figure and seed: `variable`, `miss`, `error`, and its `spread` over the seeds."""
    with TemporaryDirectory() as folder:
        inputs, (truth, slack) = read_inputs(hard_spec(book, Path(folder))), _truth(book)
    runs = [_simulated(inputs, seed, book.is_linked) for seed in seeds]
    tables = []
    for name, right in truth.items():
        values, errors = (
            np.array([run[key] for run in runs]).reshape(len(runs), -1) for key in (name, f"{name}_se")
        )
        miss, spread = (
            np.abs(values - right.ravel()),
            np.broadcast_to(values.std(axis=0, ddof=1), values.shape),
        )
        columns = {"miss": miss, "error": errors, "spread": spread}
        table = pd.DataFrame(
            {key: np.where(each > slack, each, 0.0).ravel() for key, each in columns.items()}
        )
        tables.append(table.assign(variable=name))
    return pd.concat(tables, ignore_index=True)


def summary(rows: pd.DataFrame) -> pd.Series:
    """The per cent `covered` by two errors and `beyond` four, and the median of error over true spread."""
    width = (rows["error"] / rows["spread"]).dropna()
    return pd.Series(
        {
            "covered": 100 * (rows["miss"] <= 2 * rows["error"] * (1 + 1e-9)).mean(),
            "beyond": 100 * (rows["miss"] > 4 * rows["error"]).mean(),
            "width": width.median() if len(width) else 0.0,
        }
    )


def hard_spec(book: HardBook, folder: Path) -> dict[str, Any]:
    model: dict[str, Any] = {"factor_correlation": book.model.factor_correlation}
    if book.model.degrees_of_freedom:
        model |= {"copula": "t", "degrees_of_freedom": book.model.degrees_of_freedom}
    if book.model.lgd_k:
        model["lgd"] = {"distribution": "beta", "k": book.model.lgd_k, "kendall_tau": 0}
    if book.model.loadings:
        model["loadings"] = book.model.loadings
    if "group_id" in book.tape:
        model["groups"] = {"correlation": book.model.group_correlation}
    tape = book.tape
    if book.model.horizon:
        model["horizon"] = book.model.horizon
    if "rating" in tape:
        tape = tape.assign(facility_id=tape.index.astype(str), maturity=5.0)
        pd.DataFrame(MATRIX, GRADES, [*GRADES, "D"]).to_csv(folder / "matrix.csv", index_label="from")
        grade_values(tape).to_csv(folder / "values.csv", index_label="facility_id")
        model["migration"] = {name: str(folder / f"{name}.csv") for name in ("matrix", "values")}
    shock = {"where": {"sector": book.tape["sector"][0]}, "pd": {"multiply": _PD_SHOCK}}
    return {
        "portfolio": {"path": tape, "units": {"pd": "fraction"}},
        "model": model,
        "mitigation": {"guarantees": "guarantor_id" in book.tape},
        "confidence": LEVELS,
        "simulation": {"trials": _TRIALS},
        "scenarios": [{"name": "stress", "shocks": [shock]}],
    }


def _truth(book: HardBook) -> tuple[dict[str, Floats], float]:
    """EC is VaR less a known amount, with the same error, so VaR stands for both."""
    tape, model = book.tape, book.model
    shocked = tape["pd"] * np.where(tape["sector"] == tape["sector"][0], _PD_SHOCK, 1)
    if book.is_moving:
        base, stressed = (
            exact_moving(tape, model),
            exact_moving(tape.assign(base_pd=tape["pd"], pd=shocked), model),
        )
        sectors = [exact_moving(rows, model) for _, rows in tape.groupby("sector")]
    elif book.is_linked:
        base, stressed = exact_linked(tape, model), exact_linked(tape.assign(pd=shocked), model)
        alone = (
            tape.assign(ead=tape["ead"] * (tape["sector"] == name)) for name in np.unique(tape["sector"])
        )
        sectors = [exact_linked(rows, model) for rows in alone]
    else:
        base, stressed = exact(tape, model), exact(tape.assign(pd=shocked), model, with_parts=False)
        sectors = [exact(rows, model, with_parts=False) for _, rows in tape.groupby("sector")]
    by_row = np.array([base.contributions(level) for level in LEVELS])
    in_sector = pd.get_dummies(tape["sector"]).to_numpy(float)
    by_sector = by_row @ in_sector
    truth = {
        "total_value_at_risk": _quantiles(base),
        "total_expected_shortfall": np.array([base.shortfall(level) for level in LEVELS]),
        "total_loss_standard_deviation": np.array(base.deviation),
        "value_at_risk_change": _quantiles(stressed) - _quantiles(base),
        "standalone_economic_capital": np.array([_quantiles(each) - each.mean for each in sectors]),
    }
    for measure, name in enumerate(MEASURES):
        truth[name], truth[f"obligor_{name}"] = by_sector[:, measure].T, by_row[LEVELS.index(_LEVEL), measure]
        if book.is_linked:
            after = np.array([stressed.contributions(level)[measure] for level in LEVELS])
            truth[f"dimension_{name}_change"] = (after @ in_sector).T - truth[name]
    if "rating" in tape:
        defaults = exact_moving(tape, model, defaults_only=True)
        truth["total_default_only_economic_capital"] = _quantiles(defaults) - defaults.mean
    if model.horizon:
        first = exact_moving(tape, replace(model, horizon=None))
        truth["first_year_value_at_risk"] = _quantiles(first)
        truth["first_year_expected_shortfall"] = np.array([first.shortfall(level) for level in LEVELS])
    if model.factor_correlation == 1 and not book.is_linked and not book.is_moving:
        truth["capital_bridge"] = _bridge(book, base)
    return truth, _ROUNDING * base.shortfall(_LEVEL)


def _quantiles(distribution: Exact) -> Floats:
    return np.array([distribution.value_at_risk(level) for level in LEVELS])


def _bridge(book: HardBook, base: Exact) -> Floats:
    """The steps from name concentration on."""
    tape, rho = book.tape, book.tape["asset_correlation"]
    stressed = special.ndtr(
        (special.ndtri(tape["pd"]) + np.sqrt(rho) * special.ndtri(_LEVEL)) / np.sqrt(1 - rho)
    )
    granular = float(tape["ead"] * tape["lgd"] @ stressed)
    if book.model.lgd_k:
        # Mean losses are whole numbers of half units.
        fixed = exact(tape.assign(ead=2 * tape["ead"]), replace(book.model, lgd_k=None), with_parts=False)
        names = tail = fixed.value_at_risk(_LEVEL) / 2
    else:
        names = exact(tape, replace(book.model, degrees_of_freedom=None), with_parts=False).value_at_risk(
            _LEVEL
        )
        tail = base.value_at_risk(_LEVEL)
    return np.diff([granular, names, tail, base.value_at_risk(_LEVEL)])


def _simulated(inputs: Inputs, seed: int, is_linked: bool) -> dict[str, Floats]:
    spec = inputs.spec.model_copy(
        update={"simulation": inputs.spec.simulation.model_copy(update={"seed": seed})}
    )
    base, stressed = inputs.cases()
    schedule = schedule_of(spec, base)
    blocks, (planner, plan) = schedule.most_blocks, Planner.with_base(spec, schedule, base)
    bridged = (base.model.factor_correlation == 1).all() and not is_linked and base.model.is_one_year_default
    rungs = simulated_rungs(base) if bridged else []
    others = [(stressed.exposures, stressed.model), *(rung_of(base, label) for label in rungs)]
    held: dict[int, Any] = {0: _Held.of(plan, blocks, base.exposures, base.model)}
    held |= {at: _Held.of(planner.plan(*each), blocks, *each) for at, each in enumerate(others, start=1)}

    bridge = bridge_rungs(base, 0.0, 0, {label: at for at, label in enumerate(rungs, start=2)})
    reduced = []
    for at, case in enumerate((base, stressed)):
        expected = Expectations.of(case)
        means = {name: case.book.by_sector(each).tolist() for name, each in expected.amounts.items()}
        scenario = Scenario(
            name=case.name,
            mode=case.mode,
            simulation=at,
            figures=means,
            by={"sector": means} if is_linked else {},
            bridge=bridge if bridged and not at else [],
            estimators=ESTIMATORS,
            by_year=expected.by_year,
            loss_by_size=expected.loss_by_size,
        )
        reduced.append(reduce_scenario(scenario, held, LEVELS, blocks))
    if doubts := [doubt for each in reduced for doubt in each.doubts]:
        raise AssertionError(f"seed {seed}: {doubts[0]}")
    figures, change = dict(reduced[0].figures), reduced[1].change_from(reduced[0], "total_value_at_risk")
    figures |= {"value_at_risk_change": change.value, "value_at_risk_change_se": change.error}
    figures |= {
        name.replace("total", "first_year"): each[0]
        for name, each in reduced[0].by_year.items()
        if "total" in name
    }
    for name in MEASURES if is_linked else ():
        change = reduced[1].by[0][name].estimate - reduced[0].by[0][name].estimate
        figures |= {f"dimension_{name}_change": change.value, f"dimension_{name}_change_se": change.error}
    for name in ("capital_bridge", "capital_bridge_se") if bridged else ():
        figures[name] = figures[name][list(STEPS).index("name_concentration") :]

    targets = {name: figures[name][:, LEVELS.index(_LEVEL)] for name in MEASURES}
    capital = FacilityCapital(
        base.exposures, plan, lambda: iter([held[0].sample]), _LEVEL, min(LEVELS), targets
    )
    rows = len(capital.values)
    errors = capital.errors(np.arange(rows), rows)
    for measure, name in enumerate(MEASURES):
        figures |= {f"obligor_{name}": capital.values[:, measure], f"obligor_{name}_se": errors[:, measure]}
    return figures
