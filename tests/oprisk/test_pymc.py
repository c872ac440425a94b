"""The PyMC models of a severity and of loss events."""

import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import bayesreserve as br
from bayesreserve.files.netcdf import read_netcdf
from bayesreserve.oprisk.severity.fitting import severity_model
from bayesreserve.oprisk.severity.replicates import replicated_amounts
from tests import checking_pymc, making
from tests.checking import assert_draws_agree, random_points
from tests.oprisk.studies import HEAVY, LIGHT, REMOTE, events, severity, sizes

FIXTURES = Path(__file__).parents[1] / "fixtures"
AWKWARD_NAME = 'chain/ü::"a", 1'
PARETO = {"tail": "pareto", "tail_share": 0.15}


def two_units(weeks=25):
    """The first unit has an awkward name, and the second too few losses for a Pareto tail."""
    table = events(weeks, laws=[HEAVY, LIGHT[1]]).replace({"a": AWKWARD_NAME, "b": "unit"})
    rare = table[table.unit == "unit"].iloc[::4].iloc[:15]
    table = table[table.unit != "unit"].combine_first(rare)
    return br.read_loss_events(table, {AWKWARD_NAME: 100, "unit": 800})


def one_unit():
    table = events(40)
    return br.read_loss_events(table[table.unit == "a"], 100)


CASES = {
    "censored": lambda: (sizes(LIGHT[0], 120, limits=(500, 1500, np.nan)), {}),
    "upper": lambda: (sizes(LIGHT[0], 120, limits=(900, np.nan), upper=1400), {}),
    "tail": lambda: (sizes(HEAVY, 150, limits=(500, 1500, np.nan)), PARETO),
    "tail on several": lambda: (sizes(HEAVY, limits=(500, 3000, np.nan)), PARETO),
    "one Erlang": lambda: (sizes(severity([4], [1], 500), 40), {"most_components": 1}),
    "two units": lambda: (two_units(), PARETO),
    "one unit": lambda: (one_unit(), {"most_components": 2}),
    "one unit and component": lambda: (one_unit(), {"most_components": 1}),
}


def each_case(*quick):
    """Run a test on every case, and leave all but these to the slow tests."""
    cases = [pytest.param(case, marks=() if case in quick else pytest.mark.slow) for case in CASES]
    return pytest.mark.parametrize("case", cases)


@cache
def fitted(case, engine="mh"):
    data, settings = CASES[case]()
    return br.fit(data, engine=engine, **settings)


def evaluated(built, free, names):
    """The named variables of a PyMC model, at the first draw of its free variables."""
    import pytensor

    function = pytensor.function(
        built.free_RVs,
        [built[name] for name in names],
        on_unused_input="ignore",
        **checking_pymc.compiling(),
    )
    values = function(*(free[variable.name][0] for variable in built.free_RVs))
    return dict(zip(names, values, strict=True))


@pytest.mark.versions
@each_case("tail", "one Erlang", "two units")
def test_pymc_has_our_posterior(case):
    model = fitted(case).analysis.model
    checking_pymc.assert_is_a_plain_pymc_model(model)
    checking_pymc.assert_free_variables_give_back_the_quantities(model)
    checking_pymc.assert_pymc_has_the_same_posterior(model)

    quantities = model.quantities(random_points(model.target(), count=1))
    theirs = evaluated(model.pymc_model(), model.variables().free(quantities), quantities)
    for name, values in quantities.items():
        assert theirs[name] == pytest.approx(values[0]), name


@pytest.mark.versions
@each_case("tail", "two units")
def test_pymc_and_arviz_carry_on_from_a_fit(case):
    fit = fitted(case)
    covered = ["unit_count"] if "unit" in case else None
    checking_pymc.assert_priors_agree(fit.analysis.model, draws=100)
    checking_pymc.assert_pymc_carries_on_from(fit, draws=100, likelihood_of=covered)
    checking_pymc.assert_arviz_carries_on_from(fit)


@pytest.mark.parametrize("case", ["one unit", pytest.param("two units", marks=pytest.mark.slow)])
def test_nuts_agrees_with_our_engine_on_counts_and_amounts(case, tmp_path, short_nuts):
    sampler = {"nuts": "pymc", "chains": 2, "draws": 300, "max_draws": 300}
    path = making.model_file(tmp_path, "pascal-erlang", sampler=sampler)
    data, settings = CASES[case]()
    nuts = br.fit(data, path, engine="pymc", **settings).analysis.result
    assert nuts.quality.ess_min > 100
    assert nuts.draws["weight"].shape[2] > 1
    assert nuts.draws["count_weight"].shape[2] > 1
    assert_draws_agree(fitted(case).analysis.result.draws, nuts.draws, "frequency")


def test_a_units_name_is_only_ever_a_label(tmp_path):
    fit = fitted("two units")
    assert [part.has_tail for part in fit.analysis.model.severities] == [True, False]
    fit.save(tmp_path / "fit.nc")
    groups, _ = read_netcdf(tmp_path / "fit.nc")
    replicates = groups["posterior_predictive"]
    assert replicates["unit"].to_numpy().tolist() == [AWKWARD_NAME, "unit"]
    assert AWKWARD_NAME in replicates["unit1_amount"].description
    assert replicates["count"].equals(replicates["unit_count"].sum("unit"))
    assert list(groups["log_likelihood"]) == ["count"]


def with_draws(fit, draws):
    result = replace(fit.analysis.result, draws=draws)
    return replace(fit, analysis=replace(fit.analysis, result=result))


def with_an_empty_component(fit):
    """The fit with its first count component's weight, and its first Erlang's, at exactly zero."""
    draws = dict(fit.analysis.result.draws)
    for name in {"weight", "count_weight"} & set(draws):
        weights = draws[name].copy()
        weights[..., 1] += weights[..., 0]
        weights[..., 0] = 0
        draws[name] = weights
    return with_draws(fit, draws)


@pytest.mark.versions
@pytest.mark.parametrize("family", ["severity", "oprisk"])
def test_released_fits_gain_their_free_variables_even_with_a_weight_of_zero(family):
    """The second is from the EM, with one theta and with both tail shapes at their bound."""
    fit = with_an_empty_component(br.load(FIXTURES / f"format1-{family}.nc"))
    built = fit.pymc_model()
    posterior = fit.to_arviz()["posterior"]
    free = {variable.name: posterior[variable.name][0].to_numpy() for variable in built.free_RVs}
    assert all(np.isfinite(values).all() for values in free.values())
    draws = fit.analysis.result.pooled()
    names = ["scale", "weight", *(["count_scale", "tail_shape"] if family == "oprisk" else [])]
    for name, values in evaluated(built, free, names).items():
        assert values == pytest.approx(draws[name][0]), name


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["em", "mle", "pymc"])
@pytest.mark.parametrize("case", ["tail", "two units"])
def test_pymc_carries_on_from_every_other_engine(case, engine):
    fit = fitted(case, engine)
    if engine != "pymc":  # one estimate would give only one replicate to compare
        draws = fit.analysis.result.draws
        fit = with_draws(fit, {name: draws[name].repeat(200, axis=1) for name in draws})
    covered = ["unit_count"] if "unit" in case else None
    checking_pymc.assert_pymc_carries_on_from(fit, compiled=engine == "pymc", likelihood_of=covered)


@pytest.mark.versions
def test_pymc_follows_an_intervention_and_new_limits():
    import pymc as pm

    built = pm.do(fitted("censored").pymc_model(), {"scale": 1e4})
    amounts = pm.draw(built["amount"], random_seed=1, **checking_pymc.compiling())
    assert np.mean(amounts == built["limit"].get_value()) > 0.5
    pm.set_data({"limit": np.full(amounts.size, np.inf)}, model=built)
    amounts = pm.draw(built["amount"], random_seed=1, **checking_pymc.compiling())
    assert np.median(amounts) > 5000


@pytest.mark.versions
@pytest.mark.parametrize("law", REMOTE.values(), ids=REMOTE)
def test_pymcs_density_is_ours_where_a_ranges_probability_underflows(law):
    import pytensor.tensor as pt

    from bayesreserve.oprisk.severity.law_pymc import SeverityForm

    inside = np.sort(replicated_amounts(law, np.full(3, np.inf), np.random.default_rng(0))[0])
    limit = inside[1]
    amounts = pt.constant([*inside, limit, law.low - 1, limit + 1])
    limits = np.array([np.inf, np.inf, np.inf, limit, np.inf, limit])
    form = SeverityForm(law.shapes, law.low, law.top, has_limits=True)
    logp = form.logp(amounts, limits, pt.constant(law.weights), pt.constant(law.scales))
    expected = [*law.density(inside)[0], *law.survival(limit), 0, 0]
    assert np.exp(logp.eval(**checking_pymc.compiling())) == pytest.approx(expected, rel=1e-5)


@pytest.mark.versions
def test_the_engines_condensed_losses_have_the_density_of_them_all():
    data = sizes(HEAVY, 5000, limits=(500, 3000, np.nan))
    model = severity_model(data, "mixed-erlang", {**PARETO, "most_components": 3})
    assert model.part.points.in_money().amounts.size < 1500
    faster = model.faster_pymc_model()
    assert faster.potentials

    draws = model.quantities(random_points(model.target(), count=1, spread=0.05))
    total = evaluated(faster, model.variables().free(draws), ["amount"])["amount"]
    assert total == pytest.approx(model.log_likelihood(draws).sum(), abs=0.01)


@pytest.mark.slow
def test_plain_sampling_from_pymcs_own_start_finds_the_same_summit_in_every_chain():
    """These losses have eleven Erlangs, and lesser summits at other scales."""
    import pymc as pm

    fit = br.fit(br.example("bank").unit_sizes[1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        trace = pm.sample(
            100,
            tune=200,
            chains=6,
            cores=1,
            model=fit.pymc_model(),
            random_seed=1,
            progressbar=False,
        )
    ours = fit.analysis.estimate("scale")
    by_chain = trace["posterior"]["scale"].mean("draw").to_numpy()
    assert np.all(np.abs(by_chain - ours.value) < ours.sd)
