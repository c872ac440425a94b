"""The public PyMC distribution, against the `tweedie` package and exact sums."""

from functools import cache

import mpmath
import numpy as np
import pytest
from tweedie import tweedie as reference

import bayesreserve as br
from bayesreserve.distributions import tweedie as compiled
from tests.checking_pymc import compiling

pytestmark = pytest.mark.versions
POWERS = [1.02, 1.3, 1.5, 1.8, 1.99]


@cache
def density_function():
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    amount, *parameters = pt.dvectors("amount", "mu", "phi", "p")
    logp = pm.logp(br.Tweedie.dist(*parameters), amount)
    slopes = pt.grad(logp.sum(), parameters)
    return pytensor.function([amount, *parameters], [logp, *slopes], **compiling())


def logp_and_slopes(*arguments):
    return density_function()(*np.array(np.broadcast_arrays(*arguments), dtype=float, ndmin=2))


def evaluated(variable):
    import pytensor

    return pytensor.function([], variable, **compiling())()


def cases(counts, p):
    """Amounts, a mean and dispersions. The amounts are within about an sd of the mean."""
    mu = 50.0
    amount = mu * np.exp(np.sin(np.arange(counts.size)) / np.sqrt(1 + counts))
    return amount, mu, mu ** (2 - p) / (counts * (2 - p))


@pytest.mark.parametrize("p", POWERS)
def test_the_density_is_the_tweedie_packages(p):
    amount, mu, phi = cases(np.geomspace(1e-3, 2000, 150), p)
    amount[::10] = 0
    expected = reference(p=p, mu=mu, phi=phi).logpdf(amount)
    assert logp_and_slopes(amount, mu, phi, p)[0] == pytest.approx(expected, rel=1e-9, abs=1e-8)


@pytest.mark.parametrize("p", POWERS)
def test_the_density_is_our_kernels_from_almost_no_claims_to_billions(p):
    counts = np.geomspace(1e-12, 1e11, 400)
    amount, mu, phi = cases(counts, p)
    expected = compiled.log_density(amount, mu, mu / counts, compiled.shape_from_power(p))
    assert logp_and_slopes(amount, mu, phi, p)[0] == pytest.approx(expected, rel=1e-9, abs=1e-8)


@pytest.mark.parametrize("count", [1e-9, 3, 1e4, 1e5, 1e12])
@pytest.mark.parametrize("amount", [1e-30, 0.999999, 40])
def test_the_density_is_the_closed_form_at_a_power_of_one_and_a_half(count, amount):
    # Claims are then exponential, and the series is a Bessel function.
    with mpmath.workdps(40):
        root = mpmath.sqrt(amount)
        bessel = mpmath.besseli(1, 2 * count * root)
        expected = mpmath.log(count / root * bessel) - count * (1 + mpmath.mpf(amount))
    logp, *_ = logp_and_slopes([amount], 1, 2 / count, 1.5)
    assert logp == pytest.approx([float(expected)], rel=1e-9, abs=1e-8)


@pytest.mark.parametrize("p", POWERS)
def test_the_gradient_is_the_derivative_in_each_parameter(p):
    amount, mu, phi = cases(np.geomspace(1e-4, 1e7, 45), p)
    amount[:20:4] = 0
    parameters = np.array(np.broadcast_arrays(mu, phi, p))
    _, *slopes = logp_and_slopes(amount, *parameters)
    for i, slope in enumerate(slopes):
        nudge = 1e-6 * np.eye(3)[i, :, None] * parameters
        ahead, behind = (logp_and_slopes(amount, *(parameters + h))[0] for h in (nudge, -nudge))
        # Differences magnify the density's own rounding, of up to 1e-9.
        assert slope * parameters[i] == pytest.approx((ahead - behind) / 2e-6, rel=1e-5, abs=2e-3)


def test_impossible_amounts_have_no_density_and_a_mean_of_zero_pays_nothing():
    logp, *slopes = logp_and_slopes([-1, np.inf, 3, 0], [2, 2, 0, 0], 1, 1.5)
    assert logp.tolist() == [-np.inf, -np.inf, -np.inf, 0]
    assert np.isfinite(slopes).all()


@pytest.mark.parametrize("parameters", [(-1, 1, 1.5), (1, 0, 1.5), (1, 1, 1), (1, 1, 2), (1, 1, 3)])
def test_parameters_out_of_range_are_refused(parameters):
    from pymc.logprob.utils import ParameterValueError

    with np.errstate(all="ignore"), pytest.raises(ParameterValueError, match="1 < p < 2"):
        logp_and_slopes([1.0], *parameters)


def test_draws_follow_the_distribution_function_and_are_independent():
    import pymc as pm

    size = 20_000
    mu = np.array([0.0, 0.5, 8.0, 1e60])
    variable = br.Tweedie.dist(mu, 2, 1.6, shape=(size, 4))
    draws, again = pm.draw(variable, 2, random_seed=1, **compiling())
    assert not draws[:, 0].any()
    assert draws[:, 3] == pytest.approx(np.full(size, 1e60))
    for column in (1, 2):
        amounts = mu[column] * np.array([0, 0.3, 1, 3])
        expected = reference(p=1.6, mu=mu[column], phi=2).cdf(amounts)
        below = np.mean(draws[:, [column]] <= amounts, axis=0)
        assert np.all(np.abs(below - expected) < 4 * np.sqrt(expected * (1 - expected) / size))
    correlations = np.corrcoef([draws[:, 1], draws[:, 2], again[:, 2]])
    assert np.abs(correlations - np.eye(3)).max() < 4 / np.sqrt(size)


def test_parameters_broadcast_and_dims_give_the_shape():
    import pymc as pm
    from pymc.distributions.distribution import support_point

    mu = np.array([1.0, 2.0, 3.0])
    p = np.array([[1.2], [1.7]])
    with pm.Model(coords={"row": range(4), "column": range(3)}):
        by_dims = br.Tweedie("by_dims", mu, 2, 1.5, dims=("row", "column"))
        observed = br.Tweedie("observed", 1, 2, 1.5, observed=[0, 1, 4, 0, 2])
    by_parameters = br.Tweedie.dist(mu, 2, p)

    draws = pm.draw([by_dims, observed, by_parameters], random_seed=1, **compiling())
    assert [each.shape for each in draws] == [(4, 3), (5,), (2, 3)]
    assert evaluated(support_point(by_dims)).tolist() == [mu.tolist()] * 4
    assert evaluated(support_point(by_parameters)).tolist() == [mu.tolist()] * 2
    expected = reference(p=p, mu=mu, phi=2).logpdf(1.5)
    assert evaluated(pm.logp(by_parameters, 1.5)) == pytest.approx(expected)
