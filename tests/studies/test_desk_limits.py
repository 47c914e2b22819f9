"""The limits that deals would breach, against a new run with them on the tape."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import creditdist
from creditdist import CreditdistWarning
from creditdist.studies.desk import trials
from tests.studies.desk_bank import SCENARIOS, as_row, settings
from tests.studies.small_books import granular_book, run

TERMS = {"lgd": 0.5, "maturity": 3}
DEALS = [
    TERMS | {"ead": 300, "rating": "B", "sector": "B", "country": "SE", "region": "West", "currency": "USD"},
    TERMS | {"ead": 200, "obligor_id": "O42", "group_id": "G1"},
]
SUMS = [
    {"figure": "exposure", "by": "group", "max": 700},
    {"figure": "exposure", "by": "region", "max_share": "60%", "scenario": "all"},
    {"figure": "expected_loss_change", "by": "country", "scenario": "north", "max": 1e3},
    {"figure": "rwa", "by": "obligor", "label": "O42", "max": 1e3},
    {"figure": "total_floored_rwa", "scenario": "north", "max": 1e5},
]
SIMULATED = [
    {"figure": "total_expected_shortfall", "scenario": "all", "max": 1e4},
    {"figure": "economic_capital_change", "scenario": "north", "max": 1e4},
    {"figure": "total_loss_standard_deviation", "max": 1e4},
    {"figure": "expected_shortfall", "by": "country", "max_share": "99%"},
    {"figure": "economic_capital", "by": "sector", "max": 1e4},
    {"figure": "standalone_economic_capital", "by": "country", "max": 1e4},
    {"figure": "expected_shortfall", "by": "group", "max": 1e4},
]
RUN = {"scenarios": SCENARIOS[:1], "limits": SUMS + SIMULATED, "simulation": {"trials": 2**14}}
KEYS = ["limit", "scenario", "label"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    creditdist.run(settings(**RUN), store := tmp_path_factory.mktemp("limits") / "store")
    return store


def test_each_limit_is_used_as_in_a_new_run(store):
    rows = [as_row(deal, f"deal {at}") for at, deal in enumerate(DEALS, 1)]
    truth = creditdist.limits(creditdist.run(settings(*rows, **RUN))).to_dataframe()
    found = (
        creditdist.open_desk(store).limits(pd.DataFrame(DEALS)).to_dataframe().query("deal == '(together)'")
    )
    both = found.merge(truth, "left", KEYS, suffixes=("", "_true"))
    assert set(both["limit"]) == set(truth["limit"])
    assert {"G1", "West", "deal 1"} < set(both["label"])

    sums = both[(both["limit"] <= len(SUMS)) & (both["label"] != "O42") | (both["by"] == "obligor")]
    for name in ("value", "allowed", "breached"):
        assert sums[name].tolist() == approx(sums[f"{name}_true"].tolist(), rel=1e-9), name
    simulated = both[(both["limit"] > len(SUMS)) & (both["label"] != "O42")]
    errors = np.hypot(simulated["value_se"], simulated["value_se_true"])
    assert (abs(simulated["value"] - simulated["value_true"]) < 3.5 * errors).all()
    # Without the deals, most would be far off.
    assert (abs(simulated["value_before"] - simulated["value_true"]) > 3.5 * errors).mean() > 0.5


def test_a_breach_is_named_and_ends_the_command_with_3(store, cli):
    typed = ["ead=400", "lgd=0.5", "maturity=3", "obligor_id=O4"]
    outcome = cli("incremental", store, *typed)
    assert outcome.status == 3
    assert "The loan would breach a limit: exposure of group G1 in base is" in outcome.out
    assert re.search(r"total_expected_shortfall .*\+[\d,.]+ ± [\d,.]+", outcome.out)
    found = json.loads(cli("incremental", store, *typed, "--json").out)
    (row,) = (row for row in found["limits"] if row["worsened"] and row["limit"] == 1)
    assert (row["value"] - row["value_before"], row["breached_before"]) == (approx(400), False)
    assert cli("incremental", store, "ead=1", *typed[1:]).status == 0


def test_deals_may_breach_only_together_and_an_old_breach_is_not_theirs(store):
    limits = [SUMS[0], {"figure": "exposure", "by": "country", "max": 100, "label": "SE"}]
    deals = [TERMS | {"ead": 200, "obligor_id": name} for name in ("O5", "O6")]
    with pytest.warns(
        CreditdistWarning, match="the deals together would breach limit 1, on exposure by group"
    ):
        found = creditdist.open_desk(store, "base", limits).incremental_capital(deals)
    assert (*found["limits_breached"].values, found["together_limits_breached"]) == (0, 0, 1)


def test_a_limit_that_cannot_be_checked_counts_as_breached(tmp_path):
    limits = {"figure": "total_default_only_economic_capital", "max": 1e9}
    sections = {"model": {"migration": {}}, "limits": [limits], "bridge": False}
    desk = creditdist.open_desk(
        run(tmp_path / "store", granular_book(20).assign(rating="BB"), 2**11, **sections)
    )
    usage = desk.limits({"ead": 1, "lgd": 0.5, "rating": "BB", "sector": "S1"})
    assert usage["worsened"].item()
    assert "not known without a new run" in usage["problem"].item()


def test_a_small_borrower_needs_no_replay_and_adds_its_capital_to_its_label(tmp_path, monkeypatch):
    tape = granular_book(4000).assign(obligor_id=lambda rows: rows["facility_id"])
    limits = [{"figure": "economic_capital", "by": "sector", "max": 1e12}]
    desk = creditdist.open_desk(run(tmp_path / "store", tape, limits=limits, bridge=False))
    deal = {"ead": 2e4, "lgd": 0.5, "obligor_id": tape["obligor_id"][tape["ead"].sub(2e4).abs().idxmin()]}
    replayed, usage = desk.incremental_capital(deal), desk.limits(deal)
    assert (usage["value"] - usage["value_before"]).item() == approx(replayed["economic_capital"].item())
    monkeypatch.setattr(trials, "_MANY_OBLIGORS", 1000)
    monkeypatch.delattr(trials.StoredTrials, "own_losses")
    estimated = desk.incremental_capital(deal)
    assert estimated["expected_shortfall"].item() == approx(replayed["expected_shortfall"].item(), rel=0.005)
