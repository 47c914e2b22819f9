"""CreditMetrics' bonds, and exact distributions under migration and over several years."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from creditdist.arrays import Floats
from creditdist.engine.inputs import read_inputs
from creditdist.model.copula import normal_nodes
from creditdist.model.moves import ConditionalMoves, Moves
from creditdist.model.valuation import UnitLosses
from creditdist.validation import creditmetrics as printed
from creditdist.validation.experiment import Experiment, experiment, simulated
from creditdist.validation.table import Row, Table

_SOURCE = "Gupton, Finger and Bhatia (1997), CreditMetrics Technical Document"
_OURS = "Quadrature and convolution"
_ABOVE = "The printed values lie 0.014 to 0.019 above what the printed curves give."
_LAST_DIGIT = "The printed figure is one off in its last digit."
_SETTINGS = {"confidence": [0.99, 0.999], "simulation": {"trials": 2**15}}


def tables() -> Iterator[Table]:
    with tempfile.TemporaryDirectory() as name:
        files = _Files(Path(name))
        yield _values(files)
        yield _joint_moves(files)
        yield _portfolios(files)
        yield _bbb_names(files)
    yield _three_years()


class _Files:
    """The document's tables go through the readers of a run file."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def model(self, values: pd.DataFrame | None = None) -> dict[str, Any]:
        """Loans are valued on the document's curves, unless their `values` are given."""
        tables = {"curves": printed.CURVES} if values is None else {"values": values}
        migration = {}
        for key, table in (tables | {"matrix": printed.MATRIX}).items():
            migration[key] = str(self._folder / f"{key}.csv")
            table.to_csv(migration[key])
        return {"migration": migration}


class _Bonds:
    """By bond: its `values` in each grade and in default, and their `chances` at each level of the factor."""

    def __init__(self, tape: pd.DataFrame, files: _Files, values: pd.DataFrame | None = None) -> None:
        case = read_inputs({"portfolio": tape, "model": files.model(values)}).base
        exposures, model = case.exposures, case.model
        unit, moves = UnitLosses.of(exposures, model), Moves.of(exposures, model)
        performing = 1 + unit.premium - unit.revalued[:, 0]
        self.values = exposures.ead[:, None] * np.column_stack([performing, 1 - exposures.lgd])
        factors, self._weights = normal_nodes()
        given = ConditionalMoves.of(moves[moves.kind], exposures.asset_correlation, model)
        (chances,) = given.distributions(factors[None, None], np.ones((1, len(factors))), None)
        self._chances = chances[exposures.obligor]

    def joint(self) -> Floats:
        """With an axis for each bond's outcome."""
        joint = self._weights
        for chances in self._chances:
            joint = np.einsum("y...,yg->y...g", joint, chances)
        return np.asarray(joint.sum(axis=0))

    def figures(self) -> dict[str, float]:
        chances, values = (
            self.joint().ravel(),
            np.sum(np.meshgrid(*self.values, indexing="ij"), axis=0).ravel(),
        )
        order, mean = np.argsort(values), float(chances @ values)
        return {
            "mean": mean,
            "sd": float(np.sqrt(chances @ (values - mean) ** 2)),
            "value at 1%": float(values[order][np.searchsorted(np.cumsum(chances[order]), 0.01)]),
        }


def _values(files: _Files) -> Table:
    exact = (109.3529, 109.1724, 108.6430, 107.5309, 102.0064, 98.0859, 83.6258)
    computed = _Bonds(printed.TWO_BONDS[:1], files).values[0]
    rows = [
        Row(name=grade, printed=value, exact=exact[at], computed=computed[at], tolerance=5e-5, reason=_ABOVE)
        for at, (grade, value) in enumerate(printed.TWO_VALUES.iloc[0].to_dict().items())
    ]
    return Table("A BBB bond's value in a year, by grade", _SOURCE, rows, "Five years, 6%, a face of 100.")


def _joint_moves(files: _Files) -> Table:
    computed, outcomes = 100 * _Bonds(printed.TWO_BONDS, files).joint(), [*printed.GRADES, "default"]
    exact = {(3, 0): 0.0629, (4, 2): 4.464996, (5, 2): 0.9276, (3, 2): 79.6914}
    rows = [
        Row(
            name=f"BBB to {outcomes[first]}, A to {outcomes[second]}",
            printed=value,
            exact=exact.get((first, second)),
            computed=float(computed[first, second]),
            tolerance=5e-5 if (first, second) in exact else 0.005,
            reason="" if round(exact.get((first, second), value), 2) == value else _LAST_DIGIT,
        )
        for (first, second), value in np.ndenumerate(printed.JOINT)
        if value or computed[first, second] >= 0.005
    ]
    note = "In %, at an asset correlation of 0.3. The pairs that are not listed round to 0.00 in both."
    return Table("Joint moves of a BBB and an A", _SOURCE, rows, note)


def _portfolios(files: _Files) -> Table:
    one, two, three = printed.TWO_BONDS[:1], printed.TWO_BONDS, printed.THREE_BONDS
    # Each figure's printed and exact value.
    books: dict[str, tuple[_Bonds, dict[str, tuple[float | None, float]]]] = {
        "BBB, printed values": (
            _Bonds(one, files, printed.TWO_VALUES[:1]),
            {"mean": (107.09, 107.0879), "sd": (2.99, 2.9918), "value at 1%": (98.10, 98.10)},
        ),
        "BBB, curves": (
            _Bonds(one, files),
            {"mean": (None, 107.0694), "sd": (None, 2.9905), "value at 1%": (None, 98.0859)},
        ),
        "BBB and A, printed values": (
            _Bonds(two, files, printed.TWO_VALUES),
            {"mean": (None, 213.2851), "sd": (None, 3.3740), "value at 1%": (204.40, 204.40)},
        ),
        "BBB and A, curves": (
            _Bonds(two, files),
            {"mean": (None, 213.2708), "sd": (None, 3.3729), "value at 1%": (None, 204.3903)},
        ),
        "Three bonds, printed values": (
            _Bonds(
                three.assign(lgd=1 - printed.THREE_RECOVERIES / three["ead"]), files, printed.THREE_VALUES
            ),
            {"mean": (7.38, 7.3766), "sd": (None, 0.2470)},
        ),
        "Three bonds, curves": (_Bonds(three, files), {"mean": (None, 7.3680), "sd": (None, 0.2620)}),
    }
    rows = [
        Row(
            name=f"{name}: {figure}",
            printed=value,
            exact=exact,
            computed=bonds.figures()[figure],
            tolerance=5e-5,
        )
        for name, (bonds, figures) in books.items()
        for figure, (value, exact) in figures.items()
    ]
    note = (
        "The A runs for three years at 5%, and recovery is 51.13%. The three are 4 million of the BBB, 2 of\n"
        "the A and 1 of a two-year CCC at 10%, with correlations 0.15, 0.6 and 1/15 to one factor."
    )
    return Table("The value in a year of one, two and three bonds", _SOURCE, rows, note)


def _bbb_names(files: _Files) -> Table:
    ids = pd.Index([f"F{number}" for number in range(200)], name="facility_id")
    tape = pd.DataFrame({"rating": "BBB", "ead": 100.0, "lgd": 0.56, "asset_correlation": 0.2}, ids)
    values = pd.DataFrame([[102, 102, 101, 100, 94, 91, 76]] * len(ids), ids, printed.GRADES)
    book = experiment({"portfolio": tape.reset_index(), "model": files.model(values), **_SETTINGS})
    note = (
        "Correlation 0.2, CreditMetrics' matrix. From AAA to default each loses −2, −2, −1, 0, 6, 9, 24, 56."
    )
    return Table(
        "Losses of 200 BBB names", _OURS, list(_rows("", book, 97.28, 144.116, 655, 1170, 1435.63)), note
    )


def _three_years() -> Table:
    tape = pd.DataFrame({"ead": [1000.0], "count": 1000, "pd": 0.02, "lgd": 1.0, "asset_correlation": 0.2})
    cases: dict[str, tuple[dict[str, Any], tuple[float, ...]]] = {
        "once": ({"draws": "once"}, (58.808, 59.295, 280, 421, 475.75)),
        "yearly": ({"draws": "yearly"}, (58.808, 44.635, 216, 319, 363.07)),
        "yearly, persistence 0.5": (
            {"draws": "yearly", "persistence": 0.5},
            (58.123, 55.542, 265, 405, 460.88),
        ),
    }
    rows: list[Row] = []
    for name, (horizon, exact) in cases.items():
        book = experiment({"portfolio": tape, "model": {"horizon": {"years": 3, **horizon}}, **_SETTINGS})
        rows += _rows(f"{name}: ", book, *exact)
    return Table("Defaults of 1,000 names in three years", _OURS, rows, "PD 2% a year, correlation 0.2.")


def _rows(prefix: str, book: Experiment, *exact: float) -> Iterator[Row]:
    """`exact` has EL, the standard deviation, VaR at both levels, and ES at the higher."""
    law, figures = book.exact, book.totals.figures
    yield Row(name=f"{prefix}EL", exact=exact[0], computed=book.totals.expected_loss, tolerance=5e-4)
    for name, reference, computed, tolerance, variable, level in (
        ("sd", exact[1], law.standard_deviation, 5e-4, "loss_standard_deviation", None),
        ("VaR 99%", exact[2], law.value_at_risk(0.99), 0, "value_at_risk", 0.99),
        ("VaR 99.9%", exact[3], law.value_at_risk(0.999), 0, "value_at_risk", 0.999),
        ("ES 99.9%", exact[4], law.expected_shortfall(0.999), 5e-3, "expected_shortfall", 0.999),
    ):
        yield Row(
            name=prefix + name,
            exact=reference,
            computed=computed,
            tolerance=tolerance,
            **simulated(figures, variable, level),
        )
