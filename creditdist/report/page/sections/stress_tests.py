"""The section on the supervisors' stress tests."""

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.stress_tests import (
    SUPERVISORS,
    segment_totals,
    stage_totals,
)
from creditdist.report.page.blocks import Block, Chart, Text, left_out, note, table
from creditdist.report.page.charts import bars, lines
from creditdist.report.page.charts.looks import scenario_looks
from creditdist.report.page.charts.style import MOST_LINES
from creditdist.report.page.controls import by_scenario
from creditdist.report.page.wording import Unit, exact_percent, in_words, level, percent, span
from creditdist.spec.frameworks import FRAMEWORKS

_MOST_SCENARIOS = 15
_MOST_WATERFALLS = 3
_MOST_SEGMENTS = 15
_RATIOS = [
    "lowest_capital_ratio",
    "hurdle",
    "lowest_period",
    "starting_capital_ratio",
    "stress_capital_buffer",
]
_ACCOUNTS = [
    "pre_provision_income",
    "impairment",
    "cumulative_impairment",
    "tax",
    "dividends",
    "capital",
    "total_rwa",
    "capital_ratio",
]
_STEPS = (
    "Steps are in percentage points: orange lowers the ratio, and light blue raises it. Amounts are over the"
    " starting risk-weighted assets, and the last step is the effect of their change. The IRB shortfall is"
    " IRB expected loss that provisions do not cover."
)
_BUFFER = (
    "The stress capital buffer is the fall in the ratio plus the planned common dividends of quarters 4 to 7,"
    " and at least 2.5%. The projection itself pays no common dividends."
)


def hardest_in_words(exhibits: Exhibits) -> str:
    """Empty without a framework."""
    if exhibits.stress_tests.empty:
        return ""
    tests = distinct_tests(exhibits)
    test, text = tests.iloc[0], ""
    if len(tests) > 1:
        text = f"Of {len(tests):,} supervisory tests, “{test['scenario']}” has {_measure(tests)}. "
    period, impairment = span(test["quarters"]), test["impairment"]
    charge = "impairments are" if impairment >= 0 else "provisions are released by"
    text += (
        f"In “{test['scenario']}”, by the conventions of {SUPERVISORS[test['framework']]}, {charge}"
        f" {in_words(abs(impairment))} over {period}, {percent(abs(test['impairment_rate']))} of exposure"
        " with loans in default."
    )
    if pd.notna(lowest := test.get("lowest_capital_ratio")):
        start, hurdle = test["starting_capital_ratio"], test["hurdle"]
        ratios = Unit.of_rates(1).apart(start, lowest).apart(lowest, hurdle).apart(start, hurdle)
        path = f"falls from {ratios.plain(start)} to {ratios.plain(lowest)} in {test['lowest_period']}"
        path = path if lowest < start else f"never falls below its start, {ratios.plain(start)}"
        text += f" The CET1 ratio {path}, against a hurdle of {exact_percent(hurdle)}."
    if pd.notna(buffer := test.get("stress_capital_buffer")):
        text += f" The stress capital buffer is {percent(buffer)}."
    return text


def stress_tests(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if exhibits.stress_tests.empty:
        return []
    tests = distinct_tests(exhibits)
    shown = tests.head(_MOST_SCENARIOS).assign(horizon=tests["quarters"].map(span))
    names = ["scenario", *_RATIOS, "impairment", "impairment_rate", "framework", "horizon"]
    descriptions = _once(exhibits, exhibits.scenarios).set_index("scenario")["description"]
    hardest, has_capital = set(tests.drop_duplicates("framework")["scenario"]), "hurdle" in tests
    printed = _waterfalls(exhibits, tests) if has_capital else []
    for name in shown["scenario"]:
        printed += _periods(exhibits, name, unit) + (_parts(exhibits, name, unit) if name in hardest else [])
    test_of = {name: name for name in tests["scenario"]}
    test_of |= {
        name: test for test, own in exhibits.shared_projections.items() for name in own if test in test_of
    }
    with_ratio = set(tests.dropna(subset="hurdle")["scenario"] if has_capital else ())

    def view(scenario: str) -> list[Block]:
        test = test_of[scenario]
        steps: list[Block] = [waterfall_chart(exhibits, test), note(_STEPS)] if test in with_ratio else []
        return [*steps, *_periods(exhibits, test, unit), *_parts(exhibits, test, unit)]

    return [
        Text(
            "These projections hold the balance sheet static. They follow a supervisor's conventions, on this"
            " run's own models and assumptions, so they are not that supervisor's results. They are expected"
            " values, at no confidence level."
        ),
        table(
            unit.label(f"Each test, {_measure(tests)} first"), shown, unit, [n for n in names if n in shown]
        ),
        *left_out(len(shown), len(tests), "tests"),
        *[note(_BUFFER)] * bool(shown.filter(["stress_capital_buffer"]).notna().any(axis=None)),
        *(note(f"{name}: {descriptions[name]}") for name in shown["scenario"] if descriptions.get(name)),
        *([cet1_chart(exhibits)] if has_capital else []),
        impairments_chart(exhibits, unit),
        *left_out(MOST_LINES - 1, len(tests), "tests in these charts"),
        by_scenario((name for name in exhibits.offered if name in test_of), view, printed),
    ]


def distinct_tests(exhibits: Exhibits) -> pd.DataFrame:
    """The hardest first."""
    return _hardest_first(_once(exhibits, exhibits.stress_tests))


def cet1_chart(exhibits: Exhibits) -> Chart:
    return Chart("CET1 ratio", lines.capital_ratios(_curves(exhibits), scenario_looks(exhibits)))


def impairments_chart(exhibits: Exhibits, unit: Unit) -> Chart:
    drawn = lines.cumulative_impairments(_curves(exhibits), unit, scenario_looks(exhibits))
    return Chart("Impairments since the start", drawn)


def waterfall_chart(exhibits: Exhibits, test: str) -> Chart:
    steps, hurdle = _once(exhibits, exhibits.cet1_waterfall), _path(exhibits, test)["hurdle"].iloc[0]
    return Chart(
        f"The CET1 ratio from the start to its low point: {test}",
        bars.ratio_waterfall(steps[steps["scenario"] == test], hurdle),
    )


def _curves(exhibits: Exhibits) -> pd.DataFrame:
    return pd.concat(
        [_path(exhibits, name) for name in distinct_tests(exhibits)["scenario"].head(MOST_LINES - 1)]
    )


def _path(exhibits: Exhibits, test: str) -> pd.DataFrame:
    scenario = exhibits.shared_projections.get(test, [test])[0]
    return exhibits.paths[exhibits.paths["scenario"] == scenario].assign(scenario=test)


def _once(exhibits: Exhibits, table: pd.DataFrame) -> pd.DataFrame:
    """Scenarios that differ only in the cube's year are one test, under their entry's name."""
    shared = exhibits.shared_projections
    table = table[~table["scenario"].isin([name for own in shared.values() for name in own[1:]])]
    return table.assign(scenario=table["scenario"].replace({own[0]: name for name, own in shared.items()}))


def _measure(tests: pd.DataFrame) -> str:
    return "the lowest CET1 ratio" if "hurdle" in tests else "the largest impairments"


def _hardest_first(tests: pd.DataFrame) -> pd.DataFrame:
    ranked = tests.sort_values("impairment", ascending=False, kind="stable")
    return ranked.sort_values("lowest_capital_ratio", kind="stable") if "hurdle" in tests else ranked


def _waterfalls(exhibits: Exhibits, tests: pd.DataFrame) -> list[Block]:
    """A ratio that never falls gets one only if no other does."""
    falling = tests[tests["lowest_capital_ratio"] < tests["starting_capital_ratio"]]
    drawn = falling.head(_MOST_WATERFALLS) if len(falling) else tests.head(1)
    return [
        *(waterfall_chart(exhibits, name) for name in drawn["scenario"]),
        note(_STEPS),
        *left_out(len(drawn), len(falling), "waterfalls"),
    ]


def _periods(exhibits: Exhibits, test: str, unit: Unit) -> list[Block]:
    periods = _path(exhibits, test).dropna(axis="columns", how="all")
    periods = periods.assign(cumulative_impairment=periods["impairment"].cumsum())
    framework, quarters = periods["framework"].iloc[0], periods["quarter"].iloc[-1]
    accounts = ["period", *(name for name in _ACCOUNTS if name in periods)]
    if "irb_shortfall" in periods and periods["irb_shortfall"].any():
        accounts.insert(accounts.index("capital"), "irb_shortfall")
    is_staged, own = FRAMEWORKS[framework].staged, FRAMEWORKS[framework].quarters
    accounts[1:1] = ["loss", "provisions"] * (not is_staged)
    horizon = f"{SUPERVISORS[framework]}'s own horizon of {span(own)}"
    horizon = horizon if quarters == own else f"{span(quarters)}, against {horizon}"
    charge = note("Impairments are the loss that is charged off, plus the change in provisions.")
    caption = unit.label(f"“{test}” by period, over {horizon}")
    return [table(caption, periods, unit, accounts), *[charge] * (not is_staged)]


def _parts(exhibits: Exhibits, scenario: str, unit: Unit) -> list[Block]:
    blocks: list[Block] = []
    if len(stages := stage_totals(_once(exhibits, exhibits.path_stages), scenario)):
        caption = unit.label(f"“{scenario}”: exposure by stage, and provisions, at each period's end")
        blocks.append(table(caption, stages, unit))
    if len(segments := segment_totals(_once(exhibits, exhibits.path_segments), scenario)) > 1:
        largest = segments.head(_MOST_SEGMENTS)
        blocks.append(table(unit.label(f"“{scenario}” by segment, with loans in default"), largest, unit))
        blocks += left_out(len(largest), len(segments), "segments, those with the largest impairments")
    return blocks


def worst_years(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if exhibits.stress_tests.empty:
        return []
    tests = _hardest_first(exhibits.stress_tests).head(_MOST_SCENARIOS)
    names = ["scenario", "cube_year_from", "expected_loss", "economic_capital", "economic_capital_change"]
    caption = f"Stressed economic capital over {exhibits.scope.period}, at {level(exhibits.confidence)}"
    return [
        table(unit.label(caption), tests, unit, names),
        note(
            "Economic capital applies the PDs and LGDs of one year of the projection to today's book: the"
            " year with the highest loss rate, unless the run file names another. It is no part of the"
            " supervisor's test. The rest of this report shows these scenarios by that year."
        ),
    ]
