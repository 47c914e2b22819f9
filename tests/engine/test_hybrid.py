"""Whole runs by the hybrid method, beside exact distributions and the exact method."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, special, stats

import creditdist
from benchmarks.books import benchmark_spec, benchmark_tape
from creditdist.engine.distrust import of_bias
from creditdist.engine.inputs import read_inputs
from creditdist.engine.planning import Planner, schedule_of, suggest_hybrid
from creditdist.model.copula import conditional_pd
from creditdist.model.definition import FactorCondition, LossModel
from creditdist.simulation.hybrid.assembly import Assembly
from creditdist.simulation.hybrid.bias import judge
from creditdist.simulation.hybrid.simulator import Hybrid
from creditdist.simulation.hybrid.standing_in import pilot_for
from creditdist.simulation.sampling.trials import Economy, Mixture, draw_trials
from creditdist.simulation.skipping.simulator import Skipping
from tests.moving_books import alike

LEVELS = [0.5, 0.99, 0.9999]
BOUND = "total_value_at_risk_bias_bound"
STRESS = {"name": "stress", "shocks": [{"where": {"sector": "S0"}, "pd": {"multiply": 2}}]}
GRADES = np.array(["A", "BBB", "BB", "B"])


def run(spec, out=None, method="hybrid", trials=8192, **simulation):
    simulation = {"method": method, "trials": trials, **simulation}
    return creditdist.run(spec | {"simulation": simulation}, out)


def misses(first, second, name):
    """In errors, as if the two were independent."""
    error = np.hypot(first[f"{name}_se"], second[f"{name}_se"])
    return np.abs((first[name] - second[name]) / error.where(error > 0)).fillna(0)


def linked_book(size=12_000):
    """With groups, guarantees, an obligor in two sectors, a giant, and a sector of ten loans."""
    rng, tape = np.random.default_rng(5), benchmark_tape(size, own_pd=True, sectors=2)
    row = tape.index.to_series()
    tape = tape.assign(
        obligor_id="O" + row.astype(str),
        sector=np.where(row < 10, "Tiny", tape["sector"].astype(str)),
        ead=tape["ead"].clip(upper=2e7).where(row != 11, 3e8),
        entity=rng.choice(["Parent", "Branch"], size),
        group_id=("G" + (row // 3).astype(str)).where(row.between(30, 900)),
        guarantor_id=("O" + (row % 7 + 20).astype(str)).where(row.between(1000, 1100)),
        rating=GRADES[np.searchsorted([0.002, 0.006, 0.03], tape["pd"])],
        maturity=rng.integers(1, 6, size),
    )
    second = tape.iloc[2000:2200].assign(entity="Branch", ead=1e5)
    return {
        "portfolio": pd.concat([tape, second], ignore_index=True),
        "model": {"asset_correlation": "basel", "factor_correlation": 0.6, "groups": {"correlation": 0.6}},
        "mitigation": {"guarantees": True},
        "dimensions": ["entity"],
        "confidence": [0.99, 0.999],
        "scenarios": [STRESS],
    }


def test_quantiles_from_the_median_on_agree_with_the_exact_distribution():
    pools = pd.DataFrame({"pd": 0.02, "ead": 200.0, "count": np.full(2000, 200), "lgd": 1.0})
    cube = run({"portfolio": pools.assign(asset_correlation=0.2), "confidence": LEVELS}).isel(scenario=0)
    factor = np.linspace(-8, 8, 16_001)
    given, weights = conditional_pd(0.02, 0.2, factor), special.softmax(-(factor**2) / 2)

    def quantile(level):
        return optimize.brentq(
            lambda x: weights @ special.bdtr(int(x), 400_000, given) - level, 0, 399_999, xtol=0.1
        )

    assert cube["named_obligors"] == 0
    assert (cube[BOUND] > 0).all()
    assert (cube[BOUND] < cube["total_value_at_risk_se"] / 4).all()
    misses = np.abs(cube["total_value_at_risk"] - [*map(quantile, LEVELS)])
    assert (misses < 3 * cube["total_value_at_risk_se"]).all()


@pytest.mark.parametrize(("size", "prob"), [(3000, 0.02), (30_000, 0.02), (4000, 0.3)])
def test_the_true_bias_lies_within_the_bound(size, prob):
    """With the factor given, the hybrid draws a normal, and the truth is a sum of two binomials."""
    book = alike(size, prob, 0.1)
    book = replace(book, ead=np.where(np.arange(size) % 10, 1.0, 7.3))
    model = LossModel(np.eye(1), condition=FactorCondition("given", np.eye(1), np.array([-1.0])))
    assembly, economy, named = Assembly.of(book, model), Economy.of(model), np.zeros(size, bool)
    pilot = [draw_trials(economy, Mixture.single(economy.axes), "random", 2048, (at,)) for at in range(16)]
    levels = [0.5, 0.9, 0.999]
    bounds = judge(assembly.hybrid(named), assembly.summing, ~named, pilot, levels).bounds[-1]

    given, counts = (
        conditional_pd(prob, 0.1, -1.0),
        (np.arange(size * 9 // 10 + 1), np.arange(size // 10 + 1)),
    )
    mass = [stats.binom.pmf(each, each[-1], given) for each in counts]
    likely = [each[own > 1e-14] for each, own in zip(counts, mass, strict=True)]
    losses = np.add.outer(likely[0], 7.3 * likely[1]).ravel()
    below = np.cumsum(np.outer(mass[0][likely[0]], mass[1][likely[1]]).ravel()[np.argsort(losses)])
    truth = np.sort(losses)[np.searchsorted(below, levels)]
    normal = stats.norm(given * book.ead.sum(), np.sqrt(given * (1 - given) * (book.ead**2).sum()))
    bias = np.abs(normal.ppf(levels) - truth)
    assert (bias < bounds).all()
    assert bias[-1] > bounds[-1] / 30


@pytest.fixture(scope="module", params=["defaults", "migration over two years"])
def both(request, tmp_path_factory):
    spec, folder = linked_book(), tmp_path_factory.mktemp("hybrid")
    if request.param != "defaults":
        tape = spec["portfolio"].drop(columns="pd")
        spec["portfolio"], horizon = tape, {"years": 2, "draws": "yearly", "persistence": 0.5}
        spec["model"] |= {"migration": {}, "horizon": horizon, "asset_correlation": 0.2}
    stores = [folder / f"{method}.zarr" for method in ("hybrid", "exact")]
    return spec, stores, [run(spec, store, store.stem, 4096) for store in stores]


def test_every_figure_agrees_with_the_exact_method(both):
    _, stores, (hybrid, exact) = both
    assert (hybrid["named_obligors"] < 6000).all()
    assert BOUND not in exact
    groups = [(hybrid, exact), [xr.open_zarr(each, group="by/entity").load() for each in stores]]
    if "migration_expected_loss" in exact:
        groups.append([xr.open_zarr(each, group="horizons").load() for each in stores])
    for first, second in groups:
        simulated = [name for name in second if f"{name}_se" in second]
        assert max(float(misses(first, second, name).max()) for name in simulated) < 3.5


def test_obligors_contributions_agree_and_the_store_verifies(both):
    _, stores, _ = both
    hybrid, exact = (creditdist.contributions(store, by="obligor", confidence=0.99) for store in stores)
    for name in ("value_at_risk", "expected_shortfall"):
        assert (misses(hybrid, exact, name) < 3).mean() > 0.97
    assert not creditdist.verify(stores[0]).problems


def test_row_order_and_a_further_scenario_change_no_figure():
    spec = linked_book()
    shuffled = spec["portfolio"].sample(frac=1, random_state=1)
    first, second = run(spec, trials=2048), run(spec | {"portfolio": shuffled, "scenarios": []}, trials=2048)
    for name in ("total_value_at_risk", "expected_shortfall", BOUND):
        xr.testing.assert_allclose(first[name][:1], second[name], rtol=1e-6)


def test_equal_migrating_loans_need_no_name_at_all():
    tape = pd.DataFrame({"rating": ["BB"] * 40_000, "ead": 1.0, "lgd": 0.4, "maturity": 3})
    hybrid = run({"portfolio": tape, "model": {"migration": {}}}, trials=2048)
    pool = tape[:1].assign(ead=40_000.0, count=40_000)
    exact = run({"portfolio": pool, "model": {"migration": {}}}, method="exact", trials=2048)
    assert hybrid["named_obligors"] == 0
    assert misses(hybrid, exact, "total_value_at_risk").max() < 3


@pytest.mark.parametrize("mode", ["given", "within"])
def test_a_factor_stress_agrees_with_the_exact_method(mode):
    stress = {"name": mode, "factor_stress": {"mode": mode, "levels": {"S1": -4}}}
    spec = benchmark_spec(20_000, own_pd=True) | {"scenarios": [stress]}
    hybrid, exact = (run(spec, method=each, trials=2048) for each in ("hybrid", "exact"))
    assert hybrid["named_obligors"].notnull().all()
    assert misses(hybrid, exact, "total_expected_shortfall").max() < 3


def planned(spec, **simulation):
    inputs = read_inputs(spec | {"simulation": {"method": "hybrid", **simulation}})
    planner, plan = Planner.with_base(inputs.spec, schedule_of(inputs.spec, inputs.base), inputs.base)
    return planner, plan, inputs


def test_more_trials_bring_more_names_and_a_lower_bound():
    few, many = (planned(benchmark_spec(20_000), trials=each)[1] for each in (2**13, 2**22))
    assert len(few.simulator.obligors) < len(many.simulator.obligors)
    assert many.bias_bounds < few.bias_bounds


def test_customers_with_several_products_need_no_more_names():
    spec = benchmark_spec(30_000)
    tape = spec["portfolio"].assign(obligor_id=lambda rows: rows.index.astype(str), product="mortgage")
    cards = tape.assign(ead=tape["ead"].to_numpy()[::-1] / 5, product="card")
    _, plan, _ = planned(
        spec | {"portfolio": pd.concat([tape, cards]), "dimensions": ["product"]}, trials=4096
    )
    assert len(plan.simulator.obligors) < 2000


def test_a_scenario_names_the_giants_that_it_makes():
    spec = benchmark_spec(20_000)
    smallest = spec["portfolio"]["ead"].idxmin()
    spec["portfolio"]["desk"] = np.where(spec["portfolio"].index == smallest, "one", "rest")
    shock = {"where": {"desk": "one"}, "ead": {"set": 2e9}, "pd": {"set": 1e-5}}
    planner, plan, inputs = planned(spec | {"scenarios": [{"name": "giant", "shocks": [shock]}]}, trials=8192)
    _, case = inputs.cases()
    stressed, giant = planner.plan(case.exposures, case.model), case.exposures.obligor[[smallest]]
    assert not plan.simulator.draws(giant)
    assert isinstance(stressed.simulator, Hybrid)
    assert stressed.simulator.draws(giant)
    assert (stressed.simulator.cells().large_name >= 0).any()


@pytest.mark.parametrize("tape", [benchmark_tape(300), benchmark_tape(2000).assign(pd=1e-4)])
def test_where_few_default_it_is_the_exact_method(tape):
    hybrid, exact = (run({"portfolio": tape}, method=each, trials=2048) for each in ("hybrid", "exact"))
    xr.testing.assert_equal(hybrid[list(exact)], exact)
    assert (hybrid[BOUND] == 0).all()
    assert hybrid["named_obligors"].isnull().all()


def test_the_exact_pilot_takes_the_tables_unless_it_shifts_a_name():
    book = read_inputs(benchmark_spec(40_000)).base
    exposures, model = book.exposures, book.model
    assert isinstance(pilot_for(Skipping.prepare(exposures, model), exposures, model, 2**15), Hybrid)
    assert isinstance(pilot_for(Skipping.prepare(exposures, model), exposures, model, 2**8), Skipping)
    giant = replace(exposures, ead=np.append(1e10, exposures.ead[1:]))
    assert isinstance(pilot_for(Skipping.prepare(giant, model), giant, model, 2**15), Skipping)


@pytest.mark.parametrize(
    ("simulation", "is_told"),
    [({"trials": 2**21}, True), ({"trials": 2**15}, False), ({"trials": 2**21, "method": "hybrid"}, False)],
)
def test_the_exact_method_says_when_the_hybrid_is_much_quicker(simulation, is_told, caplog):
    inputs = read_inputs(benchmark_spec(150_000) | {"simulation": simulation})
    with caplog.at_level(logging.WARNING, "creditdist"):
        suggest_hybrid(inputs.spec, schedule_of(inputs.spec, inputs.base), inputs.base)
    assert ("method: hybrid" in caplog.text) == is_told


def test_a_bound_that_is_not_negligible_after_all_is_told():
    assert not of_bias([1.0, 1.0], np.array([4.0, 5.0]), [0.99, 0.999])
    assert "at 99.9%;" in of_bias([1.0, 1.0], np.array([4.0, 3.0]), [0.99, 0.999])[0]
