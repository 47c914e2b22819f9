"""Small banks, with the parameters of the EBA's worked example and a satellite whose rates are known."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tests.scenarios.helpers import macro_table

COLUMNS = [
    *("pd_stage1", "pd_stage2", "stage1_to_2", "stage2_to_1", "lgd_stage1", "lgd_stage2"),
    *("lifetime_loss_rate_stage2", "lgd_stage3"),
]


def parameters(rows, first=1):
    return pd.DataFrame(rows, columns=COLUMNS).assign(year=np.arange(len(rows)) + first)


BASELINE = parameters([[0.01, 0.08, 0.05, 0.25, 0.30, 0.35, 0.06, 0.45]] * 3)
ADVERSE = parameters(
    [
        [0.02, 0.14, 0.12, 0.12, 0.36, 0.40, 0.11, 0.52],
        [0.03, 0.18, 0.14, 0.10, 0.40, 0.44, 0.12, 0.52],
        [0.025, 0.15, 0.10, 0.14, 0.38, 0.42, 0.10, 0.52],
    ]
)
IMPAIRMENTS = np.array([35.1228, 29.1899, 14.7436])
TAPE = pd.DataFrame(
    {
        "ead": [850.0, 120, 30],
        "pd": [0.01, 0.08, 1],
        "lgd": [0.30, 0.35, 0.45],
        "stage": [1, 2, 3],
        "provisions": [2.55, 7.2, 13.5],
        "maturity": 3.0,
    }
)

JOBLESS = np.array([5, 6, 7.5, 9, 10, 10, 9.5, 9, 8.5, 8, 7.5, 7, 6.5, 6, 6, 5.5, 5, 5, 4.5, 4.5])
# The annual loss rate, by quarter, of a row whose PD × LGD is 1%.
RATES = ndtr(-2.9 + 0.12 * JOBLESS)
_TERMS = [{"variable": "jobless", "coefficient": 0.12}]
SATELLITE = {
    "segments": {
        "firms": {
            "asset_classes": ["corporate", "mortgage", "bank"],
            "long_run_rate": 0.01,
            "correlation": 0.1,
            "intercept": -2.9,
            "terms": _TERMS,
        }
    }
}


def saved(folder, name, table):
    table.to_csv(folder / name, index=False)
    return str(folder / name)


def own(folder, adverse=ADVERSE, usual=BASELINE, **keys):
    """A scenario on the bank's own parameters."""
    files = {"parameters": saved(folder, "adverse.csv", adverse)}
    if usual is not None:
        files["baseline"] = saved(folder, "baseline.csv", usual)
    return {"macro": {"framework": "eba", **files, **keys}}


def modelled(folder, framework, first="2027Q1", length=20, **keys):
    """A scenario through the satellite."""
    path = saved(folder, f"macro-{first}-{length}.csv", macro_table(first, jobless=JOBLESS[:length]))
    return {"macro": {"framework": framework, "path": path, "satellite": SATELLITE, **keys}}


def total(paths, name):
    return paths[name].sum("sector").values
