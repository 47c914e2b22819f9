"""The expected loss, given the economy, of what no guarantor covers.

Obligors are spread over a grid of thresholds and correlations. Each index's loss is then tabulated along its
own value, for nodes of the t scale and of the correlation's draw. All interpolation is cubic.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from creditdist.arrays import Floats, Ints
from creditdist.model import stochastic_correlation as stochastic
from creditdist.model.conditional import ConditionalPds
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.factors import index_law
from creditdist.model.lgd import FACTOR_GRID, mean_lgd_svd
from creditdist.simulation.granular.economies import Economies
from creditdist.simulation.granular.spreading import Spread, standardised, thinned

# Between two nodes, Φ⁻¹ of a conditional PD moves by about this much.
_SCORE_STEP = 0.14
_FACTOR_REACH, _PROBIT_REACH = 8.0, 8.0
_LGD_TOLERANCE = 1e-4
_MOST_CELLS, _MOST_AMOUNTS, _CACHE_BYTES, _VALUES_AT_ONCE = 2**13, 2**25, 2**28, 2**19
# Beyond so many amounts, making the tables takes most of the time, and single precision halves it.
_MANY_AMOUNTS = 2**20
_MOST_SPREAD_INDEXES = 2**14


@dataclass(frozen=True)
class MeanLgds:
    """Mean LGD given the factor, as each facility's `mix` of a few `shapes` on `FACTOR_GRID`."""

    mix: Floats
    shapes: Floats

    @classmethod
    def of(cls, exposures: Exposures, model: LossModel) -> "MeanLgds":
        if model.lgd is None or model.lgd.kendall_tau == 0:
            return cls(exposures.lgd[:, None], np.ones((1, len(FACTOR_GRID))))
        shares, left, sizes, shapes = mean_lgd_svd(exposures, model.lgd, _LGD_TOLERANCE)
        return cls(shares @ (left * sizes), shapes)


class Defaults(NamedTuple):
    """Events of a chance `prob` on the index `factor`, with their `amounts` by LGD shape and event.

    `size` is about what each loses in a bad year.
    """

    prob: Floats
    correlation: Floats
    factor: Ints
    amounts: Floats
    size: Floats
    lgd_shapes: Floats

    @classmethod
    def of(cls, exposures: Exposures, lgds: MeanLgds) -> "Defaults":
        prob = exposures.default_prob
        owned = [
            np.bincount(exposures.obligor, exposures.unguaranteed * mix, len(prob)) for mix in lgds.mix.T
        ]
        size = exposures.amount * exposures.count * np.sqrt(prob)
        return cls(prob, exposures.asset_correlation, exposures.factor, np.array(owned), size, lgds.shapes)


@dataclass(frozen=True)
class LossTables:
    """Index j has `weights[j]` on the factors, and holds `share[j]` of `amounts[row[j]]`.

    `amounts` is by row, LGD shape and cell; `pds` are the cells'. `levels` are the indexes' tabulated values.
    """

    model: LossModel
    weights: Floats
    row: Ints
    share: Floats
    amounts: Floats
    pds: ConditionalPds
    lgd_shapes: Floats
    levels: Floats
    log_scale_step: float
    # By row: about what it loses in a bad year.
    size: Floats

    @classmethod
    def of(cls, defaults: Defaults, model: LossModel, weights: Floats) -> "LossTables":
        """`weights` has a row for each of the model's indexes."""
        owned = defaults.amounts
        used, row = np.unique(defaults.factor, return_inverse=True)
        slope = _steepest_slope(defaults.correlation, model)
        most = min(_MOST_AMOUNTS // (len(used) * len(owned)), _MOST_CELLS)
        probits, correlations, terms = _cells(defaults.prob, defaults.correlation, model, slope, most)
        amounts = np.zeros((len(used), len(owned), len(probits)))
        for cell, weight in terms():
            for shape, amount in enumerate(owned):
                sums = np.bincount(row * len(probits) + cell, weight * amount, len(used) * len(probits))
                amounts[:, shape] += sums.reshape(len(used), -1)

        law, step = index_law(model), float(np.clip(_SCORE_STEP / max(slope, 1e-9), 1 / 128, 1 / 4))
        lowest, highest = min(law.mean.min(), law.ceiling, 0) - _FACTOR_REACH, law.mean.max() + _FACTOR_REACH
        levels = step * np.arange(np.floor(lowest / step), highest / step)
        shapes = np.array([np.interp(levels, FACTOR_GRID, shape) for shape in defaults.lgd_shapes])
        scale_step = min(0.1, 0.3 / np.sqrt(model.degrees_of_freedom or 1)) / np.hypot(1, min(slope, 10))
        size = np.bincount(row, defaults.size).astype(float)
        pds = ConditionalPds.of(probits, correlations, model)
        rows, whole = np.arange(len(used)), np.ones(len(used))
        return cls(model, weights[used], rows, whole, amounts, pds, shapes, levels, scale_step, size)

    def spread(self, spread: Spread, correlation: Floats) -> "LossTables":
        """The book's own tables, with its exposure spread. `correlation` is the factors'."""
        parts, row = spread.distinct(self.weights, correlation)
        merging = sparse.csr_array((np.ones(len(row)), (row, np.arange(len(row)))))
        amounts = (merging @ self.amounts.reshape(len(row), -1)).reshape(len(parts), *self.amounts.shape[1:])
        size = merging @ self.size
        chosen, multiplier = thinned(np.outer(spread.shares, size).ravel(), _MOST_SPREAD_INDEXES, 0.5)
        member, row = np.divmod(chosen, len(parts))
        weights = standardised(spread.placed(parts[row, :-1], parts[row, -1], member), correlation)
        share = spread.shares[member] * multiplier
        return replace(self, weights=weights, row=row, share=share, amounts=amounts, size=size)

    def losses(self, economies: Economies) -> Floats:
        from creditdist.simulation.granular.lookup import add_interpolated

        trials = len(economies.scale)
        is_t, is_stochastic = self.model.degrees_of_freedom, self.model.stochastic_correlation
        log_scale = np.log(np.maximum(economies.scale, 1e-300))
        scales = _stencil(log_scale / self.log_scale_step) if is_t else _single(trials)
        draws = _stencil(economies.correlation_draw / self._draw_step) if is_stochastic else _single(trials)
        # Trials between the same nodes go together, and in order, so that few tables are held at a time.
        order = np.lexsort((draws[0], scales[0]))
        ends = np.flatnonzero(np.diff(scales[0][order]) | np.diff(draws[0][order])) + 1
        losses, together = np.zeros(trials), max(_VALUES_AT_ONCE // max(len(self.row), 1), 1)
        for alike in np.split(order, ends):
            for own in np.split(alike, np.arange(together, len(alike), together)):
                position = self.weights @ economies.factors[: self.weights.shape[1], own]
                position -= self.levels[0]
                position /= self.levels[1] - self.levels[0]
                position.clip(1, len(self.levels) - 2.001, out=position)
                for scale, draw in product(range(len(scales[1])), range(len(draws[1]))):
                    table = self._table(int(scales[0][own[0]]) + scale, int(draws[0][own[0]]) + draw)
                    total = np.zeros(len(own))
                    add_interpolated(total, table, self.row, self.share, position)
                    losses[own] += scales[1][scale, own] * draws[1][draw, own] * total
        return losses if self.model.migration else np.maximum(losses, 0)

    @property
    def _draw_step(self) -> float:
        settings = self.model.stochastic_correlation
        return min(0.5, 0.05 / settings.sd) if settings else 0.0

    @cached_property
    def _table(self) -> Callable[[int, int], Floats]:
        """Losses by row and level, at a node of the scale and of the correlation's draw."""
        amounts, pds, shapes, levels = self.amounts, self.pds, self.lgd_shapes, self.levels
        settings, scale_step, draw_step = (
            self.model.stochastic_correlation,
            self.log_scale_step,
            self._draw_step,
        )

        amounts = amounts.reshape(len(amounts), -1).astype(
            np.float32 if amounts.size > _MANY_AMOUNTS else float
        )

        @lru_cache(maxsize=max(_CACHE_BYTES // (len(amounts) * len(levels) * amounts.itemsize), 16))
        def table(scale: int, draw: int) -> Floats:
            score = None
            if settings:
                score = settings.link * levels + np.sqrt(1 - settings.link**2) * draw * draw_step
            given = pds.given(levels, np.exp([scale * scale_step]), score)
            # Subnormal numbers would slow the product down.
            rates = shapes[:, None] * np.where(given > 1e-20, given, 0)
            return amounts @ rates.reshape(-1, len(levels)).astype(amounts.dtype)

        return table


def _steepest_slope(correlation: Floats, model: LossModel) -> float:
    highest = correlation.max(keepdims=True)
    if settings := model.stochastic_correlation:
        highest = np.minimum(highest + 3 * settings.sd, np.maximum(highest, 0.95))
    return float(np.sqrt(highest / (1 - highest))[0])


def _cells(
    prob: Floats, correlation: Floats, model: LossModel, slope: float, most: int
) -> tuple[Floats, Floats, Callable[[], Iterator[tuple[Ints, Floats]]]]:
    """The cells' threshold probits and correlations, and a source of obligors' cells and weights."""
    probit = stochastic.threshold_probits(prob, correlation, model).clip(-_PROBIT_REACH, _PROBIT_REACH)
    uncertain = (prob > 0) & (prob < 1)
    probit = np.where(uncertain, probit, np.where(prob > 0, np.inf, -np.inf))
    inside = np.where(uncertain, probit, probit[uncertain].max(initial=-_PROBIT_REACH))
    angle = np.arcsin(np.sqrt(correlation))
    # The t threshold grows faster with the probit than the normal one does.
    steepness = np.hypot(1, slope) * max(1, 5 / (model.degrees_of_freedom or np.inf))
    wanted = np.array([np.ptp(inside) * steepness, np.ptp(angle) * 3 * (1 + slope**2)]) / _SCORE_STEP
    while (wanted + 4).prod() > max(most, 64):
        wanted *= 0.9
    sizes = np.where(wanted > 0, wanted + 4, 1).astype(int)

    kinds, kind = np.unique(correlation + 1j * probit.clip(-99, 99), return_inverse=True)
    if len(kinds) <= sizes.prod():
        return kinds.imag, kinds.real, lambda: iter([(kind, np.ones(len(kind)))])
    (probits, rows), (angles, columns) = _on_grid(inside, sizes[0]), _on_grid(angle, sizes[1])

    def terms() -> Iterator[tuple[Ints, Floats]]:
        for (down, first), (across, second) in product(enumerate(rows[1]), enumerate(columns[1])):
            yield (rows[0] + down) * len(angles) + columns[0] + across, first * second * uncertain
        # One more cell for the certain defaults.
        yield np.full(len(prob), sizes.prod()), (prob >= 1).astype(float)

    correlations = np.tile(np.sin(angles) ** 2, len(probits))
    return np.append(np.repeat(probits, len(angles)), np.inf), np.append(correlations, correlation[0]), terms


def _on_grid(values: Floats, size: int) -> tuple[Floats, tuple[Ints, Floats]]:
    """Even nodes over the values' range, and the values' stencils."""
    nodes = np.linspace(values.min(), values.max(), size)
    if size == 1:
        return nodes, _single(len(values))
    position = (values - nodes[0]) / np.ptp(values) * (size - 1)
    return nodes, _stencil(position, np.clip(position.astype(np.int64) - 1, 0, size - 4))


def _stencil(position: Floats, first: Ints | None = None) -> tuple[Ints, Floats]:
    """The first of four nodes around each position, and their Lagrange weights by node and position."""
    first = np.floor(position).astype(np.int64) - 1 if first is None else first
    a, b, c, d = position - first - np.arange(4)[:, None]
    return first, np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])


def _single(size: int) -> tuple[Ints, Floats]:
    return np.zeros(size, np.int64), np.ones((1, size))
