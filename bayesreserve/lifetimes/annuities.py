"""The future of a new pool of lives, and the value of annuities on them.

An annuity pays 1 at the start of each year that its life is alive, the first now.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bayesreserve.arrays import Array, IntArray
from bayesreserve.distributions.tweedie_survival import log_survivals
from bayesreserve.lifetimes.likelihood import alive_at
from bayesreserve.lifetimes.quadrature import shock_rule
from bayesreserve.lifetimes.spec import CommonShockSpec

_STEP = 0.5
_GOLDEN = 0.6180339887498949
_HORIZONS = (50, 70, 100, 150, 300, 600)
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class Members:
    """The kinds of life in a pool."""

    ages: Array
    groups: IntArray
    counts: IntArray


@dataclass(frozen=True, eq=False)
class Futures:
    """A scenario is a posterior draw and a shock. Given one, the lives are independent."""

    counts: IntArray
    survival: Array
    """By scenario, kind of life, and years from now."""
    chances: sparse.csr_array
    """Of each scenario given each draw, in a row for the draw."""
    interest: float

    @cached_property
    def discounts(self) -> Array:
        return (1 + self.interest) ** -np.arange(self.survival.shape[2], dtype=float)

    def independent(self) -> "Futures":
        """Each life has a shock of its own, and so the same chance of survival as before."""
        draws, flat = self.chances.shape[0], self.survival.reshape(len(self.survival), -1)
        survival = (self.chances @ flat).reshape(draws, *self.survival.shape[1:])
        return replace(self, survival=survival, chances=sparse.eye_array(draws, format="csr"))

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """The mean and the variance of one annuity, by scenario and kind of life."""
        certain = np.cumsum(self.discounts)
        means = self.survival @ self.discounts
        squares = self.survival @ np.diff(certain**2, prepend=0)
        return means, np.maximum(squares - means**2, 0)

    def pool_moments(self) -> tuple[Array, Array, Array]:
        """By draw: a pool's mean, and its variance from chance and from the shock."""
        means, variances = (values @ self.counts for values in self.moments)
        mean = self.chances @ means
        return mean, self.chances @ variances, np.maximum(self.chances @ means**2 - mean**2, 0)

    def pair_values(self) -> Array:
        """By draw, for two kinds of life: each alone, while both live, and while either does."""
        first, second = (self.chances @ self.moments[0]).T[:2]
        joint = self.chances @ (self.survival[:, 0] * self.survival[:, 1] @ self.discounts)
        return np.array([first, second, joint, first + second - joint])


def project(spec: CommonShockSpec, values: Array, members: Members, interest: float) -> Futures:
    """For each row of the likelihood's values, over as many years as matter."""
    pilot = values[:: 1 + len(values) // 40]
    for years in _HORIZONS:
        found = _project(spec, pilot, members, interest, years).independent()
        if found.survival[:, :, -1].mean() * found.discounts[-1] < _NEGLIGIBLE:
            break
    return _project(spec, values, members, interest, years)


def _project(
    spec: CommonShockSpec, values: Array, members: Members, interest: float, years: int
) -> Futures:
    # Under selection by pool, that its lives are all alive says something of the shock.
    told = members.counts * (spec.selection == "pool")
    pool = alive_at(members.ages[told > 0], members.groups[told > 0], told[told > 0], spec.power)
    # Each draw's shocks are staggered, so that together they leave no gaps.
    rules = [shock_rule(v, pool.data, _STEP, i * _GOLDEN % 1) for i, v in enumerate(values)]
    edges = np.cumsum([0, *(shocks.size for shocks, _ in rules)])
    survival = np.empty((edges[-1], members.ages.size, years))
    for i, (sizes, (shocks, _)) in enumerate(zip(np.exp(values), rules, strict=True)):
        for kind, (age, group) in enumerate(zip(members.ages, members.groups, strict=True)):
            own = age + np.arange(years) - shocks[:, None]
            logs = log_survivals(spec.power, sizes[group], sizes[-1], own)
            survival[edges[i] : edges[i + 1], kind] = np.exp(np.minimum(logs - logs[:, :1], 0))
    weights = np.concatenate([chances for _, chances in rules])
    chances = sparse.csr_array((weights, np.arange(edges[-1]), edges))
    return Futures(members.counts, survival, chances, interest)
