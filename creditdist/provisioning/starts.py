"""Where in a transition matrix each name's PD curve starts."""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.model.moves import rescaled


@dataclass(frozen=True)
class Starts:
    """Arrays are by name. A name is in its `grade`, but for a `share` that is in the grade `below`."""

    matrix: Floats
    rated: Bools
    grade: Ints
    below: Ints
    share: Floats

    @classmethod
    def of(cls, matrix: Floats, grade: Floats, default_prob: Floats) -> "Starts":
        """With a `grade` of NaN, a name mixes the two grades around its PD so as to have that PD."""
        rated, rungs = ~np.isnan(grade), _rungs(matrix)
        place = np.interp(np.nan_to_num(default_prob[~rated]), matrix[rungs, -1], np.arange(len(rungs)))
        own, below = (np.nan_to_num(grade).astype(np.int16) for _ in range(2))
        share = np.zeros(len(grade))
        own[~rated], below[~rated] = rungs[place.astype(np.int64)], rungs[np.ceil(place).astype(np.int64)]
        share[~rated] = place % 1
        return cls(matrix, rated, own, below, share)

    def rows(self, names: Ints, default_prob: Floats) -> Floats:
        """Their chances in the first year, rescaled to `default_prob`."""
        grade, share = self.grade[names], self.share[names, None]
        rows = self.matrix[grade]
        if share.any():
            rows += share * (self.matrix[self.below[names]] - rows)
        return rescaled(rows, grade, default_prob)


def grades_down(matrix: Floats, default_prob: Floats) -> Floats:
    """How far below the best grade each PD stands, in whole grades and part of one."""
    rungs = _rungs(matrix)
    return np.asarray(np.interp(default_prob, matrix[rungs, -1], rungs))


def _rungs(matrix: Floats) -> Ints:
    """The most grades along which the PD rises. Observed matrices have ties and inversions."""
    probs = matrix[:, -1]
    runs: list[list[int]] = []
    for grade, prob in enumerate(probs):
        runs.append([*max((run for run in runs if probs[run[-1]] < prob), key=len, default=[]), grade])
    return np.array(max(runs, key=len))
