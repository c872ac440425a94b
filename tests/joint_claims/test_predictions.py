from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesreserve as br
from bayesreserve.joint_claims import scoring
from bayesreserve.joint_claims.fitting import fit_claims
from bayesreserve.predictive.fft import predict
from bayesreserve.predictive.gammas import GammaMixtures
from tests.checking import assert_matches_simulation
from tests.joint_claims.studies import GATED, claims, frame


@pytest.fixture(scope="module")
def posterior():
    """A short run will do, since the simulations take the same draws."""
    sampler = {"chains": 2, "draws": 500, "max_draws": 500}
    settings = GATED | {"alpha2": "area", "holdout": 0, "starts": 2, "sampler": sampler}
    return fit_claims(claims(400), "gamma-experts", "mh", 1, [0.995], settings)


def simulated(fit, rows, repeats, dependent=True):
    """Pairs by draw and policy, built from the named parameters alone."""
    rng = np.random.default_rng(0)
    draws = fit.analysis.spaced_draws(1000)
    draws = {name: np.repeat(values, repeats, axis=0) for name, values in draws.items()}
    odds = draws["gate"] @ np.column_stack([np.ones(len(rows)), rows[["w1", "w2", "w3"]]]).T
    areas = np.array([np.ones(len(rows)), rows["area"] == "north", rows["area"] == "west"])
    alpha2 = np.exp(draws["log_alpha2"].reshape(-1, 2, 3) @ areas)

    def pairs():
        second = rng.logistic(size=odds.shape) < odds
        a1, a3, rate = (
            np.where(second, draws[name][:, 1:], draws[name][:, :1])
            for name in ("alpha1", "alpha3", "beta")
        )
        a2 = np.where(second, alpha2[:, 1], alpha2[:, 0])
        shared = rng.gamma(a3)
        return np.array([rng.gamma(a1) + shared, rng.gamma(a2) + shared]) / rate

    return pairs() if dependent else np.array([pairs()[0], pairs()[1]])


@pytest.mark.parametrize("dependent", [True, False])
@pytest.mark.parametrize(("policies", "repeats"), [(1, 200), (30, 30), (400, 10)])
def test_the_total_matches_simulation(posterior, policies, repeats, dependent):
    rows = frame(policies, seed=5)
    totals = simulated(posterior, rows, repeats, dependent).sum(axis=(0, 2))
    assert_matches_simulation(posterior.total(rows, dependent=dependent), totals)


def test_each_rows_moments_match_simulation(posterior):
    rows = frame(4, seed=5).drop(columns=["y1", "y2"])
    predicted = posterior.predict(rows)
    first, second = simulated(posterior, rows, 300)
    assert np.all(np.abs(predicted["mean2"] - second.mean(axis=0)) < 4 * stats.sem(second))
    assert list(predicted["sd_of_total"]) == pytest.approx((first + second).std(axis=0), rel=0.01)
    seen = [stats.pearsonr(*pair)[0] for pair in zip(first.T, second.T, strict=True)]
    assert list(predicted["correlation"]) == pytest.approx(seen, abs=0.01)


def test_a_long_tailed_mixture_has_its_low_and_high_percentiles_within_2_percent():
    shares, shapes, scales = np.array([[0.9, 0.1], [1.6, 0.5], [1e4, 8e6]])
    arrays = shares[None, None], shapes[None, None, :, None], scales[None, None, :, None]
    total = predict(GammaMixtures(*arrays, np.array([1])))
    levels = np.array([0.05, 0.5, 0.995])
    assert total.audit.passed
    for factor, side in ((0.98, np.less), (1.02, np.greater)):
        exact = stats.gamma.cdf(factor * total.quantile(levels)[:, None], shapes, scale=scales)
        assert side(exact @ shares, levels).all()


def test_crps_is_its_integral():
    law = stats.gamma(2.5)
    exact = integrate.quad(lambda x: law.cdf(x) ** 2, 0, 3)[0]
    exact += integrate.quad(lambda x: law.sf(x) ** 2, 3, np.inf)[0]
    scores = scoring.crps(law.rvs((10, 40_000), random_state=0), np.full(40_000, 3.0))
    assert abs(scores.mean() - exact) < 4 * stats.sem(scores)


def test_gini_is_the_outcomes_own_when_they_are_predicted_perfectly_and_zero_for_a_constant():
    outcomes = np.random.default_rng(0).gamma(2, size=200)
    exact = np.abs(np.subtract.outer(outcomes, outcomes)).mean() / (2 * outcomes.mean())
    assert scoring.gini(outcomes, outcomes) == pytest.approx(exact)
    assert scoring.gini(np.ones(200), outcomes) == 0


def test_a_gamma_glm_on_one_category_has_each_groups_mean_and_scipys_shape():
    group = np.arange(400) % 2
    amounts = np.random.default_rng(0).gamma(3, 1e5 * (1 + group))
    matrix = np.column_stack([np.ones(400), group])
    glm = scoring.GammaGlm.fit(matrix, amounts)
    assert glm.means(matrix[:2]) == pytest.approx([amounts[::2].mean(), amounts[1::2].mean()])
    assert glm.shape == pytest.approx(stats.gamma.fit(amounts / glm.means(matrix), floc=0)[0])


def test_the_true_kind_of_model_beats_the_glms_on_new_rows(posterior):
    total = posterior.scores(frame(1000, seed=9)).iloc[0]
    assert total["glms"] - total["mixture"] > 3 * total["standard_error"]


def test_held_out_rows_never_reach_the_fit_that_is_scored_on_them(monkeypatch):
    seen = []
    monkeypatch.setattr(scoring, "score", lambda *given: seen.append(given) or ())
    br.fit(claims(200), engine="mle", starts=2)
    ((fitted, _, held_out, _),) = seen
    assert (len(fitted.claims), len(held_out)) == (150, 50)
    assert not set(fitted.claims.table.rows) & set(held_out.table.rows)


def test_a_tied_policy_is_classed_alike_whatever_rows_come_with_it():
    fit = br.load(Path(__file__).parents[1] / "fixtures" / "format1-claims.nc")
    rows = fit.claims.to_frame().iloc[:2].copy()
    rows[list(fit.claims.responses)] = [[10.0, 10.0], [1.3, 1.7]]
    pd.testing.assert_series_equal(fit.classify(rows[:1]).iloc[0], fit.classify(rows).iloc[0])
