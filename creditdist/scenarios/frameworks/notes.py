"""What a framework's user should know of the tape and the settings."""

from collections.abc import Iterator

import numpy as np

from creditdist.arrays import Floats, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.regulatory.rows import Rows
from creditdist.scenarios.frameworks.fed_projection import COVERED_QUARTERS
from creditdist.spec.macro import MacroSpec
from creditdist.spec.scenario_entries import read_satellite

_ROUNDING = 1e-9


def opening_notes(book: Book, held: Floats) -> Iterator[str]:
    if np.isnan(held).any():
        yield "the tape has no `provisions`, so the opening ones are estimated from its own PDs and LGDs"
    elif not held[book.modelled].any():
        yield "no performing row has opening provisions, so building them up counts as impairment"


def stage_notes(book: Book, stage: Ints, macro: MacroSpec) -> Iterator[str]:
    if "stage" not in book.columns and not (stage == 2).any():
        yield "the tape has no `stage`, so every performing row starts in stage 1"
    if count := np.count_nonzero((stage == 3) & book.modelled):
        yield (
            f"{count:,} rows are in stage 3 but not `defaulted`: the projection provides for them as in"
            " default, while RWA and the cube take them as performing"
        )
    if macro.parameters is None and macro.stage_transitions is None:
        yield "transfers between stages rest on assumed rates; give the bank's own in `stage_transitions`"
    if macro.parameters and (resolved.COVER in book.columns or book.guaranteed.any()):
        yield (
            "the parameters' loss rates apply to what collateral and guarantees leave; if they already allow"
            " for those, remove `mitigation`"
        )


def fed_notes(book: Book, macro: MacroSpec, quarters: int) -> Iterator[str]:
    if quarters < (needed := macro.horizon + COVERED_QUARTERS):
        yield f"the allowance needs {needed} quarters, so the rates of the last of {quarters} are held"
    rows = Rows(book.facility_table)
    uncounted = rows.flags("undrawn") & (rows.ead <= rows.numbers("drawn") * (1 + _ROUNDING)) & book.modelled
    if read_satellite(macro.satellite).imitates:
        if count := np.count_nonzero(rows.flags("undrawn") & book.modelled & ~uncounted):
            yield (
                f"{count:,} rows count an undrawn amount in `ead`, but the satellite's rates already include"
                " losses on undrawn amounts; with a `ccf` of 0 they would not lose on it twice"
            )
    elif count := np.count_nonzero(uncounted):
        yield f"{count:,} rows have an undrawn amount that `ead` leaves out, and that so loses nothing"
    if macro.capital and macro.capital.operational_rwa:
        yield "operational_rwa counts as given, though the Fed's standardised RWA has none"
