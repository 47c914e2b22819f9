"""Telling which loans two runs share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.tape.stand_ins import stand_ins
from creditdist.errors import warn
from creditdist.scenarios.loadings.weights import obligor_ids

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Match:
    """Its rows are the first book's, followed by those that only the second has. Masks are over them.

    `before` and `after` pair the loans that stay, as positions in each book: those that perform in both runs,
    or are in default in both. `place` gives each row of the second book its own here.
    """

    before: Ints
    after: Ints
    place: Ints
    is_loan: Bools
    repaid: Bools
    written_off: Bools
    defaulted: Bools
    # Cured loans too.
    new: Bools
    matched_by: str
    # By paired loan: whether one guarantor answers for it in both runs.
    same_guarantor: Bools
    # The paired loans' obligors, followed by those guarantors.
    owners_before: Ints
    owners_after: Ints
    # By row and by obligor of the first book: its position in the second if it stays, or −1.
    row_partners: Ints
    owner_partners: Ints

    @classmethod
    def of(cls, old: Book, new: Book) -> "Match":
        lent, lending, partner, matched_by = paired_loans(old, new)
        first, second = lent[partner >= 0], lending[partner[partner >= 0]]
        place = np.full(len(new.obligor), -1)
        place[second] = first
        size = len(old.obligor) + np.count_nonzero(place < 0)
        place[place < 0] = np.arange(len(old.obligor), size)
        in_a, in_b, modelled_a, modelled_b = np.zeros((4, size), bool)
        in_a[lent], modelled_a[lent] = True, old.modelled[lent]
        in_b[place[lending]], modelled_b[place[lending]] = True, new.modelled[lending]
        stays = old.modelled[first] == new.modelled[second]
        before, after = first[stays], second[stays]

        backers = guarantors_of(old)[before], guarantors_of(new)[after]
        same = (backers[0] >= 0) & (backers[1] >= 0)
        if same.any():
            same[same] = _ids(old, backers[0][same]) == _ids(new, backers[1][same])
        owners = (
            np.append(old.obligor[before], backers[0][same]),
            np.append(new.obligor[after], backers[1][same]),
        )
        owner_partners = np.full(len(old.obligor_table), -1)
        owner_partners[owners[0]] = owners[1]
        row_partners = _stand_in_partners(old, new, owner_partners)
        row_partners[before] = after
        return cls(
            before=before,
            after=after,
            place=place,
            is_loan=in_a | in_b,
            repaid=modelled_a & ~in_b,
            written_off=in_a & ~modelled_a & ~in_b,
            defaulted=modelled_a & in_b & ~modelled_b,
            new=in_b & (~in_a | modelled_b & ~modelled_a),
            matched_by=matched_by,
            same_guarantor=same,
            owners_before=owners[0],
            owners_after=owners[1],
            row_partners=row_partners,
            owner_partners=owner_partners,
        )

    @property
    def size(self) -> int:
        return len(self.is_loan)

    @property
    def staying(self) -> Bools:
        return self.marked(np.ones(len(self.before), bool))

    def marked(self, paired: Bools) -> Bools:
        """A mask over the paired loans, as one over the rows."""
        rows = np.zeros(self.size, bool)
        rows[self.before] = paired
        return rows

    def rows_of(self, side: int) -> Ints:
        """The places of the first book's rows, or of the second's."""
        return self.place if side else np.arange(len(self.row_partners))

    def spread(self, side: int, values: Floats) -> Floats:
        """One book's figures, and 0 in the rows that it lacks."""
        rows = np.zeros(self.size)
        rows[self.rows_of(side)] = values
        return rows

    def loans_of(self, owners: Bools) -> Bools:
        """Which paired loans have one of these as their obligor or guarantor."""
        loans = owners[: len(self.before)].copy()
        loans[self.same_guarantor] |= owners[len(self.before) :]
        return loans


def paired_loans(old: Book, new: Book) -> tuple[Ints, Ints, Ints, str]:
    """Each book's rows that are loans, each old loan's place among the new or −1, and what matched them."""
    # A row that only stands for a guarantor is no loan.
    lent, lending = (np.flatnonzero(~stand_ins(book.facility_table)) for book in (old, new))
    return lent, lending, *_partners(_keys(old, lent), _keys(new, lending))


def unlike(before: Floats, after: Floats) -> Bools:
    """Where two arrays differ by more than rounding."""
    return np.asarray(~np.isclose(before, after, rtol=_ROUNDING, atol=0, equal_nan=True))


def _keys(book: Book, rows: Ints) -> pd.DataFrame:
    names = [name for name in ("facility_id", "obligor_id", "sector", "ead") if name in book.columns]
    return book.facilities[names].take(rows).reset_index(drop=True)


def guarantors_of(book: Book) -> Ints:
    """By facility: the guarantor that answers for some of it, or −1."""
    if resolved.GUARANTOR not in book.columns:
        return np.full(len(book.obligor), -1)
    guarantor = np.asarray(book.facility_table[resolved.GUARANTOR])
    return np.where((guarantor >= 0) & book.performing[guarantor], guarantor, -1)


def _ids(book: Book, obligors: Ints) -> NDArray[Any]:
    ids = obligor_ids(book)
    assert ids is not None
    return np.asarray(ids.take(obligors), object)


def _stand_in_partners(old: Book, new: Book, owner_partners: Ints) -> Ints:
    """By row of `old`: for one that only stands for a guarantor, the like row of `new`; otherwise −1."""
    partners = np.full(len(old.obligor), -1)
    before, after = (np.flatnonzero(stand_ins(book.facility_table)) for book in (old, new))
    if len(before) and len(after):
        found = _in_order(pd.Series(owner_partners[old.obligor[before]]), pd.Series(new.obligor[after]))
        partners[before] = np.append(after, -1)[found]
    return partners


def _in_order(old: pd.Series, new: pd.Series) -> Ints:
    """Each key's position in `new`, or −1. The rows of a repeated key are paired in their order."""
    codes, distinct = pd.factorize(pd.concat([old, new], ignore_index=True))
    before, after = (pd.Series(own) for own in np.split(codes, [len(old)]))
    before, after = (own + len(distinct) * own.groupby(own, sort=False).cumcount() for own in (before, after))
    return np.asarray(pd.Index(after).get_indexer(before))


def _partners(a: pd.DataFrame, b: pd.DataFrame) -> tuple[Ints, str]:
    """For each row of `a`, its position in `b` or −1; and what the rows were matched by."""
    for column in ("facility_id", "obligor_id"):
        if column in a and column in b:
            return _in_order(a[column], b[column]), column
    advice = "give both tapes a facility_id"
    if len(a) != len(b):
        warn(f"the tapes have no ids in common, so every loan counts as repaid or new: {advice}")
        return np.full(len(a), -1), "nothing"
    if not a[["sector", "ead"]].equals(b[["sector", "ead"]]):
        warn(f"the tapes have no ids in common, so loans are matched by their position: {advice}")
    return np.arange(len(a)), "position"
