"""All that a worker needs to simulate one book under one model. Workers recompute none of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from creditdist.model.definition import LossModel
from creditdist.risk.sample import Axes, Sample
from creditdist.simulation.sampling.trials import Economy, Mixture, Points, Trials, draw_trials
from creditdist.simulation.simulator import Simulator

_BLOCK_STREAM = 0


@dataclass(frozen=True)
class Plan:
    model: LossModel
    simulator: Simulator
    economy: Economy
    mixture: Mixture
    points: Points
    seed: int
    block_size: int
    axes: Axes
    # Only where the run asks for the hybrid: on the total VaR's bias, by level.
    bias_bounds: tuple[float, ...] = ()

    def trials(self, block: int) -> Trials:
        """A block's economies and weights. Its streams are the same in every scenario."""
        stream = (self.seed, _BLOCK_STREAM, block)
        return draw_trials(self.economy, self.mixture, self.points, self.block_size, stream)

    def simulate(self, block: int) -> Sample:
        """One block: a pure function of the plan and its number."""
        trials = self.trials(block)
        losses, *margins = (each[np.newaxis] for each in self.simulator.split_losses(trials.states))
        return Sample(losses, trials.weights[np.newaxis], self.axes, tuple(margins))

    def totals(self, blocks: Sequence[int]) -> Sample:
        """The whole book's losses in several blocks."""
        return Sample.joined(
            Sample(
                self.simulator.losses(trials.states)[np.newaxis], trials.weights[np.newaxis], self.axes
            ).total()
            for trials in map(self.trials, blocks)
        )
