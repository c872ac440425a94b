"""Recognising a user's observations, finding means, and placing the sampler."""

from dataclasses import replace

import numpy as np
import pytest

import bayesreserve as br
from bayesreserve.reserving.own.cells import observed_cells
from bayesreserve.reserving.own.scaling import frame_for
from tests.reserving.own import models

TRIANGLE = models.small_triangle()
LINKS = np.full(TRIANGLE.known.shape, np.nan)
LINKS[:, 1:] = TRIANGLE.cumulative[:, 1:] / TRIANGLE.cumulative[:, :-1]
FORMS = {
    "increments": TRIANGLE.increments,
    "logs of thousands": np.log(TRIANGLE.increments / 1000),
    "cumulative": TRIANGLE.cumulative,
    "loss ratios": TRIANGLE.cumulative / TRIANGLE.premium[:, None],
    "incremental loss ratios": TRIANGLE.increments / TRIANGLE.premium[:, None],
    "links": LINKS,
    "log growth": np.log(LINKS - 1),
}


@pytest.mark.parametrize("by_age", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_observations_in_any_usual_form_give_back_their_increments(form, by_age):
    table = FORMS[form]
    origin, age = np.isfinite(table).nonzero()
    if by_age:
        age, origin = np.isfinite(table.T).nonzero()
    values = table[origin, age]
    cells = observed_cells(TRIANGLE, {"first": values[:4], "rest": values[4:]})
    assert (cells.origin.tolist(), cells.age.tolist()) == (origin.tolist(), age.tolist())
    increments = cells.increments({"first": values[None, :4], "rest": values[None, 4:]})
    assert increments[0] == pytest.approx(TRIANGLE.increments[origin, age])


def test_other_observations_and_ambiguous_ones_are_not_recognised():
    assert observed_cells(TRIANGLE, {"y": np.sqrt(TRIANGLE.increments[TRIANGLE.known])}) is None
    cumulative = TRIANGLE.cumulative.copy()
    cumulative[0, 3:] = cumulative[0, 2]
    with_zeros = replace(TRIANGLE, cumulative=cumulative)
    values = with_zeros.increments[with_zeros.known]
    assert observed_cells(with_zeros, {"y": values}) is not None
    assert observed_cells(with_zeros, {"y": np.delete(values, 3)}) is None


def test_an_increment_after_a_gap_is_unknown():
    cumulative = TRIANGLE.cumulative.copy()
    cumulative[0, 1] = np.nan
    increments = replace(TRIANGLE, cumulative=cumulative).increments
    assert np.isnan(increments[0]).tolist() == [False, True, True, False, False]


@pytest.mark.versions
def test_a_mean_is_taken_as_exact_only_where_the_graph_is_linear():
    import pymc as pm
    import pytensor.tensor as pt

    from bayesreserve.reserving.own.building_pymc import evaluated
    from bayesreserve.reserving.own.means_pymc import is_random, with_means

    count = pm.Poisson.dist([2.0, 3.0])
    size = pm.Gamma.dist(mu=5, sigma=2)
    shock = pm.Normal.dist(1, 1, shape=2)
    linear = {
        count * size / 2: [5, 7.5],
        pt.cumsum(count)[::-1] - shock: [4, 1],
        pm.Normal.dist(count * size, size): [10, 15],
        pm.LogNormal.dist([0, 1], 2): np.exp([2, 3]),
        pm.NegativeBinomial.dist(mu=7, alpha=2) + pm.Exponential.dist(lam=4): 7.25,
        pm.Binomial.dist(10, pm.Beta.dist(1, 3)) + pm.Bernoulli.dist(0.2): 2.7,
    }
    for graph, mean in linear.items():
        assert not is_random(with_means(graph))
        assert evaluated([], [with_means(graph)])[0] == pytest.approx(mean)
    for graph in (
        shock * shock,
        count / size,
        pt.exp(shock),
        pt.maximum(shock, 0),
        shock.astype("int64"),
        pt.zeros(2, "int64")[0].set(pm.Poisson.dist(2.5)),
        shock * pm.Normal.dist(shock),
    ):
        assert is_random(with_means(graph))


@pytest.mark.versions
def test_names_that_the_fit_needs_are_changed_in_our_copy_alone():
    theirs = models.growth_curve(TRIANGLE)
    ours = br.pymc_model(TRIANGLE, lambda triangle: theirs)
    assert set(theirs.named_vars) - set(ours.named_vars) == {"reserve", "premium"}
    assert set(ours.named_vars) - set(theirs.named_vars) == {"own_reserve", "own_premium"}
    assert theirs.rvs_to_initial_values[theirs["spread"]] == 0.1
    assert ours.rvs_to_initial_values[ours["spread"]] is None


def test_the_frame_finds_a_normal_in_any_units():
    means = np.array([5e6, -3e-7, 2.0])
    sds = np.array([1e5, 1e-8, 0.5])

    def evaluate(x):
        scores = (x - means) / sds
        return -(scores @ scores) / 2, -scores / sds

    centre, scales = frame_for(evaluate, np.zeros(3))
    assert (centre - means) / sds == pytest.approx(0, abs=0.05)
    assert scales == pytest.approx(sds, rel=0.05)


def test_the_frame_stays_out_of_the_neck_of_a_funnel():
    def evaluate(x):
        log_spread, effects = x[0], x[1:]
        scores = effects / np.exp(log_spread)
        value = -(log_spread**2) / 2 - effects.size * log_spread - scores @ scores / 2
        d_log_spread = -log_spread - effects.size + scores @ scores
        return value, np.append(d_log_spread, -scores / np.exp(log_spread))

    # The log spread is a standard normal, but the density's mode has it at -10.
    assert abs(frame_for(evaluate, np.zeros(11)).centre[0]) < 1
