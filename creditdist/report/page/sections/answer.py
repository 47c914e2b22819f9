"""The page's opening: the result in plain words and one table."""

import numpy as np
import pandas as pd

from creditdist.report.exhibits import Exhibits
from creditdist.report.page.blocks import Block, Text, left_out, note, table
from creditdist.report.page.sections.limits import verdict
from creditdist.report.page.sections.migration import share_in_words
from creditdist.report.page.sections.projection import shortfall
from creditdist.report.page.sections.provisions import provisions_in_words
from creditdist.report.page.sections.stress_tests import hardest_in_words
from creditdist.report.page.wording import Unit, counted, in_words, level, odds, percent

# So many fit on the first printed page.
_MOST_SCENARIOS = 15
# Beyond this relative error, the third digit of capital means nothing and the second little.
_ROUGH = 0.025
_QUESTIONS = {
    "given": "If exactly this happens",
    "within": "If it is at least this bad",
}


def answer(exhibits: Exhibits, unit: Unit) -> list[Block]:
    stressed, scope = exhibits.stressed, exhibits.scope
    shown = pd.concat([exhibits.totals.head(1), stressed.head(_MOST_SCENARIOS)])
    names = ["scenario", "expected_loss", "value_at_risk", "expected_shortfall"]
    names += ["economic_capital", "economic_capital_se"]
    if len(stressed):
        names += ["economic_capital_change", "economic_capital_change_se"]
        shown.loc[shown.index[0], "economic_capital_change"] = np.nan
    swept = int((exhibits.totals["stress_mode"] == "after").sum()) - len(stressed)
    caption = unit.label(f"{scope.period.capitalize()}, at {level(exhibits.confidence)} confidence")
    trials = "years" if scope.years == 1 else "such periods"
    writers = [_meaning, share_in_words, _worst, _costliest, _against_irb]
    writers += [hardest_in_words, provisions_in_words]
    paragraphs = [write(exhibits) for write in writers]
    return [
        Text(_headline(exhibits), "headline"),
        *map(Text, filter(None, paragraphs)),
        *(Text(caution, "warning") for caution in _cautions(exhibits)),
        table(caption, shown, unit, [*names, "regulatory_capital"]),
        *left_out(len(shown) - 1, len(stressed), "stress scenarios, those that need most capital"),
        *[note(f"Sweeps add {counted(swept, 'scenario')}, summed up under “What moves capital most”.")]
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


def conditional(exhibits: Exhibits, unit: Unit) -> list[Block]:
    scenarios, scope = exhibits.conditional, exhibits.scope
    if scenarios.empty:
        return []
    blocks: list[Block] = [
        Text(
            f"These scenarios ask what the book loses in a bad {scope.trial}, not what capital it needs"
            " afterwards. They have no economic capital that could be set against the base case's."
            + " The stress holds for the first year, and the economy goes on from there."
            * scope.is_yearly
        )
    ]
    names = ["scenario", "stress_probability", "expected_loss", "value_at_risk", "value_at_risk_se"]
    for mode, own in scenarios.groupby("stress_mode"):
        caption = unit.label(
            f"{_QUESTIONS[mode]}: {scope.period}, at {level(exhibits.confidence)} confidence"
        )
        shown = own.head(_MOST_SCENARIOS)
        blocks.append(table(caption, shown, unit, [*names, "expected_shortfall"]))
        blocks += left_out(len(shown), len(own), "scenarios, those with the highest expected loss")
    chance = (
        "The chance is that of every named factor being at or below its level at once. A loss this large"
        " can be far more likely, since it has other causes too: read that off the base case's curve."
    )
    return [*blocks, note(chance)]


def _headline(exhibits: Exhibits) -> str:
    capital, exposure = exhibits.base["economic_capital"], exhibits.base["exposure"]
    over = f" over {exhibits.scope.period}" * (exhibits.scope.years > 1)
    if capital <= 0:
        confidence = level(exhibits.confidence)
        return f"At {confidence} confidence{over}, the book needs no capital beyond its expected loss."
    return (
        f"The book needs {in_words(capital)} of economic capital{over},"
        f" {percent(capital / exposure)} of its {in_words(exposure)} exposure."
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
        f" {'gains less' if worst < 0 else 'loses more'} than {in_words(abs(worst))}.{gap}"
    )


def _expected(loss: float) -> str:
    return f"expected {'gain' if loss < 0 else 'loss'} would be {in_words(abs(loss))}"


def _worst(exhibits: Exhibits) -> str:
    if exhibits.stressed.empty:
        return ""
    worst, count = exhibits.stressed.iloc[0], len(exhibits.stressed)
    which = (
        f"By economic capital, the hardest of {count:,} stress scenarios"
        if count > 1
        else "The stress scenario"
    )
    change, base = worst["economic_capital_change"], exhibits.base["economic_capital"]
    if abs(change) <= 2 * worst["economic_capital_change_se"]:
        effect = "no clear change"
    else:
        size = (
            percent(abs(change) / base, 0)
            if base > 0 and abs(change) >= base / 100
            else in_words(abs(change))
        )
        effect = f"{size} {'more' if change > 0 else 'less'}"
    return (
        f"{which} is “{worst['scenario']}”. After it the book would need"
        f" {in_words(worst['economic_capital'])}, which is {effect}, and its"
        f" {_expected(worst['expected_loss'])}."
    )


def _costliest(exhibits: Exhibits) -> str:
    """Losses that are all but certain need little capital, so the ranking by capital can hide the worst."""
    stressed = exhibits.stressed
    if stressed.empty or stressed["value_at_risk"].argmax() == 0:
        return ""
    costliest = stressed.iloc[stressed["value_at_risk"].argmax()]
    highest = (
        f"Value at risk is highest after “{costliest['scenario']}”: {in_words(costliest['value_at_risk'])}"
    )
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


def _cautions(exhibits: Exhibits) -> list[str]:
    """What a reader must know before relying on the table."""
    cautions = list(filter(None, [verdict(exhibits), shortfall(exhibits.paths), exhibits.scope.caveat]))
    base = exhibits.base
    if exhibits.cube.attrs.get("precision_met") is False:
        cautions.append("The run stopped at its limit of trials, short of the precision that it asked for.")
    if exhibits.is_thin:
        cautions.append("Too few trials reach value at risk for these figures to be trusted. Run more.")
    elif base["economic_capital_se"] > _ROUGH * base["economic_capital"] > 0:
        error = percent(base["economic_capital_se"] / base["economic_capital"])
        cautions.append(
            f"The simulation's standard error is {error} of capital. More trials would narrow it."
        )
    tape = exhibits.cube.attrs["reconciliation"]
    if tape["excluded"]["rows"]:
        rows, amount = counted(tape["excluded"]["rows"], "row"), in_words(tape["excluded"]["exposure"])
        cautions.append(f"These figures leave out {rows} of the tape, with an exposure of {amount}.")
    if tape["warnings"]:
        cautions.append(
            f"Reading the tape gave {counted(len(tape['warnings']), 'warning')}: see Data quality."
        )
    return cautions
