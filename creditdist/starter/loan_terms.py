"""The sample bank's columns for provisions, revaluation and CreditRisk+: how loans pay, and how they fare."""

import numpy as np
import pandas as pd

from creditdist.starter.sample_bank import SAMPLE_RATINGS

_FUNDING_RATE, _FEES = 0.025, 0.002
# The chance that a borrower has moved so many grades since its loan was granted; down is positive.
_MOVES = {-1: 0.08, 0: 0.84, 1: 0.07, 2: 0.01}
_PD_RATIO, _LOW_RISK_PD = 3.01, 0.003


def with_loan_terms(tape: pd.DataFrame) -> pd.DataFrame:
    # A stream of its own, so that these columns change none of the others.
    rng, size = np.random.default_rng(2029), len(tape)
    grades, probs = np.array(list(SAMPLE_RATINGS)), np.array(list(SAMPLE_RATINGS.values()))
    is_defaulted, is_rated = (tape["rating"] == "D").to_numpy(), tape["rating"].notna()
    default_prob = tape["pd"].fillna(tape["rating"].map(SAMPLE_RATINGS)).fillna(probs[-1]).to_numpy()
    moved = rng.choice(list(_MOVES), size, p=list(_MOVES.values()))
    first = np.clip(np.searchsorted(probs, default_prob) - moved, 1, len(grades) - 1)
    late = np.where(rng.random(size) < default_prob / 2, rng.integers(1, 90, size), 0)
    days = np.where(is_defaulted, rng.integers(91, 720, size), late)
    has_worsened = (default_prob > _PD_RATIO * probs[first]) & (default_prob >= _LOW_RISK_PD)
    stage = np.select([is_defaulted, has_worsened | (days > 30)], [3, 2], 1)
    is_line = tape["revolving"] == "yes"
    amortisation = np.where(is_line, "bullet", rng.choice(["bullet", "linear", "annuity"], size))
    coupon = (_FUNDING_RATE + tape["spread"]).round(4)
    # A rule of thumb, as a bank's books will differ from any model's figure.
    years = np.where(stage == 2, tape["maturity"] * np.where(amortisation == "bullet", 0.9, 0.55), 1).clip(1)
    exposure = tape["drawn"] + tape["ccf"].fillna(0) * tape["undrawn"]
    held = (exposure * tape["regulatory_lgd"] * (1 - (1 - default_prob) ** years)).round()
    return tape.assign(
        # Safer grades' default rates swing more, against their mean.
        pd_sd=pd.Series(0.45 * default_prob**0.75).round(6).mask(is_defaulted),
        coupon=coupon,
        amortisation=amortisation,
        effective_rate=(coupon + _FEES).round(4),
        origination_rating=pd.Series(grades[first]).where(is_rated),
        origination_pd=pd.Series(probs[first]).mask(is_rated),
        days_past_due=days,
        stage=stage,
        provisions=held.mask(is_defaulted, tape["specific_provisions"].astype(float)).astype(np.int64),
    )
