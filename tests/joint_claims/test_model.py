from dataclasses import replace

import numpy as np
import pytest

from bayesreserve.joint_claims import em
from bayesreserve.joint_claims.search import climb, fresh_starts, search
from tests.checking import assert_gradient_is_the_derivative, random_points
from tests.joint_claims.studies import GATED, SOME_TYPES, TYPES, claims, mixture, settings_for

DATA = claims(80)


def counted(kind):
    """By Table 1, for `settings_for` and two components."""
    gate, alpha, beta = kind.rjust(3, "E")
    alphas = {"C": 6, "V": 12, "E": 6, "I": 3}
    betas = {"C": 2, "V": 4, "E": 2, "I": 1}
    return {"C": 1, "V": 4, "E": 0}[gate] + alphas[alpha] + betas[beta]


@pytest.mark.parametrize("kind", TYPES)
def test_every_type_has_its_parameters_its_likelihood_and_an_em_that_never_falls(kind):
    model = mixture(DATA, bayesian=False, **settings_for(kind))
    assert (model.layout.structure.type, model.layout.size) == (kind, counted(kind))
    points = random_points(model.target())
    compiled = [model.target().evaluate(x)[0] for x in points]
    assert model.log_likelihood(model.quantities(points)).sum(axis=1) == pytest.approx(compiled)
    assert model.layout.coordinates(model.layout.table_at(points)) == pytest.approx(points)

    free = model.layout.project(model.layout.table_at(points[0]))
    path = []
    for _ in range(8):  # plain rounds, with nothing to catch a fall
        expected = em.e_step(model.policies, free)
        free = em.m_step(expected, free)
        path.append(expected.loglik)
    assert np.all(np.diff(path) > 0)


@pytest.mark.parametrize("kind", SOME_TYPES)
def test_gradient_is_the_derivative(kind):
    assert_gradient_is_the_derivative(mixture(DATA, bayesian=False, **settings_for(kind)).target())
    three = {"components": 3} if len(kind) == 3 else {}
    target = mixture(DATA, **settings_for(kind), **three).target()
    assert_gradient_is_the_derivative(target, tolerance=0.02)  # the sampler's quadrature is coarser


@pytest.mark.parametrize("kind", ["EE", "VCC", "CCE"])
def test_em_and_direct_maximisation_reach_the_same_height(kind):
    model = mixture(claims(400), bayesian=False, **settings_for(kind))
    start = fresh_starts(model.policies, 2, np.random.default_rng(0))[1]
    path = em.run_em(model.policies, start).logliks
    assert np.all(np.diff(path) >= 0)
    assert path[-1] == pytest.approx(climb(model, start).height, abs=0.01)


def test_the_posterior_treats_labels_alike_and_swapped_draws_are_put_back():
    model = mixture(claims(400), components=3, starts=3, **GATED)
    rng = np.random.default_rng(0)
    model = replace(model, pivot=search(model, rng).best.table)
    layout = model.layout
    target = model.target()
    x = target.start + 0.02 * rng.standard_normal((30, layout.size))
    swapped = layout.coordinates(np.array([rng.permutation(t) for t in layout.table_at(x)]))
    assert np.abs(swapped - x).max() > 1
    assert [target.evaluate(z)[0] for z in swapped] == pytest.approx(
        [target.evaluate(z)[0] for z in x]
    )
    for name, values in model.quantities(x).items():
        assert model.quantities(swapped)[name] == pytest.approx(values), name
