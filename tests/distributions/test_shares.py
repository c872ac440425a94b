from itertools import pairwise

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

from bayesreserve.distributions import beta_shares, simplex

EDGES = [np.linspace(0, 1, n + 1) for n in (2, 10, 40)] + [np.array([0, 3, 12, 15, 24, 27]) / 27]


@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize(("a", "b"), [(1.78, 5.38), (0.05, 0.3), (0.3, 15), (12, 12)])
def test_beta_shares_keep_their_precision_in_the_last_interval(edges, a, b):
    with mpmath.workdps(60):
        exact = [
            float(mpmath.log(mpmath.betainc(a, b, low, high, regularized=True)))
            for low, high in pairwise(edges)
        ]
    ours = beta_shares.log_shares(a, b, *beta_shares.quadrature(edges))[0]
    assert ours == pytest.approx(exact, abs=1e-6)


def test_restricted_gammas_are_sampled_exactly():
    shape = np.array([0.4, 3.0])
    rate = np.array([9.0, 2.0])
    n = 100_000

    def kernel(x):
        return x**-0.6 * (1 - x) ** 2 * np.exp(-9 * x - 2 * (1 - x))

    mean = integrate.quad(lambda x: x * kernel(x), 0, 1)[0] / integrate.quad(kernel, 0, 1)[0]
    draws = np.exp(simplex.sample_log_shares(shape, rate, n, np.random.default_rng(0)))[:, 0]
    assert abs(draws.mean() - mean) < 4 * draws.std() / np.sqrt(n)


@given(st.floats(-12, 12), st.floats(0.005, 1))
def test_warp_has_its_stated_slopes(x, shape):
    _, slope, curvature = simplex.warp(x, shape)
    above = simplex.warp(x + 1e-5, shape)
    below = simplex.warp(x - 1e-5, shape)
    assert slope == pytest.approx((above[0] - below[0]) / 2e-5, rel=1e-5)
    assert curvature == pytest.approx(np.log(above[1] / below[1]) / 2e-5, abs=1e-5)
