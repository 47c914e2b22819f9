"""The numbers behind the report, as tables. The page and the exported files both take theirs from here."""

from collections.abc import Callable
from functools import cached_property

import pandas as pd
import xarray as xr

from creditdist.engine.limits.kept import kept_usage
from creditdist.errors import OUT_OF_MEMORY, Fault, InputError, RunError, suggest, warn
from creditdist.report.exhibits import (
    audit,
    capital,
    concentration,
    dimensions,
    features,
    limits,
    migration,
    mixes,
    names,
    paths,
    provisions,
    stress_tests,
    sweeps,
    trials,
)
from creditdist.report.exhibits.path_summaries import path_summaries
from creditdist.report.exhibits.scope import Scope
from creditdist.risk.sample import Sample
from creditdist.risk.tail import FEWEST_TAIL_TRIALS
from creditdist.spec.scenario import BASE
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun
from creditdist.studies.provisions import Provisions
from creditdist.variables import CAPITAL_MODES

# Each is a property of `Exhibits`.
TABLES = {
    "summary": "Every scenario's totals, at every confidence level",
    "limits": "The usage of each limit, by scenario and label: every breach, and the fullest of the rest",
    "exceedance": "The chance of a greater loss, for the base case and the worst scenarios",
    "sectors": "Every scenario by sector; the contributions add up to the totals",
    "dimensions": "Every scenario by each of the run's dimensions, with its changes against base",
    "migration": "How much of each scenario's expected loss and economic capital is migration",
    "migration_directions": "Shares of exposure that are expected to move up, stay, move down and default",
    "migration_moves": "The exposure that is expected to move from each grade to each other, by scenario",
    "years": "Every scenario's totals from today to the end of each year, at every confidence level",
    "bridge": "From IRB capital to economic capital at 99.9%",
    "stress_tests": "Each supervisory test's impairments and CET1 ratio, beside its worst year's capital",
    "paths": "The macro scenarios' losses and capital ratio, by quarter or year",
    "cet1_waterfall": "Each supervisory test's steps from the starting CET1 ratio to the lowest",
    "path_segments": "The supervisory tests' impairments, provisions, RWA and stage flows, by segment",
    "path_stages": "The supervisory tests' exposure and provisions, by segment, period and stage",
    "provision_stages": "The weighted expected credit loss (ECL), by the base case's stages",
    "provision_reasons": "The weighted ECL, by the reason for the base case's stage",
    "provision_sectors": "The weighted ECL by sector",
    "provision_scenarios": "Each scenario's weight, stages and ECL",
    "provisions_against_irb": "The shortfall or excess of provisions against IRB expected loss",
    "shares": "Each sector's share of capital and of exposure in the base case",
    "names": "The 20 borrowers that use most economic capital",
    "groups": "The 20 groups of connected borrowers that use most economic capital",
    "concentration": "The base case's add-ons by name and by each column that sets the factors; they overlap",
    "concentration_indices": "How unevenly the base case's exposure is spread",
    "tornado": "How far economic capital swings along each axis of a sweep",
    "frontier": "The least risk for each return, from the latest `optimize`",
    "mixes": "Today's sector mix beside the optimised ones",
    "mix_shares": "Each sector's share of exposure in those mixes",
    "convergence": "The base case's economic capital, had the run stopped earlier",
    "reconciliation": "What became of the tape's rows",
    "adjustments": "Defaults filled and rules applied to the tape",
    "notes": "Warnings and notes on the tape, the scenarios and regulatory capital",
    "features": "The model's loadings, groups, mitigation, migration and horizon, in words",
    "scenarios": "What each scenario assumes",
    "assumptions": "The run file's settings, with defaults filled in",
    "provenance": "Input hashes, seed and library versions",
}


class Exhibits:
    """A finished run's tables at one confidence level, each built on first use. Without data it is empty.

    `names` is the scenario whose top borrowers are wanted. They cost a replay of its tail; None saves that.
    """

    def __init__(self, store: StoreSource, confidence: float | None = None, names: str | None = BASE) -> None:
        self.run = StoredRun.open(store)
        self.cube = self.run.cube
        self.confidence = self.run.confidence(confidence)
        self.scope = Scope.of(self.cube.attrs["run_file"])
        self._names_scenario = names
        with_capital = list(self.totals.dropna(subset="economic_capital")["scenario"])
        if names is not None and names not in with_capital:
            problem = f"the run has no scenario {names!r} with economic capital"
            raise InputError(Fault(problem, suggest(names, with_capital), str(self.run.store)))

    @cached_property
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
    def stressed(self) -> pd.DataFrame:
        """The scenarios whose capital can be set against the base's, the largest first.

        A sweep's points would crowd out the others, so they count only where there are no others.
        """
        after = self.totals[self.totals["stress_mode"] == "after"]
        swept = after["scenario"].isin(sweeps.sweep_points(self.cube.attrs))
        after = after if swept.all() else after[~swept]
        return after.sort_values("economic_capital", ascending=False, kind="stable")

    @property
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
        return dimensions.dimensions(self.run, self.confidence)

    @cached_property
    def migration(self) -> pd.DataFrame:
        return migration.split(self.totals)

    @cached_property
    def migration_directions(self) -> pd.DataFrame:
        return migration.directions(self.run.migration)

    @cached_property
    def migration_moves(self) -> pd.DataFrame:
        return migration.moves(self.run.migration)

    @cached_property
    def years(self) -> pd.DataFrame:
        return migration.years(self.run.horizons, self.cube)

    @cached_property
    def usage(self) -> pd.DataFrame:
        return kept_usage(self.run)

    @cached_property
    def limits(self) -> pd.DataFrame:
        return limits.limits(self.usage)

    @cached_property
    def names(self) -> pd.DataFrame:
        return self._replayed(names.top_names, "borrowers")

    @cached_property
    def groups(self) -> pd.DataFrame:
        return self._replayed(names.top_groups, "groups")

    @cached_property
    def concentration_study(self) -> xr.Dataset | None:
        return concentration.study(self.run, self.confidence)

    @cached_property
    def concentration(self) -> pd.DataFrame:
        return concentration.add_ons(self.concentration_study)

    @cached_property
    def concentration_indices(self) -> pd.DataFrame:
        return concentration.indices(self.concentration_study)

    def _replayed(self, top: Callable[[StoredRun, str, float], pd.DataFrame], what: str) -> pd.DataFrame:
        if self._names_scenario is None:
            return pd.DataFrame()
        try:
            return top(self.run, self._names_scenario, self.confidence)
        except RunError as error:
            # Other library versions may be unable to replay the trials. The other tables need no replay.
            warn(f"the top {what} are left out: {error}")
        except MemoryError:
            warn(f"the top {what} are left out, since {OUT_OF_MEMORY}")
        return pd.DataFrame()

    @cached_property
    def bridge(self) -> pd.DataFrame:
        return capital.bridge(self.cube)

    @cached_property
    def paths(self) -> pd.DataFrame:
        return paths.paths(self.run.store)

    @cached_property
    def stress_tests(self) -> pd.DataFrame:
        return stress_tests.stress_tests(path_summaries(self.run.store), self.totals)

    @cached_property
    def cet1_waterfall(self) -> pd.DataFrame:
        return paths.waterfall(self.run.store)

    @cached_property
    def path_segments(self) -> pd.DataFrame:
        return paths.segments(self.run.store)

    @cached_property
    def path_stages(self) -> pd.DataFrame:
        return paths.stages(self.run.store)

    @cached_property
    def provisions(self) -> Provisions | None:
        return provisions.stored_provisions(self.run)

    @cached_property
    def provision_stages(self) -> pd.DataFrame:
        return self._provided(lambda found: provisions.stage_table(found.figures))

    @cached_property
    def provision_reasons(self) -> pd.DataFrame:
        return self._provided(lambda found: provisions.reason_table(found.figures))

    @cached_property
    def provision_sectors(self) -> pd.DataFrame:
        return self._provided(lambda found: provisions.label_table(found.by("sector")))

    @cached_property
    def provision_scenarios(self) -> pd.DataFrame:
        return self._provided(lambda found: provisions.scenario_table(found.figures))

    @cached_property
    def provisions_against_irb(self) -> pd.DataFrame:
        return self._provided(lambda found: provisions.irb_table(found.against_irb()))

    def _provided(self, table: Callable[[Provisions], pd.DataFrame]) -> pd.DataFrame:
        return pd.DataFrame() if self.provisions is None else table(self.provisions)

    @cached_property
    def tornado(self) -> pd.DataFrame:
        return sweeps.tornado(self.cube.attrs, self.totals)

    @cached_property
    def frontier(self) -> pd.DataFrame:
        return mixes.frontier(self._optimised)

    @cached_property
    def mixes(self) -> pd.DataFrame:
        return mixes.mixes(self._optimised)

    @cached_property
    def mix_shares(self) -> pd.DataFrame:
        return mixes.mix_shares(self._optimised)

    @cached_property
    def exceedance(self) -> pd.DataFrame:
        worst = self.stressed["scenario"].head(trials.affordable_curves(self.run) - 1)
        highest = float(self.cube["confidence"].max())
        curves = [trials.exceedance(BASE, self._base_trials, highest)]
        curves += [trials.exceedance(name, self.run.totals(name), highest) for name in worst]
        return pd.concat(curves, ignore_index=True)

    @cached_property
    def convergence(self) -> pd.DataFrame:
        return trials.convergence(self._base_trials, self.confidence, self.base["expected_loss"])

    @property
    def is_thin(self) -> bool:
        return bool(self.cube["tail_trials"].sel(confidence=self.confidence).min() < FEWEST_TAIL_TRIALS)

    @cached_property
    def reconciliation(self) -> pd.DataFrame:
        return audit.reconciliation(self.cube.attrs)

    @cached_property
    def adjustments(self) -> pd.DataFrame:
        return audit.adjustments(self.cube.attrs)

    @cached_property
    def notes(self) -> pd.DataFrame:
        return audit.notes(self.cube.attrs)

    @cached_property
    def features(self) -> pd.DataFrame:
        return features.features(self.cube.attrs["run_file"])

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        return audit.scenarios(self.cube.attrs)

    @cached_property
    def assumptions(self) -> pd.DataFrame:
        return audit.assumptions(self.cube.attrs)

    @cached_property
    def provenance(self) -> pd.DataFrame:
        return audit.provenance(self.cube.attrs, str(self.run.store))

    @cached_property
    def _optimised(self) -> xr.Dataset | None:
        return mixes.optimised(self.run)

    @cached_property
    def _base_trials(self) -> Sample:
        return self.run.totals(BASE)
