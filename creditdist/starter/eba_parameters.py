"""Made-up stage parameters for the EBA's test, as a bank's own models would give them for its tape."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from creditdist.starter.sample_bank import SAMPLE_RATINGS
from creditdist.starter.scenario_files import COUNTRIES, FIRST_YEAR

_SEGMENT = ["country", "asset_class"]
# By year, how far PDs move on the probit scale.
_SHIFTS = {"baseline": (0.0, 0.0, 0.0), "adverse": (0.12, 0.22, 0.17)}
_TO_STAGE_2, _TO_STAGE_1, _LEAST_PD_RATIO, _LIFETIME_YEARS = 0.03, 0.3, 1.5, 2


def eba_parameters(tape: pd.DataFrame, exposure: pd.Series) -> pd.DataFrame:
    """A row for each scenario, segment and year. The baseline keeps the tape's own rates."""
    default_prob = tape["pd"].fillna(tape["rating"].map(SAMPLE_RATINGS))

    def mean(values: pd.Series, rows: pd.Series) -> pd.Series:
        sums = pd.DataFrame({"weighted": values * exposure, "weight": exposure}).where(rows, 0)
        sums = sums.groupby([tape[name] for name in _SEGMENT]).sum()
        return sums["weighted"] / sums["weight"]

    first = mean(default_prob, tape["stage"] == 1).fillna(SAMPLE_RATINGS["BB"])
    # A small segment may have no loan in stage 2, or only good ones.
    second = np.fmax(mean(default_prob, tape["stage"] == 2), _LEAST_PD_RATIO * first)
    lgd = mean(tape["lgd"], exposure > 0)
    harshness = lgd.index.get_level_values("country").map({name: own for name, _, own in COUNTRIES.values()})
    tables = {}
    for scenario, shifts in _SHIFTS.items():
        for year, usual in enumerate(shifts, FIRST_YEAR):
            shift = usual * np.asarray(harshness, float)
            pd_stage2, lost = ndtr(ndtri(second) + shift), (lgd + 0.12 * shift).clip(upper=1)
            tables[scenario, year] = pd.DataFrame(
                {
                    "pd_stage1": ndtr(ndtri(first) + shift),
                    "pd_stage2": pd_stage2,
                    "stage1_to_2": ndtr(ndtri(_TO_STAGE_2) + 1.5 * shift),
                    "stage2_to_1": ndtr(ndtri(_TO_STAGE_1) - shift),
                    **{f"lgd_stage{stage}": lost for stage in (1, 2, 3)},
                    "lifetime_loss_rate_stage2": lost * (1 - (1 - pd_stage2) ** _LIFETIME_YEARS),
                }
            )
    return pd.concat(tables, names=["scenario", "year"]).round(5).reset_index()
