from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesreserve as br
from bayesreserve.inference.shape_search import Shaped
from bayesreserve.oprisk.counts import Counts
from bayesreserve.oprisk.fitting import oprisk_model
from bayesreserve.oprisk.search import fit_count_part
from bayesreserve.oprisk.spec import OpriskSpec
from tests.checking import (
    assert_draws_agree,
    assert_gradient_is_the_derivative,
)
from tests.oprisk.studies import HEAVY, LIGHT, THRESHOLDS, WEEK, events, pascal


def read(*arguments, **options):
    return br.read_loss_events(events(*arguments, **options), THRESHOLDS)


@pytest.fixture(scope="module")
def model():
    return oprisk_model(read(laws=[HEAVY, LIGHT[1]]), "pascal-erlang", {"tail": "pareto"})


def test_gradient_is_the_derivative(model):
    assert_gradient_is_the_derivative(model.target())


def test_the_counts_likelihood_is_scipys(model):
    law = model.counts.fitted
    counts = model.events.period_counts
    each = stats.nbinom.pmf(counts[:, None], law.shapes, 1 / (1 + law.scales[0])).prod(axis=2)
    assert model.counts.loglik == pytest.approx(np.log(each @ law.weights[0]).sum())


def test_em_never_falls_and_finds_the_components_of_twelve_thinned_units():
    rng = np.random.default_rng(0)
    shares = np.linspace(0.3, 0.9, 12)
    truth = pascal(rng.integers(1, 30, (3, 12)), [0.5, 0.3, 0.2], 1.5 * shares)
    table = truth.sample(400, rng)
    start = Shaped(truth.shapes, np.array([0.1, 0.1, 0.8]), 0.3)
    counts = Counts(table, shares, 0.0)
    path = [replace(counts, cycles=cycles).refit(start).loglik for cycles in range(8)]
    assert np.all(np.diff(path) >= -1e-9)
    part = fit_count_part(table, shares, OpriskSpec(criterion="bic"), rng)
    assert len(part.shapes) == 3
    assert part.loglik > truth.logpmf(table).sum()
    assert np.exp(part.maximum[-1]) == pytest.approx(1.5, rel=0.2)


@pytest.mark.parametrize("engine", ["em", "mle"])
def test_a_long_record_gives_the_true_capital_under_both_intensities(engine):
    fit = br.fit(read(4000), engine=engine, criterion="bic")
    assert fit.converged
    for intensity in ("persistent", "independent"):
        truth = WEEK.over(52, intensity).predict().total.quantile(0.999)
        assert fit.total(intensity).quantile(0.999) == pytest.approx(truth, rel=0.08)
    persistent = fit.comparison().query("level == '99.9%'").persistent_intensity
    assert persistent.iloc[0] > max(persistent.iloc[1:])
    (warning,) = fit.warnings
    assert "show no clear autocorrelation" in warning
    tau = fit.kendall_tau().iloc[0]
    assert tau.counts_fitted == pytest.approx(tau.counts_observed, abs=0.03)


def test_a_rare_units_frequency_is_as_uncertain_as_its_few_losses_make_it():
    data = events()
    data = data.drop(data.index[data.unit == "b"][16:])
    data.loc[data.unit == "b", "date"] = data.date.sample(16, random_state=0).to_numpy()
    frequency = br.fit(br.read_loss_events(data, THRESHOLDS)).parameters().loc["frequency[b]"]
    assert frequency.sd / frequency.estimate == pytest.approx(16**-0.5, rel=0.25)


def test_the_bootstrap_holds_the_datas_own_percentile_and_dependent_severities_are_found():
    data = events()
    data["amount"] *= 1 + (data.date.dt.isocalendar().week % 2).to_numpy(dtype=float)
    fit = br.fit(br.read_loss_events(data, THRESHOLDS), engine="em")
    assert any("move together" in text for text in fit.warnings)
    row = fit.to_dict()["validation"]["bootstrap"][3]
    assert row["low"] < np.quantile(fit.events.total_sums, 0.95) < row["high"]


@pytest.mark.slow
def test_engines_agree_within_monte_carlo_error():
    data = read(laws=[HEAVY, LIGHT[1]])
    ours, nuts = (br.fit(data, engine=engine, tail="pareto") for engine in ("mh", "pymc"))
    assert ours.converged
    assert nuts.converged
    assert_draws_agree(ours.analysis.result.draws, nuts.analysis.result.draws, "")


@pytest.mark.slow
def test_the_true_yearly_mean_has_a_uniform_rank_in_the_posterior():
    fits = (br.fit(read(seed=seed), seed=seed) for seed in range(40))
    ranks = [
        np.mean(fit.analysis.result.draws["yearly_mean"] < 52 * WEEK.means.sum()) for fit in fits
    ]
    assert stats.kstest(ranks, "uniform").pvalue > 0.001


@pytest.mark.slow
def test_the_french_motor_claims_converge_on_their_own_yearly_mean(public_data):
    losses = br.read_loss_events(public_data / "french_motor_claims.csv")
    fit = br.fit(losses)
    assert fit.converged
    assert "328 of 9,246" in fit.warnings[0]
    assert fit.total().mean == pytest.approx(losses.amounts.sum() / 2, rel=0.07)
