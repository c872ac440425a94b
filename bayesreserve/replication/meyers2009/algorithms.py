"""Simulation Algorithms 2 to 4 as the paper prints them, with its gamma proposals.

Algorithm 4 normalises its proposal without correcting the Hastings ratio, so it is not exact.
None of this is used outside the replication.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.distributions import tweedie, tweedie_cubic
from bayesreserve.inference.kernel import accepts
from bayesreserve.inference.priors import AnyPrior, Gamma
from bayesreserve.reserving.collective_risk.model import CollectiveRisk
from bayesreserve.reserving.collective_risk.spec import BetaDevelopment

ITERATIONS, BURN_IN, KEPT = 26_000, 1_000, 1_000
_PROPOSAL_SHAPE = 500.0
_DEV_SHAPE_PER_SHARE = 2_000


def gamma_kernel(x: Array, shape: Array | float, scale: Array | float) -> float:
    """The log density of independent gammas, less what depends on their shapes alone."""
    return float(np.sum((shape - 1) * np.log(x) - x / scale - shape * np.log(scale)))


@dataclass
class Block:
    """Parameters that are proposed together, from gammas whose means are their current values."""

    value: Array
    proposal_shape: Array | float
    prior_shape: Array | float
    prior_scale: Array | float
    normalised: bool = False
    accepted: int = 0

    def update(
        self, log_likelihood: Callable[[Array], float], current: float, rng: np.random.Generator
    ) -> float:
        """One step. Takes and returns the log likelihood at the block's value."""
        shape, prior = self.proposal_shape, (self.prior_shape, self.prior_scale)
        candidate = rng.gamma(shape, self.value / shape)
        if self.normalised:
            candidate /= candidate.sum()
        proposed = log_likelihood(candidate)
        log_prior_ratio = gamma_kernel(candidate, *prior) - gamma_kernel(self.value, *prior)
        back = gamma_kernel(self.value, shape, candidate / shape)
        log_hastings = back - gamma_kernel(candidate, shape, self.value / shape)
        if not accepts(proposed - current + log_prior_ratio, log_hastings, rng.random()):
            return current
        self.value, self.accepted = candidate, self.accepted + 1
        return proposed


def tuning_example(losses: Array, shape: float, count: int, rng: np.random.Generator) -> Array:
    """Section 5's path of mu, for Tweedie losses with phi = 1 and p = 1.5."""
    total = losses.sum()

    def log_likelihood(mean: Array) -> float:
        return float(-2 * (total / np.sqrt(mean[0]) + losses.size * np.sqrt(mean[0])))

    block, path = Block(np.array([losses.mean()]), shape, 5.0, 1.0), np.empty(count)
    current = log_likelihood(block.value)
    for i in range(count):
        current = block.update(log_likelihood, current, rng)
        path[i] = block.value[0]
    return path


def cubic_likelihood(model: CollectiveRisk) -> Callable[..., float]:
    """Equation 5 by Appendix B's approximation, as a function of the ELRs and the Devs."""
    setup = model.setup
    origin, lag, amount = setup.cells.origin, setup.cells.last_lag, setup.cells.amount
    claim_size, shape = setup.given_claims(np.eye(setup.position.size))
    power = tweedie.power_from_shape(shape)
    coefficients = np.array([tweedie_cubic.fit_cubic(p)[0] for p in power])[lag].T
    premium = setup.exposure[origin] * setup.unit
    claim_size, shape, power = claim_size[lag] * setup.unit, shape[lag], power[lag]

    def log_likelihood(elr: Array, dev: Array) -> float:
        mean = premium * elr[origin] * dev[lag]
        phi = tweedie.phi(mean, claim_size, shape)
        return float(tweedie_cubic.log_density(amount, mean, phi, power, coefficients).sum())

    return log_likelihood


@dataclass(frozen=True, eq=False)
class PrintedRun:
    elr: Array
    dev: Array
    """Every iteration after the burn-in."""
    acceptance: tuple[float, float]
    """Of the development step, and of the ELR step."""


def _gamma(prior: AnyPrior | None) -> tuple[float, float]:
    assert isinstance(prior, Gamma), "the paper's priors are gammas"
    return prior.shape, prior.scale


def run_as_printed(
    model: CollectiveRisk, start: dict[str, Array], rng: np.random.Generator
) -> PrintedRun:
    """Algorithm 3 for the Beta model, or 4 for the Independent Factor model."""
    spec, edges = model.spec.development, model.setup.edges
    ratios = Block(start["elr"], _PROPOSAL_SHAPE, *_gamma(model.setup.elr_prior))
    if isinstance(spec, BetaDevelopment):
        shape, scale = np.array([_gamma(spec.a), _gamma(spec.b)]).T
        pattern = Block(np.array([start["a"], start["b"]]), _PROPOSAL_SHAPE, shape, scale)
    else:
        shapes = _DEV_SHAPE_PER_SHARE * start["dev"]
        pattern = Block(start["dev"], shapes, np.array(spec.shape), np.array(spec.scale), True)

    def dev_of(value: Array) -> Array:
        return value if pattern.normalised else -np.diff(special.betaincc(*value, edges))

    likelihood = cubic_likelihood(model)
    elr, dev = np.empty((2, ITERATIONS, start["elr"].size))
    current = likelihood(ratios.value, dev_of(pattern.value))
    for i in range(ITERATIONS):
        current = pattern.update(lambda x: likelihood(ratios.value, dev_of(x)), current, rng)
        dev[i] = dev_of(pattern.value)
        current = ratios.update(partial(likelihood, dev=dev[i]), current, rng)
        elr[i] = ratios.value
    rates = pattern.accepted / ITERATIONS, ratios.accepted / ITERATIONS
    return PrintedRun(elr[BURN_IN:], dev[BURN_IN:], rates)
