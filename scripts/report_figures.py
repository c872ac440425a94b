"""A few quick figures for each page of reports/, worked out by the code that writes the page.

Another processor or library rounds differently, and a chain or a search then takes another path,
much as it would from another seed. So every tolerance here must hold from any seed. That makes
the sampled figures blunt, and each stands beside exact ones that rest on the same model.
"""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from scipy import stats

import bayesreserve as br
from bayesreserve import jobs
from bayesreserve.arrays import Array
from bayesreserve.capital.bandwidths import SELECTORS
from bayesreserve.capital.em import run_em
from bayesreserve.capital.fitting import fit_capital
from bayesreserve.capital.kernel_start import kernel_start
from bayesreserve.capital.sample import Sample
from bayesreserve.capital.search import search
from bayesreserve.capital.sgd import descend
from bayesreserve.capital.spec import CapitalSpec
from bayesreserve.inference import diagnostics
from bayesreserve.lifetimes import moments
from bayesreserve.lifetimes.model import CommonShock
from bayesreserve.lifetimes.shortcuts import quickened
from bayesreserve.lifetimes.spec import CommonShockSpec
from bayesreserve.oprisk.fitting import fit_oprisk
from bayesreserve.predictive.distribution import DEFAULT_LEVELS
from bayesreserve.predictive.fft import on_grid
from bayesreserve.replication import alai2013, badescu2015, chen2023, hu2019, meyers2009
from bayesreserve.replication.alai2013.effort import Effort
from bayesreserve.replication.chen2023.erlang import fit_erlang
from bayesreserve.reserving.backtest import scores
from bayesreserve.reserving.backtest.cuts import cuts
from bayesreserve.reserving.fitting import Run, fit_reserve, reserve_model
from bayesreserve.reserving.kinds import build_model
from bayesreserve.reserving.reading import read_segments
from scripts import backtest_schedule_p as schedule_p

_ERRORS = 5 * math.sqrt(2)
"""Five standard errors of the difference between two runs."""


@dataclass(frozen=True)
class Figure:
    """A number that a page rests on, and how far it may move before the page is stale."""

    name: str
    value: float
    tolerance: float


def exact(name: str, value: float, digits: int = 8) -> Figure:
    """Return a figure that only rounding can move, or with fewer digits, an optimiser's stop."""
    return Figure(name, float(value), abs(float(value)) * 10.0**-digits)


def sampled(name: str, value: float, standard_error: float) -> Figure:
    """Return a figure with Monte Carlo error."""
    return Figure(name, float(value), _ERRORS * float(standard_error))


def mean_of(name: str, values: Array) -> Figure:
    """Return the mean of independent simulations."""
    return sampled(name, values.mean(), values.std(ddof=1) / math.sqrt(values.size))


def chain_mean(name: str, draws: Array) -> Figure:
    """Return the mean of draws that are laid out by chain and draw."""
    return sampled(name, draws.mean(), diagnostics.mcse(draws[None])[0])


def density_figures(name: str, model: Any) -> Iterator[Figure]:
    """Yield the density near where chains start, which rests on data, priors and likelihood."""
    target = model.target()
    point = target.start + 0.1 * np.cos(np.arange(target.start.size))
    log_density, gradient = target.evaluate(point)
    yield exact(f"{name}: log density", log_density, digits=5)
    yield exact(f"{name}: size of the gradient", np.linalg.norm(gradient), digits=5)


def meyers_figures(data: Path | None, seed: int) -> Iterator[Figure]:
    algorithms = meyers2009.algorithms
    rng = np.random.default_rng(seed)
    triangle = br.example("meyers2009")
    for name in meyers2009.printed.MODELS:
        maximum = fit_reserve(triangle, f"meyers2009-{name}", "mle", seed, DEFAULT_LEVELS)
        yield exact(
            f"{name}: greatest log likelihood", maximum.analysis.result.quality.loglik, digits=6
        )

        fit = fit_reserve(triangle, f"meyers2009-{name}", "mh", seed, DEFAULT_LEVELS)
        model = meyers2009.sampling.model_of(fit)
        estimates = fit.analysis.result.draws["reserve"]
        yield from density_figures(name, model)
        yield chain_mean(f"{name}: mean reserve", estimates)
        sd_error = diagnostics.mcse(estimates[None], "sd")[0]
        yield sampled(f"{name}: sd of estimates", estimates.std(), sd_error)
        yield mean_of(f"{name}: prior of dev[1]", model.sample_prior(20_000, rng)["dev"][:, 0])

        start = meyers2009.estimates.printed_maximum(name)
        with mock.patch.object(algorithms, "ITERATIONS", 4000):
            run = algorithms.run_as_printed(model, start, rng)
        for step, rate in enumerate(run.acceptance, start=1):
            # Twice a binomial's greatest error, for autocorrelation, as on the page.
            yield sampled(f"{name}: acceptance of step {step}", rate, 1 / math.sqrt(4000))

        at_maximum = {key: values[None] for key, values in maximum.analysis.result.pooled().items()}
        elr = at_maximum["elr"].ravel()
        dev = np.maximum(at_maximum["dev"].ravel(), 1e-3)
        yield exact(f"{name}: cubic likelihood", algorithms.cubic_likelihood(model)(elr, dev), 4)

    row = {"elr": np.full((1, 10), 0.8), "dev": np.full((1, 10), 0.1)}
    outcome = on_grid(model.loss(row, triangle.future), meyers2009.sampling.PAPER_GRID)
    full = reserve_model(triangle, "meyers2009-beta", settings={"likelihood": "fft"})
    at_table_3 = meyers2009.estimates.printed_maximum("beta")
    draw = {key: values[None] for key, values in at_table_3.items()}
    yield exact("FFT: log likelihood at Table 3", full.log_likelihood(draw).sum(), digits=6)
    yield exact("FFT: TVaR at 99%", outcome.tvar(0.99), digits=6)
    for part in meyers2009.estimates.appendix_b(model):
        yield exact(part.title, sum(abs(row.ours) for row in part.rows), digits=6)


def alai_figures(data: Path | None, seed: int) -> Iterator[Figure]:
    truncation = alai2013.printed.TRUNCATION
    rng = np.random.default_rng(seed)
    # Evenly spaced quantiles of the gamma study's lifetimes stand in for a sample without noise.
    law = stats.gamma(15, loc=5, scale=5)
    ages = law.isf(law.sf(truncation) * (np.arange(2000) + 0.5) / 2000)
    ages = ages.reshape(200, 10).T.ravel()
    one_pool = moments.SampleMoments.by_pool(ages, np.zeros(ages.size, dtype=np.int32))
    for study in alai2013.printed.STUDIES:
        name = study.family.name
        mean = np.array([ages.mean()])
        variance = np.array([ages.var(ddof=1)])
        first = moments.algorithm_1(study.family, truncation, mean, variance)
        yield exact(f"{name}: Algorithm 1's theta", first.values[0, 0], digits=5)
        second = moments.algorithm_2(study.family, truncation, study.theta, one_pool)
        yield exact(f"{name}: Algorithm 2's lambda", second.values[0, 0], digits=5)
        centre = np.array([study.index, alai2013.printed.SHOCK])
        root = np.diag([study.index / 50, 1])
        means = alai2013.one_pool.posterior_mean(study, ages[::40], np.ones(50), centre, root)
        yield exact(f"{name}: one pool's posterior shock", means[1], digits=6)

        lives = replace(alai2013.many_pools.simulate_pools(study, 200, 10, rng), exit_age=ages)
        spec = CommonShockSpec(power=float(study.family.power))
        yield from density_figures(name, quickened(CommonShock(lives, spec)))

        runs = alai2013.many_pools.repeat_study(study, 50, 200, Effort(10_000, 4, 1), rng)
        yield mean_of(f"{name}: theta from many pools", runs.by_moments[:, 0])
        thetas = runs.posteriors[0].draws["theta"]
        # The lives are simulated too, so the posterior's own sd is the error of its mean.
        yield sampled(f"{name}: posterior theta", thetas.mean(), thetas.std())


def hu_figures(data: Path, seed: int) -> Iterator[Figure]:
    claims = hu2019.authors_data(data)
    for number in (1, 2):
        study = hu2019.Study(number, claims[number - 1], claims[2], seed, thorough=True)
        name = f"study {number}"
        # EM stops when it gains little, and where that is depends on its random start.
        yield Figure(f"{name}: best log likelihood", study.best.analysis.maximum.loglik, 0.05)
        yield exact(f"{name}: one component", study.fit(components=1).analysis.maximum.loglik, 6)
        rows = list(study.best_parameters())[-3:]
        rows.append(study.rand_row("best", 0, study.best))
        if number == 2:
            rows.extend(list(study.score_rows())[:8])
        for row in rows:
            yield Figure(f"{name}: {row.quantity}", float(row.ours), row.tolerance / 10)
    simulated = hu2019.recipes.study_2(20_000, np.random.default_rng(seed))
    yield mean_of("simulated y1", simulated["y1"].to_numpy())


def chen_figures(data: Path, seed: int) -> Iterator[Figure]:
    rng = np.random.default_rng(seed)
    losses = chen2023.studies.read_alae(data)
    value_at_risk, parts = losses.tail(0.975)
    yield exact("ALAE: observed VaR", value_at_risk)
    yield exact("ALAE: the loss's part of the observed CTE", parts[0])

    sample = Sample.of(losses)
    lines = (sample.amounts / sample.units).T
    for selector, bandwidth_of in SELECTORS.items():
        yield exact(f"ALAE: bandwidth by {selector}", bandwidth_of(lines[0]), digits=4)
    start = kernel_start(sample, np.array([2.0, 2.0]), 400)
    components, log_likelihood = run_em(sample, start, False, cycles=2)
    mixture = br.GammaMixture(*sample.in_money(components))
    yield exact("ALAE: log likelihood near a kernel start", log_likelihood, digits=6)
    yield exact("ALAE: its allocation to the loss", mixture.allocation(0.99)[0], digits=5)
    yield exact("ALAE: its CTE of the expenses", mixture.margin(1).cte(0.99), digits=5)

    # With every row in the one batch, a descent has nothing random in it.
    whole_batch = CapitalSpec(scales="margin", batch=len(sample))
    descended = descend(sample, whole_batch, components, 20, rng)
    log_likelihood = run_em(sample, descended, False, cycles=0)[1]
    yield exact("ALAE: log likelihood after 20 steps of descent", log_likelihood, digits=6)

    # The whole method ends on one of many maxima. Its errors here are the sds over seeds.
    settings = {"scales": "margin", "criterion": "aic", "bandwidth": "sj", "coefficients": [1, 3]}
    descent = fit_capital(losses, "gamma-mixture", "sgd", seed, DEFAULT_LEVELS, settings)
    yield sampled("ALAE: AIC by descent", descent.analysis.result.quality.aic, 60)
    yield sampled("ALAE: CTE by descent", descent.mixture.allocation(0.975).sum(), 10_000)
    best = search(sample, CapitalSpec(scales="margin", criterion="aic", components=2), rng)[0]
    yield Figure("ALAE: AIC of two components", best.criterion(), 0.1)
    yield Figure("ALAE: Erlang log likelihood", fit_erlang(losses, 5, 20, "aic").loglik, 10)

    copula = chen2023.recipes.copula_losses(100_000, rng)
    yield mean_of("copula: product of the lines", copula.prod(axis=1))
    # Each portfolio has its own ages, so it is whole portfolios that are independent.
    portfolios = [chen2023.recipes.mortality_losses(4, rng).sum() / 4 for _ in range(30)]
    yield mean_of("mortality: total", np.array(portfolios))


def badescu_figures(data: Path | None, seed: int) -> Iterator[Figure]:
    bank = badescu2015.bank
    events = br.read_loss_events(bank.simulate_bank(np.random.default_rng(seed)), bank.THRESHOLD)
    amounts = events.unit_sizes[0].amounts
    yield exact("simulated bank: second moment", np.mean(amounts**2), digits=6)
    counts = events.period_counts
    tau = stats.kendalltau(counts[:, 0], counts[:, 3]).statistic
    yield sampled("simulated bank: a tau of the counts", tau, math.sqrt(4 / 9 / len(counts)))
    for row in badescu2015.exact.against_closed_form().rows[-2:]:
        yield exact(f"closed form: {row.quantity}", row.paper, digits=6)
        yield exact(f"FFT: {row.quantity}", row.ours, digits=5)

    # The page's bank takes minutes to fit, so the small bundled one goes the same way.
    fit = fit_oprisk(br.example("bank"), "pascal-erlang", "em", seed, (0.999,))
    for unit, severity in zip(
        fit.analysis.model.events.units, fit.analysis.model.severities, strict=True
    ):
        yield Figure(f"{unit}: severity's log likelihood", severity.loglik, 0.5)
    # The counts' search starts at random weeks, and may end on any of several maxima.
    yield Figure("AIC", fit.analysis.result.quality.aic, 20)
    yield exact("a period's observed total", fit.events.total_sums.std())
    mean = fit.analysis.validation.total.mean
    yield Figure("a period's mean", mean, 0.04 * mean)
    yield exact("a period's VaR at 99%", fit.analysis.validation.total.quantile(0.99), digits=1)
    yield exact("a year's VaR at 99.9%", fit.total().quantile(0.999), digits=1)
    yield mean_of("a period's bootstrapped VaR", fit.analysis.validation.bootstrap[:, 0])


def _outcomes(cells: pd.DataFrame, model: str, seed: int, **reading: str) -> list[scores.Outcome]:
    """Back-test as the page does, but in this process and without a word."""
    with mock.patch.object(jobs, "core_count", return_value=1), redirect_stdout(io.StringIO()):
        return schedule_p.backtest(cells, (model,), seed=seed, **reading).outcomes


def _mean_scores(name: str, outcomes: list[scores.Outcome], draws: int | None) -> Iterator[Figure]:
    """Yield means over the triangles. A sampled prediction is worth `draws` independent draws."""
    yield exact(f"{name}: outcomes", sum(each.outcome for each in outcomes))
    means = np.array([each.mean / each.outcome for each in outcomes])
    sds = np.array([each.sd / each.outcome for each in outcomes])
    crps = np.array([each.crps / each.outcome for each in outcomes])
    levels = [each.percentile for each in outcomes if each.percentile is not None]
    # All triangles share a seed, so their errors are added up and not taken to cancel.
    error = sds.mean() / math.sqrt(draws) if draws else None
    for measure, values in {"mean": means, "sd": sds, "CRPS": crps}.items():
        label = f"{name}: {measure} over outcome"
        yield sampled(label, values.mean(), error) if error else exact(label, values.mean(), 6)
    if levels and draws:
        yield sampled(f"{name}: percentile", np.mean(levels), 0.5 / math.sqrt(draws))
    elif levels:
        yield exact(f"{name}: percentile", np.mean(levels), digits=6)


def backtest_figures(data: Path, seed: int) -> Iterator[Figure]:
    cells = pd.read_csv(data / "schedule_p.csv")
    judged = pd.read_csv(data / "schedule_p_benchmark.csv")[schedule_p.NAMES].drop_duplicates()
    many = cells.merge(judged.iloc[::8])
    few = cells.merge(judged.iloc[::40])
    one = cells.merge(judged.iloc[:1])
    tests = [(model, model, {}) for model in (*schedule_p.PAID, *schedule_p.POINTS)]
    tests += [(f"{model} on incurred", model, {"value": "incurred"}) for model in ("cay", "mack")]
    tests.append(("ladder with incurred", schedule_p.PAID[0], {"incurred": "incurred"}))
    for name, model, reading in tests:
        run = Run.of(model, "mh", seed)
        if run.engine == "classical":
            outcomes = _outcomes(
                few if model in schedule_p.POINTS else many, model, seed, **reading
            )
            yield from _mean_scores(name, outcomes, run.spec.paths if model == "odp" else None)
            if model == "mack":
                summary = scores.scores(name, "", outcomes)
                yield exact(f"{name}: KS", summary.ks, digits=6)
                yield exact(f"{name}: inside 90%", summary.coverage_90)
                yield exact(f"{name}: absolute error", summary.mape)
            continue
        outcomes = _outcomes(one, model, seed, **reading)
        yield from _mean_scores(name, outcomes, run.spec.sampler.min_ess)
        columns = {"value": "paid"} | reading
        (segment,) = read_segments(one, schedule_p.NAMES, cumulative=True, **columns)
        (cut,) = cuts(segment.triangle, None)
        yield from density_figures(name, build_model(cut.triangle, run.spec))


FIGURES: dict[str, Callable[[Any, int], Iterator[Figure]]] = {
    "meyers2009": meyers_figures,
    "alai2013": alai_figures,
    "hu2019": hu_figures,
    "chen2023": chen_figures,
    "badescu2015": badescu_figures,
    "backtest": backtest_figures,
}
NEED_DATA = ("hu2019", "chen2023", "backtest")
"""The pages that rest on the public data sets."""
