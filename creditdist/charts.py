"""The report's charts, as Plotly figures.

Each takes a store, or the cube that `run` returned. `confidence` is one of the run's levels: by default
99.9%, or else its highest. Amounts are in the unit that the axis or the title names. A scenario has the same
colour and dash in every chart of a run. A chart that the run has no data for raises `InputError`.
"""

import html
import textwrap
from collections.abc import Iterable, Sequence

import pandas as pd
from plotly.graph_objects import Figure

from creditdist.arguments import column_names
from creditdist.errors import Fault, InputError, suggest
from creditdist.report.exhibits import SECTOR, Exhibits
from creditdist.report.exhibits.change import Change
from creditdist.report.page.blocks import Chart
from creditdist.report.page.charts import heat_map as heat_maps
from creditdist.report.page.charts.looks import scenario_looks
from creditdist.report.page.sections import (
    audit,
    change,
    page_unit,
    parts,
    projection,
    strategy,
    stress,
    stress_tests,
)
from creditdist.report.page.sections import migration as moving
from creditdist.spec.scenario import BASE
from creditdist.store.source import StoreSource

__all__ = [
    "against_irb",
    "bridge",
    "by_year",
    "capital_ratio",
    "cet1_waterfall",
    "change_waterfall",
    "convergence",
    "cumulative_losses",
    "exceedance",
    "frontier",
    "heat_map",
    "impairments",
    "migration",
    "quarterly_losses",
    "ranking",
    "shares",
    "tornado",
]

_Level = float | str | None
_Names = str | Sequence[str] | None

_BY_YEAR = ("economic_capital", "expected_loss", "value_at_risk", "expected_shortfall")
_TITLE_CHARACTERS, _TITLE_LINE, _LEGEND_LINE = 85, 24, 20


def exceedance(store: StoreSource, scenarios: _Names = None, confidence: _Level = None) -> Figure:
    """The chance of a greater loss, with bands of two standard errors.

    By default, for the base case and the five scenarios that need most capital.
    """
    run = _open(store, confidence)
    drawn = _chosen(run, scenarios, run.run.scenarios, "scenario") or run.exceedance["scenario"].unique()
    _need(run, any(len(run.curve(name)) for name in drawn), "losses to draw", "run more trials")
    return _figure(stress.exceedance_chart(run, page_unit(run), drawn))


def heat_map(
    store: StoreSource, by: str | Sequence[str] = SECTOR, scenarios: _Names = None, confidence: _Level = None
) -> Figure:
    """Scenarios' changes in economic capital against base, by sector or by one of the `dimensions`."""
    run = _stressed(store, confidence)
    by = _dimension(run, by)
    drawn = _chosen(run, scenarios, run.all_stressed["scenario"], "stress scenario with economic capital")
    changes, errors = parts.changes_by(run, by, drawn or list(run.stressed["scenario"]))
    unit, largest = page_unit(run), float(changes.abs().max(axis=None)) or 1.0
    panel = heat_maps.panel(changes, errors, unit, scenario_looks(run), largest)
    return _figure(Chart(parts.heat_map_caption(run, unit, by), panel))


def shares(
    store: StoreSource, by: str | Sequence[str] = SECTOR, scenario: str = BASE, confidence: _Level = None
) -> Figure:
    """Shares of economic capital and of exposure, by sector or by one of the run's `dimensions`."""
    run = _open(store, confidence)
    by = _dimension(run, by)
    _chosen(run, scenario, [BASE, *run.all_stressed["scenario"]], "scenario with economic capital")
    figures = run.parts(by)
    ranked = parts.with_shares(run, figures[figures["scenario"] == scenario])
    _need(run, ranked["capital_share"].notna().any(), "capital to share out", "try a higher confidence level")
    return _figure(parts.shares_chart(run, by, ranked))


def ranking(store: StoreSource, confidence: _Level = None) -> Figure:
    """The scenarios, by their change in economic capital against base."""
    run = _stressed(store, confidence)
    return _figure(stress.ranking_chart(run, page_unit(run)))


def tornado(store: StoreSource, sweep: str | None = None, confidence: _Level = None) -> Figure:
    """How far economic capital swings along each axis of a sweep; by default, of the first."""
    run = _open(store, confidence)
    _need(run, len(run.tornado), "sweep", "add a scenario with a `sweep`")
    sweeps = run.tornado["sweep"].unique()
    return _figure(stress.tornado_chart(run, page_unit(run), _one(run, sweep, sweeps, "sweep")))


def against_irb(store: StoreSource, confidence: _Level = None) -> Figure:
    """Economic capital beside IRB capital, in the base case and the hardest scenarios."""
    run = _open(store, confidence)
    return _figure(stress.irb_chart(run, page_unit(run)))


def bridge(store: StoreSource, scenario: str | None = None) -> Figure:
    """The steps from IRB capital to economic capital at 99.9%; by default, in the first scenario with any."""
    run = _open(store)
    _need(run, len(run.bridge), "bridge", "set `bridge: [base]`")
    chosen = _one(run, scenario, run.bridge["scenario"].unique(), "bridge for a scenario")
    return _figure(stress.bridge_chart(run, page_unit(run), chosen))


def change_waterfall(
    store: StoreSource,
    against: StoreSource,
    figure: str = "economic_capital",
    scenario: str = BASE,
    confidence: _Level = None,
) -> Figure:
    """The change since the earlier run `against`, by cause. `figure` is any that `compare` walks."""
    run = _open(store, confidence)
    _chosen(run, figure, change.FIGURES, "compared figure")
    since = Change(against, run.run, scenario, run.confidence)
    _need(run, f"total_{figure}" in since.figures, "provisions to compare", "give both runs `provisions`")
    return _figure(change.change_chart(since, page_unit(run), figure))


def convergence(store: StoreSource, confidence: _Level = None) -> Figure:
    """The base case's economic capital as trials are added, with a band of two standard errors."""
    run = _open(store, confidence)
    return _figure(audit.convergence_chart(run, page_unit(run)))


def migration(store: StoreSource, scenario: str = BASE) -> Figure:
    """The share of each grade's exposure that is expected to reach each other grade, or default."""
    run = _open(store)
    _need(run, len(run.migration_moves), "migration", "set `model.migration`")
    _chosen(run, scenario, run.migration_moves["scenario"].unique(), "scenario")
    return _figure(moving.moves_chart(run, scenario))


def by_year(store: StoreSource, figure: str = "economic_capital", confidence: _Level = None) -> Figure:
    """`economic_capital`, `expected_loss`, `value_at_risk` or `expected_shortfall` to each year's end."""
    run = _open(store, confidence)
    _need(run, len(run.years), "horizon", "set `model.horizon`")
    _chosen(run, figure, _BY_YEAR, "yearly figure")
    return _figure(moving.years_chart(run, page_unit(run), figure))


def quarterly_losses(store: StoreSource, scenarios: _Names = None) -> Figure:
    """Macro scenarios' expected loss in each quarter; by default, of the five with the largest losses."""
    run = _open(store)
    return _figure(projection.quarterly_losses_chart(run, page_unit(run), _paths(run, scenarios)))


def cumulative_losses(store: StoreSource, scenarios: _Names = None) -> Figure:
    """Macro scenarios' expected loss since the start, as a share of exposure."""
    run = _open(store)
    return _figure(projection.cumulative_losses_chart(run, _paths(run, scenarios)))


def capital_ratio(store: StoreSource, scenarios: _Names = None) -> Figure:
    """Macro scenarios' capital ratio against its hurdle. Under a framework it is the CET1 ratio."""
    run = _open(store)
    paths = _paths(run, scenarios)
    _need(run, paths["capital_ratio"].notna().any(), "capital ratio", "give a macro scenario its `capital`")
    return _figure(projection.capital_ratio_chart(run, paths))


def impairments(store: StoreSource) -> Figure:
    """The hardest supervisory tests' impairments since the start."""
    run = _open(store)
    _need(run, len(run.stress_tests), "supervisory test", "give a macro scenario a `framework`")
    return _figure(stress_tests.impairments_chart(run, page_unit(run)))


def cet1_waterfall(store: StoreSource, scenario: str | None = None) -> Figure:
    """A supervisory test's steps from the starting CET1 ratio to the lowest; by default, the hardest's."""
    run = _open(store)
    _need(run, len(run.cet1_waterfall), "CET1 ratio", "give a macro scenario a `framework` and its `capital`")
    tests = stress_tests.distinct_tests(run).dropna(subset="hurdle")["scenario"].to_numpy()
    return _figure(stress_tests.waterfall_chart(run, _one(run, scenario, tests, "test with a CET1 ratio")))


def frontier(store: StoreSource) -> Figure:
    """The least expected shortfall for each return, from the latest `optimize`, beside today's mix."""
    run = _open(store)
    _need(run, len(run.frontier), "frontier", "call `optimize` with `points` first")
    return _figure(strategy.frontier_chart(run, page_unit(run)))


def _open(store: StoreSource, confidence: _Level = None) -> Exhibits:
    return Exhibits(store, confidence, names=None)


def _stressed(store: StoreSource, confidence: _Level) -> Exhibits:
    run = _open(store, confidence)
    _need(run, len(run.stressed), "stress scenario with economic capital", "add one under `scenarios`")
    return run


def _paths(run: Exhibits, scenarios: _Names) -> pd.DataFrame:
    _need(run, len(run.paths), "macro scenario", "add a scenario with a `macro`")
    if chosen := _chosen(run, scenarios, run.paths["scenario"].unique(), "macro scenario"):
        return run.paths[run.paths["scenario"].isin(chosen)]
    return projection.hardest(run.paths)


def _need(run: Exhibits, is_there: object, what: str, fix: str) -> None:
    if not is_there:
        raise InputError(Fault(f"the run has no {what}", fix, str(run.run.store)))


def _chosen(run: Exhibits, names: _Names, known: Iterable[str], what: str) -> list[str]:
    choices, asked = list(known), [names] if isinstance(names, str) else [] if names is None else list(names)
    for name in asked:
        _need(run, name in choices, f"{what} {name!r}", suggest(str(name), choices))
    return list(dict.fromkeys(asked))


def _dimension(run: Exhibits, by: str | Sequence[str]) -> str:
    first, *others = _chosen(run, column_names(by), run.splits, "dimension")
    if others:
        raise InputError(Fault("a chart shows one dimension", "draw one for each", key="by"))
    return first


def _one(run: Exhibits, name: str | None, known: Sequence[str], what: str) -> str:
    """By default the first."""
    return str(known[0]) if name is None else _chosen(run, [name], known, what)[0]


def _figure(chart: Chart) -> Figure:
    """The page's caption becomes the title."""
    layout = {key: value for key, value in chart.figure["layout"].items() if key != "meta"}
    lines = [html.escape(line, quote=False) for line in textwrap.wrap(chart.caption, _TITLE_CHARACTERS)]
    # Neither a legend nor headings above the plot make way for a title, so the margin holds them all.
    legend = sum("name" in trace for trace in chart.figure["data"]) * layout["showlegend"]
    above = _TITLE_LINE * len(lines) + _LEGEND_LINE * (1 + -(-legend // 2))
    layout |= {
        "template": "none",
        "title": {"text": "<br>".join(lines), "font": {"size": 15}, "x": 0.01, "y": 1, "yanchor": "top"}
        | {"pad": {"t": 20 if len(lines) > 1 else 8}},
        "height": layout["height"] + above,
        "margin": layout["margin"] | {"t": above + layout["margin"]["t"]},
    }
    return Figure(chart.figure["data"], layout)
