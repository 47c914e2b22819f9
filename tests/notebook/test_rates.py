"""Rates may be written as text, in Python and on the command line alike."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import creditdist
from creditdist import InputError, analytic, calibration
from creditdist.basel.lgd import downturn_lgd
from tests.notebook.surface import STORE_NAMES, called_with, label, parameters, small_run

# Amounts, times, counts and shapes. Every other number is taken for a rate.
NO_RATES = {
    *("asset_value", "barrier", "collateral_value", "debt", "ead", "equity", "expected_loss", "exposure"),
    *("long_term_debt", "loss", "shares", "short_term_debt", "standard_deviation", "unit", "value_at_risk"),
    *("amounts", "debt_maturity", "horizon", "horizons", "maturities", "period", "term", "times", "years"),
    *("chosen", "defaults", "degrees_of_freedom", "facility", "k", "obligors", "sectors", "shape"),
}
# A matrix's text is its path, and a satellite's shrinkage is a penalty.
OTHER_TEXT = {
    (creditdist.simulate_full_matrix, "correlation"),
    (calibration.calibrate_satellite, "shrinkage"),
}
BY_LABEL = {"sector_bounds", "capital_limits", "irb_limits", "spreads", "scale"}
RATES = [
    each
    for each in parameters(lambda name, types: types & {float, complex} and name not in NO_RATES)
    if each not in OTHER_TEXT
]


@pytest.mark.parametrize(("function", "name"), RATES, ids=label)
def test_every_rate_is_read_from_text(function, name, cube, tmp_path):
    """Only a function that reads the text can say what is wrong with it."""
    text = {"Energy": "twelve%"} if name in BY_LABEL else "twelve%"
    text = {"benchmark": {"sector": {"Energy": text}}, "tranches": ["0:twelve%"]}.get(name, text)
    out = tmp_path / ("out.csv" if function is creditdist.export else "out.html")
    given = dict.fromkeys(STORE_NAMES, cube) | {"spec": small_run(), "out": out}
    if function is creditdist.reverse_scale:
        given |= {"scenario": "slump", "limit": 100}
    with pytest.raises(InputError, match=r"twelve%.*(not a number|not an amount|give a share|use one of)"):
        called_with(function, given | {name: text})


def test_text_gives_the_figures_of_the_number(cube):
    xr.testing.assert_identical(
        creditdist.raroc(cube, "slump", "99%", hurdle="12%", cost="40bp"),
        creditdist.raroc(cube, "slump", 0.99, hurdle=0.12, cost=0.004),
    )
    texts = pd.Series(["1%", "250bp"])
    for given in (texts, list(texts), texts.to_numpy(str)):
        found = analytic.vasicek_quantile("99.9%", given, asset_correlation="20%")
        assert np.array_equal(found, analytic.vasicek_quantile(0.999, [0.01, 0.025], 0.2))
    assert downturn_lgd("50%", "10%") == pytest.approx(0.55)


def test_optimize_takes_text_and_tables(cube):
    bounds = pd.DataFrame({"sector": ["Metals"], "least": ["90%"], "most": [1.1]})
    spreads = pd.Series({"Energy": "3%"})
    found = creditdist.optimize(cube, max_share="45%", sector_bounds=bounds, spreads=spreads, points=0)
    plain = {"max_share": 0.45, "sector_bounds": {"Metals": (0.9, 1.1)}, "spreads": {"Energy": 0.03}}
    xr.testing.assert_equal(found, creditdist.optimize(cube, **plain, points=0))


def test_an_amount_is_never_a_rate(cube):
    for call in (
        lambda: creditdist.reverse(small_run(), "5%"),
        lambda: creditdist.reverse_scale(small_run(), "slump", "5%"),
        lambda: creditdist.optimize(cube, capital_limits={"base": "5%"}),
    ):
        with pytest.raises(InputError, match="'5%' is not an amount"):
            call()


def test_options_take_rates_as_text(cli, store, tmp_path):
    assert cli("show", store, "--confidence", "95%").out == cli("show", store, "--confidence", "0.95").out
    (firms := tmp_path / "firms.csv").write_text("obligor_id,equity,equity_volatility,debt\nA,3,0.8,10\n")
    text, number = (
        cli("calibrate", "merton", firms, "--rate", rate, "--floor", floor)
        for rate, floor in (("5%", "3bp"), (0.05, 0.0003))
    )
    assert text.status == 0 and text.out == number.out
    refused = cli("show", store, "--confidence", "high")
    assert refused.status == 2 and "'high' is not a number" in refused.err
