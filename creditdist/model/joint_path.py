"""The loss on a guarantee in each year: its borrower defaults in that year, and its guarantor has by its end.

With one draw, that is a difference of two joint default rates. With yearly draws it is a forward recursion
over the pair's grades, and the sum and the difference of their indexes, which are independent AR(1)s.
Whatever else the two share is drawn afresh each year, and is averaged out by the trapezoid rule.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model import stochastic_correlation as stochastic
from creditdist.model.conditional import ConditionalPds
from creditdist.model.copula import normal_nodes, t_scale
from creditdist.model.definition import Guarantees, LossModel
from creditdist.model.factors import FactorLaw, index_law
from creditdist.model.joint_default import joint_loss_rates
from creditdist.model.lgd import LgdShapes
from creditdist.model.links import guarantee_pairs
from creditdist.model.moves import ConditionalMoves, kinds_of
from creditdist.model.outlooks import Traits, next_levels
from creditdist.model.smoothing import smoothly

_TOLERANCE = 2e-3
# The trapezoid rule's step, in standard deviations of a normal integrand. Its error is then 3e-4 at most.
_STEP = 1.5
_REACH = 6.0
# Where a year's news is too narrow for a grid of this step, it is interpolated onto one.
_FINE_STEP = 0.25
# A close-knit group's joint chances have a kink, which needs short steps along the sum and the difference.
_CLOSE_KNIT, _KINK_STEPS = 0.9, (0.5, 0.25)
_NEGLIGIBLE = 1e-6
_VALUES_AT_ONCE = 2**19


def yearly_loss_rates(traits: Traits, lgds: LgdShapes) -> Floats:
    """By guarantee and year: the expected loss on one unit of its amount."""
    exposures, model = traits.exposures, traits.model
    assert exposures.guarantees is not None
    if model.horizon.draws == 1:
        return _with_one_draw(traits, exposures.guarantees.facility)
    pair, related = guarantee_pairs(exposures)
    indexes, position = np.unique(exposures.factor[pair], axis=1, return_inverse=True)
    # The indexes' covariance in the first draw, and in the long run.
    ties = np.stack(
        [
            loadings[indexes].prod(axis=0).sum(axis=1).round(12)[position.ravel()]
            for loadings in (
                traits.index_law.loadings[:, 1:],
                index_law(replace(model, condition=None)).loadings,
            )
        ]
    )
    smooth = np.vstack([*(traits.smooth[:, each] for each in pair), ties])
    classes = kinds_of(*traits.classes[pair], related.astype(np.int64))[1]
    example, kind = kinds_of(*smooth, classes)

    def evaluate(kinds: Ints) -> Floats:
        own = example[kinds]
        obligors = pair[:, own].T.ravel()
        moves = traits.moves(obligors)
        pds = ConditionalMoves.of(moves, exposures.asset_correlation[obligors], model).pds
        entries = np.arange(moves.worse.size).reshape(len(own), 2, *moves.worse.shape[1:])
        grades = moves.grade.reshape(-1, 2)
        return np.array(
            [
                _Pair(model, pds, entries[at], model.group_correlation * related[each]).outcomes(
                    grades[at], _first_law(traits, pair[:, each], ties[0, each]), ties[1, each], lgds
                )
                for at, each in enumerate(own)
            ]
        )

    values = np.empty((len(example), model.horizon.years, 1 + len(lgds.shapes)))
    for kinds, found in smoothly(evaluate, classes[example], smooth[:, example], _TOLERANCE):
        values[kinds] = found
    facility = exposures.guarantees.facility
    return np.column_stack(
        [year[kind, 0] * lgds.mean(facility, year[kind, 1:]) for year in values.swapaxes(0, 1)]
    )


def _with_one_draw(traits: Traits, facility: Ints) -> Floats:
    exposures, years = traits.exposures, traits.model.horizon.years
    pair, related = guarantee_pairs(exposures)
    borrower, guarantor = (traits.moves(each).worse[..., -1] for each in pair)
    # A one-year book of pairs: both by each year's end, then the borrower by the year before.
    prob = np.stack([np.hstack([borrower, borrower[:, :-1]]), np.hstack([guarantor, guarantor[:, 1:]])])
    own = np.repeat(np.arange(len(facility)), prob.shape[2])
    obligor, each = pair[:, own].ravel(), np.arange(len(own))
    pairs = replace(
        exposures,
        default_prob=prob.ravel(),
        asset_correlation=exposures.asset_correlation[obligor],
        factor=exposures.factor[obligor],
        group=np.tile(np.where(related[own], each, -1), 2),
        obligor=each,
        lgd=exposures.lgd[facility[own]],
        lgd_k=exposures.lgd_k[facility[own]],
        guarantees=Guarantees(each, each + len(own), np.ones(len(own))),
    )
    rates = joint_loss_rates(pairs, traits.model.one_year_default).reshape(len(facility), -1)
    rates[:, 1:years] -= rates[:, years:]
    return np.maximum(rates[:, :years], 0)


def _first_law(traits: Traits, pair: Ints, covariance: float) -> FactorLaw:
    """Of the two indexes, on the truncated score and two others."""
    mean, truncated, spread = traits.law[:, pair]
    along = covariance / spread[0] if spread[0] > _NEGLIGIBLE else 0.0
    rest = [[spread[0], 0], [along, np.sqrt(max(spread[1] ** 2 - along**2, 0))]]
    return FactorLaw(mean, np.column_stack([truncated, rest]), traits.index_law.ceiling)


@dataclass(frozen=True)
class _Pair:
    """`entries` places the thresholds in `pds`, by borrower or guarantor, row and grade."""

    model: LossModel
    pds: ConditionalPds
    entries: Ints
    shared: float

    def outcomes(self, grades: Ints, first: FactorLaw, correlation: float, lgds: LgdShapes) -> Floats:
        """By year: the chance of the loss, then `LgdShapes.at_default`."""
        lengths = np.sqrt(np.maximum([1 + correlation, 1 - correlation], 0) / 2)
        lengths[lengths < _NEGLIGIBLE] = 0
        to_indexes = np.array([[1, 1], [1, -1]]) * lengths
        to_axes, steps = np.linalg.pinv(to_indexes), self._steps(lengths)
        points, weights = _first_points(
            replace(first, mean=to_axes @ first.mean, loadings=to_axes @ first.loadings), steps
        )
        centres = points @ weights
        grids = [
            step * np.arange(np.floor((min(centre, 0) - _REACH) / step), (max(centre, 0) + _REACH) / step + 1)
            if length
            else np.zeros(1)
            for centre, step, length in zip(centres, steps, lengths, strict=True)
        ]
        nodes, size = _product(grids), self.entries.shape[1] + 1
        later = self._jointly_worse(to_indexes @ nodes, np.arange(size - 1), np.arange(size))
        sums, differences = (self._onward(grid, grid) for grid in grids)

        worse = self._jointly_worse(to_indexes @ points, grades[:1], grades[1:]) * weights[:, None, None]
        losses = [(worse[:, 0, -1], points)]
        first_sums, first_differences = map(self._onward, points, grids)
        state = first_sums.T @ (first_differences[:, :, None] * _surviving(worse, size)[:, None]).reshape(
            len(worse), -1
        )
        for _ in range(1, self.model.horizon.years):
            worse = state.reshape(len(later), 1, -1) @ later
            losses.append((worse[:, 0, -1], nodes))
            state = differences.T @ _surviving(worse, size).reshape(len(sums), len(differences), -1)
            state = sums.T @ state.reshape(len(sums), -1)
        return np.array(
            [[max(loss.sum(), 0), *lgds.at_default(loss, to_indexes[0] @ at)] for loss, at in losses]
        )

    def _steps(self, lengths: Floats) -> Floats:
        slopes, persistence = self.pds.slopes[self.entries[:, 0, 0]], self.model.horizon.persistence
        if self.model.stochastic_correlation:
            # The correlation of a year that is three standard deviations out.
            slopes = slopes[:, [int((stochastic.SCORE_REACH + 3) / stochastic.SCORE_STEP)]]
        steepness = (slopes**2).sum() * lengths**2
        memory = (1 + persistence**2) / max(1 - persistence**2, _NEGLIGIBLE)
        steps = np.maximum(_STEP / np.sqrt(memory + steepness), _FINE_STEP / np.sqrt(1 + steepness))
        return np.asarray(np.minimum(steps, _KINK_STEPS) if self.shared > _CLOSE_KNIT else steps)

    def _onward(self, levels: Floats, grid: Floats) -> Floats:
        persistence = self.model.horizon.persistence
        if len(grid) == 1:
            return np.ones((len(levels), 1))
        if (news := np.sqrt(1 - persistence**2)) * _STEP < grid[1] - grid[0]:
            return next_levels(levels, grid, persistence)
        density = np.exp(-0.5 * ((grid - persistence * levels[:, None]) / news) ** 2)
        return np.asarray(density / np.maximum(density.sum(axis=1, keepdims=True), 1e-300))

    def _jointly_worse(self, indexes: Floats, *rows: Ints) -> Floats:
        """By point, the two's starting `rows`, and two grades: the chance that both end there or worse.

        Default counts as a last row and grade.
        """
        model, size = self.model, self.entries.shape[1] + 1
        scale, own_score, common, weights = self._fresh()
        link = model.stochastic_correlation.link if model.stochastic_correlation else None
        as_one = self.shared > 1 - _NEGLIGIBLE

        def worse(entries: Ints, index: Floats, row: Ints) -> Floats:
            factor, alive = np.repeat(index, len(weights)), row[row < size - 1]
            score = (
                None
                if link is None
                else link * factor + np.sqrt(1 - link**2) * np.tile(own_score, len(index))
            )
            scores = self.pds[entries[alive].ravel()].scores(factor, np.tile(scale, len(index)), score)
            scores = scores.reshape(len(alive), size - 1, len(index), -1).transpose(2, 0, 1, 3)
            if self.shared and not as_one:
                scores = (scores - np.sqrt(self.shared) * common) / np.sqrt(1 - self.shared)
            chances = np.ones((len(index), len(row), size, len(weights)))
            chances[:, : len(alive), 1:] = special.ndtr(scores)
            return chances.reshape(len(index), -1, len(weights))

        parts, starts = [], len(rows[0]) * len(rows[1])
        work = indexes.shape[1] * len(weights) * size * (starts * size if as_one else len(rows[1]))
        for part in np.array_split(indexes, min(1 + work // _VALUES_AT_ONCE, indexes.shape[1]), axis=1):
            first, second = map(worse, self.entries, part, rows)
            if as_one:
                both = np.minimum(first[:, :, None], second[:, None]).reshape(-1, len(weights)) @ weights
            else:
                both = (first * weights) @ second.swapaxes(1, 2)
            both = both.reshape(-1, len(rows[0]), size, len(rows[1]), size)
            parts.append(both.swapaxes(2, 3).reshape(-1, starts, size**2))
        return np.concatenate(parts)

    def _fresh(self) -> Floats:
        """As rows: the t scale, the correlation's own score, the group's term, and their weights."""
        freedom, shared, nothing = self.model.degrees_of_freedom, self.shared, (np.zeros(1), np.ones(1))
        scores, weights = normal_nodes(min(0.8, 0.13 * freedom), _REACH) if freedom else nothing
        rules = [
            (t_scale(scores, freedom) if freedom else np.ones(1), weights),
            normal_nodes(1, 4) if self.model.stochastic_correlation else nothing,
            normal_nodes(_STEP * np.sqrt((1 - shared) / (1 + shared)), 5.5)
            if 0 < shared <= 1 - _NEGLIGIBLE
            else nothing,
        ]
        points, each = (_product(list(part)) for part in zip(*rules, strict=True))
        return np.vstack([points, each.prod(axis=0)])


def _first_points(law: FactorLaw, steps: Floats) -> tuple[Floats, Floats]:
    """A quadrature rule for the sum and the difference in the first draw."""
    loadings = np.column_stack([law.loadings[:, 0], np.linalg.qr(law.loadings[:, 1:].T, mode="r").T])
    rules = [
        normal_nodes(step, _REACH) if np.abs(column).max() > 100 * _NEGLIGIBLE else (np.zeros(1), np.ones(1))
        for column, step in zip(loadings.T, (min(steps[0], 0.75), *steps), strict=True)
    ]
    scores, weights = (_product(list(part)) for part in zip(*rules, strict=True))
    return replace(law, loadings=loadings).factors(scores), weights.prod(axis=0)


def _surviving(worse: Floats, size: int) -> Floats:
    """By point: the chances of the borrower's performing grades, with the guarantor's grade or default."""
    chances = np.diff(np.diff(worse.reshape(-1, size, size), axis=1), append=0.0, axis=2)
    return np.asarray(chances.reshape(len(worse), -1))


def _product(lines: list[Floats]) -> Floats:
    return np.array(np.meshgrid(*lines, indexing="ij")).reshape(len(lines), -1)
