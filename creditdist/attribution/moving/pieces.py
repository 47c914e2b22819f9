"""What replayed obligors lose in default that depends on the trial: on an LGD's draw, or on a guarantor."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from creditdist.arrays import Floats, Ints
from creditdist.attribution.linked_events import summing
from creditdist.attribution.moving.book import OutcomeBook
from creditdist.attribution.trials import grid_position, supposed_ranks
from creditdist.model.grids import neighbours
from creditdist.model.lgd import RANK_REACH
from creditdist.model.moves import kinds_of


@dataclass(frozen=True)
class Pieces:
    """One for each `member`, LGD `curve` and `guarantor` (an obligor, or −1).

    `amounts` is by piece and period, and `shares` is the same by facility, with those two as its columns.
    """

    book: OutcomeBook
    member: Ints
    curve: Ints
    guarantor: Ints
    amounts: Floats
    shares: sparse.csr_array

    @classmethod
    def of(cls, book: OutcomeBook, number: Ints) -> "Pieces":
        """`number` is by obligor: its place among the members, or −1."""
        owner, periods = number[book.exposures.obligor], book.losses.periods
        rows = np.flatnonzero(owner >= 0)
        terms = book.lgds.amounts[rows].tocoo()
        facility, curve = np.tile(rows[terms.row], 2), np.tile(terms.col, 2)
        backed = np.arange(len(facility)) >= terms.nnz
        amount = np.where(backed, book.guaranteed[facility], book.unguaranteed[facility]) * np.tile(
            terms.data, 2
        )
        facility, curve, backed, amount = (each[amount > 0] for each in (facility, curve, backed, amount))
        traits = (np.where(backed, book.guarantor[facility], -1), curve, owner[facility])
        example, piece = kinds_of(*traits)
        amounts = amount[:, None] * book.losses.balance[facility]
        cells = np.repeat(facility, periods), (piece[:, None] * periods + np.arange(periods)).ravel()
        shares = sparse.csr_array((amounts.ravel(), cells), (len(owner), len(example) * periods))
        guarantor, curve, member = (each[example] for each in traits)
        return cls(book, member, curve, guarantor, summing(piece, len(example)) @ amounts, shares)

    def rates(self, factors: Floats, rng: np.random.Generator) -> Floats:
        """Fresh LGDs by piece, period and trial, or 1 if fixed. `factors` is by draw, member and trial."""
        link, curves = self.book.model.lgd, self.book.lgds.curves
        rates = np.ones((*self.amounts.shape, factors.shape[-1]))
        if link is not None:
            factors = factors[: self.amounts.shape[1]].swapaxes(0, 1)
            ranks = supposed_ranks(link, factors, rng.standard_normal(factors[:, :1].shape))[self.member]
            below, above, up = neighbours(grid_position(ranks, RANK_REACH, curves.shape[1]), curves.shape[1])
            curve = self.curve[:, None, None]
            rates *= curves[curve, below] * (1 - up) + curves[curve, above] * up
        return rates
