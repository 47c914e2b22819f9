"""A proposed loan with every obligor that groups and guarantees tie it to, as a book of their own.

Given the economy, this circle is independent of the rest of the book.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from creditdist.arrays import Ints
from creditdist.model.definition import Exposures, Grading, Guarantees, Loadings, LossModel, Terms
from creditdist.model.expected_loss import expected_losses
from creditdist.model.factors import index_weights
from creditdist.scenarios.case import Case
from creditdist.studies.proposal import Proposal

_Table = TypeVar("_Table", bound=Grading | Terms | None)
_NO_GUARANTEES = Guarantees(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True)
class Circle:
    """The loan is the last facility of `exposures`, and alone in its second sector.

    `members` are the circle's obligors in the run's book, and `indexes` its model's in the proposal's.
    `earlier` has the obligors as they were, if the loan puts its own in a group or moves its guarantor.
    """

    exposures: Exposures
    model: LossModel
    members: Ints
    indexes: Ints
    earlier: Exposures | None

    @classmethod
    def of(cls, base: Case, proposal: Proposal) -> "Circle":
        unchanged, size = _enlarged(base.exposures, proposal), len(base.exposures.count)
        changed = _changed(unchanged, proposal, size)
        members = _tied_to(changed or unchanged, int(unchanged.obligor[-1]))
        books = [_part(book, members) for book in filter(None, (changed, unchanged))]
        indexes = np.unique([book.factor for book in books])
        exposures, *earlier = (replace(book, factor=np.searchsorted(indexes, book.factor)) for book in books)
        loadings = Loadings(tuple(base.factors), index_weights(proposal.model)[indexes])
        model = replace(base.model, loadings=loadings)
        return cls(exposures, model, members[members < size], indexes, earlier[0] if earlier else None)

    @property
    def is_alone(self) -> bool:
        return len(self.exposures.count) == 1

    @cached_property
    def added_expected_loss(self) -> float:
        losses = expected_losses(self.exposures, self.model)
        if self.earlier is None:
            return float(losses[-1])
        return float(losses.sum() - expected_losses(self.earlier, self.model)[:-1].sum())


def _enlarged(book: Exposures, proposal: Proposal) -> Exposures:
    """The proposal's obligors come last. One that the book has already is left there with no loan."""
    loan, size = proposal.exposures, len(book.count)
    borrower = size if proposal.obligor is None else proposal.obligor
    group = np.full(size + len(loan.count), -1)
    if book.group is not None:
        group[:size], group[size] = book.group, proposal.group if proposal.obligor is None else -1
    guarantees = book.guarantees or _NO_GUARANTEES
    if loan.guarantees is not None:
        guarantor = size + 1 if proposal.guarantor is None else proposal.guarantor
        guarantees = Guarantees(
            np.append(guarantees.facility, len(book.ead)),
            np.append(guarantees.guarantor, guarantor),
            np.append(guarantees.amount, loan.guarantees.amount),
        )
    return Exposures(
        default_prob=np.append(book.default_prob, loan.default_prob),
        asset_correlation=np.append(book.asset_correlation, loan.asset_correlation),
        factor=np.append(book.factor, loan.factor),
        count=np.append(book.count, loan.count),
        obligor=np.append(book.obligor, borrower),
        sector=np.append(np.zeros_like(book.sector), 1),
        ead=np.append(book.ead, loan.ead[0]),
        lgd=np.append(book.lgd, loan.lgd[0]),
        lgd_k=np.append(book.lgd_k, loan.lgd_k[0]),
        n_sectors=2,
        group=group,
        guarantees=guarantees,
        grading=_joined(book.grading, loan.grading),
        terms=_joined(book.terms, _taken(loan.terms, np.zeros(1, np.int64))),
    )


def _changed(book: Exposures, proposal: Proposal, size: int) -> Exposures | None:
    """With what the loan does to the first `size` obligors; None if it does nothing."""
    assert book.group is not None
    group, like = book.group.copy(), np.arange(len(book.count))
    if proposal.obligor is not None:
        group[proposal.obligor] = proposal.group
    if proposal.moves_guarantor:
        like[proposal.guarantor] = size + 1
    traits = [book.factor, book.asset_correlation, *(vars(book.grading).values() if book.grading else ())]
    if (group == book.group).all() and all((each[like] == each).all() for each in traits):
        return None
    moved = {name: getattr(book, name)[like] for name in ("factor", "asset_correlation")}
    return replace(book, group=group, grading=_taken(book.grading, like), **moved)


def _joined(first: _Table, second: _Table) -> _Table:
    if first is None:
        return first
    pairs = zip(vars(first).values(), vars(second).values(), strict=True)
    columns: list[Any] = [None if pair[0] is None else np.concatenate(pair) for pair in pairs]
    return type(first)(*columns)


def _taken(table: _Table, rows: Ints) -> _Table:
    if table is None:
        return table
    columns: list[Any] = [None if each is None else each[rows] for each in vars(table).values()]
    return type(table)(*columns)


def _tied_to(book: Exposures, obligor: int) -> Ints:
    assert book.group is not None
    assert book.guarantees is not None
    size, member = len(book.count), np.flatnonzero(book.group >= 0)
    # Each group is a further node.
    ends = (
        np.append(member, book.obligor[book.guarantees.facility]),
        np.append(size + book.group[member], book.guarantees.guarantor),
    )
    ties = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(size + book.group.max() + 1,) * 2)
    component = csgraph.connected_components(ties, directed=False)[1]
    return np.flatnonzero(component[:size] == component[obligor])


def _part(book: Exposures, members: Ints) -> Exposures:
    """A new guarantor is given an empty facility, first, since every obligor has one."""
    assert book.group is not None
    assert book.guarantees is not None
    rows = np.flatnonzero(np.isin(book.obligor, members))
    idle = np.setdiff1d(members, book.obligor[rows])
    held = np.isin(book.guarantees.facility, rows)
    guarantees = Guarantees(
        len(idle) + np.searchsorted(rows, book.guarantees.facility[held]),
        np.searchsorted(members, book.guarantees.guarantor[held]),
        book.guarantees.amount[held],
    )
    like = np.append(np.full(len(idle), rows[-1]), rows)
    return Exposures(
        default_prob=book.default_prob[members],
        asset_correlation=book.asset_correlation[members],
        factor=book.factor[members],
        count=book.count[members],
        obligor=np.searchsorted(members, np.append(idle, book.obligor[rows])),
        sector=np.append(np.zeros_like(idle), book.sector[rows]),
        ead=np.append(np.zeros(len(idle)), book.ead[rows]),
        lgd=book.lgd[like],
        lgd_k=book.lgd_k[like],
        n_sectors=2,
        group=book.group[members],
        guarantees=guarantees if held.any() else None,
        grading=_taken(book.grading, members),
        terms=_taken(book.terms, like),
    )
