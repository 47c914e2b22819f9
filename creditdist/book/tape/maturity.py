"""Each row's maturity in years: from a length of time, from a date, or else assumed."""

import datetime
import re

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Floats
from creditdist.basel.rule_set import RETAIL_CLASSES
from creditdist.book.fields import FIELDS
from creditdist.book.reconciliation import Adjustment
from creditdist.book.tape.field_values import check_range
from creditdist.book.tape.tape import Tape
from creditdist.errors import Fault
from creditdist.tables.format import PER_YEAR, TIME_UNITS
from creditdist.tables.headers import bracketed_words

ASSUMED_YEARS = 2.5
_DAYS = 365
_LONGEST, _LONG = 100, 50
_FIRST_YEAR, _LAST_YEAR = 2000, 2150
_OTHER_PERIODS = re.compile(r"(?i)arrears|past due|overdue|delinquen|\bage\b|seasoning")
_OF_MATURITY = re.compile(r"(?i)maturit|\b(terms?|tenors?|life|lives|durations?)\b")
_NO_OTHER_UNIT = {"in", "y", "yr", "year", "date", "effective", "remaining", "residual", "contractual"}
_TENOR_UNITS = {"y": "years", "q": "quarters", "m": "months", "w": "weeks", "d": "days"}
_TENOR = re.compile(
    r"(?i)(\d+(?:[.,]\d\d?)?)[- ]?"
    r"(y(?:ears?|rs?)?|q(?:uarters?|trs?)?|m(?:onths?|ths?|os?)?|w(?:eeks?|ks?)?|d(?:ays?)?) ?"
)
GIVE_MATURITY = (
    "Give `maturity`, or `maturity_date` with `as_of`, or set `portfolio.defaults: {maturity: YEARS}`."
)
_SET_AS_OF = "give the reporting date at the top of the run file, as in `as_of: 2026-12-31`"


def settle_maturity(tape: Tape, as_of: datetime.date | None, every_date: bool = False) -> Bools:
    """Set `maturity` from its column, `maturity_date` or a default. Returns the rows that had none.

    With `every_date`, a date beside a maturity is checked too.
    """
    _refuse_misplaced_units(tape)
    years = np.full(len(tape), np.nan)
    if header := tape.headers.get("maturity"):
        known = len(tape.table.faults)
        years = _from_column(tape, header, as_of)
        tape.offer_to_ignore("maturity", known)
    needed = np.isnan(years)
    if not every_date:
        tape.table.excuse(~needed, tape.headers.get("maturity_date"))
    if (labels := tape.read("maturity_date")) is not None:
        if as_of is None:
            problem = "a maturity date gives no maturity without `as_of`"
            tape.table.faults.append(Fault(problem, _SET_AS_OF, tape.table.name))
        else:
            years = np.where(needed, _until(tape, _as_dates(labels), needed, as_of), years)
    tape.fields["maturity"] = years
    tape.fill_default("maturity")
    assumed = np.isnan(tape.fields["maturity"])
    tape.fill("maturity", ASSUMED_YEARS, built_in=True)
    return np.asarray(assumed)


def contractual_years(tape: Tape, as_of: datetime.date | None) -> Floats:
    """Until the last payment. A `maturity` beside a date may be an effective one, so the tape's date wins."""
    maturity, header = np.asarray(tape.fields["maturity"], float), tape.headers.get("maturity_date")
    if as_of is None or header is None or "maturity_date" not in tape.fields:
        return maturity
    dated = _years_to(_as_dates(tape.fields["maturity_date"]), as_of).clip(0, _LONGEST)
    differs = (np.abs(dated - maturity) > 0) & ~tape.table.empty(header)
    tape.record_rule(
        "maturity_date", "ends the loan's payments; `maturity` serves regulatory capital", differs
    )
    return np.where(differs, dated, maturity)


def years_since(dates: pd.Categorical, as_of: datetime.date) -> Floats:
    return np.minimum(-_years_to(_as_dates(dates), as_of), _LONGEST)


def assumption(facilities: pd.DataFrame, assumed: Bools) -> tuple[Adjustment, str] | None:
    """The record and the warning for `assumed` rows. Retail and defaulted rows have no maturity term."""
    rows = assumed & ~facilities["defaulted"].to_numpy()
    rows &= ~facilities["asset_class"].isin(RETAIL_CLASSES).to_numpy()
    if not rows.any():
        return None
    count, exposure = int(rows.sum()), float(facilities["ead"].to_numpy()[rows].sum())
    first = int(facilities["row"].iloc[rows.argmax()])
    where = f"row {first}" if count == 1 else f"{count:,} rows, from row {first}"
    return Adjustment("maturity", f"assumed to be {ASSUMED_YEARS} years", count, exposure, first), (
        f"A maturity of {ASSUMED_YEARS} years is assumed for regulatory capital ({where}; exposure "
        f"{exposure:,.2f}). {GIVE_MATURITY}"
    )


def _refuse_misplaced_units(tape: Tape) -> None:
    for name, header in tape.headers.items():
        unit = tape.table.unit_setting(header)
        if (
            unit in TIME_UNITS
            and name not in ("maturity", "days_past_due")
            and FIELDS[name].kind != "fraction"
        ):
            fault = Fault(f"{name} cannot be in {unit}", "remove the setting", key="portfolio.units")
            tape.table.faults.append(fault)


def _from_column(tape: Tape, header: str, as_of: datetime.date | None) -> Floats:
    table = tape.table
    unit, doubt = _stated_unit(tape, header)
    tenors = _tenors(tape, header)
    dated = table.holds_dates(header, serials=unit is None) & np.isnan(tenors)
    bare = ~dated & np.isnan(tenors)
    years = np.where(bare, _lengths(tape, header, unit, bare), tenors)
    if doubt and not np.isnan(years[bare]).all():
        tape.warnings.append(
            f"{header!r} is read as years, despite {doubt}; `portfolio.units: {{maturity: UNIT}}` settles it."
        )
    if not (dated & tape.kept).any():
        return years
    if as_of is None:
        problem = "{value} is a date, and nothing says from when to count the years until it"
        table.refuse(np.arange(len(tape)) == (dated & tape.kept).argmax(), header, problem, _SET_AS_OF)
        return years
    with table.only(dated):
        return np.where(dated, _until(tape, table.dates(header, ends=True), dated, as_of), years)


def _stated_unit(tape: Tape, header: str) -> tuple[str | None, str | None]:
    """The column's unit; and if it has none, the words that may have been meant as one."""
    table = tape.table
    table.stated.narrow(PER_YEAR, lambda each: not _OTHER_PERIODS.search(each.subject))
    vague = table.stated.narrow(
        PER_YEAR, lambda each: each.covers_all or bool(_OF_MATURITY.search(each.subject))
    )
    # In `Maturity (m)`, the m is for months.
    if unit := "months" if table.unit(header) == "millions" else table.unit_among(header, PER_YEAR):
        return unit, None
    if any(word.isalpha() and word not in _NO_OTHER_UNIT for word in bracketed_words(header)):
        return None, "the words in its brackets"
    return None, next((f"the caption {each.caption!r}" for each in vague if each.unit != "years"), None)


def _tenors(tape: Tape, header: str) -> Floats:
    """The years of each cell such as `5Y`, `18 months` or `1Y6M`; NaN for any other."""
    table, years = tape.table, np.full(len(tape), np.nan)
    if (worded := table.mentions(header, list(_TENOR_UNITS))).any():
        codes, texts = pd.factorize(table.text(header)[worded])
        years[worded] = np.array([_tenor(text) for text in texts])[codes]
        check_range(table, header, FIELDS["maturity"], years)
    return years


def _tenor(text: str) -> float:
    if _TENOR.sub("", text):
        return np.nan
    parts = _TENOR.findall(text.lower().replace(",", "."))
    return sum(float(count) / PER_YEAR[_TENOR_UNITS[unit[0]]] for count, unit in parts)


def _lengths(tape: Tape, header: str, unit: str | None, rows: Bools) -> Floats:
    table = tape.table
    with table.only(rows):
        years = table.numbers(header)
        if (divisor := PER_YEAR.get(unit, 1)) > 1:
            years /= divisor
            table.notes.append(f"{header!r} is in {unit}, and was divided by {divisor:,g} to give years.")
        given = years[tape.kept & ~np.isnan(years)]
        if unit is None and len(given):
            likely = "months" if given.max() <= 12 * _LONGEST else "days"
            fix = f"set `portfolio.units: {{maturity: {likely}}}`"
            problem = f"{{value}} is above {_LONGEST} years, so the figures look like {likely}"
            if given.min() >= _FIRST_YEAR and given.max() <= _LAST_YEAR:
                advice = f"write a whole date, such as 2031-12-31; if these are days, {fix}"
                table.refuse(years > _LONGEST, header, "{value} looks like a calendar year", advice)
            table.refuse(years > _LONGEST, header, problem, f"{fix}, or correct the value")
            if given.max() > _LONG or (given.max() >= 24 and not (given % 6).any()):
                tape.warnings.append(
                    f"{header!r} is read as years, and reaches {given.max():g}. If they are months, {fix}; "
                    "if not, `{maturity: years}`."
                )
        check_range(table, header, FIELDS["maturity"], years)
    if divisor > 1 and "maturity" in tape.default_values and np.isnan(years[rows]).any():
        default = tape.default_values["maturity"]
        tape.warnings.append(f"The default maturity is {default:g} years, though {header!r} is in {unit}.")
    return years


def _as_dates(labels: pd.Categorical) -> pd.DatetimeIndex:
    return pd.DatetimeIndex([*labels.categories, None])[labels.codes]


def _years_to(dates: pd.DatetimeIndex, as_of: datetime.date) -> Floats:
    return np.asarray((dates.to_numpy() - np.datetime64(as_of)) / np.timedelta64(_DAYS, "D"), float)


def _until(tape: Tape, dates: pd.DatetimeIndex, rows: Bools, as_of: datetime.date) -> Floats:
    """Actual days over 365, as for cash flows. A date that has passed gives 0."""
    years = _years_to(dates, as_of)
    tape.record_rule("maturity", f"years from {as_of} to the maturity date", rows & (years >= 0))
    tape.record_rule("maturity", f"0, as the date is before {as_of}", past := rows & (years < 0) & tape.kept)
    if past.any():
        tape.warnings.append(
            f"{past.sum():,} maturity dates, from row {tape.table.rows[past.argmax()]}, are before `as_of` "
            f"({as_of}), and give a maturity of 0."
        )
    return years.clip(0, _LONGEST)
