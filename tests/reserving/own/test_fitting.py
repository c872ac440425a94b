"""A user's own model from end to end, against a posterior that is known exactly."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import bayesreserve as br
from bayesreserve.inference import diagnostics
from bayesreserve.reserving.fitting import Run
from tests.checking_pymc import assert_same_distribution, compiling
from tests.reserving.own import models
from tests.reserving.own.models import SHORT, exact_reserve, normal_by_age, uncompiled
from tests.test_manual import examples

pytestmark = pytest.mark.versions


def error_of_mean(fit):
    """The Monte Carlo error of the mean reserve, from the chains and from the paths."""
    of_chains = diagnostics.mcse(fit.analysis.result.draws["reserve"][None])[0]
    paths = len(fit.analysis.model.forecast.amounts)
    return np.hypot(of_chains, fit.analysis.risk_sources.process / paths**0.5)


def assert_is_exact(fit, mean, parameter_sd, process_sd):
    # An sd from n effective draws is out by about 1 / sqrt(2n) of itself.
    draws = fit.analysis.result.draws["reserve"][None]
    sd_error = diagnostics.mcse(draws, "sd")[0]
    paths = len(fit.analysis.model.forecast.amounts)
    total_sd = np.hypot(parameter_sd, process_sd)
    assert fit.reserve().mean == pytest.approx(mean, abs=4 * error_of_mean(fit))
    assert fit.estimates().sd == pytest.approx(parameter_sd, abs=4 * sd_error)
    total_error = np.hypot(sd_error, total_sd / (2 * paths) ** 0.5)
    assert fit.reserve().sd == pytest.approx(total_sd, abs=4 * total_error)


def short_fit(function, triangle=None, **settings):
    settings = {"sampler": SHORT, "paths": 1000} | settings
    with uncompiled():
        return br.fit(triangle or models.small_triangle(), function, **settings)


def assert_pymc_carries_on_from(fit):
    import arviz
    import pymc as pm

    data = fit.to_arviz()
    (ours,) = data["log_likelihood"].data_vars.values()
    with diagnostics._quietly(), diagnostics._without_arvizs_kernels():
        loo = arviz.loo(data)
        data = data.isel(draw=slice(100))
        options = {"model": fit.pymc_model(), "progressbar": False}
        theirs = pm.sample_posterior_predictive(
            data, random_seed=1, compile_kwargs=compiling(), **options
        )
        pm.compute_log_likelihood(data, compile_kwargs=compiling(), **options)
    assert np.isfinite(getattr(loo, "elpd", None) or loo.elpd_loo)
    total = 0
    for name in fit.analysis.model.outline.observed:
        pair = [each["posterior_predictive"][name].to_numpy() for each in (theirs, data)]
        assert_same_distribution(*map(np.concatenate, pair), name)
        total += data["log_likelihood"][name].sum().item()
    assert total == pytest.approx(ours[:, :100].sum().item())


def assert_loads_as_it_was(fit, folder):
    fit.save(folder / "fit.nc")
    loaded = br.load(folder / "fit.nc")
    assert loaded.to_dict() == fit.to_dict()
    return loaded


@pytest.fixture(scope="module")
def fit():
    return short_fit(normal_by_age)


def test_the_reserve_and_its_two_risks_are_those_of_the_exact_posterior(fit):
    assert fit.model == "normal_by_age"
    assert_is_exact(fit, *exact_reserve(fit.triangle, fit.triangle.known))


def test_the_datas_share_is_that_of_the_exact_posterior(fit):
    of_data = fit.triangle.known.sum(axis=0) / models.NOISE_SD**2
    precision = of_data + models.PRIOR_SD**-2
    variances = fit.triangle.future.sum(axis=0) ** 2 / precision
    exact = np.average(of_data / precision, weights=variances)
    sensitivity = fit.analysis.sensitivity
    assert sensitivity.method == "curvature"
    assert sensitivity.data_share == pytest.approx(exact, abs=4 * sensitivity.data_share_error)


def test_the_future_is_drawn_and_not_sampled(fit):
    assert list(fit.parameters().index) == [f"mean[{age}]" for age in fit.triangle.ages_months]
    assert fit.to_arviz()["posterior"]["future"].shape == (2, 100, 10)


def test_each_path_goes_with_its_own_draw(fit):
    paths = fit.analysis.projection.paths
    assert np.array_equal(paths.amounts, fit.analysis.model.forecast.amounts)
    # Paths beside the wrong draws would differ from them by the parameter risk too, twice over.
    process_sd = exact_reserve(fit.triangle, fit.triangle.known)[2]
    surprises = paths.total - paths.expected.sum(axis=1)
    assert surprises.std() == pytest.approx(process_sd, rel=4 / 2000**0.5)


def test_pymc_and_arviz_carry_on_from_the_fit(fit):
    assert_pymc_carries_on_from(fit)


def test_a_saved_fit_has_the_same_figures_and_no_model(fit, tmp_path):
    loaded = assert_loads_as_it_was(fit, tmp_path)
    assert loaded.one_year().sd == fit.one_year().sd
    assert b"function normal_by_age" in loaded.presentation.report_bytes()
    with pytest.raises(br.InputError, match="holds no code"):
        loaded.pymc_model()


@pytest.mark.slow
def test_a_saved_fit_gives_the_same_report_without_pymc(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    script = (
        "import sys; sys.modules['pymc'] = sys.modules['pytensor'] = None; import bayesreserve;"
        "fit = bayesreserve.load(sys.argv[1]); fit.report(sys.argv[1] + '/report.html');"
        "fit.workbook(sys.argv[1] + '/fit.xlsx'); fit.save(sys.argv[1] + '/again.nc')"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
    assert (tmp_path / "report.html").read_bytes() == fit.presentation.report_bytes()
    assert br.load(tmp_path / "again.nc").to_dict() == fit.to_dict()


@pytest.mark.slow
def test_the_manuals_gamma_glm_gives_the_same_reserve_by_both_engines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual = {}
    exec(examples("docs/own-models.md", "python")[0], manual)
    mh = manual["fit"]
    triangle = mh.triangle
    nuts = br.fit(triangle, manual["gamma_glm"], engine="pymc")
    assert mh.converged and nuts.converged
    gap = abs(mh.reserve().mean - nuts.reserve().mean)
    assert gap < 4 * np.hypot(error_of_mean(mh), error_of_mean(nuts))

    # The GLM's own estimate, by iteratively reweighted least squares.
    origin, age = np.indices(triangle.known.shape)
    design = np.concatenate([np.eye(10)[origin], np.eye(10)[age][..., 1:]], axis=2)
    rows = design[triangle.known]
    amounts = triangle.increments[triangle.known]
    logs = np.log(amounts)
    for _ in range(50):
        effects = np.linalg.lstsq(rows, logs + amounts / np.exp(logs) - 1)[0]
        logs = rows @ effects
    estimate = np.exp(design[triangle.future] @ effects).sum()
    assert estimate == pytest.approx(18_085_772, rel=1e-4)

    for each in (mh, nuts):
        # The posterior is skewed, so its mean lies above the estimate, but well within an sd.
        assert 0 < each.reserve().mean - estimate < 0.75 * each.estimates().sd
        assert not [warning for warning in each.warnings if "still grew" not in warning]
        assert_pymc_carries_on_from(each)
    assert "Residuals by origin" in (tmp_path / "glm.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Data in log_paid contains missing values")
@pytest.mark.parametrize(
    "function",
    [models.growth_curve, models.link_ratios, models.scaled_counts, models.correlated_effects],
)
def test_the_engines_agree_however_the_model_is_written(function, tmp_path):
    triangle = models.small_triangle()
    sampler = {"chains": 2, "draws": 500, "max_draws": 1500, "min_ess": 200, "max_rhat": 1.05}
    mh, nuts = (
        br.fit(triangle, function, engine=engine, sampler=sampler, paths=4000)
        for engine in ("mh", "pymc")
    )
    gap = abs(mh.reserve().mean - nuts.reserve().mean)
    assert gap < 4 * np.hypot(error_of_mean(mh), error_of_mean(nuts))
    assert (mh.analysis.checks is None) == (function is models.scaled_counts)
    assert_pymc_carries_on_from(mh)
    assert (
        b"Prior and posterior" in assert_loads_as_it_was(mh, tmp_path).presentation.report_bytes()
    )


@pytest.mark.slow
def test_simulated_means_do_not_count_process_risk_as_parameter_risk():
    import pymc as pm

    # A noise that dwarfs the parameter risk, in a form whose mean is not worked out exactly.
    def noisy(means):
        pm.Laplace("future", means, 2500 / 2**0.5)

    sampler = SHORT | {"draws": 1000, "max_draws": 1000}
    function = partial(normal_by_age, future=noisy)
    fit = br.fit(models.small_triangle(), function, sampler=sampler)
    mean, parameter_sd, _ = exact_reserve(fit.triangle, fit.triangle.known)
    assert not fit.analysis.model.outline.is_mean_exact
    assert fit.reserve().mean == pytest.approx(mean, abs=4 * error_of_mean(fit))
    # Uncorrected, it would be 60% too high. Four errors of the variance make about 20% of the sd.
    assert fit.estimates().sd == pytest.approx(parameter_sd, rel=0.2)
    again = br.fit(models.small_triangle(), function, sampler=sampler)
    assert again.to_dict() == fit.to_dict()


@pytest.mark.slow
def test_the_same_seed_gives_the_same_figures_and_another_does_not(fit):
    assert short_fit(normal_by_age).to_dict() == fit.to_dict()
    assert short_fit(normal_by_age, seed=2).reserve().mean != fit.reserve().mean


@pytest.mark.slow
def test_a_future_of_parameters_alone_is_warned_of():
    import pymc as pm

    fit = short_fit(partial(normal_by_age, future=partial(pm.Deterministic, "future")))
    assert any("leaves out process risk" in warning for warning in fit.warnings)
    assert fit.reserve().sd == pytest.approx(fit.estimates().sd)


@pytest.mark.slow
def test_a_future_in_column_order_is_warned_of(fit):
    import pymc as pm

    triangle = br.example("taylor_ashe")
    ages = triangle.future.nonzero()[1]

    def by_age(triangle):
        with pm.Model() as model:
            mean = pm.Normal("mean", 5e5, 4e5, shape=10)
            paid = triangle.increments[triangle.used]
            pm.Normal("paid", mean[triangle.used.nonzero()[1]], 1e5, observed=paid)
            pm.Normal("future", mean[np.sort(ages)], 1e5)
        return model

    assert any("an age at a time" in warning for warning in short_fit(by_age, triangle).warnings)
    assert not any("an age at a time" in warning for warning in fit.warnings)


@pytest.mark.slow
def test_the_review_works_on_the_paths_and_is_saved(fit, tmp_path):
    triangle = fit.triangle
    earlier = short_fit(normal_by_age, br.read_triangle(triangle.to_frame(), as_at=2009))
    earlier.save(tmp_path / "earlier.nc")
    reviewed = short_fit(
        normal_by_age,
        exclude_cell="2007:48",
        tail=1.1,
        inflation=0.02,
        discount=0.03,
        expected_loss_ratio=0.5,
        links=[3.5, 1.7, 1.4, 1.2],
        risk_margin=True,
        previous=tmp_path / "earlier.nc",
    )
    effects = reviewed.analysis.effects
    assert effects[0].reserve == pytest.approx(fit.reserve().mean)
    mean, _, _ = exact_reserve(triangle, reviewed.triangle.used)
    assert effects[1].reserve == pytest.approx(mean, abs=4 * error_of_mean(reviewed))
    assert len(effects) == 6
    assert reviewed.present_value().mean < reviewed.reserve().mean
    assert 0 < reviewed.one_year().sd < reviewed.reserve().sd
    assert "roll_forward" in reviewed.to_dict()
    assert_loads_as_it_was(reviewed, tmp_path).workbook(tmp_path / "fit.xlsx")


@pytest.mark.slow
def test_a_function_is_compared_and_back_tested_in_either_role(tmp_path):
    triangle = models.small_triangle(4)
    first = short_fit(normal_by_age, triangle, compare=["mack"])
    with uncompiled():
        second = br.fit(triangle, "csr", compare=[normal_by_age], sampler=SHORT)
    scores = [each.analysis.refits.comparison.models for each in (first, second)]
    assert [[score.model for score in each] for each in scores] == [
        ["normal_by_age", "mack"],
        ["csr", "normal_by_age"],
    ]
    assert_loads_as_it_was(second, tmp_path)
    tested = br.backtest(triangle, [normal_by_age, "mack"], hide=1)
    assert tested.summary()["outcomes"].to_dict() == {"normal_by_age": 2, "mack": 2}


@pytest.mark.slow
def test_a_portfolio_never_reuses_the_fit_of_a_function(fit, tmp_path):
    import pymc as pm

    def total(shift):
        def shifted(triangle):
            return normal_by_age(triangle, lambda means: pm.Normal("future", means + shift, 300))

        triangles = {"north": fit.triangle, "south": fit.triangle}
        settings = {"sampler": SHORT, "paths": 1000, "correlation": "residuals", "out": tmp_path}
        with uncompiled():
            return br.fit_portfolio(triangles, shifted, **settings).total().mean

    assert total(100) - total(0) == pytest.approx(2 * 10 * 100)


def test_functions_go_by_distinct_names_and_stay_in_this_process():
    rivals = [lambda t: None, lambda t: None, partial(normal_by_age, mask="known"), "odp"]
    run = Run.of("mack", "mh", 1, settings={"compare": rivals})
    names = [rival.name for rival in run.rivals]
    assert names == ["odp", "own-model", "own-model-2", "normal_by_age(mask=known)"]
    assert run.holds_function
    assert not run.unreviewed().holds_function
    with pytest.raises(br.InputError, match="only in this process"):
        run.check_scheduler("any")
