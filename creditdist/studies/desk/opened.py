"""A stored run, opened once for any number of deals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import ThreadpoolController

from creditdist.arrays import Ints
from creditdist.book.grouping import crossed_columns
from creditdist.engine.limits.faults import check_limits
from creditdist.errors import Fault, InputError, raise_faults, warn
from creditdist.spec.faults import validate
from creditdist.spec.in_memory import with_held_tables
from creditdist.spec.risk_limit import Limit
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario import BASE
from creditdist.spec.yaml_file import Document
from creditdist.store.stored_run import StoredRun
from creditdist.studies.desk import figures
from creditdist.studies.desk.deal import Deal, held_doubts, warn_of_deals
from creditdist.studies.desk.doubts import doubt_gaps, doubt_left_out, doubt_new_labels, doubt_others
from creditdist.studies.desk.excerpt import NOBODY, Excerpt, Excerpts
from creditdist.studies.desk.impact import Impact
from creditdist.studies.desk.layout import Layout
from creditdist.studies.desk.limits import DeskLimits
from creditdist.studies.desk.proposal import Proposals
from creditdist.studies.desk.reading import LoanReader
from creditdist.studies.desk.sheet import Deals, is_typed, read_deals
from creditdist.studies.desk.stressing import Stress
from creditdist.studies.desk.trials import StoredTrials
from creditdist.studies.raroc import basis_of, check_rates
from creditdist.tables.format import Format
from creditdist.variables import CAPITAL_MODES, DEAL_LIMITS

# What the usage of limits calls all the deals of a table.
ALL_DEALS = "(together)"
_MOST_KEPT_ROWS = 2_000


@dataclass(frozen=True)
class Appraisal:
    """`limits` has the columns `DEAL_LIMITS`."""

    figures: xr.Dataset
    limits: pd.DataFrame

    @property
    def narrowly_kept(self) -> pd.DataFrame:
        """A row for each limit that the deals keep within, but by less than the noise."""
        usage = self.limits[~self.limits["limit"].isin(self.limits["limit"][self.limits["worsened"]])]
        return usage[usage["within_noise"].astype(bool) & ~usage["breached"]].drop_duplicates("limit")


class OpenRun:
    """Whatever grows with the book is worked out once, when it is first needed or `prepare` asks for it."""

    def __init__(
        self, run: StoredRun, limits: Sequence[Mapping[str, Any] | Limit] | pd.DataFrame | None = None
    ) -> None:
        attributes = run.manifest.attributes
        settings = attributes["run_file"] | ({} if limits is None else with_held_tables({"limits": limits}))
        spec = validate(RunSpec, Document(settings), ".")
        if limits is not None:
            check_limits(spec.limits, spec, run.book)
        units = attributes["reconciliation"].get("caption_units", {})
        self.run, self._layout = run, Layout(spec, run.book, run.side_tables or {}, units)
        self.limits = DeskLimits(run, spec.regulation, spec.limits)
        self._excerpts = Excerpts(self._layout, run.plan(BASE).model)
        read = [column for column, _ in self._readers(run.scenarios)] + list(self._layout.loading_columns)
        self._sought = [name for name in self._layout.labels if name in read]
        reader = LoanReader(self._layout, attributes["input_hashes"])
        self._proposals = Proposals(self._layout, reader, self._sought)
        self._trials, self._stress = cache(self._open_trials), cache(self._open_stress)
        self._threads = ThreadpoolController()

    def prepare(self, scenarios: Iterable[str]) -> None:
        with self.run.unreplaced(), self._threads.limit(limits=1):
            self._excerpts.prepare()
            self.limits.prepare()
            for column in ("sector", *self._sought):
                self._layout.labels_in(column)
            for name in dict.fromkeys([*self.limits.scenarios(), *map(self.run.scenario, scenarios)]):
                self._trials(name).prepare()
                self._stress(name).prepare()

    def appraise(
        self,
        source: Deals,
        scenario: str,
        confidence: float | str | None,
        hurdle: float,
        cost: float,
        format: Format | None,
    ) -> Appraisal:
        check_rates(hurdle, cost)
        with self.run.unreplaced(), self._threads.limit(limits=1):
            scenario = self.run.scenario(scenario)
            level, model = self.run.confidence(confidence), self._stress(scenario).model
            deals, faults = read_deals(source, self._layout, format)
            if self.run.cube["stress_mode"].sel(scenario=scenario).item() not in CAPITAL_MODES:
                warn(
                    f"{scenario} fixes or limits the factors, so its EC is not the capital that a loan needs"
                )
            alone, together, doubts = self._placed(deals, faults, scenario)
            found, details, tables = [], [], []
            for deal, own in zip(deals, alone, strict=True):
                with held_doubts() as more, deal.blamed():
                    impact = own.impact(scenario)
                    doubt_others(impact)
                    found.append(figures.figures_of(impact, level))
                    details.append(figures.details_of(impact) | self._labels(impact))
                    tables.append(self.limits.usage(own.impact).assign(deal=deal.name))
                own.forget()
                doubts += [(deal, doubt) for doubt in more]
            warn_of_deals(doubts)
            counted = [each | self._breaches(table) for each, table in zip(found, tables, strict=True)]
            if is_typed(source):
                result = figures.one_deal(counted[0], hurdle, cost).assign_attrs(details[0])
            else:
                joint = counted[0]
                if together is not None:
                    tables.append(self.limits.usage(together.impact).assign(deal=ALL_DEALS))
                    joint = figures.figures_of(together.impact(scenario), level) | self._breaches(tables[-1])
                result = figures.many_deals(deals, counted, details, joint, hurdle, cost)
        result = result.assign_attrs(basis_of(model), scenario=scenario, confidence=level)
        return Appraisal(result, pd.concat(tables, ignore_index=True)[list(DEAL_LIMITS)])

    def _placed(
        self, deals: Sequence[Deal], faults: list[Fault], scenario: str
    ) -> tuple[list["_Proposed"], "_Proposed | None", list[tuple[Deal, str]]]:
        """Each deal alone, several together, and the doubts. All faults are found before any simulation."""
        alone, doubts = [], []
        readers = self._readers([scenario, *self.limits.scenarios()])
        for deal in deals:
            try:
                with held_doubts() as own:
                    alone.append(_Proposed(self, [deal], scenario))
                    doubt_gaps(alone[-1].excerpt, self._layout, readers)
                    doubt_new_labels(deal, self._layout, readers)
                    doubt_left_out(alone[-1].excerpt, self._layout)
                    if "facility_id" in deal.fields and self._excerpts.has_facility(deal.name):
                        warn(f"the tape has the facility {deal.name!r}, and the loan is added beside it")
                    if len(deals) > 1:
                        alone[-1].forget()
                doubts += [(deal, doubt) for doubt in own]
            except InputError as error:
                faults = [*faults, *error.faults]
        raise_faults(sorted(faults, key=lambda fault: fault.row or 0))
        if len(deals) == 1:
            return alone, None, doubts
        # A guarantor must be there before its guarantees, and an obligor's largest loan gives it its factor.
        guarantors = {deal.fields.get("guarantor_id") for deal in deals} - {None}
        ranks = [
            (guarantors.isdisjoint([deal.fields.get("obligor_id"), deal.name]), -own.exposure)
            for deal, own in zip(deals, alone, strict=True)
        ]
        with held_doubts():
            order = sorted(range(len(deals)), key=ranks.__getitem__)
            return alone, _Proposed(self, [deals[at] for at in order], scenario), doubts

    def excerpts(self, deals: Sequence[Deal], tied: Ints, alone: Ints) -> tuple[Excerpt, Excerpt]:
        """Without the deals, and with them."""
        before = after = self._excerpts.of(deals, tied, alone)
        for deal in deals:
            after = self._proposals.added(after, deal)
        return before, after

    def impact(self, proposed: "_Proposed", scenario: str, is_asked: bool) -> Impact:
        stress, trials, rules = self._stress(scenario), self._trials(scenario), self._layout.spec.regulation
        return Impact(proposed.excerpts, stress, trials, rules, self._places, is_asked)

    @cached_property
    def _places(self) -> Ints:
        return np.cumsum(self.run.book.performing) - 1

    def _open_trials(self, scenario: str) -> StoredTrials:
        return StoredTrials(self.run, scenario)

    def _open_stress(self, scenario: str) -> Stress:
        return Stress(self.run, self._layout, self._excerpts, scenario, self._trials(scenario).model)

    def _readers(self, scenarios: Sequence[str]) -> list[tuple[str, str]]:
        """Each column that one of those scenarios or a limit reads, with that reader."""
        layout = self._layout
        own = (each for each in layout.spec.scenarios if each.name in scenarios)
        found = [(name, f"the scenario {each.name}") for each in own for name in layout.read_by(each)]
        for at, limit in self.limits.limits.items():
            names = crossed_columns(layout.book, limit.column) if limit.column else []
            found += [(layout.column(name), f"limit {at}") for name in names]
        return found

    def _labels(self, impact: Impact) -> dict[str, str]:
        return {"labels": figures.labels_of(impact, self._sought)} if self._sought else {}

    def _breaches(self, usage: pd.DataFrame) -> dict[str, float]:
        return {"limits_breached": usage["limit"][usage["worsened"]].nunique()} if self.limits.limits else {}


class _Proposed:
    """Some deals in the run's book. Each scenario is applied to them once."""

    def __init__(self, run: OpenRun, deals: Sequence[Deal], scenario: str) -> None:
        self._run, self._deals, self._scenario = run, deals, scenario
        self._impacts: dict[str, Impact] = {}
        self._usual: tuple[Excerpt, Excerpt] | None = run.excerpts(deals, NOBODY, NOBODY)
        self.exposure = float(self.excerpt.base.book.values("ead")[list(self.excerpt.deals)].sum())

    @property
    def excerpt(self) -> Excerpt:
        return self.excerpts(NOBODY, NOBODY)[1]

    def excerpts(self, tied: Ints, alone: Ints) -> tuple[Excerpt, Excerpt]:
        is_usual = not len(tied) and not len(alone)
        if is_usual and self._usual:
            return self._usual
        # The deals' doubts were given when they were first placed.
        with held_doubts():
            found = self._run.excerpts(self._deals, tied, alone)
        self._usual = found if is_usual else self._usual
        return found

    def impact(self, scenario: str) -> Impact:
        if scenario not in self._impacts:
            self._impacts[scenario] = self._run.impact(self, scenario, scenario == self._scenario)
        return self._impacts[scenario]

    def forget(self) -> None:
        """A table may have many deals, each tied to much of the book."""
        self._impacts.clear()
        if self._usual and len(self._usual[0].rows) > _MOST_KEPT_ROWS:
            self._usual = None
