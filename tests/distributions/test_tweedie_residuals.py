import numpy as np
import pytest
from scipy import special, stats

from bayesreserve.distributions import tweedie
from bayesreserve.distributions.tweedie_residuals import GREATEST_RESIDUAL, quantile_residuals


def residuals(amount, count, power, mean=1.0):
    amount, mean, count, power = np.array(np.broadcast_arrays(amount, mean, count, power), float)
    claim_size = np.where(mean > 0, mean, 1) / count
    return quantile_residuals(amount, mean, claim_size, power, np.random.default_rng(0))


def summed_directly(amounts, count, power):
    """The normal scores of amounts with a mean of 1, from Poisson and gamma probabilities."""
    shape = (2 - power) / (power - 1)
    reach = 10 * np.sqrt(count) + 40
    claims = np.arange(max(1, int(count - reach)), count + reach)[:, None]
    above = stats.poisson.pmf(claims, count) * special.gammaincc(
        claims * shape, amounts * count * shape
    )
    return -special.ndtri(above.sum(axis=0))


@pytest.mark.parametrize("power", [1.01, 1.5, 1.9, 1.99])
@pytest.mark.parametrize("count", [0.01, 4, 499, 501, 100_000])
def test_residuals_are_those_of_the_exact_distribution(count, power):
    cv = min(1 / np.sqrt(count * (2 - power)), 1)
    amounts = np.exp(cv * np.array([-3, -1, -1e-6, 0, 1e-3, 0.5, 2]))
    tolerance = 1e-6 if count < 500 else 0.005  # the package's sum, or the saddlepoint
    expected = summed_directly(amounts, count, power)
    assert residuals(amounts, count, power) == pytest.approx(expected, abs=tolerance)


def test_residuals_of_simulated_amounts_are_standard_normal_zeros_and_all():
    rng = np.random.default_rng(1)
    count = np.geomspace(0.01, 1e9, 4000)
    power = rng.uniform(1.05, 1.95, count.size)
    amounts = tweedie.sample(30.0, 30 / count, tweedie.shape_from_power(power), rng)
    scores = residuals(amounts, count, power, mean=30)
    for chosen in (count < 1, (count > 1) & (count < 500), count > 500):
        assert stats.kstest(scores[chosen], "norm").pvalue > 1e-4


def test_an_amount_whose_terms_underflow_does_not_keep_the_others_waiting_for_ever():
    scores = residuals([1e-200, 1.0], [0.5, 300], 1.5)
    assert scores[0] == pytest.approx(special.ndtri(np.exp(-0.5)))
    assert scores[1] == pytest.approx(summed_directly(1.0, 300, 1.5)[0])


def test_amounts_that_are_all_but_impossible_stop_at_the_greatest_residual():
    amounts = [0, 1e-30, 1e30, 0, 1e-30, 1e30, 5]
    counts = [400, 400, 400, 1e15, 1e15, 1e15, 1]
    scores = residuals(amounts, counts, 1.5, mean=[1, 1, 1, 1, 1, 1, 0])
    assert (scores / GREATEST_RESIDUAL).tolist() == [-1, -1, 1, -1, -1, 1, 1]
