"""Credit RWA and the IRB shortfall of a book that has partly defaulted since the start."""

from typing import NamedTuple

import numpy as np

from creditdist.arrays import Bools, Floats
from creditdist.basel import irb
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.regulatory.capital import RegulatoryCapital, regulatory_capital
from creditdist.spec.regulation import RegulationSpec


class CreditRwa(NamedTuple):
    """For the whole book: `irb` is after the output floor."""

    irb: float
    standardised: float
    irb_shortfall: float = 0.0

    @classmethod
    def of(
        cls, rwa: Floats, standardised: Floats, regulation: RegulationSpec, shortfall: float = 0.0
    ) -> "CreditRwa":
        cap = regulation.rule_set.output_floor_cap if regulation.output_floor_cap else None
        total = float(standardised.sum())
        return cls(
            irb.floored_rwa(float(rwa.sum()), total, regulation.applied_output_floor, cap), total, shortfall
        )


def guarantor_rows(book: Book) -> Bools:
    """The facilities of obligors that guarantee another."""
    if resolved.GUARANTOR not in book.columns:
        return np.zeros(len(book.obligor), bool)
    return np.isin(book.obligor, book.values(resolved.GUARANTOR))


def in_default(
    book: Book, base: Book, regulation: RegulationSpec, lgd: Floats, provided: bool
) -> RegulatoryCapital:
    """Each row's figures, were it in default with this `lgd`. Guarantors stay sound, and so still pay."""
    rows = book.facilities.assign(
        defaulted=~(book.modelled & guarantor_rows(book)),
        lgd=lgd,
        specific_provisions=provided * lgd * book.uncovered,
    )
    return regulatory_capital(rows, regulation, base.facilities)


def irb_shortfall(performing: Floats, defaulted: Floats) -> float:
    """From expected loss less provisions. An excess on defaulted rows covers no others (CRR Article 159)."""
    return max(float(performing.sum()) + max(float(defaulted.sum()), 0.0), 0.0)
