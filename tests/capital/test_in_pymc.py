from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

import bayesreserve as br
from tests import checking_pymc
from tests.capital.studies import OWN_SCALES, PAPERS, WITH_ZEROS, frame, limited
from tests.checking import assert_draws_agree

SHORT = {"chains": 2, "draws": 300, "min_ess": 100}


def both_limited():
    """The lines share one limit, and some rows reach it in both."""
    capped = frame(WITH_ZEROS, 80).clip(upper=70)
    return br.read_joint_losses(capped, limit={"a": 70, "b": 70})


def plain(mixture=OWN_SCALES):
    return br.read_joint_losses(frame(mixture, 80))


CASES = {
    "zeros and limits": (lambda: limited(80), {"components": 2}),
    "one scale a line": (lambda: plain(PAPERS), {"components": 3, "scales": "margin"}),
    "one component": (both_limited, {"components": 1}),
    "plain": (plain, {"components": 2}),
    "one scale a line, with zeros and limits": (
        lambda: limited(80),
        {"components": 2, "scales": "margin"},
    ),
}


def every_case(quick):
    cases = [pytest.param(case, marks=[] if case in quick else pytest.mark.slow) for case in CASES]
    return pytest.mark.parametrize("case", cases)


@cache
def fitted(case, engine="mh"):
    losses, settings = CASES[case]
    return br.fit(losses(), engine=engine, starts=0, sampler=SHORT | {"nuts": "pymc"}, **settings)


def at_one_draw(fit, built, outputs):
    """The values of PyMC expressions, at the fit's first draw of the free variables."""
    import pytensor

    free = [fit.analysis.free_variables[variable.name][0, 0] for variable in built.free_RVs]
    options = {"on_unused_input": "ignore", **checking_pymc.compiling()}
    return pytensor.function(built.free_RVs, outputs, **options)(*free)


@pytest.mark.versions
@every_case(quick=["zeros and limits", "one scale a line", "one component"])
def test_pymc_has_the_same_posterior_and_quantities(case):
    fit = fitted(case)
    model = fit.analysis.model
    checking_pymc.assert_is_a_plain_pymc_model(model)
    checking_pymc.assert_free_variables_give_back_the_quantities(model, spread=0.05)
    checking_pymc.assert_pymc_has_the_same_posterior(model, spread=0.05)

    built = fit.pymc_model()
    ours = fit.analysis.result.draws
    assert set(ours) - set(built.named_vars) == {"cte", "var", "share"}
    theirs = at_one_draw(fit, built, built.deterministics)
    for variable, values in zip(built.deterministics, theirs, strict=True):
        assert values == pytest.approx(ours[variable.name][0, 0]), variable.name


@pytest.mark.versions
@every_case(quick=["zeros and limits"])
def test_pymc_and_arviz_carry_on_from_a_fit(case):
    checking_pymc.assert_priors_agree(fitted(case).analysis.model)
    checking_pymc.assert_pymc_carries_on_from(fitted(case))
    checking_pymc.assert_arviz_carries_on_from(fitted(case))


@pytest.mark.parametrize("engine", ["mle", "sgd"])
def test_an_estimate_has_finite_free_variables_and_replicates_that_sum_to_their_total(engine):
    analysis = br.fit(limited(200), engine=engine, components=2, starts=0).analysis
    assert all(np.isfinite(values).all() for values in analysis.free_variables.values())
    replicated = analysis.posterior_predictive.values
    assert replicated["losses"].shape == (1, 1, 200, 2)
    assert replicated["total"] == pytest.approx(replicated["losses"].sum(axis=-1))


@pytest.mark.versions
def test_the_walled_normal_is_a_density_that_its_sampler_follows():
    import pymc as pm

    prior = fitted("zeros and limits").pymc_model()["log_mean"]
    grid = np.linspace(-15, 20, 1401)
    logs = pm.logp(prior, grid[:, None, None]).eval(**checking_pymc.compiling())
    cdf = integrate.cumulative_trapezoid(np.exp(logs[:, 0, 0]), grid, initial=0)
    assert cdf[-1] == pytest.approx(1)
    drawn = pm.draw(prior, 3000, random_seed=1, **checking_pymc.compiling())[:, 0, 0]
    assert stats.kstest(drawn, lambda x: np.interp(x, grid, cdf)).pvalue > 1e-4


@pytest.mark.versions
def test_new_rows_get_scipys_likelihood_and_a_zero_is_impossible_where_there_were_none():
    import pymc as pm

    fit = fitted("zeros and limits")
    built = fit.pymc_model()
    amounts = np.array([[90.0, 30.0], [30.0, 30.0], [90.0, 0.0], [30.0, 5.0], [0.0, 5.0]])
    censored = np.array([[1, 1], [1, 1], [1, 0], [0, 0], [0, 0]])
    new = {"recorded_losses": amounts, "is_censored": censored}
    pm.set_data(new, model=built, coords={"observation": range(5)})
    (theirs,) = at_one_draw(fit, built, [pm.logp(built["losses"], built["recorded_losses"])])

    weights, shapes, scales, zeros = fit.analysis.model.mixtures(
        fit.analysis.result.pooled()
    ).chosen(0)
    law = stats.gamma(shapes, scale=scales)
    x = amounts[:, None]
    if_positive = np.where(censored[:, None], law.sf(x), law.pdf(x))
    each = np.where(x == 0, zeros, (1 - zeros) * if_positive)
    assert np.exp(theirs) == pytest.approx(each.prod(axis=2) @ weights, rel=1e-7, abs=0)


@every_case(quick=["zeros and limits"])
def test_engines_agree_on_a_small_sample(case, short_nuts):
    ours, nuts = (fitted(case, engine).analysis for engine in ("mh", "pymc"))
    assert nuts.result.method == "NUTS (PyMC)"
    assert_draws_agree(ours.label_free_draws, nuts.label_free_draws, "cte")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:PyTensor could not link to a BLAS")
@pytest.mark.filterwarnings("ignore:Numba will use object mode")
def test_plain_sampling_agrees_with_our_engine_and_a_variable_can_be_fixed():
    import pymc as pm

    fit = fitted("zeros and limits")
    built = fit.pymc_model()
    options = {"draws": 500, "chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
    posterior = pm.sample(model=built, compute_convergence_checks=False, **options)["posterior"]
    theirs = {name: posterior[name].to_numpy() for name in ("mean", "sd")}
    assert_draws_agree(fit.analysis.result.draws, theirs, "")

    no_zeros = pm.do(built, {"zero": np.zeros(2)})
    assert pm.draw(no_zeros["losses"], 5, random_seed=1).all()
    assert not pm.draw(built["losses"], 5, random_seed=1).all()
