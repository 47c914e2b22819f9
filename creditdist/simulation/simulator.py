"""What the engine, the sampler and the attribution ask of a way to simulate losses."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Bools, Floats, Ints

# So many large names, or groups of rare ones, get a score that the sampler can shift as it does the factors.
LARGE_NAMES = 8


class States(NamedTuple):
    """The economy in each trial (the last axis). With yearly draws, the first three begin with the year."""

    factors: Floats
    scale: Floats
    correlation_scores: Floats  # A by factor; without rows where correlations are fixed.
    own_scores: Floats  # The large names' ε.
    key: NDArray[np.uint64]

    def select(self, trials: Ints) -> "States":
        return States(*(np.ascontiguousarray(array[..., trials]) for array in self))  # type: ignore[arg-type]

    def by_draw(self) -> "States":
        """With that first axis, even if there is one draw."""
        if self.scale.ndim > 1:
            return self
        return self._replace(
            factors=self.factors[None],
            scale=self.scale[None],
            correlation_scores=self.correlation_scores[None],
        )


class DefaultLog(NamedTuple):
    """Who defaulted in which trial, and at what loss. `defaults` exceeds 1 only for a large pool."""

    trial: Ints
    obligor: Ints
    defaults: Floats
    loss: Floats


@dataclass(frozen=True)
class Cells:
    """The book as a few granular cells, from which the sampler finds the directions of large losses.

    A cell's conditional PD is Φ(level × S − slope × Y). Under stochastic correlation, `level` is the bare
    threshold and `slope` a position among the rows of `slopes`.
    """

    factor: Ints
    amount: Floats
    level: Floats
    slope: Floats
    slopes: Floats
    large_name: Ints  # The row of `States.own_scores` that decides the cell's first default, or −1.
    obligors: Floats
    # How much of that score reaches the cell's own term: 1, but for a large group's later members.
    reach: Floats


class Simulator(Protocol):
    """One book under one model. A trial's result depends on its own state alone, whatever comes with it."""

    def losses(self, states: States) -> Floats:
        """By each of the plan's axes, and by trial."""

    def split_losses(self, states: States) -> list[Floats]:
        """The same to the bit, and then by label and trial for each of the book's margins."""

    def draws(self, obligors: Ints) -> Bools:
        """Which of them it draws one by one. Only those have events, or can be watched."""

    def events(self, states: States) -> DefaultLog:
        """What lies behind `losses`."""

    def watching(self, obligors: Ints) -> Self:
        """Cut down to list only these obligors' events, under their positions in `obligors`."""

    def order(self) -> Ints:
        """By obligor: a rank that the order of the tape's rows does not change."""

    def cells(self) -> Cells: ...
