"""From a framework's satellite or parameters, and the tape's opening position, to what it projects."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.book.book import Book
from creditdist.book.side_tables import ParameterTable, SideTables, table_at
from creditdist.errors import Fault, InputError
from creditdist.provisioning.impaired import with_sound_guarantors
from creditdist.provisioning.opening import opening_stages
from creditdist.scenarios.case import Case
from creditdist.scenarios.frameworks.credit_rwa import CreditRwa
from creditdist.scenarios.frameworks.fed_projection import COVERED_QUARTERS, FedProjection, charged_share
from creditdist.scenarios.frameworks.held import held_provisions, net_of_provisions
from creditdist.scenarios.frameworks.implied_stages import ImpliedStages
from creditdist.scenarios.frameworks.notes import fed_notes, life_notes, stage_notes
from creditdist.scenarios.frameworks.own_stages import OwnStages
from creditdist.scenarios.frameworks.parameter_grid import is_calendar, parameter_grid, projected_years
from creditdist.scenarios.frameworks.staged_projection import StagedProjection
from creditdist.scenarios.frameworks.stages import REVERSION_YEARS, Shares, StageModel
from creditdist.scenarios.frameworks.tally import Tally
from creditdist.scenarios.macro.at_risk import AtRisk
from creditdist.scenarios.macro.factor_paths import factor_paths
from creditdist.scenarios.macro.point_in_time import PointInTime
from creditdist.scenarios.macro.projection import cube_year
from creditdist.scenarios.macro.quarters import quarter_after, quarter_label, quarter_of
from creditdist.scenarios.macro.start import date_notes
from creditdist.scenarios.macro.tape_segments import TapeSegments
from creditdist.scenarios.rate_path import RatePath
from creditdist.spec.frameworks import QUARTERS_A_YEAR, StageTransitions
from creditdist.spec.macro import MacroSpec
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario_entries import read_satellite


class FrameworkPath(NamedTuple):
    """`cube` has the PDs and LGDs of the periods `in_cube`. Only a satellite has `point_in_time`."""

    periods: list[str]
    in_cube: range
    cube: tuple[Floats, Floats]
    rates: RatePath
    point_in_time: PointInTime | None
    project: Callable[[Tally], tuple[dict[str, Floats], list[CreditRwa]]]


class _Years(NamedTuple):
    """`first` is the number of the first quarter, if the years are dated."""

    first: int | None
    model: StageModel
    rates: list[tuple[Floats, Floats]]
    path: RatePath
    point_in_time: PointInTime | None = None


@dataclass(frozen=True)
class Setting:
    """`case` is as the path finds it. What the user should know is added to `notes`."""

    case: Case
    macro: MacroSpec
    base: Book
    spec: RunSpec
    tables: SideTables
    scale: float
    segments: TapeSegments
    key: str
    notes: list[str]

    def by_quarter(self) -> FrameworkPath:
        book, base, horizon = self.case.book, self.base, self.macro.horizon
        rates, quarters = self._satellite(self.macro)
        if len(quarters) < horizon:
            problem = f"the scenario has {len(quarters)} quarters, and the Fed's test takes {horizon}"
            raise InputError(Fault(problem, "give a longer scenario", key=self.key))
        on_drawn = bool(read_satellite(self.macro.satellite).imitates)
        self.notes.extend(date_notes(quarters.start, self.spec.as_of))
        self.notes.extend(fed_notes(book, self.macro, len(quarters), on_drawn))
        known = min(len(quarters), horizon + COVERED_QUARTERS)
        at_risk = AtRisk(self.case, map(rates.default_prob, range(known)))
        charged = charged_share(book, base, on_drawn)
        losses = np.array(
            [(charged * at_risk.amount(at) * rates.loss_rate(at)).sum() for at in range(horizon)]
        )
        year = cube_year(self.macro, quarters[:horizon], losses, self.key)
        if (unknown := np.isnan(held := held_provisions(book))).any():
            estimate = self._at_risk_in_base(base) * base.values("lgd") * base.values("pd")[base.obligor]
            held = np.where(unknown, estimate, held)
        books = net_of_provisions(book), net_of_provisions(base)
        return FrameworkPath(
            [quarter_label(each) for each in quarters[:horizon]],
            year,
            rates.mean_rates(year),
            RatePath(book, len(quarters), QUARTERS_A_YEAR, rates.rates, quarters.start),
            rates,
            FedProjection(*books, self.spec.regulation, held, rates, at_risk, horizon, known, on_drawn),
        )

    def by_year(self) -> FrameworkPath:
        book, base = self.case.book, self.base
        stage = opening_stages(base, self.spec, self.tables)
        self.notes.extend(stage_notes(book, stage, self.macro))
        unstressed = ImpliedStages(book, base, [], self.macro.stage_transitions or StageTransitions())
        years = (
            self._own_years(stage, unstressed) if self.macro.parameters else self._implied_years(unstressed)
        )
        backed = replace(self.case, book=with_sound_guarantors(book, self.spec.provisions))
        at_risk = AtRisk(backed, (default_prob for default_prob, _ in years.rates))
        held, held_in_base = held_provisions(book), held_provisions(base)
        if (unknown := np.isnan(held)).any():
            steady = replace(unstressed, book=base)
            cover = np.choose(stage - 1, [*steady.cover(-1, Shares.opening(stage)), steady.lgd_stage3])
            performing = self._at_risk_in_base(with_sound_guarantors(base, self.spec.provisions))
            estimate = np.where(stage == 3, base.uncovered, performing) * cover
            held, held_in_base = np.where(unknown, estimate, [held, held_in_base])
        # The bank's own lifetime rates leave a loan's life to the estimate and the scale.
        follows_lives = self.macro.parameters is None or self.scale != 1
        self.notes.extend(life_notes(book, follows_lives | (unknown & (stage == 2))))
        self.notes.extend(date_notes(years.first, self.spec.as_of))
        periods = [_year_label(years.first, year) for year in range(len(years.rates))]
        losses = (
            (at_risk.amount(year) * default_prob[book.obligor] * lgd).sum()
            for year, (default_prob, lgd) in enumerate(years.rates)
        )
        year = self._cube_year(periods, years.first, losses)
        books = net_of_provisions(book), net_of_provisions(base)
        projection = StagedProjection(
            *books, self.spec.regulation, stage, held, held_in_base, years.model, years.rates, at_risk
        )
        return FrameworkPath(
            periods, range(year, year + 1), years.rates[year], years.path, years.point_in_time, projection
        )

    def _satellite(self, macro: MacroSpec) -> tuple[PointInTime, range]:
        paths = factor_paths(self.case, macro, self.tables, self.key, self.spec.as_of)
        self.notes.extend(paths.notes)
        return PointInTime(self.case.book, macro, paths, self.scale), paths.quarters

    def _implied_years(self, unstressed: ImpliedStages) -> _Years:
        rates, quarters = self._satellite(self.macro.model_copy(update={"quarters": self.macro.horizon}))
        years = [
            rates.mean_rates(range(at, at + QUARTERS_A_YEAR))
            for at in range(0, len(quarters), QUARTERS_A_YEAR)
        ]
        path = RatePath(self.case.book, len(quarters), QUARTERS_A_YEAR, rates.rates, quarters.start)
        return _Years(quarters.start, replace(unstressed, years=years), years, path, rates)

    def _own_years(self, stage: Ints, unstressed: ImpliedStages) -> _Years:
        macro, book, count = self.macro, self.case.book, self.macro.horizon // QUARTERS_A_YEAR
        table = table_at(self.tables, f"{self.key}.parameters", ParameterTable)
        first = None if macro.start is None else quarter_of(macro.start, f"{self.key}.start")
        if first is None and self.spec.as_of:
            first = _among_more_years(quarter_after(self.spec.as_of), table, count)
        years = projected_years(table, count, first and first // QUARTERS_A_YEAR, self.key)
        if first is None and is_calendar(years):
            first = QUARTERS_A_YEAR * years.start
        grid = baseline = parameter_grid(table, self.base, self.segments, years, self.notes)
        if macro.baseline:
            table = table_at(self.tables, f"{self.key}.baseline", ParameterTable)
            years = projected_years(table, count, first and first // QUARTERS_A_YEAR, self.key)
            baseline = parameter_grid(table, self.base, self.segments, years[-1:], None)
            self.notes.extend(table.notes)
        elif not np.allclose(grid["pd_stage1"], grid["pd_stage1"][0], equal_nan=True):
            self.notes.append("with no `baseline`, stage 1's last provisions take the last year's parameters")
        back = 1 / REVERSION_YEARS
        pd_after = (1 - back) * grid["pd_stage1"][-1] + back * baseline["pd_stage1"][-1]
        last, usual = (each["pd_stage1"][-1] * each["lgd_stage1"][-1] for each in (grid, baseline))
        loss_after = (1 - back) * last + back * usual
        model = OwnStages(
            book, self.base, stage, self.segments.codes, grid, pd_after, loss_after, unstressed, self.scale
        )
        rates = model.yearly_rates()
        return _Years(first, model, rates, RatePath(book, count, 1, rates.__getitem__, first))

    def _at_risk_in_base(self, base: Book) -> Floats:
        performing = AtRisk(replace(self.case, book=base), [base.values("pd")]).amount(0)
        return np.where(base.modelled, performing, base.uncovered)

    def _cube_year(self, periods: list[str], first: int | None, losses: Iterable[float]) -> int:
        """The one with the highest loss rate, or the one that `at` names by its number or date."""
        if not self.macro.at:
            return int(np.argmax(list(losses)))
        wanted, key = ", ".join(self.macro.at), f"{self.key}.at"
        for year, label in enumerate(periods):
            if wanted in (label, str(year + 1)):
                return year
        if first is not None and len(wanted) >= len("2027"):
            year, rest = divmod(quarter_of(wanted, key) - first, QUARTERS_A_YEAR)
            if not rest and 0 <= year < len(periods):
                return year
        problem = f"no year of the projection starts in {wanted}"
        raise InputError(Fault(problem, f"name one of {', '.join(periods)}, or its number", key=key))


def _among_more_years(quarter: int, table: ParameterTable, count: int) -> int | None:
    """`quarter`, if it begins `count` calendar years that the table holds."""
    year, rest = divmod(quarter, QUARTERS_A_YEAR)
    return None if rest or not min(table.years) <= year <= max(table.years) + 1 - count else quarter


def _year_label(first: int | None, year: int) -> str:
    if first is None:
        return f"year {year + 1}"
    start = first + QUARTERS_A_YEAR * year
    if start % QUARTERS_A_YEAR:
        return f"{quarter_label(start)}-{quarter_label(start + QUARTERS_A_YEAR - 1)}"
    return str(start // QUARTERS_A_YEAR)
