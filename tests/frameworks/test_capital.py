import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri

from tests.frameworks.banks import ADVERSE, IMPAIRMENTS, RATES, TAPE, modelled, own, total
from tests.scenarios.helpers import refusal, stressed

# Its loss rate is the satellite's, on an exposure of 1,000. Unrated firms weigh 100%, and commitments 40%.
LINE = pd.DataFrame(
    {"drawn": [800.0], "undrawn": 400.0, "ccf": 0.5, "pd": 0.025, "lgd": 0.4, "provisions": 12.0}
)
LOSSES = 1000 * RATES / 4


def standardised(folder, **capital):
    return stressed(
        own(folder, capital={"starting": 150, "credit_rwa": "standardised", **capital}), TAPE
    ).paths


def test_a_loss_earns_no_tax_and_pays_no_dividend_and_is_carried_forward(tmp_path):
    paths = standardised(tmp_path, yearly_pre_provision_income=[25, 33, 40], yearly_preferred_dividends=1)
    profit = np.array([25, 33, 40]) - IMPAIRMENTS
    tax = np.array([0, 0, 0.3 * profit.sum()])
    dividends = 1 + 0.3 * (profit - tax - 1) * [0, 1, 1]
    assert paths["tax"].values == pytest.approx(tax, abs=1e-4)
    assert paths["capital"].values == pytest.approx(150 + np.cumsum(profit - tax - dividends), abs=2e-4)
    credited = standardised(
        tmp_path, quarterly_pre_provision_income=5, tax_credit=True, tax_rate="20%", yearly_dividends=2
    )
    assert credited["tax"].values == pytest.approx(0.2 * (20 - IMPAIRMENTS), abs=1e-4)
    assert list(credited["dividends"].values) == [0, 0, 2]


def test_new_defaults_weigh_net_of_provisions_and_only_the_eba_floors_rwa(tmp_path):
    floored, free = (
        standardised(tmp_path, operational_rwa=113.5),
        stressed(
            own(
                tmp_path,
                framework="boe",
                quarters=12,
                capital={"starting": 150, "credit_rwa": "standardised"},
            ),
            TAPE,
        ).paths,
    )
    # The old defaults weigh 100%, net of their 13.5.
    assert free["credit_rwa"].values == pytest.approx(970 + 16.5 - total(free, "cumulative_loss"))
    assert list(floored["total_rwa"].values) == [1100] * 3
    steps = floored["capital_ratio_waterfall"].to_series()
    assert steps[steps != 0].to_dict() == pytest.approx(
        {"start": 150 / 1100, "impairment": -IMPAIRMENTS.sum() / 1100}, rel=1e-5
    )


def test_irb_rwa_is_the_survivors_and_the_change_in_the_shortfall_is_deducted(tmp_path):
    tape, table = (
        TAPE[:1].assign(asset_class="mortgage", provisions=1.0),
        ADVERSE[:1].assign(lifetime_loss_rate_stage2=0),
    )
    scenario = own(tmp_path, table, None, quarters=4, capital={"starting": 90})
    paths = stressed(scenario, tape, regulation={"output_floor": 0}).paths

    def rwa(default_prob, lgd):
        return (
            850
            * 12.5
            * lgd
            * (ndtr((ndtri(default_prob) + 0.15**0.5 * ndtri(0.999)) / 0.85**0.5) - default_prob)
        )

    assert paths["total_rwa"].item() == pytest.approx(0.98 * rwa(0.02, 0.36))
    shortfall = 850 * 0.12 * 0.02 * 0.36
    assert (paths["starting_irb_shortfall"], paths["irb_shortfall"].item()) == pytest.approx(
        (1.55, shortfall)
    )
    capital = 90 - total(paths, "impairment")[0] - (shortfall - 1.55)
    assert paths["capital"].item() == pytest.approx(capital)
    moved = capital / (0.98 * rwa(0.02, 0.36)) - capital / rwa(0.01, 0.3)
    assert paths["capital_ratio_waterfall"].sel(waterfall_step="rwa") == pytest.approx(moved)


def test_the_feds_allowance_ratio_and_buffer(tmp_path):
    capital = {
        "starting": 130,
        "quarterly_pre_provision_income": 4,
        "quarterly_dividends": list(range(9)),
        "yearly_preferred_dividends": 2,
    }
    paths = stressed(modelled(tmp_path, "fed", capital=capital | {"constant_rwa": True}), LINE).paths
    needed = np.array([LOSSES[quarter : quarter + 4].sum() for quarter in range(10)])
    charges = LOSSES[:9] + np.diff(needed) + (needed[0] - 12) / 9
    assert total(paths, "impairment") == pytest.approx(charges)
    assert total(paths, "provisions")[-1] == pytest.approx(LOSSES[9:13].sum())
    ratios = (130 + np.cumsum(4 - charges - 0.5)) / 960
    assert paths["capital_ratio"].values == pytest.approx(ratios)
    assert paths["stress_capital_buffer"] == pytest.approx(130 / 960 - ratios.min() + (3 + 4 + 5 + 6) / 960)
    assert total(paths, "undrawn_loss") == pytest.approx(0.2 * LOSSES[:9])
    assert paths["total_drawn_loss_rate"][-1] == pytest.approx(LOSSES[:9].sum() / 800)


def test_a_profitable_bank_pays_tax_and_has_the_least_buffer(tmp_path):
    income = [60, -10, 30, 30, -30, -30, 30, 30, 30]
    paths = stressed(
        modelled(tmp_path, "fed", capital={"starting": 130, "quarterly_pre_provision_income": income})
        | {"scale": 0},
        LINE.assign(provisions=10),
    ).paths
    # Each quarter loses 2.5. The second reclaims tax of its own year, and the fifth none of the year before.
    taxed = [57.5, -12.5, 27.5, 27.5, 0, 0, 0, 0, 17.5]
    assert paths["tax"].values == pytest.approx(0.21 * np.array(taxed))
    assert paths["stress_capital_buffer"] == 0.025


def test_the_feds_rwa_has_a_years_defaults_at_the_past_due_weight(tmp_path):
    paths = stressed(modelled(tmp_path, "fed", capital={"starting": 130}), LINE).paths
    left = pd.Series(total(paths, "pd") - RATES[:9]).rolling(4, min_periods=1).sum().to_numpy() / 4
    assert paths["total_rwa"].values == pytest.approx(960 * (1 + 0.5 * left))


def test_nine_quarters_are_enough_and_old_defaults_keep_their_provisions(tmp_path):
    tape = pd.concat([LINE, LINE.assign(pd=1, provisions=450)])
    case = stressed(modelled(tmp_path, "fed", length=9), tape)
    assert total(case.paths, "provisions")[-1] == pytest.approx(4 * LOSSES[8] + 450)
    assert any("needs 13 quarters" in note for note in case.notes)
    assert "takes 9" in refusal(modelled(tmp_path, "fed", length=8), tape)


@pytest.mark.parametrize(
    ("framework", "capital", "words"),
    [
        (None, {"tax_rate": 0.2}, "only a framework reads capital.tax_rate"),
        ("fed", {"credit_rwa": "irb"}, "on standardised RWA"),
        ("fed", {"payout_ratio": 0.3}, "give quarterly_dividends"),
        ("fed", {"quarterly_pre_provision_income": [1] * 13}, "13 amounts for 9 quarters"),
        ("boe", {"yearly_dividends": [1, 2, 3]}, "3 amounts for 5 years"),
        ("eba", {"yearly_dividends": "30%"}, "30% is a rate"),
        ("eba", {"yearly_dividends": 1, "payout_ratio": 0.3}, "keep one"),
        ("eba", {"yearly_pre_provision_income": 4, "quarterly_pre_provision_income": 1}, "both given"),
    ],
)
def test_refusals(tmp_path, framework, capital, words):
    assert words in refusal(modelled(tmp_path, framework, capital={"starting": 1} | capital), LINE)
