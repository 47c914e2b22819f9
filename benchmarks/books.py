"""The benchmark books: ten sectors, seven grades and lognormal exposures."""

from typing import Any

import numpy as np
import pandas as pd

GRADE_PDS = np.array([0.0003, 0.0005, 0.001, 0.0025, 0.01, 0.045, 0.18])
GRADES = np.array(["AAA", "AA", "A", "BBB", "BB", "B", "CCC"])
GRADE_SHARES = [0.03, 0.10, 0.22, 0.30, 0.22, 0.10, 0.03]


def benchmark_tape(obligors: int, own_pd: bool = False, sectors: int = 10) -> pd.DataFrame:
    """The rated book or, with `own_pd`, the one in which every obligor has a PD of its own."""
    rng = np.random.default_rng(1)
    sector = rng.integers(0, sectors, obligors)
    default_prob = GRADE_PDS[rng.choice(7, obligors, p=GRADE_SHARES)]
    ead = rng.lognormal(13, 1.5, obligors)
    if own_pd:
        default_prob = np.minimum(default_prob * rng.lognormal(-0.08, 0.4, obligors), 0.6)
    names = pd.Categorical.from_codes(sector, [f"S{index}" for index in range(sectors)])
    return pd.DataFrame({"sector": names, "pd": default_prob, "ead": ead, "lgd": 0.45})


def benchmark_spec(obligors: int, own_pd: bool = False, **model: Any) -> dict[str, Any]:
    """A run on a benchmark book; `model` adds to its model section."""
    return {
        "portfolio": benchmark_tape(obligors, own_pd),
        "model": {"asset_correlation": "basel" if own_pd else 0.2, "factor_correlation": 0.6, **model},
        "confidence": [0.999],
    }


def with_migration(spec: dict[str, Any]) -> dict[str, Any]:
    """A run on the rated book, on the shipped matrix and with maturities of one to ten years."""
    tape = spec["portfolio"]
    rating, maturity = (
        GRADES[np.searchsorted(GRADE_PDS, tape["pd"])],
        np.random.default_rng(3).integers(1, 11, len(tape)),
    )
    return spec | {
        "portfolio": tape.assign(rating=rating, maturity=maturity, coupon=0.05),
        "model": {"migration": {}, **spec["model"]},
    }


def bank_spec(obligors: int) -> dict[str, Any]:
    """The own-PD book on 50 countries × 60 industries, with three dimensions.

    A fifth of it is in groups of four on average, whose members lie anywhere. A twentieth is guaranteed, by
    obligors that each back five loans on average.
    """
    rng, tape = np.random.default_rng(2), benchmark_tape(obligors, own_pd=True, sectors=60)

    def labels(prefix: str, count: int, share: float = 1.0) -> pd.Series:
        numbers = pd.Series(rng.integers(0, count, obligors))
        return (prefix + numbers.astype(str)).where(rng.random(obligors) < share)

    tape = tape.assign(
        obligor_id="O" + tape.index.astype(str),
        country=labels("C", 50),
        entity=labels("E", 5),
        product=labels("P", 12),
        group_id=labels("G", obligors // 20, 0.2),
        guarantor_id=labels("O", obligors // 100, 0.05),
    )
    tape.loc[tape["guarantor_id"] == tape["obligor_id"], "guarantor_id"] = None
    model = {"loadings": {"country": 0.6, "sector": 0.8}, "groups": {"correlation": 0.8}}
    return benchmark_spec(1, own_pd=True, **model) | {
        "portfolio": tape,
        "mitigation": {"guarantees": True},
        "dimensions": ["country", "entity", "product"],
    }


def benchmark_scenarios(count: int) -> list[dict[str, Any]]:
    """Scenarios that raise all PDs by a half, and one sector's PDs and LGDs further."""
    return [
        {
            "name": f"stress-{index + 1}",
            "shocks": [
                {"pd": {"multiply": 1.5}},
                {"where": {"sector": f"S{index % 10}"}, "pd": {"multiply": 2}, "lgd": {"add": 0.1}},
            ],
        }
        for index in range(count)
    ]
