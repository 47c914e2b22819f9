"""The sample's run files for provisions and the supervisors' tests, each in one command."""

import pandas as pd
import pytest

import creditdist


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return creditdist.init(tmp_path_factory.mktemp("sample"), 200).parent


@pytest.fixture
def run(cli, folder):
    def to_report_and_workbook(name):
        file = folder / f"{name}.yaml"
        ran = cli("run", file, "--out", folder / f"{name}.zarr", "--in-process", "--workbook")
        warnings = [line for line in ran.err.splitlines() if line.startswith("warning")]
        # The Bank of England's layout has guidance below its table.
        assert ran.status == 0 and [line for line in warnings if "has no dates from" not in line] == []
        sheets = pd.read_excel(folder / f"{name}.xlsx", None, engine="openpyxl")
        return ran.out, (folder / f"{name}.html").read_text(), sheets

    return to_report_and_workbook


@pytest.mark.parametrize("framework", ["eba", "fed", "boe"])
def test_a_supervisors_test_lowers_the_ratio_and_its_tables_add_up(run, framework):
    printed, page, sheets = run(framework)
    tests = sheets["stress_tests"].set_index("Scenario")
    assert 0.05 < tests["Lowest capital ratio"].min() < tests["Starting capital ratio"].min() < 0.25
    assert f"{tests['Lowest capital ratio'].min():.2%}" in printed
    assert "from the start to its low point" in page
    assert ("fitted on US banks" in page) == (framework != "fed")
    sums = {
        "Impairments": sheets["path_segments"].groupby("Scenario")["Impairments"].sum(),
        "Lowest capital ratio": sheets["cet1_waterfall"].groupby("Scenario")["Change in the ratio"].sum(),
    }
    for heading, summed in sums.items():
        assert summed.to_dict() == pytest.approx(tests[heading].to_dict())
    assert ("path_stages" in sheets) == (framework != "fed")


def test_provisions_are_the_weighted_mean_in_every_table(run, folder):
    printed, page, sheets = run("provisions")
    scenarios = sheets["provision_scenarios"]
    for name in ("provision_stages", "provision_reasons", "provision_sectors"):
        assert sheets[name]["ECL"].sum() == pytest.approx(scenarios["Weight"] @ scenarios["ECL"])
    tape = pd.read_csv(folder / "sample-book.csv")
    assert list(sheets["provision_stages"]["Facilities"]) == [sum(tape["stage"] == n) for n in (1, 2, 3)]
    assert "Provisions under IFRS 9" in printed and "Provisions under IFRS 9" in page
    assert "Provisions against IRB expected loss" in page
