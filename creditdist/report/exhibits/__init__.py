"""The numbers behind the report, as tables. The page and the exported files both take theirs from here."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd
import xarray as xr

from creditdist.engine.limits.kept import kept_usage
from creditdist.errors import Fault, InputError, suggest
from creditdist.report.exhibits import (
    audit,
    capital,
    concentration,
    dimensions,
    features,
    inputs,
    limits,
    methods,
    migration,
    mixes,
    paths,
    provisions,
    stress_tests,
    sweeps,
    trials,
)
from creditdist.report.exhibits.change import Change
from creditdist.report.exhibits.contents import TABLES as TABLES
from creditdist.report.exhibits.methods import Methods
from creditdist.report.exhibits.names import Rankings
from creditdist.report.exhibits.path_summaries import path_summaries
from creditdist.report.exhibits.scope import Scope
from creditdist.risk.sample import Sample
from creditdist.risk.tail import FEWEST_TAIL_TRIALS
from creditdist.spec.scenario import BASE
from creditdist.store.inputs import input_documents
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun
from creditdist.studies.provisions import Provisions
from creditdist.variables import CAPITAL_MODES

# So many stress scenarios can be chosen on the page, and so many have their borrowers ranked.
_MOST_OFFERED, _MOST_RANKED = 30, 15
_MOST_CURVES = 6
SECTOR = "sector"

_Table = TypeVar("_Table")


class _at_all_levels(cached_property[_Table]):
    """Built once, at the report's own level, for the exhibits at every level."""

    # The base class has the types.
    if not TYPE_CHECKING:

        def __get__(self, instance, owner=None):
            return super().__get__(instance and instance.own, owner)


class Exhibits:
    """A finished run's tables at one confidence level, each built on first use. Without data it is empty.

    `names` is the scenario whose top borrowers are wanted. They cost a replay of its tail; None saves that.
    `against` is an earlier run, for the `change` since.
    """

    def __init__(
        self,
        store: StoreSource,
        confidence: float | str | None = None,
        names: str | None = BASE,
        against: StoreSource | None = None,
    ) -> None:
        self.run = StoredRun.open(store)
        self.cube = self.run.cube
        self.confidence = self.run.confidence(confidence)
        self.scope = Scope.of(self.cube.attrs["run_file"])
        self.names_scenario = names
        self.change = None if against is None else Change(against, self.run, BASE, self.confidence)
        self.levels: list[float] = self.cube["confidence"].values.tolist()
        self.own, self._curves = self, dict[str, pd.DataFrame]()
        self._at = {each: copy.copy(self) for each in self.levels} | {self.confidence: self}
        for each, other in self._at.items():
            other.confidence = each
        with_capital = list(self.totals.dropna(subset="economic_capital")["scenario"])
        if names is not None and names not in with_capital:
            problem = f"the run has no scenario {names!r} with economic capital"
            raise InputError(Fault(problem, suggest(names, with_capital), str(self.run.store)))

    def at(self, confidence: float) -> "Exhibits":
        """The same run at another level. Borrowers, groups and add-ons stay at the level of `own`."""
        return self.own._at[confidence]

    @_at_all_levels
    def summary(self) -> pd.DataFrame:
        return capital.summary(self.cube)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """`summary` at the chosen confidence level."""
        return self.summary[self.summary["confidence"] == self.confidence]

    @property
    def base(self) -> pd.Series:
        return self.totals.iloc[0]

    @cached_property
    def all_stressed(self) -> pd.DataFrame:
        """The scenarios whose capital can be set against the base's, the largest first."""
        after = self.totals[self.totals["stress_mode"] == "after"]
        return after.sort_values("economic_capital", ascending=False, kind="stable")

    @cached_property
    def stressed(self) -> pd.DataFrame:
        """`all_stressed`, but a sweep's points would crowd out the others.

        So a point counts only if it has the most capital or value at risk of all, or there are no others.
        """
        after = self.all_stressed
        swept = after["scenario"].isin(self.sweep_points)
        if swept.all():
            return after
        worst = after.index.isin([after.index[0], after["value_at_risk"].idxmax()])
        return after[~swept | worst]

    @_at_all_levels
    def sweep_points(self) -> dict[str, Any]:
        return sweeps.sweep_points(self.cube.attrs)

    @_at_all_levels
    def scenario_order(self) -> list[str]:
        """All scenarios, those that matter most first. It is the same whatever the report's own level."""
        usual = self.at(self.run.confidence(None))
        hardest = (name for each in self.levels for name in self.at(each).stressed["scenario"][:1])
        tables = (usual.stressed, usual.conditional, usual.all_stressed)
        ranked = [name for table in tables for name in table["scenario"]]
        return list(dict.fromkeys([BASE, *ranked[:1], *hardest, *ranked]))

    @_at_all_levels
    def offered(self) -> list[str]:
        """The scenarios that a reader can choose, in the run's order."""
        chosen = {*self.scenario_order[: 1 + _MOST_OFFERED], self.names_scenario}
        return [name for name in self.run.scenarios if name in chosen]

    @_at_all_levels
    def shared_projections(self) -> dict[str, list[str]]:
        return stress_tests.shared_projections(self.cube.attrs["run_file"]["scenarios"])

    @cached_property
    def conditional(self) -> pd.DataFrame:
        """The scenarios that ask what is lost in a stress, and not what capital is needed after it."""
        others = self.totals[~self.totals["stress_mode"].isin(CAPITAL_MODES)]
        return others.sort_values("expected_loss", ascending=False, kind="stable")

    @cached_property
    def sectors(self) -> pd.DataFrame:
        return capital.sectors(self.cube, self.confidence)

    @cached_property
    def shares(self) -> pd.DataFrame:
        return capital.shares(self.sectors)

    @cached_property
    def dimensions(self) -> pd.DataFrame:
        return dimensions.dimensions(self._by_dimension, self.cube, self.confidence)

    @property
    def splits(self) -> list[str]:
        """What the book can be shown by."""
        return [SECTOR, *self.run.dimensions]

    def parts(self, split: str) -> pd.DataFrame:
        """Every scenario by the `label` of one of `splits`."""
        if split == SECTOR:
            return self.sectors.rename(columns={SECTOR: "label"})
        return self.dimensions[self.dimensions["dimension"] == split]

    @cached_property
    def migration(self) -> pd.DataFrame:
        return migration.split(self.totals)

    @_at_all_levels
    def migration_directions(self) -> pd.DataFrame:
        return migration.directions(self.run.migration)

    @_at_all_levels
    def migration_moves(self) -> pd.DataFrame:
        return migration.moves(self.run.migration)

    @_at_all_levels
    def years(self) -> pd.DataFrame:
        return migration.years(self.run.horizons, self.cube)

    @_at_all_levels
    def usage(self) -> pd.DataFrame:
        return kept_usage(self.run)

    @_at_all_levels
    def limits(self) -> pd.DataFrame:
        return limits.limits(self.usage)

    @_at_all_levels
    def names(self) -> pd.DataFrame:
        return self.rankings.largest("obligor", self.names_scenario)

    @_at_all_levels
    def groups(self) -> pd.DataFrame:
        return self.rankings.largest("group", self.names_scenario)

    @_at_all_levels
    def name_changes(self) -> pd.DataFrame:
        return self.rankings.changes("obligor")

    @_at_all_levels
    def group_changes(self) -> pd.DataFrame:
        return self.rankings.changes("group")

    @_at_all_levels
    def rankings(self) -> Rankings:
        """Of the hardest scenarios, and of the one whose names were asked for."""
        if self.names_scenario is None:
            return Rankings(pd.DataFrame(), self.totals)
        chosen = {*self.stressed["scenario"][:_MOST_RANKED], self.names_scenario} - {BASE}
        return Rankings.of(self.run, [name for name in self.run.scenarios if name in chosen], self.totals)

    @_at_all_levels
    def concentration_study(self) -> xr.Dataset | None:
        return concentration.study(self.run, self.confidence)

    @_at_all_levels
    def concentration(self) -> pd.DataFrame:
        return concentration.add_ons(self.concentration_study)

    @_at_all_levels
    def concentration_indices(self) -> pd.DataFrame:
        return concentration.indices(self.concentration_study)

    @_at_all_levels
    def methods_by_scenario(self) -> dict[str, Methods]:
        return methods.methods_by_scenario(self.run, [BASE, self.names_scenario or BASE])

    @_at_all_levels
    def methods(self) -> pd.DataFrame:
        return methods.exported(self.methods_by_scenario)

    @_at_all_levels
    def bridge(self) -> pd.DataFrame:
        return capital.bridge(self.cube)

    @_at_all_levels
    def paths(self) -> pd.DataFrame:
        return paths.paths(self.run.store)

    @_at_all_levels
    def path_summaries(self) -> dict[str, dict[str, Any]]:
        return path_summaries(self.run.store)

    @cached_property
    def stress_tests(self) -> pd.DataFrame:
        return stress_tests.stress_tests(self.path_summaries, self.totals)

    @_at_all_levels
    def cet1_waterfall(self) -> pd.DataFrame:
        return paths.waterfall(self.run.store)

    @_at_all_levels
    def path_segments(self) -> pd.DataFrame:
        return paths.segments(self.run.store)

    @_at_all_levels
    def path_stages(self) -> pd.DataFrame:
        return paths.stages(self.run.store)

    @_at_all_levels
    def provisions(self) -> Provisions | None:
        return provisions.stored_provisions(self.run)

    @_at_all_levels
    def provision_stages(self) -> pd.DataFrame:
        return self._provided(lambda found: provisions.stage_table(found.figures))

    @_at_all_levels
    def provision_reasons(self) -> pd.DataFrame:
        return self._provided(lambda found: provisions.reason_table(found.figures))

    @_at_all_levels
    def provision_sectors(self) -> pd.DataFrame:
        return self._provided(lambda found: provisions.label_table(found.by("sector")))

    @_at_all_levels
    def provision_scenarios(self) -> pd.DataFrame:
        return self._provided(lambda found: provisions.scenario_table(found.figures))

    @_at_all_levels
    def provisions_against_irb(self) -> pd.DataFrame:
        return self._provided(lambda found: provisions.irb_table(found.against_irb()))

    def _provided(self, table: Callable[[Provisions], pd.DataFrame]) -> pd.DataFrame:
        return pd.DataFrame() if self.provisions is None else table(self.provisions)

    @cached_property
    def tornado(self) -> pd.DataFrame:
        return sweeps.tornado(self.cube.attrs, self.totals)

    @_at_all_levels
    def frontier(self) -> pd.DataFrame:
        return mixes.frontier(self._optimised)

    @_at_all_levels
    def mixes(self) -> pd.DataFrame:
        return mixes.mixes(self._optimised)

    @_at_all_levels
    def mix_shares(self) -> pd.DataFrame:
        return mixes.mix_shares(self._optimised)

    @cached_property
    def exceedance(self) -> pd.DataFrame:
        worst = self.stressed["scenario"].head(min(self.affordable_curves, _MOST_CURVES) - 1)
        return pd.concat(map(self.curve, [BASE, *worst]), ignore_index=True)

    @_at_all_levels
    def affordable_curves(self) -> int:
        return trials.affordable_curves(self.run)

    def curve(self, scenario: str) -> pd.DataFrame:
        """One scenario's rows of `exceedance`. They are the same at every level."""
        if scenario not in self._curves:
            own = self._base_trials if scenario == BASE else self.run.totals(scenario)
            self._curves[scenario] = trials.exceedance(scenario, own, max(self.levels))
        return self._curves[scenario]

    @cached_property
    def precision(self) -> pd.DataFrame:
        return capital.precision(self.cube, self.totals, self.confidence)

    @cached_property
    def convergence(self) -> pd.DataFrame:
        return trials.convergence(self._base_trials, self.confidence, self.base["expected_loss"])

    @property
    def is_thin(self) -> bool:
        return bool(self.cube["tail_trials"].sel(confidence=self.confidence).min() < FEWEST_TAIL_TRIALS)

    @_at_all_levels
    def reconciliation(self) -> pd.DataFrame:
        return audit.reconciliation(self.cube.attrs)

    @_at_all_levels
    def adjustments(self) -> pd.DataFrame:
        return audit.adjustments(self.cube.attrs)

    @_at_all_levels
    def notes(self) -> pd.DataFrame:
        return audit.notes(self.cube.attrs)

    @_at_all_levels
    def features(self) -> pd.DataFrame:
        return features.features(self.cube.attrs["run_file"])

    @_at_all_levels
    def scenarios(self) -> pd.DataFrame:
        return audit.scenarios(self.cube.attrs)

    @_at_all_levels
    def satellites(self) -> pd.DataFrame:
        return inputs.satellites(self.cube.attrs, input_documents(self.run.store))

    @_at_all_levels
    def inputs(self) -> pd.DataFrame:
        return inputs.inputs(self.cube.attrs, input_documents(self.run.store))

    @_at_all_levels
    def assumptions(self) -> pd.DataFrame:
        return audit.assumptions(self.cube.attrs)

    @_at_all_levels
    def provenance(self) -> pd.DataFrame:
        return audit.provenance(self.cube.attrs, str(self.run.store))

    @_at_all_levels
    def _by_dimension(self) -> dict[str, xr.Dataset]:
        return {name: self.run.by(name) for name in self.run.dimensions}

    @_at_all_levels
    def _optimised(self) -> xr.Dataset | None:
        return mixes.optimised(self.run)

    @_at_all_levels
    def _base_trials(self) -> Sample:
        return self.run.totals(BASE)
