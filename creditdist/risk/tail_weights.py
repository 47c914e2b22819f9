"""An `Allocation` as a function of the loss, for trials in which one obligor's fate is changed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from creditdist.arrays import Floats
from creditdist.risk.contributions import Allocation
from creditdist.risk.estimate import Estimate, widened
from creditdist.risk.tail import TIE_TOLERANCE

# Blocks are pooled into this many batches. Every run has at least as many blocks.
BATCHES = 32
_BAND_ERRORS, _CLEAR_ERRORS = 2.0, 2.0
# The weights of `TailWeights`, in order. Small names need only the first four.
_NEAR, _TAIL, _LOWER, _UPPER, _BELOW, _ABOVE = range(6)
FEW_WEIGHTS, MOST_OTHER_PLACES = 4, 8
# A table with more rows is not of a lumpy book, and needs only the few weights.
_MOST_LUMPY_ROWS = 2**12


def in_batches(estimate: Estimate) -> Estimate:
    """The same figure with `BATCHES` deviations. Block k joins batch k mod 32, so runs stay paired."""
    blocks = estimate.deviations.shape[-1]
    membership = np.arange(blocks)[:, None] % BATCHES == np.arange(BATCHES)
    return replace(estimate, deviations=estimate.deviations @ membership * (BATCHES / blocks))


def _margin(loss: float) -> float:
    """How near another loss must be to tie with this one."""
    return TIE_TOLERANCE * abs(loss)


@dataclass(frozen=True)
class TailWeights:
    """How much a trial with any given loss counts towards VaR and towards ES."""

    allocation: Allocation
    # Half the base of the triangle around VaR; 0 where only ties count.
    width: float

    @classmethod
    def of(cls, allocation: Allocation) -> "TailWeights":
        nearness, var = allocation.nearness, float(allocation.value_at_risk.value)
        distance = np.abs(allocation.tail.losses[: len(nearness)] - var) * (nearness > 0)
        farthest = distance.argmax()
        tied = distance[farthest] <= _margin(var)
        return cls(allocation, 0.0 if tied else float(distance[farthest] / (1 - nearness[farthest])))

    @property
    def value_at_risk(self) -> float:
        return float(self.allocation.value_at_risk.value)

    @cached_property
    def places(self) -> Floats:
        """Where else the true VaR may lie: lowest, highest and, on a lattice, some points between."""
        tail, var = self.allocation.tail, self.value_at_risk
        lower, upper = tail.band(self.allocation.confidence)
        inner = tail.losses[tail.ranks(upper)[0] : tail.ranks(lower)[1]]
        repeated = inner[1:][-np.diff(inner) <= _margin(var)]
        spread = np.linspace(0, 1, MOST_OTHER_PLACES - 2)
        between = np.quantile(repeated, spread, method="lower") if len(repeated) else repeated
        ends = [min(lower, var - self.width / 4), max(upper, var + self.width / 4)]
        return np.array([*ends, *(at for at in np.unique(between) if self.width or at not in (var, *ends))])

    @property
    def columns(self) -> int:
        return 4 + len(self.places)

    def columns_for(self, rows: int) -> int:
        return self.columns if rows <= _MOST_LUMPY_ROWS else FEW_WEIGHTS

    @property
    def kinks(self) -> Floats:
        """Rising losses. Every weight is 0 below the first, and linear from each up to the next."""
        places = np.append(self.value_at_risk, self.places)
        ends = np.append(places + TIE_TOLERANCE * np.abs(places), self._band[1])
        sloping = np.add.outer(places[:3], [-self.width, 0, self.width]).ravel()
        starts = [*(places - TIE_TOLERANCE * np.abs(places)), self._band[0]]
        return np.unique([*starts, *sloping, *np.nextafter(ends, np.inf)])

    @property
    def lattice(self) -> float:
        """The least gap between the tail's distinct losses, or 0 if there is just one."""
        losses = self.allocation.tail.losses
        gaps = -np.diff(losses)
        gaps = gaps[gaps > TIE_TOLERANCE * np.abs(losses).max()]
        return float(gaps.min()) if len(gaps) else 0.0

    @property
    def floor(self) -> float:
        """No smaller loss has any weight."""
        lowest = float(self.places[0])
        return min(lowest - 2 * _margin(lowest) - self.width, self._band[0])

    @property
    def reach(self) -> float:
        """The change in loss that halves or doubles the tail probability, whichever is less."""
        tail, tail_prob, var = self.allocation.tail, 1 - self.allocation.confidence, self.value_at_risk
        return min(tail.quantile(tail_prob / 2) - var, var - tail.quantile(2 * tail_prob))

    def few(self, losses: Floats) -> Floats:
        """Along a new first axis: the weights for VaR, for ES, and for VaR at the first two `places`."""
        var = self.value_at_risk
        in_tail = np.where(
            np.abs(losses - var) <= _margin(var), self.allocation.tail_shares[-1], losses > var
        )
        return np.stack(
            [self._near(losses, var), in_tail, *(self._near(losses, at) for at in self.places[:2])]
        )

    def all(self, losses: Floats) -> Floats:
        """The same, then for each half of VaR's error band, then for ties at the other `places`."""
        var, (lowest, highest) = self.value_at_risk, self._band
        below = (losses >= lowest) & (losses <= var + _margin(var))
        above = (losses >= var - _margin(var)) & (losses <= highest)
        return np.concatenate(
            [
                self.few(losses),
                [below, above, *(np.abs(losses - at) <= _margin(at) for at in self.places[2:])],
            ]
        )

    def _near(self, losses: Floats, place: float) -> Floats:
        distance = np.abs(losses - place)
        near = np.maximum(1 - distance / self.width, 0) if self.width else distance <= _margin(place)
        return np.asarray(near, float)

    @cached_property
    def _band(self) -> tuple[float, float]:
        tail, tail_prob = self.allocation.tail, 1 - self.allocation.confidence
        doubt = _BAND_ERRORS * float(tail.mean(self.allocation.tail_shares).error)
        lowest, highest = tail.quantile(tail_prob + doubt), tail.quantile(tail_prob - doubt)
        return lowest - _margin(lowest), highest + _margin(highest)

    def contributions(self, sums: Floats, chances: Floats | None = None) -> tuple[Estimate, Floats]:
        """Contributions by part and measure (VaR, ES), and how those to VaR clearly differ at `places`.

        `sums` is by part, weight and batch: Σ over trials of likelihood ratio × loss × weight. `chances` is
        the same without the loss, as each part saw it; by default it is the book's. With all the weights, the
        error of ES allows for the worse half of the band.
        """
        tail, tail_prob = self.allocation.tail, 1 - self.allocation.confidence
        weights = self.all(tail.losses)[: sums.shape[1]]
        whole = in_batches(Estimate.stack([tail.mean(each) for each in weights]))
        mean_losses = weights @ (tail.weights * tail.losses) / np.maximum(weights @ tail.weights, 1e-300)
        own, chance = self._means(sums), whole if chances is None else self._means(chances)
        per_chance = np.divide(1, chance.value, np.zeros_like(chance.value), where=chance.value > 0)
        means = own.value * per_chance
        deviations = (own.deviations - means[..., None] * chance.deviations) * per_chance[..., None]

        span = mean_losses[_UPPER] - mean_losses[_LOWER]
        slope = (
            (means[:, _UPPER] - means[:, _LOWER]) / span
            if span > _margin(self.value_at_risk)
            else 0 * means[:, 0]
        )
        # More trials lie below VaR than above it, so a window's mean loss is a little short of it.
        to_var = means[:, _NEAR] + slope * (self.value_at_risk - mean_losses[_NEAR])
        var_deviations = (
            deviations[:, _NEAR] + slope[:, None] * in_batches(self.allocation.value_at_risk).deviations
        )

        moves, at_edge = np.zeros((len(sums), MOST_OTHER_PLACES)), to_var[:, None]
        if sums.shape[1] > FEW_WEIGHTS:
            others = [_LOWER, _UPPER, *range(_ABOVE + 1, sums.shape[1])]
            change = Estimate(means[:, others], deviations[:, others]) - Estimate(
                means[:, [_NEAR]], deviations[:, [_NEAR]]
            )
            clear = np.sqrt(np.maximum(change.value**2 - (_CLEAR_ERRORS * change.error) ** 2, 0))
            moves[:, : len(others)] = np.sign(change.value) * clear * (per_chance[:, others] > 0)
            at_edge = np.column_stack([to_var, means[:, _BELOW], means[:, _ABOVE]])
        # Trials that an error in VaR lets into the tail, or keeps out, bring the part's loss at its edge.
        at_stake = (means[:, [_TAIL]] - at_edge)[..., None] / tail_prob
        options = deviations[:, [_TAIL]] + at_stake * whole.deviations[_TAIL]
        widest = options[np.arange(len(options)), (options**2).sum(axis=-1).argmax(axis=1)]
        return Estimate(
            np.column_stack([to_var, means[:, _TAIL]]), np.stack([var_deviations, widest], axis=1)
        ), moves

    def allowing_one_more(self, each: Estimate, lumps: Floats) -> Estimate:
        """A loss that was seen too seldom shows too little spread, so allow each part one more of `lumps`."""
        tail = self.allocation.tail
        mass = self.few(tail.losses)[:2] * tail.weights
        one_more = lumps[:, None] * (mass**2).sum(axis=1) / mass.sum(axis=1) ** 2
        return Estimate(each.value, widened(each.deviations, one_more**2))

    def _means(self, sums: Floats) -> Estimate:
        tail = self.allocation.tail
        value, blocks = (
            sums.sum(axis=-1) / (tail.blocks * tail.block_size),
            np.bincount(np.arange(tail.blocks) % BATCHES),
        )
        return Estimate(value, (sums / tail.block_size - value[..., None] * blocks) * (BATCHES / tail.blocks))
