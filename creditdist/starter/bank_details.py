"""What a bank knows beyond the plain tape: countries, groups, commitments, collateral and guarantors.

All of it is made up, and made so that no rule of the tape's reader or of Basel has anything to object to.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditdist.arrays import Bools, Floats, Ints
from creditdist.starter.loan_terms import with_loan_terms
from creditdist.starter.sample_bank import SAMPLE_RATINGS, sample_tape

# What one unit is worth in euros.
SAMPLE_FX = {"EUR": 1, "PLN": 0.23}
# By country: share of obligors, loading on the whole economy, and the state's rating.
COUNTRIES = {
    "Germany": (0.38, 0.86, "AAA"),
    "France": (0.20, 0.84, "AA"),
    "Netherlands": (0.12, 0.82, "AAA"),
    "Spain": (0.12, 0.72, "A"),
    "Poland": (0.18, 0.62, "A"),
}
_INSURER = {
    "guarantor_id": "Sample credit insurer",
    "guarantor_pd": 0.0005,
    "guarantor_rating": "AA",
    "guarantor_class": "corporate",
}
# By collateral type: share of facilities, and the most that it is worth against the drawn amount.
_COLLATERAL = {"financial": (0.04, 0.9), "receivables": (0.06, 0.8), "other_physical": (0.08, 1.0)}
_PROPERTY_SECTORS = ("Real estate", "Construction", "Hospitality")
_GROUPED, _GUARANTEED, _REVOLVING = 0.2, 0.06, 0.3
_CCF = 0.4
# The plain tape's first obligors are its largest.
_GUARANTORS, _LARGE_GROUPS = 3, 6


def sample_bank(facilities: int = 50_000) -> pd.DataFrame:
    rng, tape = np.random.default_rng(2027), sample_tape(facilities)
    owner = pd.factorize(tape["obligor_id"])[0]
    # The PD floor would raise the best grade's.
    tape["rating"] = tape["rating"].replace("AAA", "AA").mask(owner < _GUARANTORS, "A")
    performing = np.asarray(tape["rating"] != "D")
    group, country = _groups_and_countries(tape, owner, rng)
    is_polish = country == "Poland"
    currency = np.where(is_polish & (rng.random(len(tape)) < 0.7), "PLN", "EUR")
    ead = (tape.pop("ead") / pd.Series(currency).map(SAMPLE_FX)).to_numpy()
    revolving = performing & (rng.random(len(tape)) < _REVOLVING)
    undrawn = (ead * revolving * rng.uniform(0.2, 1.2, len(tape))).round()
    drawn = (ead - _CCF * undrawn).round()
    collateral = _collateral(tape, drawn, ead, rng)
    unsecured = performing & collateral["collateral_type"].isna().to_numpy() & (group == "")
    # With collateral counted apart, this is the loss on what it leaves uncovered.
    tape["lgd"] = (tape["lgd"] + 0.08).clip(0.3, 0.9).round(2)
    regulatory_lgd = _downturn_lgd(tape["lgd"], collateral, ead)
    leased = collateral["collateral_type"] == "other_physical"
    details = {
        "group_id": group,
        "country": country,
        "entity": np.select([is_polish, leased], ["Sample Bank Polska", "Sample Leasing"], "Sample Bank AG"),
        "currency": currency,
        "drawn": drawn.astype(np.int64),
        "undrawn": undrawn.astype(np.int64),
        "ccf": np.where(revolving, _CCF, np.nan),
        "commitment": np.where(revolving, "committed", ""),
        "revolving": np.where(revolving, "yes", "no"),
        "seniority": "senior",
        "regulatory_lgd": regulatory_lgd,
        "specific_provisions": _whole(drawn * 0.9 * regulatory_lgd, ~performing),
        "best_estimate_el": (0.9 * regulatory_lgd).round(2).where(~performing),
    }
    tape = tape.assign(**details, **collateral)
    tape = _with_banks_and_projects(tape.assign(**_guarantees(tape, owner, unsecured, rng)), owner, rng)
    return with_loan_terms(tape)


def _groups_and_countries(
    tape: pd.DataFrame, owner: Ints, rng: np.random.Generator
) -> tuple[NDArray[Any], NDArray[Any]]:
    """By facility. A group has two to five members, in one country."""
    obligors = owner.max() + 1
    country = rng.choice(list(COUNTRIES), obligors, p=[share for share, *_ in COUNTRIES.values()])
    country[: len(COUNTRIES)] = list(COUNTRIES)
    may_join = np.setdiff1d(np.arange(len(COUNTRIES), obligors), owner[tape["rating"] == "D"])
    sizes = rng.integers(2, 6, round(_GROUPED * obligors / 3.5))
    number = np.repeat(np.arange(len(sizes)), sizes)
    heads = np.cumsum(sizes) - sizes
    # Large firms head the first groups.
    leading = may_join[: min(_LARGE_GROUPS, len(heads))]
    others = rng.permutation(may_join[len(leading) :])[: len(number) - len(leading)]
    members = np.insert(others, heads[: len(leading)] - np.arange(len(leading)), leading)
    country[members] = country[members[heads]][number]
    group = np.full(obligors, "", object)
    group[members] = [f"Sample group {each + 1:04d}" for each in number]
    return group[owner], country[owner]


def _collateral(tape: pd.DataFrame, drawn: Floats, ead: Floats, rng: np.random.Generator) -> pd.DataFrame:
    shares, most = np.array(list(_COLLATERAL.values())).T
    kind = rng.choice(len(_COLLATERAL) + 1, len(tape), p=[*shares, 1 - shares.sum()])
    on_property = tape["sector"].isin(_PROPERTY_SECTORS).to_numpy() & (rng.random(len(tape)) < 0.6)
    types = np.where(on_property, "commercial_property", np.array([*_COLLATERAL, None], object)[kind])
    value = drawn * np.where(on_property, 1.6, np.append(most, 0)[kind]) * rng.uniform(0.5, 1, len(tape))
    junior = rng.random(len(tape)) < 0.1
    return pd.DataFrame(
        {
            "collateral_type": types,
            "collateral_value": _whole(value, value > 0),
            "lien": np.where(on_property, np.where(junior, "junior", "first"), ""),
            "ltv": np.where(on_property, (ead / np.maximum(value, 1) + 0.2 * junior).round(2), np.nan),
        }
    )


def _downturn_lgd(unsecured: pd.Series, collateral: pd.DataFrame, ead: Floats) -> pd.Series:
    """On the whole exposure, and above the advanced approach's floors."""
    is_cash = collateral["collateral_type"] == "financial"
    covered = collateral["collateral_value"].fillna(0).astype(float) * np.where(is_cash, 1, 0.6) / ead
    return (unsecured - covered.clip(upper=1) * (unsecured - np.where(is_cash, 0.02, 0.17))).round(2)


def _guarantees(tape: pd.DataFrame, owner: Ints, unsecured: Bools, rng: np.random.Generator) -> pd.DataFrame:
    """Weak borrowers' loans, backed by the tape's largest firms or by an insurer that is not on it."""
    weak = unsecured & tape["rating"].isin(["BB", "B", "CCC"]).to_numpy() & (owner >= len(COUNTRIES))
    rows = rng.permutation(np.flatnonzero(weak))[: round(_GUARANTEED * len(tape))]
    by_insurer, by_firm = rows[::2], rows[1::2]
    firms = tape["obligor_id"].unique()[:_GUARANTORS]
    columns = pd.DataFrame(_INSURER, by_insurer).reindex(tape.index)
    columns.loc[by_firm, "guarantor_id"] = np.resize(firms, len(by_firm))
    amount = tape["drawn"] * rng.choice([0.5, 0.8], len(tape))
    return columns.assign(guaranteed=_whole(amount, np.isin(tape.index, rows)))


def _with_banks_and_projects(tape: pd.DataFrame, owner: Ints, rng: np.random.Generator) -> pd.DataFrame:
    """Some financial firms are banks. Some energy firms are projects, which have a PD and no rating."""
    chance = rng.random(owner.max() + 1)[owner]
    is_free = ~tape["obligor_id"].isin(tape.loc[tape["guaranteed"].notna(), "obligor_id"]) & (chance < 0.3)
    is_free &= (owner >= _GUARANTORS) & (tape["rating"] != "D")
    bank = is_free & (tape["sector"] == "Financial services")
    project = is_free & tape["sector"].isin(["Energy", "Utilities"])
    states = {name: rating for name, (*_, rating) in COUNTRIES.items()}
    return tape.assign(
        asset_class=tape["asset_class"].mask(bank, "bank"),
        oecd=np.where(bank, "yes", ""),
        sovereign_rating=tape["country"].map(states).where(bank),
        local_currency=np.where(bank, np.where(tape["country"] == "Poland", "no", "yes"), ""),
        pd=tape["rating"].map(SAMPLE_RATINGS).where(project),
        rating=tape["rating"].mask(project),
        project_phase=np.where(project, np.where(chance < 0.1, "pre_operational", "operational"), ""),
    )


def _whole(amounts: Floats | pd.Series, given: Bools) -> pd.Series:
    return pd.Series(np.round(amounts)).where(given).astype("Int64")
