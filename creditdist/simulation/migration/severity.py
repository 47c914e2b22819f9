"""Inside the kernel: what a loan loses in default."""

from creditdist.simulation.compiling import called, inlined
from creditdist.simulation.migration.layout import Ledger, MovingBook
from creditdist.simulation.skipping.lookup import Place, along
from creditdist.simulation.skipping.severity import (
    MOST_SINGLE_LGDS,
    MOST_SKEWED_LGDS,
    has_failed,
    is_skewed,
    normal_lgd,
    recovery_rank,
)
from creditdist.simulation.variates import U


@inlined
def is_at_stake(book: MovingBook, piece: int, ledger: Ledger, year: int, trial: U) -> bool:
    guarantor = book.pieces.guarantor[piece]
    return bool(guarantor < 0 or has_failed(ledger.failures, guarantor * book.shape.years + year, trial))


@inlined
def pieces_loss(book: MovingBook, loan: int, rank: Place, ledger: Ledger, year: int, trial: U) -> float:
    """For a balance of 1, at that recovery rank."""
    curves, loss = book.tables.lgd_curves, 0.0
    for piece in range(book.loans.first_piece[loan], book.loans.first_piece[loan + 1]):
        if is_at_stake(book, piece, ledger, year, trial):
            lgd = along(curves, U(book.pieces.curve[piece]), rank) if len(curves) else 1.0
            loss += book.pieces.amount[piece] * lgd
    return loss


@called
def pool_pieces_loss(
    book: MovingBook, loan: int, count: float, stream: U, factor: Place, ledger: Ledger, year: int, trial: U
) -> float:
    """The same for `count` defaults of a pool. Many LGDs sum to a normal."""
    tables, pieces = book.tables, range(book.loans.first_piece[loan], book.loans.first_piece[loan + 1])
    if not len(tables.lgd_curves):
        return count * pieces_loss(book, loan, (U(0), 0.0), ledger, year, trial)
    most, loss = MOST_SINGLE_LGDS, 0.0
    for piece in pieces:
        if is_skewed(tables, U(book.pieces.curve[piece]), count, factor):
            most = MOST_SKEWED_LGDS
    if count <= most:
        for own in range(int(count)):
            loss += pieces_loss(
                book, loan, recovery_rank(tables, stream, U(own), factor), ledger, year, trial
            )
        return loss
    for piece in pieces:
        if is_at_stake(book, piece, ledger, year, trial):
            lgd = normal_lgd(tables, U(book.pieces.curve[piece]), count, stream, factor)
            loss += count * book.pieces.amount[piece] * lgd
    return loss
