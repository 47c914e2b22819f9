import numpy as np
from scipy import special

from creditdist.attribution.normal import normal_cdf


def test_the_tabled_normal_distribution_is_scipys_far_into_the_tail():
    scores = np.append(np.random.default_rng(1).uniform(-12, 12, 19_994), [-np.inf, np.inf, np.nan, -9, 9, 0])
    scores = scores.reshape(100, -1).T
    np.testing.assert_allclose(normal_cdf(scores), special.ndtr(scores), rtol=1e-10)
