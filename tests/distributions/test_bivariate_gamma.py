import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from bayesreserve.distributions import bivariate_gamma, simd


def precise(y1, y2, shapes, rate):
    """Equation 2 in 25 digits, along the logit of X3's share, cut where it changes quickly."""
    with mp.workdps(25):
        (small, a), (large, b) = sorted(zip(map(mp.mpf, (y1, y2)), shapes[:2], strict=True))
        c = shapes[2]

        def log_integrand(s, m=mp):
            x = small / (1 + m.exp(-s))
            rest = small / (1 + m.exp(s))
            value = c * m.log(x) + a * m.log(rest) + (b - 1) * m.log(large - small + rest)
            return value + rate * x - m.log(small)

        places = [*(-(2.0**k) for k in range(11, 5, -1)), *np.arange(-40, 40.1, 0.25)]
        places += [2.0**k for k in range(6, 12)]
        logs = np.array([float(log_integrand(mp.mpf(s))) for s in places])
        kept = np.flatnonzero(logs > logs.max() - 36)
        cuts = places[max(kept[0] - 1, 0) : kept[-1] + 2]
        cuts = [s for i, s in enumerate(cuts) if abs(s) > 40 or i % (1 + len(cuts) // 40) == 0]
        area = mp.quad(
            lambda s: mp.exp(log_integrand(s) - logs.max()),
            [*cuts, places[min(kept[-1] + 2, len(places) - 1)]],
            method="gauss-legendre",
            maxdegree=4,
        )
        constant = (mp.mpf(a) + b + c) * mp.log(rate) - sum(map(mp.loggamma, (a, b, c)))
        return float(mp.log(area) + logs.max() + constant - rate * (small + large))


def cases(count, seed):
    """Shapes from 0.05 to 200, often at either end; typical pairs, far ones, and near ties."""
    rng = np.random.default_rng(seed)
    for n in range(count):
        shapes = np.clip(np.exp(rng.uniform(-4.5, 6.8, 3)), 0.05, 200)
        rate = np.exp(rng.uniform(-8, 3))
        y1, y2 = bivariate_gamma.sample(shapes + 0.1, np.array(rate), rng)
        if n % 3 == 1:
            y1 = y1 * np.exp(rng.normal())
            y2 = y2 * np.exp(rng.normal())
        if n % 3 == 2 or y1 == y2:
            y2 = y1 * (1 + rng.choice([-1, 1]) * 10 ** rng.uniform(-14, -2))
        yield y1, y2, shapes, rate


@pytest.mark.parametrize("count", [45, pytest.param(400, marks=pytest.mark.slow)])
def test_the_log_density_is_within_1e_8_of_high_precision_quadrature(count):
    errors = [bivariate_gamma.log_density(*case) - precise(*case) for case in cases(count, count)]
    assert np.abs(errors).max() < 1e-8


def test_a_far_finer_rule_changes_no_case_by_1e_8(monkeypatch):
    """The rare hard cases are near ties, which need many to be slopes."""
    alone = [bivariate_gamma.log_density(*case) for case in cases(4000, 5)]
    monkeypatch.setattr(bivariate_gamma, "EXACT", 1e-10)
    finer = [bivariate_gamma.log_density(*case) for case in cases(4000, 5)]
    assert np.abs(np.subtract(alone, finer)).max() < 1e-8


def test_a_rows_density_does_not_depend_on_the_rows_beside_it():
    y1, y2, shapes, rate = map(np.array, zip(*cases(700, 0), strict=True))
    alone = [bivariate_gamma.log_density(*case) for case in cases(700, 0)]
    assert bivariate_gamma.log_density(y1, y2, shapes, rate) == pytest.approx(alone, abs=1e-8)


def test_slopes_are_the_derivatives():
    y1, y2, shapes, rate = map(np.array, zip(*cases(60, 1), strict=True))
    values = np.column_stack([shapes, rate])
    slopes = bivariate_gamma.slopes(y1, y2, shapes, rate).T * values
    for k, nudge in enumerate(np.exp(1e-4 * np.eye(4))):
        up, down = (
            bivariate_gamma.log_density(y1, y2, at[:, :3], at[:, 3])
            for at in (values * nudge, values / nudge)
        )
        assert slopes[:, k] == pytest.approx((up - down) / 2e-4, rel=1e-5, abs=1e-4)


def test_an_exact_tie_is_the_limit_of_near_ones_or_infinite():
    shapes = np.array([[2.0, 1.5, 0.7], [0.4, 0.5, 2.0]])
    finite, infinite = bivariate_gamma.log_density(3.0, 3.0, shapes, 1.0)
    assert finite == pytest.approx(precise(3.0, 3.0 + 1e-12, shapes[0], 1.0), abs=1e-8)
    assert infinite == np.inf
    assert bivariate_gamma.log_density(-1.0, 3.0, shapes[0], 1.0) == -np.inf


def test_a_vanishing_alpha3_leaves_two_independent_gammas():
    independent = stats.gamma.logpdf([2.0, 3.0], [0.8, 2.5]).sum()
    shapes = np.array([0.8, 2.5, 1e-70])
    assert bivariate_gamma.log_density(2.0, 3.0, shapes, 1.0) == pytest.approx(independent)


def test_a_margin_is_gamma():
    shapes = np.array([0.8, 2.5, 1.7])
    margin = sum(
        integrate.quad(lambda y: np.exp(bivariate_gamma.log_density(2.0, y, shapes, 1.9)), *ends)[0]
        for ends in ((0, 2), (2, 40))
    )
    assert margin == pytest.approx(stats.gamma.pdf(2.0, 2.5, scale=1 / 1.9), rel=1e-7)


def test_samples_have_the_moments():
    shapes = np.array([0.8, 7.9, 5.0])
    rate = np.array(1.9)
    pairs = bivariate_gamma.sample(np.tile(shapes, (200_000, 1)), rate, np.random.default_rng(0))
    means, variances, covariance = bivariate_gamma.moments(shapes, rate)
    about = pairs - means
    for values, expected in ((about, 0), (about**2, variances), (about.prod(axis=1), covariance)):
        assert np.all(np.abs(values.mean(axis=0) - expected) < 4 * stats.sem(values))


@given(st.floats(-699, 699))
def test_vectorisable_exp_and_log_are_the_librarys(x):
    assert simd.exp(x) == pytest.approx(np.exp(x), rel=1e-13, abs=0)
    assert simd.log(np.exp(x)) == pytest.approx(np.log(np.exp(x)), rel=1e-13, abs=1e-15)
