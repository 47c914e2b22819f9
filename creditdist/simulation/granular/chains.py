"""Obligors' chances year by year, in given economies."""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model.copula import normal_nodes
from creditdist.model.definition import LossModel
from creditdist.model.moves import Moves
from creditdist.model.stochastic_correlation import default_thresholds
from creditdist.simulation.granular.correlations import Correlations
from creditdist.simulation.granular.economies import Economies

_FAR = 1e6
# The rule over a group's term is good to about 0.1%. From the last correlation on, two members move as one.
_GROUP_STEP, _GROUP_REACH, _AS_ONE = 1.6, 5.0, 0.9999


@dataclass(frozen=True)
class Chains:
    """As `ConditionalMoves`, but fast. `thresholds` have the axes of `Moves.worse`."""

    thresholds: Floats
    grade: Ints
    correlations: Correlations

    @classmethod
    def of(cls, moves: Moves, correlation: Floats, model: LossModel) -> "Chains":
        """`correlation` is by kind."""
        repeated = np.repeat(correlation, np.prod(moves.worse.shape[1:]))
        thresholds = default_thresholds(moves.worse.ravel(), repeated, model).clip(-_FAR, _FAR)
        return cls(thresholds.reshape(moves.worse.shape), moves.grade, Correlations.of(correlation, model))

    def yearly(self, kind: Ints, factor: Floats, economies: Economies) -> tuple[Floats, Floats]:
        """Chances of default in each year, by year, entry and trial, as `factor` is; and of each grade at the
        horizon, by entry, grade and trial."""
        from creditdist.simulation.granular.chain_kernel import follow_chains

        stretch, pull = (each.astype(np.float32) for each in self._terms(kind, factor, economies))
        thresholds, defaults = self.thresholds[kind].astype(np.float32), np.zeros_like(pull)
        ends = np.zeros((*thresholds.shape[:2], economies.trials), np.float32)
        follow_chains(thresholds, self.grade[kind], stretch, pull, defaults, ends, ends[0].copy())
        return defaults.astype(float), ends.astype(float)

    def in_one_group(self, kind: Ints, factor: Floats, economies: Economies, shared: float) -> Floats:
        """For two entries whose own terms have the correlation `shared`, by year and trial: the chance that
        the first defaults in that year, and the second by its end. The chain is on pairs of grades."""
        from creditdist.simulation.granular.chain_kernel import add_apart, add_as_one, fill_rows

        nodes, weights = group_nodes(shared)
        own = 1.0 if len(nodes) == 1 else np.sqrt(1 - shared)
        stretch, pull = ((each / own).astype(np.float32) for each in self._terms(kind, factor, economies))
        thresholds, states = self.thresholds[kind].astype(np.float32), self.thresholds.shape[1] + 1
        rows = np.ones((2, states, states, economies.trials), np.float32)
        now, rates = np.zeros_like(rows[0]), np.empty(economies.scale.shape)
        now[*self.grade[kind]] = 1
        for year in range(len(rates)):
            reached = np.zeros_like(now)
            for node, weight in zip(nodes, weights, strict=True):
                pulled = pull[year] + np.float32(node * np.sqrt(shared) / own)
                for party in range(2):
                    fill_rows(thresholds[party], stretch[year, party], pulled[party], rows[party])
                if len(nodes) == 1:
                    add_as_one(now, rows[0], rows[1], reached)
                else:
                    add_apart(now * np.float32(weight), rows[0], rows[1], reached, np.empty_like(pulled[0]))
            rates[year], now = reached[-1, -1], reached
            now[:-1] -= now[1:]
            now[:, :-1] -= now[:, 1:]
        return rates

    def once(self, kind: Ints, factor: Floats, economies: Economies) -> Floats:
        """Under one draw: Φ⁻¹ of the chance of default by each year's end, by year, entry and trial."""
        stretch, pull = self._terms(kind, factor, economies)
        return np.asarray((self.thresholds[kind, :, -1].T[..., None] * stretch - pull).clip(-38, 38))

    def _terms(self, kind: Ints, factor: Floats, economies: Economies) -> tuple[Floats, Floats]:
        correlation = self.correlations.given(kind, factor, economies.correlation_draw[..., None, :])
        stretch = 1 / np.sqrt(1 - correlation)
        return stretch * economies.scale[..., None, :], stretch * np.sqrt(correlation) * factor


def group_nodes(shared: float) -> tuple[Floats, Floats]:
    if shared >= _AS_ONE:
        return np.zeros(1), np.ones(1)
    return normal_nodes(min(_GROUP_STEP * np.sqrt((1 - shared) / (1 + shared)), 1), _GROUP_REACH)
