"""The books that lie between two runs: from the first run's to the second's, one cause at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from creditdist.arrays import Bools, Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.scenarios.case import Case
from creditdist.studies.matching import (
    Match,
    other_matrices,
    same_dependence,
    same_grades,
    shared_terms,
    unlike,
)


class Stop(NamedTuple):
    """`book` has the obligors of the first run, or of the second if `crossed`.

    `loans` are those that the step touches, counted where they stand in the first run, or new ones in the
    second.
    """

    step: str
    loans: Ints
    crossed: bool
    book: Book


@dataclass(frozen=True)
class Walk:
    """`following` marks the match's obligors whose correlation is Basel's in both runs."""

    first: Case
    second: Case
    match: Match
    following: Bools

    def stops(self) -> Iterator[Stop]:
        """The book after each step that changes anything. The last is the second run's.

        Neither run need know the other's guarantors and groups. So those that end are taken out of the first
        book, and those that begin are put into the second: these steps may each have two stops.
        """
        match, book, goal = self.match, self.first.book, self.second.book
        for step, leaving in (("repaid", match.repaid), ("defaulted", match.defaulted)):
            if leaving.any():
                book = _without(book, leaving)
                yield Stop(step, np.flatnonzero(leaving), False, book)

        for step, by_loan, by_obligor in self._causes():
            loans, owners = self._loans_changed(book, *by_loan), self._owners_changed(book, *by_obligor)
            if not (loans := loans | match.loans_of(owners)).any():
                continue
            for name in by_loan:
                book = _with(book, name, match.before[loans], goal.values(name)[match.after[loans]])
            book = self._owners_moved(book, owners, *by_obligor)
            if step in ("rating", "pd"):
                book = self._pds_moved(book, owners)
            yield Stop(step, match.before[loans], False, book)

        kept = np.where(match.same_guarantor, goal.guaranteed[match.after], 0.0)
        loans = unlike(book.uncovered[match.before], goal.uncovered[match.after])
        if (loans := loans | unlike(book.guaranteed[match.before], kept)).any():
            cover = goal.values(resolved.COVER)[match.after] if resolved.COVER in goal.columns else 0.0
            book = _with(
                _with(book, resolved.COVER, match.before, cover), resolved.GUARANTEED, match.before, kept
            )
            yield Stop("mitigation", match.before[loans], False, book)

        lasting = _lasting_groups(_groups(book)[match.owners_before], _groups(goal)[match.owners_after])
        if (parted := _is_parted(self.first, match.owners_before, lasting)).any():
            book = _grouped(book, match.owners_before, lasting)
            yield Stop("groups", match.before[match.loans_of(parted)], False, book)

        # The second run's side is built backwards, from its whole book.
        later = []
        if match.new.any():
            later.append(Stop("new", np.flatnonzero(match.new), True, goal))
            goal = _without(goal, match.new)
        if (loans := goal.guaranteed[match.after] > kept).any():
            later.append(Stop("mitigation", match.before[loans], True, goal))
            goal = _with(goal, resolved.GUARANTEED, match.after[loans], 0.0)
        if (joined := _is_parted(self.second, match.owners_after, lasting)).any():
            later.append(Stop("groups", match.before[match.loans_of(joined)], True, goal))
            goal = _grouped(goal, match.owners_after, lasting)

        owners = self._owners_changed(book, "count", "pd", "asset_correlation")
        loans = match.loans_of(owners | other_matrices(self.first, self.second, match))
        has_groups = bool((_group_sizes(book, match.owners_before, lasting) > 1).any())
        loans |= not same_dependence(self.first, self.second, match, has_groups)
        # Here the walk crosses to the second run's trials. If the model is the same, nothing else changes.
        yield Stop("model" if loans.any() else "sampling", match.before[loans], True, goal)
        yield from reversed(later)

    def _causes(self) -> Iterator[tuple[str, list[str], list[str]]]:
        """Each step's columns, by loan and by obligor. What only one run can read is left to the model."""
        yield "exposure", ["ead"], ["count"]
        yield "maturity", shared_terms(self.first, self.second), []
        yield "rating", [], [resolved.GRADE] * same_grades(self.first.model, self.second.model)
        yield "pd", [], ["pd", *self._row_columns]
        yield "lgd", ["lgd"], []

    @property
    def _row_columns(self) -> list[str]:
        """Those that fit a matrix's row to a PD, if both runs have them."""
        both = self.first.model.migration and self.second.model.migration
        return [resolved.ROW_PD, resolved.ROW_SHIFT] if both else []

    def _pds_moved(self, book: Book, owners: Bools) -> Book:
        book = self._owners_moved(book, owners, "pd", *self._row_columns)
        if self.first.model.migration and not self._row_columns:
            own = self.match.owners_before[owners]
            prob, shift = book.values("pd")[own], book.values(resolved.ROW_SHIFT)[own]
            book = _with(book, resolved.ROW_PD, own, special.ndtr(special.ndtri(prob) - shift))
        # Basel's correlation is a function of the PD, so it moves with it.
        return self._owners_moved(book, owners & self.following, "asset_correlation")

    def _loans_changed(self, book: Book, *names: str) -> Bools:
        return self._changed(book, self.match.before, self.match.after, names)

    def _owners_changed(self, book: Book, *names: str) -> Bools:
        return self._changed(book, self.match.owners_before, self.match.owners_after, names)

    def _changed(self, book: Book, before: Ints, after: Ints, names: tuple[str, ...]) -> Bools:
        changed = np.zeros(len(before), bool)
        for name in names:
            changed |= unlike(book.values(name)[before], self.second.book.values(name)[after])
        return changed

    def _owners_moved(self, book: Book, owners: Bools, *names: str) -> Book:
        for name in names:
            values = self.second.book.values(name)[self.match.owners_after[owners]]
            book = _with(book, name, self.match.owners_before[owners], values)
        return book


def _with(book: Book, name: str, places: Ints | Bools, values: Floats | float) -> Book:
    column = book.values(name).copy() if name in book.columns else np.zeros(len(book.obligor))
    column[places] = values
    return book.with_values(**{name: column})


def _without(book: Book, loans: Bools) -> Book:
    """The loans stay, with no exposure, so that the others keep their random numbers."""
    return _with(book, "ead", loans, 0.0)


def _groups(book: Book) -> Ints:
    if resolved.GROUP not in book.columns:
        return np.full(len(book.obligor_table), -1)
    return np.asarray(book.obligor_table[resolved.GROUP].cat.codes.to_numpy(np.int64))


def _lasting_groups(old: Ints, new: Ints) -> Ints:
    """Obligors that are together in both runs, whatever their groups are called."""
    return np.where((old >= 0) & (new >= 0), pd.factorize(old * (new.max(initial=0) + 2) + new)[0], -1)


def _group_sizes(book: Book, owners: Ints, group: Ints) -> Floats:
    """For each of `owners`, in which an obligor may be repeated: how many of them its group has."""
    first = np.unique(owners, return_index=True)[1]
    sizes = np.bincount(group[first] + 1, book.values("count")[owners[first]], group.max(initial=0) + 2)
    return np.where(group >= 0, sizes[group + 1], 1)


def _is_parted(case: Case, owners: Ints, lasting: Ints) -> Bools:
    """Which of `owners` have a partner in this run's groups that they lack in the other's."""
    own = _group_sizes(case.book, owners, _groups(case.book)[owners])
    return np.asarray(own > _group_sizes(case.book, owners, lasting))


def _grouped(book: Book, owners: Ints, group: Ints) -> Book:
    codes = np.full(len(book.obligor_table), -1)
    codes[owners] = group
    return book.with_values(**{resolved.GROUP: pd.Categorical.from_codes(codes, range(codes.max() + 1))})
