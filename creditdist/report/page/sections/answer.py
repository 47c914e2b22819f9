"""The page's opening: the result in plain words and one table."""

import numpy as np
import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.page.blocks import Block, Text, left_out, note, table
from creditdist.report.page.controls import by_scenario
from creditdist.report.page.sections.cautions import cautions, scenario_notes
from creditdist.report.page.sections.migration import share_in_words
from creditdist.report.page.sections.precision import precision_in_words
from creditdist.report.page.sections.provisions import provisions_in_words
from creditdist.report.page.sections.stress_tests import hardest_in_words
from creditdist.report.page.wording import (
    Unit,
    counted,
    in_words,
    in_words_with_error,
    level,
    odds,
    percent,
)
from creditdist.spec.scenario import BASE
from creditdist.variables import CAPITAL_MODES

_MOST_SCENARIOS = 15
_LOSSES = ("expected_loss", "value_at_risk", "expected_shortfall")


def answer(exhibits: Exhibits, unit: Unit) -> list[Block]:
    stressed, scope = exhibits.stressed, exhibits.scope
    shown = pd.concat([exhibits.totals.head(1), stressed.head(_MOST_SCENARIOS)])
    names = ["scenario", "economic_capital"]
    if len(stressed):
        names += ["economic_capital_change"]
        shown.loc[shown.index[0], "economic_capital_change"] = np.nan
    swept = len(exhibits.all_stressed) - len(stressed)
    caption = unit.label(f"{scope.period.capitalize()}, at {level(exhibits.confidence)} confidence")
    trials = "years" if scope.years == 1 else "such periods"
    writers = [_meaning, share_in_words, _worst, _costliest, _against_irb]
    writers += [hardest_in_words, provisions_in_words, precision_in_words]
    paragraphs = [write(exhibits) for write in writers]
    return [
        Text(_headline(exhibits), "headline"),
        *map(Text, filter(None, paragraphs)),
        by_scenario(exhibits.offered, lambda name: _chosen(exhibits, name), []),
        *(Text(caution, "warning") for caution in cautions(exhibits)),
        table(caption, shown, unit, [*names, *_LOSSES, "regulatory_capital"]),
        *left_out(len(shown) - 1, len(stressed), "stress scenarios, those that need most capital"),
        *[note(f"Sweeps add {counted(swept, 'more scenario')}, summed up under “What moves capital most”.")]
        * (swept > 0),
        note(
            f"Expected loss is the average {scope.trial}'s. Value at risk is the loss that is passed in only"
            f" {odds(1 - exhibits.confidence)} {trials}, and expected shortfall is the average loss in"
            f" those.{' A negative loss is a gain.' * scope.migrates} Economic capital is value at risk less"
            " expected loss; in a stress scenario, it is what the book needs once the stress has happened."
            " IRB capital is the Basel formula's, for one year and before any output floor. Loans already in"
            " default count in IRB capital only. ± is one standard error of the simulation."
        ),
    ]


def _chosen(exhibits: Exhibits, scenario: str) -> list[Block]:
    """The scenario that a reader has chosen. The rest of the opening is about the whole run."""
    if scenario == BASE:
        return []
    position = exhibits.run.scenarios.index(scenario)
    own, entry = exhibits.totals.iloc[position], exhibits.cube.attrs["run_file"]["scenarios"][position - 1]
    if own["stress_mode"] in CAPITAL_MODES:
        result = _after(exhibits, own)
    else:
        risk = in_words_with_error(own["value_at_risk"], own["value_at_risk_se"])
        result = f"In it the book's {_expected(own['expected_loss'])}, and its value at risk {risk}."
    parts = [entry.get("description"), result, scenario_notes(exhibits, scenario)]
    return [Text(" ".join([f"Chosen: “{scenario}”.", *filter(None, parts)]), "chosen")]


def _headline(exhibits: Exhibits) -> str:
    capital, exposure = exhibits.base["economic_capital"], exhibits.base["exposure"]
    over = f" over {exhibits.scope.period}" * (exhibits.scope.years > 1)
    confidence = level(exhibits.confidence)
    if capital <= 0:
        return f"At {confidence} confidence{over}, the book needs no capital beyond its expected loss."
    return (
        f"The book needs {in_words(capital)} of economic capital{over},"
        f" {percent(capital / exposure)} of its {in_words(exposure)} exposure, at {confidence} confidence."
    )


def _meaning(exhibits: Exhibits) -> str:
    base = exhibits.base
    if base["expected_loss"] == 0:
        return "No loss is expected on it."
    gap = " Economic capital covers the gap between the two." if base["economic_capital"] > 0 else ""
    expected, worst = base["expected_loss"], base["value_at_risk"]
    period = "a year" if exhibits.scope.years == 1 else exhibits.scope.period
    return (
        f"It is expected to {'lose' if expected > 0 else 'gain'} {in_words(abs(expected))} in {period}."
        f" With a chance of at most {odds(1 - exhibits.confidence)}, it"
        f" {'gains less' if worst < 0 else 'loses more'} than"
        f" {in_words_with_error(abs(worst), base['value_at_risk_se'])}.{gap}"
    )


def _expected(loss: float) -> str:
    return f"expected {'gain' if loss < 0 else 'loss'} would be {in_words(abs(loss))}"


def _worst(exhibits: Exhibits) -> str:
    if (stressed := exhibits.all_stressed).empty:
        return ""
    worst, count = stressed.iloc[0], len(stressed)
    which = (
        f"By economic capital, the hardest of {count:,} stress scenarios"
        if count > 1
        else "The stress scenario"
    )
    point = exhibits.sweep_points.get(worst["scenario"])
    sweep = f", a point of the sweep “{point['sweep']}”" if point else ""
    text = f"{which} is “{worst['scenario']}”{sweep}. {_after(exhibits, worst)}"
    if point and len(others := stressed[~stressed["scenario"].isin(exhibits.sweep_points)]):
        other = others.iloc[0]
        text += f" Outside the sweeps, the hardest is “{other['scenario']}”, with {_effect(exhibits, other)}."
    return text


def _after(exhibits: Exhibits, own: pd.Series) -> str:
    capital = in_words_with_error(own["economic_capital"], own["economic_capital_se"])
    return (
        f"After it the book would need {capital}, which is {_effect(exhibits, own)}, and its"
        f" {_expected(own['expected_loss'])}."
    )


def _effect(exhibits: Exhibits, own: pd.Series) -> str:
    change, base = own["economic_capital_change"], exhibits.base["economic_capital"]
    if abs(change) <= 2 * own["economic_capital_change_se"]:
        return "no clear change"
    size = percent(abs(change) / base, 0) if base > 0 and abs(change) >= base / 100 else in_words(abs(change))
    return f"{size} {'more' if change > 0 else 'less'}"


def _costliest(exhibits: Exhibits) -> str:
    """Losses that are all but certain need little capital, so the ranking by capital can hide the worst."""
    stressed = exhibits.all_stressed
    if stressed.empty or stressed["value_at_risk"].argmax() == 0:
        return ""
    costliest = stressed.iloc[stressed["value_at_risk"].argmax()]
    risk = in_words_with_error(costliest["value_at_risk"], costliest["value_at_risk_se"])
    highest = f"Value at risk is highest after “{costliest['scenario']}”: {risk}"
    if costliest["expected_loss"] < 0:
        return f"{highest}, though its {_expected(costliest['expected_loss'])}."
    return f"{highest}, of which {in_words(costliest['expected_loss'])} is expected loss."


def _against_irb(exhibits: Exhibits) -> str:
    irb, capital = exhibits.base["regulatory_capital"], exhibits.base["economic_capital"]
    if not irb > 0:
        return ""
    asked = f"Basel's IRB formula asks for {in_words(irb)} today"
    differences = ["for one year"] * (exhibits.scope.years > 1)
    if differences := differences + ["at 99.9% confidence"] * (exhibits.confidence != 0.999):
        return f"{asked}, but {' and '.join(differences)}, so the two do not compare directly."
    gap = capital / irb - 1
    if capital <= 0:
        return f"{asked}."
    if abs(gap) < max(0.01, 2 * exhibits.base["economic_capital_se"] / irb):
        return f"{asked}, about the same as economic capital."
    return f"{asked}; economic capital is {percent(abs(gap), 0)} {'higher' if gap > 0 else 'lower'}."
