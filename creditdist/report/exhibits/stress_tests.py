"""The supervisors' stress tests in brief, from the tables of `paths`."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from creditdist.report.exhibits.capital import with_errors

SUPERVISORS = {"eba": "the EBA", "fed": "the Federal Reserve", "boe": "the Bank of England"}
_FIGURES = [
    *("framework", "quarters", "exposure", "impairment", "opening_provisions", "provisions"),
    *(
        "starting_capital_ratio",
        "lowest_capital_ratio",
        "lowest_period",
        "hurdle",
        "largest_capital_shortfall",
    ),
    *("stress_capital_buffer", "cube_year_from"),
]


def under_frameworks(paths: pd.DataFrame) -> pd.Series:
    """Which rows of the table `paths` belong to a scenario with a framework."""
    return paths["framework"].isin(SUPERVISORS) if "framework" in paths else pd.Series(False, paths.index)


def stress_tests(summaries: dict[str, dict[str, Any]], totals: pd.DataFrame) -> pd.DataFrame:
    """A row for each scenario with a framework, beside the figures of the year that the cube holds."""
    tests = {name: own for name, own in summaries.items() if "framework" in own}
    if not tests:
        return pd.DataFrame()
    table = pd.DataFrame.from_dict(tests, "index").reindex(columns=_FIGURES).rename_axis("scenario")
    in_cube = ["expected_loss", *with_errors("economic_capital", "economic_capital_change")]
    table = table.join(totals.set_index("scenario")[in_cube]).reset_index()
    table.insert(4, "impairment_rate", table["impairment"] / table.pop("exposure"))
    return table.dropna(axis="columns", how="all")


def shared_projections(scenarios: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
    """By their entry's name, the scenarios that several years under `at` made of one projection."""
    alike: dict[tuple[str, str], list[str]] = {}
    for each in scenarios:
        if len(at := (each.get("macro") or {}).get("at") or []) == 1:
            before, _, after = each["name"].rpartition(f" {at[0]}")
            rest = {**each, "name": None, "sweep_point": None, "macro": {**each["macro"], "at": None}}
            alike.setdefault((before + after, repr(rest)), []).append(each["name"])
    taken = [name for name, _ in alike] + [each["name"] for each in scenarios]
    return {name: own for (name, _), own in alike.items() if len(own) > 1 and taken.count(name) == 1}


def segment_totals(segments: pd.DataFrame, scenario: str) -> pd.DataFrame:
    """One scenario's impairments over all its periods, the largest first."""
    own = segments[segments["scenario"] == scenario].groupby("segment", as_index=False)
    table = own.agg(exposure=("exposure", "first"), impairment=("impairment", "sum"))
    rate = table["impairment"] / table["exposure"].where(table["exposure"] > 0)
    return table.assign(impairment_rate=rate).sort_values("impairment", ascending=False, kind="stable")


def stage_totals(stages: pd.DataFrame, scenario: str) -> pd.DataFrame:
    """One scenario's exposure in each stage, and its provisions, by period. Empty if it has no stages."""
    own = stages[stages["scenario"] == scenario]
    by_stage = own.pivot_table("exposure", "period", "stage", "sum", sort=False)
    table = by_stage.rename(columns="stage_{}_exposure".format).rename_axis(columns=None)
    return table.assign(provisions=own.groupby("period")["provisions"].sum()).reset_index()
