"""Asset correlations from a table of default counts, or from PDs by formula."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from creditdist.arguments import reads_text
from creditdist.calibration.arguments import COUNT, FEWEST_YEARS, FRACTION
from creditdist.calibration.default_correlation import correlation_by_likelihood, correlation_by_moments
from creditdist.calibration.from_tables import columns
from creditdist.calibration.from_tables.results import flag
from creditdist.calibration.returns import hull_correlation, lopez_correlation
from creditdist.errors import Fault, InputError, suggest, warn
from creditdist.tables import Table, label_key
from creditdist.tables.format import Format
from creditdist.tables.reader import Source
from creditdist.tables.scale import PD_SPELLINGS

YEAR_SPELLINGS = ("date", "period", "default year", "default date", "cohort year")
_OBLIGORS = ("firms", "issuers", "accounts", "borrowers", "loans", "cohort size", "n obligors", "n")
_DEFAULTS = ("defaulted", "defaulters", "default count", "n defaults", "d")
_WIDE = re.compile(r"(?i)(.+?)[\s_.-]*(obligors|defaults)|(obligors|defaults)[\s_.-]*(.+)")
_SHORT_HISTORY = 10


@reads_text("confidence")
def calibrate_correlation(
    counts: Source,
    *,
    method: Literal["likelihood", "moments"] = "likelihood",
    shared_factor: bool = False,
    confidence: float = 0.95,
    format: Format | None = None,
) -> pd.DataFrame:
    """`group, pd, asset_correlation`, with the likelihood's interval, from `year, group, obligors, defaults`.

    A wide table has `year` and, for each group, a pair of columns such as `BB obligors, BB defaults`.
    """
    if method not in ("likelihood", "moments"):
        raise InputError(Fault(f"there is no method {method!r}", suggest(method, ["likelihood", "moments"])))
    if shared_factor and method == "moments":
        raise InputError(Fault("the method of moments takes one group at a time", "use the likelihood"))
    table = columns.open_table(counts, format)
    obligors, defaults = read_counts(table)
    lengths = (obligors > 1).sum()
    if len(short := lengths.index[lengths < FEWEST_YEARS]):
        fix = f"give at least {FEWEST_YEARS} years with two or more obligors"
        raise InputError(Fault(f"the history is too short for {columns.listed(short)}", fix, table.name))
    if len(short := lengths.index[lengths < _SHORT_HISTORY]):
        warn(f"under {_SHORT_HISTORY} years tend to understate the correlation: {columns.listed(short)}")
    if len(obligors) > 1 and np.median(np.diff(obligors.index)) < np.timedelta64(360, "D"):
        warn("the periods are shorter than a year: each PD is for one period, and must not be used as yearly")
    if method == "moments":
        moments = correlation_by_moments(obligors, defaults)
        prob, correlation, status = moments.default_prob, moments.asset_correlation, moments.status
        details = {"joint_pd": moments.joint_default_prob}
    else:
        fit = correlation_by_likelihood(
            obligors, defaults, shared_factor=shared_factor, confidence=confidence
        )
        prob, correlation, status = fit.default_prob, fit.asset_correlation, fit.status
        details = {
            "asset_correlation_low": fit.low,
            "asset_correlation_high": fit.high,
            "p_value": fit.p_value,
        }
    leading = {"group": obligors.columns, "pd": prob, "asset_correlation": correlation}
    result = pd.DataFrame(leading | details | {"status": status})
    flag(result)
    return result


def read_counts(table: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Obligors and defaults by date and group, with zeros for the years that a group lacks."""
    year = table.find("year", YEAR_SPELLINGS, position=1)
    days = columns.dates(table, year)
    pairs, group = _wide_pairs(table), None
    if not pairs:
        group = table.find("group", columns.GROUP_SPELLINGS, required=False)
        pairs = {"all": (table.find("obligors", _OBLIGORS), table.find("defaults", _DEFAULTS))}
    table.raise_faults()
    owners = columns.names(table, group, labels=True)
    columns.refuse_repeats(table, year, days, owners)
    parts = []
    for name, (size, failures) in pairs.items():
        cohort, failed = (columns.numbers(table, header, COUNT.or_gap()) for header in (size, failures))
        for header, lacks in ((size, np.isnan(cohort)), (failures, np.isnan(failed))):
            lone = lacks & ~(np.isnan(cohort) & np.isnan(failed))
            table.refuse(
                lone, header, "the cell is empty", "give both counts (0 for no defaults), or neither"
            )
        fix = "count the obligors at the start of the year, with those that then defaulted"
        table.refuse(failed > cohort, failures, "{value} is more defaults than there are obligors", fix)
        counts = {"year": days, "group": owners if group else name, "obligors": cohort, "defaults": failed}
        parts.append(pd.DataFrame(counts))
    columns.finish(table, [year, group, *(header for pair in pairs.values() for header in pair)])
    long = pd.concat(parts)
    wide = long.pivot(index="year", columns="group").fillna(0)
    return wide["obligors"][long["group"].unique()], wide["defaults"][long["group"].unique()]


def _wide_pairs(table: Table) -> dict[str, tuple[str | None, str | None]]:
    if table.matching(["obligors", *_OBLIGORS]) or table.matching(["group", *columns.GROUP_SPELLINGS]):
        return {}
    names: dict[str, str] = {}
    headers: dict[tuple[str, str], str] = {}
    for header in table.headers:
        if found := _WIDE.fullmatch(header):
            name = names.setdefault(label_key(found[1] or found[4]), found[1] or found[4])
            headers[name, (found[2] or found[3]).lower()] = header
    table.faults += [
        Fault(f"group {name!r} has no {count} column", f"add `{name} {count}`", table.name)
        for name in names.values()
        for count in ("obligors", "defaults")
        if (name, count) not in headers
    ]
    return {
        name: (headers.get((name, "obligors")), headers.get((name, "defaults"))) for name in names.values()
    }


def calibrate_formula(
    pds: Source, formula: Literal["lopez", "hull"] = "lopez", *, format: Format | None = None
) -> pd.DataFrame:
    """`group, pd, asset_correlation` from a PD for each group; or the same by `obligor_id`."""
    formulas = {"lopez": lopez_correlation, "hull": hull_correlation}
    if formula not in formulas:
        raise InputError(Fault(f"there is no formula {formula!r}", suggest(formula, formulas)))
    table = columns.open_table(pds, format)
    obligor = table.find("obligor_id", required=False)
    name = obligor or table.find("group", columns.GROUP_SPELLINGS, position=1)
    owners = columns.names(table, name, unique=True)
    probs = columns.fractions(table, table.find("pd", PD_SPELLINGS), FRACTION)
    columns.finish(table)
    key = "obligor_id" if obligor else "group"
    return pd.DataFrame({key: owners, "pd": probs, "asset_correlation": formulas[formula](probs)})
