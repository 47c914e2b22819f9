"""With a matrix, a name with no rating is a mixture of the two grades around its PD."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from creditdist.provisioning.starts import Starts
from tests.provisions.books import MATRIX, loans, moved, own_matrix, provided, survival, yearly_losses
from tests.provisions.conftest import JOBLESS


def mixed(default_prob, matrices):
    """Survival, for a PD between BB's and B's."""
    share = (default_prob - MATRIX[4, -1]) / (MATRIX[5, -1] - MATRIX[4, -1])
    return (1 - share) * np.array(survival("BB", matrices)) + share * np.array(survival("B", matrices))


def test_the_mixture_has_its_own_pd_and_is_rescaled_only_beyond_the_ends(matrix):
    tape = loans(pd=[0.04, 0.04, 0.5], rating=["NR", "B2", None], origination_pd=[0.02, 0.04, 0.5])
    figures = provided(tape, matrix=matrix).isel(scenario=0)
    rescaled = (survival(grade, [own_matrix(grade, prob)] * 5) for grade, prob in (("B", 0.04), ("CCC", 0.5)))
    exact = [sum(yearly_losses(alive, 5)) for alive in (mixed(0.04, [MATRIX] * 5), *rescaled)]
    assert figures["ecl_lifetime"].values == pytest.approx(exact)
    assert figures["ecl_12_months"].values == pytest.approx([20, 20, 250])
    assert figures["origination_lifetime_pd"][0] == pytest.approx(1 - mixed(0.02, [MATRIX] * 5)[-1])


def test_a_macro_path_moves_the_mixtures_thresholds(matrix, macro):
    scenarios = {"scenarios": [{"name": "bad", "macro": macro | {"lgd": "fixed", "quarters": 8}}]}
    figures = provided(loans(), sections=scenarios, matrix=matrix).sel(scenario="bad")
    quarters = ndtr((ndtri(0.02) - ndtri(0.01)) / 0.9**0.5 - 2.9 + 0.1 * np.array(JOBLESS[:8]))
    first, second = ndtri(quarters.reshape(2, 4).mean(axis=1)) - ndtri(0.02)
    share = (0.02 - MATRIX[4, -1]) / (MATRIX[5, -1] - MATRIX[4, -1])
    start = np.tile((1 - share) * MATRIX[4] + share * MATRIX[5], (8, 1))
    years = [moved(start, lambda z: z + first), moved(MATRIX, lambda z: z + second), *[MATRIX] * 3]
    assert figures["ecl_lifetime"] == pytest.approx(sum(yearly_losses(survival("BB", years), 5)), rel=1e-7)


def test_losses_rise_with_the_pd_and_never_jump(macro):
    # Lower PDs reach the floor of 0.001% on the path, which then limits how far the matrix moves.
    probs = np.geomspace(2e-5, 0.9, 3000)
    shock = {"shocks": [{"pd": {"multiply": 1.05}}]}
    stresses = [shock, {"factor_stress": {"levels": {"all": -2}}}, {"macro": macro}]
    stresses.append(shock | {"macro": macro, "allow_double_counting": True})
    scenarios = [{"name": f"s{at}"} | each for at, each in enumerate(stresses)]
    tape = loans(pd=probs, origination_pd=probs, maturity=10)
    sections = {"scenarios": scenarios, "model": {"asset_correlation": 0.2}}
    figures = provided(tape, sections=sections, matrix="sp-1981-2016")
    growth = np.diff(np.log(figures["ecl_lifetime"].values))
    assert growth.min() > -1e-12 and growth.max() < 0.01
    assert figures["origination_lifetime_pd"].values == pytest.approx(figures["lifetime_pd"].values[0])


def test_a_rated_names_curve_at_origination_never_jumps():
    tape = loans(rating="BB", pd=0.008, origination_pd=np.geomspace(1e-4, 0.04, 2000), maturity=10)
    growth = np.diff(np.log(provided(tape, matrix="sp-1981-2016")["origination_lifetime_pd"].values))
    assert growth.min() > 0 and growth.max() < 0.01


def test_grades_whose_pds_are_tied_or_out_of_order_are_passed_over():
    probs = np.array([0, 0, 0.05, 0.01, 0.02, 0.2, 0])
    starts = Starts.of(
        np.column_stack([np.diag(1 - probs), probs]), np.full(2, np.nan), np.array([0.005, 0.11])
    )
    assert (starts.grade.tolist(), starts.below.tolist()) == ([0, 4], [3, 5])
    assert starts.share == pytest.approx([0.5, 0.5])
