"""Rating scales: a PD for each grade."""

import numpy as np
import pandas as pd

from creditdist.errors import Fault
from creditdist.tables.format import Format, setting
from creditdist.tables.headers import is_figure
from creditdist.tables.reader import Source, read_table

RATING_SPELLINGS = (
    *("grade", "credit rating", "internal rating", "rating grade", "risk rating", "risk grade"),
    *("obligor rating", "borrower rating", "rating class"),
)
PD_SPELLINGS = (
    *("probability of default", "default probability", "default prob", "prob default"),
    *("pd 1y", "1y pd", "one year pd", "1 year pd", "pd 12m", "12m pd"),
)


def read_rating_scale(source: Source, format: Format | None = None) -> tuple[dict[str, float], str]:
    """Each grade's PD, in the file's order, and the file's SHA-256."""
    table = read_table(source, format)
    grade = table.find("rating", RATING_SPELLINGS, required=False, position=1)
    column = table.find("pd", (*PD_SPELLINGS, "default rate"), required=False, position=2)
    if len(table.headers) == 2 and not any(map(is_figure, table.headers)):
        grade = grade or next(header for header in table.headers if header != column)
        column = column or next(header for header in table.headers if header != grade)
        table.assign("pd", column)
    if not (grade and column and len(table)) and not table.faults:
        fix = "give it the headers `rating` and `pd`, and a row for each grade"
        if any(map(is_figure, table.headers)) and not table.headerless:
            fix += f"; if it has no header, {setting('header_row', 'none')}"
        fix = table.delimiter_fix() or fix
        table.faults.append(Fault("this is not a rating scale", fix, table.name))
    table.refuse_unused_units()
    table.raise_faults()
    assert grade and column
    grades, default_probs = table.labels(grade), table.default_probs(column)
    table.refuse(grades.isna(), grade, "the grade is empty", "name it, or remove the row")
    table.refuse(
        pd.Series(grades).duplicated().to_numpy(), grade, "{value} is repeated", "keep one row for it"
    )
    table.refuse(np.isnan(default_probs), column, "the PD is missing", "give one, or remove the row")
    table.refuse(default_probs < 0, column, "{value} is negative", "give a PD from 0 to 1")
    table.raise_faults()
    return dict(zip(grades, default_probs.tolist(), strict=True)), table.sha256
