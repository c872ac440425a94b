"""One suite over every reserve model, and over the options that change its density."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import bayesreserve as br
from bayesreserve.bundled import bundled_files
from bayesreserve.files.specification import spec_content
from bayesreserve.reserving import kinds
from bayesreserve.reserving.classical.model import Classical
from bayesreserve.reserving.fitting import reserve_model
from bayesreserve.reserving.model import repeated, summed
from tests import checking_pymc, making
from tests.checking import (
    assert_draws_agree,
    assert_gradient_is_the_derivative,
    random_points,
)

# Every bundled model file, so that a new one is held to these tests without being listed.
SPECS = {name: kinds.load_reserve_spec(name) for name in bundled_files("model", "reserving")}
EVERY_MODEL = pytest.mark.parametrize("name", SPECS)
EVERY_BAYESIAN_MODEL = pytest.mark.parametrize(
    "name", [name for name, spec in SPECS.items() if not kinds.is_classical(spec)]
)
PATHS = 2000


@cache
def model_and_draws(name):
    """A model of the example, with a few plausible draws that need no sampler."""
    model = reserve_model(br.example(), name, settings={"paths": PATHS})
    if isinstance(model, Classical):
        return model, model.solve().pooled()
    return model, model.quantities(random_points(model.target(), spread=0.05))


def simulated_totals(model, draws, seed):
    path_draws = repeated(draws, PATHS, model.triangle)
    paths = model.simulated_paths(path_draws, np.random.default_rng(seed))
    return summed(paths, [model.triangle.future])[:, 0]


def test_every_kind_of_model_has_a_bundled_file():
    assert {spec.model for spec in SPECS.values()} == set(kinds.kind_names())


@EVERY_MODEL
def test_a_specification_reads_back_as_it_was_written(name):
    model, _ = model_and_draws(name)
    assert kinds.spec_from(spec_content(model.spec), "the saved model") == model.spec


@EVERY_MODEL
def test_paths_fill_each_future_cell_once(name):
    model, draws = model_and_draws(name)
    for paths in (model.simulated_paths(draws, np.random.default_rng(0)), model.expected(draws)):
        visits = np.zeros(model.triangle.future.shape, dtype=int)
        for each in paths:
            visits[each.origin_indices, each.age_index] += 1
            assert each.amounts.shape == (len(draws["reserve"]), each.origin_indices.size)
            assert np.isfinite(each.amounts).all()
        assert np.array_equal(visits, model.triangle.future)


@EVERY_MODEL
def test_the_expected_path_sums_to_the_expected_reserve(name):
    model, draws = model_and_draws(name)
    totals = summed(model.expected(draws), [model.triangle.future])[:, 0]
    assert totals == pytest.approx(draws["reserve"])


@EVERY_MODEL
def test_the_same_seed_gives_the_same_paths(name):
    model, draws = model_and_draws(name)
    assert np.array_equal(simulated_totals(model, draws, 1), simulated_totals(model, draws, 1))


@EVERY_MODEL
def test_the_prediction_is_the_sum_of_its_parts_and_has_the_mean_of_the_paths(name):
    model, draws = model_and_draws(name)
    future = model.triangle.future
    is_early = np.arange(future.shape[1]) < 4
    total, early, late = model.predict(draws, [future, future & is_early, future & ~is_early], 0)
    assert early.mean + late.mean == pytest.approx(total.mean)
    # Either mean may be simulated, so their difference has up to twice the variance of one.
    error = total.sd * np.sqrt(2 / PATHS)
    totals = simulated_totals(model, draws, 1)
    assert totals.mean() == pytest.approx(total.mean, rel=1e-9, abs=4 * error)


@EVERY_MODEL
def test_replicates_are_of_known_cells_and_have_the_means_that_they_state(name):
    model, draws = model_and_draws(name)
    cells = model.replicates(repeated(draws, PATHS, model.triangle), np.random.default_rng(0))
    increments = np.diff(model.triangle.cumulative, axis=1, prepend=0)
    assert cells.actual == pytest.approx(increments[cells.origin, cells.age], abs=1e-6)
    scores = (cells.simulated - cells.mean) / cells.sd
    assert abs(scores.mean()) < 4 / np.sqrt(scores.size)


@EVERY_MODEL
def test_every_quantity_has_its_labels_and_its_words(name):
    model, draws = model_and_draws(name)
    for quantity, (_, labels) in model.axes.items():
        assert draws[quantity].shape[1:] == (len(labels),)
    messages = kinds.messages_of(model)
    assert set(draws) <= set(messages.MEANINGS)
    assert messages.assumptions(model)
    for finding in kinds.findings_of(model, draws):
        assert messages.in_words(finding).endswith(".")


@EVERY_BAYESIAN_MODEL
def test_every_bundled_density_has_its_gradient(name):
    model, _ = model_and_draws(name)
    assert_gradient_is_the_derivative(model.target(), spread=0.05, tolerance=1e-3)


@EVERY_BAYESIAN_MODEL
def test_the_prior_has_the_quantities_of_the_posterior(name):
    model, draws = model_and_draws(name)
    prior = model.sample_prior(len(draws["reserve"]), np.random.default_rng(0))
    assert {key: x.shape for key, x in prior.items()} == {key: x.shape for key, x in draws.items()}


@EVERY_BAYESIAN_MODEL
def test_each_known_cell_and_each_next_one_has_a_density(name):
    model, draws = model_and_draws(name)
    draw_count = len(draws["reserve"])
    labels, _ = model.observed()
    of_known = model.log_likelihood(draws)
    assert of_known.shape == (draw_count, len(labels))
    assert np.isfinite(of_known).all()

    origins = np.flatnonzero(model.triangle.future.any(axis=1))
    amounts = np.full((3, origins.size), 500.0)
    of_next = model.next_log_density(draws, origins, amounts, np.random.default_rng(0))
    assert of_next.shape == (3, draw_count, origins.size)
    assert np.isfinite(of_next).all()


# The collective risk model's options, each of which changes its density. The other models' cases
# are in test_ladder.py and test_lognormal.py.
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
BOUNDED = {"distribution": "beta", "a": 2, "b": 3, "lower": 0.3, "upper": 1.2}
CASES = {
    "meyers2009-beta": (br.example(), "meyers2009-beta", {}),
    "meyers2009-factor": (br.example(), "meyers2009-factor", {}),
    "crm-beta": (br.example("raa"), "crm-beta", {}),
    "crm-factor": (AWKWARD, "crm-factor", {}),
    "decay": (AWKWARD, "crm-factor", {"development": {"decay_last": 2}, "severity": LOGNORMAL}),
    "part period": (PART_PERIOD, "crm-factor", {"development": {"decay_last": 2}}),
    "fixed": (AWKWARD, "crm-beta", {"severity": {"p": 1.5}, "loss_ratio": {"spread": 0.1}}),
    "bounded": (AWKWARD, "crm-beta", {"loss_ratio": {"kind": "independent", "prior": BOUNDED}}),
    "known ratio": (AWKWARD, "crm-beta", {"loss_ratio": {"kind": "independent", "prior": 0.7}}),
}
FEWER_SHOCKS = {"calendar_sd": BOUNDED | {"lower": 0.02, "upper": 0.3}, "speed_sd": 0.1}
# These have no maximum likelihood. `test_shocks.py` checks their pointwise likelihood.
SHOCK_CASES = {
    "shocks": (AWKWARD, "crm-shocks", {}),
    "shocks at a part period": (PART_PERIOD, "crm-shocks", {}),
    "shocks on the paper's": (br.example(), "meyers2009-beta", {"shocks": FEWER_SHOCKS}),
    "shocks in two years": (making.triangle([[100, 150], [110]]), "crm-shocks", {}),
}
ALL_CASES = CASES | SHOCK_CASES
WITH_AND_WITHOUT_PRIORS = pytest.mark.parametrize(
    ("case", "bayesian"),
    [*((case, True) for case in ALL_CASES), *((case, False) for case in CASES)],
)


def slow_unless_quick(names, quick, quick_marks=pytest.mark.versions):
    marks = {True: quick_marks, False: pytest.mark.slow}
    return [pytest.param(name, marks=marks[name in quick]) for name in names]


def prepared(case, folder, **more):
    triangle, base, tables = ALL_CASES[case]
    return triangle, making.model_file(folder, base, **tables, **more)


@WITH_AND_WITHOUT_PRIORS
def test_gradient_is_the_derivative(case, bayesian, tmp_path):
    assert_gradient_is_the_derivative(reserve_model(*prepared(case, tmp_path), bayesian).target())


@pytest.mark.parametrize("case", CASES)
def test_compiled_likelihood_is_the_sum_of_the_pointwise_one(case, tmp_path):
    model = reserve_model(*prepared(case, tmp_path), bayesian=False)
    points = random_points(model.target())
    compiled = [model.target().evaluate(x)[0] + model.target().constant for x in points]
    assert model.log_likelihood(model.quantities(points)).sum(axis=1) == pytest.approx(compiled)


@pytest.mark.parametrize("case", slow_unless_quick(ALL_CASES, ["decay", "crm-beta"]))
def test_pymc_has_the_same_posterior(case, tmp_path):
    model = reserve_model(*prepared(case, tmp_path))
    checking_pymc.assert_is_a_plain_pymc_model(model)
    checking_pymc.assert_pymc_has_the_same_posterior(model)


@WITH_AND_WITHOUT_PRIORS
def test_the_free_variables_give_back_the_quantities(case, bayesian, tmp_path):
    model = reserve_model(*prepared(case, tmp_path), bayesian)
    checking_pymc.assert_free_variables_give_back_the_quantities(model)


@pytest.mark.compiles
@pytest.mark.parametrize("case", slow_unless_quick([*CASES, "shocks"], ["meyers2009-factor"], ()))
def test_engines_agree_within_monte_carlo_error(case, tmp_path):
    triangle, path = prepared(case, tmp_path, sampler={"nuts": "pymc"})
    ours, nuts = br.fit(triangle, path), br.fit(triangle, path, engine="pymc")
    assert ours.converged
    assert nuts.converged
    assert nuts.to_dict()["method"] == "NUTS (PyMC)"
    assert nuts.to_dict()["diagnostics"]["divergences"] <= 4
    assert_draws_agree(ours.analysis.result.draws, nuts.analysis.result.draws, "reserve")
    checking_pymc.assert_pymc_carries_on_from(nuts)


@pytest.mark.slow
@pytest.mark.parametrize("case", [*CASES, "shocks", "shocks in two years"])
def test_pymc_and_arviz_carry_on_from_a_fit(case, tmp_path):
    fit = br.fit(*prepared(case, tmp_path))
    checking_pymc.assert_priors_agree(fit.analysis.model)
    checking_pymc.assert_pymc_carries_on_from(fit)
    checking_pymc.assert_arviz_carries_on_from(fit)
