"""Every table may be a DataFrame, and gives what its file gives."""

import io
import os
import typing

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pydantic import BaseModel

import creditdist
from creditdist import InputError, calibration
from creditdist.locations import HeldTable
from creditdist.spec.run import RunSpec
from creditdist.spec.table_file import TableFile
from tests.notebook.surface import STORE_NAMES, parameters, types_in

STAGES = (
    "pd_stage1,pd_stage2,stage1_to_2,stage2_to_1,lgd_stage1,lgd_stage2,lgd_stage3,lifetime_loss_rate_stage2"
)
MATRIX = "from,A,B,D;A,0.9,0.09,0.01;B,0.1,0.85,0.05"
FACTORS = "factor,Energy,Retail;Retail,0.4,1;Energy,1,0.4"
# By key in the run file. The first column of each holds its labels.
TABLES = {
    "portfolio.ratings": "rating,pd;A,0.01;B,0.05",
    "portfolio.pds": "obligor_id,pd;Two,0.03;One,0.02",
    "portfolio.fx": "currency,rate;USD,0.9;EUR,1",
    "model.asset_correlation": "sector,asset_correlation;Retail,0.1;Energy,0.3",
    "model.factor_correlation": FACTORS,
    "model.loadings": "obligor_id,Energy,Retail;One,0.8,0.2;Two,0.1,0.9",
    "model.migration.matrix": MATRIX,
    "model.migration.curves": "rating,1,2,3;A,0.03,0.035,0.04;B,0.05,0.06,0.07",
    "model.migration.spreads": "rating,spread;A,0.01;B,0.03",
    "model.migration.values": "facility_id,A,B;L2,199,180;L1,101,95",
    "mitigation.collateral.table": "facility_id,type,value;L2,cash,50",
    "regulation.cash_flows": "facility_id,time,amount;L1,1,50;L1,4,60;L2,2,210",
    "provisions.matrix": MATRIX,
    "scenarios.factor_correlation": FACTORS.replace("0.4", "0.7"),
    "scenarios.macro.path": "date,u;2027 Q1,6;2027 Q2,7;2027 Q3,8;2027 Q4,8",
    "scenarios.macro.history": "date,u;2026 Q3,4;2026 Q4,5",
    "scenarios.macro.parameters": f"year,{STAGES}"
    + "".join(f";{year},.02,.1,.1,.2,.4,.4,.5,.1" for year in (2027, 2028, 2029)),
    "scenarios.macro.baseline": f"year,{STAGES}"
    + "".join(f";{year},.01,.05,.1,.2,.3,.3,.4,.1" for year in (2027, 2028, 2029)),
}
SEGMENT = {"asset_classes": ["corporate"], "long_run_rate": 0.01, "correlation": 0.05, "intercept": -2.9}
SATELLITE = {"segments": {"firms": SEGMENT | {"terms": [{"variable": "u", "coefficient": 0.1, "lag": 1}]}}}
TAPE = (
    "facility_id,obligor_id,sector,rating,currency,ead,lgd,maturity,coupon"
    ";L1,One,Energy,A,USD,100,0.4,3,0.04;L2,Two,Retail,B,EUR,200,0.5,2,0.06"
)


def frame(text):
    return pd.read_csv(io.StringIO(text.replace(";", "\n")))


def runs(table):
    """Between them, these runs name every table. `table` gives one by its key."""

    def keys(section, *names):
        return {name: table(f"{section}.{name}") for name in names}

    portfolio = {"path": frame(TAPE)} | keys("portfolio", "ratings", "fx")
    staged = {"framework": "eba"} | keys("scenarios.macro", "parameters", "baseline")
    yield {
        "portfolio": portfolio | keys("portfolio", "pds"),
        "model": keys("model", "asset_correlation", "factor_correlation"),
        "mitigation": {"collateral": keys("mitigation.collateral", "table")},
        "regulation": keys("regulation", "cash_flows"),
        "provisions": keys("provisions", "matrix"),
        "confidence": 0.99,
        "simulation": {"trials": 1024},
        "scenarios": [
            {"name": "linked"} | keys("scenarios", "factor_correlation"),
            {"name": "path", "macro": {"satellite": SATELLITE} | keys("scenarios.macro", "path", "history")},
            {"name": "staged", "macro": staged},
        ],
    }
    for valued in ("curves", "spreads", "values"):
        migration = keys("model.migration", "matrix", valued)
        yield {"portfolio": portfolio, "model": {"migration": migration} | keys("model", "loadings")}


def as_read(spec):
    inputs = creditdist.read_inputs(spec)
    tables = {
        key: own.model_dump(exclude={"sha256", "file", "rows", "notes"}) for key, own in inputs.tables.items()
    }
    matrices = [own.rows for own in inputs.tables.values() if own.kind == "transitions"]
    return inputs.base.facilities.to_csv(), tables, matrices


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    for key, text in TABLES.items():
        (folder / f"{key}.csv").write_text(text.replace(";", "\n"))
    return list(runs(lambda key: folder / f"{key}.csv"))


def table_keys(section, at=""):
    for name, hint in typing.get_type_hints(section).items():
        kinds = [kind for kind in types_in(hint) if isinstance(kind, type)]
        if any(issubclass(kind, TableFile | HeldTable) for kind in kinds):
            yield at + name
        else:
            for kind in (kind for kind in kinds if issubclass(kind, BaseModel)):
                yield from table_keys(kind, f"{at}{name}.")


def test_these_tests_have_every_table_of_a_run_file():
    used = set()
    list(runs(used.add))
    assert set(table_keys(RunSpec)) == set(TABLES) == used


def test_every_public_table_is_declared_as_a_dataframe_too():
    places = (*STORE_NAMES, "out", "folder", "against")
    assert not parameters(
        lambda name, types: (
            os.PathLike in types and not types & {pd.DataFrame, RunSpec} and name not in places
        )
    )


def indexed(table):
    return table.set_index(table.columns[0])


def unnamed(table):
    return table if "year" in table else indexed(table).rename_axis(None)


def test_a_dataframe_gives_what_its_file_gives_wherever_its_labels_stand(files):
    expected = list(map(as_read, files))
    for form in (indexed, unnamed):
        assert list(map(as_read, runs(lambda key, form=form: form(frame(TABLES[key]))))) == expected


def test_a_run_of_dataframes_reaches_its_tasks(files):
    cube = creditdist.run(next(runs(lambda key: frame(TABLES[key]))))
    np.testing.assert_array_equal(cube["rwa"], creditdist.capital(files[0])["rwa"])
    assert cube["total_expected_loss"].sel(scenario="base") == pytest.approx(
        90 * 0.02 * 0.4 + 150 * 0.03 * 0.5
    )
    saved = cube.attrs["run_file"]
    with pytest.raises(InputError, match="a table was a DataFrame"):
        creditdist.check(saved | {"portfolio": saved["portfolio"] | {"path": frame(TAPE)}})


def test_scenarios_keep_their_own_dataframes_that_print_alike():
    labels = ["Energy", *(f"other {number}" for number in range(40)), "Retail"]
    labels = [*(f"a{n}" for n in range(20)), *labels, *(f"z{n}" for n in range(20))]
    first, second = (pd.DataFrame(np.eye(len(labels)), labels, labels) for _ in range(2))
    second.loc["Energy", "Retail"] = second.loc["Retail", "Energy"] = 0.5
    assert repr(first) == repr(second)
    scenarios = [{"name": str(at), "factor_correlation": own} for at, own in enumerate((first, second))]
    inputs = creditdist.read_inputs(
        {"portfolio": frame(TAPE).assign(pd=0.01, currency="EUR"), "scenarios": scenarios}
    )
    assert [case.model.factor_correlation[0, 1] for case in inputs.cases()] == [1, 0, 0.5]


def test_a_fault_names_the_dataframe_and_series_serve_as_mappings():
    portfolio = {"path": frame(TAPE), "fx": pd.Series({"USD": 0.9, "EUR": 1})}
    book = creditdist.read_inputs({"portfolio": portfolio | {"pds": pd.Series({"Two": 0.03, "One": 0.02})}})
    assert book.base.facilities[["ead", "pd"]].to_numpy().tolist() == [[90, 0.02], [200, 0.03]]
    with pytest.raises(InputError, match=r"the DataFrame in portfolio\.ratings, row 2, column 'pd'"):
        creditdist.check({"portfolio": portfolio | {"ratings": frame("rating,pd;A,0.01;B,x")}})


def test_whole_numbers_in_an_index_may_be_grades_or_years():
    matrix = pd.DataFrame([[0.1, 0.85, 0.05], [0.9, 0.09, 0.01]], [2, 1], [1, 2, "D"])
    assert calibration.calibrate_ratings(matrix).set_index("rating")["pd"].to_dict() == pytest.approx(
        {"1": 0.01, "2": 0.05}
    )
    assert calibration.transition_pds(matrix).ravel() == pytest.approx([0.01, 0.05])
    path = pd.DataFrame({"u": [5, 6, 8]}, [2026, 2027, 2028])
    macro = {"satellite": SATELLITE, "start": "2027"}
    tape = frame(TAPE).assign(pd=0.01, currency="EUR")
    xr.testing.assert_equal(
        *(
            creditdist.project(
                {"portfolio": tape, "scenarios": [{"name": "x", "macro": macro | {"path": own}}]}
            )
            for own in (path, path.rename_axis("year").reset_index())
        )
    )


def test_the_tables_of_a_finished_runs_questions(cube):
    limits = frame("figure,by,max,max_share;exposure,country,,50%;total_expected_loss,,1000,")
    usage = creditdist.limits(cube, limits).to_dataframe()
    assert dict(zip(usage["label"], usage["breached"], strict=True)) == {
        "Chile": False,
        "Peru": True,
        "": False,
    }
    pd.testing.assert_frame_equal(
        creditdist.price_tranches(cube, frame("detachment,attachment;5%,1%")),
        creditdist.price_tranches(cube, "1%:5%"),
    )
    shares = {"Energy": 5, "Metals": 3, "Retail": 2}
    xr.testing.assert_equal(
        *(
            creditdist.concentration(cube, benchmark={"sector": own})
            for own in (shares, pd.DataFrame({"share": shares}))
        )
    )


@pytest.mark.parametrize(
    ("calibrate", "text"),
    [
        (
            calibration.calibrate_merton,
            "obligor_id,equity,equity_volatility,debt,rate;B,3,0.8,10,0.05;A,4,0.5,5,0.05",
        ),
        (calibration.calibrate_formula, "group,pd;B,0.05;A,0.01"),
        (
            lambda table: calibration.calibrate_curves(table).pds,
            "obligor_id,maturity,cds_spread;A,1,0.01;A,3,0.02",
        ),
        (
            lambda table: calibration.calibrate_correlation(table, method="moments"),
            "year,obligors,defaults"
            + "".join(f";{2010 + at},500,{n}" for at, n in enumerate((3, 9, 2, 15, 4, 6))),
        ),
    ],
)
def test_a_calibrations_labels_may_be_an_unnamed_index(calibrate, text):
    pd.testing.assert_frame_equal(calibrate(indexed(frame(text)).rename_axis(None)), calibrate(frame(text)))


def test_a_checked_run_keeps_its_dataframes():
    spec = creditdist.read_inputs(own := list(runs(lambda key: frame(TABLES[key])))[1]).spec
    assert as_read(spec) == as_read(spec.model_dump(exclude_unset=True)) == as_read(own)
