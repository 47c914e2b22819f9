"""A made-up bank's plain tape. No figure in it describes a real firm."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditdist.arrays import Floats

SAMPLE_RATINGS = {"AAA": 0.0003, "AA": 0.0005, "A": 0.001, "BBB": 0.003, "BB": 0.01, "B": 0.04, "CCC": 0.15}

# By sector: share of obligors, mean grade (0 is AAA), mean LGD, and loading on the whole economy.
_SECTORS = {
    "Agriculture": (0.05, 3.7, 0.32, 0.60),
    "Construction": (0.10, 4.1, 0.42, 0.85),
    "Energy": (0.05, 3.3, 0.40, 0.65),
    "Financial services": (0.04, 2.4, 0.45, 0.88),
    "Health care": (0.07, 3.0, 0.38, 0.62),
    "Hospitality": (0.07, 4.2, 0.44, 0.75),
    "Manufacturing": (0.17, 3.5, 0.40, 0.86),
    "Real estate": (0.15, 3.6, 0.26, 0.82),
    "Retail trade": (0.14, 3.9, 0.45, 0.80),
    "Technology": (0.06, 3.7, 0.52, 0.72),
    "Transport": (0.07, 3.7, 0.38, 0.80),
    "Utilities": (0.03, 2.3, 0.28, 0.58),
}
SECTOR_NAMES = tuple(_SECTORS)
_CLOSER_PAIRS = {
    ("Construction", "Real estate"): 0.15,
    ("Energy", "Utilities"): 0.2,
    ("Energy", "Transport"): 0.1,
}
_REGIONS = ("North", "East", "South", "West")
_FACILITIES_PER_OBLIGOR = 1.6
_LARGE_NAMES = 12
_DEFAULTED_SHARE = 0.004


def sample_tape(facilities: int = 50_000) -> pd.DataFrame:
    rng = np.random.default_rng(2026)
    share, mean_grade, mean_lgd, _ = np.array(list(_SECTORS.values())).T
    obligors = max(round(facilities / _FACILITIES_PER_OBLIGOR), 1)
    sector = rng.choice(len(_SECTORS), obligors, p=share)
    # The scenarios name sectors, so even the smallest book has them all.
    sector[-len(_SECTORS) :] = np.arange(len(_SECTORS))[:obligors]
    size = rng.lognormal(12.6, 1.35, obligors)
    # Larger firms are better rated.
    grade = np.clip(rng.normal(mean_grade[sector] - 0.2 * (np.log(size) - 12.6), 1.1).round(), 0, 6).astype(
        int
    )
    rating = np.array(list(SAMPLE_RATINGS), dtype=object)[grade]
    rating[(rng.random(obligors) < _DEFAULTED_SHARE) & (grade >= 3)] = "D"
    large = np.arange(min(_LARGE_NAMES, obligors // 10))
    size[large] = size.sum() * 0.035 / (1 + 0.35 * large)
    rating[large] = rng.choice(["A", "BBB", "BBB", "BB"], len(large))

    owner = np.sort(np.concatenate([np.arange(obligors), rng.integers(0, obligors, facilities - obligors)]))
    weight = rng.uniform(0.3, 1, facilities)
    sales = np.maximum(size * rng.lognormal(2.2, 0.5, obligors) / 1e6, 0.2).round(1)
    default_prob = np.array([SAMPLE_RATINGS.get(name, 0.0) for name in rating])[owner]
    lgd = np.clip(rng.normal(mean_lgd[sector[owner]], 0.09), 0.05, 0.9).round(2)
    return pd.DataFrame(
        {
            "facility_id": [f"SAMPLE-F{number:06d}" for number in range(1, facilities + 1)],
            "obligor_id": [f"Sample firm {number + 1:05d}" for number in owner],
            "sector": np.array(list(_SECTORS))[sector[owner]],
            "region": rng.choice(_REGIONS, obligors)[owner],
            "asset_class": np.where(sales < 50, "sme", "corporate")[owner],
            "rating": rating[owner],
            "ead": (size[owner] * weight / np.bincount(owner, weight)[owner]).round(),
            "lgd": lgd,
            "maturity": rng.uniform(1, 5, facilities).round(1),
            "sales": sales[owner],
            "spread": _spreads(default_prob * lgd, rng),
        }
    )


def sample_factor_correlation(countries: Mapping[str, float]) -> pd.DataFrame:
    """Over the sectors and the `countries`, which come with their loadings on the whole economy."""
    loadings = {name: values[-1] for name, values in _SECTORS.items()} | dict(countries)
    loading, names = np.array(list(loadings.values())), list(loadings)
    matrix = pd.DataFrame(np.outer(loading, loading) + np.diag(1 - loading**2), names, names)
    for (first, second), extra in _CLOSER_PAIRS.items():
        matrix.loc[first, second] += extra
        matrix.loc[second, first] += extra
    return matrix.round(2).rename_axis("factor")


def _spreads(expected_loss_rate: Floats, rng: np.random.Generator) -> Floats:
    margin = (0.004 + 0.12 * np.sqrt(expected_loss_rate)) * rng.lognormal(0, 0.25, len(expected_loss_rate))
    return np.asarray((expected_loss_rate + margin).round(4))
