import numpy as np
import pandas as pd
import pytest

from creditdist import InputError
from creditdist.scenarios.macro.quarters import quarter_label
from creditdist.scenarios.macro.series import read_series
from creditdist.spec.macro_files import SeriesFile

QUARTERLY = {
    "wide": "Date,GDP,Jobless rate (%)\n2025 Q4,1,4\n2026 Q1,-2,5\n2026 Q2,-3,6.5\n",
    "newest first": "Date,GDP,Jobless rate\n2026-06-30,-3,6.5%\n2026-03-31,-2,5%\n2025-12-31,1,4%\n",
    "European": "Period;GDP;Jobless rate\n31.12.2025;1;4\n31.03.2026;-2;5\n30.06.2026;-3;6,5\n",
    "captions": "Variable paths\n,GDP,Jobless rate\nHistorical data,,\nQ4 2025,1,4\nProjections,,\n"
    "Q1 2026,-2,5\nQ2 2026,-3,6.5\n",
    "year and quarter": "Year,Quarter,GDP,Jobless rate\n2025,4,1,4\n2026,Q1,-2,5\n2026,2,-3,6.5\n",
    "long": "Variable,Date,Value\nGDP,2025Q4,1\nGDP,2026Q1,-2\nGDP,2026Q2,-3\nRating,2026Q1,poor\n"
    "Jobless rate,2025Q4,4\nJobless rate,2026Q1,5\nJobless rate,2026Q2,6.5\n",
    "across": "Item,Unit,2025Q4,2026Q1,2026Q2\nGDP,%,1,-2,-3\nJobless rate,%,4,5,6.5\nOil,USD,70,n.a.,50\n",
}
COUNTRIES = """Scenario,Country,Variable,2025,2026
Baseline,DE,GDP,1,2
,FR,GDP,1.5,1
Adverse,DE,GDP,-3,-4
,FR,GDP,-1,-2
"""


@pytest.fixture
def read(tmp_path):
    def read_text(text, variables=("GDP",), **keys):
        (tmp_path / "macro.csv").write_text(text)
        return read_series(SeriesFile(path=tmp_path / "macro.csv", **keys), variables)

    return read_text


@pytest.mark.parametrize("layout", QUARTERLY)
def test_every_layout_gives_the_same_series(read, layout):
    series = read(QUARTERLY[layout], ["gdp", "Unemployment"], columns={"Unemployment": "Jobless rate"})
    assert list(map(quarter_label, series.values.index)) == ["2025Q4", "2026Q1", "2026Q2"]
    assert series.values.to_dict("list") == {"gdp": [1, -2, -3], "Unemployment": [4, 5, 6.5]}
    assert not series.yearly


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Year,GDP\n2025,-1\n2026,-2\n", {}),
        ("Date,GDP\n2025-12-31,-1\n2026-12-31,-2\n", {}),
        (COUNTRIES, {"where": {"scenario": "adverse", "Country": "FR"}}),
    ],
)
def test_a_yearly_figure_stands_in_all_four_quarters(read, text, keys):
    series = read(text, **keys)
    assert series.yearly
    assert quarter_label(series.values.index[0]) == "2025Q1"
    assert list(series.values["GDP"]) == [-1] * 4 + [-2] * 4


def test_a_workbook_with_years_across(tmp_path):
    pd.DataFrame({"Indicator": ["GDP", "CPI"], 2025: [-1, 3], 2026: [-2.5, 2]}).to_excel(
        tmp_path / "m.xlsx", index=False
    )
    values = read_series(SeriesFile(path=tmp_path / "m.xlsx"), ["GDP"]).values
    assert np.array_equal(values["GDP"], np.repeat([-1, -2.5], 4))


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("Date,GPD\n2025Q4,1\n2026Q1,2\n", {}, "no variable 'GDP'"),
        ("Date,GDP\n2025Q3,1\n2025Q4,1\n2026Q2,2\n", {}, "2026Q1 is missing"),
        ("Year,GDP\n2024,1\n2025,1\n2027,2\n", {}, "2026 is missing"),
        ("Date,GDP\n2025-01,1\n2025-02,1\n2025-03,2\n", {}, "several rows for 2025Q1"),
        (
            "Scenario,Date,GDP\nBase,2025,1\nBase,2026,1\nBad,2025,0\nBad,2026,0\n",
            {},
            "where: {Scenario: Bad}",
        ),
        ("Date,GDP\n2025Q4,1\nsoon,2\n2026Q2,2\n", {}, "'soon' is not a date"),
        ("Date,GDP\n2025Q4,1\n,2\n2026Q2,2\n", {}, "date is missing"),
        ("Date,GDP\n2025Q4,1\n2026Q1,low\n", {}, "row 3, column 'GDP'"),
        ("Date,GDP\n2025Q4,1\n", {}, "fewer than two dates"),
        ("Date,GDP,GDP\n2025Q4,1,-1\n2026Q1,2,-2\n", {}, "could each be 'GDP'"),
        ("Variable,2025,2026,2025,2026\nGDP,1,2,-1,-2\n", {}, "date is repeated"),
        ("Variable,2025,2026,2027f\nGDP,1,2,-1\n", {}, "'2027f'"),
        (COUNTRIES, {"where": {"Scenario": "Adverse"}}, "where: {Country: FR}"),
        (COUNTRIES, {"where": {"Scenario": "Advers"}}, "did you mean 'Adverse'"),
    ],
)
def test_refusals(read, text, keys, words):
    with pytest.raises(InputError) as caught:
        read(text, **keys)
    assert words in str(caught.value)


def test_a_header_without_rows_is_refused(tmp_path):
    (tmp_path / "path.csv").write_text("Date,GDP\n")
    with pytest.raises(InputError, match="no rows"):
        read_series(SeriesFile(path=tmp_path / "path.csv"), ["GDP"])
