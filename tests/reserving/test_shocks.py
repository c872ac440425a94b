"""The collective risk model's shocks. `test_every_model.py` has their gradient and PyMC model."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import bayesreserve as br
from bayesreserve.reserving.collective_risk.model import CollectiveRisk
from bayesreserve.reserving.collective_risk.shocks import share_at_speed
from bayesreserve.reserving.fitting import reserve_model
from bayesreserve.reserving.model import repeated, summed
from tests import making
from tests.checking import assert_matches_simulation, random_points
from tests.reserving.projecting import projected, reserve_of

KNOWN = {
    "calendar_sd": 0.1,
    "speed_sd": 0.2,
    "speed_trend": 0.03,
    "level_sd": 0.15,
    "level_trend": -0.02,
}
WITH_GAPS = making.triangle(
    [[np.nan, 400, 520, 560, 570], [160, np.nan, 550, 590], [150, 430, 570], [180, 470], [200]]
)


def ledger(growth, origin_months, step_months, months=72):
    """A growing book's payments with no shocks, cut at some grain, and its true reserve."""
    pattern = np.diff(stats.gamma.cdf(np.arange(months + 1), 1.5, scale=9))
    means = np.outer(300 * (1 + growth) ** (np.arange(months) / 12), pattern)
    rng = np.random.default_rng(0)
    payments = rng.gamma(rng.poisson(means), 1.0)
    paid_in = np.add.outer(np.arange(months), np.arange(months))
    starts = np.arange(0, months, origin_months)
    ages = np.arange(step_months, months + 1, step_months)
    cumulative = np.full((starts.size, ages.size), np.nan)
    truth = 0.0
    for i, start in enumerate(starts):
        rows = slice(start, start + origin_months)
        for j, age in enumerate(ages[start + ages <= months]):
            cumulative[i, j] = payments[rows][paid_in[rows] < start + age].sum()
        truth += means[rows][(months <= paid_in[rows]) & (paid_in[rows] < start + months)].sum()
    triangle = br.Triangle(
        origins=tuple(map(str, starts)),
        ages_months=ages,
        cumulative=cumulative,
        starts=12 * 2001 + starts,
        origin_months=origin_months,
        is_dated=True,
    )
    return triangle, truth


def with_known_scalars(triangle):
    return reserve_model(triangle, "crm-shocks", settings={"shocks": KNOWN})


def test_a_speed_multiplies_the_odds_of_having_been_paid():
    dev = np.array([0.2, 0.4, 0.25, 0.1, 0.05])
    paid = np.cumsum(share_at_speed(dev, np.cumsum(dev) - dev, 1.7))
    assert special.logit(paid[:-1]) == pytest.approx(special.logit(dev.cumsum()[:-1]) + np.log(1.7))
    assert paid[-1] == pytest.approx(1)


@pytest.mark.parametrize("triangle", [br.example(), WITH_GAPS, ledger(0.1, 3, 3, 30)[0]])
def test_the_compiled_density_is_the_pointwise_likelihood_with_the_priors(triangle):
    model = with_known_scalars(triangle)
    plain = CollectiveRisk(triangle, model.spec)
    innovation_count = model.target().start.size - plain.target().start.size

    def log_prior(of, x):
        log_likelihood = of.log_likelihood(of.quantities(x[None])).sum()
        return of.target().evaluate(x)[0] + of.target().constant - log_likelihood

    for x in random_points(model.target()):
        innovations, rest = np.split(x, [innovation_count])
        expected = log_prior(plain, rest) + stats.norm.logpdf(innovations).sum()
        assert log_prior(model, x) == pytest.approx(expected)


def test_the_shocks_are_a_random_walk_less_the_trend_of_its_past():
    model = with_known_scalars(br.example())
    rng = np.random.default_rng(0)
    count = 4000
    ours = model.calendar_shocks(model.sample_prior(count, rng), rng)
    assert ours.past_count == 10

    walk = np.cumsum(rng.normal(0.3, KNOWN["calendar_sd"], (count, 19)), axis=1)
    mean_step = (walk[:, [9]] - walk[:, [0]]) / 9
    theirs = walk - walk[:, [0]] - mean_step * np.arange(19)
    # A sample variance has a relative error of sqrt(2 / count), and there are two of them.
    variances = np.log(ours.factors).var(axis=0)
    assert variances == pytest.approx(theirs.var(axis=0), rel=4 * np.sqrt(4 / count))
    future = ours.factors[:, 10:]
    assert np.all(np.abs(future.mean(axis=0) - 1) < 4 * future.std(axis=0) / np.sqrt(count))


@pytest.mark.parametrize(("origin_months", "step_months"), [(24, 24), (12, 12), (12, 3), (3, 3)])
def test_a_walk_by_origin_has_the_same_variance_a_year_at_any_grain(origin_months, step_months):
    triangle, _ = ledger(0.0, origin_months, step_months)
    _, speed, _ = with_known_scalars(triangle).shocks.walks
    four_years_back = -1 - 48 // origin_months
    change = speed.weights[:, -1] - speed.weights[:, four_years_back]
    assert change @ change == pytest.approx(4)


def test_quarters_share_the_shock_of_their_calendar_year():
    shocks = with_known_scalars(ledger(0.0, 3, 3, 24)[0]).shocks
    years = np.array(shocks.calendar_labels)[shocks.calendar_years]
    assert years[1].tolist() == ["2001"] * 3 + ["2002"] * 4 + ["2003"]
    assert shocks.past_count == 2


def test_the_fft_has_the_distribution_of_the_simulated_paths():
    model = with_known_scalars(WITH_GAPS)
    draws = model.quantities(random_points(model.target(), spread=0.1))
    future = model.triangle.future
    # The FFT's futures of the shocks are simulated too, and add a quarter to the error's variance.
    (total,) = model.predict(repeated(draws, 16_000, model.triangle), [future], 0)
    paths = model.simulated_paths(repeated(draws, 4000, model.triangle), np.random.default_rng(1))
    assert_matches_simulation(total, summed(paths, [future])[:, 0])
    assert total.mean == pytest.approx(draws["reserve"].mean())


def test_maximum_likelihood_is_refused_by_name():
    with pytest.raises(br.InputError, match=r"crm-shocks, needs its priors.*crm-factor"):
        br.fit(br.example(), "crm-shocks", engine="mle")


def test_a_level_that_moves_needs_pooled_loss_ratios():
    with pytest.raises(br.InputError, match=r"level_sd and level_trend.*pooled"):
        reserve_model(br.example(), "meyers2009-beta", settings={"shocks": KNOWN})


@pytest.mark.slow
def test_a_reviewed_fit_describes_and_shows_its_shocks_and_keeps_its_figures(tmp_path):
    quick = {"chains": 2, "draws": 200, "min_ess": 100, "max_rhat": 1.1}
    fit = br.fit(WITH_GAPS, "crm-shocks", sampler=quick, paths=2000, discount=0.03, one_year=True)
    assert 0 < fit.one_year().sd < fit.reserve().sd
    fit.save(tmp_path / "fit.nc")
    again = br.load(tmp_path / "fit.nc")
    assert again.analysis.total.sd == pytest.approx(fit.reserve().sd)
    again.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "payments, past and future" in page
    assert "Its future steps are simulated" in page


@pytest.mark.slow
@pytest.mark.parametrize(("growth", "step_months"), [(0.15, 12), (0.15, 3), (-0.1, 12)])
def test_growth_without_premium_is_not_taken_for_a_shock(growth, step_months):
    triangle, truth = ledger(growth, 12, step_months)
    reserve = reserve_of(projected(triangle, "crm-shocks"))
    assert abs(reserve.mean - truth) < 2 * reserve.sd
    # The chain ladder is blind to growth, and shares this sample's noise.
    assert reserve.mean == pytest.approx(reserve_of(projected(triangle, "mack")).mean, rel=0.05)


@pytest.mark.slow
def test_a_year_of_high_payments_is_found():
    triangle, _ = making.simulated(10, 10, np.random.default_rng(0), dispersion=2.0)
    is_hit = np.add.outer(np.arange(10), np.arange(10)) == 6
    paid = np.cumsum(triangle.increments * np.exp(0.3 * is_hit), axis=1)
    shocks = projected(replace(triangle, cumulative=paid), "crm-shocks").result.pooled()
    by_year = shocks["calendar_shock"]
    jump = by_year[:, 6] - (by_year[:, 5] + by_year[:, 7]) / 2
    assert abs(jump.mean() - 0.3) < 4 * jump.std() < 0.3
