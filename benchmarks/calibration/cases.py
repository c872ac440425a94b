"""For each model, an endless run of truths from its prior, each with a model of its own data.

Calibration needs a prior that has not seen the data. Where a shipped one is centred on them, it is
centred once, on a first data set, and then held.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import bayesreserve as br
from bayesreserve.bundled import bundled_file
from bayesreserve.capital.em import run_em
from bayesreserve.capital.fitting import capital_model
from bayesreserve.files.specification import read_toml
from bayesreserve.inference.maximum import find_mode
from bayesreserve.inference.model import Draws
from bayesreserve.joint_claims.fitting import claims_model
from bayesreserve.lifetimes.fitting import lifetimes_model
from bayesreserve.oprisk.fitting import oprisk_model
from bayesreserve.oprisk.severity.fitting import severity_model
from bayesreserve.replication.hu2019 import recipes
from bayesreserve.reserving.fitting import reserve_model
from bayesreserve.reserving.ladder.steps import SteppedTriangle

Cases = Iterator[tuple[Any, Draws]]
Random = np.random.Generator


def holding(made: Any, **cached: Any) -> Any:
    """Return `made`, with these values in place of what it would work out from its own data."""
    vars(made).update(cached)
    return made


def lognormal(median: float, sigma: float) -> dict[str, Any]:
    """Return a lognormal prior, as a model file would give it."""
    return {"distribution": "lognormal", "median": median, "sigma": sigma}


def collective_risk(name: str, rng: Random) -> Cases:
    """Yield triangles from a collective risk model, on the example's premiums."""
    file = read_toml(bundled_file("model", name))
    settings = {}
    if name.startswith("crm"):
        settings["loss_ratio"] = file["loss_ratio"] | {"level": lognormal(0.7, 0.3)}
        settings["severity"] = file["severity"] | {"dispersion": lognormal(200, 1)}
    first: Any = reserve_model(br.example(), name, settings=settings)
    while True:
        truth = first.sample_prior(1, rng)
        cells = first.setup.cells
        increments = np.full((10, 10), np.nan)
        increments[cells.origin, cells.last_lag] = first.simulate(truth, rng)
        triangle = replace(first.triangle, cumulative=increments.cumsum(1))
        yield replace(first, triangle=triangle), truth


def meyers_lognormal(name: str, rng: Random) -> Cases:
    """Yield triangles from CSR or CAY.

    The premium is vast, so that the wide priors never give an amount below the floor of 1.
    """
    first = reserve_model(replace(br.example(), premium=np.full(10, 1e18)), name)
    while True:
        truth = {key: x for key, x in first.sample_prior(1, rng).items() if key != "reserve"}
        errors = truth["sigma"] * rng.standard_normal((10, 10))
        errors[1:] += truth.get("rho", 0) * errors[:-1]
        speeds = (1 - truth.get("gamma", 0)) ** np.arange(10)
        logs = truth["logelr"] + truth["alpha"].T + np.outer(speeds, truth["beta"]) + errors
        amounts = np.where(first.triangle.known, 1e18 * np.exp(logs), np.nan)
        yield replace(first, triangle=replace(first.triangle, cumulative=amounts)), truth


def ladder(incurred: bool, rng: Random) -> Cases:
    """Yield triangles that grow age by age from the example's first column."""
    start = br.example()
    start = replace(start, incurred=start.cumulative + 20_000 if incurred else None)
    first: Any = reserve_model(start, "credibility-ladder")
    unit = first.stepped.unit

    def model_of(paid: Any, reported: Any) -> Any:
        triangle = replace(start, cumulative=paid, incurred=reported if incurred else None)
        stepped = SteppedTriangle(triangle, unit)
        # Like the unit, the scatter is measured on the whole triangle, and so must be held.
        holding(stepped.peers, scatter=first.stepped.peers.scatter)
        return replace(first, ladder=replace(first.ladder, stepped=stepped))

    while True:
        x = rng.multivariate_normal(*first.ladder.prior)
        x = np.append(x, rng.standard_normal(first.stepped.shock_count))[None]
        paid = start.cumulative.copy()
        reported = start.cumulative + 20_000
        truth = first.ladder.parameters(x)
        origin, _, ages = first.stepped.places
        for age in range(1, 10):
            changes = model_of(paid, reported).ladder.replicates(truth, rng)
            rows = ages == age
            for amounts, change in zip((paid, reported), changes, strict=False):
                amounts[origin[rows], age] = amounts[origin[rows], age - 1] + unit * change[0, rows]
        model = model_of(paid, reported)
        yield model, model.quantities(x)


def lifetimes(power: float, rng: Random) -> Cases:
    """Yield ten pools of twelve lives, truncated and censored."""
    correlation = {"distribution": "beta", "a": 3, "b": 9}
    priors = {"mean": lognormal(82, 0.04), "sd": lognormal(11, 0.15), "correlation": correlation}
    build = partial(
        lifetimes_model, model="common-shock", settings={"power": power, "priors": priors}
    )
    lives = partial(br.simulate_lifetimes, [12] * 10, entry_age=65, years=22, seed=rng)
    first = build(lives(power=0, theta=1.0, lambda0=16, lambdas=64))
    while True:
        truth = first.sample_prior(1, rng)
        theta, lambda0, lambdas = (truth[name][0] for name in ("theta", "lambda0", "lambda"))
        yield build(lives(power=power, theta=theta, lambda0=lambda0, lambdas=lambdas)), truth


def claims(settings: dict[str, Any], rng: Random) -> Cases:
    """Yield pairs of claims on the covariates of 100 fixed policies."""
    sds = {"shape_sd": 0.5, "dependence_sd": 0.7, "rate_sd": 2.0, "slope_sd": 0.3, "gate_sd": 1.0}
    data = recipes.study_1(100, rng)
    settings = settings | {"priors": sds, "starts": 3}
    first: Any = claims_model(br.read_claims(data), "gamma-experts", settings)
    while True:
        table = first.layout.table_at(rng.normal(*first.priors)[None])
        data[["y1", "y2"]] = first.policies.laws(table[0]).sample(rng)
        model: Any = claims_model(br.read_claims(data), "gamma-experts", settings)
        # The truth's components take their numbers by the same rule as the draws'.
        truth = model.named(model.relabelled(table), model.policies)
        yield holding(model, priors=first.priors), truth


def capital(rng: Random) -> Cases:
    """Yield two lines' losses from a mixture of two components."""
    rows = br.example("three_lines").to_frame().iloc[:150, :2]
    first = capital_model(br.read_joint_losses(rows), "gamma-mixture", {"components": 2})
    while True:
        truth = first.sample_prior(1, rng)
        amounts = br.GammaMixture(*first.mixtures(truth).chosen(0)).sample(len(rows), rng)
        sample = replace(first.sample, amounts=amounts)
        refitted = run_em(replace(sample), first.pivot, True, 50).mixture
        start = first.parameterisation.coordinates(refitted)
        model = replace(
            first, losses=replace(first.losses, amounts=amounts), sample=sample, start=start
        )
        yield holding(model, priors=first.priors), truth


def _resampled(part: Any, x: Any, count: int, rng: Random) -> Any:
    amounts = part.law(x).sample(count, rng)
    sizes = replace(part.sizes, amounts=amounts, censored=np.zeros(count, bool))
    return replace(part, points=holding(replace(part.points, sizes=sizes), unit=part.points.unit))


def _searched(model: Any, parts: Any) -> Any:
    """Return the model, started as a fit is by a search, since each scale has many modes."""
    starts = []
    for part in parts:
        target = part.target(True)
        scales = np.arange(part.maximum.size) >= part.n_odds
        level = np.where(scales, target.start, 0)
        tries = [level + np.where(scales, offset, 0) for offset in np.linspace(-3, 3, 61)]
        tries.sort(key=lambda x: -np.nan_to_num(target.evaluate(x)[0], nan=-np.inf))
        modes = [find_mode(target, x) for x in tries[:12]]
        starts.append(max(modes, key=lambda x: target.evaluate(x)[0]))
    return holding(model, cached_target=replace(model.target(), start=np.concatenate(starts)))


def severity(tail: str, rng: Random) -> Cases:
    """Yield samples of 200 claim sizes.

    Leaving out data sets for what they hold, as here those with no tail, keeps ranks uniform.
    """
    first = severity_model(br.example("large_claims"), "mixed-erlang", {"tail": tail})
    while True:
        x = first.part.prior_coordinates(1, rng)
        part = _resampled(first.part, x, 200, rng)
        if part.points.in_tail.any() == part.has_tail:
            yield _searched(replace(first, part=part), [part]), first.quantities(x)


def oprisk(rng: Random) -> Cases:
    """Yield the monthly counts and the losses of two units."""
    bank = br.example("bank").to_frame()
    events = br.read_loss_events(bank[bank.unit.isin(bank.unit.unique()[:2])], period="month")
    first = oprisk_model(events, "pascal-erlang")
    while True:
        x = [part.prior_coordinates(1, rng) for part in first.parts]
        table = first.counts.law(x[0]).sample(events.n_periods, rng)
        if table.any(axis=0).all():
            parts = zip(first.severities, x[1:], table.sum(axis=0), strict=True)
            model = replace(
                first,
                events=holding(replace(events), period_counts=table),
                counts=replace(first.counts, counts=replace(first.counts.counts, table=table)),
                severities=[_resampled(*each, rng) for each in parts],
            )
            yield _searched(model, model.parts), first.quantities(np.hstack(x))


_COLLECTIVE_RISK = ("meyers2009-beta", "meyers2009-factor", "crm-beta", "crm-factor", "crm-shocks")
CASES: dict[str, Callable[[Random], Cases]] = {
    "ladder": partial(ladder, False),
    "ladder-incurred": partial(ladder, True),
    **{name: partial(collective_risk, name) for name in _COLLECTIVE_RISK},
    **{name: partial(meyers_lognormal, name) for name in ("csr", "cay")},
    **{f"lifetimes-{power}": partial(lifetimes, power) for power in (0, 1.5, 2, 3)},
    "claims-experts": partial(claims, {"type": "EE", "alpha1": "w1", "beta": "w2"}),
    "claims-gated": partial(claims, {"type": "VCC", "gating": "w3"}),
    "capital": capital,
    **{f"severity-{tail}": partial(severity, tail) for tail in ("erlang", "pareto")},
    "oprisk": oprisk,
}
