"""A macro scenario's projection, quarter by quarter, on a static balance sheet.

Loans that default or mature are replaced by equal ones, so a quarter loses a fourth of its annual loss rate.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from creditdist.arrays import Floats
from creditdist.book.book import Book
from creditdist.book.side_tables import SideTables
from creditdist.errors import Fault, InputError
from creditdist.regulatory.capital import regulatory_capital
from creditdist.scenarios.case import Case
from creditdist.scenarios.macro.at_risk import AtRisk
from creditdist.scenarios.macro.capital_path import capital_path, check_income
from creditdist.scenarios.macro.factor_paths import factor_paths
from creditdist.scenarios.macro.paths import paths_dataset
from creditdist.scenarios.macro.point_in_time import PointInTime
from creditdist.scenarios.macro.quarters import quarter_label, quarter_of
from creditdist.scenarios.rate_path import RatePath
from creditdist.spec.frameworks import QUARTERS_A_YEAR
from creditdist.spec.macro import MacroSpec
from creditdist.spec.regulation import RegulationSpec


def apply_macro(
    case: Case, macro: MacroSpec, base: Case, regulation: RegulationSpec, tables: SideTables, scale: float
) -> Case:
    """The case with the PDs and LGDs of one year of the projection, and with the whole of it as `paths`."""
    key = f"scenarios.{case.name}.macro"
    paths = factor_paths(case, macro, tables, key)
    if macro.capital:
        check_income(macro.capital, len(paths.quarters), f"{key}.capital")
    rates = PointInTime(case.book, macro, paths, scale)
    at_risk = AtRisk(case, map(rates.default_prob, range(len(paths.quarters))))
    annual = [(at_risk.amount(at) * rates.loss_rate(at)).sum() for at in range(len(paths.quarters))]
    losses = np.array(annual) / QUARTERS_A_YEAR
    year = cube_year(macro, paths.quarters, losses, key)
    default_prob, lgd = rates.mean_rates(year)
    return replace(
        case,
        book=case.book.with_values(pd=default_prob, lgd=lgd),
        notes=(*case.notes, *path_notes(case, replaced=True), *paths.notes),
        rates=RatePath(case.book, len(paths.quarters), QUARTERS_A_YEAR, rates.rates, paths.quarters.start),
        projection=_Projection(
            case.book, base.book, rates, at_risk, macro, regulation, paths.quarters, losses, year, key
        ),
    )


def path_notes(case: Case, replaced: bool) -> Iterator[str]:
    """`replaced` says whether the projection puts new loans in the place of those that default."""
    certain = ((case.book.values("pd") >= 1) & case.book.performing)[case.book.obligor]
    if replaced and certain.any():
        yield f"{certain.sum():,} rows have a PD of 1, and default anew in each projected year"
    if case.model.migration is not None:
        yield "the projection's losses are those of defaults alone; only the cube counts migration"


def cumulative_losses(loss: Floats, exposure: Floats) -> dict[str, Floats]:
    """From the losses by sector and period."""
    cumulative = np.cumsum(loss, axis=1)
    with np.errstate(invalid="ignore"):
        return {
            "cumulative_loss": cumulative,
            "cumulative_loss_rate": cumulative / exposure[:, None],
            "total_cumulative_loss_rate": cumulative.sum(axis=0) / exposure.sum(),
        }


@dataclass(frozen=True)
class _Projection:
    """`book` is as the macro path finds it, `losses` by quarter, and `year` the cube's quarters."""

    book: Book
    base: Book
    rates: PointInTime
    at_risk: AtRisk
    macro: MacroSpec
    regulation: RegulationSpec
    quarters: range
    losses: Floats
    year: range
    key: str

    def __call__(self) -> xr.Dataset:
        figures, credit_rwa = self._by_quarter()
        figures["in_cube"] = np.isin(range(len(self.losses)), self.year).astype(float)
        if self.macro.capital:
            figures |= capital_path(self.macro.capital, self.losses, credit_rwa, f"{self.key}.capital")
        return paths_dataset(
            figures, self.book.sectors, [quarter_label(each) for each in self.quarters], None
        )

    def _by_quarter(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The loss variables of `paths`; and each approach's credit RWA, starting with the base's."""
        book, rates, base = self.book, self.rates, self.base.facilities
        ead = book.values("ead") * book.modelled
        regulatory, sums = regulatory_capital(base, self.regulation), []
        totals = [(regulatory.floored_rwa, regulatory.standardised_rwa.sum())]
        for quarter in range(len(self.quarters)):
            default_prob, loss_rate = rates.default_prob(quarter), rates.loss_rate(quarter)
            stressed = book.with_values(pd=default_prob, lgd=rates.lgd(default_prob, loss_rate))
            regulatory = regulatory_capital(stressed.facilities, self.regulation, base)
            amounts = (
                ead * rates.factor(quarter),
                ead * default_prob[book.obligor],
                self.at_risk.amount(quarter) * loss_rate,
                regulatory.rwa,
            )
            sums.append([book.by_sector(amount) for amount in amounts])
            totals.append((regulatory.floored_rwa, regulatory.standardised_rwa.sum()))
        irb, standardised = np.array(totals).T
        figures = _loss_figures(book.by_sector(ead), *np.moveaxis(np.array(sums), 0, -1))
        return figures, {"irb": irb, "standardised": standardised}


def _loss_figures(
    exposure: Floats, factor: Floats, defaults: Floats, annual_loss: Floats, rwa: Floats
) -> dict[str, Floats]:
    """From sums of exposure times factor, PD and loss rate, by sector and quarter."""
    with np.errstate(invalid="ignore"):
        return {
            "exposure": exposure,
            "factor": factor / exposure[:, None],
            "pd": defaults / exposure[:, None],
            "lgd": annual_loss / defaults,
            "loss": annual_loss / QUARTERS_A_YEAR,
            "rwa": rwa,
            "quarter": np.arange(1.0, rwa.shape[1] + 1),
            **cumulative_losses(annual_loss / QUARTERS_A_YEAR, exposure),
        }


def cube_year(macro: MacroSpec, quarters: range, losses: Floats, key: str) -> range:
    """The positions of the four quarters that the cube uses."""
    starts = quarters[: 1 - QUARTERS_A_YEAR]
    if not macro.at:
        first = int(np.convolve(losses, np.ones(QUARTERS_A_YEAR), "valid").argmax())
    elif len(macro.at) == 1 and (wanted := quarter_of(macro.at[0], f"{key}.at")) in starts:
        first = starts.index(wanted)
    else:
        problem = f"the projection does not hold a whole year that starts in {', '.join(macro.at)}"
        fix = f"name a quarter from {quarter_label(starts[0])} to {quarter_label(starts[-1])}"
        raise InputError(Fault(problem, fix, key=f"{key}.at"))
    return range(first, first + QUARTERS_A_YEAR)
