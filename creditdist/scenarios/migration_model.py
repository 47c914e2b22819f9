"""The base case's migration and horizon, with what is doubtful or too large in them."""

from dataclasses import replace

import numpy as np

from creditdist.arrays import Bools
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.matrices import CURVES_KEY, matrices_of
from creditdist.book.side_tables import Curves, SideTables, table_at
from creditdist.errors import Fault, InputError
from creditdist.model.definition import Horizon, LossModel, Migration
from creditdist.model.links import guarantee_pairs
from creditdist.model.moves import kinds_of
from creditdist.model.valuation import UnitLosses
from creditdist.spec import limits
from creditdist.spec.model import ModelSpec

_MOST_VALUED = 2_000
_HIGH_RATE = 0.25
_ROUNDING = 1e-9


def horizon_of(spec: ModelSpec) -> Horizon:
    """Over one year, the other settings change nothing."""
    if (own := spec.horizon) is None or own.years == 1:
        return Horizon()
    return Horizon(own.years, own.draws == "yearly", own.persistence or 0.0, own.run_off)


def migration_of(spec: ModelSpec, tables: SideTables, notes: list[str]) -> Migration | None:
    if spec.migration is None:
        return None
    matrices = matrices_of(spec.migration, tables)
    notes += dict.fromkeys(note for matrix in matrices for note in matrix.notes)
    grades = matrices[0].grades
    rates = np.empty((len(grades), 0))
    if spec.migration.values is None:
        curves = table_at(tables, CURVES_KEY, Curves)
        rates = np.array(curves.rates)
        notes += curves.notes
        if len(falls := np.argwhere(np.diff(rates, axis=0) < -_ROUNDING)):
            better, worse = grades[falls[0, 0]], grades[falls[0, 0] + 1]
            notes.append(f"{worse} is discounted at a lower rate than {better}, so that downgrade is a gain")
        if rates[0].max() > _HIGH_RATE:
            notes.append(
                f"even {grades[0]} is discounted at {rates[0].max():.0%}: for per cent, write a % sign"
            )
    return Migration(tuple(grades), np.array([each.rows for each in matrices]), rates, np.zeros(len(grades)))


def check_size(book: Book, model: LossModel) -> None:
    """The tables of losses by facility, and of chances by distinct obligor, must fit in memory."""
    horizon, grades = model.horizon, len(model.migration.grades) if model.migration else 1
    facilities, years = int(book.modelled.sum()), horizon.years if horizon.run_off else 1
    if facilities * years * grades > limits.MIGRATION_FIGURES:
        size = f"{facilities:,} facilities × {years} years of run-off × {grades} grades"
        _refuse_size(size, "pool equal loans with `count`, or use fewer years or grades")
    rows = 1 if horizon.years == 1 else grades if horizon.yearly else max(grades, horizon.years)
    if book.performing.sum() * rows * grades > limits.MIGRATION_FIGURES:
        own = (name for name in ("pd", resolved.GRADE, resolved.MATRIX) if name in book.columns)
        kinds = len(kinds_of(*(book.values(name)[book.performing] for name in own))[0])
        if kinds * rows * grades > limits.MIGRATION_FIGURES:
            size = f"{kinds:,} obligors with a PD of their own × {rows} × {grades} chances"
            _refuse_size(size, "take the PDs from the grades, round them, or use fewer grades")


def doubt_values(book: Book, model: LossModel, notes: list[str]) -> None:
    """Values that rise as the grade falls, or that are below the recovery, turn bad years into good ones."""
    if model.migration is None or not book.performing.any():
        return
    exposures, rows = book.exposures, book.values("row")[book.modelled]
    terms, grades = exposures.terms, model.migration.grades
    assert terms is not None
    if terms.values is not None:
        rising = (np.diff(terms.values, axis=1) > _ROUNDING).any(axis=1)
        if rising.any():
            notes.append(
                f"{rising.sum():,} facilities' values rise as the grade worsens, from the tape's row"
                f" {rows[rising.argmax()]}, so those downgrades are gains"
            )
        below: Bools = (terms.values.min(axis=1) < 1 - exposures.lgd - _ROUNDING) & (exposures.ead > 0)
    else:
        # Valuing every loan would be slow, and long loans with a high recovery are the first to be so.
        own = np.argsort(-terms.maturity / (exposures.lgd + 0.01) * (exposures.ead > 0))[:_MOST_VALUED]
        some = replace(
            terms, **{name: getattr(terms, name)[own] for name in ("maturity", "coupon", "amortisation")}
        )
        part = replace(
            exposures, obligor=exposures.obligor[own], ead=exposures.ead[own], terms=some, guarantees=None
        )
        unit, rows = UnitLosses.of(part, replace(model, horizon=Horizon())), rows[own]
        in_default = exposures.lgd[own] + unit.premium[:, 0]
        below = (unit.revalued[:, 0].max(axis=1) > in_default + _ROUNDING) & (part.ead > 0)
    if below.any():
        notes.append(
            f"some loans, such as that in the tape's row {rows[below].min()}, are worth more in default than"
            f" in a performing grade such as {grades[-1]}: check their LGD against the worst grades' values"
        )


def doubt_mitigation(book: Book, model: LossModel, notes: list[str]) -> None:
    """Say how much exposure a downgrade cannot touch."""
    if model.migration is None or (grading := book.exposures.grading) is None:
        return
    if guarantees := book.exposures.guarantees:
        borrower, guarantor = grading.grade[guarantee_pairs(book.exposures)[0]]
        if amount := guarantees.amount[guarantor < borrower].sum():
            notes.append(
                f"amounts of {amount:,.0f} that a better grade guarantees are valued in that grade, and the"
                " guarantor's own downgrades do not reach them"
            )


def _refuse_size(size: str, fix: str) -> None:
    problem = f"{size} pass the limit of {limits.MIGRATION_FIGURES:,} figures"
    raise InputError(Fault(problem, fix, key="model"))
