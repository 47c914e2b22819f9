"""An `Analysis` for the terminal and as JSON."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from creditdist.analytic import BetaFit, LossDistribution
from creditdist.report.terminal import amount_unit, print_table, print_text, print_wrapped
from creditdist.studies.analytic import Analysis, Grades
from creditdist.studies.challengers.table import TITLES

_Amount = Callable[[float], str]
_TITLES = TITLES | {
    "standard_deviation": "Standard deviation",
    "obligors": "Obligors",
    "grades": "Default correlations",
    "concentration": "Concentration",
}
_SHAPE = ("median", "skewness", "excess_kurtosis")


def analysis_record(analysis: Analysis, top: int) -> dict[str, Any]:
    """Plain values, with the `top` obligors by standard deviation."""
    exact, beta, concentration = analysis.exact, analysis.beta, analysis.concentration
    exact_keys = ("unit", "discretised", "added_variance", "expected_loss", "standard_deviation", *_SHAPE)
    totals = ("scenario", "exposure", "expected_loss", "standard_deviation", "target_confidence")
    return {
        **{key: getattr(analysis, key) for key in totals},
        "capital": analysis.capital.to_dict("records"),
        "methods": analysis.methods.to_dict("records"),
        "exact": exact and {key: getattr(exact, key) for key in exact_keys},
        "beta": beta and {key: getattr(beta, key) for key in ("alpha", "beta", *_SHAPE)},
        "obligors": _riskiest(analysis, top),
        "grades": analysis.grades and asdict(analysis.grades),
        "concentration": concentration and {name: asdict(each) for name, each in concentration.items()},
        "refused": analysis.refused,
        "refused_methods": analysis.refused_methods,
    }


def print_analysis(analysis: Analysis, top: int) -> None:
    unit, divisor = amount_unit(analysis.exposure)

    def amount(value: float) -> str:
        return _figure(value / divisor, ",.3f")

    totals = [
        ("Exposure", analysis.exposure),
        ("Expected loss", analysis.expected_loss),
        ("Standard deviation (UL)", analysis.standard_deviation),
    ]
    print_table(
        f"Scenario {analysis.scenario}; amounts in {unit}",
        ["Book", "Amount"],
        [[name, amount(value)] for name, value in totals if value is not None],
    )
    if analysis.target_confidence is not None:
        print_text(
            f"The target rating implies a confidence level of {_percent(analysis.target_confidence)}.\n"
        )
    _print_capital(analysis, amount)
    _print_shapes(analysis, amount)
    if obligors := _riskiest(analysis, top):
        keys = ("exposure", "expected_loss", "standard_deviation")
        print_table(
            "Obligors with the largest standard deviation (for a pool, one member's)",
            ["Obligor", "Count", "Exposure", "Expected loss", "Std deviation"],
            [[row["obligor"], f"{row['count']:,}", *(amount(row[key]) for key in keys)] for row in obligors],
        )
    if analysis.grades:
        _print_grades(analysis.grades)
    if analysis.concentration:
        formats = (",", ".4g", ",.1f", ".3f", ".2%", ".2%")
        print_table(
            "Concentration of exposure",
            ["By", "Number", "Herfindahl", "Effective number", "Gini", "Largest", "Ten largest"],
            [
                [name, *map(format, asdict(each).values(), formats)]
                for name, each in analysis.concentration.items()
            ],
        )
    refused = analysis.refused_methods | {
        name: why for name, why in analysis.refused.items() if name in _TITLES
    }
    if refused:
        print_text("Not computed")
        for name, reason in refused.items():
            print_text(f"- {_TITLES[name]}: {reason}")


def _print_capital(analysis: Analysis, amount: _Amount) -> None:
    def figure(row: dict[str, Any], key: str) -> str:
        error = row.get(f"{key}_se", math.nan)
        return amount(row[key]) + ("" if math.isnan(error) else f" ± {amount(error)}")

    keys = ("value_at_risk", "expected_shortfall", "economic_capital", "granularity_adjustment")
    print_table(
        "Capital by method",
        [
            "Confidence",
            "Method",
            "VaR",
            "ES",
            "EC",
            "Of which granularity",
            "EC / UL",
            "EC against simulation",
        ],
        [
            [
                _percent(row["confidence"]),
                _TITLES[row["method"]]
                + (" (out of range)" if row["out_of_range"] else " (see warning)" * bool(row["doubt"])),
                *(figure(row, key) for key in keys),
                _figure(row["capital_multiplier"], ".3f"),
                _figure(row["against_simulation"], "+z.1%"),
            ]
            for row in analysis.methods.to_dict("records")
        ],
        labels=2,
    )
    print_text("Why they differ")
    reasons = dict(zip(analysis.methods["method"], analysis.methods["why"], strict=True))
    for method in (each for each in TITLES if each in reasons):
        print_wrapped(f"- {TITLES[method]}: {reasons[method]}")
    print_text()


def _print_shapes(analysis: Analysis, amount: _Amount) -> None:
    exact, beta = analysis.exact, analysis.beta
    shapes: list[tuple[str, str, LossDistribution | BetaFit]] = []
    if exact:
        basis = "discretised to steps" if exact.discretised else "losses are multiples"
        shapes.append((_TITLES["exact"], f"{basis} of {exact.unit:,.6g} (tape units)", exact))
    if beta:
        shapes.append((_TITLES["beta"], f"α {beta.alpha:.5g}, β {beta.beta:.5g}", beta))
    if shapes:
        print_table(
            "Shape of the loss distribution",
            ["Method", "Basis", "Median", "Skewness", "Excess kurtosis"],
            [
                [
                    name,
                    basis,
                    amount(law.median),
                    _figure(law.skewness, ".3f"),
                    _figure(law.excess_kurtosis, ".3f"),
                ]
                for name, basis, law in shapes
            ],
            labels=2,
        )


def _print_grades(grades: Grades) -> None:
    print_table(
        "The average obligor of each rating",
        ["Rating", "PD", "Asset correlation"],
        [
            [name, _percent(prob), f"{correlation:.5f}"]
            for name, prob, correlation in zip(
                grades.names, grades.default_prob, grades.asset_correlation, strict=True
            )
        ],
    )
    for title, matrix, form in (
        ("Joint default probability", grades.joint_default_probability, ".8f"),
        ("Default correlation", grades.default_correlation, ".5f"),
    ):
        print_table(
            f"{title} of two such obligors on one factor",
            ["Rating", *grades.names],
            [
                [name, *(_figure(cell, form) for cell in row)]
                for name, row in zip(grades.names, matrix, strict=True)
            ],
        )


def _riskiest(analysis: Analysis, top: int) -> list[dict[str, Any]] | None:
    if analysis.obligors is None:
        return None
    return list(analysis.obligors.nlargest(top, "standard_deviation").to_dict("records"))


def _figure(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.8g}%"
