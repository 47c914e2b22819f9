"""A simulator's own trials, with its loans rewritten so that their losses show one thing that happened."""

from dataclasses import replace

import numpy as np

from creditdist.arrays import Floats
from creditdist.simulation.migration.layout import Pieces
from creditdist.simulation.migration.simulator import Migrating


def claims(simulator: Migrating, failure: int | None = None) -> Migrating:
    """Each loan loses only what is guaranteed: as it did, or as if its guarantor defaulted in that year."""
    book = simulator.book
    guaranteed, balance = book.pieces.guarantor >= 0, book.loans.balance
    pieces = book.pieces._replace(amount=book.pieces.amount * guaranteed)
    if failure is not None:
        pieces = pieces._replace(guarantor=np.full_like(pieces.guarantor, -1))
        balance = balance * (np.arange(book.shape.years) >= failure)
    return _rewritten(simulator, np.zeros(balance.shape), balance, pieces)


def default_years(simulator: Migrating) -> Migrating:
    """Each loan loses the number of years from its obligor's default to the horizon, that year included."""
    book = simulator.book
    left = np.tile(np.arange(float(book.shape.years), 0, -1), (len(book.loans.facility), 1))
    return _rewritten(simulator, left, np.zeros(left.shape), book.pieces)


def _rewritten(simulator: Migrating, fixed: Floats, balance: Floats, pieces: Pieces) -> Migrating:
    book = simulator.book
    loans = book.loans._replace(values=np.empty(0), fixed=fixed, balance=balance)
    shape = book.shape._replace(periods=fixed.shape[1])
    return replace(simulator, book=book._replace(shape=shape, loans=loans, pieces=pieces))
