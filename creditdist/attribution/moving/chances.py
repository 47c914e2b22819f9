"""Obligors' chances of each outcome in given trials: `ConditionalMoves` at the horizon, but fast."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Floats, Ints
from creditdist.model.conditional import ConditionalPds
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.outlooks import Traits
from creditdist.model.stochastic_correlation import default_thresholds
from creditdist.simulation.simulator import States

# Both keep scores within single precision.
_FARTHEST, _LEAST_OWN_WEIGHT = 1e30, 1e-4


@dataclass(frozen=True)
class Chances:
    """By obligor. With yearly draws, `thresholds` has a row for each grade that a year begins in.

    With one draw it has one row, which parts the grades and then the periods, the latest first.
    """

    thresholds: NDArray[np.float32]
    grade: Ints
    factor: Ints
    lines: ConditionalPds
    periods: int
    draws: int

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel, obligors: Ints, periods: int) -> "Chances":
        moves, correlation = Traits(exposures, model).moves(obligors), exposures.asset_correlation[obligors]
        worse, grade = moves.worse, moves.grade
        if model.horizon.draws == 1:
            earlier = worse[:, : periods - 1, -1][:, ::-1]
            worse, grade = np.hstack([worse[:, -1], earlier])[:, None], 0 * grade
        thresholds = default_thresholds(worse.ravel(), np.repeat(correlation, worse[0].size), model)
        return cls(
            thresholds.reshape(worse.shape).clip(-_FARTHEST, _FARTHEST).astype(np.float32),
            grade.astype(np.int64),
            exposures.factor[obligors],
            ConditionalPds.of(np.zeros(len(obligors)), correlation, model),
            periods,
            model.horizon.draws,
        )

    def __getitem__(self, own: Ints) -> "Chances":
        chosen = {name: getattr(self, name)[own] for name in ("thresholds", "grade", "factor", "lines")}
        return replace(self, **chosen)

    @property
    def work(self) -> int:
        """About the nanoseconds that one obligor's trial takes."""
        return self.draws * (int(self.thresholds[0].size) + (10 if self.lines.slopes.shape[1] == 1 else 40))

    def given(self, states: States, shared: Floats | None = None, correlation: float = 0.0) -> Floats:
        """By obligor, outcome and trial. `shared` is its group's term η, by draw, obligor and trial."""
        from creditdist.simulation.granular.chain_kernel import follow_chains

        states = states.by_draw()
        scores = states.correlation_scores
        slope = self.lines.slope(scores[:, self.factor] if scores.shape[1] else None)
        stretch, pull = np.sqrt(1 + slope**2) * states.scale[:, None], slope * states.factors[:, self.factor]
        if shared is not None:
            own = max(np.sqrt(1 - correlation), _LEAST_OWN_WEIGHT)
            stretch, pull = stretch / own, (pull + np.sqrt(correlation) * shared) / own
        (size, _, parts), trials = self.thresholds.shape, len(states.key)
        rows = np.broadcast_to(self.thresholds, (size, parts, parts)).copy()
        defaults, ends = np.zeros(pull.shape, np.float32), np.zeros((size, parts, trials), np.float32)
        lines = (np.ascontiguousarray(each, np.float32) for each in (stretch, pull))
        follow_chains(rows, self.grade, *lines, defaults, ends, ends[0].copy())  # type: ignore[call-arg]
        if self.draws == 1:
            grades = parts + 1 - self.periods
            return np.hstack([ends[:, :grades], defaults[0, :, None], ends[:, : grades - 1 : -1]])
        by_period = defaults if self.periods > 1 else defaults.sum(axis=0, keepdims=True)
        return np.hstack([ends, by_period.swapaxes(0, 1)])
