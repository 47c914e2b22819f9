"""The section on limits."""

import numpy as np

from creditdist.report.breaches import breach_in_words, breaches_in_words, fullest, subject, worst_first
from creditdist.report.exhibits import Exhibits, limits
from creditdist.report.page.blocks import Block, Text, left_out, note, table
from creditdist.report.page.wording import Unit, counted

_MOST_ROWS, _MOST_IN_OPENING = 30, 3


def verdict(exhibits: Exhibits) -> str:
    """Empty unless a limit is breached."""
    usage = exhibits.usage
    if not (count := usage.loc[usage["breached"].astype(bool), "limit"].nunique()):
        return ""
    # A limit that cannot be checked has no usage, and comes first.
    ranked = fullest(usage).query("breached").sort_values("usage", ascending=False, na_position="first")
    worst = [breach_in_words(row) for row in ranked.head(_MOST_IN_OPENING).itertuples()]
    rest = int(usage["breached"].sum()) - len(worst)
    return (
        f"Limits breached: {count:,} of {usage['limit'].nunique():,}. At worst, {'; '.join(worst)}."
        + f" Further breaches: {rest:,}. See Limits." * (rest > 0)
    )


def usage(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if (rows := exhibits.usage).empty:
        return []
    worst, found = fullest(rows), breaches_in_words(rows)
    blocks: list[Block] = [Text(f"Breached: {breach}.", "warning") for breach in found[:_MOST_ROWS]]
    blocks += left_out(_MOST_ROWS, len(found), "lines on breaches")
    if not found:
        blocks.append(Text(f"The run file sets {counted(len(worst), 'limit')}, and none is breached."))
    shown = worst_first(worst).sort_values("breached", ascending=False, kind="stable").head(_MOST_ROWS)
    status = np.select(
        [shown["problem"] != "", shown["breached"], shown["allowed"].isna(), shown["within_noise"]],
        ["Not checked", "Breached", "On change only", "Within noise"],
        "Within",
    )
    shown = limits.limits(shown).assign(subject=list(map(subject, shown.itertuples())), status=status)
    own = unit.showing(shown["amount"].abs().where(shown["amount"] != 0).min())
    names = ["subject", "status", "usage", "label", "scenario", "amount", "allowed"]
    shown["usage_se"] = shown["amount_se"] / shown["allowed"].where(shown["allowed"] > 0)
    return [
        *blocks,
        table(own.label("Each limit, where it is fullest"), shown, own, names),
        *left_out(len(shown), len(worst), "limits, the breached ones first"),
        note(
            "A limit on a share allows that share of the book's total in the same scenario. Each limit is"
            " checked at its own confidence level, where its figure has one."
        ),
    ]
