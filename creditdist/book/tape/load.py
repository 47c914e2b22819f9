"""From a run file's `portfolio` section to a checked tape."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from creditdist.arrays import Bools, Ints
from creditdist.basel.rules import BASEL3
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.dimensions import dimension_columns
from creditdist.book.features import NO_FEATURES, Features
from creditdist.book.fields import FIELDS
from creditdist.book.guarantee_fields import GUARANTEE_NAMES
from creditdist.book.reconciliation import Reconciliation
from creditdist.book.side_tables import SideTables
from creditdist.book.tape.allowances import settle_allowances
from creditdist.book.tape.collateral import settle_collateral
from creditdist.book.tape.exposure import settle_exposure
from creditdist.book.tape.field_values import is_empty, relabel
from creditdist.book.tape.grading import settle_curve_grades, settle_grades, with_rows
from creditdist.book.tape.groups import settle_groups
from creditdist.book.tape.guarantors import settle_guarantees
from creditdist.book.tape.layout import refuse_loan_as_header, refuse_unsplit_rows, weigh_captions
from creditdist.book.tape.lifetimes import settle_lives, settle_origination
from creditdist.book.tape.lookalikes import name_lookalikes
from creditdist.book.tape.maturity import assumption, contractual_years, settle_maturity
from creditdist.book.tape.obligors import settle_obligors
from creditdist.book.tape.opening import check_opening_provisions, settle_stages
from creditdist.book.tape.opt_in import locate_opted_fields
from creditdist.book.tape.part import select_part
from creditdist.book.tape.pd_sd import settle_pd_sd
from creditdist.book.tape.rate_units import check_rate_units
from creditdist.book.tape.reconcile import reconcile
from creditdist.book.tape.resolved import refuse_second_conversion
from creditdist.book.tape.risk_parameters import settle_lgd, settle_pd
from creditdist.book.tape.stand_ins import stand_ins, with_new_guarantors
from creditdist.book.tape.tape import Tape
from creditdist.book.tape.terms import settle_terms
from creditdist.book.tape.values import settle_values
from creditdist.book.term_fields import TERM_NAMES
from creditdist.errors import Fault, InputError, warn
from creditdist.locations import IN_MEMORY
from creditdist.spec import limits
from creditdist.spec.portfolio import PortfolioSpec
from creditdist.tables import TableFormat, read_table
from creditdist.tables.spellings import folded

_RESERVED = {"row", "obligor", *(name for name, field in FIELDS.items() if not field.turned_on_by)}


@dataclass(frozen=True)
class CheckedTape:
    """`facilities` has a row for each modelled or defaulted facility, in the tape's order.

    It always has `row` (the number in the file), `obligor` (a code from 0), `defaulted`, `sector`, `factor`,
    `ead`, `lgd`, `pd`, `count`, `asset_correlation` and `lgd_k` (NaN where the tape has none), `asset_class`
    and `maturity`; then the tape's other fields, and its other columns under their own headers.
    The columns of `book/resolved.py` come last, as do the rows of guarantors that are not on the tape.
    `hashes` has the SHA-256 of each file read, by its key in the run file. `assumed_maturity` marks the
    facilities for which nothing gave one. `parted` has all rows of the obligors that `portfolio.where` leaves
    some rows of.
    """

    facilities: pd.DataFrame
    reconciliation: Reconciliation
    hashes: dict[str, str]
    source: str
    side_tables: SideTables
    assumed_maturity: Bools
    parted: pd.DataFrame | None = None


def load_book(
    spec: PortfolioSpec,
    conversion_factors: Mapping[str, float] = BASEL3.conversion_factors,
    *,
    allow_all_defaulted: bool = False,
    turned_on: Collection[str] = (),
    as_of: datetime.date | None = None,
    features: Features = NO_FEATURES,
) -> CheckedTape:
    """Read and check a tape, raising one `InputError` with every fault found.

    `conversion_factors`, by commitment type, apply to undrawn amounts that have no `ccf`.
    `turned_on` names the opt-in fields to read. Maturity dates count from `as_of`.
    """
    if isinstance(spec.path, str) and spec.path == IN_MEMORY:
        fix = "give the DataFrame again, or the path of a file"
        raise InputError(
            Fault("the tape was a DataFrame, which a run file cannot hold", fix, key="portfolio.path")
        )
    table = read_table(spec.path, TableFormat.of(spec))
    if not len(table):
        raise InputError(
            Fault("the tape has no rows below its header", "give it a row for each loan", table.name)
        )
    refuse_second_conversion(table, spec)
    tape = Tape(table, spec, ["collateral_type"] if features.collateral else [])
    refuse_unsplit_rows(tape)
    refuse_loan_as_header(tape)
    tape.exclude_listed_rows()
    weigh_captions(tape)
    settle_exposure(tape, conversion_factors)
    settle_pd(tape, required=not (features.migration or features.provisions_matrix))
    own_pd = tape.fields["pd"]
    settle_lgd(tape)
    tape.read("sector")
    tape.fill("sector", "Unassigned" if "sector" in tape.headers else "Portfolio", built_in=True)
    _limit_labels(tape, "sector", limits.SECTORS)
    obligors = settle_obligors(tape)
    _limit_labels(tape, "factor", limits.FACTORS)
    turned_on = [
        *turned_on,
        *features.provision_fields,
        *(GUARANTEE_NAMES if features.guarantees else ()),
        *(TERM_NAMES if features.terms else ()),
        *["pd_sd"] * features.pd_sd,
    ]
    locate_opted_fields(tape, [*turned_on, "maturity_date"] if as_of else turned_on)
    has_lives = features.terms or features.provisions or features.stages
    assumed = settle_maturity(tape, as_of, every_date=has_lives)
    for name in FIELDS:
        if name not in (*GUARANTEE_NAMES, "pd_sd"):
            tape.read(name)
    tape.fill("asset_class", "corporate", built_in=True)
    if features.migration:
        settle_grades(tape, obligors, features, own_pd)
        if features.migration.values:
            settle_values(tape, features.migration.values, features.matrices[0].grades)
    if features.provisions_matrix:
        settle_curve_grades(tape, obligors, features, own_pd)
    settle_pd_sd(tape, obligors, features.pd_sd)
    if has_lives:
        term = contractual_years(tape, as_of)
        if features.terms:
            settle_terms(tape, features, term, assumed)
        if features.provisions:
            settle_lives(tape, term, assumed, as_of)
            settle_origination(tape, features)
        if features.stages:
            settle_stages(tape, term, assumed)
        check_rate_units(tape)
    settle_groups(tape, features.groups, obligors)
    settle_collateral(tape, features)
    settle_guarantees(tape, obligors, features.guarantees)
    if "provisions" in turned_on:
        settle_allowances(tape)
    if features.frameworks:
        check_opening_provisions(tape)
    table.refuse_unused_units()
    table.raise_faults()

    name_lookalikes(tape, _sought(tape, features))
    facilities = _facilities(tape, obligors.kept_codes)
    assumed = assumed[tape.kept]
    if features.migration:
        facilities = with_rows(facilities, features, len(assumed))
    assumed = np.append(assumed, np.zeros(len(facilities) - len(assumed), bool))
    parted = None
    if spec.where and not facilities.empty:
        facilities, parted = select_part(tape, facilities)
        assumed = assumed[facilities.index] & ~stand_ins(facilities)
        facilities = facilities.reset_index(drop=True)
    if facilities.empty or (facilities["defaulted"].all() and not allow_all_defaulted):
        problem = f"every row is {'excluded' if facilities.empty else 'defaulted (PD 1) or excluded'}"
        fix = "check the PDs and the rules; a PD of 1% is 0.01 or 1%"
        raise InputError(Fault(f"{problem}, so there is nothing to model", fix, table.name))
    if features.dimensions:
        book = Book.of(facilities, tape.headers)
        facilities = facilities.assign(**dimension_columns(book, features.dimensions))
    reconciliation = reconcile(tape, facilities)
    for message in reconciliation.warnings:
        warn(message)
    return CheckedTape(facilities, reconciliation, tape.hashes, table.name, tape.side_tables, assumed, parted)


def report_assumed_maturity(book: CheckedTape) -> CheckedTape:
    """Warn of the assumed maturities and record them, once cash flows have given those that they can."""
    if (found := assumption(book.facilities, book.assumed_maturity)) is None:
        return book
    (record, warning), known = found, book.reconciliation
    warn(warning)
    # Empty cells of a maturity column are on record already.
    defaults = known.defaults + [record] * ("maturity" not in known.columns)
    return replace(
        book, reconciliation=replace(known, defaults=defaults, warnings=[*known.warnings, warning])
    )


def _sought(tape: Tape, features: Features) -> set[str]:
    """The fields that the run's features turn on, and whose absence would change a figure."""
    names = {*features.provision_fields, *(TERM_NAMES if features.terms else ()), *["pd_sd"] * features.pd_sd}
    migration, schedules = features.migration, tape.fields.get("amortisation")
    if migration and migration.values and not features.provisions:
        names -= set(TERM_NAMES)
    if not (migration and not migration.values) and (schedules is None or "annuity" not in schedules):
        names.discard("coupon")
    if {"origination_pd", "origination_rating"} & set(tape.headers):
        names -= {"origination_pd", "origination_rating"}
    return names


def _limit_labels(tape: Tape, name: str, limit: int) -> None:
    labels = tape.fields[name]
    if len(labels.categories) > limit and (count := len(labels[tape.kept].unique())) > limit:
        problem = f"the tape has {count:,} {name}s; the limit is {limit:,}"
        fix = f"merge some, or name a coarser column in `portfolio.columns: {{{name}: HEADER}}`"
        raise InputError(
            *tape.table.faults, Fault(problem, fix, tape.table.name, column=tape.headers.get(name))
        )


def _facilities(tape: Tape, obligor: Ints) -> pd.DataFrame:
    fields = tape.fields
    columns: dict[str, Any] = {"row": tape.table.rows, "defaulted": fields["pd"] == 1}
    columns |= {name: fields[name] for name in ("sector", "factor", "ead", "lgd", "pd")}
    columns["count"] = np.asarray(fields["count"], np.int64)
    columns |= {name: tape.numbers(name) for name in ("asset_correlation", "lgd_k")}
    columns |= {name: fields[name] for name in FIELDS if name in fields and name not in columns}
    for name in ("facility_id", "obligor_id"):
        if name in columns and (empty := is_empty(columns[name])).any():
            columns[name] = columns[name].mask(empty, "row " + pd.Series(tape.table.rows).astype(str))
    free = _other_columns(tape)
    facilities = pd.DataFrame(columns | free | tape.resolved, copy=False)
    if tape.table.ignored.any():
        facilities = facilities[tape.kept].reset_index(drop=True)
    facilities.insert(1, "obligor", obligor)
    # A sector with no row left must not become a factor, or stand in the results.
    for name in list(facilities.select_dtypes("category")) if tape.table.ignored.any() else []:
        labels = facilities[name].array
        facilities[name] = relabel(labels.codes, list(labels.categories))
    return with_new_guarantors(facilities, free, _group_column(tape))


def _group_column(tape: Tape) -> str | None:
    fields = (name for name, header in tape.headers.items() if header == tape.group_header)
    return next(fields, tape.group_header)


def _other_columns(tape: Tape) -> dict[str, Any]:
    """The columns that hold no field, renamed where one could pass for a field."""
    table = tape.table
    columns, reserved = {}, {*_RESERVED, *tape.fields, *tape.spec.columns, *tape.resolved}
    for header in (header for header in table.headers if header not in tape.headers.values()):
        name = header
        if header.startswith(resolved.PREFIX) or (
            header == "group" and tape.group_header not in (None, header)
        ):
            name = f"tape_{name}"
        while _as_name(name) in reserved or (name != header and name in table.headers):
            name = f"tape_{name}"
        if name != header:
            table.notes.append(f"The column {header!r} is not read as a field, and is kept as {name!r}.")
        columns[name] = table.values(header)
    return columns


def _as_name(header: str) -> str:
    return folded(header).replace(" ", "_")
