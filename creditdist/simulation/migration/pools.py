"""Inside the kernel: a large pool, of which only the numbers in each state are drawn.

The numbers below its thresholds are a chain of binomials, from the lowest threshold up.
"""

import math
from typing import NamedTuple

from creditdist.arrays import Floats
from creditdist.simulation.compiling import called, inlined
from creditdist.simulation.migration.layout import Ledger, MovingBook
from creditdist.simulation.migration.luck import conditional_line, first_clock
from creditdist.simulation.migration.severity import pool_pieces_loss
from creditdist.simulation.simulator import States
from creditdist.simulation.skipping.own_terms import member_key
from creditdist.simulation.skipping.race import clock_of
from creditdist.simulation.skipping.severity import factor_place
from creditdist.simulation.variates import U, binomial

_NO_CLOCK = -1.0


class Counts(NamedTuple):
    """Room for the members in each state, and for those below each of a kind's thresholds."""

    held: Floats
    below: Floats


@called
def add_pool(book: MovingBook, circle: int, states: States, counts: Counts, ledger: Ledger) -> None:
    shape, name = book.shape, book.circles.start[circle]
    grades, rows, held, below = shape.grades, shape.rows, counts.held, counts.below
    for trial in range(len(states.key)):
        clock = (
            first_clock(book, circle, states, trial) if book.circles.large_name[circle] >= 0 else _NO_CLOCK
        )
        for state in range(grades + 1):
            held[state] = book.names.size[name] * (state == book.names.grade[name])
        for year in range(shape.years):
            stream, before = states.key[trial] ^ member_key(book.names.key[name], year), held[grades]
            # With one draw, all years' thresholds are in one chain.
            chains, links = (rows, grades) if shape.draws > 1 else (1, grades * rows)
            if year < shape.draws:
                line = conditional_line(book, name, states, year, trial)
                for chain in range(chains):
                    size = held[chain] if shape.draws > 1 else float(book.names.size[name])
                    clock = _count_below(book, name, chain * links, links, size, line, stream, clock, below)
            performing = book.names.size[name] - (before if shape.draws > 1 else 0.0)
            for state in range(grades):
                worse = 0.0
                for chain in range(chains):
                    worse += below[state * rows + (chain if shape.draws > 1 else year)]
                held[state], performing = performing - worse, worse
            held[grades] = performing + (before if shape.draws > 1 else 0.0)
            _book_year(book, name, held, held[grades] - before, stream, states, ledger, year, trial)


@inlined
def _count_below(
    book: MovingBook,
    name: int,
    first: int,
    links: int,
    size: float,
    line: tuple[float, float],
    stream: U,
    clock: float,
    below: Floats,
) -> float:
    """Fill one chain's places in `below`. The `clock`, if any, rings at the first default; it is returned."""
    grades, rows = book.shape.grades, book.shape.rows
    start, total, passed = book.names.kind[name] * grades * rows, 0.0, 0.0
    for link in range(first, first + links):
        place, left = book.rankings[book.names.pool[name], link], size - total
        if left > 0:
            reached = clock_of(min(max(line[0] * book.thresholds[start + place] + line[1], -37.0), 37.0))
            hazard, passed = max(reached - passed, 0.0), reached
            if clock >= 0 and place >= (grades - 1) * rows:
                if clock < hazard * left:
                    hazard, total, left, clock = hazard - clock / left, total + 1, left - 1, _NO_CLOCK
                else:
                    hazard, clock = 0.0, clock - hazard * left
            total += binomial(member_key(stream, place), left, -math.expm1(-hazard))
        below[place] = total
    return clock


@inlined
def _book_year(
    book: MovingBook,
    name: int,
    held: Floats,
    defaults: float,
    stream: U,
    states: States,
    ledger: Ledger,
    year: int,
    trial: int,
) -> None:
    shape, loans = book.shape, book.loans
    period = min(year, shape.periods - 1)
    factor = factor_place(states.factors[min(year, shape.draws - 1), book.names.factor[name], trial])
    for loan in range(book.names.first_loan[name], book.names.first_loan[name + 1]):
        if loans.rows[loan, 0] < 0:
            continue
        loss, revalued = defaults * loans.fixed[loan, period], 0.0
        if defaults and loans.first_piece[loan] < loans.first_piece[loan + 1]:
            pieces = pool_pieces_loss(book, loan, defaults, stream, factor, ledger, year, U(trial))
            loss += loans.balance[loan, period] * pieces
        for state in range(shape.grades if len(loans.values) else 0):
            revalued += (
                held[state] * loans.values[(loan * shape.periods + period) * (shape.grades + 1) + state]
            )
        if len(ledger.defaults):
            ledger.defaults[year, trial] += loss
        if year < len(ledger.revalued):
            ledger.revalued[year, trial] += revalued
        for split in range(loans.rows.shape[1]):
            ledger.losses[loans.rows[loan, split], trial] += loss + revalued * (year == shape.years - 1)
