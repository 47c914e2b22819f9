import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import creditdist
from creditdist.report.exhibits import TABLES
from creditdist.report.workbook import sheets as workbook
from creditdist.tables import read_table
from tests.report import stores


def test_the_workbook_has_every_table_and_keeps_text_as_text(cli, tmp_path):
    file = tmp_path / "new" / "results.xlsx"
    outcome = cli("export", stores.full(), "--out", file)
    assert (outcome.status, outcome.out) == (0, f"{file}\n")
    book = openpyxl.load_workbook(file)
    absent = ("adjustments", *stores.FEATURE_TABLES, *stores.MOVING_TABLES, *stores.FRAMEWORK_TABLES)
    absent += tuple(name for name in TABLES if name.startswith("provision"))
    assert [name for name in book.sheetnames if name != "adjustments"] == [
        name for name in ("contents", *TABLES) if name not in absent
    ]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"} and not any(cell.hyperlink for cell in cells)
    assert {*stores.SECTORS, stores.LINK} <= {cell.value for cell in cells}

    summary = pd.read_excel(file, "summary", engine="openpyxl").set_index(["Scenario", "Confidence level"])
    cube = creditdist.open_cube(stores.full())
    for heading, name in (("Value at risk", ""), ("Value at risk: standard error", "_se")):
        np.testing.assert_allclose(summary[heading], cube[f"total_value_at_risk{name}"].values.ravel(), 1e-15)


def test_csv_and_parquet_hold_the_same_numbers_and_no_formula(tmp_path):
    wanted = ["sectors", "names"]
    files = creditdist.export(stores.full(), tmp_path / "r.csv", tables=wanted)
    assert files == [str(tmp_path / f"r-{name}.csv") for name in wanted]
    creditdist.export(stores.full(), tmp_path / "r.parquet", tables=wanted)
    for name in wanted:
        exact = pd.read_parquet(tmp_path / f"r-{name}.parquet")
        text = pd.read_csv(tmp_path / f"r-{name}.csv", engine="pyarrow")
        np.testing.assert_array_equal(text["economic_capital"], exact["economic_capital"])
        assert stores.FORMULA in exact.to_numpy() and stores.FORMULA not in text.to_numpy()
        assert list(read_table(tmp_path / f"r-{name}.csv").text("sector")) == list(exact["sector"])


def test_a_name_that_looks_like_the_workbooks_own_xml_stays_text():
    name = "<r><t>A & B</t></r>"
    content = workbook.workbook({"shares": pd.DataFrame({"sector": [name]})}, 0.999)
    assert openpyxl.load_workbook(io.BytesIO(content))["shares"]["A2"].value.endswith(name)


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_SHEET_ROWS", 30)
    [file] = creditdist.export(stores.full(), tmp_path / "r.xlsx", tables=["sectors"])
    sheets = pd.read_excel(file, None, engine="openpyxl")
    assert [(name, len(sheets[name])) for name in list(sheets)[1:]] == [("sectors", 30), ("sectors 2", 20)]


@pytest.mark.parametrize(
    ("arguments", "messages"),
    [
        (["r.txt", "--table", "sumary"], ["did you mean 'summary'", "end the name in .xlsx"]),
        (["r.csv", "--table", "paths"], ["no data for the table 'paths'"]),
        (["folder.xlsx"], ["cannot be written"]),
    ],
)
def test_bad_requests_are_refused(cli, tmp_path, monkeypatch, arguments, messages):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder.xlsx").mkdir()
    outcome = cli("export", stores.pool(), "--no-names", "--out", *arguments)
    assert outcome.status == 2 and all(message in outcome.err for message in messages)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.xlsx"]
