"""What a table of coefficients says of some policies: equations (4) and (5).

Tables may have leading axes, such as one for draws, which results then have too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.distributions import bivariate_gamma
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.design import Patterns
from bayesreserve.joint_claims.layout import Layout

_MOST_VALUES = 200_000


@dataclass(frozen=True, eq=False)
class Laws:
    """By policy and component: the gate's shares, alpha1 to alpha3 along a last axis, and beta."""

    shares: Array
    shapes: Array
    rate: Array

    def moments(self) -> tuple[Array, Array, Array]:
        """By policy: the two means, the two variances, and the covariance. See Appendix A."""
        means, variances, covariance = bivariate_gamma.moments(self.shapes, self.rate)
        mean = np.sum(self.shares[..., None] * means, axis=-2)
        about = means - mean[..., None, :]
        variance = np.sum(self.shares[..., None] * (variances + about**2), axis=-2)
        return mean, variance, np.sum(self.shares * (covariance + about.prod(axis=-1)), axis=-1)

    def sample(self, rng: np.random.Generator) -> Array:
        """A pair of amounts for each policy."""
        uniform = rng.random((*self.shares.shape[:-1], 1))
        chosen = np.sum(self.shares[..., :-1].cumsum(axis=-1) < uniform, axis=-1, keepdims=True)
        shapes = np.take_along_axis(self.shapes, chosen[..., None], axis=-2)[..., 0, :]
        return bivariate_gamma.sample(
            shapes, np.take_along_axis(self.rate, chosen, -1)[..., 0], rng
        )


@dataclass(frozen=True, eq=False)
class Policies:
    layout: Layout
    claims: Claims

    @cached_property
    def matrix(self) -> Array:
        return np.hstack([design.matrix(self.claims) for design in self.layout.designs])

    @cached_property
    def gate(self) -> Patterns:
        return Patterns.of(self.matrix[:, : self.layout.edges[1]])

    @cached_property
    def experts(self) -> Patterns:
        return Patterns.of(self.matrix[:, self.layout.edges[1] :])

    @cached_property
    def distinct(self) -> Patterns:
        return Patterns.of(self.matrix)

    def chosen(self, rows: IntArray) -> "Policies":
        return Policies(self.layout, self.claims._chosen(rows))

    def log_shares(self, table: Array) -> Array:
        """By gate pattern and component."""
        scores = self.gate.rows @ np.swapaxes(table[..., self.layout.columns[0]], -1, -2)
        return special.log_softmax(scores, axis=-1)

    def log_parameters(self, table: Array) -> Array:
        """By expert pattern and component: the logs of the alphas and beta."""
        skip, logs = self.layout.edges[1], []
        for own in self.layout.columns[1:]:
            design = self.experts.rows[:, own.start - skip : own.stop - skip]
            logs.append(design @ np.swapaxes(table[..., own], -1, -2))
        return np.clip(np.stack(logs, axis=-1), -200, 200)

    def laws(self, table: Array, rows: IntArray | slice = slice(None)) -> Laws:
        values = np.exp(self.log_parameters(table))[..., self.experts.of_row[rows], :, :]
        shares = np.exp(self.log_shares(table))[..., self.gate.of_row[rows], :]
        return Laws(shares, values[..., :3], values[..., 3])

    def memberships(self, table: Array) -> tuple[Array, Array]:
        """Each policy's log density, and given its amounts the chance of each component."""
        laws, amounts = self.laws(table), self.claims._untied
        own = bivariate_gamma.log_density(amounts[:, :1], amounts[:, 1:], laws.shapes, laws.rate)
        return mixed(self.log_shares(table)[..., self.gate.of_row, :] + own)

    def batches(self, tables: Array) -> list[Array]:
        """Tables by draw, a few at a time, to bound the memory that their laws take."""
        size = max(1, _MOST_VALUES // (len(self.claims) * self.layout.shape[0]))
        return [tables[first : first + size] for first in range(0, len(tables), size)]

    def averages(self, tables: Array) -> tuple[Array, Array]:
        """By draw, over the policies: each component's share, and the mean total amount."""
        weights, totals, patterns = [], [], self.distinct
        first, counts = np.unique(patterns.of_row, return_index=True)[1], patterns.counts
        for batch in self.batches(tables):
            shares = np.exp(self.log_shares(batch))[:, self.gate.of_row[first]]
            values = np.exp(self.log_parameters(batch))
            means = (values[..., :3] @ [1, 1, 2] / values[..., 3])[:, self.experts.of_row[first]]
            weights.append(counts @ shares)
            totals.append(np.einsum("dpg,dpg->dp", shares, means) @ counts)
        return np.concatenate(weights) / counts.sum(), np.concatenate(totals) / counts.sum()


def mixed(joint: Array) -> tuple[Array, Array]:
    """From logs by component: the log of their sum, and each one's share of it."""
    peak = joint.max(axis=-1, keepdims=True)
    shares = np.exp(joint - peak)
    total = shares.sum(axis=-1, keepdims=True)
    return (peak + np.log(total))[..., 0], shares / total
