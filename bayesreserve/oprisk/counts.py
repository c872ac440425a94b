"""Choosing the counts' shapes, and the block of coordinates that is then left to an engine."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.compiled import pack
from bayesreserve.distributions import mixing
from bayesreserve.inference.criteria import penalty, removal_costs
from bayesreserve.inference.maximum import polish
from bayesreserve.inference.model import Target
from bayesreserve.inference.shape_search import Shaped, ShapeSearch
from bayesreserve.oprisk import density
from bayesreserve.oprisk.pascal import PascalMixture
from bayesreserve.oprisk.severity.spec import Priors, SeveritySettings

_SPREADS = (0.5, 0.15, 0.05)
_LEAST_SCALE = 0.01
"""Below it a Pascal is a Poisson, and its shapes would grow for ever."""
_SHAPE_ROUNDS, _CYCLES_BETWEEN, _PERIODS_PER_START = 12, 4, 5


@cache
def _log_factorials() -> Array:
    return special.gammaln(np.arange(1.0, 50_000))


@dataclass(frozen=True, eq=False)
class Counts:
    """By period and unit, with each unit's share of losses that are recorded: c in (3.4)."""

    table: IntArray
    shares: Array
    tolerance: float = 1e-3
    cycles: int = 200

    @cached_property
    def by_unit(self) -> IntArray:
        return np.ascontiguousarray(self.table.T)

    @cached_property
    def totals(self) -> Array:
        return self.table.sum(axis=0).astype(float)

    def ways(self, shapes: IntArray) -> Array:
        return density.log_ways(np.ascontiguousarray(shapes), self.by_unit, _log_factorials())

    def _run(self, start: Shaped, cycles: int) -> tuple[Shaped, Array]:
        ways, weights = self.ways(start.shapes), start.weights.copy()
        members = np.empty(ways.shape)
        shapes, stopping = start.shapes.astype(float, order="C"), (cycles, self.tolerance)
        scale, loglik = density.run_em(
            ways, shapes, weights, start.scale, self.totals, self.shares, members, *stopping
        )
        return Shaped(start.shapes, weights, scale, loglik), members

    def refit(self, start: Shaped, moving: bool = False) -> Shaped:
        for _ in range(_SHAPE_ROUNDS * moving):
            now, members = self._run(start, _CYCLES_BETWEEN)
            shapes = now.shapes.copy()
            density.move_shapes(shapes, self.by_unit, members, now.scale * self.shares)
            start, settled = (
                replace(now, shapes=shapes),
                now.loglik < start.loglik + 10 * self.tolerance,
            )
            if settled or np.array_equal(shapes, now.shapes):
                break
        found = self._run(start.merged() if moving else start, self.cycles)[0]
        floor = min(_LEAST_SCALE, self.totals.min() / len(self.table) / 50)
        return found if found.scale * self.shares.max() > floor else replace(found, loglik=-np.inf)

    def removal_costs(self, fitted: Shaped) -> Array:
        return removal_costs(self._run(fitted, 0)[1], fitted.weights)


@dataclass(frozen=True, eq=False)
class CountPart:
    counts: Counts
    shapes: IntArray
    maximum: Array
    """The coordinates at the maximum likelihood. The scales' priors are centred there."""
    priors: Priors

    @property
    def n_parameters(self) -> int:
        return self.maximum.size + self.shapes.size

    @property
    def odds(self) -> int:
        """How many coordinates the weights have."""
        return len(self.shapes) - 1

    def target(self, bayesian: bool) -> Target:
        priors, counts, settings, constant = self.priors, self.counts, [], 0.0
        if bayesian:
            centres = self.maximum[self.odds :]
            settings = [priors.concentration, priors.scale_sd, *centres]
            constant = mixing.dirichlet_constant(len(self.shapes), priors.concentration)
            constant -= centres.size * math.log(math.sqrt(2 * math.pi) * priors.scale_sd)
        data = pack(counts.ways(self.shapes), self.shapes, counts.totals, counts.shares, settings)
        return Target(density.counts_density, data, self.maximum, constant)

    @cached_property
    def loglik(self) -> float:
        return self.target(False).evaluate(self.maximum)[0]

    def polished(self) -> "CountPart":
        """With a theta for each unit, where the paper has one for all.

        Otherwise, with the shapes fixed, a rare unit's frequency would seem as well known as the
        largest one's, and would rest on the extrapolated shares.
        """
        thetas = np.full(self.shapes.shape[1], self.maximum[-1])
        freed = replace(self, maximum=np.append(self.maximum[: self.odds], thetas))
        return replace(self, maximum=polish(freed.target(False)))

    def law(self, x: Array) -> PascalMixture:
        """Of one period's recorded losses, for each row of coordinates."""
        scales = np.exp(x[:, self.odds :]) * self.counts.shares
        return PascalMixture(self.shapes, mixing.weights_at(x[:, : self.odds]), scales)

    @cached_property
    def fitted(self) -> PascalMixture:
        return self.law(self.maximum[None])

    def prior_coordinates(self, size: int, rng: np.random.Generator) -> Array:
        odds = mixing.dirichlet_odds(len(self.shapes), self.priors.concentration, size, rng)
        centres = self.maximum[self.odds :]
        return np.hstack([odds, rng.normal(centres, self.priors.scale_sd, (size, centres.size))])


def _start(counts: Counts, scale: float, most: int, rng: np.random.Generator) -> Shaped:
    """Components near some periods, each likelier chosen the further it is from the rest.

    The paper's start, a product grid, has millions of components for eight units.
    """
    places, chosen = np.sqrt(counts.table), [int(rng.integers(len(counts.table)))]
    gaps = np.full(len(places), np.inf)
    while (
        len(chosen) < most
        and (gaps := np.minimum(gaps, np.sum((places - places[chosen[-1]]) ** 2, axis=1))).any()
    ):
        chosen.append(rng.choice(gaps.size, p=gaps / gaps.sum()))
    centres = 0.8 * counts.table[chosen] + 0.2 * counts.table.mean(axis=0)
    shapes = np.maximum(np.rint(centres / (scale * counts.shares)), 1).astype(int)
    return Shaped(shapes, np.full(len(chosen), 1 / len(chosen)), scale).merged()


def fit_count_part(
    table: IntArray, shares: Array, spec: SeveritySettings, rng: np.random.Generator
) -> CountPart:
    gain = max(0.01, 4e-5 * len(table))
    counts = Counts(table, shares, gain / 4)
    excess = np.maximum(table.var(axis=0) / table.mean(axis=0) - 1, 0.4)
    own = float(np.median(np.minimum(excess, 2 * table.mean(axis=0)) / shares))
    most = max(min(spec.most_components, len(table) // _PERIODS_PER_START, 6 * shares.size), 1)
    # A shape is at least 1, so the rarest unit needs a scale well below its mean.
    rarest = min(float(np.min(table.mean(axis=0) / shares)), own)
    scales = [*(own * spread for spread in _SPREADS), *(rarest * spread for spread in _SPREADS[1:])]
    starts = [_start(counts, scale, most, rng) for scale in dict.fromkeys(scales)]
    best = ShapeSearch(counts, penalty(spec.criterion, len(table)), gain=gain).best(starts, 2)
    best = replace(counts, tolerance=1e-10, cycles=20_000).refit(best)
    logs = np.log(np.maximum(best.weights, 1e-30))
    return CountPart(
        counts, best.shapes, np.append(logs[1:] - logs[0], np.log(best.scale)), spec.priors
    )
