"""CreditRisk+ on one case, under a run's settings."""

from collections.abc import Sequence

import numpy as np

from creditdist.analytic.creditriskplus.sectors import SectorRules
from creditdist.analytic.creditriskplus.solution import METHOD, Solution, solve
from creditdist.arrays import Floats
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.tape.pd_sd import is_pd_sd
from creditdist.errors import Fault, InputError, suggest
from creditdist.scenarios.case import Case
from creditdist.spec.creditriskplus import CreditRiskPlusSpec
from creditdist.studies.challengers.subject import Subject
from creditdist.tables import label_key

SPECIFIC_FACTOR = "specific"


def solved(subject: Subject, case: Case, settings: CreditRiskPlusSpec) -> Solution:
    rules = SectorRules(
        independent=settings.sectors == "independent",
        specific=_specific_factor(case.factors, settings.specific),
        specific_share=settings.specific_share,
        weighting=settings.weighting,
    )
    workbook, relative_sd = settings.conventions == "workbook", _relative_sd(case.book)
    levels, unit = subject.spec.confidence, settings.unit
    solution = solve(case.exposures, case.model, case.factors, rules, levels, relative_sd, unit, workbook)
    # After the model's own faults, which reading the column would not mend.
    if relative_sd is None and "pd_sd" not in subject.spec.portfolio.columns:
        _refuse_unread(case.book)
    return solution


def _specific_factor(factors: Sequence[str], name: str | None) -> int | None:
    keys = list(map(label_key, factors))
    if (wanted := label_key(name or SPECIFIC_FACTOR)) in keys:
        return keys.index(wanted)
    if name is not None:
        fix = f"{suggest(name, factors)}; for a share of every obligor, set `specific_share`"
        raise InputError(Fault(f"the model has no factor {name!r}", fix, key="creditriskplus.specific"))
    return None


def _relative_sd(book: Book) -> Floats | None:
    """By performing obligor."""
    if resolved.RELATIVE_PD_SD not in book.columns:
        return None
    values = np.empty(len(book.obligor_table))
    values[book.obligor] = book.values(resolved.RELATIVE_PD_SD)
    return np.asarray(values[book.performing])


def _refuse_unread(book: Book) -> None:
    """Matching instead would give another figure than `creditriskplus` gives on the run file."""
    for name in filter(is_pd_sd, book.columns):
        fix = (
            "add `creditriskplus: true` to the run file; or, to ignore it, `portfolio.columns: {pd_sd: null}`"
        )
        raise InputError(Fault(f"{METHOD} needs the tape's {name!r}, which this run did not read", fix))
