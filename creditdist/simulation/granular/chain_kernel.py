"""The granular twin's hot loops under yearly draws, in single precision, with the trials innermost.

A threshold's chance is Φ(threshold × stretch − pull), where the last two are by year and trial.
"""

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Ints
from creditdist.simulation.compiling import called, inlined, kernel

Singles = NDArray[np.float32]
_ONE, _HALF, _FAR = np.float32(1), np.float32(0.5), np.float32(7)
# Abramowitz and Stegun, 26.2.19.
_D1, _D2, _D3, _D4, _D5, _D6 = np.array(
    [0.049867347, 0.0211410061, 0.0032776263, 3.80036e-5, 4.88906e-5, 5.383e-6], np.float32
)


@inlined
def _normal_below(score: np.float32) -> np.float32:
    """Φ to 1e-6, with no exponential, so that a loop over it is vectorised."""
    x = abs(score)
    power = _ONE + x * (_D1 + x * (_D2 + x * (_D3 + x * (_D4 + x * (_D5 + x * _D6)))))
    power *= power
    power *= power
    power *= power
    tail = np.float32(0) if x > _FAR else _HALF / (power * power)
    return np.float32(tail if score < 0 else _ONE - tail)


@called
def _pass_down(
    threshold: np.float32, stretch: Singles, pull: Singles, held: Singles, better: Singles, worse: Singles
) -> None:
    for trial in range(len(held)):
        moved = held[trial] * _normal_below(threshold * stretch[trial] - pull[trial])
        better[trial] -= moved
        worse[trial] += moved


@kernel
def follow_chains(
    thresholds: Singles,
    grade: Ints,
    stretch: Singles,
    pull: Singles,
    defaults: Singles,
    ends: Singles,
    held: Singles,
) -> None:
    """Fill `defaults` and `ends`, which begin at 0. `held` is room for one entry's grades."""
    years, entries, trials = pull.shape
    grades = thresholds.shape[1]
    for entry in range(entries):
        now = ends[entry]
        for trial in range(trials):
            now[grade[entry], trial] = 1
        for year in range(years):
            for start in range(grades):
                for trial in range(trials):
                    held[start, trial] = now[start, trial]
                    now[start, trial] = 0
            for start in range(grades):
                if year == 0 and start != grade[entry]:
                    continue
                # All begins in the best grade, and each threshold passes its share one grade down.
                for trial in range(trials):
                    now[0, trial] += held[start, trial]
                for end in range(grades):
                    worse = now[end + 1] if end + 1 < grades else defaults[year, entry]
                    threshold = thresholds[entry, start, end]
                    _pass_down(
                        threshold, stretch[year, entry], pull[year, entry], held[start], now[end], worse
                    )


@kernel
def fill_rows(thresholds: Singles, stretch: Singles, pull: Singles, rows: Singles) -> None:
    """By starting grade, end and trial: the chance of that end or a worse one. The best end is left alone."""
    for start in range(len(thresholds)):
        for end in range(len(thresholds)):
            threshold, row = thresholds[start, end], rows[start, end + 1]
            for trial in range(len(row)):
                row[trial] = _normal_below(threshold * stretch[trial] - pull[trial])


@kernel
def add_as_one(now: Singles, first: Singles, second: Singles, reached: Singles) -> None:
    """Add the chances of each pair of ends or worse, for two obligors that have one own term."""
    states, _, trials = now.shape
    for one in range(states - 1):
        for other in range(states):
            held = now[one, other]
            if not held.any():
                continue
            for end in range(states):
                for other_end in range(states):
                    left, right, total = first[one, end], second[other, other_end], reached[end, other_end]
                    for trial in range(trials):
                        total[trial] += held[trial] * min(left[trial], right[trial])


@kernel
def add_apart(now: Singles, first: Singles, second: Singles, reached: Singles, half: Singles) -> None:
    """The same for two that move independently. `half` is room for one row."""
    states, _, trials = now.shape
    for one in range(states - 1):
        for other_end in range(states):
            for trial in range(trials):
                half[trial] = 0
            for other in range(states):
                held, right = now[one, other], second[other, other_end]
                for trial in range(trials):
                    half[trial] += held[trial] * right[trial]
            for end in range(states):
                left, total = first[one, end], reached[end, other_end]
                for trial in range(trials):
                    total[trial] += half[trial] * left[trial]
