"""Every method without random numbers that a run's model allows, beside the simulation and IRB."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from creditdist import analytic
from creditdist.analytic.coverage import Feature, as_one_year, require_covered
from creditdist.arguments import reads_text
from creditdist.arrays import Floats
from creditdist.book.grouping import obligor_names
from creditdist.book.named_scales import RATING_SCALES
from creditdist.book.side_tables import Lookup
from creditdist.book.tape.pd_sd import is_pd_sd
from creditdist.engine.concentration.shares import exposure_shares
from creditdist.engine.inputs import read_inputs
from creditdist.errors import Fault, InputError, warn
from creditdist.grades import bare_rating
from creditdist.scenarios.case import Case
from creditdist.spec.scenario import BASE
from creditdist.store.stored_run import StoredRun
from creditdist.studies.challengers.cautions import cautions
from creditdist.studies.challengers.subject import FromFile, FromStore, Subject, with_pd_sd
from creditdist.studies.challengers.table import TITLES, MethodTable
from creditdist.studies.source import Run, is_stored

_MOST_GRADES = 30
# `capital` and `refused` keep to these methods, under these names, for the programs that list them.
_OWN_METHODS = {"exact": "exact", "asrf": "asrf", "asrf_adjusted": "granularity_adjustment", "beta": "beta"}
_CAPITAL_COLUMNS = [
    *("method", "confidence", "value_at_risk", "expected_shortfall", "granularity_adjustment"),
    *("economic_capital", "capital_multiplier", "out_of_range"),
]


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
    """One scenario's analytic figures. A method that is refused leaves None, and its reason in `refused`.

    `methods` is `capital` with rows for Pykhtin, CreditRisk+, the simulation and IRB too.
    `refused_methods` has the reason for each method that it lacks.
    """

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
    methods: pd.DataFrame = field(default_factory=pd.DataFrame)
    refused_methods: dict[str, str] = field(default_factory=dict)


@reads_text(amounts=("unit",))
def analyse(
    run: Run,
    *,
    scenario: str = BASE,
    target_rating: str | None = None,
    unit: float | None = None,
    simulate: bool | None = None,
) -> Analysis:
    """Apply the analytic methods to one scenario of a run file (a path or a mapping) or a store.

    `target_rating` adds the confidence level that it implies. `unit` is the exact distribution's loss unit.
    `methods` has the simulation too: a store's own, or for a run file one that takes under half a minute.
    `simulate` asks for it however long it takes, or leaves it out.
    """
    if unit is not None and not 0 < unit < np.inf:
        raise InputError(Fault(f"the loss unit is {unit:g}", "give an amount above 0"))
    subject, bad_pd_sd = _subject(run)
    target = None if target_rating is None else analytic.implied_confidence(target_rating, _scale(subject))
    levels = sorted({*subject.spec.confidence, *([] if target is None else [target])})
    (case,) = subject.cases([scenario])
    table = MethodTable(subject, case, levels)
    exact, deviation, beta = _add_own_distribution(table, case, unit)
    table.add_asrf()
    table.add_pykhtin()
    if bad_pd_sd:
        table.refused["creditriskplus"] = bad_pd_sd
    else:
        table.add_creditrisk_plus()
    table.add_irb()
    if simulate is not False:
        table.add_simulation(is_asked=bool(simulate))
    methods = table.frame(deviation)
    methods["capital_multiplier"] = [
        analytic.capital_multiplier(value, table.expected_loss, deviation) if deviation else np.nan
        for value in methods["value_at_risk"]
    ]
    for caution in cautions(methods):
        warn(caution)

    obligors = grades = concentration = None
    with table.attempt("obligors"):
        obligors = _obligors(case)
    with table.attempt("grades"):
        grades = _grades(case)
    with table.attempt("concentration"):
        concentration = _concentration(case)
    listed = {name: why for name, why in table.refused.items() if name in _OWN_METHODS or name not in TITLES}
    return Analysis(
        scenario=case.name,
        exposure=float(_exposure(case).sum()),
        expected_loss=table.expected_loss,
        standard_deviation=deviation,
        target_confidence=target,
        capital=methods.loc[methods["method"].isin(list(_OWN_METHODS)), _CAPITAL_COLUMNS].reset_index(
            drop=True
        ),
        exact=exact,
        beta=beta,
        obligors=obligors,
        grades=grades,
        concentration=concentration,
        refused={_OWN_METHODS.get(name, name): why for name, why in listed.items()},
        methods=methods,
        refused_methods={name: table.refused[name] for name in TITLES if name in table.refused},
    )


def _subject(run: Run) -> tuple[Subject, str]:
    """And any fault in `pd_sd`. Unless the run file turns that column on, it stops CreditRisk+ alone."""
    if is_stored(run):
        return FromStore.of(StoredRun.open(run)), ""
    try:
        return FromFile(read_inputs(with_pd_sd(run))), ""
    except InputError as error:
        if not all(is_pd_sd(fault.column) for fault in error.faults):
            raise
        return FromFile(read_inputs(run)), str(error.faults[0])


def _add_own_distribution(
    table: MethodTable, case: Case, unit: float | None
) -> tuple[analytic.LossDistribution | None, float | None, analytic.BetaFit | None]:
    """The exact distribution, the book's standard deviation and the Beta fit."""
    exposures, model = case.exposures, case.model
    exact = deviation = beta = None
    with table.attempt("exact"):
        exact = law = analytic.exact_distribution(exposures, model, unit)
        table.add(
            "exact",
            lambda at: {
                "value_at_risk": law.value_at_risk(at),
                "expected_shortfall": law.expected_shortfall(at),
            },
        )
    with table.attempt("standard_deviation"):
        deviation = analytic.loss_standard_deviation(exposures, model)
    if deviation is None and exact and not model.is_one_year_default:
        deviation = float(np.sqrt(max(exact.standard_deviation**2 - exact.added_variance, 0)))
        del table.refused["standard_deviation"]
    if model.migration is not None:
        table.refused["beta"] = "the Beta fit does not cover rating migration, whose losses may be negative."
    elif deviation is None:
        table.refused["beta"] = "the Beta fit needs the book's standard deviation."
    else:
        with table.attempt("beta"):
            beta = fit = analytic.fit_beta(table.expected_loss, deviation, float(exposures.ead.sum()))
            table.add("beta", lambda at: {"value_at_risk": fit.value_at_risk(at)})
    return exact, deviation, beta


def modelled_names(case: Case) -> list[str]:
    """The obligors' names, in the order of `case.exposures`."""
    return list(obligor_names(_first_rows(case)))


def _exposure(case: Case) -> Floats:
    """By modelled facility, before collateral."""
    return case.book.values("ead")[case.modelled]


def _first_rows(case: Case) -> pd.DataFrame:
    """One row for each obligor, in the order of `case.exposures`."""
    return case.facilities[case.modelled].drop_duplicates("obligor").sort_values("obligor")


def _scale(subject: Subject) -> Mapping[str, float]:
    """The run file's rating scale, or else each rating's average PD on the tape."""
    given = subject.spec.portfolio.ratings
    if isinstance(given, str):
        return RATING_SCALES[given].values
    if isinstance(given, dict):
        return given
    if isinstance(table := subject.tables.get("ratings"), Lookup):
        return table.values
    if given is not None:
        problem = "a store of format 1 does not hold its file of ratings, which a target rating needs"
        raise InputError(Fault(problem, "give the run file in place of the store"))
    (base,) = subject.cases([BASE])
    rows = _first_rows(base)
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
