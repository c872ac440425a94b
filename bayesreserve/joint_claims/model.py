"""A mixture of experts for some claims, as the engines see it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize

from bayesreserve.arrays import Array
from bayesreserve.compiled import pack
from bayesreserve.distributions.bivariate_gamma import EXACT, QUICK
from bayesreserve.inference.model import Axes, Draws, Target
from bayesreserve.joint_claims import density
from bayesreserve.joint_claims.experts import Policies
from bayesreserve.joint_claims.layout import Layout
from bayesreserve.joint_claims.spec import MixtureSpec
from bayesreserve.joint_claims.structure import GATE
from bayesreserve.threads import workers

_PROBES_PER_COMPONENT, _PRIOR_POLICIES = 8, 200


@dataclass(frozen=True, eq=False)
class Mixture:
    policies: Policies
    spec: MixtureSpec
    bayesian: bool = True
    pivot: Array | None = field(default=None, repr=False)
    """The table at the best mode found. Engines start there, and draws take its labels."""

    headline = "mean_total"
    observed_name = "total"
    label_bound = ()

    @property
    def layout(self) -> Layout:
        return self.policies.layout

    @property
    def _weighted(self) -> bool:
        return self.layout.shape[0] > 1 and not self.layout.structure.equal_gate

    @property
    def axes(self) -> Axes:
        numbers = [str(g + 1) for g in range(self.layout.shape[0])]
        return {
            **({"weight": ("component", numbers)} if self._weighted else {}),
            **self.layout.axes,
        }

    @cached_property
    def priors(self) -> Array:
        """Each coordinate's mean and sd. They treat every component alike."""
        given, (part, column) = self.spec.priors, self.layout.kinds
        rate = given.shape_mean - np.log(self.layout.claims.amounts).mean()
        margin = given.shape_mean, given.shape_sd
        dependence, rate = (given.dependence_mean, given.dependence_sd), (rate, given.rate_sd)
        table = np.array([(0, given.gate_sd), margin, margin, dependence, rate])[part]
        table[(column > 0) & (part != GATE)] = 0, given.slope_sd
        return table.T

    @cached_property
    def data(self) -> Array:
        policies, layout, (means, sds) = self.policies, self.layout, self.priors
        gate, experts = policies.gate, policies.experts
        return pack(
            [QUICK if self.bayesian else EXACT, *layout.edges],
            density.policy_rows(policies.claims._untied, gate.of_row, experts.of_row),
            gate.rows,
            experts.rows,
            layout.spread,
            [means, self.bayesian / sds**2],
        )

    @property
    def start(self) -> Array:
        return self.priors[0] if self.pivot is None else self.layout.coordinates(self.pivot)

    def target(self) -> Target:
        constant = -self.bayesian * np.log(np.sqrt(2 * np.pi) * self.priors[1]).sum()
        return Target(density.log_posterior, self.data, self.start, constant, costly=True)

    def quantities(self, x: Array) -> Draws:
        return self._named(self.relabelled(self.layout.table_at(x)), self.policies)

    def _named(self, tables: Array, policies: Policies) -> Draws:
        weights, totals = policies.averages(tables)
        named = {"weight": weights} if self._weighted else {}
        return named | self.layout.named(tables) | {self.headline: totals}

    @cached_property
    def _probes(self) -> tuple[Policies, Array]:
        """A few policies typical of each of the pivot's components, and their memberships."""
        assert self.pivot is not None
        members = self.policies.memberships(self.pivot)[1]
        marks = (np.arange(_PROBES_PER_COMPONENT) + 0.5) / _PROBES_PER_COMPONENT
        order = np.argsort(self.policies.claims.amounts.sum(axis=1))
        running = np.cumsum(members[order] ** 2, axis=0).T
        rows = order[np.concatenate([np.searchsorted(r, marks * r[-1]) for r in running])]
        return self.policies.chosen(rows), members[rows]

    def relabelled(self, tables: Array) -> Array:
        """Of the equally likely orders of a draw's components, the one most like the pivot's."""
        if self.pivot is None or self.layout.shape[0] == 1:
            return tables
        probes, wanted = self._probes
        members = np.concatenate([probes.memberships(batch)[1] for batch in probes.batches(tables)])
        agreement = np.nan_to_num(wanted.T @ members)
        order = [optimize.linear_sum_assignment(each, maximize=True)[1] for each in agreement]
        return np.take_along_axis(tables, np.array(order)[:, :, None], axis=1)

    def pymc_model(self) -> Any:
        from bayesreserve.joint_claims.in_pymc import build

        return build(self)

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        tables = self.layout.table_at(
            rng.normal(self.priors[0], self.priors[1], (size, self.layout.size))
        )
        some = rng.permutation(len(self.policies.claims))[:_PRIOR_POLICIES]
        return self._named(tables, self.policies.chosen(some))

    def observed(self) -> tuple[Sequence[str], Array]:
        claims = self.policies.claims
        return [f"row {row}" for row in claims._table.rows], claims.amounts.sum(axis=1)

    def log_likelihood(self, draws: Draws) -> Array:
        policies = self.policies
        with workers() as pool:
            batches = policies.batches(self.layout.table_of(draws))
            return np.concatenate(list(pool.map(lambda t: policies.memberships(t)[0], batches)))
