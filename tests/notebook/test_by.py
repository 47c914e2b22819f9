"""`by` takes a list, and no repeated option is dropped in silence."""

import json
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pytest
import typer
import xarray as xr

import creditdist
from creditdist import InputError, charts
from creditdist.book import cross_table
from creditdist.cli.app import app
from tests.notebook.surface import label, parameters, small_run, small_tape

BOTH = ["sector", "country"]


def crossed(by_facility):
    """By pandas, from the tape's own labels."""
    tape = small_tape().assign(figure=np.asarray(by_facility))
    return tape.pivot_table("figure", *BOTH, aggfunc="sum", fill_value=0).to_numpy()


@pytest.mark.parametrize(("function", "name"), parameters(lambda name, _: name == "by"), ids=label)
def test_every_by_is_declared_as_a_list(function, name):
    assert (function, name) in parameters(lambda own, types: own == "by" and Sequence in types)


def test_contributions_by_two_columns_are_the_sums_of_their_facilities(cube):
    table, each = (creditdist.contributions(cube, "slump", by=by) for by in (BOTH, "facility"))
    assert table["exposure"].dims == tuple(BOTH)
    for name in ("exposure", "expected_loss", "regulatory_capital", "economic_capital", "expected_shortfall"):
        np.testing.assert_allclose(table[name], crossed(each[name]), atol=1e-9)
    assert table["exposure"].sel(sector="Metals", country="Chile") == 0
    # All of that sector is in one country, so the cell has the sector's error.
    sectors = creditdist.contributions(cube, "slump", by=["sector"])
    cell = table["expected_shortfall_se"].sel(sector="Metals", country="Peru")
    assert cell == pytest.approx(sectors["expected_shortfall_se"].sel(sector="Metals").item())
    turned = creditdist.contributions(cube, "slump", by=BOTH[::-1])
    xr.testing.assert_allclose(turned.transpose(*BOTH), table)


def test_raroc_capital_and_provisions_by_two_columns(cube):
    tape, returns = small_tape(), creditdist.raroc(cube, "slump", by=BOTH)
    np.testing.assert_allclose(returns["income"], crossed(tape["ead"] * tape["spread"]))
    assert returns["raroc"].isnull().sum() == 1
    for function, source, name in (
        (creditdist.capital, small_run(), "regulatory_capital"),
        (creditdist.provisions, cube, "ecl"),
    ):
        table, each = (function(source, by=by)[name].sel(scenario="slump") for by in (BOTH, ["facility"]))
        np.testing.assert_allclose(table, crossed(each))
    staged = creditdist.provisions(cube, by=["stage", "country"])["ecl"]
    xr.testing.assert_allclose(staged.sum("country"), creditdist.provisions(cube, by="stage")["ecl"])
    xr.testing.assert_allclose(staged.sum("stage"), creditdist.provisions(cube, by="country")["ecl"])


def test_a_limit_by_two_columns(cube):
    limit = {"figure": "exposure", "by": BOTH, "label": ["Energy", "Chile"], "max": 1}
    assert creditdist.limits(cube, [limit])["value"].item() == crossed(small_tape()["ead"])[0, 0]
    desk, loan = (
        creditdist.open_desk(cube, "base", pd.DataFrame([limit])),
        {"ead": 50, "pd": 0.01, "lgd": 0.45},
    )
    usage = desk.limits(loan | {"sector": "Energy", "country": "Chile"})
    assert usage["value"].item() == crossed(small_tape()["ead"])[0, 0] + 50
    with pytest.warns(creditdist.CreditdistWarning, match="country.*limit 1|limit 1.*country"):
        desk.limits(loan | {"sector": "Energy"})


def test_stored_dimensions_stand_side_by_side(cube):
    both = creditdist.open_cube(cube, by=["country", "sector"])
    xr.testing.assert_equal(both["exposure_by_country"], creditdist.open_cube(cube, ["country"])["exposure"])
    xr.testing.assert_equal(both["exposure_by_sector"], cube["exposure"])


def test_lists_that_make_no_table(cube, monkeypatch):
    monkeypatch.setattr(cross_table, "MOST_CELLS", 100)
    for by, words in (
        ([], "names no column"),
        (["country", "Country"], "named twice"),
        (["country", "town"], "no column 'town'"),
        (["obligor", "facility"], "has 900 cells"),
    ):
        with pytest.raises(InputError, match=words):
            creditdist.contributions(cube, by=by)


def test_a_chart_takes_a_list_of_one(cube):
    assert "Chile" in charts.shares(cube, by=["country"]).to_json()
    with pytest.raises(InputError, match="one dimension"):
        charts.heat_map(cube, by=BOTH)


def test_a_repeated_by_on_the_command_line(cli, store, tmp_path):
    twice = "--scenario", "slump", "--by", "sector", "--by", "country"
    for command in ("contributions", "raroc", "provisions"):
        outcome = cli(command, store, *twice, "--out", tmp_path / f"{command}.csv")
        assert outcome.status == 0 and "Chile" in outcome.out and "Metals" in outcome.out
        rows = pd.read_csv(tmp_path / f"{command}.csv").query("exposure > 0").drop_duplicates(BOTH)
        assert len(rows) == 5 and rows["exposure"].sum() == small_tape()["ead"].sum()
    dimensions = "--by", "country", "--by", "desk"
    assert all(word in cli("show", store, *dimensions).out for word in ("Chile", "north"))
    assert list(json.loads(cli("show", store, *dimensions, "--json").out)["by"]) == ["country", "desk"]


def commands(group):
    for command in group.commands.values():
        yield from commands(command) if hasattr(command, "commands") else [command]


def test_no_repeated_option_is_dropped_in_silence(cli):
    assert "'a' is given twice" in cli("calibrate", "merton", "x", "--units", "a=bp", "--units", "a=days").err
    options = [
        (command, option)
        for command in commands(typer.main.get_command(app))
        for option in command.params
        if option.param_type_name == "option" and not option.is_flag
    ]
    assert len(options) > 100
    for command, option in options:
        assert option.multiple or option.name != "by"
        with warnings.catch_warnings(record=True, action="always") as caught:
            command.make_context("", [option.opts[0], "1", option.opts[0], "2"], resilient_parsing=True)
        assert option.multiple != any("only the last counts" in str(each.message) for each in caught)
