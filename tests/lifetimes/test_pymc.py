from pathlib import Path

import numpy as np
import pytest

import bayesreserve as br
from bayesreserve.inference import nuts
from bayesreserve.lifetimes.fitting import fit_lifetimes, lifetimes_model
from bayesreserve.lifetimes.likelihood import likelihood_of
from bayesreserve.lifetimes.shortcuts import TOLERANCE, run_audited
from tests import checking_pymc
from tests.checking import assert_draws_agree
from tests.lifetimes.studies import POWERS, annuitants, parameters

SIZES = [2, 3, 5, 2, 8, 1]
BOUNDED = {
    "sd": {"distribution": "lognormal", "median": 8, "sigma": 0.3, "lower": 0.4},
    "correlation": {"distribution": "beta", "a": 2, "b": 2, "lower": 0.05, "upper": 0.5},
    "mean": 80,
}
KNOWN_SPREAD = {
    "sd": 11,
    "correlation": 0.2,
    "mean": {"distribution": "gamma", "shape": 80, "scale": 1},
}


def versions(*values):
    return pytest.param(*values, marks=pytest.mark.versions)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def model_of(lives, **settings):
    return lifetimes_model(lives, "common-shock", settings=settings)


def assert_is_our_model(model):
    checking_pymc.assert_is_a_plain_pymc_model(model)
    checking_pymc.assert_free_variables_give_back_the_quantities(model)
    checking_pymc.assert_pymc_has_the_same_posterior(model, spread=0.1, tolerance=1e-3)


def assert_pymc_and_arviz_carry_on_from(fit, compiled=False):
    model = fit.analysis.model
    # A positive shock with a wide spread is hard to integrate: see `test_likelihood.py`.
    rare_error = TOLERANCE if model.is_plain_in_pymc and model.spec.power else 0.0
    checking_pymc.assert_priors_agree(model, 100, compiled)
    checking_pymc.assert_pymc_carries_on_from(
        fit, 100, compiled, tolerance=1e-5, rare_error=rare_error
    )
    checking_pymc.assert_arviz_carries_on_from(fit)


def log_likelihoods(built, **point):
    """Each pool's, at these values of the free variables."""
    import pymc as pm

    (by_pool,) = pm.do(built, point).logp(sum=False)
    return by_pool.eval(**checking_pymc.compiling())


@pytest.mark.parametrize(
    ("power", "settings"),
    [
        versions(0, {"selection": "pool", "priors": BOUNDED}),
        versions(2, {"selection": "pool", "pymc_likelihood": "compiled", "priors": KNOWN_SPREAD}),
        *(slow(power, {"selection": "pool"}) for power in (*POWERS, 1.01, 1.999)),
        *(slow(power, {}) for power in (*POWERS, 1.01, 1.999)),
    ],
    ids=str,
)
def test_pymc_has_our_posterior(power, settings):
    assert_is_our_model(model_of(annuitants(power, SIZES), power=power, **settings))


@pytest.mark.slow
@pytest.mark.parametrize("selection", ["life", "pool"])
@pytest.mark.parametrize("power", POWERS)
def test_pymc_has_our_posterior_without_groups_truncation_or_censoring(power, selection):
    lives = br.simulate_lifetimes(SIZES, **parameters(power, individual=(64.0,)))
    assert_is_our_model(model_of(lives, power=power, selection=selection))


@pytest.mark.parametrize(
    ("power", "selection", "sizes"),
    [
        versions(1.5, "life", SIZES),
        (3, "pool", SIZES),
        *(slow(power, "life", [1000, 1]) for power in POWERS),
        *(slow(power, "pool", SIZES) for power in (0, 1.1, 1.5, 1.999, 2)),
    ],
    ids=str,
)
def test_the_two_quadratures_agree_from_a_minute_shock_to_a_dominant_one(power, selection, sizes):
    from bayesreserve.lifetimes.quadrature_pymc import totals_at

    lives = annuitants(power, sizes)
    points = np.log([[80, 82, 0.02, 2], [75, 77, 5, 5], [14, 17, 70, 4], [100, 110, 30, 8]])
    ours = list(map(likelihood_of(lives, power, selection, care=3).total, points))
    assert totals_at(lives, power, selection, points) == pytest.approx(ours, abs=2e-3)


@pytest.fixture(scope="module")
def small_fit():
    """Not by `br.fit`, which would value the annuities to find its warnings."""
    settings = {"sampler": {"chains": 2}}
    return fit_lifetimes(annuitants(0, [6] * 4), "common-shock", "mh", 1, [0.5], settings)


@pytest.mark.versions
def test_pymc_and_arviz_carry_on_from_a_fit(small_fit):
    assert_pymc_and_arviz_carry_on_from(small_fit)


def test_nuts_on_plain_pytensor_agrees_with_our_engine(small_fit, short_nuts):
    import pymc as pm

    trace = pm.sample(
        150,
        init="adapt_diag",
        chains=2,
        model=small_fit.pymc_model(),
        nuts_sampler="pymc",
        random_seed=1,
        progressbar=False,
        compute_convergence_checks=False,
    )
    theirs = nuts.quantities_in(trace["posterior"], small_fit.analysis.model)
    assert_draws_agree(small_fit.analysis.result.draws, theirs, "correlation")


@pytest.mark.slow
@pytest.mark.parametrize(("power", "selection"), [(0, "life"), (1.5, "pool"), (3, "life")])
def test_the_pymc_engine_on_plain_pytensor_agrees_with_ours(power, selection):
    lives = annuitants(power, [6] * 4, selection)
    settings = {"power": power, "selection": selection}
    sampler = {"nuts": "pymc", "chains": 2, "min_ess": 400, "max_rhat": 1.02}
    ours = br.fit(lives, **settings)
    theirs = br.fit(lives, engine="pymc", sampler=sampler, **settings)
    assert theirs.analysis.likelihood_error < 1e-3
    assert_draws_agree(ours.analysis.result.draws, theirs.analysis.result.draws, "correlation")
    assert_pymc_and_arviz_carry_on_from(theirs)


@pytest.mark.slow
@pytest.mark.parametrize("likelihood", ["plain", "compiled"])
@pytest.mark.parametrize(("power", "selection"), [(1.5, "pool"), (2, "life"), (3, "pool")])
def test_pymc_and_arviz_carry_on_from_a_fit_of_any_power(power, selection, likelihood):
    lives = annuitants(power, SIZES, selection)
    fit = br.fit(lives, power=power, selection=selection, pymc_likelihood=likelihood)
    assert_pymc_and_arviz_carry_on_from(fit, compiled=True)


@pytest.mark.versions
def test_the_plain_likelihood_follows_new_lives_and_the_compiled_one_refuses_them():
    import pymc as pm

    fitted = annuitants(0, SIZES)
    others = model_of(annuitants(0, [4, 9], seed=2))
    new = {
        "pool_index": others.lives.pool_index,
        "group_index": others.lives.group_index,
        "entry_age": others.lives.entry_age,
        "censoring_age": others.variables().censoring_ages,
        "fitted_exit_age": others.lives.exit_age,
    }
    point = {"sd": np.sqrt(2 * 66), "greatest_correlation": 0.2, "mean": np.array([80.0, 84.0])}
    plain = br.pymc_model(fitted)
    compiled = br.pymc_model(fitted, pymc_likelihood="compiled")
    for built in (plain, compiled):
        pm.set_data(new, model=built)

    expected = others.likelihood.by_pool(np.log([64, 68, 16, 2]))[:, 0]
    assert log_likelihoods(plain, **point) == pytest.approx(expected, abs=1e-4)
    with pytest.raises(br.InputError, match="pymc_likelihood = plain"):
        log_likelihoods(compiled, **point)

    pm.set_data({"fitted_exit_age": others.lives.exit_age + 1}, model=plain)
    assert log_likelihoods(plain, **point).sum() == -np.inf


def test_many_lives_get_the_compiled_likelihood_unless_told_otherwise():
    many = annuitants(0, [100] * 10)
    assert model_of(annuitants(0, SIZES)).is_plain_in_pymc
    assert not model_of(many).is_plain_in_pymc
    assert model_of(many, pymc_likelihood="plain").is_plain_in_pymc


def test_a_plain_quadrature_that_fails_its_audit_is_replaced(small_fit, monkeypatch):
    were_plain = []

    def run(engine, model, *_):
        were_plain.append(model.is_plain_in_pymc)
        return small_fit.analysis.result

    monkeypatch.setattr("bayesreserve.lifetimes.shortcuts.run_engine", run)
    run_audited(small_fit.analysis.model, "pymc", 1)
    assert were_plain == [True]
    monkeypatch.setattr("bayesreserve.lifetimes.quadrature_pymc._NormalIntegrand.nodes", 3)
    run_audited(small_fit.analysis.model, "pymc", 1)
    assert were_plain == [True, True, False]


@pytest.mark.parametrize("name", ["lifetimes", "moments"])
def test_a_released_fit_gains_the_free_variables_and_replicates(name):
    fit = br.load(Path(__file__).parents[1] / "fixtures" / f"format1-{name}.nc")
    data = fit.to_arviz()
    model = fit.analysis.model
    again = nuts.quantities_in(data["posterior"], model)
    for quantity, values in fit.analysis.result.draws.items():
        assert again[quantity] == pytest.approx(values), quantity
    for group in ("observed_data", "posterior_predictive"):
        assert data[group]["deaths"].dims[-1] == "observation"
        assert data[group]["exit_age"].shape[-1] == len(fit.lifetimes)


def test_a_negative_lambda0_by_moments_is_a_correlation_of_almost_zero(small_fit):
    estimate = {"theta": np.ones(1), "lambda0": np.full(1, -3.0), "lambda": np.full((1, 2), 80.0)}
    variables = small_fit.analysis.variables
    assert 0 < variables.free(estimate)["greatest_correlation"] < 1e-6
    assert np.isfinite(variables.replicates(estimate, np.random.default_rng(0))["exit_age"]).all()
