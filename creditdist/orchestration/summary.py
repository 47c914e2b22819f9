"""A run's summary as Markdown, for Prefect's pages. Users' text stays text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from creditdist.errors import printable
from creditdist.report.breaches import amount as amount
from creditdist.report.exhibits import capital, migration, provisions
from creditdist.report.exhibits.columns import column
from creditdist.report.exhibits.path_summaries import path_summaries
from creditdist.report.exhibits.scope import Scope
from creditdist.spec.confidence import chosen_confidence
from creditdist.spec.scenario import BASE
from creditdist.store.stored_run import StoredRun
from creditdist.variables import CAPITAL_MODES


def text(value: object) -> str:
    """`value` with all that Markdown or HTML could act on written as a character reference."""
    plain = printable(str(value)).replace("\n", " ")
    return re.sub(r"[\\`*_\[\]<>|&~#!@$]|:(?=//)|(?<=www)\.", lambda found: f"&#{ord(found[0])};", plain)


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A column of labels, then columns of figures."""
    rule = [":--", *["--:"] * (len(headers) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in [headers, rule, *(map(text, row) for row in rows)])


def breach_summary(breaches: Sequence[str]) -> str:
    if not breaches:
        return "No limit is breached."
    return "## Limits breached\n\n" + "\n".join(f"- {text(breach)}" for breach in breaches)


def stress_test_summary(tests: Mapping[str, Mapping[str, Any]]) -> str:
    """`tests` has the summaries of the scenarios that have a framework."""
    ratios = {
        "starting_capital_ratio": "Starting CET1 ratio",
        "lowest_capital_ratio": "Low point",
        "stress_capital_buffer": "Stress capital buffer",
    }
    rows = [
        [
            name,
            own["framework"],
            amount(own["impairment"]),
            *(f"{own[key]:.2%}" if key in own else "" for key in ratios),
        ]
        for name, own in tests.items()
    ]
    headers = ["Scenario", "Framework", "Impairments", *ratios.values()]
    return f"## Supervisory stress tests\n\n{table(headers, rows)}"


def cube_summary(cube: xr.Dataset) -> str:
    """What the cube alone tells, which is all that a run with no store leaves."""
    level, scope = chosen_confidence(cube["confidence"].values), Scope.of(cube.attrs["run_file"])
    parts = [f"## Capital at {100 * level:.10g}% over {scope.period}", _totals(cube, level)]
    if scope.migrates:
        split = migration.split(capital.summary(cube.sel(confidence=[level])))
        names = ["scenario", "migration_expected_loss", *capital.with_errors("default_only_economic_capital")]
        parts += ["## Migration's part", _exhibit(split[names]), scope.caveat]
    if cube.attrs.get("precision_met") is False:
        parts.append("The run fell short of its precision.")
    return "\n\n".join(filter(None, parts))


def run_summary(run: StoredRun) -> str:
    cube, level = run.cube, run.confidence(None)
    parts = [cube_summary(cube)]
    if Scope.of(cube.attrs["run_file"]).years > 1:
        years = migration.years(run.horizons, cube)
        base = years[(years["scenario"] == BASE) & (years["confidence"] == level)]
        names = ["year", "expected_loss", "value_at_risk", *capital.with_errors("economic_capital")]
        parts += ["## The base case by year", _exhibit(base[names]), "IRB capital is for one year."]
    if tests := {name: own for name, own in path_summaries(run.store).items() if "framework" in own}:
        parts.append(stress_test_summary(tests))
    if (found := provisions.stored_provisions(run)) is not None:
        stages = provisions.with_total(provisions.stage_table(found.figures))
        parts += [
            f"## Provisions under {provisions.STANDARDS[found.spec.standard]}, weighted",
            _exhibit(stages),
        ]
    return "\n\n".join([*parts, f"Store: {text(run.store)}"])


def _exhibit(frame: pd.DataFrame) -> str:
    def cell(name: str, value: Any) -> str:
        if (kind := column(name).kind) in ("text", "count"):
            return str(value)
        return "n/a" if pd.isna(value) else f"{value:.2%}" if kind == "rate" else amount(value)

    rows = ([*map(cell, frame.columns, row)] for row in frame.itertuples(index=False))
    return table([column(name).heading for name in frame.columns], rows)


def _totals(cube: xr.Dataset, level: float) -> str:
    names = (
        "expected_loss",
        "value_at_risk",
        "expected_shortfall",
        "economic_capital",
        "economic_capital_se",
    )
    rows = []
    for scenario in cube["scenario"].values:
        own = cube.sel(scenario=scenario, confidence=level)
        mode = str(own["stress_mode"].values)
        figures = [*(own[f"total_{name}"] for name in names), own["regulatory_capital"].sum()]
        label = str(scenario) if mode in CAPITAL_MODES else f"{scenario} ({mode})"
        rows.append([label, *(amount(float(figure)) for figure in figures)])
    headers = ["Scenario", "EL", "VaR", "ES", "EC", "EC's standard error", "IRB capital"]
    return table(headers, rows)
