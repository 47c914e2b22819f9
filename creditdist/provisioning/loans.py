"""What no scenario changes: each loan's schedule, and its PD curves today and when it was new."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.matrices import PROVISIONS_MATRIX_KEY, nearest_grades
from creditdist.book.side_tables import SideTables, Transitions, table_at
from creditdist.book.term_fields import amortisation_codes
from creditdist.model.amortisation import balances, year_parts
from creditdist.provisioning.curves import Curves, by_length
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
            unrated = np.isnan(grade)
            grade[unrated] = nearest_grades(matrix[:, -1], default_prob[unrated])
            curves = Curves(default_prob, matrix, grade.astype(np.int64))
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

    def at_stake(self, rows: Ints, years: int) -> Floats:
        """By row and year: the opening balance of one unit, discounted from the year's or the loan's end."""
        life, starts = self.life[rows], np.arange(years)
        owed = balances(life, self.interest[rows], self.amortisation[rows], starts)
        ends = np.minimum(life[:, None], starts + 1)
        return np.asarray(owed * np.exp(-ends * np.log1p(self.rate[rows, None])))

    @cached_property
    def origination_lifetime_pd(self) -> Floats:
        """The PD over what is now the remaining life, as expected at origination; NaN if unknown."""
        columns = Rows(self.book.facility_table)
        first, age = columns.numbers("origination_pd"), columns.numbers(resolved.AGE, empty=0.0)
        curves = Curves(first, self.curves.matrix, self._origination_grades(columns, first))
        result, end = np.full(len(first), np.nan), age + self.life
        for rows, years in by_length(np.flatnonzero(~np.isnan(first) & self.book.modelled), end):
            window = year_parts(end[rows], years) - year_parts(age[rows], years)
            result[rows] = curves.cumulative(rows, window)[:, -1]
        return result

    def _origination_grades(self, columns: Rows, first: Floats) -> Ints | None:
        """With no rating, today's grade is moved as far as the PD has, so an unchanged PD shows no rise."""
        curves, grade = self.curves, columns.numbers(resolved.ORIGINATION_GRADE).copy()
        if curves.matrix is None or curves.grade is None:
            return None
        unrated = np.isnan(grade) & ~np.isnan(first)
        obligor, by_grade = self.book.obligor[unrated], curves.matrix[:, -1]
        then, now = (nearest_grades(by_grade, each) for each in (first[unrated], curves.long_run[obligor]))
        grade[unrated] = np.clip(curves.grade[obligor] + then - now, 0, len(by_grade) - 1)
        return np.nan_to_num(grade).astype(np.int64)
