"""Macro files and settings that would give a calm economy, or a puzzling message."""

import pandas as pd
import pytest

from creditdist.spec.faults import _problem_and_fix
from tests.frameworks.banks import JOBLESS, RATES, TAPE, modelled, saved, total
from tests.scenarios.helpers import macro_table, refusal, stressed


def side_by_side(folder, labels, scenario="adverse"):
    """Each label stands over three years, in which unemployment is 5% plus its position."""
    rows = [
        ["", *(cell for label in labels for cell in (label, "", ""))],
        ["", *[2027, 2028, 2029] * len(labels)],
        ["jobless", *(5 + at for at in range(len(labels)) for _ in range(3))],
    ]
    pd.DataFrame(rows).to_csv(folder / "eba.csv", index=False, header=False)
    return modelled(folder, "eba", path=str(folder / "eba.csv"), where={"scenario": scenario})


@pytest.mark.parametrize(
    "label",
    ["Adverse deviation from baseline", "Adverse cumulative", "Adverse minimum", "Adverse vs. baseline"],
)
def test_derived_figures_are_the_scenario_only_if_named_so(tmp_path, label):
    assert "is not its path" in refusal(side_by_side(tmp_path, ["Baseline", label]), TAPE)
    for scenario in (
        lambda: side_by_side(tmp_path, ["Baseline", "Adverse", label]),
        lambda: side_by_side(tmp_path, ["Baseline", label], label),
    ):
        paths = stressed(scenario(), TAPE[:1].assign(lgd=1.0)).paths
        assert total(paths, "pd") == pytest.approx([RATES[1]] * 3)


@pytest.mark.parametrize("divisor", [1, 100])
def test_fractions_are_doubted_without_a_fitted_range(tmp_path, divisor):
    path = saved(tmp_path, "m.csv", macro_table(jobless=JOBLESS / divisor))
    notes = stressed(modelled(tmp_path, "boe", path=path), TAPE).notes
    assert any("if they are fractions" in note for note in notes) == (divisor == 100)


def test_a_header_of_two_rows_is_named_as_the_cause(tmp_path):
    rows = [["", "Yields", *[""] * 5], ["Maturity:", *range(1, 7)], ["Historical data", *[""] * 6]]
    rows += [[f"Q{quarter} 2026", *(quarter + at / 8 for at in range(6))] for quarter in range(1, 5)]
    pd.DataFrame(rows).to_excel(tmp_path / "boe.xlsx", index=False, header=False)
    assert "with one header row" in refusal(modelled(tmp_path, "boe", path=str(tmp_path / "boe.xlsx")), TAPE)


def test_a_colon_in_a_problem_does_not_begin_the_fix(tmp_path):
    message = refusal(modelled(tmp_path, "boe", quarters=13), TAPE)
    assert "`framework: boe` projects whole years. Fix: give `quarters`" in message
    assert _problem_and_fix("the Fed's 'a: b' is odd: write 'c'") == ("the Fed's 'a: b' is odd", "write 'c'")
