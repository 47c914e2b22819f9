"""A few obligors whose chances, in any economy, add up to those of any other.

Chances are smooth in PD and correlation, so a table of them by obligor and economy has a low rank: about a
dozen for a million PDs. Elimination picks that many obligors, and as many readings: a chance, or its square,
in one economy. Any obligor's readings then give its weights on those few.
"""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.simulation.hybrid.cross import cross
from creditdist.simulation.hybrid.kinds import Kinds
from creditdist.simulation.hybrid.layout import Movers, Outcomes
from creditdist.simulation.sampling.trials import Economy
from creditdist.simulation.simulator import States

# Squared chances serve only the variance, and may be so many times less precise.
_TOLERANCE, _SQUARES_LOOSER = 2e-6, 500
# A chance's error is relative to that chance, plus this share of its mean over the probes.
_FLOOR_SHARE = 0.1
_FEWEST_PROBES, _MOST_PROBES, _CHANCES = 64, 256, 4096
# Without it, a few unusual obligors would not count.
_EVEN_SHARE = 0.1


def probes_of(economy: Economy, outcomes: Outcomes) -> States:
    """Economies from the very good to the dreadful. They are the same whatever the seed."""
    size = int(np.clip(_CHANCES // (outcomes.years * (outcomes.grades + 1)), _FEWEST_PROBES, _MOST_PROBES))
    scores = np.random.default_rng(0).standard_normal((economy.axes, size)) * (1 + economy.draws**-0.5)
    return economy.states(scores, np.zeros(size, np.uint64))


@dataclass(frozen=True)
class Bins:
    """Those of one stratum: their `numbers` among the `kinds`' bins, and how much each matters."""

    kinds: Kinds
    numbers: Ints
    sizes: Floats
    outcomes: Outcomes

    @property
    def grade(self) -> int:
        return int(self.kinds.grade[self.numbers[0]])

    @property
    def examples(self) -> Ints:
        """By bin, a kind."""
        return self.kinds.kind[self.kinds.example[self.numbers]].astype(np.int64)

    def chances(self, kinds: Ints, states: States) -> Floats:
        """By trial, year, grade then default, and kind. Each trial takes one of the indexes, in turn."""
        from creditdist.simulation.hybrid.chance_kernel import chances_in

        return chances_in(self.kinds.movers, kinds, self.grade, self.outcomes, _on_one_index(states))


@dataclass(frozen=True)
class Skeleton:
    """`unmixing`, by reading and mover, turns `readings` into weights on the `chosen` bins' examples.

    A reading is one of the `places` among the chances in the `probes`, to one of the `powers`. `known` has
    them by reading and bin.
    """

    bins: Bins
    chosen: Ints
    unmixing: Floats
    probes: States
    places: Ints
    powers: Ints
    known: Floats

    @classmethod
    def of(cls, bins: Bins, probes: States) -> "Skeleton":
        probes, size = _on_one_index(probes), len(bins.numbers)
        chances = bins.chances(bins.examples, probes)
        place, width = np.arange(chances[..., 0].size).reshape(chances.shape[:-1]), chances[0, ..., 0].size
        if not bins.outcomes.grades:
            chances, place = chances[:, :, 1:], place[:, :, 1:]
        floor = _FLOOR_SHARE * chances.mean(axis=0).clip(0) + 1e-12
        shares = (1 - _EVEN_SHARE) * bins.sizes / (bins.sizes.sum() or 1) + _EVEN_SHARE / size
        table = np.vstack([each.reshape(-1, size) for each in (chances, chances**2)]).T
        # Each bin's chance of default, and then each reading, is brought to a like size.
        allowed = np.vstack([(chances + floor).reshape(-1, size) * each for each in (1, _SQUARES_LOOSER)]).T
        by_bin = 1 / floor[-1, -1]
        by_reading = 1 / (by_bin @ allowed)
        scaled, allowed = table * np.outer(by_bin, by_reading), shares @ allowed * by_reading
        rows, columns, _ = cross(scaled, lambda left: np.max(shares / by_bin @ left / allowed), _TOLERANCE)

        unmixing = by_reading[columns, None] * np.linalg.inv(scaled[np.ix_(rows, columns)]) * by_bin[rows]
        squared, column = np.divmod(columns, place.size)
        read, probe = np.unique(place.ravel()[column] // width, return_inverse=True)
        known = np.zeros((len(rows), len(bins.kinds.example)))
        known[:, bins.numbers] = table[:, columns].T
        places = probe * width + place.ravel()[column] % width
        return cls(bins, rows, unmixing, probes.select(read), places, 1 + squared, known)

    @property
    def movers(self) -> Movers:
        return Movers(*(each[self.bins.examples[self.chosen]] for each in self.bins.kinds.movers))

    def readings(self, obligors: Ints) -> Floats:
        """By reading and obligor."""
        if (kinds := self.bins.kinds).are_bins:
            return self.known.take(kinds.bin[obligors], axis=1)
        readings = self.bins.chances(obligors, self.probes).reshape(-1, len(obligors))[self.places]
        readings[self.powers == 2] **= 2
        return readings

    def misses(self, states: States) -> Floats:
        """For changes of grade, and for defaults: the sums of the chances in these economies, of their
        errors, and of their squares' errors."""
        bins = self.bins
        chances, weights = bins.chances(bins.examples, states), self.unmixing.T @ self.known[:, bins.numbers]
        chances[:, :, bins.grade] = 0
        errors = [np.abs(each - each[..., self.chosen] @ weights) for each in (chances, chances**2)]
        sums = np.array([(each @ bins.sizes).sum(axis=(0, 1)) for each in (chances, *errors)])
        return np.array([sums[:, :-1].sum(axis=1), sums[:, -1]])


def _on_one_index(states: States) -> States:
    states, trial = states.by_draw(), np.arange(len(states.key))
    factors, scores = (
        np.ascontiguousarray(each[:, None, trial % each.shape[1], trial] if each.shape[1] else each)
        for each in (states.factors, states.correlation_scores)
    )
    return states._replace(factors=factors, correlation_scores=scores)
