"""Our Metropolis-Hastings engine: several chains that tune themselves and run until converged."""

import logging
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numba.extending import is_jitted

from bayesreserve.arrays import Array
from bayesreserve.inference import tuning as tune
from bayesreserve.inference.convergence import draws_needed, judge
from bayesreserve.inference.guide import fit_guide
from bayesreserve.inference.kernel import POSITION, Proposal, chain_loop
from bayesreserve.inference.maximum import curvature, find_mode
from bayesreserve.inference.model import Convergence, Model, Result, Target, label_free
from bayesreserve.inference.proposals import leapfrog, leapfrog_settings
from bayesreserve.inference.settings import SamplerSettings
from bayesreserve.inference.tuning import Tuning
from bayesreserve.threads import workers

log = logging.getLogger(__name__)

_DIVERGENT = -1000.0
"""A log acceptance ratio this low means that the path broke down, as in NUTS."""
_WARM_UP = ((10, 10), (15, 15), (30, 30), (40, 40))
"""Iterations between changes of the step. Each group ends with a change of the covariance."""
_SETTLING = (25, 40)
_GUIDE_TRIAL = 25


class _Attempt(NamedTuple):
    """How carefully to propose."""

    acceptance: float
    """The rate to aim at."""
    stretch: float
    """A factor on the path's length."""


_ATTEMPTS = (_Attempt(0.85, 1.0), _Attempt(0.95, 1.5), _Attempt(0.985, 2.0))
"""Each follows a failure of the one before."""
_USUAL_ACCEPTANCE = _ATTEMPTS[0].acceptance


@dataclass(frozen=True, eq=False)
class Run:
    """Some iterations of every chain."""

    states: Array
    """Position and gradient, of shape (chains, draws, 2, coordinates)."""
    log_ratios: Array

    @property
    def ends(self) -> Array:
        """Each chain's last position."""
        return self.states[:, -1, POSITION]

    @property
    def pooled(self) -> Array:
        """The chains' states, end to end."""
        return self.states.reshape(-1, *self.states.shape[2:])

    @property
    def acceptance(self) -> Array:
        """Each iteration's probability of acceptance."""
        return np.exp(np.minimum(np.nan_to_num(self.log_ratios, nan=-np.inf), 0))

    def then(self, later: "Run") -> "Run":
        """Return this run followed by a later one."""
        states = np.concatenate([self.states, later.states], axis=1)
        return Run(states, np.concatenate([self.log_ratios, later.log_ratios], axis=1))


@dataclass(frozen=True, eq=False)
class Chains:
    """The chains of one fit. Each has its own generator, so threads cannot change a result."""

    target: Target
    propose: Proposal
    generators: list[np.random.Generator]
    pool: Executor

    def run(self, starts: Array, tuning: Tuning, count: int) -> Run:
        """Advance each chain from its start by `count` iterations, with a fixed tuning."""
        target = self.target
        advance = partial(chain_loop(target.log_density, self.propose), target.data, tuning.frame)
        settings = [leapfrog_settings(tuning, count, rng) for rng in self.generators]
        noise = [rng.standard_normal((count, starts.shape[1])) for rng in self.generators]
        uniforms = [rng.random(count) for rng in self.generators]
        # Python runs one thread at a time, and loses time in changing between them.
        each_chain = self.pool.map if is_jitted(target.log_density) else map
        runs = each_chain(advance, np.array(starts, order="C"), settings, noise, uniforms)
        states, log_ratios = zip(*runs, strict=True)
        return Run(np.stack(states), np.stack(log_ratios))

    def adapt_step(
        self, starts: Array, tuning: Tuning, counts: tuple[int, ...], wanted: float, gain: float
    ) -> tuple[Run, Tuning]:
        """Run for each count in turn, each time moving the step towards the wanted acceptance."""
        runs: list[Run] = []
        for count in counts:
            runs.append(self.run(runs[-1].ends if runs else starts, tuning, count))
            tuning = tune.with_step_for(tuning, runs[-1].acceptance.mean(), wanted, gain)
        for later in runs[1:]:
            runs[0] = runs[0].then(later)
        return runs[0], tuning


def sample(
    model: Model, settings: SamplerSettings, seed: int, propose: Proposal = leapfrog
) -> Result:
    """Draw from the posterior until it has converged, or until the settings allow no more."""
    generators = np.random.default_rng(seed).spawn(settings.chains)
    with workers() as pool:
        chains = Chains(model.target(), propose, generators, pool)
        run, tuning = _warm_up(chains)
        for attempt, (wanted, stretch) in enumerate(_ATTEMPTS, start=1):
            tuning = _reshaped(tuning, run)
            tuning = replace(tuning, time=tuning.time * stretch)
            settled, tuning = chains.adapt_step(run.ends, tuning, _SETTLING * attempt, wanted, 0.7)
            run = run.then(settled)
            last = attempt == len(_ATTEMPTS)
            if attempt == 1:
                run, tuning = _with_any_guide(chains, run, tuning)
            run, result = _draw(model, chains, run.ends, tuning, settings, last)
            if not result.quality.problems:
                break
    return result


def _warm_up(chains: Chains) -> tuple[Run, Tuning]:
    target = chains.target
    mode = target.start if target.starts_at_centre else find_mode(target, target.start)
    log.info("Tuning the sampler")
    tuning = tune.from_curvature(mode, curvature(target, mode))
    starts = np.array(
        [tune.scattered_start(target, mode, tuning.root, rng) for rng in chains.generators]
    )
    # The first group only travels in from the scattered starts, so its shape is not learned.
    run, tuning = chains.adapt_step(starts, tuning, _WARM_UP[0], _USUAL_ACCEPTANCE, 1.0)
    for group, counts in enumerate(_WARM_UP[1:]):
        tuning = _reshaped(tuning, run) if group else tuning
        run, tuning = chains.adapt_step(run.ends, tuning, counts, _USUAL_ACCEPTANCE, 0.8)
    return run, tuning


def _reshaped(tuning: Tuning, run: Run) -> Tuning:
    return tune.with_shape_of(tuning, run.pooled)


def _with_any_guide(chains: Chains, run: Run, tuning: Tuning) -> tuple[Run, Tuning]:
    """Try a guide, and keep it if its proposals are accepted more often than the gradient's."""
    guided = replace(tuning, guide=fit_guide(chains.target, tuning, run.pooled))
    if guided.guide is None:
        return run, tuning
    trial = chains.run(run.ends, guided, _GUIDE_TRIAL)
    return trial, guided if trial.acceptance.mean() > _USUAL_ACCEPTANCE else tuning


def _draw(
    model: Model,
    chains: Chains,
    starts: Array,
    tuning: Tuning,
    settings: SamplerSettings,
    last_attempt: bool,
) -> tuple[Run, Result]:
    """Run on with this tuning while that is the quickest way to converge."""
    log.info("Sampling %d chains", settings.chains)
    run = chains.run(starts, tuning, settings.draws)
    most = settings.max_draws if last_attempt else min(settings.max_draws, 3 * settings.draws)
    while True:
        result, convergence = _result(model, chains, run, settings)
        done = run.log_ratios.shape[1]
        needed = draws_needed(convergence, settings, done)
        if needed == done or done == most or (needed > most and not last_attempt):
            return run, result
        log.info("Not converged yet (%s). Sampling on", convergence.problems[0])
        run = run.then(chains.run(run.ends, tuning, min(needed, most) - done))


def _result(
    model: Model, chains: Chains, run: Run, settings: SamplerSettings
) -> tuple[Result, Convergence]:
    by_chain = list(chains.pool.map(model.quantities, run.states[:, :, POSITION]))
    draws = {name: np.stack([chain[name] for chain in by_chain]) for name in by_chain[0]}
    diverging = ~(run.log_ratios > _DIVERGENT)
    convergence = judge(label_free(draws, model), model.headline, int(diverging.sum()), settings)
    statistics = {"acceptance_rate": run.acceptance, "diverging": diverging}
    return Result("Metropolis–Hastings", draws, convergence, statistics, run.states), convergence
