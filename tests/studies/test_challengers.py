"""The challengers on a run: its tape, scenarios and store, the commands, and the table of methods."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import creditdist
from creditdist import CreditdistWarning, InputError, analyse, creditrisk_plus
from creditdist.validation.creditriskplus_tables import example_run
from tests.analytic.test_creditriskplus import FIGURES, assert_adds_up, random_tape
from tests.report.pages import Page, text_of

SCENARIOS = [
    {"name": "slump", "shocks": [{"pd": {"multiply": 2}}]},
    {"name": "apart", "factor_correlation": 0},
    {"name": "given", "factor_stress": {"mode": "given", "levels": {"all": -2}}},
]
SAFE = pd.DataFrame({"ead": [1e9], "count": 1000, "pd": 3e-4, "pd_sd": 15e-4, "lgd": 0.45})


def bank_tape():
    tape = random_tape(200).assign(obligor_id=[f"[b]{number}" for number in range(200)])
    tape = pd.concat([tape, tape[:30].assign(ead=5e4, lgd=0.2, country="Z")], ignore_index=True)
    tape.loc[199, "pd"] = 1
    return tape.assign(pd_sd=0.7 * tape["pd"])


def bank(tape=None, **sections):
    run = {"model": {"factor_correlation": 0.5}, "simulation": {"trials": 4096}, "confidence": [0.99, 0.999]}
    return run | {"portfolio": bank_tape() if tape is None else tape} | sections


def written(folder, run, **saving):
    run["portfolio"].to_csv(folder / "tape.csv", index=False, **saving)
    (folder / "run.yaml").write_text(yaml.safe_dump(run | {"portfolio": "tape.csv"}))
    return folder / "run.yaml"


def assert_same(found, expected):
    xr.testing.assert_allclose(found[list(FIGURES)], expected[list(FIGURES)], rtol=1e-9)


@pytest.fixture(scope="module")
def run_file(tmp_path_factory):
    return written(tmp_path_factory.mktemp("bank"), bank(scenarios=SCENARIOS, creditriskplus=True))


@pytest.fixture(scope="module")
def store(run_file):
    creditdist.run(run_file, run_file.with_suffix(".zarr"))
    return run_file.with_suffix(".zarr")


def test_a_scenario_is_the_shocked_tape_with_its_volatility_in_proportion(run_file):
    tape = bank_tape()
    doubled = tape.assign(pd=(2 * tape["pd"]).clip(upper=1), pd_sd=(2 * tape["pd_sd"]).clip(upper=1))
    with pytest.warns(CreditdistWarning, match="'given' is left out.*does not cover a `given`"):
        every = creditrisk_plus(run_file, "all")
    assert list(every["scenario"]) == ["base", "slump", "apart", "given"]
    assert every["value_at_risk"].sel(scenario="given").isnull().all()
    for name, run in (("slump", bank(doubled)), ("apart", bank(model={"factor_correlation": 0}))):
        assert_same(every.sel(scenario=name), creditrisk_plus(run).assign_coords(scenario=name))
    for scenario, words in (
        ("given", "does not cover"),
        ("slum", "did you mean 'slump'"),
        ([], "no scenario"),
    ):
        with pytest.raises(InputError, match=words):
            creditrisk_plus(run_file, scenario)


def test_a_certain_default_is_lost_exactly_once():
    shocks = {"fails": {"set": 1}, "safe": {"set": 0}}
    scenarios = [
        {"name": name, "shocks": [{"where": {"obligor_id": "[b]3"}, "pd": own}]}
        for name, own in shocks.items()
    ]
    result = creditrisk_plus(bank(scenarios=scenarios), ["fails", "safe"], by="obligor")
    rows = bank_tape().query("obligor_id == '[b]3'")
    lost, change = rows["ead"] @ rows["lgd"], result.sel(scenario="fails") - result.sel(scenario="safe")
    np.testing.assert_allclose(change["expected_shortfall"], lost)
    np.testing.assert_allclose(change["value_at_risk_contribution"].sel(obligor="[b]3"), lost)
    assert_adds_up(result, "obligor")


def test_contributions_by_any_columns_are_sums_of_facilities_and_a_store_gives_the_same(run_file, store):
    each, table = (creditrisk_plus(run_file, "slump", by) for by in ("facility", ["sector", "country"]))
    assert_adds_up(table, ["sector", "country"])
    tape = bank_tape().assign(share=each["expected_shortfall_contribution"].sel(confidence=0.99).values)
    crossed = tape.pivot_table("share", "sector", "country", aggfunc="sum", fill_value=0)
    np.testing.assert_allclose(table["expected_shortfall_contribution"].sel(confidence=0.99), crossed)
    lost = tape["ead"] * tape["lgd"]
    assert tape["share"][0] / tape["share"][200] == pytest.approx(lost[0] / lost[200])
    assert tape["share"][199] == each["exposure"][199] == 0
    xr.testing.assert_identical(creditrisk_plus(store, "slump", "facility"), each)


@pytest.mark.parametrize(
    ("header", "scale", "saving"),
    [("PD volatility (%)", 100, {"sep": ";", "decimal": ","}), ("Default rate std dev", 1, {"sep": "\t"})],
)
def test_pd_sd_as_people_write_it(tmp_path, header, scale, saving):
    tape = bank_tape()
    tape[header] = scale * tape.pop("pd_sd")
    assert_same(creditrisk_plus(written(tmp_path, bank(tape), **saving)), creditrisk_plus(bank()))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda tape: tape.assign(pd_sd=0.5), "row 2, column 'pd_sd'.*not its ratio to the PD"),
        (lambda tape: tape.assign(pd_sd=-tape["pd_sd"]), "negative"),
        (
            lambda tape: tape.assign(pd_sd=tape["pd_sd"].mask(tape.index == 200, 0.001)),
            "give an obligor one pd_sd",
        ),
        (lambda tape: tape.assign(pd=100 * tape["pd"]).rename(columns={"pd": "PD (%)"}), "ambiguous"),
    ],
)
def test_a_bad_pd_sd_stops_creditrisk_plus_and_nothing_else(tmp_path, change, words):
    run = written(tmp_path, bank(change(bank_tape())))
    with pytest.raises(InputError, match=words):
        creditrisk_plus(run)
    notes = creditdist.check(run)["reconciliation"]["notes"]
    assert "'pd_sd' has no effect on capital without `creditriskplus`." in notes
    result = analyse(run, simulate=False)
    assert re.search(words, result.refused_methods["creditriskplus"])
    assert "pykhtin" in set(result.methods["method"])


def test_an_ignored_or_empty_pd_sd_is_matched():
    tape = bank_tape()
    matched = creditrisk_plus(bank(tape.drop(columns="pd_sd")))
    assert matched.attrs["pd_sd"] == "matched to the asset correlation"
    assert_same(creditrisk_plus(bank({"path": tape, "columns": {"pd_sd": None}})), matched)
    with pytest.warns(CreditdistWarning, match="'Sigma' was not read as pd_sd"):
        creditrisk_plus(bank(tape.rename(columns={"pd_sd": "Sigma"})))
    with pytest.warns(CreditdistWarning, match="10 obligors have no pd_sd"):
        creditrisk_plus(bank(tape.assign(pd_sd=tape["pd_sd"].mask(tape.index // 10 == 5))))


@pytest.mark.parametrize(
    ("sections", "scenario", "words"),
    [
        ({"model": {}}, "base", "1 by default, so all sectors move together"),
        (
            {"creditriskplus": {"sectors": "independent"}},
            "base",
            "leaves out the model's factor correlations",
        ),
        (
            {"creditriskplus": {"conventions": "workbook"}},
            "base",
            "leaves out the model's factor correlations",
        ),
        ({"model": {"loadings": {"sector": 0.5}, "factor_correlation": 0}}, "base", "do not add up to 1"),
        ({"scenarios": [{"name": "x", "shocks": [{"asset_correlation": {"set": 0.4}}]}]}, "x", "no effect"),
        (
            {"portfolio": SAFE, "scenarios": [{"name": "x", "shocks": [{"pd": {"add": 0.05}}]}]},
            "x",
            "beyond what a default rate can have",
        ),
        (
            {"portfolio": random_tape(50).assign(ead=[1e7] + [1e5] * 49, pd=0.03)},
            "base",
            "large loan may default",
        ),
        ({"portfolio": pd.DataFrame({"ead": [1], "pd": 0.2, "lgd": 1})}, "base", "may default twice"),
    ],
)
def test_what_a_reader_must_know_is_a_warning_and_a_note(sections, scenario, words):
    with pytest.warns(CreditdistWarning, match=words):
        result = creditrisk_plus(bank(**sections), scenario)
    assert any(words in note for note in result.attrs["notes"])


def test_a_pd_sd_beside_other_pds_is_not_passed_over():
    tape = bank_tape()
    scale = pd.DataFrame({"rating": ["A"], "pd": 0.01, "PD volatility": 0.005})
    with pytest.warns(CreditdistWarning, match="'PD volatility' in portfolio.ratings is not read"):
        creditrisk_plus(
            bank({"path": tape.drop(columns=["pd", "pd_sd"]).assign(rating="A"), "ratings": scale})
        )
    with pytest.warns(CreditdistWarning, match="replaces PDs but not pd_sd"):
        creditrisk_plus(bank({"path": tape, "pds": tape[["obligor_id", "pd"]][:5]}))


def test_a_run_that_did_not_read_pd_sd_is_not_matched_in_its_place():
    cube = creditdist.run(bank())
    with pytest.raises(InputError, match="'pd_sd', which this run did not read"):
        creditrisk_plus(cube)
    assert "did not read" in analyse(cube).refused_methods["creditriskplus"]


def test_the_table_says_how_far_the_tapes_volatility_is_from_the_models():
    """At a PD of a half, Φ₂(0, 0; ρ) − ¼ is arcsin(ρ) / 2π."""
    tape = pd.DataFrame({"ead": [1e3], "count": 1000, "pd": 0.5, "pd_sd": 0.5 / np.sqrt(12), "lgd": 1})
    run = bank(tape, model={"asset_correlation": 0.5}, creditriskplus={"specific_share": "25%"})
    why = analyse(run, simulate=False).methods.query("method == 'creditriskplus'")["why"].iloc[0]
    assert "0.50 times what the asset correlations give. 25% of EL is specific" in why


def test_the_specific_sector_may_have_any_name():
    run = example_run("3")
    renamed = run["model"] | {"loadings": run["model"]["loadings"].rename(columns={"specific": "Own"})}
    settings = {"conventions": "workbook", "specific": "own"}
    assert_same(creditrisk_plus(run | {"model": renamed, "creditriskplus": settings}), creditrisk_plus(run))
    with pytest.raises(InputError, match="no factor 'own'"):
        creditrisk_plus(run | {"creditriskplus": settings})
    with pytest.raises(InputError, match="conventions"):
        creditrisk_plus(run, conventions="excel")


@pytest.mark.parametrize(
    ("sections", "words", "by_pykhtin"),
    [
        ({"model": {"copula": "t", "degrees_of_freedom": 5}}, "the t copula", True),
        ({"model": {"groups": "country"}}, "connected groups", True),
        ({"mitigation": {"guarantees": True}}, "guarantees", True),
        ({"model": {"lgd": "beta"}}, "random LGD", False),
        ({"model": {"stochastic_correlation": {"sd": 0.05}}}, "stochastic correlation", True),
        ({"model": {"migration": {}}}, "rating migration", True),
        ({"model": {"horizon": {"years": 2, "draws": "yearly"}}}, "a horizon of several years", True),
        (
            {"model": {"loadings": {"sector": 1, "country": -1}, "factor_correlation": 0}},
            "negative weights",
            False,
        ),
        ({"model": {"factor_correlation": -0.2}}, "factors whose correlations are negative", False),
    ],
)
def test_each_method_refuses_by_name(sections, words, by_pykhtin):
    run = bank(random_tape(20).assign(rating="BB", guarantor_pd=0.001, maturity=2), **sections)
    with pytest.raises(InputError, match=f"CreditRisk\\+ does not cover {words}"):
        creditrisk_plus(run)
    refused = analyse(run, simulate=False).refused_methods
    assert words in refused["creditriskplus"] and (words in refused.get("pykhtin", "")) == by_pykhtin


@pytest.mark.parametrize("scenario", ["base", "slump"])
def test_the_table_has_the_runs_own_figures_from_its_file_or_its_store(run_file, store, scenario):
    methods = analyse(run_file, scenario=scenario).methods
    pd.testing.assert_frame_equal(analyse(store, scenario=scenario).methods, methods)
    rows = methods.query("confidence == 0.999").set_index("method")
    assert list(rows.index) == ["simulation", "beta", "pykhtin", "creditriskplus", "irb"] and all(rows["why"])
    cube = creditdist.open_cube(store).sel(scenario=scenario, confidence=0.999)
    capital, own = cube["total_economic_capital"].item(), creditrisk_plus(run_file, scenario)
    expected = [capital, own["economic_capital"][1].item(), cube["regulatory_capital"].sum().item()]
    found = rows.loc[["simulation", "creditriskplus", "irb"]]
    assert list(found["economic_capital"]) == pytest.approx(expected)
    assert list(found["against_simulation"][1:]) == pytest.approx(np.divide(expected[1:], capital) - 1)
    assert found["economic_capital_se"].iloc[0] == pytest.approx(cube["total_economic_capital_se"].item())


def test_a_loss_within_a_stress_is_not_set_against_irb(store):
    result = analyse(store, scenario="given")
    assert list(result.methods["method"].unique()) == ["simulation"]
    assert "VaR less EL is not capital" in result.refused_methods["irb"]


def test_analytic_checks_the_scenarios_that_it_does_not_analyse_and_notes_each_once():
    missed = {"name": "x", "shocks": [{"where": {"sector": "none such"}, "pd": {"multiply": 2}}]}
    with pytest.raises(InputError, match="none such"):
        analyse(bank(scenarios=[missed]), simulate=False)
    with pytest.warns(CreditdistWarning) as caught:
        analyse(bank(scenarios=[{"name": "idle"}]), scenario="idle", simulate=False)
    assert sum("changes nothing" in str(each.message) for each in caught) == 1


def test_a_long_simulation_is_not_started_unasked():
    result = analyse(bank(random_tape(20_000), simulation={"trials": 2**24}))
    assert "simulating would take about" in result.refused_methods["simulation"]
    assert "simulation" not in set(result.methods["method"])


def test_the_report_and_the_export_have_the_same_table(run_file, store, tmp_path):
    creditdist.export(store, tmp_path / "methods.csv", tables="methods", names="slump")
    exported = pd.read_csv(tmp_path / "methods.csv").query("scenario == 'slump'")
    methods = analyse(run_file, scenario="slump").methods.query("method != 'beta'")
    np.testing.assert_allclose(exported["economic_capital"].dropna(), methods["economic_capital"])
    assert "does not cover several factors" in exported.set_index("method")["why"]["ASRF + granularity"]
    page = Page(store, tmp_path, names=None)
    for level in ("99%", "99.9%"):
        text = text_of(page.view("methods", confidence=level))
        shown = (
            "Simulation",
            "Pykhtin",
            "CreditRisk+",
            "IRB",
            "from the tape",
            "Not computed",
            f"base at {level}",
        )
        assert all(words in text for words in shown)


def test_the_report_names_what_each_method_lacks(tmp_path):
    model = {"copula": "t", "degrees_of_freedom": 8, "lgd": "beta", "groups": "country"}
    cube = creditdist.run(bank(random_tape(30), model=model, confidence=0.99))
    text = Page(cube, tmp_path, names=None).texts["methods"]
    assert "CreditRisk+ does not cover connected groups, the t copula or random LGD." in text
    assert "Pykhtin's adjustment does not cover connected groups or the t copula." in text
    assert "IRB at 99.9%" in text


def test_the_command(cli, run_file, tmp_path):
    expected = creditrisk_plus(run_file, by="obligor")
    outcome = cli("creditriskplus", run_file, "--by", "obligor", "--top", 3, "--out", tmp_path / "all.csv")
    assert outcome.status == 0 and "'given' is left out" in outcome.err
    for words in (
        "slump",
        "Its common part",
        "[b]",
        "The other 197",
        f"unit is {expected['loss_unit'].item():g} ",
    ):
        assert words in outcome.out
    rows = pd.read_csv(tmp_path / "all.csv").query("scenario == 'base'").groupby("confidence").sum()
    np.testing.assert_allclose(rows["value_at_risk_contribution"], expected["value_at_risk"])
    options = "--scenario", "base", "--by", "sector", "--by", "country", "--confidence", "99%", "--json"
    record = json.loads(cli("creditriskplus", run_file, *options).out)
    assert record["value_at_risk"] == list(expected["value_at_risk"].values)
    shares = [row["value_at_risk_contribution"] for row in record["scenarios"][0]["contributions"]]
    assert sum(shares) == pytest.approx(record["value_at_risk"][0])
    assert "slump" in cli("creditriskplus", run_file, "--scenario", "all").out
    printed = cli("creditriskplus", run_file, "--conventions", "workbook").out
    assert "The official workbook's conventions hold." in " ".join(printed.split())
    assert cli("creditriskplus", run_file, "--top", 3).status == 2
    assert "is an input" in cli("creditriskplus", run_file, "--out", run_file.with_name("tape.csv")).err


def test_the_sample_shows_every_challenger(cli, tmp_path):
    run = creditdist.init(tmp_path).with_name("challengers.yaml")
    printed = cli("analytic", run).out
    assert all(f"- {name}: " in printed for name in ("Simulation", "Pykhtin", "CreditRisk+", "IRB"))
    with warnings.catch_warnings(action="error"):
        assert_adds_up(creditrisk_plus(run, "all", "country"), "country")
