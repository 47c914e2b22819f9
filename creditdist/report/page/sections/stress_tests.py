"""The section on the supervisors' stress tests."""

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.capital import with_errors
from creditdist.report.exhibits.stress_tests import (
    SUPERVISORS,
    segment_totals,
    shared_projections,
    stage_totals,
    under_frameworks,
)
from creditdist.report.page.blocks import Block, Chart, Text, left_out, note, table
from creditdist.report.page.charts import bars, lines
from creditdist.report.page.charts.style import MOST_LINES
from creditdist.report.page.wording import Unit, counted, in_words, level, percent

_MOST_SCENARIOS = 15
_MOST_WATERFALLS = 3
_MOST_SEGMENTS = 15
_RATIOS = [
    "starting_capital_ratio",
    "lowest_capital_ratio",
    "lowest_period",
    "hurdle",
    "stress_capital_buffer",
]
_ACCOUNTS = [
    "pre_provision_income",
    "impairment",
    "tax",
    "dividends",
    "capital",
    "total_rwa",
    "capital_ratio",
]


def hardest_in_words(exhibits: Exhibits) -> str:
    """Empty without a framework."""
    if exhibits.stress_tests.empty:
        return ""
    tests = _hardest_first(_once(exhibits, exhibits.stress_tests))
    test, text = tests.iloc[0], ""
    if len(tests) > 1:
        text = f"Of {len(tests):,} supervisory tests, “{test['scenario']}” has {_measure(tests)}. "
    quarters, impairment = test["quarters"], test["impairment"]
    period = counted(quarters, "quarter") if quarters % 4 else counted(quarters // 4, "year")
    charge = "impairments are" if impairment >= 0 else "provisions are released by"
    text += (
        f"In “{test['scenario']}”, by the conventions of {SUPERVISORS[test['framework']]}, {charge}"
        f" {in_words(abs(impairment))} over {period}, {percent(abs(test['impairment_rate']))} of exposure"
        " with loans in default."
    )
    if pd.notna(lowest := test.get("lowest_capital_ratio")):
        start = test["starting_capital_ratio"]
        path = f"falls from {percent(start)} to {percent(lowest)} in {test['lowest_period']}"
        text += (
            f" The CET1 ratio {path if lowest < start else f'never falls below its start, {percent(start)}'}"
        )
        text += f", against a hurdle of {percent(test['hurdle'])}."
    if pd.notna(buffer := test.get("stress_capital_buffer")):
        text += f" The stress capital buffer is {percent(buffer)}."
    return text


def stress_tests(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if exhibits.stress_tests.empty:
        return []
    tests = _hardest_first(_once(exhibits, exhibits.stress_tests))
    paths = _once(exhibits, exhibits.paths[under_frameworks(exhibits.paths)])
    shown, drawn = tests.head(_MOST_SCENARIOS), tests["scenario"].head(MOST_LINES - 1)
    curves = pd.concat([paths[paths["scenario"] == name] for name in drawn])
    names = ["scenario", "framework", "impairment", "impairment_rate", *_RATIOS]
    descriptions = _once(exhibits, exhibits.scenarios).set_index("scenario")["description"]
    hardest = tests.drop_duplicates("framework")["scenario"]
    has_capital = "lowest_capital_ratio" in tests
    return [
        Text(
            "These projections hold the balance sheet static. They follow a supervisor's conventions, on this"
            " run's own models and assumptions, so they are not that supervisor's results."
        ),
        table(
            unit.label(f"Each test, {_measure(tests)} first"), shown, unit, [n for n in names if n in shown]
        ),
        *left_out(len(shown), len(tests), "tests"),
        *(note(f"{name}: {descriptions[name]}") for name in shown["scenario"] if descriptions.get(name)),
        *([Chart("CET1 ratio", lines.capital_ratios(curves))] if has_capital else []),
        Chart("Impairments since the start", lines.cumulative_impairments(curves, unit)),
        *left_out(len(drawn), len(tests), "tests in these charts"),
        *(_waterfalls(tests, _once(exhibits, exhibits.cet1_waterfall)) if has_capital else []),
        *(block for name in hardest for block in _details(exhibits, paths, name, unit)),
        *_worst_years(exhibits, unit),
    ]


def _once(exhibits: Exhibits, table: pd.DataFrame) -> pd.DataFrame:
    """Scenarios that differ only in the cube's year are one test, under their entry's name."""
    shared = shared_projections(exhibits.cube.attrs["run_file"]["scenarios"])
    table = table[~table["scenario"].isin([name for own in shared.values() for name in own[1:]])]
    return table.assign(scenario=table["scenario"].replace({own[0]: name for name, own in shared.items()}))


def _measure(tests: pd.DataFrame) -> str:
    return "the lowest CET1 ratio" if "hurdle" in tests else "the largest impairments"


def _hardest_first(tests: pd.DataFrame) -> pd.DataFrame:
    ranked = tests.sort_values("impairment", ascending=False, kind="stable")
    return ranked.sort_values("lowest_capital_ratio", kind="stable") if "hurdle" in tests else ranked


def _waterfalls(tests: pd.DataFrame, steps: pd.DataFrame) -> list[Block]:
    """A ratio that never falls gets one only if no other does."""
    falling = tests[tests["lowest_capital_ratio"] < tests["starting_capital_ratio"]]
    drawn = falling.head(_MOST_WATERFALLS) if len(falling) else tests.head(1)
    return [
        *(
            Chart(
                f"The CET1 ratio from the start to its low point: {name}",
                bars.ratio_waterfall(steps[steps["scenario"] == name]),
            )
            for name in drawn["scenario"]
        ),
        note(
            "Steps are in percentage points: orange lowers the ratio, and light blue raises it. Amounts are"
            " over the starting risk-weighted assets, and the last step is the effect of their change. The"
            " IRB shortfall is IRB expected loss that provisions do not cover."
        ),
        *left_out(len(drawn), len(falling), "waterfalls"),
    ]


def _details(exhibits: Exhibits, paths: pd.DataFrame, scenario: str, unit: Unit) -> list[Block]:
    periods = paths[paths["scenario"] == scenario].dropna(axis="columns", how="all")
    accounts = ["period", *(name for name in _ACCOUNTS if name in periods)]
    if "irb_shortfall" in periods and periods["irb_shortfall"].any():
        accounts.insert(accounts.index("capital"), "irb_shortfall")
    stages = stage_totals(_once(exhibits, exhibits.path_stages), scenario)
    accounts[1:1] = ["loss", "provisions"] * stages.empty
    blocks: list[Block] = [table(unit.label(f"“{scenario}” by period"), periods, unit, accounts)]
    if stages.empty:
        blocks.append(note("Impairments are the loss that is charged off, plus the change in provisions."))
    else:
        caption = unit.label(f"“{scenario}”: exposure by stage, and provisions, at each period's end")
        blocks.append(table(caption, stages, unit))
    if len(segments := segment_totals(_once(exhibits, exhibits.path_segments), scenario)) > 1:
        largest = segments.head(_MOST_SEGMENTS)
        blocks.append(table(unit.label(f"“{scenario}” by segment, with loans in default"), largest, unit))
        blocks += left_out(len(largest), len(segments), "segments, those with the largest impairments")
    return blocks


def _worst_years(exhibits: Exhibits, unit: Unit) -> list[Block]:
    tests = _hardest_first(exhibits.stress_tests).head(_MOST_SCENARIOS)
    names = ["scenario", "cube_year_from", "expected_loss"]
    names += with_errors("economic_capital", "economic_capital_change")
    caption = f"Stressed economic capital over {exhibits.scope.period}, at {level(exhibits.confidence)}"
    return [
        table(unit.label(caption), tests, unit, names),
        note(
            "Economic capital applies the PDs and LGDs of one year of the projection to today's book: the"
            " year with the highest loss rate, unless the run file names another. It is no part of the"
            " supervisor's test. The rest of this report shows these scenarios by that year."
        ),
    ]
