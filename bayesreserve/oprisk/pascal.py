"""The multivariate Pascal mixture of the paper's section 2, under each of some draws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from bayesreserve.arrays import Array, ComplexArray, IntArray
from bayesreserve.predictive.distribution import LossDistribution


@dataclass(frozen=True, eq=False)
class PascalMixture:
    """Methods that give no axis of draws are of the first draw."""

    shapes: IntArray
    """By component and unit: the paper's m."""
    weights: Array
    """By draw and component: beta."""
    scales: Array
    """By draw and unit: theta times the unit's c."""

    def margin(self, units: Sequence[int]) -> "PascalMixture":
        """Corollary 2.3."""
        return PascalMixture(self.shapes[:, units], self.weights, self.scales[:, units])

    def thinned(self, shares: Array | float) -> "PascalMixture":
        """Proposition 3.1: with only these shares of the losses. Above 1, it is Remark 5.1."""
        return replace(self, scales=self.scales * shares)

    @property
    def means(self) -> Array:
        return self.weights @ self.shapes * self.scales

    @property
    def covariance(self) -> Array:
        """Corollary 2.4, by draw."""
        apart = self.shapes * self.scales[:, None] - self.means[:, None]
        between = np.swapaxes(self.weights[..., None] * apart, 1, 2) @ apart
        within = self.means * (1 + self.scales)
        return between + within[..., None] * np.eye(self.shapes.shape[1])

    def logpmf(self, counts: IntArray) -> Array:
        """Equation 3.4, by draw and row."""
        n, m, logs = counts[:, None], self.shapes, np.log1p(self.scales)
        ways = np.sum(special.gammaln(n + m) - special.gammaln(m) - special.gammaln(n + 1), axis=2)
        each = np.log(np.maximum(self.weights, 1e-300)) - logs @ m.T
        mixed = np.array([special.logsumexp(ways + row, axis=1) for row in each])
        return mixed + (np.log(self.scales) - logs) @ counts.T

    def generating(
        self, less_one: ComplexArray, draws: IntArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """The generating function, and its slope in each unit's argument.

        The arguments less one are by draw, unit and point.
        """
        scales = self.scales[draws, :, None]
        bases = 1 - scales * less_one
        terms = self.weights[draws, :, None] * np.exp(_real_times(-self.shapes, np.log(bases)))
        return terms.sum(axis=1), _real_times(self.shapes.T, terms) * scales / bases

    def _pmfs(self, unit: int) -> Array:
        """By component, and count up to where nothing is left."""
        p, shapes = 1 / (1 + self.scales[0, unit]), self.shapes[:, [unit]]
        return stats.nbinom.pmf(np.arange(stats.nbinom.isf(1e-12, shapes.max(), p) + 1), shapes, p)

    def distribution(self, unit: int) -> LossDistribution:
        pmf = self.weights[0] @ self._pmfs(unit)
        steps = np.repeat(np.append(0, np.cumsum(pmf) / pmf.sum()), 2)[1:-1]
        sd = float(np.sqrt(self.covariance[0, unit, unit]))
        return LossDistribution(
            self.means[0, unit], sd, np.repeat(np.arange(pmf.size), 2), np.minimum(steps, 1)
        )

    def kendall_tau(self) -> Array:
        """Tau-b between each pair of units, which allows for ties as the data's does."""
        weights, signs, untied = self.weights[0], [], []
        for unit in range(self.shapes.shape[1]):
            pmfs = self._pmfs(unit)
            above = pmfs @ (np.cumsum(pmfs, axis=1) - pmfs).T
            signs.append(((above - above.T) * np.sqrt(np.outer(weights, weights))).ravel())
            untied.append(1 - np.sum((weights @ pmfs) ** 2))
        tau = np.array(signs) @ np.transpose(signs) / np.sqrt(np.outer(untied, untied))
        np.fill_diagonal(tau, 1)
        return tau

    def sample(self, size: int, rng: np.random.Generator) -> IntArray:
        shapes = self.shapes[rng.choice(len(self.shapes), size, p=self.weights[0])]
        return rng.poisson(rng.gamma(shapes, self.scales[0]))


def _real_times(matrix: Array, values: ComplexArray) -> ComplexArray:
    return (matrix.astype(float) @ np.ascontiguousarray(values).view(float)).view(complex)
