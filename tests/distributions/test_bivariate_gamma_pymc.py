from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import bayesreserve as br
from bayesreserve.distributions import bivariate_gamma
from tests.checking import interpreted
from tests.checking_pymc import compiling
from tests.distributions.test_bivariate_gamma import cases

pytestmark = pytest.mark.versions


def evaluated(graph):
    import pytensor

    with np.errstate(all="ignore"):
        return pytensor.function([], graph, **compiling())()


@cache
def _density_function(with_slopes):
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    rows = pt.matrix()
    logs = pm.logp(br.BivariateGamma.dist(*(rows[:, k] for k in range(2, 6))), rows[:, :2])
    result = pytensor.grad(logs.sum(), rows) if with_slopes else logs
    return pytensor.function([rows], result, **compiling())


def log_density(rows):
    """Each row is y1, y2, alpha1, alpha2, alpha3 and beta."""
    return _density_function(False)(np.array(rows, dtype=float))


def slopes(rows):
    return _density_function(True)(np.array(rows, dtype=float))


def as_rows(some_cases):
    return np.array([[y1, y2, *shapes, rate] for y1, y2, shapes, rate in some_cases])


def by_adaptive_quadrature(y1, y2, alpha1, alpha2, alpha3, beta):
    """Equation 2 by QUADPACK, along the logit of X3's share, cut ever wider about the peak."""
    (small, a), (large, b) = sorted([(y1, alpha1), (y2, alpha2)])

    def log_integrand(logit):
        log_shared = np.log(small) + special.log_expit(logit)
        log_rest = np.log(small) + special.log_expit(-logit)
        log_far = np.log(large - small + np.exp(log_rest)) if large > small else log_rest
        return alpha3 * log_shared + a * log_rest + (b - 1) * log_far + beta * np.exp(log_shared)

    peak = optimize.minimize_scalar(lambda x: -log_integrand(x), bounds=(-40, 60))
    distances = 4.0 ** np.arange(-3, 10)
    cuts = peak.x + np.concatenate([-distances[::-1], distances])
    area = sum(
        integrate.quad(lambda x: np.exp(log_integrand(x) + peak.fun), *ends, epsabs=1e-10)[0]
        for ends in pairwise(cuts)
    )
    shapes = np.array([alpha1, alpha2, alpha3])
    constant = shapes.sum() * np.log(beta) - special.gammaln(shapes).sum() - np.log(small)
    return np.log(area) - peak.fun + constant - beta * (y1 + y2)


def test_the_log_density_is_adaptive_quadratures_from_singular_shapes_to_peaked_ones():
    rng = np.random.default_rng(0)
    rows = list(as_rows(cases(24, 0)))
    for shapes in product([0.001, 0.6, 10_000], repeat=3):
        pair = bivariate_gamma.sample(np.add(shapes, 0.5), np.array(0.01), rng)
        rows.append([*pair, *shapes, 0.01])
    rows += [[3, 3, 2, 1.5, 0.7, 1], [3, 3, 0.3, 0.71, 2, 1], [900, 900, 400, 500, 300, 1]]  # ties
    expected = [by_adaptive_quadrature(*row) for row in rows]
    assert log_density(rows) == pytest.approx(expected, abs=1e-6, rel=0)


def test_the_log_density_is_our_kernels_on_many_hard_cases():
    rows = as_rows(cases(1500, 2))
    expected = bivariate_gamma.log_density(rows[:, 0], rows[:, 1], rows[:, 2:5], rows[:, 5])
    assert log_density(rows) == pytest.approx(expected, abs=1e-7, rel=0)


def test_the_gradient_is_our_kernels_and_in_the_amounts_the_derivative():
    rows = np.vstack([as_rows(cases(60, 1)), [3, 3, 2, 1.5, 0.7, 1]])
    in_logs = slopes(rows) * rows
    expected = bivariate_gamma.slopes(rows[:, 0], rows[:, 1], rows[:, 2:5], rows[:, 5]).T
    assert in_logs[:, 2:] == pytest.approx(expected * rows[:, 2:], rel=1e-5, abs=1e-5)

    is_apart = np.abs(rows[:, 0] / rows[:, 1] - 1) > 0.01
    for k, nudge in enumerate(np.exp(1e-5 * np.eye(2, 6))):
        change = log_density(rows[is_apart] * nudge) - log_density(rows[is_apart] / nudge)
        assert in_logs[is_apart, k] == pytest.approx(change / 2e-5, rel=1e-4, abs=1e-3)


def test_impossible_amounts_have_no_density_and_a_tie_of_small_shapes_an_infinite_one():
    rows = [[y1, 3, 0.4, 0.5, 2, 1] for y1 in (-1, 0, np.inf, 3)]
    assert log_density(rows).tolist() == [-np.inf, -np.inf, -np.inf, np.inf]
    assert np.isfinite(slopes(rows[:3])).all()


@pytest.mark.parametrize("position", range(2, 6))
def test_a_parameter_that_is_not_above_zero_is_refused(position):
    from pymc.logprob.utils import ParameterValueError

    row = np.array([1.0, 2, 1, 1, 1, 1])
    row[position] = -0.5
    with np.errstate(all="ignore"), pytest.raises(ParameterValueError, match="alpha1 > 0"):
        log_density([row])


def test_values_that_are_not_pairs_are_refused():
    import pymc as pm

    with pm.Model(), pytest.raises(br.InputError, match="along the last axis"):
        br.BivariateGamma("amounts", 1, 1, 1, 1, observed=np.ones((2, 5)))
    with pytest.raises(br.InputError, match="along the last axis"):
        pm.logp(br.BivariateGamma.dist(1, 1, 1, 1), np.ones(3))


@pytest.mark.parametrize(
    ("sizing", "shape"),
    [({}, (4, 3, 2)), ({"size": (5, 4, 3)}, (5, 4, 3, 2)), ({"shape": (4, 3, 2)}, (4, 3, 2))],
)
def test_parameters_broadcast_and_no_pair_is_drawn_twice(sizing, shape):
    import pymc as pm
    from pymc.distributions.distribution import support_point

    pairs = br.BivariateGamma.dist([1, 2, 3], 4, 5, np.full((4, 1), 2), **sizing)
    drawn = pm.draw(pairs, random_seed=1, **compiling())
    assert drawn.shape == shape
    assert np.unique(drawn).size == drawn.size
    assert evaluated(pm.logp(pairs, drawn)).shape == shape[:-1]
    means = [[3, 4.5], [3.5, 4.5], [4, 4.5]]
    assert evaluated(support_point(pairs)) == pytest.approx(np.broadcast_to(means, shape))


def test_draws_have_gamma_margins_and_the_covariance():
    import pymc as pm

    pairs = br.BivariateGamma.dist(0.8, 7.9, 5, 1.9, size=20_000)
    first, second = pm.draw(pairs, random_seed=1, **compiling()).T
    assert stats.kstest(1.9 * first, stats.gamma(5.8).cdf).pvalue > 1e-4
    assert stats.kstest(1.9 * second, stats.gamma(12.9).cdf).pvalue > 1e-4
    products = (first - 5.8 / 1.9) * (second - 12.9 / 1.9)
    assert abs(products.mean() - 5 / 1.9**2) < 4 * stats.sem(products)


def test_a_free_pair_is_sampled_in_logs_from_a_start_that_is_no_tie():
    import pymc as pm
    from pymc.distributions.distribution import support_point

    with pm.Model(coords={"policy": range(3), "line": ["own", "other"]}) as model:
        pairs = br.BivariateGamma("pairs", 0.3, 0.3, 2, 1, dims=("policy", "line"))
    start = evaluated(support_point(pairs))
    value = interpreted(model, model.logp())({"pairs_log__": np.log(start)})
    each = by_adaptive_quadrature(*start[0], 0.3, 0.3, 2, 1) + np.log(start[0]).sum()
    assert value == pytest.approx(3 * each)


@pytest.mark.parametrize("is_listed", [True, False])
def test_it_can_be_mixed(is_listed):
    import pymc as pm

    parameters = np.array([[0.5, 2, 1, 1], [30, 20, 40, 0.1]])
    if is_listed:
        components = [br.BivariateGamma.dist(*each) for each in parameters]
    else:
        components = br.BivariateGamma.dist(*parameters.T)
    mixture = pm.Mixture.dist([0.3, 0.7], components, size=2000)
    drawn = pm.draw(mixture, random_seed=1, **compiling())
    is_small = drawn < 100
    assert np.array_equal(is_small[:, 0], is_small[:, 1])
    assert stats.binomtest(is_small[:, 0].sum(), 2000, 0.3).pvalue > 1e-4

    each = bivariate_gamma.log_density(*drawn.T[..., None], parameters[:, :3], parameters[:, 3])
    expected = special.logsumexp(each, b=[0.3, 0.7], axis=1)
    assert evaluated(pm.logp(mixture, drawn)) == pytest.approx(expected, abs=1e-7)
