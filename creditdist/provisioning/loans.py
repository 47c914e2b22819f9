"""What no scenario changes: each loan's schedule, and its PD curves today and when it was new."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.matrices import PROVISIONS_MATRIX_KEY
from creditdist.book.side_tables import SideTables, Transitions, table_at
from creditdist.book.term_fields import amortisation_codes
from creditdist.model.amortisation import balances, uncovered_shares, year_parts
from creditdist.provisioning.curves import Curves
from creditdist.provisioning.starts import Starts, grades_down
from creditdist.regulatory.rows import Rows
from creditdist.spec.provisions import ProvisionsSpec


@dataclass(frozen=True)
class Loans:
    """`book` is the base's, and `curves` are by its obligors. The other arrays are by facility.

    `life` is in years. Losses are discounted at `rate`, and an annuity is repaid at `interest`.
    """

    book: Book
    spec: ProvisionsSpec
    curves: Curves
    life: Floats
    rate: Floats
    interest: Floats
    amortisation: Ints

    @classmethod
    def of(cls, book: Book, spec: ProvisionsSpec, tables: SideTables) -> "Loans":
        rows, default_prob = Rows(book.facility_table), book.values("pd")
        curves = Curves(default_prob)
        if spec.matrix is not None:
            matrix = np.array(table_at(tables, PROVISIONS_MATRIX_KEY, Transitions).rows)
            grade = np.empty(len(default_prob))
            grade[book.obligor] = rows.numbers(resolved.CURVE_GRADE)
            curves = Curves(default_prob, Starts.of(matrix, grade, default_prob))
        rate, coupon = rows.numbers("effective_rate", empty=spec.discount or 0.0), rows.numbers("coupon")
        schedule = book.facility_table["amortisation"].array if "amortisation" in rows else None
        return cls(
            book,
            spec,
            curves,
            life=np.maximum(rows.numbers(resolved.LIFE, empty=0.0), spec.shortest_life),
            rate=rate,
            interest=np.where(np.isnan(coupon), rate, coupon),
            amortisation=amortisation_codes(schedule, len(rows)),
        )

    def at_stake(self, rows: Ints, years: int, covered: Floats) -> Floats:
        """By row and year: what is left of one uncovered unit at the start, discounted from the end."""
        life, starts = self.life[rows], np.arange(years)
        owed = balances(life, self.interest[rows], self.amortisation[rows], starts)
        if covered.any():
            owed *= uncovered_shares(owed, covered)
        ends = np.minimum(life[:, None], starts + 1)
        return np.asarray(owed * np.exp(-ends * np.log1p(self.rate[rows, None])))

    @cached_property
    def origination_lifetime_pd(self) -> Floats:
        """The PD over what is now the remaining life, as expected at origination; NaN if unknown."""
        columns = Rows(self.book.facility_table)
        first, age = columns.numbers("origination_pd"), columns.numbers(resolved.AGE, empty=0.0)
        known, end = ~np.isnan(first) & self.book.modelled, age + self.life
        result = np.where(known, 0.0, np.nan)
        for weight, starts in self._origination_starts(columns, first):
            curves = Curves(first, starts)
            for rows, years in curves.by_length(np.flatnonzero(known & (weight > 0)), end):
                window = year_parts(end[rows], years) - year_parts(age[rows], years)
                result[rows] += weight[rows] * curves.cumulative(rows, window)[:, -1]
        return result

    def _origination_starts(self, columns: Rows, first: Floats) -> Iterator[tuple[Floats, Starts | None]]:
        """With a rating only today, its grade is moved as far as the PD has: an unchanged PD shows no rise.

        That may end between two grades, so each comes with its weight.
        """
        if (today := self.curves.starts) is None:
            yield np.ones(len(first)), None
            return
        matrix, grade, obligor = today.matrix, columns.numbers(resolved.ORIGINATION_GRADE), self.book.obligor
        moved = grades_down(matrix, first) - grades_down(matrix, self.curves.long_run)[obligor]
        inferred = np.clip(today.grade[obligor] + moved, 0, len(matrix) - 1)
        grade = np.where(np.isnan(grade) & today.rated[obligor], inferred, grade)
        share = np.nan_to_num(grade) % 1
        yield 1 - share, Starts.of(matrix, np.floor(grade), first)
        yield share, Starts.of(matrix, np.ceil(grade), first)
