"""The rates at which each grade's payments are discounted: from curves, or from a rate and spreads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.basel.ratings import rating_notch
from creditdist.book.matrices import KEY, grade_positions, notches_of
from creditdist.book.side_tables import Curves, digest
from creditdist.calibration.from_tables import columns
from creditdist.calibration.from_tables.agency.words import LABEL_SPELLINGS
from creditdist.calibration.from_tables.curve_tenors import LONGEST_TENOR, check_tenors
from creditdist.calibration.from_tables.terms import MATURITY_SPELLINGS, read_by_maturity, refuse_figures
from creditdist.errors import Fault, InputError
from creditdist.grades import match_grades
from creditdist.spec.migration import MigrationSpec
from creditdist.spec.table_file import TableFile
from creditdist.tables import Table, TableFormat, label_key
from creditdist.tables.format import UNITS, setting
from creditdist.tables.headers import is_figure

# Round figures of the usual size, and no market's on any day.
_RATE = 0.03
_SPREADS = {"AAA": 0.004, "AA": 0.006, "A": 0.009, "BBB": 0.015, "BB": 0.03, "B": 0.05, "CCC": 0.11, "C": 0.2}
_FIGURE_SPELLINGS = {
    "rate": ("zero rate", "forward rate", "forward zero rate", "zero", "yield", "curve", "value"),
    "spread": ("spreads", "credit spread", "oas", "value"),
}
# A bare figure above this may be in basis points.
_HIGHEST_PERCENTAGE = 40


@dataclass(frozen=True)
class _ByGrade:
    """Figures for 1, 2, … years. They end after `years`, which is None if they are flat."""

    figures: Mapping[str, Floats]
    years: float | None = None
    file: str | None = None
    sha256: str | None = None


def read_curves(spec: MigrationSpec, grades: list[str]) -> Curves:
    """For a matrix's `grades`. What the run file leaves out of `rate` and `spreads` is illustrative."""
    notes: list[str] = []
    key, rate = f"{KEY}.spreads", _RATE if spec.rate is None else spec.rate
    if spec.curves is not None:
        key, rate, given = f"{KEY}.curves", 0.0, _from_file(spec.curves, "rate", grades)
    elif isinstance(spec.spreads, TableFile):
        given = _from_file(spec.spreads, "spread", grades)
    else:
        spreads = _illustrative(grades) if spec.spreads is None else spec.spreads
        if len(set(map(label_key, spreads))) < len(spreads):
            raise InputError(Fault("two names are spellings of one grade", "keep one of them", key=key))
        given = _ByGrade({grade: np.array([spread]) for grade, spread in spreads.items()})
    lacking = [name for name in ("spreads", "rate") if getattr(spec, name) is None]
    if lacking and spec.curves is None:
        used = " and ".join({"spreads": "spreads", "rate": f"rate of {_RATE:.0%}"}[name] for name in lacking)
        notes.append(
            f"loans are revalued with the illustrative {used}, not a market's: for your own, set"
            f" {' and '.join(f'`{name}`' for name in lacking)} in `{KEY}`, or `curves`"
        )
    figures = _for_grades(given, grades, key, notes)
    return Curves(
        sha256=given.sha256 or digest([rate, figures.tolist()]),
        file=given.file,
        rates=(rate + figures).tolist(),
        spreads=figures[:, 0].tolist() if spec.curves is None and given.years is None else None,
        years=given.years,
        notes=notes,
    )


def _illustrative(grades: list[str]) -> dict[str, float]:
    """Geometric between the letter grades."""
    if (notches := notches_of(grades)) is None:
        problem = (
            f"the grades {columns.listed(grades, 8)} are no agency's, so nothing says what a loan is worth"
        )
        fix = "give `curves`, or `rate` with `spreads`, or `values`"
        if grades[0].isdecimal():
            fix += "; or name the grades, as in `matrix: {path: FILE, grades: [AAA, AA, …]}`"
        raise InputError(Fault(problem, fix, key=KEY))
    logs = np.interp(notches, [rating_notch(name) or 0 for name in _SPREADS], np.log(list(_SPREADS.values())))
    return dict(zip(grades, np.exp(logs).round(6).tolist(), strict=True))


def _for_grades(given: _ByGrade, grades: list[str], key: str, notes: list[str]) -> Floats:
    names = list(given.figures)
    found = [None if at in (None, len(names)) else names[at or 0] for at in grade_positions(grades, names)]
    pairs = list(zip(grades, found, strict=True))
    if missing := [grade for grade, name in pairs if name is None]:
        problem = f"there is nothing for the matrix's grade {columns.listed(missing)}"
        fix = f"give figures for every grade but default: {columns.listed(grades, 30)}"
        raise InputError(Fault(problem, fix, given.file, key=key))
    if lent := [f"{grade} those of {name}" for grade, name in pairs if _notch(grade) != _notch(str(name))]:
        notes.append(f"{key} lacks some grades, which take others' figures: {', '.join(lent)}")
    if unused := [name for name in names if name not in found]:
        notes.append(f"{key} has {columns.listed(unused)}, which no performing grade of the matrix uses")
    return np.array([given.figures[str(name)] for name in found])


def _notch(grade: str) -> int:
    return rating_notch(grade) or 0


def _from_file(file: TableFile, field: str, grades: list[str]) -> _ByGrade:
    table = columns.open_table(file.path, TableFormat.of(file))
    found, used = _figures(table, field, grades)
    found = found[~table.ignored[found["position"]]].copy()
    _settle_unit(table, found, field)
    wrong = found[(found["value"] <= -0.2) | (found["value"] >= 1)]
    refuse_figures(table, wrong, "{value} is out of range", "give a yearly rate above −20% and below 100%")
    if found.empty:
        table.faults.append(Fault("the table has no figures", f"give each grade's {field}", table.name))
    columns.finish(table, used)
    curves = {str(name): own for name, own in found.groupby("name", sort=False)}
    years = min(own["maturity"].max() for own in curves.values())
    tenors = np.arange(1, np.ceil(min(years, LONGEST_TENOR)) + 1) if np.isfinite(years) else np.ones(1)
    figures = {name: np.interp(tenors, own["maturity"], own["value"]) for name, own in curves.items()}
    return _ByGrade(figures, float(years) if np.isfinite(years) else None, table.name, table.sha256)


def _figures(table: Table, field: str, grades: list[str]) -> tuple[pd.DataFrame, list[str | None]]:
    """As `read_by_maturity`; also with a column for each grade, or one figure, whose maturity is infinite."""
    tenor = next(iter(table.matching(("maturity", *MATURITY_SPELLINGS))), None)
    label = table.find("rating", (*LABEL_SPELLINGS, "category"), required=False)
    others = table.headers[1:]
    is_across = sum(at is not None for at in grade_positions(others, grades)) * 2 > len(others)
    # Numbered grades could pass for years, which head the columns unless the first column is named for them.
    if label is None and is_across and (tenor or not all(match_grades(table.text(table.headers[0]), grades))):
        label = tenor or table.headers[0]
        spans = columns.years(table, label)
        columns.refuse_repeats(table, label, spans)
        parts = [_column(table, field, each, each, spans) for each in table.headers if each != label]
        found = pd.concat(parts).dropna().sort_values("maturity", kind="stable")
        check_tenors(table, found, label)
        return found, list(table.headers)
    label = label or table.headers[0]
    owners = columns.names(table, label, labels=True)
    # A loan in default is worth its recovery, whatever the rates.
    table.ignored |= np.array(grade_positions(owners, grades), float) == len(grades)
    value = table.find(field, _FIGURE_SPELLINGS[field], required=False)
    if value is None and len(others) == 1 and (table.headerless or np.isnan(columns.tenor(others[0]))):
        value = next(header for header in table.headers if header != label)
    if value is None or tenor is not None:
        found, used = read_by_maturity(table, owners, value, field)
        _refuse_unread_years(table, [label, *used] if value is None else table.headers)
        check_tenors(table, found, used[0])
        return found, [label, *used]
    table.refuse(owners.duplicated().to_numpy(), label, "{value} is repeated", "keep one row for it")
    table.refuse(table.empty(value), value, "the cell is empty", "fill it in, or remove the row")
    return _column(table, field, value, owners, np.inf).dropna(), [label, value]


def _refuse_unread_years(table: Table, used: Sequence[str | None]) -> None:
    """Leaving out a column of rates would bend every curve."""
    for header in table.headers:
        if header not in used and columns.tenor(header) != 0 and any(map(is_figure, table.text(header))):
            fix = "head it with its years, such as 5 or 5Y, or remove it"
            table.faults.append(
                Fault("the column has figures, but no maturity", fix, table.name, column=header)
            )


def _column(table: Table, field: str, header: str, name: object, maturity: object) -> pd.DataFrame:
    table.assign(field, header)
    figures = {"name": name, "maturity": maturity, "value": table.fractions(header, maximum=None)}
    return pd.DataFrame(figures).assign(position=np.arange(len(table)), header=header)


def _settle_unit(table: Table, found: pd.DataFrame, field: str) -> None:
    """Figures with no unit are fractions, unless some are above 1."""
    headers = list(dict.fromkeys(found["header"]))
    bare = [header for header in headers if table.unit_among(header, UNITS) is None]
    largest = max(map(table.largest_bare_number, bare), default=0.0)
    is_signed = any(table.text(header).str.contains("%|bp", case=False).any() for header in headers)
    if largest > _HIGHEST_PERCENTAGE or (largest > 1 and (is_signed or bare != headers)):
        fix = f"write each with % or bp, or {setting('units', f'{{{field}: percent}}')}, or bp"
        raise InputError(Fault(f"nothing shows the unit of figures such as {largest:g}", fix, table.name))
    if largest > 1:
        found["value"] /= 100
        table.notes.append("Some figures are above 1, so all were read as percentages.")
