"""Reading a bank's own stage parameters."""

import numpy as np
import pandas as pd

from creditdist.arrays import Bools
from creditdist.book.fields import FIELDS
from creditdist.book.side_tables import ParameterTable
from creditdist.errors import Fault, suggest
from creditdist.spec.frameworks import ParameterFile
from creditdist.tables import Table, TableFormat, label_key, read_table

# Each with its names in the EBA's templates.
PARAMETERS = {
    "pd_stage1": ("pd12m s1", "pd s1"),
    "pd_stage2": ("pd12m s2", "pd s2"),
    "stage1_to_2": ("tr1-2",),
    "stage2_to_1": ("tr2-1",),
    "lgd_stage1": ("lgd s1",),
    "lgd_stage2": ("lgd s2",),
    "lgd_stage3": ("lgd s3",),
    "lifetime_loss_rate_stage2": ("lrlt s2",),
}
_LEAVING = {"pd_stage1": "stage1_to_2", "pd_stage2": "stage2_to_1"}
_ROUNDING = 1e-9


def read_parameters(file: ParameterFile, segment_by: tuple[str, ...]) -> ParameterTable:
    table = read_table(file.path, TableFormat.of(file))
    headers = _headers(table, file, segment_by)
    chosen = _chosen(table, file)
    table.ignored = ~chosen

    years = table.numbers(headers["year"])
    is_year = (years >= 0) & (years <= 9999) & (years == years.round())
    table.refuse(~is_year, headers["year"], "{value} is not a year", "write 1, 2, 3, or years such as 2027")
    for name in segment_by:
        fix = "name the segment in every row; `(empty)` stands for the tape's empty cells"
        table.refuse(table.empty(headers[name]), headers[name], "the cell is empty", fix)
    values = {name: table.fractions(headers[name]) for name in PARAMETERS}
    for name, own in values.items():
        table.refuse(np.isnan(own), headers[name], f"{name} is missing", "fill it in, with 0 for none")
        table.refuse(own < 0, headers[name], "{value} is negative", "give a share from 0 to 1")
    for default, transfer in _LEAVING.items():
        too_many = (values[default] + values[transfer] > 1 + _ROUNDING) & (values[default] <= 1)
        problem = f"{default} and {transfer} add up to more than 1, which is more than the stage holds"
        table.refuse(too_many, headers[transfer], problem, "correct them, or their `units`")
    table.refuse_unused_units()
    table.raise_faults()

    used = {*headers.values(), *table.matching(file.where)}
    notes = [f"the column {header!r} is not used" for header in table.headers if header not in used]
    if (odd := chosen & (values["pd_stage1"] > values["pd_stage2"]) & (values["pd_stage2"] > 0)).any():
        notes.append(f"pd_stage1 is above pd_stage2, first in row {table.rows[odd][0]}; check their units")
    return ParameterTable(
        sha256=table.sha256,
        file=table.name,
        rows=table.rows[chosen].tolist(),
        years=years[chosen].astype(int).tolist(),
        labels=[table.text(headers[name])[chosen].tolist() for name in segment_by],
        values={name: own[chosen].tolist() for name, own in values.items()},
        notes=[f"{table.name}: {note}" for note in (*notes, *table.doubts)],
    )


def _headers(table: Table, file: ParameterFile, segment_by: tuple[str, ...]) -> dict[str, str]:
    spellings = {name: FIELDS[name].spellings if name in FIELDS else () for name in segment_by}
    spellings |= {"year": (), **PARAMETERS}
    table.faults += [
        Fault(
            f"{name!r} is no column of a parameter table", suggest(name, spellings), table.name, key="columns"
        )
        for name in file.columns
        if name not in spellings
    ]
    headers = {}
    for name, others in spellings.items():
        fix = f"add one, or name it in `columns: {{{name}: HEADER}}` beside the file's `path`"
        if header := table.find(
            file.columns.get(name, name), () if name in file.columns else others, fix=fix
        ):
            table.assign(name, header)
            headers[name] = header
    if not len(table):
        table.faults.append(
            Fault("the table has no rows", "give it one for each segment and year", table.name)
        )
    table.raise_faults()
    return headers


def _chosen(table: Table, file: ParameterFile) -> Bools:
    chosen = np.ones(len(table), bool)
    for name, wanted in file.where.items():
        if header := table.find(name, fix="correct `where`"):
            # A label that is written once holds for the empty cells below it.
            labels = pd.Series(table.labels(header)).ffill().astype("string").fillna("")
            chosen &= (labels.map(label_key) == label_key(wanted)).to_numpy(bool)
            if not chosen.any():
                problem, fix = f"no row is left with {wanted!r}", suggest(wanted, labels.unique())
                table.faults.append(Fault(problem, fix, table.name, column=header))
        table.raise_faults()
    return chosen
