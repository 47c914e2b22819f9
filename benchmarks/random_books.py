"""Seeded Gaussian books, from fine-grained and closely correlated to lumpy and nearly independent."""

from typing import Any

import numpy as np
import pandas as pd

LEVELS = (0.95, 0.99, 0.999, 0.9997)


def random_book(seed: int) -> dict[str, Any]:
    """A run on 50 to 20,000 names in 1 to 20 sectors, which differ in size, PD and asset correlation."""
    rng = np.random.default_rng(seed)
    names, sectors = int(np.exp(rng.uniform(np.log(50), np.log(20_000)))), rng.choice([1, 2, 3, 5, 10, 20])
    sector = rng.choice(sectors, names, p=rng.dirichlet(np.full(sectors, rng.choice([1, 10]))))
    mean_pd = np.exp(rng.uniform(np.log(0.001), np.log(0.04)) + rng.normal(0, rng.uniform(0, 1), sectors))
    correlation = rng.uniform(0.05, 0.35) * rng.uniform(0.4, 1.6, sectors)
    tape = pd.DataFrame(
        {
            "sector": [f"S{each}" for each in sector],
            "pd": np.minimum(mean_pd[sector] * rng.lognormal(0, rng.uniform(0, 1.2), names), 0.4),
            "asset_correlation": correlation[sector],
            "ead": rng.lognormal(13, rng.uniform(0.3, 2), names),
            "lgd": 0.45,
        }
    )
    model = {"factor_correlation": round(rng.uniform(0, 0.9), 2), "lgd": str(rng.choice(["fixed", "beta"]))}
    return {"portfolio": tape, "model": model, "confidence": LEVELS, "simulation": {"trials": 2**18}}


def unlike_sectors(seed: int) -> dict[str, Any]:
    """A run on 2 to 6 large pools. Safe and highly correlated ones may matter only far out in the tail."""
    rng = np.random.default_rng(seed)
    pools = rng.integers(2, 7)
    tape = pd.DataFrame(
        {
            "sector": [f"S{each}" for each in range(pools)],
            "pd": np.exp(rng.uniform(np.log(1e-4), np.log(0.08), pools)),
            "asset_correlation": rng.uniform(0.03, 0.7, pools),
            "ead": rng.lognormal(20, 0.8, pools),
            "count": 5000,
            "lgd": 0.45,
        }
    )
    model = {"factor_correlation": round(rng.uniform(0, 0.95) ** 2, 2)}
    return {"portfolio": tape, "model": model, "confidence": LEVELS, "simulation": {"trials": 2**18}}
