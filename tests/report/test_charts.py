"""The public charts."""

import html

import numpy as np
import pytest
from plotly.graph_objects import Figure

import creditdist
from creditdist import charts
from tests.report import pages, stores

NEED_MORE = {"migration", "by_year", "impairments", "cet1_waterfall"}


@pytest.fixture(scope="module")
def cube():
    return creditdist.open_cube(stores.full())


@pytest.mark.parametrize("name", [name for name in charts.__all__ if name != "change_waterfall"])
def test_each_is_a_titled_figure_or_says_what_the_run_lacks(cube, name):
    if name in NEED_MORE:
        with pytest.raises(creditdist.InputError, match="the run has no"):
            getattr(charts, name)(cube)
    else:
        figure = getattr(creditdist.charts, name)(cube)
        assert isinstance(figure, Figure) and figure.data and figure.layout.title.text
        assert stores.SCRIPT not in figure.to_json()


def test_shares_are_the_cubes(cube):
    figure = charts.shares(stores.full(), scenario="downturn", confidence="99.9%")
    capital = cube["economic_capital"].sel(scenario="downturn", confidence=0.999)
    order = [html.unescape(label) for label in figure.layout.yaxis.ticktext]
    np.testing.assert_allclose(figure.data[0].x, 100 * capital.sel(sector=order) / capital.sum())
    assert "99.9%" in figure.layout.title.text


def test_an_unknown_name_gets_the_nearest(cube):
    with pytest.raises(creditdist.InputError, match="did you mean 'downturn'"):
        charts.exceedance(cube, ["base", "dounturn"])
    with pytest.raises(creditdist.InputError, match="no scenario with economic capital 'exactly'"):
        charts.shares(cube, scenario="exactly")


def test_a_scenario_has_one_style_of_its_own_in_every_chart(cube, tmp_path):
    page = pages.Page(cube, tmp_path)
    drawn = [figure for body in page.pack.values() for figure in pages.figures(body)]
    drawn += pages.figures(page.view("exceedance", scenario="downturn"))
    drawn += [charts.exceedance(cube, "downturn").to_dict()]
    names = {html.escape(name, quote=False) for name in cube["scenario"].values}
    lines = [trace for figure in drawn for trace in figure["data"] if trace.get("name") in names]
    styles = {(trace["name"], trace["line"]["color"], trace["line"]["dash"]) for trace in lines}
    assert sum(trace["name"] == "downturn" for trace in lines) == 6
    assert len(styles) == len({name for name, *_ in styles}) == len({each[1:] for each in styles}) == 4
    bars = charts.ranking(cube)
    colours = dict(zip(bars.layout.yaxis.ticktext, bars.data[0].marker.color, strict=True))
    assert colours == {name: colour for name, colour, _ in styles if name != "base"}
