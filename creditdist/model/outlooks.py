"""Each obligor's chances at every year-end, and its mean LGD in every year of default.

An index is itself an AR(1), so a forward recursion over its level and the obligor's grade is exact.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from creditdist.arrays import Floats, Ints
from creditdist.model.copula import normal_nodes
from creditdist.model.definition import Exposures, Grading, LossModel
from creditdist.model.factors import FactorLaw, index_law
from creditdist.model.given_factor import FARTHEST_FACTOR, GivenFactor, angle_of
from creditdist.model.grids import weights_on_grid
from creditdist.model.lgd import LgdShapes
from creditdist.model.moves import Moves, chances_of, kinds_of
from creditdist.model.smoothing import exactly, smoothly

_TOLERANCE = 1e-4
_VALUES_AT_ONCE = 2**19
_FAR_PROBIT = 9.0


@dataclass(frozen=True)
class Traits:
    """What an obligor's chances depend on. Arrays are by trait and obligor.

    `classes` are its matrix and grade. `law` gives the first draw of its index: the mean, the loading on the
    truncated score, and the standard deviation of the rest.
    """

    exposures: Exposures
    model: LossModel

    @cached_property
    def index_law(self) -> FactorLaw:
        """With a first score that is the truncated one, or else has no effect."""
        law = index_law(self.model)
        return (
            law if np.isfinite(law.ceiling) else replace(law, loadings=np.pad(law.loadings, ((0, 0), (1, 0))))
        )

    @cached_property
    def law(self) -> Floats:
        law = self.index_law
        by_index = np.stack([law.mean, law.loadings[:, 0], np.linalg.norm(law.loadings[:, 1:], axis=1)])
        return np.asarray(by_index.round(12)[:, self.exposures.factor])

    @cached_property
    def classes(self) -> Ints:
        grading, migration = self.exposures.grading, self.model.migration
        if migration is None or grading is None:
            return np.zeros(len(self.exposures.count), np.int64)
        return np.asarray(grading.matrix * len(migration.grades) + grading.grade, np.int64)

    @property
    def plain(self) -> list[Floats]:
        """Those of `smooth`, each on its own scale."""
        exposures, grading = self.exposures, self.exposures.grading
        traits = [exposures.default_prob, exposures.asset_correlation]
        if self.model.migration is not None and grading is not None:
            traits += [grading.row_pd, grading.shift]
        return [*traits, *(self.law if self.model.condition else ())]

    @cached_property
    def smooth(self) -> Floats:
        """All but `classes`, on scales where a unit of each matters about equally."""
        exposures, grading = self.exposures, self.exposures.grading
        traits = [_probit(exposures.default_prob), 4 * angle_of(exposures.asset_correlation)]
        if self.model.migration is not None and grading is not None:
            traits += [_probit(grading.row_pd), np.clip(grading.shift, -2 * _FAR_PROBIT, 2 * _FAR_PROBIT)]
        return np.vstack([*traits, *(self.law if self.model.condition else ())])

    def moves(self, obligors: Ints) -> Moves:
        """Each of `obligors` as a kind of its own."""
        grading = self.exposures.grading
        if grading is not None:
            grading = Grading(*(values[obligors] for values in vars(grading).values()))
        some = replace(self.exposures, default_prob=self.exposures.default_prob[obligors], grading=grading)
        moves = Moves.of(some, self.model)
        return moves[moves.kind]


def outlooks(traits: Traits, lgds: LgdShapes) -> tuple[Ints, Iterator[tuple[Ints, Floats]]]:
    """Each obligor's kind, and batches of kinds with their values by kind, year and outcome.

    The outcomes are each grade at the year's end, default within the year, and `LgdShapes.at_default`.
    """
    model = traits.model
    example, kind = kinds_of(*traits.plain, traits.classes)
    if model.condition or len(lgds.shapes) or (model.horizon.draws > 1 and model.horizon.persistence):
        recursion = _Recursion(traits, lgds)
        classes, smooth = traits.classes[example], traits.smooth[:, example]
        return kind, smoothly(lambda kinds: recursion(example[kinds]), classes, smooth, _TOLERANCE)

    def by_formula(kinds: Ints) -> Floats:
        chances = np.stack(list(traits.moves(example[kinds]).distributions()), axis=1)
        chances[..., -1] = np.diff(chances[..., -1], prepend=0.0)
        return chances

    return kind, exactly(by_formula, np.arange(len(example)))


def next_levels(levels: Floats, grid: Floats, persistence: float) -> Floats:
    """By each of an index's `levels`: the weights of its next year's level, on a fine even `grid`."""
    news, weights = normal_nodes(min(2 * (grid[1] - grid[0]), 0.5))
    return weights_on_grid(
        np.add.outer(persistence * levels, np.sqrt(1 - persistence**2) * news), weights, grid
    )


class _Recursion:
    def __init__(self, traits: Traits, lgds: LgdShapes) -> None:
        self._traits, self._lgds, self._horizon = traits, lgds, traits.model.horizon
        stress = max(np.abs(traits.law[0]).max(), -traits.index_law.ceiling)
        reach = min(8 + float(stress), FARTHEST_FACTOR)
        self._given = GivenFactor.of(traits.exposures.asset_correlation, traits.model, reach)

    def __call__(self, obligors: Ints) -> Floats:
        moves, correlation = self._traits.moves(obligors), self._traits.exposures.asset_correlation[obligors]
        first = self._first_levels(obligors)
        together = max(_VALUES_AT_ONCE // (moves.worse[0].size * first.shape[1]), 1)
        parts = (slice(start, start + together) for start in range(0, len(obligors), together))
        return np.concatenate([self._outcomes(moves[own], correlation[own], first[own]) for own in parts])

    @cached_property
    def _onward(self) -> Floats:
        return next_levels(self._given.factors, self._given.factors, self._horizon.persistence)

    def _first_levels(self, obligors: Ints) -> Floats:
        grid, traits = self._given.factors, self._traits.law[:, obligors]
        example, own = kinds_of(*traits)
        law = FactorLaw(traits[0, example], traits[1:, example].T, self._traits.index_law.ceiling)
        step = 2 * float(grid[1] - grid[0])
        return np.array([weights_on_grid(*law.marginal(at, step), grid) for at in range(len(example))])[own]

    def _outcomes(self, moves: Moves, correlation: Floats, first: Floats) -> Floats:
        worse = self._given.chances(moves.worse, correlation[:, None, None])
        if moves.horizon.yearly:
            state, years = np.eye(worse.shape[1])[moves.grade][..., None] * first[:, None], []
            for _ in range(self._horizon.years):
                alive, below = state.sum(axis=1, keepdims=True), np.einsum("kgy,kghy->khy", state, worse)
                state = -np.diff(below, prepend=alive, axis=1)
                years.append((state.sum(axis=2), below[:, -1]))
                state = (state.reshape(-1, first.shape[1]) @ self._onward).reshape(state.shape)
            grades, defaults = (np.stack(each, axis=1) for each in zip(*years, strict=True))
        else:
            grades = chances_of(np.einsum("ky,ktgy->ktg", first, worse))[..., :-1]
            defaults = np.diff(worse[:, :, -1], prepend=0.0, axis=1) * first[:, None]
        shapes = self._lgds.at_default(defaults, self._given.factors)
        outcomes = np.concatenate([grades, defaults.sum(axis=2, keepdims=True), shapes], axis=2)
        return np.asarray(np.maximum(outcomes, 0))


def _probit(chance: Floats) -> Floats:
    return np.asarray(np.clip(special.ndtri(chance), -_FAR_PROBIT, _FAR_PROBIT))
