"""What a framework's user should know of the tape and the settings."""

from collections.abc import Iterator

import numpy as np

from creditdist.arrays import Bools, Ints
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.tape.maturity import ASSUMED_YEARS
from creditdist.model.amortisation import AMORTISATIONS, ANNUITY
from creditdist.provisioning.staging import tape_stages
from creditdist.regulatory.rows import Rows
from creditdist.scenarios.frameworks.fed_projection import COVERED_QUARTERS
from creditdist.scenarios.frameworks.held import held_provisions, unstated
from creditdist.spec.macro import MacroSpec

_ROUNDING = 1e-9


def opening_notes(book: Book) -> Iterator[str]:
    held, rows = held_provisions(book), Rows(book.facility_table)
    if np.isnan(held).any():
        yield "no performing row has `provisions`, so the opening ones are estimated from its own PD and LGD"
    elif not held[book.modelled].any():
        yield "no performing row has opening provisions, so building them up counts as impairment"
    rows.note(
        unstated(book) & ~np.isnan(held),
        "rows with empty `provisions` start with none, and building them up counts as impairment; fill"
        " them in, with 0 for none",
    )
    rows.note(
        book.modelled & rows.flags("specific_provisions") & np.isnan(rows.numbers("provisions")),
        "performing rows' `specific_provisions` are taken as their opening provisions, which do not lower"
        " the projection's standardised RWA",
    )
    yield from rows.notes


def life_notes(book: Book, used: Bools) -> list[str]:
    """`used` marks the rows whose lives the projection depends on."""
    rows = Rows(book.facility_table)
    rows.note(
        used & book.modelled & rows.flags(resolved.ASSUMED_LIFE),
        f"a life of {ASSUMED_YEARS} years is assumed for stage 2's provisions, which depend strongly on it;"
        " give `maturity`, or `maturity_date` with `as_of`, or set `portfolio.defaults: {maturity: YEARS}`",
    )
    rows.note(
        used
        & book.modelled
        & (rows.choice("amortisation", AMORTISATIONS) == ANNUITY)
        & np.isnan(rows.numbers("coupon")),
        "annuities with no `coupon` are repaid linearly",
    )
    return rows.notes


def stage_notes(book: Book, stage: Ints, macro: MacroSpec) -> Iterator[str]:
    if "stage" not in book.columns and not (stage == 2).any():
        yield "the tape has no `stage`, so every performing row starts in stage 1"
    if count := np.count_nonzero((stage > tape_stages(book)) & book.modelled):
        yield f"{count:,} rows start in a later stage than the tape's, by the rules under `provisions`"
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


def fed_notes(book: Book, macro: MacroSpec, quarters: int, on_drawn: bool) -> Iterator[str]:
    if quarters < (needed := macro.horizon + COVERED_QUARTERS):
        yield f"the allowance needs {needed} quarters, so the rates of the last of {quarters} are held"
    rows = Rows(book.facility_table)
    uncounted = rows.flags("undrawn") & (rows.ead <= rows.numbers("drawn") * (1 + _ROUNDING)) & book.modelled
    if count := np.count_nonzero((tape_stages(book) == 3) & book.modelled):
        yield (
            f"{count:,} rows are in stage 3 but not `defaulted`, and the Fed's projection takes them as"
            " performing; give them a PD of 1 if they are in default"
        )
    if on_drawn:
        if count := np.count_nonzero(rows.flags("undrawn") & np.isnan(rows.numbers("drawn")) & book.modelled):
            yield (
                f"{count:,} rows have `undrawn` but no `drawn`, so the satellite's rates, which are over"
                " drawn balances, apply to their whole `ead`"
            )
    elif count := np.count_nonzero(uncounted):
        yield f"{count:,} rows have an undrawn amount that `ead` leaves out, and that so loses nothing"
    if macro.capital and macro.capital.operational_rwa:
        yield "operational_rwa counts as given, though the Fed's standardised RWA has none"
