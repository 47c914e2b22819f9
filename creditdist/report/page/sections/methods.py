"""The section that sets the simulation beside independent methods."""

from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.methods import titled
from creditdist.report.page.blocks import Block, Text, note, table
from creditdist.report.page.wording import Unit, level
from creditdist.studies.challengers.cautions import cautions

_COLUMNS = ["method", "value_at_risk", "expected_shortfall", "economic_capital", "against_simulation", "why"]


def methods(exhibits: Exhibits, unit: Unit) -> list[Block]:
    blocks: list[Block] = []
    for scenario, own in exhibits.methods_by_scenario.items():
        rows = own.rows[(own.rows["confidence"] == exhibits.confidence) | (own.rows["method"] == "irb")]
        rows = rows.sort_values("method", key=lambda method: method == "irb", kind="stable")
        shown = titled(rows)
        shown["method"] += [
            " (out of range)" * bool(reason) + f" at {level(at)}" * (at != exhibits.confidence)
            for reason, at in zip(rows["out_of_range"], rows["confidence"], strict=True)
        ]
        caption = unit.label(f"Capital by method: {scenario} at {level(exhibits.confidence)}")
        blocks += [table(caption, shown, unit, _COLUMNS), *map(note, cautions(rows))]
        blocks += [note(f"Not computed: {problem}.") for problem in own.refused.values()]
    opening = Text(
        "The other methods use no random numbers, and work on the same loans. Where one of them differs from"
        " the simulation, the gap is the effect of its own assumptions."
    )
    return [opening, *blocks] if blocks else []
