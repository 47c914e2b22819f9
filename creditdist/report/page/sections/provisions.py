"""The section on provisions."""

import pandas as pd

from creditdist.provisioning.irb import HELD
from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.provisions import STANDARDS, with_total
from creditdist.report.page.blocks import Block, Text, left_out, note, table
from creditdist.report.page.wording import Unit, counted, in_words, percent

_MOST_SCENARIOS = 15
_MEASURES = {
    "ifrs9": "Stage 1 holds the loss from the next 12 months' defaults, and stage 2 that of the loan's whole"
    " life. Stage 3 is in default.",
    "cecl": "Every loan holds the loss of its whole life. CECL has no stages, so those here only show how"
    " loans have fared.",
}


def provisions_in_words(exhibits: Exhibits) -> str:
    """Empty for a run with no provisions."""
    if (found := exhibits.provisions) is None:
        return ""
    total = with_total(exhibits.provision_stages).iloc[-1]
    weighted = int((exhibits.provision_scenarios["weight"] > 0).sum())
    text = (
        f"Provisions under {STANDARDS[found.spec.standard]} come to {in_words(total['ecl'])},"
        f" {percent(total['coverage'], 2)} of exposure"
    )
    text += f", weighted over {counted(weighted, 'scenario')}." if weighted > 1 else "."
    if "opening_provisions" in total:
        text += f" The tape holds {in_words(total['opening_provisions'])}."
    return text


def provisions(exhibits: Exhibits, page_unit: Unit) -> list[Block]:
    if (found := exhibits.provisions) is None:
        return []
    stages, scenarios = with_total(exhibits.provision_stages), exhibits.provision_scenarios
    unit = page_unit.finer(stages["ecl"].iloc[-1])
    shown = scenarios.loc[scenarios["weight"].nlargest(_MOST_SCENARIOS).index].sort_index()
    irb = exhibits.provisions_against_irb
    # The rows that are no one scenario's come first.
    bases = irb.iloc[[*range(len(irb) - len(scenarios)), *(shown.index - len(scenarios))]]
    return [
        Text(
            f"{_MEASURES[found.spec.standard]} Each scenario stages the book for itself. The provision is the"
            " weighted mean of their expected credit losses (ECL), and is shown in the base case's stages."
            " Exposure here includes loans in default. These are expected values, at no confidence level."
        ),
        table(unit.label("Weighted ECL by stage"), stages, unit, sums=1),
        table(unit.label("Why loans are in their stages"), exhibits.provision_reasons, unit),
        table(unit.label("By scenario"), shown.drop(columns="exposure"), unit),
        *left_out(len(shown), len(scenarios), "scenarios, those with most weight"),
        *_against_irb(irb),
        table(unit.label("Provisions against IRB expected loss"), bases, unit),
        note(
            "The whole book is taken to be on IRB. A scenario's ECL is set against its own IRB expected loss."
            " Loans in stage 3 count as defaulted on both sides."
            " An excess counts as Tier 2 capital up to 0.6% of IRB risk-weighted assets."
        ),
    ]


def _against_irb(irb: pd.DataFrame) -> list[Block]:
    """What is held comes first, since that is what counts in capital today."""
    weighted, held = irb.iloc[0], irb[irb["basis"] == HELD]
    if held.empty:
        return [Text(f"Provisions equal to the weighted ECL would {_outcome(weighted)}.")]
    today = held.iloc[0]
    text = (
        f"The provisions held today {_outcome(today)}."
        f" If they were equal to the weighted ECL, they would {_outcome(weighted)}."
    )
    return [Text(text, "warning" if today["shortfall"] > 0 else "plain")]


def _outcome(basis: pd.Series) -> str:
    excess, credit = (
        in_words(basis["excess"]),
        f"{in_words(basis['tier_2_credit'])} may count as Tier 2 capital",
    )
    if not basis["shortfall"] > 0:
        return f"cover IRB expected loss with {excess} to spare, of which {credit}"
    short = f"fall short of IRB expected loss by {in_words(basis['shortfall'])}, to be deducted from capital"
    if basis["excess"] > 0:
        return f"{short}; an excess of {excess} on loans in default does not offset that, but {credit}"
    return short
