"""A user's model that cannot work is refused, with the cause."""

from functools import partial

import numpy as np
import pytest

import bayesreserve as br
from tests.reserving.own.models import SHORT, gamma_glm, normal_by_age, small_triangle, uncompiled

pytestmark = pytest.mark.versions


@pytest.fixture(scope="module")
def pm():
    import pymc

    return pymc


def assert_refused(function, words, triangle=None, **settings):
    with uncompiled(), pytest.raises(br.InputError, match=words):
        br.fit(triangle or small_triangle(), function, **{"sampler": SHORT} | settings)


@pytest.mark.parametrize(
    ("future", "words"),
    [
        (lambda pm, means: pm.Normal("Future", means), 'no variable named "future", only mean'),
        (lambda pm, means: pm.Normal("future", means[1:]), r"shape \(9,\), but there are 10"),
        (lambda pm, means: pm.Normal("future", means.sum()), "is a single number"),
        (lambda pm, means: pm.Normal("future", shape=(5, 5)), "Take its future cells"),
        (lambda pm, means: pm.Normal("future", means, observed=np.ones(10)), "is data"),
        (lambda pm, means: 1 / 0, r"failed at line \d+ of models.py \(ZeroDivisionError"),
    ],
)
def test_a_faulty_future(pm, future, words):
    assert_refused(partial(normal_by_age, future=partial(future, pm)), words)


@pytest.mark.slow
def test_a_future_that_is_not_finite(pm):
    def future(means):
        pm.Normal("future", means * np.append(np.ones(9), np.nan))

    assert_refused(partial(normal_by_age, future=future), "not a number for 2010 at 60 months")


@pytest.mark.slow
def test_a_negative_scale_even_where_numba_would_draw_from_it(pm):
    import pytensor

    function = partial(normal_by_age, future=lambda means: pm.Gamma("future", mu=-means, sigma=9))
    with pytensor.config.change_flags(mode="NUMBA"), pytest.raises(br.InputError, match="scale"):
        br.fit(small_triangle(), function, sampler=SHORT, paths=1000)


def test_what_is_no_function_of_a_triangle_to_a_model(pm):
    assert_refused(lambda triangle: None, "returned nothing")
    assert_refused(lambda: None, "takes the triangle alone")
    assert_refused(pm.Model(), "A Model is not a model that can be fitted")
    with pytest.raises(br.InputError, match="but not of LossSizes"):
        br.fit(br.example("large_claims"), normal_by_age)


def test_a_model_with_nothing_to_sample(pm):
    def model_with(observe):
        with pm.Model() as model:
            pm.Normal("future", shape=10)
            observe()
        return lambda triangle: model

    assert_refused(model_with(lambda: None), "observes nothing")
    assert_refused(model_with(lambda: pm.Normal("paid", observed=[1])), "depend on no parameter")
    discrete = model_with(lambda: pm.Normal("paid", pm.Poisson("count", 3), observed=[1]))
    assert_refused(discrete, "discrete count")


def test_amounts_that_the_distribution_does_not_allow():
    assert_refused(gamma_glm, r'no probability for "paid" \(1 of 55 values\)', br.example("raa"))


def test_maximum_likelihood_and_unknown_settings():
    assert_refused(normal_by_age, "no maximum likelihood", engine="mle")
    assert_refused(normal_by_age, '"severity" is not a known key', severity={})


def test_an_exclusion_that_the_function_ignores(pm):
    ignoring = partial(normal_by_age, mask="known")
    assert_refused(ignoring, "still observes 2007 at 24 months", exclude_cell="2007:24")

    def of_roots(triangle):
        with pm.Model() as model:
            mean = pm.Normal("mean")
            pm.Normal("root", mean, observed=np.sqrt(triangle.increments[triangle.known]))
            pm.Normal("future", mean, shape=10)
        return model

    assert_refused(of_roots, "as many values as it does without them", exclude_cell="2007:24")
