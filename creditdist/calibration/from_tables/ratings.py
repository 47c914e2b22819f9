"""A rating scale from a transition matrix or a table of cumulative default rates."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from creditdist.arguments import reads_text
from creditdist.arrays import Floats
from creditdist.calibration.curves import fit_hazard
from creditdist.calibration.from_tables import columns
from creditdist.calibration.from_tables.agency.layout import open_agency_table
from creditdist.calibration.from_tables.agency.matrices import read_transitions
from creditdist.calibration.from_tables.agency.words import state_key
from creditdist.calibration.from_tables.results import Horizons
from creditdist.calibration.from_tables.terms import read_by_maturity, refuse_figures
from creditdist.calibration.transitions import NotRated, transition_matrix, transition_pds
from creditdist.errors import Fault, InputError, suggest, warn
from creditdist.tables import Table, TableFormat, label_key
from creditdist.tables.format import UNITS, Format
from creditdist.tables.reader import Source
from creditdist.tables.scale import PD_SPELLINGS


@reads_text("floor")
def calibrate_ratings(
    source: Source,
    *,
    grades: Sequence[str] | None = None,
    cumulative: bool = False,
    period: float | None = None,
    not_rated: NotRated = "spread",
    horizon: float = 1.0,
    term: Sequence[float] = (),
    floor: float = 0.0,
    format: Format | None = None,
    shortfall: Literal["refuse", "withdrawn"] = "refuse",
    section: str | None = None,
) -> pd.DataFrame:
    """`rating, pd` from a table whose rows run from the best grade to the worst.

    A table whose grades do not head its columns too is read as `cumulative` default rates. `grades` names
    the rows. `period` is the years that a matrix spans, and picks one of several stacked matrices;
    `section` picks one by its sub-heading. A `shortfall` of `withdrawn` suits a matrix with no such column.
    """
    horizons = Horizons(horizon, term, floor)
    if shortfall not in ("refuse", "withdrawn"):
        raise InputError(Fault(f"shortfall is {shortfall!r}", suggest(shortfall, ["refuse", "withdrawn"])))
    opened = open_agency_table(source, TableFormat.given(format), section, period)
    table, label = opened.table, opened.label
    if cumulative or is_cumulative(table, label):
        names, probs = from_cumulative(table, label or table.headers[0], horizons.years)
    else:
        names, published, span = read_transitions(
            table,
            label,
            opened.matrix_period(period),
            named=grades is not None,
            shortfall_withdrawn=shortfall == "withdrawn",
        )
        probs = transition_pds(transition_matrix(published, not_rated), horizons.years, period=span)
    scale = horizons.table({"rating": renamed(names, grades)}, probs)
    _warn_unless_rising(scale, floor)
    return scale


def is_cumulative(table: Table, label: str | None) -> bool:
    """Whether the grades do not head the columns too."""
    return bool(label and set(map(state_key, table.headers)).isdisjoint(map(state_key, table.text(label))))


def renamed(names: list[str], grades: Sequence[str] | None) -> list[str]:
    if grades is None:
        return names
    if len(set(map(label_key, grades)) - {""}) != len(names) or len(grades) != len(names):
        problem = f"the table has {len(names)} grades, and {len(grades)} names are given"
        raise InputError(Fault(problem, "give each grade but default one name of its own", key="grades"))
    return list(grades)


def _warn_unless_rising(scale: pd.DataFrame, floor: float) -> None:
    grades = scale["rating"].tolist()
    for header in scale.columns[1:-1]:
        probs = scale[header].to_numpy()
        # Grades tied at a floor are tied by choice.
        flat = (np.diff(probs) <= 0) & ~((probs[:-1] == floor) & (floor > 0))
        steps = [
            f"{grades[at]} {probs[at]:.4%} to {grades[at + 1]} {probs[at + 1]:.4%}"
            for at in np.flatnonzero(flat)
        ]
        if steps:
            warn(f"{header} does not rise as the grade falls: from {'; from '.join(steps)}")


def from_cumulative(table: Table, label: str, years: Floats) -> tuple[list[str], Floats]:
    """The hazard rate is constant between the table's horizons, and the last one holds beyond them."""
    owners = columns.names(table, label, labels=True)
    spellings = (*PD_SPELLINGS, "cumulative pd", "default rate", "cumulative default rate")
    found, used = read_by_maturity(table, owners, table.find("pd", spellings, required=False), "pd")
    unit_given = any(
        table.unit(header) in UNITS or table.text(header).str.contains("%").any()
        for header in set(found["header"])
    )
    if not unit_given and found["value"].max() > 1:
        found["value"] /= 100
        table.notes.append("Some default rates are above 1, so all were read as percentages.")
    outside = (found["value"] < 0) | (found["value"] >= 1)
    refuse_figures(table, found[outside], "{value} is out of range", "give a rate of 0 or more, below 100%")
    falling = found.groupby("name")["value"].diff() < 0
    fix = "give cumulative rates; raise a dip that is only noise to the rate before it"
    refuse_figures(table, found[falling], "{value} is below the rate at a shorter horizon", fix)
    columns.finish(table, [label, *used])
    names = list(owners.unique())
    curves = (found[found["name"] == name] for name in names)
    return names, np.vstack([fit_hazard(c["maturity"], c["value"], "pd").default_prob(years) for c in curves])
