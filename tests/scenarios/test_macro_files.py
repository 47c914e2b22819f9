"""Macro files as they are published, from the run file to the projection."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri

from creditdist.book.side_tables import MacroTable
from creditdist.scenarios.files import scenario_tables
from creditdist.scenarios.scenario import stressed_case
from creditdist.spec.load import load_spec
from creditdist.starter import scenario_files
from creditdist.store.inputs import StoredTables
from tests.scenarios.helpers import macro_table, quiet_inputs, refusal, stressed

INTERCEPT, SLOPE = -2.7, 0.01


def satellite(*variables, fitted_as=None, **term):
    """A row at the long-run rate has the probit INTERCEPT + SLOPE × the sum of the terms."""
    terms = [{"variable": name, "coefficient": SLOPE} | term for name in variables]
    segment = {"long_run_rate": 0.004, "correlation": 0.07, "intercept": INTERCEPT, "terms": terms}
    return {"fitted_as": fitted_as or {}, "segments": {"firms": segment | {"asset_classes": ["corporate"]}}}


def tape(**columns):
    return pd.DataFrame(columns or {"sector": ["A"]}).assign(ead=100.0, pd=0.01, lgd=0.4)


def drivers(case):
    """The sum of the terms, by facility and quarter, as the projected loss rates imply it."""
    rates = [case.rates.at(quarter) for quarter in range(case.rates.periods)]
    losses = np.array([default_prob[case.book.obligor] * lgd for default_prob, lgd in rates])
    return (ndtri(losses.T) - INTERCEPT) / SLOPE


def yearly(*figures):
    return pytest.approx(np.repeat(figures, 4, axis=-1), abs=1e-7)


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return write_file


def edited(content, change):
    book = openpyxl.load_workbook(io.BytesIO(content))
    change(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def cells(content, sheet):
    return pd.read_excel(io.BytesIO(content), sheet, header=None, engine="openpyxl")


class TestTheBankOfEnglandsWorkbook:
    CONTENT = scenario_files.boe_workbook()
    TABLE = (
        cells(CONTENT, "Macroeconomic variables").dropna(how="all").set_index(0).filter(regex=r"^Q\d", axis=0)
    )
    OUTPUT, JOBLESS = TABLE[1].to_numpy(float), TABLE[2].to_numpy(float)

    @pytest.mark.parametrize("keys", [{}, {"sheet": "Macroeconomic variables", "start": "2027 Q1"}])
    def test_markers_give_the_start_and_guidance_is_left_out(self, write, keys):
        def leave_zeros(book):
            book["Macroeconomic variables"]["B3"] = 0

        model = satellite("UK unemployment rate", transform="change", over=4)
        path = write("boe.xlsx", edited(self.CONTENT, leave_zeros))
        case = stressed({"macro": {"path": path, "satellite": model} | keys}, tape())
        assert drivers(case)[0] == pytest.approx((self.JOBLESS[4:] - self.JOBLESS[:-4])[-20:])
        assert case.paths["period"].values[0] == "2027Q1"
        assert any("no dates from row 41 on" in note for note in case.notes)

    def test_us_banks_gets_annualised_growth_from_the_level(self, write):
        columns = {"Real GDP growth": "UK real GDP", "Unemployment rate": "UK unemployment rate"}
        case = stressed({"macro": {"path": write("boe.xlsx", self.CONTENT), "columns": columns}}, tape())
        growth = 100 * ((self.OUTPUT[1:] / self.OUTPUT[:-1]) ** 4 - 1)
        by_hand = macro_table("2023Q2", **{"Real GDP growth": growth, "Unemployment rate": self.JOBLESS[1:]})
        expected = stressed({"macro": {"path": write("growth.csv", by_hand), "start": "2027"}}, tape())
        assert drivers(case) == pytest.approx(drivers(expected))
        assert any("taken for a level" in note for note in case.notes)

    @pytest.mark.parametrize(
        ("quarters", "words"), [(16, "is scaled by 0.3333"), (15, "to have the same base")]
    )
    def test_an_index_that_starts_at_100_takes_a_history_on_another_base(self, write, quarters, words):
        def drop_history(book):
            for row in range(4, 19):
                book["Macroeconomic variables"].cell(row, 5).value = None

        name, index = "UK commercial real estate price index", self.TABLE[4].to_numpy(float)
        macro = {
            "path": write("boe.xlsx", edited(self.CONTENT, drop_history)),
            "history": write("past.csv", macro_table("2023Q1", **{name: 3 * index[:quarters]})),
            "satellite": satellite(name, transform="growth", over=4),
        }
        case = stressed({"macro": macro}, tape())
        assert any(words in note for note in case.notes)
        if quarters == 16:
            assert drivers(case)[0] == pytest.approx(100 * np.log(index[4:] / index[:-4])[-20:])

    @pytest.mark.parametrize(("first", "second"), [("Actual,\n", "Stress,\n"), ("", "Forecast,\n")])
    def test_either_marker_is_enough(self, write, first, second):
        path = write("m.csv", f"Year,u\n{first}2023,1\n2024,2\n{second}2025,3\n2026,4\n")
        assert drivers(stressed({"macro": {"path": path, "satellite": satellite("u")}}, tape()))[0] == yearly(
            3, 4
        )

    def test_a_mistyped_last_date_is_no_guidance(self, write):
        path = write("m.csv", "Date,u\n2025 Q1,1\n2025 Q2,1\n2025 Q3,1\n2025 Q4,1\nLater,\n2026 Q5,1\n")
        assert "'2026 Q5' is not a date" in refusal({"macro": {"path": path, "satellite": satellite("u")}})


class TestTheEbasWorkbooks:
    CONTENT, INDUSTRIES = scenario_files.eba_workbook(), scenario_files.eba_industry_workbook()

    def figures(self, sheet, *codes, columns=(7, 8, 9)):
        table = cells(self.INDUSTRIES if "GVA" in sheet else self.CONTENT, sheet).set_index(2)
        return table.loc[list(codes), list(columns)].to_numpy(float)

    @pytest.fixture
    def macro(self, write):
        def scenario(**keys):
            usual = {"path": write("eba.xlsx", self.CONTENT), "where": {"scenario": "adverse"}}
            return {"macro": usual | {"satellite": satellite("GDP"), "segment_by": ["country"]} | keys}

        return scenario

    @pytest.mark.parametrize(("name", "columns"), [("Adverse", (7, 8, 9)), ("baseline", (4, 5, 6))])
    def test_each_country_follows_its_own_figures(self, macro, name, columns):
        book = tape(country=["DE", "Poland", "GB", "ITA", "germany"])
        case = stressed(macro(where={"scenario": name}, segment_by=["country", "asset_class"]), book)
        assert drivers(case) == yearly(*self.figures("GDP", "DE", "PL", "UK", "IT", "DE", columns=columns))
        assert case.paths["period"].values[0] == "2027Q1"
        assert case.notes == ()

    def test_the_historical_year_serves_the_lags(self, macro):
        model = satellite("Unemployment", transform="change", over=4)
        case = stressed(
            macro(satellite=model, segment_by=[], where={"scenario": "adverse", "country": "Spain"}), tape()
        )
        assert drivers(case) == yearly(*np.diff(self.figures("Unemployment", "ES", columns=(3, 7, 8, 9))))

    def test_prices_come_as_growth_and_need_no_history(self, macro, write):
        def drop_history(book):
            book["CRE prices"].delete_cols(4)

        path, model = (
            write("e.xlsx", edited(self.CONTENT, drop_history)),
            satellite("CRE prices", transform="growth", over=4),
        )
        case = stressed(macro(path=path, satellite=model), tape(country=["FR"]))
        assert drivers(case) == yearly(*100 * np.log1p(self.figures("CRE prices", "FR") / 100))

    def test_of_two_starting_points_the_average_counts(self, macro, write):
        def add_latest(book):
            sheet = book["Long-term rates"]
            sheet.insert_cols(4)
            sheet["D4"], sheet["D5"], sheet["D8"] = "Starting point rates (%) – latest", 2026, 9.9
            sheet["E4"] = "Starting point rates (%) – average"

        path, model = write("e.xlsx", edited(self.CONTENT, add_latest)), satellite("Long-term rates", lag=4)
        case = stressed(macro(path=path, satellite=model), tape(country=["DE"]))
        assert drivers(case) == yearly(*self.figures("Long-term rates", "DE", columns=(3, 7, 8)))

    def test_output_by_industry_comes_from_the_second_workbook(self, macro, write):
        scenario = macro(
            path=[write("eba.xlsx", self.CONTENT), write("gva.xlsx", self.INDUSTRIES)],
            satellite=satellite("GDP", "GVA"),
            where={"scenario": "adverse", "country": "{domicile}"},
            columns={"GVA": "Real_GVA_{sector}"},
            segment_by=["domicile", "sector"],
            stand_ins={"sector": {"Steel": "C_high"}, "domicile": {"LI": "AT", "default": ["Mars", "EU"]}},
        )
        book = tape(domicile=["PL", "PL", "Liechtenstein", "NO"], sector=["F", "Steel", "c-low", "F"])
        inputs = quiet_inputs({"portfolio": book, "scenarios": [{"name": "m"} | scenario]})
        (own,) = inputs.spec.scenarios
        stored = StoredTables.model_validate_json(StoredTables.of(inputs.tables).model_dump_json()).by_key()
        case = stressed_case(inputs.base, own, inputs.spec, stored)
        pairs = [("PL", "F"), ("PL", "C_high"), ("AT", "C_low"), ("EU", "F")]
        sums = [
            self.figures("GDP", code)[0] + self.figures(f"Real_GVA_{name}", code)[0] for code, name in pairs
        ]
        assert drivers(case) == yearly(*sums)
        assert "'GDP' is not given for the domicile 'NO', where 'EU' stands in" in case.notes
        loaded = load_spec({"portfolio": {"path": "book.csv"}, "scenarios": [{"name": "m"} | scenario]})
        assert load_spec(loaded.model_dump(mode="json")) == loaded

    def test_each_country_takes_its_own_history_or_is_warned(self, macro, write):
        lagged = {"satellite": satellite("GDP", lag=8), "quarters": 4}
        book = tape(country=["DE", "FR"])
        own = write("own.csv", "country,year,GDP\nFRA,2025,3\nDEU,2025,2\n")
        assert drivers(stressed(macro(history=own, **lagged), book)) == yearly([2], [3])
        (note,) = stressed(macro(history=write("all.csv", "year,GDP\n2025,1\n"), **lagged), book).notes
        assert "is not by country" in note

    def test_an_obligor_in_two_countries_follows_its_larger(self, macro):
        book = tape(obligor_id=["a", "a", "b"], country=["DE", "PL", "DE"]).assign(ead=[1.0, 2.0, 1.0])
        case = stressed(macro(), book)
        assert drivers(case) == yearly(*self.figures("GDP", "PL", "PL", "DE"))
        assert any("under several labels of country" in note for note in case.notes)

    def test_a_bad_cell_counts_only_for_its_own_country(self, macro, write):
        def spoil(book):
            book["GDP"]["I8"] = "low"

        scenario = macro(path=write("e.xlsx", edited(self.CONTENT, spoil)))
        assert drivers(stressed(scenario, tape(country=["FR"]))) == yearly(*self.figures("GDP", "FR"))
        assert "sheet 'GDP', row 8, column '9': 'low' is not" in refusal(scenario, tape(country=["DE"]))

    @pytest.mark.parametrize(
        ("keys", "words"),
        [
            (
                {},
                "for the country 'Norway'. Fix: set `stand_ins: {country: {Norway: OTHER}}`",
            ),
            ({"where": {}}, "scenarios stand side by side"),
            ({"where": {"scenario": "severe"}}, "no label over the dates starts with 'severe'"),
            ({"where": {"scenario": ["baseline", "adverse"]}}, "'2027' is repeated"),
            ({"segment_by": []}, "12 rows hold this variable"),
            ({"segment_by": ["land"]}, "the tape has no column 'land'"),
            ({"satellite": satellite("Unemployment rate")}, "did you mean 'Unemployment'"),
            ({"columns": {"GDP": "GVA {nace}"}}, "add it to `segment_by`"),
            (
                {
                    "satellite": satellite("RRE prices", transform="growth", over=12),
                    "stand_ins": {"country": {"NO": "EU"}},
                },
                "history is too short",
            ),
        ],
    )
    def test_refusals(self, macro, keys, words):
        assert words in refusal(macro(**keys), tape(country=["DE", "Norway"]))


def test_scenarios_side_by_side_with_a_row_for_each_variable(write):
    path = write(
        "m.csv", ",Actual,Base,,Stress,\nVariable,2024,2025,2026,2025,2026\nu,4,4,4,6,9\nv,1,1,1,2,3\n"
    )
    macro = {
        "path": path,
        "where": {"scenario": "stress"},
        "satellite": satellite("u", transform="change", over=4),
    }
    assert drivers(stressed({"macro": macro}, tape()))[0] == yearly(2, 3)
    write("m.csv", ",Base,,Stress,\nVariable,2025,2026,2025,2O26\nu,4,4,6,9\n")
    assert "'2O26' is repeated, or cannot be read" in refusal({"macro": macro}, tape())


def test_the_feds_domestic_and_international_files_are_one_scenario(write):
    domestic = pd.read_csv(io.BytesIO(scenario_files.fed_scenario()))
    abroad = domestic[["Scenario Name", "Date"]].assign(
        **{"U.K. real GDP growth": np.arange(13.0), "Euro area real GDP growth": -np.arange(13.0)}
    )
    macro = {
        "path": [write("domestic.csv", domestic), write("international.csv", abroad)],
        "history": write("history.csv", scenario_files.fed_history()),
        "satellite": satellite("GDP"),
        "columns": {"GDP": "{country} real GDP growth"},
        "segment_by": "country",
        "stand_ins": {"country": {"US": "", "FR": "Euro area"}},
    }
    found = drivers(stressed({"macro": macro}, tape(country=["United States", "GB", "FR"])))
    assert found == pytest.approx(
        np.array([domestic["Real GDP growth"], range(13), -np.arange(13)]), abs=1e-7
    )
    twice = macro | {"path": macro["path"] * 2}
    assert "is given twice for 2027Q1" in refusal({"macro": twice}, tape(country=["GB"]))


def test_several_sheets_are_one_scenario(tmp_path):
    with pd.ExcelWriter(tmp_path / "m.xlsx") as book:
        macro_table(u=[1, 2, 3, 4]).to_excel(book, sheet_name="Jobs", index=False)
        macro_table(v=[10, 20, 30, 40]).to_excel(book, sheet_name="Prices", index=False)
        macro_table(v=[0, 0, 0, 0]).to_excel(book, sheet_name="Other", index=False)
    macro = {"path": tmp_path / "m.xlsx", "sheet": ["Jobs", "Prices"], "satellite": satellite("u", "v")}
    assert drivers(stressed({"macro": macro}, tape()))[0] == pytest.approx([11, 22, 33, 44])


@pytest.mark.parametrize("past", ["year,u\n2024,3.5\n", "date,u\n2024-12-31,3.5\n"])
def test_one_year_of_history_will_do(write, past):
    macro = {"path": write("path.csv", "year,u\n2025,5.3\n2026,7.7\n"), "history": write("history.csv", past)}
    case = stressed({"macro": macro | {"satellite": satellite("u", transform="change", over=4)}}, tape())
    assert drivers(case)[0] == yearly(1.8, 2.4)


LONG = """variable,sector,year,value
gva,D,2024,1
gva,D,2025,-3
gva,D,2026,-2
gva,E,2024,1
gva,E,2025,-1
gva,E,2026,0
u,,2024,3.5
u,,2025,5.3
u,,2026,7.7
"""
SECTOR_FIRST = "sector,variable,2024,2025,2026\nD,gva,1,-3,-2\nE,gva,1,-1,0\n,u,3.5,5.3,7.7\n"


@pytest.mark.parametrize(
    ("text", "keys", "sums"),
    [
        (LONG, {"where": {"sector": "D"}}, [[2.3, 5.7]] * 2),
        (LONG, {"where": {"sector": "E"}}, [[4.3, 7.7]] * 2),
        (LONG, {"segment_by": ["sector"]}, [[2.3, 5.7], [4.3, 7.7]]),
        (SECTOR_FIRST, {"where": {"sector": ["D", None]}}, [[2.3, 5.7]] * 2),
    ],
)
def test_a_variable_with_no_label_holds_for_every_one(write, text, keys, sums):
    macro = {"path": write("path.csv", text), "start": "2025", "satellite": satellite("gva", "u")} | keys
    assert drivers(stressed({"macro": macro}, tape(sector=["D", "E"]))) == yearly(*sums)


def test_a_label_written_once_never_lends_its_figures_to_another(write):
    path = write("m.csv", "country,variable,2025,2026\nDE,gdp,1,2\n,u,3,4\nFR,gdp,5,6\n")
    macro = {"path": path, "segment_by": "country", "satellite": satellite("gdp", "u")}
    assert "'u' is not given for the country 'FR'" in refusal({"macro": macro}, tape(country=["DE", "FR"]))


@pytest.mark.parametrize(
    "text",
    [
        "Scenario,Year,u\nHistorical,2024,3\nBase,2025,3\nBase,2026,3\nAdverse,2025,5\nAdverse,2026,9\n",
        "Scenario,Variable,2024,2025,2026\nHistorical,u,3,,\nBase,u,,3,3\nAdverse,u,,5,9\n",
    ],
)
def test_a_list_in_where_takes_the_history_with_the_scenario(write, text):
    macro = {"path": write("m.csv", text), "where": {"scenario": ["historical", "adverse"]}}
    case = stressed({"macro": macro | {"satellite": satellite("u", transform="change", over=4)}}, tape())
    assert drivers(case)[0] == yearly(2, 4)


def test_countries_that_all_follow_one_economy_are_warned_of(write):
    macro = {
        "path": write("m.csv", macro_table(u=[1, 2, 3, 4])),
        "satellite": satellite("u"),
        "segment_by": "country",
    }
    assert "no figures by country" in stressed({"macro": macro}, tape(country=["DE", "FR"])).notes[0]


LEVELS = np.array([200, 202, 203, 205, 206, 204, 199, 195, 194, 196, 199, 203.0])
FORMS = {
    "level": LEVELS,
    "quarterly growth": np.r_[np.nan, 100 * (LEVELS[1:] / LEVELS[:-1] - 1)],
    "annualised growth": np.r_[np.nan, 100 * ((LEVELS[1:] / LEVELS[:-1]) ** 4 - 1)],
    "year-on-year growth": np.r_[[np.nan] * 4, 100 * (LEVELS[4:] / LEVELS[:-4] - 1)],
}


@pytest.mark.parametrize("fitted", FORMS)
@pytest.mark.parametrize("given", FORMS)
def test_any_form_follows_a_history_of_levels(write, given, fitted):
    table = macro_table(x=FORMS[given])
    macro = {
        "path": write("path.csv", table[6:]),
        "given_as": {"x": given},
        "history": {"path": write("history.csv", table[:6].assign(x=LEVELS[:6])), "given_as": {"x": "level"}},
        "satellite": satellite("x", fitted_as={"x": fitted}),
    }
    assert drivers(stressed({"macro": macro}, tape()))[0] == pytest.approx(FORMS[fitted][6:])


@pytest.mark.parametrize(
    ("header", "given"),
    [
        ("Prices, % q/q", "quarterly growth"),
        ("Price growth (annualized)", "annualised growth"),
        ("Prices_yoy", "year-on-year growth"),
    ],
)
def test_a_header_may_say_which_growth_it_is(write, header, given):
    path = write("m.csv", macro_table(**{header: FORMS[given]}))
    macro = {"path": path, "start": "2025Q1", "columns": {"x": header}}
    case = stressed({"macro": macro | {"satellite": satellite("x", transform="growth", over=4)}}, tape())
    assert drivers(case)[0] == pytest.approx(100 * np.log(LEVELS[4:] / LEVELS[:-4]))


def test_yearly_levels_grow_evenly_through_the_year(write):
    macro = {
        "path": write("m.csv", "year,x\n2024,100\n2025,96\n2026,97.92\n"),
        "start": "2025",
        "given_as": {"x": "level"},
    }
    case = stressed(
        {"macro": macro | {"satellite": satellite("x", fitted_as={"x": "quarterly growth"})}}, tape()
    )
    assert drivers(case)[0] == yearly(100 * (0.96**0.25 - 1), 100 * (1.02**0.25 - 1))


@pytest.mark.parametrize(
    ("header", "form", "keys", "words"),
    [
        (
            "GDP",
            "level",
            {"satellite": satellite("GDP growth"), "columns": {"GDP growth": "GDP"}},
            "seems to be a level",
        ),
        ("x", "level", {"satellite": satellite("x", fitted_range=[-4, 5])}, "`given_as: {x: level}`"),
        ("x", "level", {"satellite": satellite("x", coefficient=-0.1)}, "a rate of 0% throughout"),
        (
            "x",
            "level",
            {"satellite": satellite("x"), "given_as": {"x": "level"}},
            "add `fitted_as: {x: FORM}`",
        ),
        ("x", "level", {"satellite": satellite("x"), "given_as": {"y": "level"}}, "no variable 'y'"),
        (
            "growth",
            "quarterly growth",
            {"satellite": satellite("x", transform="growth"), "columns": {"x": "growth"}},
            "is a growth rate",
        ),
        (
            "x",
            "quarterly growth",
            {"satellite": satellite("x", fitted_as={"x": "level"}), "given_as": {"x": "quarterly growth"}},
            "its growth alone",
        ),
        (
            "x",
            "year-on-year growth",
            {"satellite": satellite("x", transform="growth"), "given_as": {"x": "year-on-year growth"}},
            "each quarter's own",
        ),
    ],
)
def test_a_form_that_cannot_be_told_or_converted_is_refused(write, header, form, keys, words):
    macro = {"path": write("m.csv", macro_table(**{header: FORMS[form]})), "start": "2025Q2"} | keys
    assert words in refusal({"macro": macro}, tape())


def test_growth_of_an_unstated_kind_is_warned_of(write):
    macro = {"path": write("m.csv", macro_table(gdp=[1, -2, -1, 0])), "columns": {"x": "gdp"}}
    macro |= {"satellite": satellite("x", fitted_as={"x": "annualised growth"})}
    assert "'gdp' is taken for annualised growth" in stressed({"macro": macro}, tape()).notes[0]
    assert stressed({"macro": macro | {"given_as": {"x": "annualised growth"}}}, tape()).notes == ()


def test_a_table_as_format_2_stored_it_gives_the_same_rates(write):
    macro = {"path": write("m.csv", macro_table(u=[1, 2, 3, 4])), "satellite": satellite("u")}
    inputs = quiet_inputs({"portfolio": tape(), "scenarios": [{"name": "m", "macro": macro}]})
    (key,) = scenario_tables(inputs.spec.scenarios)
    values = {"u": {"8096": 1, "8097": 2, "8098": 3, "8099": 4}}
    text = json.dumps({"sha256": "", "file": "m.csv", "values": values, "faults": {}, "notes": []})
    case = stressed_case(
        inputs.base, inputs.spec.scenarios[0], inputs.spec, {key: MacroTable.model_validate_json(text)}
    )
    assert case.paths["loss"].values[0] == pytest.approx(25 * ndtr(INTERCEPT + SLOPE * np.arange(1, 5)))
