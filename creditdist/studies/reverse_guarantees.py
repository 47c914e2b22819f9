"""The expected loss on guaranteed amounts given the indexes, cheaply enough to steer a search."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from creditdist.arrays import Floats, Ints
from creditdist.model import stochastic_correlation as stochastic
from creditdist.model.conditional import ConditionalPds
from creditdist.model.copula import normal_nodes, t_scale
from creditdist.model.definition import Exposures, LossModel
from creditdist.model.grids import bilinear
from creditdist.model.joint_default import both_below
from creditdist.model.lgd import FACTOR_GRID, conditional_lgd_moments, lgd_mix
from creditdist.model.links import guarantee_pairs
from creditdist.model.moves import Moves
from creditdist.model.valuation import UnitLosses

_MOST_PAIRS, _FEWEST_GUARANTEES = 1024, 64
_SCALE_STEP, _SCALE_REACH = 0.5, 6
_NUDGE = 1e-5


class _Term(NamedTuple):
    """A `share` of each amount is lost if two events happen, the borrower's and the guarantor's.

    `prob` is by party and guarantee. `reach`, by party, is how much of the first draw is left in its index.
    """

    share: Floats
    prob: Floats
    reach: tuple[float, float] = (1.0, 1.0)
    in_one_draw: bool = True


class GuaranteedLoss:
    """Each pair of borrower and guarantor depends on two indexes, so it fits on no one index's curve.

    A stochastic correlation is taken at its median given the index. Of many pairs, a sample stands for all.
    """

    def __init__(self, exposures: Exposures, model: LossModel) -> None:
        guarantees = exposures.guarantees
        assert guarantees is not None
        pair, related = guarantee_pairs(exposures)
        defaulted, years = _defaulted(exposures, model), model.horizon.years
        size = guarantees.amount * exposures.lgd[guarantees.facility] * np.sqrt(defaulted[-1, pair].min(0))
        most = max(_MOST_PAIRS // (2 * years - 1), _FEWEST_GUARANTEES)
        chosen, multiple = _sample(size, exposures.factor[pair], most)
        terms = _terms(exposures, model, defaulted[:, pair[:, chosen]], guarantees.facility[chosen])
        self._amount = np.concatenate([guarantees.amount[chosen] * multiple * term.share for term in terms])
        self._reach = np.repeat([term.reach for term in terms], len(chosen), axis=0).T
        self._shared = model.group_correlation * np.hstack(
            [related[chosen] & term.in_one_draw for term in terms]
        )
        chosen, probs = np.tile(chosen, len(terms)), np.hstack([term.prob for term in terms])
        pair, facility = pair[:, chosen], guarantees.facility[chosen]
        self._index = exposures.factor[pair]
        self._pds = [
            ConditionalPds.of(stochastic.threshold_probits(prob, rho, model), rho, model)
            for prob, rho in zip(probs, exposures.asset_correlation[pair], strict=True)
        ]
        self._link = model.stochastic_correlation.link if model.stochastic_correlation else 0.0
        self._scales: Floats = np.ones(1)
        self._weights: Floats = np.ones(1)
        if model.degrees_of_freedom is not None:
            scores, self._weights = normal_nodes(_SCALE_STEP, _SCALE_REACH)
            self._scales = t_scale(scores, model.degrees_of_freedom)
        self._lgds = exposures.lgd[facility, None]
        if model.lgd is not None and model.lgd.kendall_tau != 0:
            mix = lgd_mix(exposures.lgd[facility], exposures.lgd_k[facility])
            shares = sparse.csr_array((mix.share, (mix.facility, mix.curve)), (len(chosen), len(mix.curves)))
            self._lgds = shares @ conditional_lgd_moments(mix.curves, model.lgd)[0]

    def loss(self, indexes: Floats) -> Floats:
        """`indexes` may have further axes before its last."""
        return np.asarray(self._by_pair(indexes[..., self._index]).sum(axis=-1))

    def slope(self, indexes: Floats) -> Floats:
        """By index."""
        nudges = _NUDGE * np.eye(2)[:, :, None]
        rise = self._by_pair(indexes[self._index] + nudges) - self._by_pair(indexes[self._index] - nudges)
        return np.asarray(np.bincount(self._index.ravel(), rise.ravel(), len(indexes)) / (2 * _NUDGE))

    def _by_pair(self, levels: Floats) -> Floats:
        """The last two axes of `levels` are borrower or guarantor, and pair."""
        borrower, guarantor = np.moveaxis(levels, -2, 0)
        row, terms = np.arange(len(self._amount), dtype=float), []
        for pds, reach, level in zip(self._pds, self._reach, (borrower, guarantor), strict=True):
            score = np.clip(self._link * reach * level, -stochastic.SCORE_REACH, stochastic.SCORE_REACH)
            slope = bilinear(pds.slopes, row, (score + stochastic.SCORE_REACH) / stochastic.SCORE_STEP)
            slope = slope * reach / np.sqrt(1 + slope**2 * (1 - reach**2))
            terms.append((pds.thresholds.clip(-1e6, 1e6) * np.sqrt(1 + slope**2), slope * level))
        chance = np.zeros(borrower.shape)
        for scale, weight in zip(self._scales, self._weights, strict=True):
            first, second = ((threshold * scale - pull).clip(-38, 38) for threshold, pull in terms)
            chance += weight * both_below(first, second, self._shared)
        place = np.interp(self._reach[0] * borrower, FACTOR_GRID, np.arange(len(FACTOR_GRID)))
        return np.asarray(self._amount * chance * bilinear(self._lgds, row, place))


def _defaulted(exposures: Exposures, model: LossModel) -> Floats:
    """By year and obligor: the chance of default by that year's end."""
    if model.horizon.years == 1:
        return exposures.default_prob[None]
    moves = Moves.of(exposures, model)
    return np.array([chances[moves.kind, -1] for chances in moves.distributions()]).clip(0, 1)


def _terms(exposures: Exposures, model: LossModel, defaulted: Floats, facility: Ints) -> list[_Term]:
    """Exact for one draw. Under yearly draws, what one year does to the next year's grades is left out."""
    terms, horizon = [_Term(np.ones(len(facility)), defaulted[0])], model.horizon
    if horizon.years == 1:
        return terms
    unit, kept = UnitLosses.of(exposures, model), horizon.persistence
    for year in range(1, horizon.years):
        share, (earlier, by_now) = unit.balance[facility, unit.year(year)], defaulted[year - 1 : year + 1]
        if not horizon.yearly:
            terms += [_Term(share, by_now), _Term(-share, np.array([earlier[0], by_now[1]]))]
            continue
        now, reach, first = np.maximum(by_now - earlier, 0), kept**year, defaulted[0, 1]
        terms.append(_Term(share, now, (reach, reach)))
        terms.append(_Term(share, np.array([now[0], first]), (reach, 1.0), False))
        if year > 1:
            between = np.array([now[0], np.maximum(earlier[1] - first, 0)])
            terms.append(_Term(share, between, (reach, float(np.mean(kept ** np.arange(1, year)))), False))
    return terms


def _sample(size: Floats, indexes: Ints, most: int) -> tuple[Ints, Floats]:
    """The largest pairs, and others drawn evenly along their indexes by size; and what each stands for."""
    if len(size) <= most:
        return np.arange(len(size)), np.ones(len(size))
    order = np.lexsort((size, *indexes[::-1]))
    chance = np.minimum(most * size[order] / size.sum(), 1)
    drawn = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
    return order[drawn], 1 / chance[drawn]


def is_at_risk(exposures: Exposures, model: LossModel) -> bool:
    """Whether any guaranteed amount can be lost."""
    if (guarantees := exposures.guarantees) is None:
        return False
    prob, facility = _defaulted(exposures, model)[-1], guarantees.facility
    chances = prob[exposures.obligor[facility]] * prob[guarantees.guarantor]
    return bool((guarantees.amount * exposures.lgd[facility] * chances).any())
