"""Migration and the loss by year, on the terminal."""

import math

import pandas as pd
import xarray as xr

from creditdist.report.exhibits import capital, migration
from creditdist.report.exhibits.scope import Scope
from creditdist.report.terminal import Amounts, print_table, print_text, print_wrapped
from creditdist.report.terminal.cube_tables import EXPECTED_LOSSES, cube_amounts
from creditdist.store.stored_run import StoredRun

# A matrix with more columns is too wide for a terminal.
_MOST_COLUMNS = 12


def print_migration(run: StoredRun, cube: xr.Dataset, level: float, scenario: str) -> None:
    """Every scenario's split between defaults and migration, then one scenario's moves and years."""
    scope, amounts = Scope.of(cube.attrs["run_file"]), cube_amounts(cube)
    title = f"at {100 * level:.10g}%, in {amounts.unit}"
    if scope.migrates or scope.years > 1:
        print_text()
    if (group := run.migration) is not None:
        totals = capital.summary(cube)
        _print_split(migration.split(totals[totals["confidence"] == level]), title, amounts)
        _print_moves(group, scenario, scope.period)
    if scope.years > 1:
        table = migration.years(run.horizons, cube)
        own = table[(table["scenario"] == scenario) & (table["confidence"] == level)]
        _print_years(own, f"{scenario} from today to the end of each year, {title}", amounts)
    if scope.caveat:
        print_wrapped(scope.caveat)


def _print_split(split: pd.DataFrame, title: str, amounts: Amounts) -> None:
    rows = [
        [
            row["scenario"],
            amounts(row["expected_loss"]),
            amounts(row["migration_expected_loss"]),
            amounts.with_error(row, "economic_capital"),
            amounts.with_error(row, "default_only_economic_capital"),
            "n/a" if math.isnan(share := row["migration_capital_share"]) else f"{share:z.0%}",
        ]
        for _, row in split.iterrows()
    ]
    headers = ["Scenario", "EL", "Migration's EL", "EC", "EC of defaults alone", "Migration's share"]
    print_table(f"Migration's part {title}; a gain is a negative loss", headers, rows)


def _print_moves(group: xr.Dataset, scenario: str, period: str) -> None:
    if group.sizes["to_grade"] <= _MOST_COLUMNS:
        shares = migration.move_matrix(migration.moves(group.sel(scenario=[scenario])), scenario)
        headers = [f"To {grade}" if not at else grade for at, grade in enumerate(shares.columns)]
    else:
        ways = migration.directions(group.sel(scenario=scenario), "grade")
        shares = ways.set_index("grade").drop(columns="exposure")
        headers = [name.capitalize() for name in migration.DIRECTIONS]
    rows = ([str(grade), *(f"{100 * share:.2f}" for share in row)] for grade, row in shares.iterrows())
    title = f"{scenario}: expected migration over {period}, in % of each grade's exposure"
    print_table(title, ["From", *headers], rows)


def _print_years(years: pd.DataFrame, title: str, amounts: Amounts) -> None:
    expected = {name: header for name, header in EXPECTED_LOSSES.items() if name in years}
    simulated = {"value_at_risk": "VaR", "expected_shortfall": "ES", "economic_capital": "EC"}
    rows = [
        [
            str(row["year"]),
            *(amounts(row[name]) for name in expected),
            *(amounts.with_error(row, name) for name in simulated),
        ]
        for _, row in years.iterrows()
    ]
    print_table(title, ["Year", *expected.values(), *simulated.values()], rows)
