"""A made-up book of corporate bonds, mostly investment grade, with agency-style notches."""

import numpy as np
import pandas as pd

from creditdist.starter.sample_bank import SECTOR_NAMES

BOND_RATE = 0.025
BOND_SPREADS = {"AAA": 0.004, "AA": 0.006, "A": 0.009, "BBB": 0.015, "BB": 0.028, "B": 0.045, "CCC": 0.09}
_GRADE_SHARES = {"AA": 0.1, "A": 0.36, "BBB": 0.42, "BB": 0.1, "B": 0.02}
_ISSUERS, _BONDS = 250, 600


def sample_bonds() -> pd.DataFrame:
    rng = np.random.default_rng(2028)
    grade = rng.choice(list(_GRADE_SHARES), _ISSUERS, p=list(_GRADE_SHARES.values()))
    rating = np.char.add(grade, rng.choice(["+", "", "-"], _ISSUERS))
    issuer = np.sort(np.concatenate([np.arange(_ISSUERS), rng.integers(0, _ISSUERS, _BONDS - _ISSUERS)]))
    spread = pd.Series(grade[issuer]).map(BOND_SPREADS) * rng.lognormal(0, 0.15, _BONDS)
    return pd.DataFrame(
        {
            "facility_id": [f"SAMPLE-B{number:04d}" for number in range(1, _BONDS + 1)],
            "obligor_id": [f"Sample issuer {number + 1:03d}" for number in issuer],
            "sector": np.resize(SECTOR_NAMES, _ISSUERS)[issuer],
            "asset_class": "corporate",
            "rating": rating[issuer],
            "ead": 100_000 * np.ceil(rng.lognormal(3.6, 0.6, _BONDS)).astype(np.int64),
            "lgd": rng.choice([0.55, 0.6, 0.7], _BONDS, p=[0.4, 0.5, 0.1]),
            "maturity": rng.uniform(1.5, 10, _BONDS).round(1),
            # In eighths of a per cent, as bonds are issued.
            "coupon": ((BOND_RATE + spread + rng.normal(0, 0.004, _BONDS)) * 800).round() / 800,
            "amortisation": rng.choice(["bullet", "linear"], _BONDS, p=[0.9, 0.1]),
            "spread": spread.round(4),
        }
    )
