import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayesreserve import InputError, LossDistribution

samples = st.lists(st.integers(-50, 50), min_size=1, max_size=30)


@given(samples, st.floats(0.001, 0.999))
def test_empirical_quantile_is_the_least_amount_that_is_enough(values, level):
    distribution = LossDistribution.from_samples(values)
    quantile = distribution.quantile(level)
    assert np.mean(np.array(values) < quantile) < level <= np.mean(np.array(values) <= quantile)
    assert distribution.cdf(quantile) == pytest.approx(np.mean(np.array(values) <= quantile))


@given(samples, st.floats(0.001, 0.999))
def test_tvar_is_the_quantile_plus_the_expected_excess(values, level):
    distribution = LossDistribution.from_samples(values)
    quantile = distribution.quantile(level)
    excess = np.maximum(np.array(values) - quantile, 0).mean()
    assert distribution.tvar(level) == pytest.approx(quantile + excess / (1 - level), abs=1e-8)


def test_a_uniform_distribution_gives_its_closed_forms():
    uniform = LossDistribution(5, 10 / 12**0.5, np.array([0, 10.0]), np.array([0, 1.0]))
    assert uniform.cdf([-np.inf, -1, 2.5, 11, np.inf]) == pytest.approx([0, 0, 0.25, 1, 1])
    assert uniform.quantile([0, 0.3, 1]) == pytest.approx([0, 3, 10])
    assert uniform.tvar([0, 0.8]) == pytest.approx([5, 9])
    assert abs(uniform.sample(10_000, seed=1).mean() - 5) < 4 * uniform.sd / 100


@pytest.mark.parametrize("level", [99.5, -0.1, float("nan")])
def test_a_level_that_is_no_probability_is_refused(level):
    with pytest.raises(InputError, match="between 0 and 1"):
        LossDistribution.from_samples([1, 2]).quantile(level)
