"""Running an engine on a quick likelihood, and auditing that against the whole of the data.

A pool's log likelihood is a smooth function of a few parameters, so thousands of them span few
dimensions. About a hundred pools, suitably weighted, then have the same sum as all of them.
"""

import logging
from dataclasses import replace

import numpy as np
from scipy import optimize

from bayesreserve.arrays import Array
from bayesreserve.inference.engines import run_engine
from bayesreserve.inference.maximum import curvature, find_mode
from bayesreserve.inference.model import Result
from bayesreserve.inference.tuning import from_curvature
from bayesreserve.lifetimes.likelihood import Likelihood, likelihood_of
from bayesreserve.lifetimes.model import CommonShock
from bayesreserve.lifetimes.quadrature import LOG, SLOPES
from bayesreserve.threads import workers

log = logging.getLogger(__name__)

TOLERANCE = 0.05
"""In the log likelihood. An error this size could move an estimate by about 2% of its sd."""
_POOLS_PER_PARAMETER = 60
"""With fewer, a subset would save little."""
_BLOCK = 20_000
_FITTED_POINTS, _AUDITED_POINTS = 24, 8
_MOST_LIVES_IN_FULL = 200_000


def quickened(model: CommonShock) -> CommonShock:
    """A sampler asks for the likelihood thousands of times, so it is given fewer pools."""
    if not model.bayesian or len(model.lives.pools) <= _POOLS_PER_PARAMETER * len(model.priors):
        return model
    log.info("Condensing the pools")
    return replace(model, stand_in=_few_pools(model))


def run_audited(model: CommonShock, engine: str, seed: int) -> tuple[Result, float]:
    """The engine's result, and the error of the likelihood that it ran on."""
    lives, spec = model.lives, model.spec
    used = quickened(model).likelihood
    for care in (2, 3):
        result = run_engine(engine, replace(model, stand_in=used), spec.sampler, seed, len(lives))
        finer = likelihood_of(lives, spec.power, spec.selection, care)
        error = _error(model, result, used, finer)
        if error <= TOLERANCE or len(lives) > _MOST_LIVES_IN_FULL or result.quality.problems:
            break
        if care == 2:
            log.info("The quick likelihood is too rough here. Fitting again, which takes longer")
        used = finer
    return result, error


def _error(model: CommonShock, result: Result, used: Likelihood, finer: Likelihood) -> float:
    """At a maximum, the difference. A posterior depends only on how that varies between draws."""
    values = model.values(result.pooled())
    spaced = np.linspace(0, len(values) - 1, _AUDITED_POINTS).astype(int)
    outlying = np.argsort(values, axis=0)[[len(values) // 40, -1 - len(values) // 40], -2:]
    points = values[np.union1d(spaced, outlying)]
    with workers() as pool:
        errors = np.array(list(pool.map(lambda at: used.total(at) - finer.total(at), points)))
    return float(np.ptp(errors) if model.bayesian else np.abs(errors).max())


def _few_pools(model: CommonShock) -> Likelihood:
    """Weighted to match the log likelihood and its slopes all around the posterior's mode."""
    target = model.target()
    mode = find_mode(target, target.start)
    root = from_curvature(mode, curvature(target, mode)).root
    # The points are fixed, so that every seed samples the same posterior.
    noise = np.random.default_rng(0).standard_normal((_FITTED_POINTS, mode.size))
    points = model.values_at(mode + 2 * noise @ root.T)
    likelihood = model.likelihood
    while True:
        count = likelihood.pool_count
        blocks = np.array_split(np.arange(count), 1 + count // _BLOCK)
        weights = [_matching_weights(likelihood.of_pools(block), points) for block in blocks]
        likelihood = likelihood.weighted(np.concatenate(weights))
        if len(blocks) == 1 or likelihood.pool_count > count / 2:
            return likelihood


def _matching_weights(likelihood: Likelihood, points: Array) -> Array:
    with workers() as pool:
        results = np.array(list(pool.map(likelihood.by_pool, points)))
        results = results[np.isfinite(results).all(axis=(1, 2))]
        slopes = results[:, :, SLOPES:] * points.std(axis=0) / 2
        features = np.vstack([results[:, :, LOG], *slopes.transpose(0, 2, 1)])
        features *= likelihood.weights
        _, strengths, basis = np.linalg.svd(features, full_matrices=False)
        basis = basis[strengths * np.sqrt(basis.shape[1]) > TOLERANCE / 20]
        # Equal weights solve this exactly, and the method finds a solution with few pools.
        try:
            return optimize.nnls(basis, basis.sum(axis=1), maxiter=50 * len(basis))[0]
        except RuntimeError:
            return np.ones(basis.shape[1])
