import numpy as np
import pytest
from scipy import integrate, stats

from bayesreserve.distributions.severity import Empirical, Gamma, Lognormal, Pareto, Severity

SIZES = [
    (Pareto(2, 50), stats.lomax(2, scale=50)),
    (Pareto(1, 50), stats.lomax(1, scale=50)),
    (Pareto(3.5, 50), stats.lomax(3.5, scale=50)),
    (Lognormal(40, 2), stats.lognorm(np.sqrt(np.log(5)), scale=40 / np.sqrt(5))),
    (Gamma(40, 0.5), stats.gamma(4, scale=10)),
]


@pytest.mark.parametrize(("ours", "theirs"), SIZES)
@pytest.mark.parametrize("order", [1, 2])
def test_limited_moments_match_numerical_integration(ours, theirs, order):
    exact = integrate.quad(lambda z: order * z ** (order - 1) * theirs.sf(z), 0, 300)[0]
    assert Severity(ours, 300).moment(order) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(("ours", "theirs"), SIZES[2:])
def test_unlimited_moments_match_scipy(ours, theirs):
    assert [Severity(ours).moment(k) for k in (1, 2)] == pytest.approx(
        [theirs.moment(k) for k in (1, 2)]
    )


def test_listed_claims_are_capped_at_the_limit():
    severity = Severity(Empirical((50.0, 1.0, 4.0)), 10)
    assert [severity.moment(1), severity.moment(2)] == pytest.approx([15 / 3, 117 / 3])


@pytest.mark.parametrize("size", [*(ours for ours, _ in SIZES), Empirical((3.0, 77.0, 900.0))])
@pytest.mark.parametrize("step", [0.7, 40, 500])
def test_discretising_keeps_the_mean(size, step):
    severity = Severity(size, 300)
    probabilities = severity.discretise(step, 300)
    assert probabilities.min() > -1e-12
    assert probabilities.sum() == pytest.approx(1)
    assert probabilities @ np.arange(probabilities.size) * step == pytest.approx(severity.moment(1))
