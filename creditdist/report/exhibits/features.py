"""Loadings, groups, mitigation, migration and the horizon, in words."""

from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from creditdist.report.exhibits.definitions import inline
from creditdist.report.exhibits.scope import Scope
from creditdist.spec.migration import SHIPPED_MATRIX


def features(run_file: Mapping[str, Any]) -> pd.DataFrame:
    """Empty for a run that has none of them."""
    model, scope = run_file["model"], Scope.of(run_file)
    rows = list(book_features(run_file))
    if scope.migrates:
        rows += [
            ("Migration", _migration(model["migration"])),
            ("Revaluation", _values(model["migration"], scope)),
        ]
    if model.get("horizon") and (scope.years > 1 or model["horizon"]["run_off"]):
        rows.append(("Horizon", _horizon(model["horizon"], scope)))
    return pd.DataFrame(rows, columns=["setting", "value"])


def book_features(run_file: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Those that tie borrowers together, or protect their loans."""
    model, mitigation = run_file["model"], run_file.get("mitigation", {})
    if loadings := model.get("loadings"):
        if isinstance(loadings.get("path"), str):
            weights = "the weights of a file"
        else:
            weights = "the weights " + " and ".join(f"{w:g} on its {name}" for name, w in loadings.items())
        yield (
            "Loadings",
            f"Each borrower moves with a mix of factors, by {weights}. Its correlation says how closely.",
        )
    if groups := model.get("groups"):
        yield (
            "Groups",
            f"Borrowers with one {groups['column']} are connected, and share {100 * groups['correlation']:g}%"
            " of the risk that the factors leave. Each keeps its own PD.",
        )
    if (collateral := mitigation.get("collateral")) is not None:
        own = f", but for {inline(collateral['haircuts'])}" if collateral["haircuts"] else ""
        yield (
            "Mitigation: collateral",
            "LGD applies only to the exposure that collateral leaves uncovered, after the haircuts of Basel's"
            f" foundation approach{own}.",
        )
    if mitigation.get("guarantees"):
        yield (
            "Mitigation: guarantees",
            "A guaranteed amount is lost only if the guarantor defaults too, which is simulated. Regulatory"
            " capital substitutes the guarantor where that helps.",
        )


def _migration(migration: Mapping[str, Any]) -> str:
    matrix = migration["matrix"]
    if column := migration.get("by"):
        source = f"a matrix for each {column} ({inline({key: _file(own) for key, own in matrix.items()})})"
    elif matrix == SHIPPED_MATRIX:
        source = "S&P's average one-year rates for global corporates, 1981 to 2016"
    else:
        source = f"the matrix in {_file(matrix)}"
    return (
        f"Borrowers move between grades by {source}. A loan loses its value at the unchanged grade, less its"
        " value in the grade reached or in default."
    )


def _values(migration: Mapping[str, Any], scope: Scope) -> str:
    if values := migration.get("values"):
        return f"Each loan's value in each grade is given in {_file(values)}."
    if curves := migration.get("curves"):
        return f"Payments are discounted on each grade's forward curve, from {_file(curves)}."
    rate = "a flat rate" if migration.get("rate") is None else f"{100 * migration['rate']:.10g}%"
    spreads = migration.get("spreads") or {}
    if isinstance(spreads.get("path"), str):
        given = f", from {_file(spreads)}"
    else:
        given = ", ".join(f"{grade} {100 * spread:.10g}%" for grade, spread in spreads.items())
        given = given and f": {given}"
    return f"Payments are discounted at {rate} plus each grade's spread{given}. {scope.caveat}".strip()


def _horizon(horizon: Mapping[str, Any], scope: Scope) -> str:
    if scope.is_yearly:
        link = f"a correlation of {horizon['persistence']:g}" if horizon.get("persistence") else "no link"
        draws = f" Each year's economy is drawn afresh, with {link} to the year before."
    else:
        draws = " One draw of the economy and of each borrower decides all the years." * (scope.years > 1)
    loans = "amortise and mature" if horizon["run_off"] else "are rolled over"
    return (
        f"Losses are over {scope.period}, and are not discounted.{draws} Loans {loans}, and those that"
        " default are not replaced. IRB capital stays a one-year figure."
    )


def _file(source: str | Mapping[str, Any]) -> str:
    return source if isinstance(source, str) else PurePosixPath(source["path"].replace("\\", "/")).name
