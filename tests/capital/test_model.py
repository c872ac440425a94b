import numpy as np
import pytest
from scipy import optimize, special, stats

import bayesreserve as br
from bayesreserve.capital import bandwidths
from bayesreserve.capital.fitting import capital_model
from bayesreserve.capital.kernel_start import intervals, kernel_start
from bayesreserve.capital.sample import Sample
from tests.capital.studies import PAPERS, frame, limited
from tests.checking import assert_gradient_is_the_derivative, random_points


@pytest.fixture(scope="module", params=["component", "margin"])
def model(request):
    return capital_model(limited(), "gamma-mixture", {"scales": request.param, "components": 2})


def test_the_likelihood_is_scipys_with_zeros_and_censoring(model):
    x = model.losses.amounts[:, None]
    censored = model.losses.censored[:, None]
    for point in random_points(model.target()):
        weights, shapes, scales, zeros = model.sample.in_money(
            model.parameterisation.components(point)
        )
        law = stats.gamma(shapes, scale=scales)
        each = np.where(x == 0, zeros, (1 - zeros) * np.where(censored, law.sf(x), law.pdf(x)))
        expected = np.log(each.prod(axis=2) @ weights)
        target = model.parameterisation.target(point)
        assert target.evaluate(point)[0] + target.constant == pytest.approx(expected.sum())
        assert model.log_likelihood(model.quantities(point[None]))[0] == pytest.approx(expected)


def test_gradient_is_the_derivative(model):
    assert_gradient_is_the_derivative(model.target())


def test_no_quantity_changes_when_components_swap_labels(model):
    mixture = model.parameterisation.components(model.target().start)
    both = np.array(
        [model.parameterisation.coordinates(mixture.chosen(np.array(o))) for o in ([0, 1], [1, 0])]
    )
    for first, second in model.quantities(both).values():
        assert first == pytest.approx(second)


def test_the_bandwidths_are_their_definitions_over_all_pairs():
    x = PAPERS.sample(400, 3)[:, 1]
    gaps = np.subtract.outer(x, x)
    n = x.size
    apart = gaps[~np.eye(n, dtype=bool)]

    def derivative(order, values, h):
        return np.sum(
            special.eval_hermitenorm(order, values / h) * stats.norm.pdf(values / h)
        ) / h ** (order + 1)

    scores = {
        "ucv": lambda h: (derivative(0, gaps, 2**0.5 * h) - 2 * derivative(0, apart, h)) / n**2,
        "bcv": lambda h: (
            1 / (2 * np.pi**0.5 * n * h) + h**4 / 4 * derivative(4, apart, 2**0.5 * h) / n**2
        ),
    }
    most = 1.144 * x.std(ddof=1) * n**-0.2
    for name, score in scores.items():
        best = optimize.minimize_scalar(score, bounds=(most / 10, most)).x
        assert bandwidths.SELECTORS[name](x) == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize(("name", "factor"), [("sj", 1.06), ("scott", 1.06), ("silverman", 0.9)])
def test_a_large_normal_sample_gets_the_known_best_bandwidth(name, factor):
    x = np.random.default_rng(0).normal(50, 2, 50_000)
    assert bandwidths.SELECTORS[name](x) == pytest.approx(factor * 2 * x.size**-0.2, rel=0.04)


def test_the_start_cuts_at_scipys_antimodes_and_keeps_only_occupied_cells():
    x = PAPERS.sample(2000, 0)[:, 0]
    grid = np.linspace(0, 330, 2000)
    density = stats.gaussian_kde(x, 15 / x.std(ddof=1))(grid)
    cuts = grid[1:-1][(density[1:-1] < density[:-2]) & (density[1:-1] < density[2:])]
    assert np.mean(intervals(x, 15.0) == np.searchsorted(cuts, x)) > 0.995

    diagonal = br.GammaMixture([0.4, 0.6], [[200, 200], [900, 900]], [1.0, 5.0])
    sample = Sample.of(br.read_joint_losses(frame(diagonal, 3000)))
    start = sample.in_money(kernel_start(sample, np.full(2, 0.1), 100))
    assert start.weights == pytest.approx(diagonal.weights, abs=0.03)
    assert start.shapes == pytest.approx(diagonal.shapes, rel=0.1)
