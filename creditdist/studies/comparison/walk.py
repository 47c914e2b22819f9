"""The tapes that lie between two runs: from the first run's to the second's, one cause at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from creditdist.arrays import Bools
from creditdist.book import resolved
from creditdist.book.book import OBLIGOR_FIELDS, Book
from creditdist.book.tape.stand_ins import stand_ins
from creditdist.engine.stored_inputs import StoredInputs
from creditdist.regulatory.rows import Rows
from creditdist.studies.comparison.columns import CLASSES, label_columns, moved_columns, same_segments
from creditdist.studies.comparison.copying import Copier, emptied, with_cells, without_columns
from creditdist.studies.comparison.groups import is_parted, lasting_groups, regrouped
from creditdist.studies.comparison.indexes import on_other_index, with_other_index
from creditdist.studies.comparison.rates import converted
from creditdist.studies.comparison.settings import same_loadings, same_scenarios, weights_of, with_scenarios
from creditdist.studies.matching import Match, guarantors_of, unlike

# A change in any of these may alter which of an obligor's loans is its largest.
_RESIZING = ("exposure", "fx", "new", "repaid", "defaulted")


@dataclass(frozen=True)
class Stop:
    """The `inputs` after a `step`, with the obligors of one of the runs.

    Both masks are over the match's rows: `loans` are those that the step touches, and `absent` those that
    have left or are yet to arrive.
    """

    step: str
    loans: Bools
    absent: Bools
    inputs: StoredInputs


class Walk:
    """Neither run need know the other's obligors, guarantors and groups.

    So what ends or changes is taken on the first run's book, and what begins is taken out of the second's.
    `scenarios` are those that the compared figures rest on.
    """

    def __init__(self, a: StoredInputs, b: StoredInputs, match: Match, scenario: str) -> None:
        self._a, self._b, self._match = a, b, match
        weights = [weights_of(run.spec) for run in (a, b)]
        weights = weights if all(weights) else [{}, {}]
        self._scenarios = {scenario, *weights[0], *weights[1]}
        self.same_scenarios = weights[0] == weights[1] and same_scenarios(a, b, self._scenarios)
        self._columns = moved_columns(a, b)
        self._copier = Copier(b.base.book, match.row_partners, match.owner_partners)
        self.lasting_groups = lasting_groups(a.base.book, b.base.book, match)
        self._now, self._absent = a, match.new

    def first_stops(self) -> list[Stop]:
        """The first run's book after each step that changes anything."""
        stops = [
            *chain(self._leaving(), self._exchange_rates()),
            *chain(self._copied("exposure"), self._copied("maturity"), self._ratings()),
            *chain(self._copied("pd"), self._copied("staging"), self._copied("lgd")),
            *chain(self._mitigation(), self._groups(), self._scenario()),
        ]
        return [*stops, *self._reclassification({stop.step for stop in stops})]

    def second_stops(self) -> list[Stop]:
        """The second run's book, from what the runs share to the whole. The first stop is no step's."""
        match, book, steps = self._match, self._b.base.book, []
        absent = ~match.staying & ~match.new & match.is_loan

        def reached(step: str, loans: Bools) -> None:
            steps.append(Stop(step, loans, absent, _with_book(self._b, book)))

        if match.new.any():
            reached("new", match.new)
            absent, arrived = absent | match.new, match.new[match.place]
            book = _without_guarantors(
                emptied(book, arrived), arrived & (match.place < len(match.row_partners))
            )
        if (begun := _backed(book)[match.after] & ~match.same_guarantor).any():
            reached("mitigation", match.marked(begun))
            book = with_cells(book, resolved.GUARANTEED, match.after[begun], 0.0)
        if (joined := is_parted(book, match.owners_after, self.lasting_groups)).any():
            reached("groups", match.marked(match.loans_of(joined)))
            book = regrouped(book, match.owners_after, self.lasting_groups)
        reached("sampling", np.zeros(match.size, bool))
        return steps[::-1]

    @property
    def _book(self) -> Book:
        return self._now.base.book

    def _set(self, book: Book) -> None:
        self._now = _with_book(self._now, book)

    def _stop(self, step: str, loans: Bools) -> Iterator[Stop]:
        if loans.any():
            yield Stop(step, loans, self._absent, self._now)

    def _leaving(self) -> Iterator[Stop]:
        match = self._match
        for step in ("repaid", "written_off", "defaulted"):
            if (loans := getattr(match, step)).any():
                rows = loans[: len(self._book.obligor)]
                self._set(emptied(self._book, rows))
                if step == "defaulted":
                    self._set(_without_guarantors(self._book, rows))
                self._absent = self._absent | loans
                yield from self._stop(step, loans)

    def _exchange_rates(self) -> Iterator[Stop]:
        self._now, rows = converted(self._now, self._b, self._copier, self._columns["mitigation"])
        yield from self._stop("fx", self._match.marked(rows[self._match.before]))

    def _copied(self, step: str) -> Iterator[Stop]:
        yield from self._stop(step, self._copy(self._columns[step], of_guarantors=step == "pd"))

    def _ratings(self) -> Iterator[Stop]:
        for name in self._columns["rating"]:
            moved = self._copier.differs(self._book, name)
            yield from self._stop("rating", self._copy([name, *self._columns["pd"]], True, moved))

    def _mitigation(self) -> Iterator[Stop]:
        match, names, goal = self._match, self._columns["mitigation"], self._copier.goal
        loans = self._copy([name for name in names if name != "collateral_type"])
        valued = match.spread(0, Rows(self._book.facility_table).collateral_value) > 0
        loans |= self._copy(["collateral_type"]) & valued
        # Pieces by type, even if empty, would hide a collateral that has none.
        self._set(without_columns(self._book, set(names) - {*goal.columns, *resolved.visible(names)}))
        if resolved.GUARANTEED in self._book.columns:
            kept = np.zeros(len(match.before))
            if (same := match.same_guarantor).any():
                kept[same] = goal.values(resolved.GUARANTEED)[match.after[same]]
            limit = np.where(_backed(self._book), self._book.values(resolved.GUARANTEED), 0)[match.before]
            changed = unlike(limit, kept)
            self._set(with_cells(self._book, resolved.GUARANTEED, match.before[changed], kept[changed]))
            loans |= match.marked(changed)
        yield from self._stop("mitigation", loans)

    def _groups(self) -> Iterator[Stop]:
        match = self._match
        if (parted := is_parted(self._book, match.owners_before, self.lasting_groups)).any():
            self._set(regrouped(self._book, match.owners_before, self.lasting_groups))
            yield from self._stop("groups", match.marked(match.loans_of(parted)))

    def _scenario(self) -> Iterator[Stop]:
        if not self.same_scenarios:
            self._copy(self._labels[1], of_guarantors=True)
            self._now = with_scenarios(self._now, self._b)
            yield from self._stop("scenario", self._match.staying)

    @property
    def _labels(self) -> tuple[dict[str, str], list[str]]:
        return label_columns(self._a, self._b, self._scenarios, chain(*self._columns.values()))

    def _reclassification(self, taken: set[str]) -> Iterator[Stop]:
        """Other labels, and then the factors that move only because another of the loans is the largest."""
        book, labels, standing = self._book, self._labels[0], stand_ins(self._book.facility_table)
        relabelled = np.zeros(len(book.obligor_table), bool)
        for name, source in labels.items():
            # A guarantor that is not on the tape has its largest borrower's other labels.
            rows = self._copier.differs(book, name, source) & (~standing | (name in CLASSES))
            relabelled[book.obligor[rows]] = True
        if any("factor" in run.base.book.headers for run in (self._a, self._b)):
            relabelled |= self._copier.differs(book, "factor")
        if len(backers := guarantors_of(book)[relabelled[book.obligor]]):
            relabelled[backers[np.isin(backers, book.obligor[standing])]] = True
        yield from self._stop("reclassification", self._relabel(labels, relabelled))
        taken = taken | ({"new"} if self._match.new.any() else set())
        step = next((step for step in _RESIZING if step in taken), "reclassification")
        yield from self._stop(step, self._relabel(labels, ~relabelled))

    def _relabel(self, labels: Mapping[str, str], owners: Bools) -> Bools:
        places = ["factor", *[resolved.MATRIX] * same_segments(self._a, self._b)]
        loans = self._copy([*labels, *places], True, owners, labels)
        if same_loadings(self._a, self._b):
            own, other, partner = self._now.base, self._b.base, self._copier.owners
            moved = owners & on_other_index(own, other, partner)
            self._now = replace(self._now, base=with_other_index(own, other, partner, moved))
            loans |= self._loans_of(moved)
        return loans

    def _copy(
        self,
        names: list[str],
        of_guarantors: bool = False,
        only: Bools | None = None,
        sources: Mapping[str, str] | None = None,
    ) -> Bools:
        """Take the second run's values, for all obligors or `only` some. Returns the loans that this touches.

        Rows that only stand for guarantors count if the columns are `of_guarantors` too.
        """
        book, copier, standing = self._book, self._copier, stand_ins(self._book.facility_table)
        chosen = np.ones(len(book.obligor_table), bool) if only is None else only
        rows, owners = np.zeros(len(book.obligor), bool), np.zeros(len(chosen), bool)
        open_rows = chosen[book.obligor] & (~standing | of_guarantors)
        for name in names:
            source, is_owners = (sources or {}).get(name), name in OBLIGOR_FIELDS
            changed = copier.differs(book, name, source) & (chosen if is_owners else open_rows)
            (owners if is_owners else rows)[changed] = True
            book = copier.copied(book, name, changed, source)
            if name == "pd" and resolved.ROW_PD in book.columns and resolved.ROW_PD not in names:
                book = with_cells(book, resolved.ROW_PD, changed, book.values("pd")[changed])
        owners[book.obligor[rows & standing]] = True
        self._set(book)
        return self._match.marked(rows[self._match.before]) | self._loans_of(owners)

    def _loans_of(self, owners: Bools) -> Bools:
        match = self._match
        return match.marked(match.loans_of(owners[match.owners_before]))


def _with_book(inputs: StoredInputs, book: Book) -> StoredInputs:
    return replace(inputs, base=replace(inputs.base, book=book))


def _backed(book: Book) -> Bools:
    """The loans that a guarantor answers for."""
    backed = guarantors_of(book) >= 0
    return backed & (book.values(resolved.GUARANTEED) > 0) if backed.any() else backed


def _without_guarantors(book: Book, failed: Bools) -> Book:
    """The obligors of the `failed` rows are in default in the other run, so they guarantee nothing."""
    lapsed = np.isin(guarantors_of(book), book.obligor[failed])
    return with_cells(book, resolved.GUARANTEED, lapsed, 0.0) if lapsed.any() else book
