"""CreditRisk+ on one case, with what a reader must know of the result."""

from collections.abc import Iterator, Sequence

import numpy as np

from creditdist.analytic.creditriskplus.sectors import SectorRules
from creditdist.analytic.creditriskplus.solution import METHOD, Solution, solve
from creditdist.arrays import Floats
from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.fields import FIELDS
from creditdist.book.side_tables import Weights
from creditdist.errors import Fault, InputError, suggest
from creditdist.scenarios.case import Case
from creditdist.scenarios.loadings.weights import KEY as LOADINGS
from creditdist.spec.creditriskplus import CreditRiskPlusSpec
from creditdist.spec.scenario import ScenarioSpec
from creditdist.studies.challengers.subject import Subject
from creditdist.tables import label_key
from creditdist.tables.headers import header_key

_SPECIFIC = "specific"
# Of the standard deviation and of VaR: banding beyond this share is worth a word.
_COARSE = 1e-3
_OTHER_WEIGHTING = 0.1


def solved(subject: Subject, case: Case, settings: CreditRiskPlusSpec) -> Solution:
    rules = SectorRules(
        independent=settings.sectors == "independent",
        specific=_specific_factor(case.factors, settings.specific),
        specific_share=settings.specific_share,
        weighting=settings.weighting,
    )
    workbook, relative_sd = settings.conventions == "workbook", _relative_sd(case.book)
    solution = solve(case.exposures, case.model, case.factors, rules, relative_sd, settings.unit, workbook)
    # After the model's own faults, which reading the column would not mend.
    if relative_sd is None and "pd_sd" not in subject.spec.portfolio.columns:
        _refuse_unread(case.book)
    return solution


def volatility_source(solution: Solution) -> str:
    matched = solution.risks.matched
    if matched.all():
        return "matched to the asset correlation"
    return "from the tape" + f", but matched for {matched.sum():,} obligors" * bool(matched.any())


def doubts(
    subject: Subject, case: Case, settings: CreditRiskPlusSpec, solution: Solution, levels: Sequence[float]
) -> Iterator[str]:
    sectors, matched = solution.sectors, solution.risks.matched
    if matched.any() and not matched.all():
        yield f"{matched.sum():,} obligors have no pd_sd, so theirs is matched to their asset correlation"
    if not matched.all():
        scenario = next((each for each in subject.spec.scenarios if each.name == case.name), None)
        if scenario and _shocks_correlation(scenario):
            yield "the shock to asset_correlation has no effect where the tape gives pd_sd"
        if _is_rescaled(subject):
            yield (
                f"{LOADINGS} has weights that do not add up to 1, and they were scaled so that they do."
                f" If the rest is specific, give it to a factor named `{_SPECIFIC}`"
            )
    if (solution.workbook or settings.sectors == "independent") and _has_correlated_factors(case):
        yield "its sectors are independent, so it leaves out the model's factor correlations"
    if abs(sectors.by_loss - 1) > _OTHER_WEIGHTING:
        yield (
            "a sector's volatility follows its frequent defaults, which here are unlike its large losses."
            " `creditriskplus: {weighting: loss}` multiplies the systematic standard deviation by"
            f" {sectors.by_loss:.2f}"
        )
    law, error = solution.distribution, solution.banding_error
    step = law.unit / max(solution.value_at_risk(max(levels)), law.unit)
    if law.discretised and max(error, step) > _COARSE * (10 if solution.workbook else 1):
        yield (
            f"the loss unit of {law.unit:,.6g} is {step:.2%} of the highest VaR, and banding raises the"
            f" standard deviation by {error:.2%}"
        )


def _specific_factor(factors: Sequence[str], name: str | None) -> int | None:
    keys = list(map(label_key, factors))
    if (wanted := label_key(name or _SPECIFIC)) in keys:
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


def is_pd_sd(header: str | None) -> bool:
    return header_key(header or "") in map(header_key, ("pd_sd", *FIELDS["pd_sd"].spellings))


def _refuse_unread(book: Book) -> None:
    """Matching instead would give another figure than `creditriskplus` gives on the run file."""
    for name in filter(is_pd_sd, book.columns):
        fix = (
            "add `creditriskplus: true` to the run file; or, to ignore it, `portfolio.columns: {pd_sd: null}`"
        )
        raise InputError(Fault(f"{METHOD} needs the tape's {name!r}, which this run did not read", fix))


def _shocks_correlation(scenario: ScenarioSpec) -> bool:
    return any("asset_correlation" in shock.operations for shock in scenario.shocks)


def _is_rescaled(subject: Subject) -> bool:
    given, table = subject.spec.model.loadings, subject.tables.get(LOADINGS)
    if isinstance(table, Weights):
        return bool((np.abs(np.bincount(table.obligor, table.weight) - 1) > 1e-3).any())
    return isinstance(given, dict) and abs(sum(given.values()) - 1) > 1e-3


def _has_correlated_factors(case: Case) -> bool:
    correlation = case.model.factor_correlation
    return bool(np.count_nonzero(correlation) > len(correlation))
