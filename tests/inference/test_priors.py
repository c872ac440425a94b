import numpy as np
import pytest
from scipy import stats

from bayesreserve.inference import priors

PAIRS = [
    (priors.Normal(mean=1, sd=2), stats.norm(1, 2)),
    (priors.LogNormal(median=3, sigma=0.5), stats.lognorm(0.5, scale=3)),
    (priors.Gamma(shape=75, scale=0.02), stats.gamma(75, scale=0.02)),
    (priors.HalfNormal(scale=2), stats.halfnorm(scale=2)),
    (priors.Beta(a=3, b=2, lower=1.2, upper=1.9), stats.beta(3, 2, loc=1.2, scale=0.7)),
]


@pytest.mark.parametrize(("prior", "reference"), PAIRS)
def test_compiled_prior_is_scipys_density_times_the_jacobian(prior, reference):
    values, x = np.empty((2, 1)), np.array(priors.unconstrain(prior, 1.4))
    log_prior, _ = priors.constrain(priors.prior_table([prior]), x, values, np.empty(1))
    assert values[0, 0] == pytest.approx(1.4)
    assert log_prior == pytest.approx(reference.logpdf(1.4) + np.log(values[1, 0]))


@pytest.mark.parametrize(("prior", "reference"), PAIRS)
def test_prior_samples_follow_the_density(prior, reference):
    assert stats.kstest(prior.sample(5000, np.random.default_rng(0)), reference.cdf).pvalue > 1e-4
