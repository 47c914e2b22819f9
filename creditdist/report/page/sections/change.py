"""The section on the change since an earlier run."""

import math

import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.change import Change
from creditdist.report.page.blocks import Block, Chart, Table, Text, note
from creditdist.report.page.cells import Cell, cells
from creditdist.report.page.charts.change import axis_start, waterfall
from creditdist.report.page.wording import Unit, in_words, in_words_with_error, level
from creditdist.spec.scenario import BASE
from creditdist.studies.comparison.result import NOISE_ERRORS

FIGURES = {
    "exposure": "Exposure",
    "expected_loss": "Expected loss",
    "economic_capital": "Economic capital",
    "regulatory_capital": "IRB capital",
    "weighted_ecl": "Provisions",
    "value_at_risk": "Value at risk",
    "expected_shortfall": "Expected shortfall",
    "ecl": "Expected credit loss",
}
_DRAWN = ("economic_capital", "regulatory_capital", "weighted_ecl")
_LISTED = ("exposure", "expected_loss", *_DRAWN)


def since_last(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if (change := exhibits.change) is None:
        return []
    result, last = change.figures, change.last.cube.attrs
    tape = last["input_hashes"]["portfolio"]
    provenance = note(f"The earlier run is {result.attrs['a']}. Its tape has the SHA-256 {tape}.")
    doubts = [Text(f"{doubt[0].upper()}{doubt[1:]}.", "warning") for doubt in change.doubts]
    if len(change.walk("economic_capital")) == 2:
        same = "The base case's exposure, losses and capital are the same as in the earlier run."
        return [Text(same + _held(change)), *doubts, provenance]
    listed = [name for name in _LISTED if f"total_{name}" in result]
    return [
        Text(_in_words(change) + _held(change)),
        *doubts,
        *(change_chart(change, unit, name) for name in _DRAWN if name in listed),
        _table(change, unit, listed),
        note(
            "Orange adds to a figure, and light blue takes from it. The causes are taken in this order, and"
            " add up to the change; since they interact, another order would split it differently. Sampling"
            " is the gap between the two runs' random numbers, and no change in risk. For another scenario,"
            " or a split by any column, use creditdist compare."
        ),
        provenance,
    ]


def change_chart(change: Change, unit: Unit, figure: str) -> Chart:
    """A step that leaves the figure as it is has no bar."""
    walk, title = change.walk(figure), FIGURES[figure]
    walk = walk[~(walk["capital_change"].abs() <= 1e-9 * walk["capital_after"].abs().max())]
    unit = _suiting(unit, walk)
    caption = f"{title} at {level(change.confidence)}" if "capital_after_se" in walk else title
    if figure != "weighted_ecl":
        caption += ", base case" if change.scenario == BASE else f", {change.scenario}"
    caption += ": the change by cause" + ". The axis does not start at zero" * bool(axis_start(walk))
    return Chart(caption, waterfall(walk.reset_index(drop=True), unit, title))


def _suiting(unit: Unit, walk: pd.DataFrame) -> Unit:
    """Four digits for the levels, since the steps are far smaller."""
    return unit.showing(walk["capital_after"].abs().max() / 10)


def _in_words(change: Change) -> str:
    result, walk = change.figures, change.walk("economic_capital")
    whole, error = (float(result[f"total_economic_capital_change{end}"]) for end in ("", "_se"))
    text = f"Since the earlier run, the base case's economic capital at {level(change.confidence)} "
    text += f"has {_moved(whole, error)}" if whole else "is unchanged"
    text += ", which may be noise." if whole and not result["beyond_noise"] else "."
    causes = walk[walk["cause"] != "sampling"].dropna(subset="capital_change")
    clear = causes[causes["capital_change"].abs() > NOISE_ERRORS * causes["capital_change_se"]]
    if len(clear):
        most = clear.loc[clear["capital_change"].abs().idxmax()]
        amount = in_words_with_error(abs(most["capital_change"]), most["capital_change_se"])
        verb = "adds" if most["capital_change"] > 0 else "releases"
        text += f" The largest clear cause is “{most['step']}”, which {verb} {amount}."
    for name, subject in (
        ("regulatory_capital", "IRB capital has"),
        ("weighted_ecl", "The weighted ECL has"),
    ):
        if moved := float(result.get(f"total_{name}_change", 0)):
            text += f" {subject} {_moved(moved)}."
    return text


def _held(change: Change) -> str:
    if not (held := change.held) or math.isclose(*held):
        return ""
    return f" The provisions held on the tape have {_moved(held[1] - held[0])}, to {in_words(held[1])}."


def _moved(amount: float, error: float = 0.0) -> str:
    return f"{'risen' if amount > 0 else 'fallen'} by {in_words_with_error(abs(amount), error)}"


def _table(change: Change, unit: Unit, figures: list[str]) -> Table:
    result, walk = change.figures, change.walk("economic_capital")
    steps, ends = walk[1:-1], walk.iloc[[0, -1]]
    loans = pd.DataFrame({"facilities": result["loans"].sel(step=list(steps["cause"])).values})
    columns = [
        [Cell(text) for text in (*steps["step"], "Whole change", *ends["step"])],
        [*cells(loans, "facilities", unit), *[Cell("")] * 3],
    ]
    for name in figures:
        own, total = change.walk(name), f"total_{name}_change"
        whole = {f"capital_change{end}": [float(result.get(total + end, 0))] for end in ("", "_se")}
        changes, finer = pd.concat([own[1:-1], pd.DataFrame(whole)]), _suiting(unit, own)
        columns.append(
            [*cells(changes, "capital_change", finer), *cells(own.iloc[[0, -1]], "capital_after", finer)]
        )
    return Table(
        unit.label(f"The base case's change by cause, with economic capital at {level(change.confidence)}"),
        ["Cause", "Loans", *(FIGURES[name] for name in figures)],
        ["text step", "figure facilities", *(f"figure {name}" for name in figures)],
        list(zip(*columns, strict=True)),
        sums=3,
    )
