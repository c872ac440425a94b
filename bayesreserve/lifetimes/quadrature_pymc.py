"""Integrating each pool's shock out, in plain PyTensor. Importing this imports PyMC.

It shares neither code nor method with `quadrature.py`. The shock is mapped to a short range of
places, on which the integrand is one bump. Coarse grids close in on that bump, and the trapezoidal
rule then covers it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesreserve.arrays import Array
from bayesreserve.lifetimes.data import Lifetimes
from bayesreserve.lifetimes.laws_pymc import (
    INTERPRETED,
    NormalLaws,
    PositiveLaws,
    mean_count,
    positive_log_density,
)
from bayesreserve.lifetimes.quadrature import DISPERSION_AT, SHOCK_MEAN_AT

_SEARCHES = 2
_SEARCH_NODES = 16
_NODES = 32
"""For a normal shock. A positive one has a lopsided bump, and takes a multiple of them."""
_DEPTH = 18.0
"""The bump ends where the log integrand is this far below its peak."""


class Lives(NamedTuple):
    """Symbolic vectors, with an element for each life."""

    pool: Any
    group: Any
    entry_age: Any
    exit_age: Any
    died: Any


class Terms(NamedTuple):
    """Factors of the integrands: each is a density or a survival function, to a power."""

    integral: Any
    group: Any
    age: Any
    exponent: Any


def log_likelihoods(power: float, selection: str, parameters: Any, lives: Lives) -> Any:
    """Return each pool's log likelihood, from the likelihood's parameters, unlogged."""
    pool_count = lives.pool.max() + 1
    ones = pt.ones_like(lives.exit_age)
    exits = Terms(lives.pool, lives.group, lives.exit_age, ones)
    if selection == "life":
        # Each life is divided by its own chance of being alive at entry.
        entries = Terms(lives.pool, lives.group, lives.entry_age, -ones)
        integral_count = pool_count
    else:
        # Each pool is divided by a second integral, the chance that all its lives are.
        entries = Terms(pool_count + lives.pool, lives.group, lives.entry_age, ones)
        integral_count = 2 * pool_count
    deaths = _chosen(exits, lives.died)
    survivals = _joined(_chosen(exits, ~lives.died), _chosen(entries, lives.entry_age > -np.inf))

    if power == 0:
        logs = _log_integrals(_NormalIntegrand(parameters, deaths, survivals, integral_count))
    else:
        integrand = _PositiveIntegrand(power, parameters, deaths, survivals, integral_count)
        logs = _log_integrals(integrand)
        if power < 2:
            logs = _log_sum(pt.concatenate([logs[:, None], integrand.log_atoms()], axis=1))
    return logs if selection == "life" else logs[:pool_count] - logs[pool_count:]


def totals_at(lives: Lifetimes, power: float, selection: str, log_parameters: Array) -> Array:
    """Return the log likelihood of all the lives, at each row of log parameters."""
    arrays = (lives.pool_index, lives.group_index, lives.entry_age, lives.exit_age, lives.died)
    known = Lives(*(pt.constant(np.array(array)) for array in arrays))
    known = known._replace(group=known.group.astype("int32"))
    parameters = pt.dvector()
    total = log_likelihoods(power, selection, parameters, known).sum()
    evaluate = pytensor.function([parameters], total, mode=INTERPRETED)
    return np.array([evaluate(row) for row in np.exp(log_parameters)])


def _chosen(terms: Terms, is_chosen: Any) -> Terms:
    (rows,) = pt.nonzero(is_chosen)
    return Terms(*(column[rows] for column in terms))


def _joined(first: Terms, second: Terms) -> Terms:
    return Terms(*(pt.concatenate(pair) for pair in zip(first, second, strict=True)))


def _add(totals: Any, terms: Terms, logs: Any) -> Any:
    """Add the terms' logs, by term and node, to those of their integrands."""
    return pt.inc_subtensor(totals[terms.integral], terms.exponent[:, None] * logs)


class _NormalIntegrand:
    """A normal shock is sinh(place) sds from its mean."""

    widest_place = 5.0
    search_nodes = _SEARCH_NODES
    nodes = _NODES

    def __init__(self, parameters: Any, deaths: Terms, survivals: Terms, count: Any) -> None:
        self.laws = NormalLaws(parameters[:SHOCK_MEAN_AT], parameters[DISPERSION_AT])
        self.shock_mean = parameters[SHOCK_MEAN_AT]
        self.shock_sd = pt.sqrt(self.shock_mean * parameters[DISPERSION_AT])
        self.deaths = deaths
        self.survivals = survivals
        self.count = count

    def log_at(self, places: Any) -> Any:
        """Return the log integrand, by integral and node."""
        deaths = self.deaths
        survivals = self.survivals
        scores = pt.sinh(places)
        shocks = self.shock_mean + self.shock_sd * scores
        logs = pt.log(pt.cosh(places)) - (scores**2 + math.log(2 * math.pi)) / 2
        parts = deaths.age[:, None] - shocks[deaths.integral]
        logs = _add(logs, deaths, self.laws.log_density(parts, deaths.group))
        parts = survivals.age[:, None] - shocks[survivals.integral]
        return _add(logs, survivals, self.laws.log_survival(parts, survivals.group))


class _PositiveIntegrand:
    """A positive shock is a share of its pool's youngest death, whose logit is sinh(place).

    That is measured from a typical shock. The sinh reaches the minute shocks of a tiny lambda0.
    """

    widest_place = 9.0

    def __init__(
        self, power: float, parameters: Any, deaths: Terms, survivals: Terms, count: Any
    ) -> None:
        self.power = power
        self.shock_mean = parameters[SHOCK_MEAN_AT]
        self.dispersion = parameters[DISPERSION_AT]
        oldest = pt.concatenate([deaths.age, survivals.age]).max()
        self.laws = PositiveLaws(power, parameters[:SHOCK_MEAN_AT], self.dispersion, oldest)
        self.deaths = deaths
        self.survivals = survivals
        self.count = count
        # Near a power of 1 the claims are all of a size, and each number of them makes a bump.
        fineness = math.ceil(0.6 / math.sqrt(power - 1))
        self.search_nodes = fineness * _SEARCH_NODES
        self.nodes = fineness * 2 * _NODES

        # Of several ages set in one place, the last is kept. With no death, any shock will do.
        oldest_first = pt.argsort(-deaths.age)
        unbounded = pt.full((count,), 1000 * oldest)
        self.bounds = pt.set_subtensor(
            unbounded[deaths.integral[oldest_first]], deaths.age[oldest_first]
        )[:, None]

    def log_at(self, places: Any) -> Any:
        """Return the log integrand, by integral and node."""
        typical = pt.minimum(self.shock_mean + self.dispersion, self.bounds / 2)
        logits = disconnected_grad(pt.log(typical / (self.bounds - typical))) + pt.sinh(places)
        log_shocks = pt.log(self.bounds) - pt.softplus(-logits)
        log_jacobian = log_shocks - pt.softplus(logits) + pt.log(pt.cosh(places))
        logs = self._log_shock_density(log_shocks) + log_jacobian
        # The gap below the bound is kept apart, and above zero, where subtracting would lose it.
        gaps = self.bounds * pt.sigmoid(-pt.minimum(logits, 100.0))
        return self._with_lives(logs, pt.exp(log_shocks), gaps)

    def log_atoms(self) -> Any:
        """Return a compound Poisson's atoms: no shock, and one that is all of the shortest life."""
        zeros = pt.zeros_like(self.bounds)
        no_shock = zeros - mean_count(self.power, self.shock_mean, self.dispersion)
        logs = pt.concatenate([no_shock, self._log_shock_density(pt.log(self.bounds))], axis=1)
        shocks = pt.concatenate([zeros, self.bounds], axis=1)
        return self._with_lives(logs, shocks, self.bounds - shocks)

    def _log_shock_density(self, log_shocks: Any) -> Any:
        return positive_log_density(self.power, log_shocks, self.shock_mean, self.dispersion)

    def _with_lives(self, logs: Any, shocks: Any, gaps: Any) -> Any:
        deaths = self.deaths
        survivals = self.survivals
        parts = (deaths.age[:, None] - self.bounds[deaths.integral]) + gaps[deaths.integral]
        logs = _add(logs, deaths, self.laws.log_density(parts, deaths.group))
        parts = survivals.age[:, None] - shocks[survivals.integral]
        return _add(logs, survivals, self.laws.log_survival(parts, survivals.group))


def _log_integrals(integrand: _NormalIntegrand | _PositiveIntegrand) -> Any:
    """Return the log of each integral. Where its nodes lie needs no gradient."""
    high = pt.full((integrand.count, 1), np.float64(integrand.widest_place))
    low = -high
    for _ in range(_SEARCHES):
        places, step = _grid(low, high, integrand.search_nodes)
        logs = integrand.log_at(places)
        is_in_bump = logs >= logs.max(axis=1, keepdims=True) - _DEPTH
        lowest = pt.switch(is_in_bump, places, high).min(axis=1, keepdims=True)
        highest = pt.switch(is_in_bump, places, low).max(axis=1, keepdims=True)
        low = disconnected_grad(lowest - step)
        high = disconnected_grad(highest + step)
    places, step = _grid(low, high, integrand.nodes)
    return _log_sum(integrand.log_at(places) + pt.log(step))


def _grid(low: Any, high: Any, count: int) -> tuple[Any, Any]:
    """Return the middles of so many equal steps across each range, and the step."""
    step = (high - low) / count
    return low + step * (np.arange(count) + 0.5), step


def _log_sum(logs: Any) -> Any:
    peak = disconnected_grad(logs.max(axis=1))
    return peak + pt.log(pt.exp(logs - peak[:, None]).sum(axis=1))
