"""What a user should know of a deal that stands, against the run's tape and scenarios."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd

from creditdist.book.grouping import obligor_names
from creditdist.book.labels import EMPTY, Labels
from creditdist.book.selection import NoMatch, select_rows
from creditdist.errors import InputError, suggest, warn
from creditdist.studies.desk.deal import Deal
from creditdist.studies.desk.excerpt import Excerpt
from creditdist.studies.desk.impact import Impact
from creditdist.studies.desk.layout import Layout
from creditdist.studies.desk.placing import label_text
from creditdist.tables import label_key

# Of the deal's own EL.
_NOTABLE_REFIT = 0.01
_MOST_SUGGESTED = 1_000


def doubt_gaps(excerpt: Excerpt, layout: Layout, readers: Iterable[tuple[str, str]]) -> None:
    """`readers` pairs each column with a scenario or limit that reads it. Most fields are rightly empty."""
    row, lacking = excerpt.base.facilities.iloc[excerpt.deals[0]], dict[str, list[str]]()
    for column, reader in readers:
        is_needed = column in (*layout.labels, "rating", "currency") and column != layout.group_column
        is_rated = column == "rating" and pd.notna(row.get("external_rating"))
        if is_needed and not is_rated and column != "tape_collateral_type" and pd.isna(row.get(column)):
            lacking.setdefault(column, []).append(reader)
    for column, own in lacking.items():
        more = f" and {len(own) - 1} more" if len(own) > 1 else ""
        warn(f"the loan has no {column.removeprefix('tape_')}, so it is empty for {own[0]}{more}")


def doubt_new_labels(deal: Deal, layout: Layout, readers: Iterable[tuple[str, str]]) -> None:
    """Another spelling of a tape's label would escape its shocks and its limits."""
    read = {
        column: reader for column, reader in reversed(list(readers)) if column in (*layout.labels, "sector")
    }
    for column in (column for column in read if column in deal.given and column != layout.group_column):
        known, label = layout.labels_in(column), label_text(deal.given[column])
        if known and label_key(label) not in known:
            fix = suggest(label, islice(known.values(), _MOST_SUGGESTED))
            warn(
                f"the tape has no {column.removeprefix('tape_')} {label!r}, so it is a label of its own for"
                f" {read[column]}; if it is not new: {fix}"
            )


def doubt_left_out(excerpt: Excerpt, layout: Layout) -> None:
    """On the tape, the run's own rules might leave the loan out."""
    book, portfolio, row, keys = excerpt.base.book, layout.spec.portfolio, excerpt.deals[0], []
    with suppress(NoMatch):
        keys += [] if select_rows(book, portfolio.where, "portfolio", [])[row] else ["portfolio.where"]
    for name, values in portfolio.exclude.items():
        with suppress(InputError):
            labels = Labels.of(book.column(layout.column(name)))
            keys += ["portfolio.exclude"] * bool(labels.rows(value or EMPTY for value in values)[row])
    if keys:
        warn(f"`{keys[0]}` would leave the loan out of this run, but it is counted here")


def doubt_others(impact: Impact) -> None:
    """A scenario may let a deal change what happens to other obligors."""
    if len(impact.displaced):
        book = impact.excerpt.base.book
        first = np.argmax(book.obligor == np.searchsorted(impact.excerpt.obligors, impact.displaced[0]))
        warn(
            "the loan puts its obligor among the largest that the scenario shocks, in place of"
            f" {obligor_names(book.facilities.iloc[[first]])[0]!r}; the figures count its relief"
        )
    if abs(moved := impact.refitted_loss()) > _NOTABLE_REFIT * abs(impact.added("expected_loss")):
        warn(
            "the scenario's parameters fix each segment's mean rates, so a new run would also move the other"
            f" loans' expected loss, by {moved:,.2f}; the figures leave that out"
        )
    if abs(moved := impact.reweighted_loss()) > _NOTABLE_REFIT * abs(impact.added("expected_loss")):
        warn(
            "the scenario stresses `all` factors by their exposure, so a new run would weigh the loan's more,"
            f" and move the other loans' expected loss by about {moved:,.2f}; the figures leave that out"
        )
