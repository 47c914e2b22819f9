"""A few obligors whose chances, in any economy, add up to those of any other.

Chances are smooth in PD and correlation, so a table of them by obligor and economy has a low rank: about a dozen
for a million PDs. Elimination picks that many obligors, and as many readings: a chance in one economy. Any
obligor's readings then give its weights on those few.
"""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.simulation.hybrid.cross import cross
from creditdist.simulation.hybrid.kinds import Kinds
from creditdist.simulation.hybrid.layout import Movers, Outcomes
from creditdist.simulation.sampling.trials import Economy
from creditdist.simulation.simulator import States

_TOLERANCE = 2e-6
# Squared chances serve only the variance, and may be so much less precise.
SQUARES_LOOSER = 500
# A chance's error is relative to that chance, plus this share of its mean over the probes.
FLOOR_SHARE = 0.1
_FEWEST_PROBES, _MOST_PROBES, _CHANCES = 64, 256, 4096
# Without it, a few unusual obligors would not count.
_EVEN_SHARE = 0.1


def probes_of(economy: Economy, outcomes: Outcomes) -> States:
    """Economies from the very good to the dreadful, by draw. They are the same whatever the seed."""
    size = int(np.clip(_CHANCES // (outcomes.years * (outcomes.grades + 1)), _FEWEST_PROBES, _MOST_PROBES))
    scores = np.random.default_rng(0).standard_normal((economy.axes, size)) * (1 + economy.draws**-0.5)
    return economy.states(scores, np.zeros(size, np.uint64)).by_draw()


@dataclass(frozen=True)
class Skeleton:
    """Of one stratum. `unmixing`, by reading and mover, turns `readings` into weights on the `movers`."""

    kinds: Kinds
    grade: int
    outcomes: Outcomes
    movers: Movers
    unmixing: Floats
    error: float
    # The probes that are read, and each reading's place among their chances and its power.
    probes: States
    places: Ints
    powers: Ints
    # By reading and bin.
    known: Floats

    @classmethod
    def of(cls, kinds: Kinds, bins: Ints, sizes: Floats, outcomes: Outcomes, probes: States) -> "Skeleton":
        """`sizes` says how much each of the stratum's `bins` matters."""
        from creditdist.simulation.hybrid.chance_kernel import chances_in

        probes, grade, own = _on_one_index(probes), int(kinds.grade[bins[0]]), kinds.kind[kinds.example[bins]]
        chances = chances_in(kinds.movers, own.astype(np.int64), grade, outcomes, probes)
        place = np.arange(chances[..., 0].size).reshape(chances.shape[:-1])
        if not outcomes.grades:
            chances, place = chances[:, :, 1:], place[:, :, 1:]
        floor = FLOOR_SHARE * chances.mean(axis=0).clip(0) + 1e-12
        shares = (1 - _EVEN_SHARE) * sizes / (sizes.sum() or 1) + _EVEN_SHARE / len(bins)
        # By bin and reading. Each bin's chance of default, and then each reading, is brought to a like size.
        by_bin = 1 / floor[-1, -1]
        allowed = np.tile((chances + floor).reshape(-1, len(bins)), (2, 1)).T
        table = np.vstack([each.reshape(-1, len(bins)) for each in (chances, chances**2)]).T
        by_reading = 1 / (by_bin @ allowed)
        scale, allowed = np.outer(by_bin, by_reading), shares @ allowed * by_reading
        scale[:, place.size :] /= SQUARES_LOOSER
        found = cross(table * scale, lambda left: float((shares / by_bin @ left / allowed).max()), _TOLERANCE)

        probe, within = np.divmod(place.ravel()[found.columns % place.size], place[0].max() + 1)
        read, probe = np.unique(probe, return_inverse=True)
        known = np.zeros((len(found.rows), len(kinds.example)))
        known[:, bins] = table[:, found.columns].T
        square = np.ix_(found.rows, found.columns)
        unmixing = (
            by_reading[found.columns, None] * np.linalg.inv((table * scale)[square]) * by_bin[found.rows]
        )
        unmixing /= np.where(found.columns < place.size, 1, SQUARES_LOOSER)[:, None]
        return cls(
            kinds,
            grade,
            outcomes,
            Movers(*(np.ascontiguousarray(each[own[found.rows]]) for each in kinds.movers)),
            unmixing,
            found.error,
            probes.select(read),
            probe * (place[0].max() + 1) + within,
            1 + found.columns // place.size,
            known,
        )

    def readings(self, obligors: Ints) -> Floats:
        """By reading and obligor."""
        from creditdist.simulation.hybrid.chance_kernel import chances_in

        if self.kinds.are_bins:
            return self.known.take(self.kinds.bin[obligors], axis=1)
        chances = chances_in(self.kinds.movers, obligors, self.grade, self.outcomes, self.probes)
        readings = chances.reshape(-1, len(obligors))[self.places]
        readings[self.powers == 2] **= 2
        return readings


def _on_one_index(probes: States) -> States:
    """Each probe on one of the indexes, in turn."""
    probe = np.arange(len(probes.key))
    factors, scores = (
        np.ascontiguousarray(each[:, None, probe % each.shape[1], probe] if each.shape[1] else each)
        for each in (probes.factors, probes.correlation_scores)
    )
    return probes._replace(factors=factors, correlation_scores=scores)
