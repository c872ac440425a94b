"""Going on in PyMC from a collective risk fit. `test_every_model.py` sweeps the model's options."""

from pathlib import Path

import numpy as np
import pytest

import bayesreserve as br
from bayesreserve.reserving.fitting import reserve_model
from tests import checking_pymc, making
from tests.checking import assert_draws_agree, interpreted, random_points
from tests.checking_pymc import compiling

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def table_1_fit():
    return br.fit(br.example(), "crm-beta")


def replicated_totals(fit, built):
    import pymc as pm

    data = fit.to_arviz().isel(draw=slice(None, None, 20))
    sampled = pm.sample_posterior_predictive(
        data, model=built, random_seed=1, progressbar=False, compile_kwargs=compiling()
    )
    return sampled["posterior_predictive"]["increment"].sum("observation").to_numpy()


@pytest.mark.versions
def test_pymcs_replicates_of_table_1_have_its_total_and_follow_a_new_premium(table_1_fit):
    import pymc as pm

    triangle = table_1_fit.triangle
    built = table_1_fit.pymc_model()
    totals = replicated_totals(table_1_fit, built)
    # The prior's totals run from a tenth of the real one to ten times it.
    assert np.quantile(totals, [0.05, 0.95]) == pytest.approx([triangle.latest.sum()] * 2, rel=0.1)

    pm.set_data({"premium": 2 * triangle.premium}, model=built)
    doubled = replicated_totals(table_1_fit, built)
    error = doubled.std() * np.sqrt(2 / doubled.size)
    assert doubled.mean() == pytest.approx(2 * totals.mean(), abs=4 * error)


@pytest.mark.versions
def test_an_intervention_on_the_level_reaches_the_loss_ratios(table_1_fit):
    import pymc as pm

    changed = pm.do(table_1_fit.pymc_model(), {"level": 0.5, "spread": 1e-6})
    assert pm.draw(changed["elr"], random_seed=1, **compiling()) == pytest.approx(0.5, rel=1e-4)


@pytest.mark.versions
def test_the_compiled_shortcut_is_the_plain_tweedie():
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    from bayesreserve.distributions.tweedie_kernel_pymc import CompiledTweedie

    parameters = pt.dvector()
    amounts = np.array([0, 0.2, 7, 300])
    outputs = []
    for distribution in (br.Tweedie, CompiledTweedie):
        logp = pm.logp(distribution.dist(parameters[0], parameters[1], parameters[2]), amounts)
        outputs.append(pt.concatenate([logp, pt.grad(logp.sum(), parameters)]))
    plain, compiled = pytensor.function([parameters], outputs, **compiling())([9, 2, 1.4])
    assert compiled == pytest.approx(plain, rel=1e-8)


@pytest.mark.slow
def test_a_large_triangle_has_the_same_posterior_even_where_its_last_factors_underflow():
    from bayesreserve.distributions.tweedie_kernel_pymc import CompiledTweedieRV

    triangle, _ = making.simulated(8, 40, np.random.default_rng(0))
    model = reserve_model(triangle, "crm-factor")
    built = model.pymc_model()
    assert isinstance(built["increment"].owner.op, CompiledTweedieRV)
    checking_pymc.assert_pymc_has_the_same_posterior(model, spread=0.1)

    # Both have the same last coordinate, which is that of the last factor.
    target = model.target()
    density = interpreted(built, [built.logp(), built.dlogp([built["dev"]])])
    point = built.initial_point()
    x = random_points(target, count=1)[0]
    point["dev_warped__"] = x[-39:]
    gaps = []
    for coordinate in (-3.0, -12.0, -40.0):
        x[-1] = coordinate
        value, gradient = density(point)
        our_value, our_gradient = target.evaluate(x)
        gaps.append(value - our_value)
        assert gradient[-1] == pytest.approx(our_gradient[-1])
    assert model.quantities(x[None])["dev"][0, -1] == 0
    assert np.ptp(gaps) < 1e-6


def test_values_that_round_to_a_priors_bound_give_free_variables_inside_it(table_1_fit):
    model = table_1_fit.analysis.model
    far = np.outer([-60.0, 60.0], np.ones(model.target().start.size))
    with np.errstate(all="ignore"):
        draws = model.quantities(far)
    free = model.variables().free(draws)
    assert np.all((free["p_raw"] > 0) & (free["p_raw"] < 1))
    assert np.all(free["dispersion_raw"] > 0)


@pytest.mark.versions
@pytest.mark.parametrize("name", ["format1-sampled", "format1-maximised"])
def test_a_released_fit_gains_its_free_variables_and_replicates(name):
    fit = br.load(FIXTURES / f"{name}.nc")
    data = fit.to_arviz()
    for variable in fit.pymc_model().free_RVs:
        assert np.isfinite(data["posterior"][variable.name]).all()
    assert np.isfinite(data["posterior_predictive"]["increment"]).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:PyTensor could not link to a BLAS")
@pytest.mark.parametrize("name", ["crm-beta", "crm-factor", "meyers2009-factor"])
def test_plain_pymc_samples_the_posterior_from_its_own_starting_point(name):
    import pymc as pm

    fit = br.fit(br.example(), name)
    options = {"chains": 2, "cores": 1, "progressbar": False, "compute_convergence_checks": False}
    trace = pm.sample(500, tune=500, model=fit.pymc_model(), random_seed=1, **options)
    ours = fit.analysis.result.draws
    assert_draws_agree(ours, {key: trace["posterior"][key].to_numpy() for key in ours}, "reserve")
    assert trace["sample_stats"]["diverging"].mean() < 0.01
