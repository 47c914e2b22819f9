"""The section on what concentration costs."""

from creditdist.report.exhibits import Exhibits
from creditdist.report.page.blocks import Block, Text, note, table
from creditdist.report.page.wording import Unit, level


def add_ons(exhibits: Exhibits, unit: Unit) -> list[Block]:
    if (study := exhibits.concentration_study) is None:
        return []
    figures = exhibits.concentration
    own = unit.finer(figures["add_on"].abs().max())
    return [
        Text(
            "The add-on by name is the capital that the book would not need if its loans were countless and"
            " small. Each other add-on is what such a book would save by spreading its exposure evenly over"
            " that column's labels; it is negative where today's mix is the safer one. All are part of"
            " economic capital already. They overlap, so do not add them up."
        ),
        table(
            own.label(f"Concentration add-ons: the base case at {level(exhibits.confidence)}"), figures, own
        ),
        table("Shares of exposure, before collateral and guarantees", exhibits.concentration_indices, unit),
        *map(note, study.attrs["notes"]),
    ]
