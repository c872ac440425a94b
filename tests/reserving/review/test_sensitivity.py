"""The prior's influence on the reserve, against a closed form, against ArviZ, and across seeds."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayesreserve as br
from bayesreserve.inference import diagnostics, engines, metropolis
from bayesreserve.inference.model import Convergence, Result, Target
from bayesreserve.inference.settings import SamplerSettings
from bayesreserve.reserving import fitting
from bayesreserve.reserving.review.sensitivity import Sensitivity, by_curvature
from bayesreserve.reserving.review_findings import PriorDominates, PriorPulls, about_prior
from tests.checking_pymc import compiling

ROOT = Path(__file__).parents[3]


class Regression:
    """Standard normal priors and normal errors. The reserve is the sum of the coefficients."""

    def __init__(self, size):
        rng = np.random.default_rng(1)
        self.size = size
        self.design = rng.normal(0, 0.3, (2 * size, size))
        self.outcomes = self.design @ np.full(size, 0.7) + rng.normal(size=2 * size)

    def posterior(self, power=1.0):
        """The mean and the covariance, with the likelihood raised to a power."""
        covariance = np.linalg.inv(np.eye(self.size) + power * self.design.T @ self.design)
        return power * covariance @ self.design.T @ self.outcomes, covariance

    def exact(self):
        """The shift and the data's share, from the exact posteriors at two nearby powers."""
        step = 1e-6
        lower_mean, lower_covariance = self.posterior(1 - step)
        upper_mean, upper_covariance = self.posterior(1 + step)
        shift = np.log(2) * (upper_mean - lower_mean).sum() / (2 * step)
        return shift, np.log(lower_covariance.sum() / upper_covariance.sum()) / (2 * step)

    def log_likelihood(self, x):
        return -((self.outcomes - x @ self.design.T) ** 2).sum(axis=-1) / 2

    def sample(self, draws, seed=1):
        mean, covariance = self.posterior()
        x = np.random.default_rng(seed).multivariate_normal(mean, covariance, (4, draws))
        states = np.stack([x, (mean - x) @ np.linalg.inv(covariance)], axis=2)
        quality = Convergence(1.0, 4 * draws, 4 * draws, 0, ())
        return Result("exact", {"reserve": x.sum(axis=2)}, quality, states=states)

    def measured(self, result, log_likelihood=None):
        def log_density(x, data, gradient):
            return self.log_likelihood(x) - x @ x / 2

        target = Target(log_density, np.empty(0), np.zeros(self.size))
        return by_curvature(result, target, log_likelihood or self.log_likelihood)


def arviz_sensitivity(data, component="likelihood"):
    """ArviZ's power-scaling sensitivity of the reserve, which ArviZ 0.23 calls `psens`."""
    import arviz

    with diagnostics._quietly(), diagnostics._without_arvizs_kernels():
        if diagnostics._is_legacy():
            return arviz.psens(data, component=component, var_names="reserve").item()
        return arviz.psense(data, group=component, var_names=["reserve"])["reserve"].item()


def as_arviz(reserves, log_likelihood):
    dims = ("chain", "draw")
    coords = dict(zip(dims, map(np.arange, reserves.shape), strict=True))
    return diagnostics.inference_data(
        {
            "posterior": xr.Dataset({"reserve": (dims, np.array(reserves))}, coords),
            "log_likelihood": xr.Dataset({"all": (dims, log_likelihood)}, coords),
        }
    )


@pytest.mark.parametrize("size", [1, 40])
def test_both_figures_match_a_conjugate_normal_and_their_errors_match_their_scatter(size):
    model = Regression(size)
    shift, share = model.exact()
    runs = [model.measured(model.sample(600, seed)) for seed in range(20)]
    shifts = np.array([run.shift for run in runs])
    shift_error = np.mean([run.shift_error for run in runs])
    # Taking the reserve in normal scores costs either figure about a thousandth.
    assert shifts.mean() == pytest.approx(shift, rel=0.002, abs=4 * shift_error / len(runs) ** 0.5)
    # An sd from 20 runs is out by about a sixth of itself.
    assert shifts.std(ddof=1) == pytest.approx(shift_error, rel=0.5, abs=0.001 * abs(shift))
    assert [run.data_share for run in runs] == pytest.approx([share] * len(runs), abs=0.002)


@pytest.mark.versions
def test_the_two_figures_give_arvizs_own_sensitivity_in_a_conjugate_normal():
    model = Regression(5)
    ours = model.measured(model.sample(600))
    long_run = model.sample(25_000, seed=2)
    reserves = long_run.draws["reserve"]
    theirs = arviz_sensitivity(as_arviz(reserves, model.log_likelihood(long_run.states[:, :, 0])))

    # The log likelihood of the reserve alone, with the slope and the curvature that we report.
    scores = (reserves - reserves.mean()) / reserves.std()
    slope = ours.shift / np.log(2) / reserves.std()
    implied = slope * scores - ours.data_share * scores**2 / 2
    # ArviZ's own error, from 100,000 draws, is about 1%.
    error = np.hypot(ours.shift_error / ours.shift, 0.01)
    assert arviz_sensitivity(as_arviz(reserves, implied)) == pytest.approx(theirs, rel=4 * error)


def test_too_few_draws_or_a_likelihood_that_is_not_finite_give_no_figures():
    model = Regression(40)
    assert model.measured(model.sample(25)) is None
    assert model.measured(model.sample(600), lambda x: np.full(len(x), -np.inf)) is None


def test_a_posterior_with_two_modes_gives_no_figures():
    def log_likelihood(x):
        return np.logaddexp(3 * x, -3 * x).sum(axis=-1)

    def log_density(x, data, gradient):
        return log_likelihood(x) - x @ x / 2

    rng = np.random.default_rng(1)
    x = rng.normal(rng.choice([-3, 3], (4, 600, 1)))
    states = np.stack([x, 3 * np.tanh(3 * x) - x], axis=2)
    result = replace(Regression(1).sample(600), draws={"reserve": x[..., 0]}, states=states)
    target = Target(log_density, np.empty(0), np.zeros(1))
    assert by_curvature(result, target, log_likelihood) is None


def test_the_warnings_need_a_large_shift_or_a_small_share_beyond_their_errors():
    def kinds(*figures):
        return [type(each) for each in about_prior(Sensitivity(*figures, "curvature"), 10.0)]

    assert kinds(-6.0, 0.2, 0.1, 0.01) == [PriorPulls, PriorDominates]
    assert kinds(-6.0, 0.6, 0.19, 0.01) == []
    assert kinds(1.0, 0.2, 0.35, 0.01) == []


def assert_is_steady(triangle, model):
    fits = [br.fit(triangle, model, seed=seed) for seed in range(1, 6)]
    runs = [fit.analysis.sensitivity for fit in fits]
    assert {run.method for run in runs} == {"curvature"}
    assert np.ptp([run.data_share for run in runs]) < 0.05
    assert np.ptp([run.shift for run in runs]) < 0.25 * fits[0].reserve().sd


def test_the_tutorials_figures_are_steady_across_seeds():
    assert_is_steady(br.read_triangle(ROOT / "docs" / "tutorial" / "motor.xlsx"), None)


@pytest.mark.slow
@pytest.mark.parametrize("model", [None, "crm-beta", "csr"])
def test_each_kind_of_models_figures_are_steady_across_seeds(model):
    assert_is_steady(br.example("raa"), model)


@pytest.mark.slow
def test_a_real_fits_share_is_near_that_of_power_scaling_a_long_run(raa_fit):
    model = raa_fit.analysis.model
    result = metropolis.sample(model, SamplerSettings(draws=8000), seed=2)
    log_likelihood = model.log_likelihood(result.pooled()).sum(axis=1).reshape(result.shape)
    scaled = Sensitivity.of(result.draws["reserve"], log_likelihood)
    ours = raa_fit.analysis.sensitivity
    error = np.hypot(scaled.data_share_error, ours.data_share_error)
    assert ours.data_share == pytest.approx(scaled.data_share, abs=4 * error)


@pytest.mark.slow
@pytest.mark.versions
def test_arviz_scales_the_prior_once_pymc_has_added_its_density():
    import pymc as pm

    fit = br.fit(br.example("raa"), "csr")
    data = fit.to_arviz().isel(draw=slice(250))
    with diagnostics._quietly():
        pm.stats.compute_log_prior(
            data, model=fit.pymc_model(), progressbar=False, compile_kwargs=compiling()
        )
    # This model's priors are vague.
    assert 0 < arviz_sensitivity(data, "prior") < arviz_sensitivity(data, "likelihood")


def test_an_engine_without_states_gets_the_figures_of_ours(monkeypatch):
    def without_states(model, settings, seed):
        return replace(metropolis.sample(model, settings, seed + 1), states=None)

    ours = br.fit(br.example("raa")).analysis
    assert ours.result.states is None
    monkeypatch.setattr(engines.nuts, "sample", without_states)
    run = fitting.Run.of(None, "pymc", seed=1)
    assert run.fit(br.example("raa")).analysis.sensitivity == ours.sensitivity


def test_saved_fits_keep_their_figures_by_either_method(raa_fit, tmp_path):
    raa_fit.save(tmp_path / "fit.nc")
    assert br.load(tmp_path).analysis.sensitivity == raa_fit.analysis.sensitivity

    released = ROOT / "tests" / "fixtures" / "format3-ladder.nc"
    then = json.loads(released.with_suffix(".json").read_text())["prior_sensitivity"]
    now = vars(br.load(released).analysis.sensitivity)
    assert now == pytest.approx(then | {"method": "covariance"})
