"""A book's exact loss distribution and Euler contributions, by quadrature and Fourier transform.

It uses none of creditdist's code. A member of a row loses a whole number of units or, under Beta LGD, has an
exposure of many units, so that rounding its loss does not matter.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special, stats

Floats = NDArray[np.float64]
_TRAITS = ["factor", "pd", "asset_correlation", "size", "lgd"]
_FACTOR_REACH = 8.5


@dataclass(frozen=True)
class Model:
    """Any two factors have the `factor_correlation`. With `lgd_k`, LGDs are independent Betas."""

    factor_correlation: float = 1.0
    degrees_of_freedom: float | None = None
    lgd_k: float | None = None
    # Only `exact_links` knows these.
    group_correlation: float = 0.0
    loadings: dict[str, float] | None = None
    # Only `exact_moves` knows this: the run file's `model.horizon`.
    horizon: dict[str, Any] | None = None


@dataclass(frozen=True)
class Exact:
    """`mass` is P(L = x) for whole x from `lowest` on, and `parts` is E[a row's loss; L = x], by row."""

    mass: Floats
    parts: Floats
    continuous: bool
    lowest: int = 0

    @property
    def mean(self) -> float:
        return self.lowest + float(self.mass @ np.arange(len(self.mass)))

    @property
    def deviation(self) -> float:
        return float(np.sqrt(self.mass @ (self.lowest + np.arange(len(self.mass)) - self.mean) ** 2))

    def value_at_risk(self, level: float) -> float:
        step, within = self._place(level)
        return self.lowest + step + (0.5 - within if self.continuous and step else 0.0)

    def shortfall(self, level: float) -> float:
        step, _ = self._place(level)
        return self.lowest + step + float(self.mass[step:] @ np.arange(len(self.mass) - step)) / (1 - level)

    def contributions(self, level: float) -> tuple[Floats, Floats]:
        """To VaR and to ES, by row."""
        (step, within), var = self._place(level), self.value_at_risk(level) - self.lowest
        other, toward = step + int(np.sign(var - step)), abs(var - step)
        to_var = sum(
            share * self.parts[:, x] / self.mass[x] for x, share in ((step, 1 - toward), (other, toward))
        )
        return to_var, (self.parts[:, step + 1 :].sum(axis=1) + within * self.parts[:, step]) / (1 - level)

    def _place(self, level: float) -> tuple[int, float]:
        """The step that VaR lies on, and the share of its mass that is in the tail."""
        below = np.cumsum(self.mass)
        step = int(np.searchsorted(below, level))
        return step, float((below[step] - level) / self.mass[step])


def exact(tape: pd.DataFrame, model: Model, with_parts: bool = True) -> Exact:
    rows = tape.assign(
        size=tape["ead"] / tape["count"], factor=tape["sector"] if model.factor_correlation < 1 else 0
    )
    grouped = rows.groupby(_TRAITS)
    kinds = grouped["count"].sum().reset_index()
    # Odd, so that no transform is 0. Past a few of the rarest names' defaults, nothing is left to wrap round.
    most = np.minimum(kinds["count"], np.where(kinds["count"] * kinds["pd"] < 1e-4, 3, np.inf))
    length = int((kinds["size"] * most).sum() + 1) | 1
    reach = np.sqrt((1 - kinds["asset_correlation"].max()) / np.sqrt(kinds["count"].sum()))
    nodes = np.arange(-_FACTOR_REACH, _FACTOR_REACH, min(0.1, 0.4 * reach))
    severities = [_severity(kind.size, kind.lgd, model.lgd_k, length) for kind in kinds.itertuples()]

    whole, parts = 0.0, 0.0
    for scale, weight in _scales(model.degrees_of_freedom):
        own = _given_scale(kinds, severities, nodes, scale, model, with_parts)
        whole, parts = whole + weight * own[0], parts + weight * own[1]
    mass, continuous = np.maximum(np.fft.irfft(whole, length), 0), model.lgd_k is not None
    if not with_parts:
        return Exact(mass, np.empty(0), continuous)
    by_row = np.fft.irfft(parts, length)[grouped.ngroup()] * rows[["count"]].to_numpy()
    return Exact(mass, by_row, continuous)


def _severity(size: float, lgd: float, k: float | None, length: int) -> NDArray[np.complex128]:
    """The transforms of a default's loss: of its chances, and of its chances times the loss."""
    chances = np.zeros(length)
    if k is None:
        chances[round(size * lgd)] = 1
    else:
        losses = size * stats.beta.ppf((np.arange(20_000) + 0.5) / 20_000, (k - 1) * lgd, (k - 1) * (1 - lgd))
        # Each loss is shared between the steps beside it, which keeps the mean.
        for step, share in ((0, 1 - losses % 1), (1, losses % 1)):
            np.add.at(chances, losses.astype(int) + step, share / len(losses))
    return np.fft.rfft([chances, chances * np.arange(length)])


def _scales(degrees_of_freedom: float | None) -> list[tuple[float, float]]:
    if degrees_of_freedom is None:
        return [(1.0, 1.0)]
    scores = np.arange(-7, 5.5, 0.35)
    scales = np.sqrt(stats.chi2.ppf(special.ndtr(scores), degrees_of_freedom) / degrees_of_freedom)
    return list(zip(scales, special.softmax(-(scores**2) / 2), strict=True))


def _given_scale(
    kinds: pd.DataFrame,
    severities: list[NDArray],
    nodes: Floats,
    scale: float,
    model: Model,
    with_parts: bool,
) -> tuple[NDArray, NDArray]:
    """The transform of the book's loss, and of one member's loss on it for each kind."""
    law = stats.norm if model.degrees_of_freedom is None else stats.t(model.degrees_of_freedom)
    correlation = model.factor_correlation
    common = np.arange(-_FACTOR_REACH, _FACTOR_REACH, 0.2) if 0 < correlation < 1 else np.zeros(1)
    shared = correlation % 1
    spread = special.softmax(-((nodes - np.sqrt(shared) * common[:, None]) ** 2) / (2 * (1 - shared)), axis=1)
    weights = special.softmax(-(common**2) / 2)

    factors, members = {}, []
    for factor, own in kinds.groupby("factor"):
        rho = own[["asset_correlation"]].to_numpy()
        probs = special.ndtr((law.ppf(own[["pd"]]) * scale - np.sqrt(rho) * nodes) / np.sqrt(1 - rho))
        each = {at: (prob[:, None], *severities[at]) for at, prob in zip(own.index, probs, strict=True)}
        whole = reduce(
            np.multiply, ((1 - p + p * loss) ** own["count"][at] for at, (p, loss, _) in each.items())
        )
        factors[factor] = spread @ whole
        if with_parts:
            members += [
                (factor, spread @ (whole * p * own / (1 - p + p * loss))) for p, loss, own in each.values()
            ]
    others = {
        factor: reduce(np.multiply, (each for name, each in factors.items() if name != factor), 1.0)
        for factor in factors
    }
    parts = np.array([weights @ (member * others[factor]) for factor, member in members])
    return weights @ reduce(np.multiply, factors.values()), parts
