"""The EM algorithm of Hu, Murphy and O'Hagan (2019), section 3, for every type of model.

The M-step is by Fisher scoring, halved until it gains, so the likelihood never falls. Plain EM
creeps along the ridge between alpha3 and the other alphas. So after every two rounds we leap
ahead as in SQUAREM, and keep the leap only if the likelihood is higher for it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.distributions.bivariate_gamma import GREATEST_SHAPE, log_density_and_means
from bayesreserve.joint_claims.experts import Policies, mixed

Density = Callable[[Array, Array, Array, Array], Array]
"""As `log_density_and_means`."""

MOST_CYCLES = 600
_STILL, _STILL_CYCLES = 1e-6, 3
_LONGEST_STEP = 2.0


@dataclass(frozen=True, eq=False)
class Expected:
    """The complete data's sufficient statistics, summed by pattern, for each component."""

    policies: Policies
    in_gate: Array
    sums: Array
    """Along a last axis: the count, log X1, log X2, log X3, and X1 + X2 + X3."""
    loglik: float = np.nan

    @classmethod
    def given(cls, policies: Policies, members: Array, means: Array, loglik: float) -> "Expected":
        """`means` are of log X1, log X2, log X3 and X3, by policy and component."""
        total = policies.claims._untied.sum(axis=1, keepdims=True) - means[3]
        each = np.stack(np.broadcast_arrays(1.0, *means[:3], total), axis=-1) * members[..., None]
        return cls(policies, policies.gate.sums(members), policies.experts.sums(each), loglik)

    def value(self, free: Array) -> float:
        """The expected complete log likelihood, less a constant."""
        table = self.policies.layout.expand(free)
        logs = self.policies.log_parameters(table)
        shapes, count = np.exp(logs[..., :3]), self.sums[..., :1]
        if shapes.max() >= GREATEST_SHAPE:
            return -np.inf
        each = shapes * (count * logs[..., 3:] + self.sums[..., 1:4]) - count * special.gammaln(
            shapes
        )
        gate = np.sum(self.in_gate * self.policies.log_shares(table))
        return float(each.sum() - np.sum(np.exp(logs[..., 3]) * self.sums[..., 4]) + gate)

    @cached_property
    def _parts(self) -> Array:
        """Which of the alphas and beta each of the experts' columns belongs to."""
        return np.repeat(np.arange(4), np.diff(self.policies.layout.edges[1:]))

    def scoring_step(self, free: Array) -> Array:
        policies, layout = self.policies, self.policies.layout
        table, (count, width), skip = layout.expand(free), layout.shape, layout.edges[1]
        score, information = np.zeros((count, width)), np.zeros((count, width, count, width))

        rows, shares = policies.gate.rows, np.exp(policies.log_shares(table))
        expected = shares * self.in_gate.sum(axis=1, keepdims=True)
        score[:, :skip] = (self.in_gate - expected).T @ rows
        for g, h in np.ndindex(count, count):
            weights = expected[:, g] * ((g == h) - shares[:, h])
            information[g, :skip, h, :skip] = rows.T * weights @ rows

        rows, logs, parts = policies.experts.rows, policies.log_parameters(table), self._parts
        shapes, members = np.exp(logs[..., :3]), self.sums[..., :1]
        by_shape = shapes * (
            members * (logs[..., 3:] - special.digamma(shapes)) + self.sums[..., 1:4]
        )
        total = members * shapes.sum(axis=-1, keepdims=True)
        slopes = np.concatenate([by_shape, total - np.exp(logs[..., 3:]) * self.sums[..., 4:]], -1)
        curves = np.zeros((*logs.shape, 4))
        curves[..., range(3), range(3)] = members * shapes**2 * special.zeta(2, shapes)
        curves[..., 3, :] = curves[..., :, 3] = np.concatenate([-members * shapes, total], axis=-1)
        for g in range(count):
            score[g, skip:] = np.sum(slopes[:, g, parts] * rows, axis=0)
            for k, own in enumerate(layout.columns[1:]):
                information[g, own, g, skip:] = rows[:, parts == k].T @ (
                    curves[:, g, k, parts] * rows
                )

        spread = layout.spread
        information = spread.T @ information.reshape(score.size, -1) @ spread
        step = np.linalg.solve(information + 1e-9 * np.eye(layout.size), score.ravel() @ spread)
        return step / max(1.0, np.abs(step).max() / _LONGEST_STEP)


def e_step(policies: Policies, free: Array, density: Density = log_density_and_means) -> Expected:
    table, amounts = policies.layout.expand(free), policies.claims._untied
    laws = policies.laws(table)
    with np.errstate(all="ignore"):
        found = density(amounts[:, :1], amounts[:, 1:], laws.shapes, laws.rate)
        logs, members = mixed(policies.log_shares(table)[policies.gate.of_row] + found[0])
        loglik = float(logs.sum()) if laws.shapes.max() < GREATEST_SHAPE else -np.inf
        return Expected.given(policies, members, found[1:], loglik)


def m_step(expected: Expected, free: Array, steps: int = 2) -> Array:
    value = expected.value(free)
    for _ in range(steps):
        step = expected.scoring_step(free)
        for _ in range(20):
            if (new := expected.value(free + step)) >= value:
                free, value = free + step, new
                break
            step /= 2
    return free


def run_em(
    policies: Policies,
    table: Array,
    cycles: int = MOST_CYCLES,
    density: Density = log_density_and_means,
) -> tuple[Array, list[float]]:
    """The table that it reaches, and the log likelihood after each cycle."""
    free, longest = policies.layout.project(table), 4.0
    expected = e_step(policies, free, density)
    path = [expected.loglik]
    while len(path) <= cycles and np.isfinite(path[-1]):
        once = m_step(expected, free)
        after_once = e_step(policies, once, density)
        twice = m_step(after_once, once)
        change, bend = once - free, twice - 2 * once + free
        reach = np.clip(np.linalg.norm(change) / (np.linalg.norm(bend) + 1e-300), 1, longest)
        leap = free + 2 * reach * change + reach**2 * bend
        landed = e_step(policies, leap, density)
        if np.isfinite(landed.loglik):
            leap = m_step(landed, leap)
            landed = e_step(policies, leap, density)
        if landed.loglik >= after_once.loglik:
            longest *= 4 if reach == longest else 1
        else:
            leap, landed, longest = twice, e_step(policies, twice, density), max(reach / 4, 1.0)
        if not landed.loglik >= path[-1]:  # only by rounding, at the very top
            break
        free, expected = leap, landed
        path.append(expected.loglik)
        if len(path) > _STILL_CYCLES and path[-1] - path[-1 - _STILL_CYCLES] < _STILL:
            break
    return policies.layout.expand(free), path
