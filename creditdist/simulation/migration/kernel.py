"""The loss kernel that follows every name through every year of every trial, 64 trials at a time.

In a bad year half of all names change grade, so there is nothing to skip. Each gets a latent variable, and
its new grade is the number of thresholds above that. Losses are added to all trials at once; only those
that rest on a random LGD or a guarantor, are listed and booked one by one.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Bools, Floats, Ints
from creditdist.simulation.compiling import called, inlined, kernel
from creditdist.simulation.lanes import LANES
from creditdist.simulation.migration.layout import Ledger, MovingBook, Singles
from creditdist.simulation.migration.luck import clocked_term, conditional_line, first_clock
from creditdist.simulation.migration.pools import Counts, add_pool
from creditdist.simulation.migration.severity import pieces_loss
from creditdist.simulation.migration.steps import (
    add_values,
    add_where,
    draw_latent,
    move_alike,
    move_by_state,
)
from creditdist.simulation.simulator import States
from creditdist.simulation.skipping.bits import LISTED_AT_ONCE, list_trials
from creditdist.simulation.skipping.own_terms import clocked_score, member_key, shared_given
from creditdist.simulation.skipping.race import clock_of
from creditdist.simulation.skipping.severity import factor_place, recovery_rank
from creditdist.simulation.skipping.sieve import draw_normals
from creditdist.simulation.variates import U

# So many trials' rows stay in the processor's nearer caches.
TILE = 1024
_CACHE_LINE, _LARGEST_GAIN = 64, 1e30


class _Lanes(NamedTuple):
    """By trial, filled up to whole `LANES`. `factors`, `gain` (1 / S) and `shared` are first by draw."""

    low_keys: NDArray[np.uint32]
    high_keys: NDArray[np.uint32]
    factors: Singles
    gain: Singles
    shared: Singles
    ones: Singles
    latent: Singles
    states: NDArray[np.int32]
    clocks: Floats
    words: NDArray[np.uint64]  # A bit for each trial with a new default.
    listed: Ints
    listed_losses: Floats


class Tile:
    """Up to `TILE` trials, ready for the kernel. `states` are by draw."""

    def __init__(self, book: MovingBook, states: States) -> None:
        trials, draws = len(states.key), len(states.scale)
        self._states, self.width = states, -(-trials // LANES) * LANES
        keys, factors = self.rows(2, dtype=np.uint32), self.rows(*states.factors.shape[:2], dtype=np.float32)
        gain, shared = self.rows(2, draws, dtype=np.float32)
        ones, latent = self.rows(2, dtype=np.float32)
        keys[:, :trials], factors[..., :trials] = (states.key, states.key >> U(32)), states.factors
        gain[:, :trials], ones[:] = 1 / np.maximum(states.scale, 1 / _LARGEST_GAIN), 1
        self._lanes = _Lanes(
            keys[0],
            keys[1],
            factors,
            gain,
            shared,
            ones,
            latent,
            self.rows(dtype=np.int32),
            self.rows(),
            np.zeros(self.width // LANES, np.uint64),
            np.empty(trials + LISTED_AT_ONCE, np.int64),
            np.empty(trials),
        )
        self._counts = Counts(np.zeros(book.shape.grades + 1), np.zeros(book.shape.grades * book.shape.rows))

    def rows(self, *shape: int, dtype: Any = np.float64) -> Any:
        """Zeros by trial. A vector that straddles two cache lines would cost twice as much."""
        size = math.prod(shape) * self.width * np.dtype(dtype).itemsize
        room = np.zeros(size + _CACHE_LINE, np.uint8)
        start = -room.ctypes.data % _CACHE_LINE
        return room[start : start + size].view(dtype).reshape(*shape, self.width)

    def add(self, book: MovingBook, circles: Ints, wanted: Bools, ledger: Ledger) -> None:
        """Book the `wanted` names of those circles. With no rows of losses, fill the failures instead."""
        _simulate(book, circles, wanted, self._states, self._lanes, self._counts, ledger)


@kernel
def _simulate(
    book: MovingBook,
    circles: Ints,
    wanted: Bools,
    states: States,
    lanes: _Lanes,
    counts: Counts,
    ledger: Ledger,
) -> None:
    for circle in circles:
        first, correlation = book.circles.start[circle], book.circles.correlation[circle]
        scored = book.circles.large_name[circle] >= 0
        if book.names.pool[first] >= 0:
            add_pool(book, circle, states, counts, ledger)
            continue
        if correlation and not scored:
            _draw_shared(book.names.key[first], correlation, lanes)
        for name in range(first, book.circles.start[circle + 1]):
            leads = scored and name == first
            # The weights of its fresh draw and of `lanes.shared` in its own term.
            mix = (0.0, 1.0) if leads else (math.sqrt(1 - correlation), 1.0 * (correlation > 0))
            for member in range(book.names.size[name] if leads or wanted[name] else 0):
                key = member_key(book.names.key[name], member)
                _follow(book, name, key, circle if leads else -1, mix, states, lanes, ledger)
            if leads and correlation:
                _share_first_term(book.names.key[first], correlation, states, lanes)


@inlined
def _follow(
    book: MovingBook,
    name: int,
    key: U,
    leading: int,
    mix: tuple[float, float],
    states: States,
    lanes: _Lanes,
    ledger: Ledger,
) -> None:
    """One obligor's years. `leading` is its circle, if a score decides its luck."""
    shape, words = book.shape, lanes.words
    start = book.names.kind[name] * shape.grades * shape.rows
    for year in range(shape.years):
        own = member_key(key, year)
        if year < shape.draws:
            if leading >= 0:
                _set_first_term(book, leading, own, states, lanes, year)
            _draw(book, name, own, mix, states, lanes, year)
        if year and shape.draws > 1 and shape.rows > 1:
            place = (start, shape.grades, shape.rows, shape.grades)
            for at in range(len(words)):
                words[at] = move_by_state(lanes.latent, book.thresholds, place, lanes.states, at * LANES)
        else:
            row = book.names.grade[name] if shape.draws > 1 else year
            place = (start + row, shape.grades, shape.rows, shape.grades if year else -1)
            for at in range(len(words)):
                words[at] = move_alike(lanes.latent, book.thresholds, place, lanes.states, at * LANES)
        if len(ledger.losses):
            _book_year(book, name, own, states, lanes, ledger, year)
        elif book.names.guarantor[name] >= 0:
            row = book.names.guarantor[name] * shape.years + year
            for at in range(len(words)):
                ledger.failures[row, at] = words[at] | (ledger.failures[row - 1, at] if year else U(0))


@inlined
def _draw(
    book: MovingBook, name: int, key: U, mix: tuple[float, float], states: States, lanes: _Lanes, draw: int
) -> None:
    """Fill `lanes.latent`. A stochastic correlation differs by trial, so it is applied afterwards."""
    stochastic = len(book.tables.slopes) > 0
    slope = 0.0 if stochastic else book.names.slope[name]
    own = 1 / math.sqrt(1 + slope * slope)
    weights = np.float32(own * mix[0]), np.float32(own * mix[1]), np.float32(own * slope)
    gain = lanes.ones if stochastic else lanes.gain[draw]
    rows = lanes.shared[draw], lanes.factors[draw, book.names.factor[name]], gain
    for first in range(0, len(lanes.latent), LANES):
        draw_latent((lanes.low_keys, lanes.high_keys), key, rows, weights, lanes.latent, first)
    for trial in range(len(states.key) if stochastic else 0):
        scale, level = conditional_line(book, name, states, draw, trial)
        lanes.latent[trial] = (lanes.latent[trial] - level) / max(scale, 1 / _LARGEST_GAIN)


@called
def _draw_shared(key: U, correlation: float, lanes: _Lanes) -> None:
    """√c η, for each draw."""
    for draw in range(len(lanes.shared)):
        own, keys = member_key(~key, draw), (lanes.low_keys, lanes.high_keys)
        for first in range(0, len(lanes.latent), LANES):
            draw_normals(keys, own, math.sqrt(correlation), lanes.shared[draw], first)


@called
def _set_first_term(book: MovingBook, circle: int, key: U, states: States, lanes: _Lanes, draw: int) -> None:
    shape, name = book.shape, book.circles.start[circle]
    defaults = (book.names.kind[name] * shape.grades + shape.grades - 1) * shape.rows
    for trial in range(len(states.key)):
        clock = lanes.clocks[trial] if draw else first_clock(book, circle, states, trial)
        if shape.draws == 1:
            lanes.shared[0, trial] = clocked_score(clock)
            continue
        state, hazard = lanes.states[trial] if draw else book.names.grade[name], 0.0
        if state < shape.grades:
            scale, level = conditional_line(book, name, states, draw, trial)
            hazard = clock_of(min(max(scale * book.thresholds[defaults + state] + level, -37.0), 37.0))
        lanes.shared[draw, trial], lanes.clocks[trial] = clocked_term(clock, hazard, states.key[trial] ^ key)


@called
def _share_first_term(key: U, correlation: float, states: States, lanes: _Lanes) -> None:
    for draw in range(len(lanes.shared)):
        own, shared = member_key(~key, draw), lanes.shared[draw]
        for trial in range(len(states.key)):
            shared[trial] = shared_given(shared[trial], states.key[trial] ^ own, correlation)


@inlined
def _book_year(
    book: MovingBook, name: int, key: U, states: States, lanes: _Lanes, ledger: Ledger, year: int
) -> None:
    shape, loans = book.shape, book.loans
    period, count = min(year, shape.periods - 1), -1
    for loan in range(book.names.first_loan[name], book.names.first_loan[name + 1]):
        if loans.rows[loan, 0] < 0:
            continue
        has_pieces, splits = loans.first_piece[loan] < loans.first_piece[loan + 1], loans.rows.shape[1]
        if has_pieces:
            count = list_trials(lanes.words, len(states.key), lanes.listed) if count < 0 else count
            _price_defaults(book, name, loan, key, count, states, lanes, ledger, year)
        for split in range(splits + (len(ledger.defaults) > 0)):
            row = ledger.losses[loans.rows[loan, split]] if split < splits else ledger.defaults[year]
            if has_pieces:
                for at in range(count):
                    row[U(lanes.listed[at])] += lanes.listed_losses[at]
            else:
                fixed = loans.fixed[loan, period]
                for at in range(len(lanes.words)):
                    add_where(lanes.words[at], fixed, row, at * LANES)
        if not len(loans.values):
            continue
        start, is_last = (loan * shape.periods + period) * (shape.grades + 1), year == shape.years - 1
        for split in range(splits if is_last else int(year < len(ledger.revalued))):
            row = ledger.losses[loans.rows[loan, split]] if is_last else ledger.revalued[year]
            for first in range(0, len(row), LANES):
                add_values(loans.values, start, shape.grades + 1, lanes.states, row, first)


@inlined
def _price_defaults(
    book: MovingBook,
    name: int,
    loan: int,
    key: U,
    count: int,
    states: States,
    lanes: _Lanes,
    ledger: Ledger,
    year: int,
) -> None:
    """Fill `lanes.listed_losses`."""
    period = min(year, book.shape.periods - 1)
    fixed, balance = book.loans.fixed[loan, period], book.loans.balance[loan, period]
    factors = states.factors[min(year, book.shape.draws - 1), book.names.factor[name]]
    for at in range(count):
        trial, rank = U(lanes.listed[at]), (U(0), 0.0)
        if len(book.tables.lgd_curves):
            rank = recovery_rank(book.tables, states.key[trial] ^ key, U(0), factor_place(factors[trial]))
        lanes.listed_losses[at] = fixed + balance * pieces_loss(book, loan, rank, ledger, year, trial)
