"""Each facility's expected credit loss in one scenario.

ECL = Σ over years of the chance of default in that year × LGD × opening balance / (1 + rate)ᵗ.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Floats
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.model.amortisation import year_parts
from creditdist.provisioning.curves import Curves
from creditdist.provisioning.exposure import provided_for
from creditdist.provisioning.guarantees import joint_defaults, pair_correlations
from creditdist.provisioning.impaired import with_sound_guarantors
from creditdist.provisioning.loans import Loans
from creditdist.provisioning.outlook import Outlook
from creditdist.provisioning.staging import REASONS, STAGE_OF_REASON, stage_reasons

Figures: TypeAlias = dict[str, NDArray[Any]]


def credit_losses(loans: Loans, outlook: Outlook) -> Figures:
    """The variables of `PROVISIONS` that are by scenario and facility."""
    book, curves = provided_for(outlook.book, loans.book, loans.spec.standard), outlook.curves(loans.curves)
    book = with_sound_guarantors(book, loans.spec)
    twelve_months, lifetime, lifetime_pd = _performing_losses(loans, outlook, book, curves)
    defaulted = ~book.modelled | (book.values("pd")[book.obligor] >= 1)
    reason = stage_reasons(loans, defaulted, curves.first_year[book.obligor], lifetime_pd)
    stage = STAGE_OF_REASON[reason]
    impaired = stage == 3
    twelve_months[impaired] = lifetime[impaired] = (book.uncovered * outlook.lgd(0))[impaired]
    lifetime_pd[impaired] = 1
    return {
        "exposure": book.values("ead"),
        "ecl": lifetime if loans.spec.standard == "cecl" else np.where(stage == 1, twelve_months, lifetime),
        "ecl_12_months": twelve_months,
        "ecl_lifetime": lifetime,
        "stage": stage,
        "stage_reason": np.array(list(REASONS), object)[reason],
        "lifetime_pd": lifetime_pd,
    }


def _performing_losses(loans: Loans, outlook: Outlook, book: Book, curves: Curves) -> Floats:
    """Three rows: the losses from the first year's defaults and from all, and the PD over the whole life."""
    uncovered, guaranteed, obligor = book.uncovered, book.guaranteed, book.obligor
    correlation = pair_correlations(book, outlook.model, curves.first_year)
    lgds = [outlook.lgd(year) for year in range(len(outlook.lgds) + 1)]
    result = np.zeros((3, len(obligor)))
    for rows, years in curves.by_length(np.flatnonzero(book.modelled), loans.life):
        parts = year_parts(loans.life[rows], years)
        cumulative = curves.cumulative(obligor[rows], parts)
        lost = np.diff(cumulative, prepend=0.0) * (uncovered[rows] - guaranteed[rows])[:, None]
        if len(backed := np.flatnonzero(guaranteed[rows])):
            own = rows[backed]
            theirs = curves.cumulative(
                np.asarray(book.facility_table[resolved.GUARANTOR])[own], parts[backed]
            )
            lost[backed] += guaranteed[own, None] * joint_defaults(
                cumulative[backed], theirs, correlation[own]
            )
        lgd = np.column_stack([each[rows] for each in lgds])[:, np.minimum(np.arange(years), len(lgds) - 1)]
        lost *= lgd * loans.at_stake(rows, years, book.covered_share[rows])
        result[:, rows] = lost[:, 0], lost.sum(axis=1), cumulative[:, -1]
    return result
