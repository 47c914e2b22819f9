"""Studies of books that migrate or run for several years, against enumeration and quadrature."""

import itertools
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import creditdist
from creditdist import InputError
from creditdist.report.terminal.reverse_tables import print_reverse
from tests.moving_books import CURVES, GRADES, MATRIX
from tests.scenarios.helpers import macro_table
from tests.studies.small_books import run

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")

RHO, LEVEL = 0.25, 0.99
FACTOR = np.linspace(-6, 6, 49)
WEIGHT = stats.norm.pdf(FACTOR) / stats.norm.pdf(FACTOR).sum()
YEARLY = {"years": 3, "draws": "yearly", "persistence": 0.5}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moving")
    pd.DataFrame(MATRIX, pd.Index(GRADES, name="from"), [*GRADES, "D"]).to_csv(folder / "matrix.csv")
    pd.DataFrame(CURVES / 100, pd.Index(GRADES, name="rating"), [1, 2, 3, 4]).to_csv(folder / "curves.csv")
    return folder


@pytest.fixture(scope="module")
def model(folder):
    return {"migration": {"matrix": str(folder / "matrix.csv"), "curves": str(folder / "curves.csv")}}


def bonds():
    return pd.DataFrame(
        {
            "facility_id": list("abcd"),
            "sector": list("XXYZ"),
            "desk": list("nsns"),
            "rating": ["A", "BBB", "BB", "B"],
            "ead": [400, 300, 150, 100.0],
            "maturity": [5, 3, 4, 2],
            "coupon": [0.05, 0.06, 0.07, 0.08],
            "spread": [0.004, 0.008, 0.02, 0.04],
            "lgd": 0.5,
            "asset_correlation": RHO,
        }
    )


def losses_of(bond):
    """In each grade, and then in default."""
    flows = np.full(bond.maturity, bond.coupon) + np.eye(bond.maturity)[-1]
    tenors = np.arange(1, bond.maturity)
    values = np.append(flows[0] + (1 + CURVES[:, tenors - 1] / 100) ** -tenors @ flows[1:], 1 - bond.lgd)
    return bond.ead * (values[GRADES.index(bond.rating)] - values)


def matrix_given(factor):
    """By level, grade, and grade then default."""
    thresholds = stats.norm.ppf(np.cumsum(MATRIX[:, :0:-1], axis=1)[:, ::-1].clip(0, 1))
    worse = stats.norm.cdf((thresholds - np.sqrt(RHO) * np.reshape(factor, (-1, 1, 1))) / np.sqrt(1 - RHO))
    return -np.diff(worse, prepend=1, append=0)


def shortfall(tape):
    rows = matrix_given(FACTOR)[:, [GRADES.index(each) for each in tape["rating"]]]
    prob = WEIGHT @ np.array([reduce(np.multiply.outer, each).ravel() for each in rows])
    loss = reduce(np.add.outer, map(losses_of, tape.itertuples())).ravel()
    order = np.argsort(loss)
    var = loss[order][np.searchsorted(np.cumsum(prob[order]), LEVEL)]
    return var + prob @ np.maximum(loss - var, 0) / (1 - LEVEL)


def means(tape):
    return np.array([MATRIX[GRADES.index(each.rating)] @ losses_of(each) for each in tape.itertuples()])


def path_loss(tape, path):
    """The expected loss of rolled-over bonds, by path of the factor."""
    state = np.eye(8)[[GRADES.index(each) for each in tape["rating"]]]
    for factor in path:
        state = state[..., :-1] @ matrix_given(factor) + state[..., -1:] * np.eye(8)[-1]
    return (state * [losses_of(each) for each in tape.itertuples()]).sum(axis=(1, 2))


@pytest.fixture(scope="module")
def store(folder, model):
    return run(folder / "bonds", bonds(), 2**13, model=model)


def moved(result):
    return [step for step in result["step"].values if result["loans"].sel(step=step)]


def test_compare_shows_maturities_and_ratings_as_what_they_are(store, model, tmp_path):
    books = {"start": bonds()}
    books["maturity"] = books["start"].assign(maturity=[2, 5, 4, 2])
    books["rating"] = books["maturity"].assign(rating=["BBB", "BBB", "BB", "BB"])
    books["lgd"] = books["rating"].assign(lgd=0.6)
    result = creditdist.compare(store, run(tmp_path / "b", books["lgd"][::-1], 2**13, seed=2, model=model))
    steps = result.sel(step=list(books)[1:])
    assert moved(result) == list(books)[1:]
    assert steps["loans"].values.tolist() == [2, 2, 4]
    assert steps["expected_loss_change"].values == approx(np.diff([means(b).sum() for b in books.values()]))
    gap = steps["expected_shortfall_change"] - np.diff([shortfall(each) for each in books.values()])
    assert (abs(gap) < 4 * steps["expected_shortfall_change_se"]).all()
    assert float(result["economic_capital_change"].sum()) == approx(result["total_economic_capital_change"])
    same = creditdist.compare(store, store)
    assert not moved(same)
    assert not same["expected_shortfall_change"].any()


def test_compare_leaves_what_only_one_run_has_to_the_model(store, model, tmp_path, cli):
    doubled = bonds().assign(pd=2 * MATRIX[2:6, -1])
    plain = run(tmp_path / "plain", doubled, 2**11)
    result = creditdist.compare(store, plain)
    assert moved(result) == ["pd", "model"]
    migrating = run(tmp_path / "doubled", doubled, 2**11, model=model)
    rise = creditdist.compare(store, migrating)["total_expected_loss_change"]
    assert float(result["expected_loss_change"].sel(step="pd")) == approx(rise)
    assert moved(creditdist.compare(plain, migrating)) == ["model"]
    assert "rating" not in creditdist.compare(plain, plain)["step"]

    others = {
        "longer": model | {"horizon": YEARLY},
        "curves": {"migration": {"matrix": model["migration"]["matrix"], "rate": 0.03}},
        "matrix": {"migration": {"curves": model["migration"]["curves"]}},
    }
    for name, other in others.items():
        assert moved(creditdist.compare(migrating, run(tmp_path / name, doubled, 2**11, model=other))) == [
            "model"
        ]
    assert "is 1 in A and 3 in B" in cli("compare", migrating, tmp_path / "longer").out


def test_the_optimum_is_no_worse_than_any_mix_on_a_grid(store):
    tape, result = bonds(), creditdist.optimize(store, points=0).sel(mix="es")
    size, earned = tape.groupby("sector")["ead"].sum(), tape["ead"] * tape["spread"] - means(tape)

    def scaled(multiples):
        return tape["sector"].map(dict(zip("XYZ", multiples, strict=True)))

    shortfalls = []
    for y, z in itertools.product(np.linspace(0.5, 1.5, 6), repeat=2):
        multiple = scaled([(size.sum() - y * size["Y"] - z * size["Z"]) / size["X"], y, z])
        if multiple @ earned >= earned.sum():
            shortfalls.append(shortfall(tape.assign(ead=tape["ead"] * multiple)))
    multiple = scaled(result["multiple"].values)
    best = shortfall(tape.assign(ead=tape["ead"] * multiple))
    assert float(result["return_rate"]) == approx(multiple @ earned / size.sum())
    assert abs(result["expected_shortfall"] - best) < 4 * result["expected_shortfall_se"]
    assert best < min(shortfalls) + result["expected_shortfall_se"]


@pytest.mark.parametrize("run_off", [False, True])
def test_the_return_over_several_years_is_an_average_years(run_off, tmp_path):
    tape = bonds().assign(pd=0.02, maturity=[1, 2, 3, 5])
    horizon = {"years": 3, "draws": "once", "run_off": run_off}
    result = creditdist.optimize(run(tmp_path / "a", tape, 2**11, model={"horizon": horizon}), points=0)
    years = np.minimum(tape["maturity"], 3) if run_off else 3
    earned = tape["ead"] @ (tape["spread"] * years - 0.5 * (1 - 0.98**years))
    assert float(result["return_rate"].sel(mix="current")) == approx(earned / 3 / tape["ead"].sum())


@pytest.mark.parametrize("horizon", [{"years": 1}, YEARLY])
def test_reverse_finds_the_likeliest_first_year(model, horizon):
    tape, loss = bonds().assign(factor=list("UUVV")), 35.0 * horizon["years"]
    spec = {"portfolio": tape, "model": model | {"horizon": horizon, "factor_correlation": 0}}
    found = creditdist.reverse(spec | {"simulation": {"trials": 2**11}}, loss)
    news, weights = np.polynomial.hermite_e.hermegauss(12)

    def expected(own, level):
        path, weight = [np.array([level])], np.ones(1)
        for _ in range(horizon["years"] - 1):
            step = np.add.outer(0.5 * path[-1], np.sqrt(0.75) * news).ravel()
            path, weight = (
                [*(each.repeat(len(news)) for each in path), step],
                np.outer(weight, weights).ravel(),
            )
        return np.average(path_loss(own, path), weights=weight)

    reached = {"type": "eq", "fun": lambda at: expected(tape[:2], at[0]) + expected(tape[2:], at[1]) - loss}
    best = optimize.minimize(lambda at: at @ at, [-1, -2], constraints=reached)
    assert found.levels.to_numpy() == approx(best.x, abs=0.01)
    assert found.expected_loss == approx(loss, rel=1e-4)


# Under yearly draws, guarantees steer the search only roughly.
@pytest.mark.parametrize(("draws", "near"), [("once", 0.005), ("yearly", 0.02)])
def test_reverse_follows_guarantees_over_the_years(draws, near, capsys):
    tape = pd.DataFrame({"obligor_id": ["a", "b"], "sector": ["U", "V"], "pd": [0.03, 0.01], "ead": [100, 0]})
    tape = tape.assign(lgd=1.0, asset_correlation=RHO, guarantor_id=["b", ""])
    settings = {"horizon": {"years": 2, "draws": draws}, "factor_correlation": 0}
    spec = {"portfolio": tape, "model": settings, "mitigation": {"guarantees": True}}
    found = creditdist.reverse(spec | {"simulation": {"trials": 2**11}}, 3.0)
    print_reverse(found)
    assert ("the first year's" in " ".join(capsys.readouterr().out.split())) == (draws == "yearly")

    def expected(levels):
        prob = tape["pd"].to_numpy()
        scores = stats.norm.ppf([prob, 1 - (1 - prob) ** 2]) - np.sqrt(RHO) * levels
        first, by_second = stats.norm.cdf(scores / np.sqrt(1 - RHO))
        if draws == "yearly":
            by_second = first + (1 - first) * prob
        return 100 * (first.prod() + (by_second[0] - first[0]) * by_second[1])

    reached = {"type": "eq", "fun": lambda at: expected(at) - 3}
    best = optimize.minimize(lambda at: at @ at, [-2, -2], constraints=reached, tol=1e-10)
    assert found.levels.to_numpy() == approx(best.x, abs=near)


def test_reverse_scales_a_spread_shock(model):
    wider = {"name": "wider", "credit_spreads": {"BBB": {"add": 0.01}, "A": {"add": 0.01}}}
    spec = {"portfolio": bonds(), "model": model, "scenarios": [wider], "confidence": LEVEL}
    spec |= {"simulation": {"trials": 2**11}}
    limit = 1.3 * float(creditdist.run(spec)["total_value_at_risk"].sel(scenario="base")[0])
    found = creditdist.reverse_scale(spec, "wider", limit, measure="value_at_risk")
    again = creditdist.run(spec | {"scenarios": [found.scenario]})["total_value_at_risk"]
    assert found.scale > 0
    assert float(again[1, 0]) == approx(limit, rel=2e-3)


@pytest.mark.parametrize("years", [1, 2])
def test_the_granular_book_has_the_capital_of_the_conditional_loss(model, years, tmp_path):
    settings = model | {"horizon": {"years": years, "draws": "yearly"}, "groups": {"column": "desk"}}
    store = run(tmp_path / "a", bonds(), 2**13, model=settings)
    result = creditdist.concentration(
        store, benchmark={"sector": dict.fromkeys("WXYZ", 1)}, split_groups=True
    )
    levels = np.linspace(-5, 5, 4001 if years == 1 else 251)
    path = [each.ravel() for each in np.meshgrid(*[levels] * years)]
    loss, weight = path_loss(bonds(), path), stats.norm.pdf(path).prod(axis=0)
    capital = np.quantile(loss, LEVEL, weights=weight, method="inverted_cdf") - np.average(
        loss, weights=weight
    )
    assert abs(result["granular_economic_capital"] - capital) < 4 * result["granular_economic_capital_se"]
    assert result["granular_economic_capital_se"] < 0.02 * capital
    assert float(result["add_on"].sel(source="sector")) == approx(0, abs=1e-4 * capital)
    assert np.isfinite(result["group_add_on"])


def test_limits_on_the_migration_part_and_on_a_negative_total(store, model, tmp_path):
    tape = bonds()
    revalued = [MATRIX[GRADES.index(each.rating), :-1] @ losses_of(each)[:-1] for each in tape.itertuples()]
    limit = {"figure": "migration_expected_loss", "by": "desk", "max": 0.3}
    usage = creditdist.limits(store, [limit]).to_dataframe().set_index("label")
    expected = pd.Series(revalued).groupby(tape["desk"]).sum()
    assert usage["value"].to_dict() == approx(expected.to_dict())
    assert usage["breached"].to_dict() == (expected > 0.3).to_dict()

    limits = [{"figure": "migration_expected_loss", "by": "desk", "max_share": 0.9}, limit | {"max": -1}]
    rising = run(tmp_path / "a", tape.assign(rating="CCC"), 2**11, model=model, limits=limits)
    shares, amounts = (own for _, own in creditdist.limits(rising).to_dataframe().groupby("limit"))
    assert shares["problem"].str.contains("not above zero").all()
    assert (amounts["value"] < -1).all()
    assert not amounts["breached"].any()
    with pytest.raises(InputError, match=r"model\.migration"):
        run(tmp_path / "b", tape.assign(pd=0.01), limits=limits)


def test_a_macro_path_says_that_it_counts_only_defaults(model, tmp_path):
    series = {"Unemployment rate": np.linspace(4, 8, 16), "Real GDP growth": np.linspace(2, -1, 16)}
    macro_table(**series).to_csv(tmp_path / "m.csv", index=False)
    scenarios = [{"name": "m", "macro": {"path": tmp_path / "m.csv", "start": 2026}}]
    spec = {"portfolio": bonds().assign(pd=MATRIX[2:6, -1]), "scenarios": scenarios}
    with pytest.warns(creditdist.CreditdistWarning, match="leave out revaluation"):
        migrating = creditdist.project(spec | {"model": model})
    assert migrating["loss"].values == approx(creditdist.project(spec)["loss"].values)
