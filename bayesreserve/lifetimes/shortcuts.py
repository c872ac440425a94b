"""Running an engine on a quick likelihood, and auditing that against the whole of the data.

A pool's log likelihood is a smooth function of a few parameters, so thousands of them span few
dimensions. About a hundred pools, suitably weighted, then have the same sum as all of them.
"""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from bayesreserve.arrays import Array
from bayesreserve.inference.engines import run_engine
from bayesreserve.inference.maximum import curvature, find_mode
from bayesreserve.inference.model import Result
from bayesreserve.inference.tuning import from_curvature
from bayesreserve.lifetimes.likelihood import Likelihood, likelihood_of
from bayesreserve.lifetimes.model import CommonShock
from bayesreserve.lifetimes.quadrature import LOG, SHOCK_MEAN_AT, SLOPES
from bayesreserve.threads import workers

log = logging.getLogger(__name__)

TOLERANCE = 0.05
"""In the log likelihood. An error this size could move an estimate by about 2% of its sd."""
_POOLS_PER_PARAMETER = 60
"""With fewer, a subset would save little."""
_POOLS_IN_A_BLOCK = 20_000
_FITTED_POINTS = 24
_AUDITED_POINTS = 8
_MOST_LIVES_IN_FULL = 200_000


class Audited(NamedTuple):
    """An engine's result, and the error of the log likelihood that it ran on."""

    result: Result
    likelihood_error: float


def quickened(model: CommonShock) -> CommonShock:
    """Return the model on fewer pools, if a sampler is to ask for its likelihood many times."""
    if not model.bayesian or len(model.lives.pools) <= _POOLS_PER_PARAMETER * len(model.priors):
        return model
    log.info("Condensing the pools")
    return replace(model, stand_in=_few_pools(model))


def run_audited(model: CommonShock, engine: str, seed: int) -> Audited:
    """Run an engine on the quick likelihood, and once more on a finer one if that was too rough."""
    lives = model.lives
    spec = model.spec
    if engine == "pymc" and model.is_plain_in_pymc:
        audited = _run_on_plain_pytensor(model, seed)
        if audited.likelihood_error <= TOLERANCE or audited.result.quality.problems:
            return audited
        log.info("PyTensor's quadrature is too rough here. Fitting again with the compiled one")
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
    return Audited(result, error)


def _run_on_plain_pytensor(model: CommonShock, seed: int) -> Audited:
    """Run NUTS on PyMC's own quadrature, and audit that against the finer compiled one."""
    from bayesreserve.lifetimes.quadrature_pymc import totals_at

    lives = model.lives
    spec = model.spec
    result = run_engine("pymc", model, spec.sampler, seed)
    points = _audited_points(model, result)
    finer = likelihood_of(lives, spec.power, spec.selection, care=2)
    gaps = totals_at(lives, spec.power, spec.selection, points) - list(map(finer.total, points))
    return Audited(result, float(np.ptp(gaps)))


def _audited_points(model: CommonShock, result: Result) -> Array:
    """Return the log parameters of a few draws, from all along the chains and from their tails."""
    log_parameters = model.log_parameters(result.pooled())
    count = len(log_parameters)
    spaced = np.linspace(0, count - 1, _AUDITED_POINTS).astype(int)
    # The draws at 2.5% and 97.5% of the shock's mean, and of the dispersion.
    ranked = np.argsort(log_parameters, axis=0)
    outlying = ranked[[count // 40, -1 - count // 40], SHOCK_MEAN_AT:]
    return log_parameters[np.union1d(spaced, outlying)]


def _error(model: CommonShock, result: Result, used: Likelihood, finer: Likelihood) -> float:
    """Return the gap between two log likelihoods, or for a posterior how far that varies.

    A posterior is unchanged by a gap that is the same at every draw.
    """
    points = _audited_points(model, result)
    with workers() as threads:
        gaps = np.array(list(threads.map(lambda at: used.total(at) - finer.total(at), points)))
    return float(np.ptp(gaps) if model.bayesian else np.abs(gaps).max())


def _few_pools(model: CommonShock) -> Likelihood:
    """Weight a few pools to match the log likelihood and its slopes all around the mode."""
    target = model.target()
    mode = find_mode(target, target.start)
    root = from_curvature(mode, curvature(target, mode)).root
    # The points are fixed, so that every seed samples the same posterior.
    noise = np.random.default_rng(0).standard_normal((_FITTED_POINTS, mode.size))
    points = model.log_parameters_at(mode + 2 * noise @ root.T)
    likelihood = model.likelihood
    while True:
        count = likelihood.pool_count
        blocks = np.array_split(np.arange(count), 1 + count // _POOLS_IN_A_BLOCK)
        weights = [_matching_weights(likelihood.of_pools(block), points) for block in blocks]
        likelihood = likelihood.weighted(np.concatenate(weights))
        if len(blocks) == 1 or likelihood.pool_count > count / 2:
            return likelihood


def _matching_weights(likelihood: Likelihood, points: Array) -> Array:
    """Return a weight for each pool, most of them zero, that keeps their sum at these points."""
    with workers() as threads:
        results = np.array(list(threads.map(likelihood.by_pool, points)))  # point, pool, column
        results = results[np.isfinite(results).all(axis=(1, 2))]
        slopes = results[:, :, SLOPES:] * points.std(axis=0) / 2
        features = np.vstack([results[:, :, LOG], *slopes.transpose(0, 2, 1)])
        features *= likelihood.weights
        _, strengths, basis = np.linalg.svd(features, full_matrices=False)
        basis = basis[strengths * np.sqrt(basis.shape[1]) > TOLERANCE / 20]
        # Equal weights solve this exactly, and the method finds a solution with few pools.
        try:
            weights, _ = optimize.nnls(basis, basis.sum(axis=1), maxiter=50 * len(basis))
        except RuntimeError:
            return np.ones(basis.shape[1])
        return weights
