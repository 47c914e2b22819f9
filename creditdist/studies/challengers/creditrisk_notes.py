"""What a reader must know of a CreditRisk+ result, in words."""

from collections.abc import Iterator

import numpy as np

from creditdist.analytic.coverage import as_one_year
from creditdist.analytic.creditriskplus.risks import Risks
from creditdist.analytic.creditriskplus.sectors import SPECIFIC
from creditdist.analytic.creditriskplus.solution import FINE_SHARE, Solution
from creditdist.book.side_tables import Weights
from creditdist.book.tape.pd_sd import is_impossible
from creditdist.scenarios.case import Case
from creditdist.scenarios.loadings.weights import KEY as LOADINGS
from creditdist.spec.creditriskplus import CreditRiskPlusSpec
from creditdist.spec.scenario import ScenarioSpec
from creditdist.studies.challengers.creditrisk import SPECIFIC_FACTOR
from creditdist.studies.challengers.subject import Subject

# What is worth a word: a change in the systematic deviation, and a share of its square in the wrong sectors.
_OTHER_WEIGHTING, _MISALLOCATED = 0.1, 0.1
# Likewise: the spread of correlated sectors' log volatilities.
_UNLIKE = 0.5
# And a loan that is this share of VaR, where defaulting twice has this share of the tail's chance.
_LARGE, _TWICE = 0.25, 0.1


def volatility_source(solution: Solution) -> str:
    matched = solution.risks.matched
    if matched.all():
        return "matched to the asset correlation"
    return "from the tape" + f", but matched for {matched.sum():,} obligors" * bool(matched.any())


def volatility_against_model(case: Case, solution: Solution) -> str:
    """In words, how far the PDs' volatility is from the simulation's, which is most of why the two differ."""
    risks, sectors, words = solution.risks, solution.sectors, volatility_source(solution)
    if not risks.matched.all():
        implied = Risks.of(as_one_year(case.exposures, case.model)[0], None).relative_sd @ risks.expected_loss
        words += ", in proportion to the scenario's PDs" * (case.mode != "base")
        if implied > 0:
            ratio = risks.relative_sd @ risks.expected_loss / implied
            words += f": {ratio:.2f} times what the asset correlations give"
    if sectors.names[-1] == SPECIFIC:
        share = sectors.expected_loss[-1] / sectors.expected_loss.sum()
        words += f". {share:.0%} of EL is specific, and has none"
    return words


def doubts(subject: Subject, case: Case, settings: CreditRiskPlusSpec, solution: Solution) -> Iterator[str]:
    yield from _volatility_doubts(subject, case, solution)
    yield from _sector_doubts(case, settings, solution)
    levels, error = subject.spec.confidence, solution.banding_error
    if doubled := [
        level for level in levels if _chance_of_twice(case, solution, level) > _TWICE * (1 - level)
    ]:
        yield f"a large loan may default twice, which overstates the tail at {100 * doubled[0]:.8g}%"
    # The workbook's unit is coarse by design, and its VaR interpolated.
    share, level = solution.coarsest(levels[-1:] if solution.workbook else levels)
    if max(error, share) > FINE_SHARE * (10 if solution.workbook else 1):
        yield (
            f"the loss unit of {solution.bands.unit:,.6g} is {share:.2%} of VaR at {100 * level:.8g}%, and"
            f" banding raises the standard deviation by {error:.2%}. A smaller `unit` is more precise"
        )


def _chance_of_twice(case: Case, solution: Solution, level: float) -> float:
    risks = solution.risks
    large = np.flatnonzero(risks.amount > _LARGE * solution.value_at_risk(level))
    single = large[case.exposures.count[risks.obligors[large]] == 1]
    return float(risks.defaults[single] ** 2 @ (1 + risks.relative_sd[single] ** 2)) / 2


def _volatility_doubts(subject: Subject, case: Case, solution: Solution) -> Iterator[str]:
    risks, matched = solution.risks, solution.risks.matched
    if matched.all():
        return
    if matched.any():
        yield f"{matched.sum():,} obligors have no pd_sd, so theirs is matched to their asset correlation"
    prob = risks.defaults / case.exposures.count[risks.obligors]
    if count := int((is_impossible(prob, prob * risks.relative_sd) & ~matched).sum()):
        yield (
            f"pd_sd has risen with the PD of {count:,} obligors beyond what a default rate can have, which"
            " overstates the tail. `portfolio.columns: {pd_sd: null}` matches it anew"
        )
    scenario = next((each for each in subject.spec.scenarios if each.name == case.name), None)
    if scenario and _shocks_correlation(scenario):
        yield "the shock to asset_correlation has no effect where the tape gives pd_sd"
    if _is_rescaled(subject):
        yield (
            f"{LOADINGS} has weights that do not add up to 1, and they were scaled so that they do."
            f" If the rest is specific, give it to a factor named `{SPECIFIC_FACTOR}`"
        )


def _sector_doubts(case: Case, settings: CreditRiskPlusSpec, solution: Solution) -> Iterator[str]:
    sectors = solution.sectors
    if (solution.workbook or settings.sectors == "independent") and _has_correlated_factors(case):
        yield "its sectors are independent, so it leaves out the model's factor correlations"
    if abs(sectors.by_loss - 1) > _OTHER_WEIGHTING:
        yield (
            "a sector's volatility follows its frequent defaults, which here are unlike its large losses."
            " `creditriskplus: {weighting: loss}` multiplies the systematic standard deviation by"
            f" {sectors.by_loss:.2f}"
        )
    moving = sectors.relative_sd > 0
    swing, deviation = (sectors.relative_sd * sectors.expected_loss)[moving], sectors.relative_sd[moving]
    if len(sectors.drivers.variance) and np.cov(np.log(deviation), aweights=swing, ddof=0) > _UNLIKE**2:
        yield (
            f"its correlated sectors have very unlike volatilities, from {deviation.min():.2f} to"
            f" {deviation.max():.2f}. Their common part has one shape, so calm ones get too much of the tail"
        )
    fitted, total = sectors.covariances * sectors.expected_loss, sectors.systematic_variance
    if (misses := np.abs(fitted - sectors.wanted)).sum() / 2 > _MISALLOCATED * total:
        worst = int(misses.argmax())
        yield (
            "it follows the factors' correlations only roughly, so its tail and contributions are rough too."
            f" {sectors.names[worst]!r} has {fitted[worst] / total:.0%} of the systematic variance, where"
            f" they give it {sectors.wanted[worst] / total:.0%}"
        )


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
