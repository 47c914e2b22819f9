"""The migration kernel as a `Simulator`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from creditdist.arrays import Bools, Floats, Ints, NamedArrays
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.valuation import UnitLosses
from creditdist.simulation.migration.arranging import Arrangement
from creditdist.simulation.migration.assembly import assemble
from creditdist.simulation.migration.cells import cells_of
from creditdist.simulation.migration.layout import Ledger, MovingBook
from creditdist.simulation.simulator import Cells, DefaultLog, States


@dataclass(frozen=True)
class Migrating:
    """`margin_sizes` counts each further dimension's labels. `outline` serves only the sampler's tuning."""

    book: MovingBook
    n_sectors: int
    margin_sizes: tuple[int, ...] = ()
    outline: Callable[[], Cells] | None = None
    watched: Ints | None = None

    @staticmethod
    def arrange(base: Exposures, identity: Ints | None = None) -> NamedArrays:
        return Arrangement.of(base, identity).arrays()

    @classmethod
    def prepare(cls, exposures: Exposures, model: LossModel, arrangement: NamedArrays | None = None) -> Self:
        if arrangement is None:
            arranged = Arrangement.of(exposures)
        else:
            arranged = Arrangement.from_arrays(arrangement).adapted(exposures)
        unit = UnitLosses.of(exposures, model)
        book, sizes = (
            assemble(exposures, model, arranged, unit),
            exposures.margins.sizes if exposures.margins else (),
        )
        return cls(book, exposures.n_sectors, sizes, partial(cells_of, exposures, model, book, unit))

    def losses(self, states: States) -> Floats:
        return self._simulate(states, self.book.loans.rows[:, :1], self.n_sectors)[0]

    def split_losses(self, states: States) -> list[Floats]:
        """After the book's margins come the `further_totals`."""
        ends = np.cumsum([self.n_sectors, *self.margin_sizes])
        losses, defaults, revalued = self._simulate(states, self.book.loans.rows, ends[-1], by_year=True)
        defaults = np.cumsum(defaults, axis=0)
        defaults[:-1] += revalued
        return [*np.split(losses, ends[:-1]), defaults if len(self.book.loans.values) else defaults[:-1]]

    def facility_losses(self, states: States, facilities: Ints) -> Floats:
        """By each of these distinct facilities, and by trial. The others are not simulated."""
        position = np.full(self.book.loans.facility.max(initial=-1) + 1, -1)
        position[facilities] = np.arange(len(facilities))
        return self.summed_losses(states, position, len(facilities))

    def summed_losses(self, states: States, row: Ints, rows: int) -> Floats:
        """By row and trial. `row` is by facility, and −1 for those that need not be simulated."""
        return self._simulate(states, row[self.book.loans.facility, None], rows)[0]

    def draws(self, obligors: Ints) -> Bools:
        return np.ones(len(obligors), bool)

    def events(self, states: States) -> DefaultLog:
        """An entry for each obligor and trial with any loss or gain."""
        names = self.book.names
        watched = np.arange(len(names.obligor)) if self.watched is None else self.watched
        position = np.full(len(names.obligor), -1)
        position[watched] = np.arange(len(watched))
        rows = np.repeat(position[names.obligor], np.diff(names.first_loan))
        losses = self._simulate(states, rows[:, None], len(watched))[0]
        obligor, trial = np.nonzero(losses)
        return DefaultLog(trial, obligor, np.ones(len(trial)), losses[obligor, trial])

    def watching(self, obligors: Ints) -> Self:
        return replace(self, watched=obligors)

    def order(self) -> Ints:
        obligor = self.book.names.obligor
        rank = np.full(obligor.max(initial=-1) + 1, -1)
        rank[obligor] = np.arange(len(obligor))
        return rank

    def renumbered(self, obligors: Ints, facilities: Ints) -> Self:
        """For asking about its facilities by their places in a larger book."""
        names, loans = self.book.names, self.book.loans
        names, loans = (
            names._replace(obligor=obligors[names.obligor]),
            loans._replace(facility=facilities[loans.facility]),
        )
        return replace(self, book=self.book._replace(names=names, loans=loans))

    def cells(self) -> Cells:
        assert self.outline is not None, "a stored plan is tuned already"
        return self.outline()

    def _simulate(self, states: States, rows: Ints, size: int, by_year: bool = False) -> list[Floats]:
        """A `Ledger`'s amounts, with each loan booked to its `rows` of `size`; to none if they are −1."""
        # Imported on first use: a driver simulates nothing, and need not load Numba.
        from creditdist.simulation.migration.kernel import TILE, Tile

        book = self.book._replace(loans=self.book.loans._replace(rows=np.ascontiguousarray(rows, np.int32)))
        borrowers, guarantors = _needed(book)
        passes = [(np.flatnonzero(_any_in(book.circles.start, own)), own) for own in (guarantors, borrowers)]
        trials, years, states = len(states.key), book.shape.years, states.by_draw()
        amounts: list[Floats] = [
            np.zeros((each, trials)) for each in (size, years * by_year, (years - 1) * by_year)
        ]
        failing = years * (book.names.guarantor.max(initial=-1) + 1)
        for first in range(0, trials if size else 0, TILE):
            own = np.arange(first, min(first + TILE, trials))
            tile = Tile(book, states.select(own))
            losses, defaults, revalued = (tile.rows(len(each)) for each in amounts)
            ledger = Ledger(losses, defaults, revalued, np.zeros((failing, tile.width // 64), np.uint64))
            tile.add(book, *passes[0], ledger._replace(losses=losses[:0]))
            tile.add(book, *passes[1], ledger)
            for whole, part in zip(amounts, ledger, strict=False):
                whole[:, first : first + TILE] = part[:, : len(own)]
        return amounts


def further_totals(years: int, has_migration: bool) -> list[str]:
    """The whole book's losses that a trial has besides that at the horizon."""
    return [*(f"year {year}" for year in range(1, years)), *["defaults only"] * has_migration]


def _needed(book: MovingBook) -> tuple[Bools, Bools]:
    """The names with a loan that is booked, and those loans' guarantors."""
    booked = book.loans.rows[:, 0] >= 0
    backers = book.pieces.guarantor[np.repeat(booked, np.diff(book.loans.first_piece))]
    return _any_in(book.names.first_loan, booked), np.isin(book.names.guarantor, backers[backers >= 0])


def _any_in(starts: Ints, flags: Bools) -> Bools:
    return np.diff(np.concatenate([[0], np.cumsum(flags)])[starts]) > 0
