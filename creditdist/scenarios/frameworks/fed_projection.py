"""Charge-offs, the allowance and standardised RWA quarter by quarter, as the Federal Reserve asks.

The balance sheet is constant: what is charged off or matures is replaced.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats
from creditdist.book.book import Book
from creditdist.regulatory.capital import regulatory_capital
from creditdist.regulatory.exposure import move_in_proportion
from creditdist.regulatory.rows import Rows, share_of
from creditdist.scenarios.frameworks.credit_rwa import CreditRwa, in_default
from creditdist.scenarios.frameworks.tally import PREFIXES, Tally
from creditdist.scenarios.macro.at_risk import AtRisk
from creditdist.scenarios.macro.point_in_time import PointInTime
from creditdist.spec.frameworks import QUARTERS_A_YEAR
from creditdist.spec.regulation import RegulationSpec

# The allowance covers the losses of so many coming quarters.
COVERED_QUARTERS = 4
# What is left of a defaulted loan after its charge-off stays on the book for so many.
_WORKOUT_QUARTERS = 4


@dataclass(frozen=True)
class FedProjection:
    """`held` is each facility's opening allowance. Beyond the `known` quarters, the last one's rates hold.

    `on_drawn` says that the rates are over drawn balances, and include the losses on undrawn amounts.
    """

    book: Book
    base: Book
    regulation: RegulationSpec
    held: Floats
    rates: PointInTime
    at_risk: AtRisk
    quarters: int
    known: int
    on_drawn: bool

    def __call__(self, tally: Tally) -> tuple[dict[str, Floats], list[CreditRwa]]:
        """The tallied figures; and credit RWA, from before the first quarter."""
        book, regulation = self.book, self.regulation
        ead, drawn = book.values("ead") * book.modelled, drawn_amounts(book, self.base) * book.modelled
        charged = charged_share(book, self.base, self.on_drawn)
        undrawn = np.nan if self.on_drawn else np.maximum(share_of(ead - drawn, ead), 0)
        on_defaulted = np.maximum(book.uncovered * book.values("lgd"), self.held) * ~book.modelled
        tally.open(opening_provisions=self.held, on_defaulted=on_defaulted, drawn=drawn)
        opening = regulatory_capital(self.base.facilities, regulation)
        credit = [CreditRwa.of(opening.rwa, opening.standardised_rwa, regulation)]
        past_due = in_default(
            book, self.base, regulation, book.values("lgd"), provided=False
        ).standardised_rwa
        in_workout: deque[Floats] = deque(maxlen=_WORKOUT_QUARTERS)
        for quarter in range(self.quarters + COVERED_QUARTERS):
            at = min(quarter, self.known - 1)
            loss = charged * self.at_risk.amount(at) * self.rates.loss_rate(at) / QUARTERS_A_YEAR
            tally.add_period(coming_loss=loss)
            if quarter >= self.quarters:
                continue
            default_prob, lgd = self.rates.rates(at)
            stressed = book.with_values(pd=default_prob, lgd=lgd)
            alive = regulatory_capital(stressed.facilities, regulation, self.base.facilities)
            defaults = charged * ead * default_prob[book.obligor] / QUARTERS_A_YEAR
            in_workout.append(share_of(defaults - loss, ead))
            share = np.sum(in_workout, axis=0)
            standardised = (1 - share) * alive.standardised_rwa + share * past_due
            credit.append(CreditRwa.of(alive.rwa, standardised, regulation))
            tally.add_period(
                loss=loss,
                undrawn_loss=loss * undrawn,
                defaults=defaults,
                rwa=alive.rwa,
                standardised_rwa=standardised,
            )
        figures = tally.figures()
        for prefix in PREFIXES:
            held = figures[f"{prefix}opening_provisions"][:, None]
            allowance = _allowance(
                figures[f"{prefix}coming_loss"], figures[f"{prefix}on_defaulted"][:, None], held
            )
            figures[f"{prefix}provisions"] = allowance
            figures[f"{prefix}impairment"] = figures[f"{prefix}loss"] + np.diff(allowance, prepend=held)
        lost, balances = (
            figures["loss"].cumsum(axis=1),
            np.where(figures["drawn"] > 0, figures["drawn"], np.nan),
        )
        figures["drawn_loss_rate"] = lost / balances[:, None]
        figures["total_drawn_loss_rate"] = lost.sum(axis=0) / (drawn.sum() or np.nan)
        with np.errstate(invalid="ignore"):
            figures["pd"] = QUARTERS_A_YEAR * figures["defaults"] / book.by_sector(charged * ead)[:, None]
            figures["lgd"] = figures["loss"] / figures["defaults"]
        return figures, credit


def drawn_amounts(book: Book, base: Book) -> Floats:
    """By facility: `drawn` as the scenario moves it, or else `ead`."""
    rows = Rows(book.facility_table)
    drawn = np.maximum(rows.numbers("drawn"), 0)
    moved = move_in_proportion(drawn, rows.ungrown_ead(Rows(base.facility_table)), rows.ead)
    return np.where(np.isnan(drawn), rows.ead, moved)


def charged_share(book: Book, base: Book, on_drawn: bool) -> Floats | float:
    """The share of each facility's `ead` that the satellite's rates apply to."""
    return share_of(drawn_amounts(book, base), book.values("ead")) if on_drawn else 1.0


def _allowance(losses: Floats, on_defaulted: Floats, held: Floats) -> Floats:
    """What is needed at each quarter's end, less the opening gap, which closes in equal steps."""
    needed = (
        np.lib.stride_tricks.sliding_window_view(losses, COVERED_QUARTERS, axis=1).sum(axis=-1) + on_defaulted
    )
    still_open = np.linspace(1, 0, needed.shape[1])
    return np.asarray(needed - (needed[:, :1] - held) * still_open)[:, 1:]
