"""One suite over every reserve model, and over the options that change its density."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayesreserve as br
from bayesreserve.reserving.fitting import reserve_model
from tests import making
from tests.checking import (
    assert_draws_agree,
    assert_gradient_is_the_derivative,
    assert_pymc_has_the_same_density,
    random_points,
)

NAN = np.nan
AWKWARD = making.triangle(
    [
        [NAN, NAN, 5070, 5680, 5920, 5920, 5920],
        [1675, 4155, NAN, 6070, 5985, 5985],
        [0, 0, 0, 0, 0],
        [0, 4620, 6085, 6500],
        [2045, 5165, 6600],
        [1900, 4800],
        [2210],
    ],
    premium=[8200, 8650, 0, 9800, 10400, 11000, 11250],
)
PART_PERIOD = br.read_triangle(
    Path(__file__).parents[1] / "fixtures/layouts/wide_titled.csv", as_at="2024-09"
)
LOGNORMAL = {"kind": "lognormal", "mean": [20, 40, 60], "cv": 2, "limit": 500}
CASES = {
    "meyers2009-beta": (br.example(), "meyers2009-beta", {}),
    "meyers2009-factor": (br.example(), "meyers2009-factor", {}),
    "crm-beta": (br.example("raa"), "crm-beta", {}),
    "crm-factor": (AWKWARD, "crm-factor", {}),
    "decay": (AWKWARD, "crm-factor", {"development": {"decay_last": 2}, "severity": LOGNORMAL}),
    "part period": (PART_PERIOD, "crm-factor", {"development": {"decay_last": 2}}),
    "fixed": (AWKWARD, "crm-beta", {"severity": {"p": 1.5}, "loss_ratio": {"spread": 0.1}}),
}


def slow_unless_quick(names, quick):
    marks = {True: pytest.mark.versions, False: pytest.mark.slow}
    return [pytest.param(name, marks=marks[name in quick]) for name in names]


def prepared(case, folder, **more):
    triangle, base, tables = CASES[case]
    return triangle, making.model_file(folder, base, **tables, **more)


@pytest.mark.parametrize("bayesian", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_gradient_is_the_derivative(case, bayesian, tmp_path):
    assert_gradient_is_the_derivative(reserve_model(*prepared(case, tmp_path), bayesian).target())


@pytest.mark.parametrize("case", CASES)
def test_compiled_likelihood_is_the_sum_of_the_pointwise_one(case, tmp_path):
    model = reserve_model(*prepared(case, tmp_path), bayesian=False)
    points = random_points(model.target())
    compiled = [model.target().evaluate(x)[0] + model.target().constant for x in points]
    assert model.log_likelihood(model.quantities(points)).sum(axis=1) == pytest.approx(compiled)


@pytest.mark.versions
@pytest.mark.parametrize("case", CASES)
def test_pymc_has_the_same_log_density_and_gradient(case, tmp_path):
    assert_pymc_has_the_same_density(reserve_model(*prepared(case, tmp_path)))


@pytest.mark.parametrize("case", slow_unless_quick(CASES, ["meyers2009-factor"]))
def test_engines_agree_within_monte_carlo_error(case, tmp_path):
    triangle, path = prepared(case, tmp_path, sampler={"nuts": "pymc"})
    ours, nuts = br.fit(triangle, path), br.fit(triangle, path, engine="pymc")
    assert ours.converged
    assert nuts.converged
    assert nuts.to_dict()["method"] == "NUTS (PyMC)"
    assert nuts.to_dict()["diagnostics"]["divergences"] <= 4
    assert_draws_agree(ours._result.draws, nuts._result.draws, "reserve")


@pytest.mark.filterwarnings("ignore:Numba will use object mode")
@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_pymc_samples_the_prior_and_posterior_predictive(case, tmp_path):
    import pymc as pm

    fit = br.fit(*prepared(case, tmp_path))
    model, rng = fit._model, np.random.default_rng(0)
    with fit.pymc_model():
        prior = pm.sample_prior_predictive(2000, random_seed=1)
        posterior = pm.sample(100, tune=200, chains=1, random_seed=1, progressbar=False,
                              nuts_sampler="pymc", compute_convergence_checks=False)  # fmt: skip
        predicted = pm.sample_posterior_predictive(posterior, random_seed=1, progressbar=False)
    ours = model.sample_prior(2000, rng)
    pairs = [
        (prior["prior"]["reserve"][0], ours["reserve"]),
        (prior["prior"]["dev"][0, :, -1], ours["dev"][:, -1]),
        (prior["prior_predictive"]["increment"][0, :, 0], model.simulate(ours, rng)[:, 0]),
        (
            predicted["posterior_predictive"]["increment"][0].sum(axis=1),
            model.simulate(fit._result.pooled(), rng).sum(axis=1),
        ),
    ]
    for theirs, mine in pairs:
        assert stats.ks_2samp(theirs, mine, method="asymp").pvalue > 1e-4
