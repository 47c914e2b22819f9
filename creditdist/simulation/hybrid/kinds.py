"""Sorting obligors into bins of nearly equal chances. The order of the obligors decides nothing."""

from dataclasses import dataclass

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.moves import Moves
from creditdist.model.stochastic_correlation import default_thresholds
from creditdist.simulation.hybrid.layout import Movers
from creditdist.simulation.skipping.assembly import obligor_slopes

_MOST_BINS = 2048
_ODDS_STEP, _CORRELATION_STEP, _SHIFT_STEP = 0.05, 0.005, 0.02
_LEAST_CHANCE, _FARTHEST_SHIFT, _FARTHEST = 1e-15, 12.0, 1e100


@dataclass(frozen=True)
class Kinds:
    """`bin` and `kind` are by obligor; `example` (an obligor), `stratum` and `grade` by bin.

    A stratum is a matrix and a starting grade. Where each bin's obligors move alike, bins are the kinds.
    """

    bin: Ints
    kind: Ints
    example: Ints
    stratum: Ints
    grade: Ints
    movers: Movers
    slopes: Floats

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "Kinds":
        traits = [_log_odds(exposures.default_prob), exposures.asset_correlation / _CORRELATION_STEP]
        grade: Ints = np.zeros(len(exposures.count), np.int64)
        stratum = grade
        if model.migration and (grading := exposures.grading):
            shift = grading.shift.clip(-_FARTHEST_SHIFT, _FARTHEST_SHIFT) / _SHIFT_STEP
            traits += [_log_odds(grading.row_pd), shift]
            grade, stratum = grading.grade, grading.matrix * len(model.migration.grades) + grading.grade
        own = _bins(stratum, traits)
        mix = sum(np.sqrt(at + 1.5) * values for at, values in enumerate(traits))
        least = np.full(own.max() + 1, np.inf)
        np.minimum.at(least, own, mix)
        first = np.flatnonzero(mix == least[own])
        example = np.empty(len(least), np.int64)
        example[own[first]] = first
        if len(first) == len(own):
            kind, (movers, slopes) = own, _movers(exposures.of_obligors(example), model)
        else:
            kind, (movers, slopes) = np.arange(len(own)), _movers(exposures, model)
        return cls(own, kind, example, stratum[example], grade[example], movers, slopes)

    @property
    def are_bins(self) -> bool:
        return self.kind is self.bin


def numbered(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """As `np.unique` with its inverse, for keys below `size`, without a sort."""
    present = np.zeros(size, bool)
    present[keys] = True
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[keys]


def _bins(stratum: Ints, traits: list[Floats], step: float = 1.0) -> Ints:
    used, own = numbered(stratum, int(stratum.max()) + 1)
    most = max(_MOST_BINS, 4 * len(used))
    for values in traits:
        place = ((values - values.min()) / step).astype(np.int32)
        size = int(place.max()) + 1
        used, own = numbered(own * size + place, len(used) * size)
        if len(used) > most:
            return _bins(stratum, traits, step * max(np.sqrt(len(used) / most), 1.3))
    return own


def _log_odds(chance: Floats) -> Floats:
    chance = chance.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
    return np.asarray(np.log(chance / (1 - chance)) / _ODDS_STEP)


def _movers(exposures: Exposures, model: LossModel) -> tuple[Movers, Floats]:
    """One for each obligor."""
    if model.migration is None and (model.horizon.draws > 1 or model.horizon.years == 1):
        worse = exposures.default_prob[:, None, None]
    else:
        moves = Moves.of(exposures, model)
        worse = moves.worse[moves.kind]
    correlation = np.broadcast_to(exposures.asset_correlation[:, None, None], worse.shape).reshape(-1)
    thresholds = default_thresholds(worse.ravel(), correlation, model).reshape(worse.shape)
    slope, slopes = obligor_slopes(exposures, model)
    return Movers(thresholds.clip(-_FARTHEST, _FARTHEST, out=thresholds), np.asarray(slope, float)), slopes
