"""A circle's stored losses taken out of each trial, and fresh ones put in, without the deals and with them.

Obligors with groups or guarantees do not default by themselves, so they meet each stored economy afresh.
"""

from dataclasses import dataclass, replace

import numpy as np

from creditdist.arrays import Bools, Floats, Ints
from creditdist.model.definition import Exposures, LossModel
from creditdist.risk.sample import Sample
from creditdist.simulation.choosing import simulator_for
from creditdist.simulation.simulator import States
from creditdist.studies.desk.circle import Circle
from creditdist.studies.desk.trials import StoredTrials

# Apart from the streams of the blocks, of the pilot and of the attribution.
CIRCLE_STREAM = 20
# With more repeats, a trial's copies would pass for a lattice of losses.
_MOST_REPEATS, _MOST_TRIALS, _MOST_OBLIGOR_TRIALS = 16, 2**20, 2**27
# Each part of the circle is simulated as so many sectors.
_REPLAYED, _ESTIMATED, _NEW = _KINDS = range(3)


@dataclass(frozen=True)
class Redrawn:
    """A circle's losses by part in the `wanted` trials: as `stored`, and by repeat `before` and `after`."""

    wanted: Bools
    stored: Floats
    before: Floats
    after: Floats

    def with_only(self, part: int) -> "Redrawn":
        """As if the deals changed no other part."""
        after = self.before.copy()
        after[part] = self.after[part]
        return replace(self, after=after)

    def samples(self, whole: Sample, part: int | None = None) -> tuple[Sample, Sample]:
        """Before and after, for stored losses that include those of one `part` of the circle, or of all."""
        parts = slice(None) if part is None else [part]
        repeats, found = self.before.shape[1], []
        weights = np.tile(whole.weights, repeats)
        for fresh in (self.before, self.after):
            losses = np.repeat(whole.losses[None], repeats, axis=0)
            losses[:, self.wanted] += fresh[parts].sum(axis=0) - self.stored[parts].sum(axis=0)
            found.append(Sample(losses.swapaxes(0, 1).reshape(weights.shape), weights))
        return found[0], found[1]


def affordable_repeats(stored: StoredTrials, circle: Circle) -> int:
    most = min(_MOST_TRIALS, _MOST_OBLIGOR_TRIALS // len(circle.exposures.count))
    return int(np.clip(most // stored.total.losses.size, 1, _MOST_REPEATS))


def redraw(
    stored: StoredTrials,
    circle: Circle,
    whole: LossModel,
    confidence: float,
    wanted: Bools,
    repeats: int = 1,
    parts: Ints | None = None,
) -> Redrawn:
    """`parts` numbers the circle's facilities' parts from 0: in a row for before, and one for after."""
    own, held = circle.exposures, ~circle.is_new
    parts = np.zeros((2, len(held)), np.int64) if parts is None else parts
    replayed, size = stored.replayed(circle, confidence), int(parts.max()) + 1
    kind = np.full(len(held), _NEW)
    kind[held] = np.where(replayed[own.obligor[held]], _REPLAYED, _ESTIMATED)
    earlier, now = (
        replace(book, sector=len(_KINDS) * part + kind, n_sectors=len(_KINDS) * size)
        for book, part in zip((circle.earlier or own, own), parts, strict=True)
    )
    simulator = simulator_for(circle.model)
    # The skipping kernel's buckets are by factor and group, so they cannot follow an obligor that moves.
    stays = np.array_equal(earlier.factor, now.factor) and np.array_equal(earlier.group, now.group)  # type: ignore[arg-type]
    arrangement = simulator.arrange(now) if stays or not circle.model.is_one_year_default else None
    with_deals = simulator.prepare(now, circle.model, arrangement)
    without = simulator.prepare(earlier, circle.model, arrangement) if circle.earlier else with_deals

    states, rng = (
        stored.some(wanted, circle, whole).states,
        np.random.default_rng([stored.seed, CIRCLE_STREAM]),
    )
    shape = size, len(_KINDS), len(states.key)
    before, after = np.empty((2, size, repeats, len(states.key)))
    for repeat in range(repeats):
        fresh = _with_new_luck(states, rng)
        losses = with_deals.losses(fresh).reshape(shape)
        after[:, repeat] = losses.sum(axis=1)
        losses = losses if without is with_deals else without.losses(fresh).reshape(shape)
        before[:, repeat] = losses[:, :_NEW].sum(axis=1)
    taken = np.zeros((size, len(states.key)))
    if not replayed.all():
        taken += without.losses(_with_new_luck(states, rng)).reshape(shape)[:, _ESTIMATED]
    if replayed.any():
        shares = _shares(earlier, parts[0], held, size)[:, replayed]
        taken += stored.own_losses(wanted, circle.members[replayed], shares)
    return Redrawn(wanted, taken, before, after)


def _with_new_luck(states: States, rng: np.random.Generator) -> States:
    """The stored own scores are other names' luck."""
    return states._replace(
        own_scores=rng.standard_normal(states.own_scores.shape),
        key=rng.integers(2**64, size=len(states.key), dtype=np.uint64),
    )


def _shares(book: Exposures, part: Ints, held: Bools, size: int) -> Floats:
    """By part and obligor of the run's. A replay gives an obligor's whole loss, which is split by amount."""
    amounts = np.zeros((size, book.obligor[held].max() + 1))
    np.add.at(amounts, (part[held], book.obligor[held]), np.maximum(book.ead * book.lgd, 1e-300)[held])
    return np.asarray(amounts / amounts.sum(axis=0))
