from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayesreserve as br
from bayesreserve.reserving.fitting import reserve_model
from tests import checking_pymc, making
from tests.checking import assert_draws_agree, random_points
from tests.reserving.test_ladder import to_september, with_gaps, with_incurred, with_zeros


def quarterly():
    triangle, _ = making.simulated(6, 6, np.random.default_rng(1))
    return replace(
        triangle, ages_months=3 * np.arange(1, 7), starts=3 * np.arange(6), origin_months=3
    )


def first_design_priors():
    saved = br.load(Path(__file__).parents[1] / "fixtures" / "format1-ladder.nc")
    return saved.analysis.model.spec.learned.model_dump()


CASES = {
    "gaps and exclusions": lambda: (with_gaps(br.example("raa")), {"exclude_cell": ["1984:36"]}),
    "quarterly with incurred": lambda: (with_incurred(quarterly()), {}),
    "premium": lambda: (br.example(), {}),
    "incurred": lambda: (with_incurred(br.example()), {"exclude_cell": ["3:24"]}),
    "zeros": lambda: (with_zeros(), {}),
    "to September": lambda: (to_september(), {}),
    "first design": lambda: (br.example(), {"learned": first_design_priors()}),
    "one link": lambda: (making.triangle([[10, 15], [12]]), {}),
    "nothing to come": lambda: (making.triangle([[10, 15, 16], [12, 17, 19]]), {}),
}


def every_case(quick):
    cases = [pytest.param(case, marks=[] if case in quick else pytest.mark.slow) for case in CASES]
    return pytest.mark.parametrize("case", cases)


@cache
def fitted(case):
    triangle, settings = CASES[case]()
    return br.fit(triangle, **settings)


def at_points(model, built, names):
    """Yield our quantities at a few points, each beside the values of these PyMC variables."""
    evaluate = built.compile_fn(
        built.replace_rvs_by_values([built[name] for name in names]),
        inputs=built.value_vars,
        on_unused_input="ignore",
        **checking_pymc.compiling(),
    )
    quantities = model.quantities(random_points(model.target(), count=2))
    free = model.variables().free(quantities)
    for row in range(2):
        theirs = evaluate({value.name: free[value.name][row] for value in built.value_vars})
        ours = {name: values[row] for name, values in quantities.items()}
        yield ours, dict(zip(names, theirs, strict=True))


@pytest.mark.versions
@every_case(quick=["gaps and exclusions", "zeros", "to September"])
def test_pymc_has_the_same_posterior_and_quantities(case):
    model = fitted(case).analysis.model
    checking_pymc.assert_is_a_plain_pymc_model(model)
    checking_pymc.assert_free_variables_give_back_the_quantities(model)
    checking_pymc.assert_pymc_has_the_same_posterior(model, spread=0.1)
    names = list(fitted(case).analysis.result.draws)
    for ours, theirs in at_points(model, model.pymc_model(), names):
        for name in names:
            assert theirs[name] == pytest.approx(ours[name]), name


@pytest.mark.versions
@every_case(quick=["zeros"])
def test_pymc_and_arviz_carry_on_from_a_fit(case):
    checking_pymc.assert_pymc_carries_on_from(fitted(case))
    checking_pymc.assert_arviz_carries_on_from(fitted(case))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_pymc_draws_from_the_same_prior(case):
    checking_pymc.assert_priors_agree(fitted(case).analysis.model)


def test_the_conditional_priors_multiply_to_the_joint_one():
    prior = reserve_model(br.example(), None).ladder.prior
    x = np.random.default_rng(0).multivariate_normal(*prior)
    first, second = np.arange(5, x.size), np.arange(5)
    total = 0.0
    for wanted, given in ((first, first[:0]), (second, first)):
        intercept, slopes, covariance = prior.conditional(wanted, given)
        total += stats.multivariate_normal.logpdf(
            x[wanted], intercept + slopes @ x[given], covariance
        )
    assert total == pytest.approx(stats.multivariate_normal.logpdf(x, *prior))


def test_free_variables_are_finite_at_a_bound_and_with_the_origins_shocks_switched_off():
    learned = reserve_model(br.example(), None).spec.learned.model_dump()
    learned["constants"] |= {"origin_share": 0.0, "calendar_memory": 1.0}
    model = reserve_model(br.example(), None, settings={"learned": learned})
    x = random_points(model.target())
    x[:, 3] = 40  # the coordinate of noise_slope, whose tanh is then exactly one
    quantities = model.quantities(x)
    free = model.variables().free(quantities)
    assert all(np.isfinite(values).all() for values in free.values())
    assert model.variables().quantities(free)["reserve"] == pytest.approx(quantities["reserve"])


@pytest.mark.versions
def test_chosen_links_and_new_amounts_reach_the_reserve():
    import pymc as pm

    model = fitted("premium").analysis.model
    links = np.linspace(1.5, 1.01, 9)
    # With no peers, trend or shocks, the model is the chain ladder.
    plain = {"peer_weight": -50.0, "trend": 0.0, "shock": -50.0}
    changed = pm.do(model.pymc_model(), {"link": links, **plain})
    latest = np.arange(1.0, 10.0) * 1e4
    pm.set_data({"latest_paid": latest}, model=changed)
    chain_ladder = latest @ (np.cumprod(links[::-1]) - 1)
    _, theirs = next(at_points(model, changed, ["reserve"]))
    assert theirs["reserve"] == pytest.approx(chain_ladder, rel=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:PyTensor could not link to a BLAS")
def test_plain_sampling_agrees_with_our_engine_and_follows_a_new_prior():
    import pymc as pm

    fit = fitted("premium")
    built = fit.pymc_model()
    options = {"draws": 500, "chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
    posterior = pm.sample(model=built, compute_convergence_checks=False, **options)["posterior"]
    ours = fit.analysis.result.draws
    assert_draws_agree(ours, {name: posterior[name].to_numpy() for name in ours}, "")

    with built:
        own_trend = pm.Normal("own_trend", 0.1, 0.001)
    changed = pm.do(built, {"trend": own_trend.copy()})
    posterior = pm.sample(model=changed, compute_convergence_checks=False, **options)["posterior"]
    assert posterior["trend"].mean() == pytest.approx(0.1, abs=0.005)
