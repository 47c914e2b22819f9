"""Every method without random numbers that a run file's model allows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from creditdist import analytic
from creditdist.analytic.coverage import Feature, as_one_year, require_covered
from creditdist.analytic.loss_range import LossRange, quantile_breach
from creditdist.analytic.vasicek import first_order_adjustment
from creditdist.arguments import reads_text
from creditdist.arrays import Floats
from creditdist.book.grouping import obligor_names
from creditdist.book.named_scales import RATING_SCALES
from creditdist.book.side_tables import Lookup, table_at
from creditdist.engine.concentration.shares import exposure_shares
from creditdist.engine.inputs import Inputs, read_inputs
from creditdist.errors import Fault, InputError, suggest, warn
from creditdist.grades import bare_rating
from creditdist.model.expected_loss import expected_losses
from creditdist.scenarios.case import Case
from creditdist.spec.load import SpecSource
from creditdist.spec.scenario import BASE
from creditdist.spec.table_file import TableFile

_MOST_GRADES = 30
_APPROXIMATIONS = {
    "exact": "The discretised distribution",
    "asrf": "The ASRF formula",
    "asrf_adjusted": "The granularity adjustment",
    "beta": "The Beta fit",
}
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Grades:
    """Each rating's average obligor, and two such obligors on one factor, by rating and rating."""

    names: list[str]
    default_prob: Floats
    asset_correlation: Floats
    joint_default_probability: Floats
    default_correlation: Floats


@dataclass(frozen=True)
class Analysis:
    """One scenario's analytic figures. A method that is refused leaves None, and its reason in `refused`."""

    scenario: str
    exposure: float
    expected_loss: float
    standard_deviation: float | None
    target_confidence: float | None
    # A row for each method and confidence level. `out_of_range` is empty, or says why it cannot be right.
    capital: pd.DataFrame
    exact: analytic.LossDistribution | None
    beta: analytic.BetaFit | None
    # A row for each obligor; a pool's figures are one member's.
    obligors: pd.DataFrame | None
    grades: Grades | None
    concentration: dict[str, analytic.Concentration] | None
    refused: dict[str, str]


@reads_text(amounts=("unit",))
def analyse(
    run: SpecSource,
    *,
    scenario: str = BASE,
    target_rating: str | None = None,
    unit: float | None = None,
) -> Analysis:
    """Apply the analytic methods to one scenario of a run file (a path or a mapping).

    `target_rating` adds the confidence level that it implies. `unit` is the exact distribution's loss unit.
    """
    if unit is not None and not 0 < unit < np.inf:
        raise InputError(Fault(f"the loss unit is {unit:g}", "give an amount above 0"))
    inputs = read_inputs(run)
    target = None if target_rating is None else analytic.implied_confidence(target_rating, _scale(inputs))
    levels = sorted({*inputs.spec.confidence, *([] if target is None else [target])})
    case = _case(inputs, scenario)
    exposures, model = case.exposures, case.model
    exposure, expected_loss = float(_exposure(case).sum()), float(expected_losses(exposures, model).sum())
    refused: dict[str, str] = {}

    def attempt(name: str, method: Callable[[], _Result]) -> _Result | None:
        try:
            return method()
        except InputError as error:
            refused[name] = "; ".join(str(fault) for fault in error.faults)
            return None

    exact = attempt("exact", lambda: analytic.exact_distribution(exposures, model, unit))
    asrf = attempt("asrf", lambda: [analytic.asrf_capital(exposures, model, at).sum() for at in levels])
    adjustment = attempt(
        "granularity_adjustment",
        lambda: [first_order_adjustment(exposures, model, at) for at in levels],
    )
    deviation = attempt("standard_deviation", lambda: analytic.loss_standard_deviation(exposures, model))
    if deviation is None and exact and not model.is_one_year_default:
        deviation = float(np.sqrt(max(exact.standard_deviation**2 - exact.added_variance, 0)))
        del refused["standard_deviation"]
    beta = None
    if model.migration is not None:
        refused["beta"] = "the Beta fit does not cover rating migration, whose losses may be negative."
    elif deviation is None:
        refused["beta"] = "the Beta fit needs the book's standard deviation."
    else:
        beta = attempt(
            "beta", lambda: analytic.fit_beta(expected_loss, deviation, float(exposures.ead.sum()))
        )

    rows: list[tuple[str, float, float, float, float]] = []
    for position, level in enumerate(levels):
        if exact:
            rows.append(("exact", level, exact.value_at_risk(level), exact.expected_shortfall(level), np.nan))
        if asrf:
            granular = expected_loss + asrf[position]
            rows.append(("asrf", level, granular, np.nan, np.nan))
            if adjustment:
                rows.append(
                    ("asrf_adjusted", level, granular + adjustment[position], np.nan, adjustment[position])
                )
        if beta:
            rows.append(("beta", level, beta.value_at_risk(level), np.nan, np.nan))
    columns = ["method", "confidence", "value_at_risk", "expected_shortfall", "granularity_adjustment"]
    capital = pd.DataFrame(rows, columns=columns)
    capital["economic_capital"] = capital["value_at_risk"] - expected_loss
    capital["capital_multiplier"] = [
        analytic.capital_multiplier(value, expected_loss, deviation) if deviation else np.nan
        for value in capital["value_at_risk"]
    ]
    capital["out_of_range"] = _breaches(capital, LossRange.of(exposures, model), expected_loss, deviation)
    return Analysis(
        scenario=case.name,
        exposure=exposure,
        expected_loss=expected_loss,
        standard_deviation=deviation,
        target_confidence=target,
        capital=capital,
        exact=exact,
        beta=beta,
        obligors=attempt("obligors", lambda: _obligors(case)),
        grades=attempt("grades", lambda: _grades(case)),
        concentration=attempt("concentration", lambda: _concentration(case)),
        refused=refused,
    )


def _breaches(
    capital: pd.DataFrame, losses: LossRange, expected_loss: float, deviation: float | None
) -> list[str]:
    """Why each row's VaR or ES cannot be right, with a warning; empty for the rows that can."""
    reasons = []
    highest: dict[str, float] = {}
    for row in capital.to_dict("records"):
        method, level, value = row["method"], row["confidence"], row["value_at_risk"]
        reason = losses.breach(value)
        if not reason and deviation is not None:
            reason = quantile_breach(value, level, expected_loss, deviation)
        if not reason and value + 1e-9 * abs(value) < highest.get(method, -np.inf):
            reason = "below its own VaR at a lower confidence level"
        if reason:
            reason = f"VaR is {reason}"
        else:
            highest[method] = value
            if method == "exact" and (reason := losses.breach(row["expected_shortfall"])):
                reason = f"ES is {reason}"
        if reason:
            warn(f"{_APPROXIMATIONS[method]} fails at {100 * level:.8g}%: its {reason}.")
        reasons.append(reason)
    return reasons


def modelled_names(case: Case) -> list[str]:
    """The obligors' names, in the order of `case.exposures`."""
    return list(obligor_names(_first_rows(case)))


def _exposure(case: Case) -> Floats:
    """By modelled facility, before collateral."""
    return case.book.values("ead")[case.modelled]


def _first_rows(case: Case) -> pd.DataFrame:
    """One row for each obligor, in the order of `case.exposures`."""
    return case.facilities[case.modelled].drop_duplicates("obligor").sort_values("obligor")


def _case(inputs: Inputs, name: str) -> Case:
    if name not in (names := inputs.spec.scenario_names):
        raise InputError(Fault(f"the run has no scenario named {name!r}", suggest(name, names)))
    return inputs.base if name == BASE else inputs.case(inputs.spec.scenarios[names.index(name) - 1])


def _scale(inputs: Inputs) -> Mapping[str, float]:
    """The run file's rating scale, or else each rating's average PD on the tape."""
    given = inputs.spec.portfolio.ratings
    if isinstance(given, str):
        return RATING_SCALES[given].values
    if isinstance(given, TableFile):
        return table_at(inputs.tables, "ratings", Lookup).values
    if given is not None:
        return given
    rows = _first_rows(inputs.base)
    if "rating" not in rows:
        return {}
    sums = rows.assign(pd=rows["pd"] * rows["count"]).groupby(_bare_ratings(rows))[["pd", "count"]].sum()
    return dict(sums["pd"] / sums["count"])


def _bare_ratings(rows: pd.DataFrame) -> pd.Series:
    """Ratings without their marks, so that a name on watch stays in its grade."""
    spelling: dict[str, str] = {}
    labels = sorted(rows["rating"].cat.categories, key=len)
    bare = {label: spelling.setdefault(bare_rating(label).casefold(), bare_rating(label)) for label in labels}
    return rows["rating"].map(bare).astype(object)


def _obligors(case: Case) -> pd.DataFrame:
    exposures, model = as_one_year(case.exposures, case.model)
    deviation = analytic.obligor_standard_deviation(exposures, model)
    return pd.DataFrame(
        {
            "obligor": modelled_names(case),
            "count": exposures.count,
            "exposure": np.bincount(exposures.obligor, _exposure(case)) / exposures.count,
            "expected_loss": exposures.default_prob * exposures.amount,
            "standard_deviation": deviation,
        }
    )


def _grades(case: Case) -> Grades:
    exposures, model = case.exposures, case.model
    method = "the table of default correlations"
    dependence = Feature.SEVERAL_FACTORS, Feature.LOADINGS, Feature.GROUPS, Feature.T_COPULA
    severity = Feature.RANDOM_LGD, Feature.LINKED_LGD, Feature.GUARANTEES
    require_covered(method, exposures, model, *dependence, *severity, Feature.MIGRATION)
    rows = _first_rows(case)
    # An obligor without a rating is graded by its PD.
    rating = _bare_ratings(rows) if "rating" in rows else pd.Series(None, rows.index, dtype=object)
    grade, labels = pd.factorize(rating.where(rating.notna(), rows["pd"]))
    if len(labels) > _MOST_GRADES:
        problem = f"{method} covers {_MOST_GRADES} ratings or distinct PDs, and the book has {len(labels):,}"
        raise InputError(Fault(problem, "give every obligor a `rating` from a shorter scale"))
    members = np.bincount(grade, exposures.count)
    prob = np.bincount(grade, exposures.count * exposures.default_prob) / members
    correlation = np.bincount(grade, exposures.count * exposures.asset_correlation) / members
    names = [label if isinstance(label, str) else f"PD {100 * label:.6g}%" for label in labels]
    order = sorted(range(len(names)), key=lambda at: (round(float(prob[at]), 12), names[at]))
    prob, correlation = prob[order], correlation[order]
    pair = prob[:, None], prob, np.sqrt(np.outer(correlation, correlation)), model.degrees_of_freedom
    return Grades(
        [names[at] for at in order],
        prob,
        correlation,
        analytic.joint_default_probability(*pair),
        analytic.default_correlation(*pair),
    )


def _concentration(case: Case) -> dict[str, analytic.Concentration]:
    plurals = {"obligor": "names", "group": "groups", "sector": "sectors"}
    return {
        plurals.get(by, f"tape_{by}" if by in plurals.values() else by): shares.indices
        for by, shares in exposure_shares(case.book).items()
    }
