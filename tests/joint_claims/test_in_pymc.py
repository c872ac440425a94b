import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bayesreserve as br
from bayesreserve.distributions.bivariate_gamma import EXACT
from bayesreserve.inference import metropolis, nuts
from bayesreserve.inference.settings import SamplerSettings
from bayesreserve.joint_claims.fitting import claims_model, fit_claims
from tests import checking_pymc
from tests.checking import assert_draws_agree, random_points
from tests.joint_claims.studies import SOME_TYPES, TYPES, claims, frame, mixture, settings_for

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format1-claims.nc"


def quick_and_slow(quick, kinds):
    """One type for the quick suite, and the others for the slow one."""
    slow = [pytest.param(kind, marks=pytest.mark.slow) for kind in kinds if kind != quick]
    return pytest.mark.parametrize("kind", [quick, *slow])


def with_a_tie(rows):
    data = frame(rows).round(2)
    data.loc[3, "y2"] = data.loc[3, "y1"]
    return br.read_claims(data)


def model_of(kind, rows=12):
    """Three components tell the gate's axes apart. So few rows have the plain density."""
    components = {"components": 3} if len(kind) == 3 else {}
    return mixture(with_a_tie(rows), **settings_for(kind), **components)


def at_free_values(built, outputs, free):
    """The outputs at each draw of the free variables."""
    import pytensor

    function = pytensor.function(
        built.free_RVs, outputs, on_unused_input="ignore", **checking_pymc.compiling()
    )
    by_variable = [free[variable.name] for variable in built.free_RVs]
    by_draw = [function(*values) for values in zip(*by_variable, strict=True)]
    return [np.array(values) for values in zip(*by_draw, strict=True)]


def pymc_likelihood(built, free):
    import pymc as pm

    likelihood = pm.logp(built["amounts"], built["fitted_amounts"], warn_rvs=False)
    return at_free_values(built, [likelihood], free)[0]


def is_compiled(built):
    import pytensor

    return "CompiledIntegral" in pytensor.dprint(built.observedlogp, file="str")


@pytest.mark.parametrize("kind", TYPES)
def test_the_free_variables_of_every_type_give_back_its_quantities(kind):
    checking_pymc.assert_free_variables_give_back_the_quantities(model_of(kind))


@pytest.mark.versions
@quick_and_slow("VVE", TYPES)
def test_the_pymc_model_is_plain_and_has_our_posterior_and_quantities(kind, monkeypatch):
    monkeypatch.setattr("bayesreserve.joint_claims.model.QUICK", EXACT)
    model = model_of(kind)
    checking_pymc.assert_is_a_plain_pymc_model(model)
    checking_pymc.assert_pymc_has_the_same_posterior(model, tolerance=1e-6)

    built = model.pymc_model()
    assert not is_compiled(built)
    ours = model.quantities(random_points(model.target()))
    theirs = at_free_values(built, [built[name] for name in ours], model.variables().free(ours))
    for name, values in zip(ours, theirs, strict=True):
        assert values == pytest.approx(ours[name]), name
        axis = model.axes[name][:1] if name in model.axes else ()
        assert tuple(built.named_vars_to_dims.get(name, ())) == axis


@pytest.mark.versions
@quick_and_slow("CIC", SOME_TYPES)
def test_many_policies_have_the_compiled_integral_and_the_same_posterior(kind):
    model = model_of(kind, rows=120)
    assert is_compiled(model.pymc_model())
    checking_pymc.assert_pymc_has_the_same_posterior(model, tolerance=1e-3)


@pytest.mark.versions
def test_the_free_variables_of_a_relabelled_draw_have_the_same_likelihood():
    model = model_of("VVC")
    pivot = model.layout.table_at(random_points(model.target(), spread=1)[0])
    relabelling = replace(model, pivot=pivot).variables()
    swapped = model.layout.coordinates(np.array([pivot[[1, 2, 0]], pivot[[0, 2, 1]]]))
    as_sampled = model.variables().free(model.quantities(swapped))
    put_back = relabelling.free(relabelling.quantities(as_sampled))

    assert np.abs(put_back["rate"] - as_sampled["rate"]).max() > 0.1
    for name, (first, second) in put_back.items():
        assert first == pytest.approx(second), name
    both = {name: np.concatenate([as_sampled[name], put_back[name]]) for name in put_back}
    before, after = np.split(pymc_likelihood(model.pymc_model(), both), 2)
    assert after == pytest.approx(before)


@pytest.mark.versions
@quick_and_slow("VCE", SOME_TYPES)
def test_pymc_and_arviz_carry_on_from_a_fit(kind):
    sampler = {"chains": 2, "draws": 100, "max_draws": 100}
    settings = settings_for(kind) | {"holdout": 0, "starts": 2, "sampler": sampler}
    fit = fit_claims(with_a_tie(44), "gamma-experts", "mh", 1, [0.995], settings)
    checking_pymc.assert_priors_agree(fit.analysis.model, draws=60)
    checking_pymc.assert_pymc_carries_on_from(fit, draws=60)
    checking_pymc.assert_arviz_carries_on_from(fit)

    data = fit.to_arviz()
    assert list(data["log_likelihood"].data_vars) == ["total"]
    for group in (data["observed_data"], data["posterior_predictive"]):
        assert group["total"].to_numpy() == pytest.approx(group["amounts"].to_numpy().sum(axis=-1))


@pytest.mark.versions
@pytest.mark.parametrize(("engine", "kind"), [("em", "II"), ("mle", "ECI"), ("released", "VVC")])
def test_a_maximum_has_free_variables_that_give_pymc_its_likelihood(engine, kind, monkeypatch):
    monkeypatch.setattr("bayesreserve.joint_claims.in_pymc.MOST_PLAIN_DENSITIES", 200)
    if engine == "released":
        fit = br.load(FIXTURE)  # in which an alpha is 2e-76
    else:
        settings = {"type": kind, "holdout": 0, "starts": 2}
        fit = fit_claims(claims(80), "gamma-experts", engine, 1, [0.995], settings)
    data = fit.to_arviz()
    built = fit.pymc_model()
    free = {each.name: data["posterior"][each.name].to_numpy()[0] for each in built.free_RVs}
    assert pymc_likelihood(built, free).sum() == pytest.approx(fit.analysis.maximum.loglik)
    assert np.isfinite(data["posterior_predictive"]["total"]).all()


@pytest.mark.versions
def test_new_policies_can_be_set_and_a_quantity_can_be_fixed():
    import pymc as pm

    built = model_of("IE").pymc_model()
    fixed = pm.do(built, {"alpha1": 9e3, "alpha2": 1e3, "alpha3": 1e3, "log_beta": [0.0, 1.0]})
    new = {"beta_covariates": np.log([[1], [10], [100]]), "fitted_amounts": np.ones((3, 2))}
    pm.set_data(new, model=fixed, coords={"observation": ["a", "b", "c"]})
    drawn = pm.draw(fixed["amounts"], random_seed=1, **checking_pymc.compiling())
    # The smaller shape, 2,000, has a coefficient of variation of 2.2%.
    assert drawn == pytest.approx(np.outer([1, 0.1, 0.01], [10_000, 2000]), rel=0.1)


def test_nuts_on_the_plain_density_agrees_with_our_engine_on_a_tiny_mixture(short_nuts):
    import pymc as pm

    data = frame(14)[["y1", "y2"]]
    data.iloc[:6] *= 30
    model = claims_model(br.read_claims(data), "gamma-experts", {"type": "CIC", "starts": 2})
    ours = metropolis.sample(model, SamplerSettings(chains=2, min_ess=400, max_rhat=1.05), 1)
    built = nuts.started_model(model)
    assert not is_compiled(built)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # of the short run, and of PyTensor's own set-up
        trace = pm.sample(
            150,
            chains=2,
            init="adapt_diag",
            nuts_sampler="pymc",
            var_names=[variable.name for variable in built.free_RVs],
            model=built,
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
        )
    assert_draws_agree(ours.draws, nuts.quantities_in(trace["posterior"], model), "mean_total")
