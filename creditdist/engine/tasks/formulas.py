"""A scenario's figures that need no simulation: regulatory capital, EL, and the bridge's first rungs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field

from creditdist.arrays import Floats
from creditdist.engine.bridge import bridge_rungs
from creditdist.engine.expectations import Expectations
from creditdist.engine.outline import Outlined, outline_of
from creditdist.engine.tasks.cases import case_of, start_of
from creditdist.engine.tasks.task import Task
from creditdist.regulatory.capital import RegulatoryCapital, regulatory_capital
from creditdist.scenarios.case import Case
from creditdist.spec.regulation import RegulationSpec
from creditdist.store.columns import ColumnFiles, Columns
from creditdist.store.facilities import feature_figures
from creditdist.store.manifest import ESTIMATORS, Entry, Scenario
from creditdist.store.work import Work
from creditdist.variables import REGULATORY_AMOUNTS, STRESSED_COLUMNS


class Computed(Entry):
    scenario: Scenario
    regulatory_notes: list[str]
    # The figures of the group `facilities`.
    columns: ColumnFiles = Field(default_factory=dict)

    def write(self, work: Work, scenario: int) -> None:
        work.write(_record(scenario), self)


@dataclass(frozen=True, repr=False)
class ComputeFormulas(Task):
    stage = "Regulatory capital"
    subject = "the regulatory capital"

    scenario: int

    def is_done(self) -> bool:
        record = self.work.find(_record(self.scenario), Computed)
        return record is not None and Columns(self.work).are_whole(record.entry.columns)

    def do(self) -> None:
        work, start, outline = self.work, start_of(self.work), outline_of(self.work)
        case, own = case_of(work, self.scenario), outline.scenarios[self.scenario]
        figures, result = formulas_of(case, start.base, start.spec.regulation, own)
        if outline.kept:
            result = result.model_copy(update={"columns": Columns(work).write(figures)})
        result.write(work, self.scenario)


def formulas_of(
    case: Case, base: Case, regulation: RegulationSpec, own: Outlined
) -> tuple[dict[str, Floats], Computed]:
    """The figures of the group `facilities`, and those of the manifest."""
    regulatory = regulatory_capital(case.facilities, regulation, base.facilities)
    expected = Expectations.of(case)
    stressed = {name: case.facilities[name].to_numpy() for name in STRESSED_COLUMNS}
    irb_capital = float(regulatory.regulatory_capital.sum())
    amounts = _amounts(case, regulatory) | expected.amounts
    scenario = Scenario(
        name=case.name,
        mode=case.mode,
        simulation=own.simulation,
        figures={
            **_summed(amounts, case.book.facility_table["sector"].array),
            "total_floored_rwa": regulatory.floored_rwa,
            "stress_probability": case.probability,
        },
        by={name: _summed(amounts, labels) for name, labels in case.book.dimensions.items()},
        by_year=expected.by_year,
        expected_exposure=expected.expected_exposure,
        loss_by_size=expected.loss_by_size,
        bridge=[] if own.rungs is None else bridge_rungs(case, irb_capital, own.simulation, own.rungs),
    )
    figures = (
        stressed
        | {"expected_loss": amounts["expected_loss"]}
        | regulatory.by_facility()
        | feature_figures(case.book)
    )
    return figures, Computed(scenario=scenario, regulatory_notes=list(regulatory.notes))


def computed(work: Work, scenario: int) -> Computed:
    """Whichever version began the run, this one reduces it."""
    entry = work.read(_record(scenario), Computed).entry
    return entry.model_copy(update={"scenario": entry.scenario.model_copy(update={"estimators": ESTIMATORS})})


def _amounts(case: Case, regulatory: RegulatoryCapital) -> dict[str, Floats]:
    """By facility, the cube's figures that are plain sums."""
    book = case.book
    ead, modelled = book.values("ead"), book.modelled
    return {
        "exposure": ead * modelled,
        "defaulted_exposure": ead * ~modelled,
        "defaulted_expected_loss": book.uncovered * ~modelled * book.values("lgd"),
        **{name: getattr(regulatory, name) for name in REGULATORY_AMOUNTS},
    }


def _summed(amounts: Mapping[str, Floats], labels: pd.Categorical) -> dict[str, list[float]]:
    codes, size = labels.codes.astype(np.int64), len(labels.categories)
    return {name: np.bincount(codes, values, size).tolist() for name, values in amounts.items()}


def _record(scenario: int) -> str:
    return f"formulas-{scenario}"
