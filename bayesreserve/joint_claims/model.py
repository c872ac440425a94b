"""A mixture of experts for some claims, as the engines see it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from bayesreserve.arrays import Array
from bayesreserve.distributions.bivariate_gamma import EXACT, QUICK
from bayesreserve.inference.model import Axes, Draws, Target
from bayesreserve.joint_claims import density
from bayesreserve.joint_claims.experts import Policies
from bayesreserve.joint_claims.layout import CoefficientLayout
from bayesreserve.joint_claims.priors import NormalPriors, coordinate_priors
from bayesreserve.joint_claims.spec import MixtureSpec
from bayesreserve.joint_claims.variables import DESCRIPTIONS, MixtureVariables
from bayesreserve.threads import workers

BAYESIAN_ENGINES = ("mh", "pymc")
_PROBES_PER_COMPONENT = 8
_PRIOR_POLICIES = 200


class _Probes(NamedTuple):
    """A few policies that are typical of each of the pivot's components."""

    policies: Policies
    memberships: Array  # at the pivot


@dataclass(frozen=True, eq=False)
class Mixture:
    """A `Model` of these policies. Unless it is Bayesian, its target is the likelihood alone."""

    policies: Policies
    spec: MixtureSpec
    bayesian: bool = True
    pivot: Array | None = field(default=None, repr=False)
    """The table at the best mode found. Engines start there, and draws take its labels."""

    headline = "mean_total"
    observed_name = "total"
    label_bound = ()
    descriptions = DESCRIPTIONS

    @property
    def layout(self) -> CoefficientLayout:
        return self.policies.layout

    @property
    def axes(self) -> Axes:
        if not self.layout.has_gate:
            return self.layout.axes
        numbers = [str(g + 1) for g in range(self.layout.components)]
        return {"weight": ("component", numbers), **self.layout.axes}

    @cached_property
    def priors(self) -> NormalPriors:
        return coordinate_priors(self.layout, self.spec.priors)

    @cached_property
    def data(self) -> Array:
        """The policies and the priors, packed for the kernels."""
        means, sds = self.priors
        if self.bayesian:
            return density.packed(self.policies, QUICK, means, 1 / sds**2)
        return density.packed(self.policies, EXACT, means, np.zeros(sds.size))

    @property
    def start(self) -> Array:
        """The coordinates of the pivot, or without one the priors' means."""
        return self.priors.means if self.pivot is None else self.layout.coordinates(self.pivot)

    def target(self) -> Target:
        constant = 0.0
        if self.bayesian:
            constant = -np.log(np.sqrt(2 * np.pi) * self.priors.sds).sum()
        return Target(density.log_posterior, self.data, self.start, constant, costly=True)

    def quantities(self, x: Array) -> Draws:
        return self.named(self.relabelled(self.layout.table_at(x)), self.policies)

    def named(self, tables: Array, policies: Policies) -> Draws:
        """Return each table's parameters, with the weights and mean total of these policies."""
        averages = policies.averages(tables)
        weights = {"weight": averages.shares} if self.layout.has_gate else {}
        return weights | self.layout.named(tables) | {self.headline: averages.total}

    @cached_property
    def _probes(self) -> _Probes:
        assert self.pivot is not None
        memberships = self.policies.given_amounts(self.pivot).memberships
        marks = (np.arange(_PROBES_PER_COMPONENT) + 0.5) / _PROBES_PER_COMPONENT
        by_total = np.argsort(self.policies.claims.amounts.sum(axis=1))
        # Squares favour the policies that clearly belong to a component.
        running_sums = np.cumsum(memberships[by_total] ** 2, axis=0).T
        places = [np.searchsorted(running, marks * running[-1]) for running in running_sums]
        rows = by_total[np.concatenate(places)]
        return _Probes(self.policies.chosen(rows), memberships[rows])

    def relabelled(self, tables: Array) -> Array:
        """Return each draw's table, with its components in the order most like the pivot's."""
        if self.pivot is None or self.layout.components == 1:
            return tables
        probes = self._probes.policies
        by_batch = [probes.given_amounts(batch).memberships for batch in probes.batches(tables)]
        orders = []
        for agreement in np.nan_to_num(self._probes.memberships.T @ np.concatenate(by_batch)):
            _, order = optimize.linear_sum_assignment(agreement, maximize=True)
            orders.append(order)
        return np.take_along_axis(tables, np.array(orders)[:, :, None], axis=1)

    def variables(self) -> MixtureVariables:
        return MixtureVariables(self.policies, self.quantities)

    def pymc_model(self) -> Any:
        from bayesreserve.joint_claims.in_pymc import build

        return build(self.variables(), self.spec.priors, self.axes)

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        x = rng.normal(self.priors.means, self.priors.sds, (size, self.layout.size))
        rows = rng.permutation(len(self.policies.claims))[:_PRIOR_POLICIES]
        return self.named(self.layout.table_at(x), self.policies.chosen(rows))

    def observed(self) -> tuple[Sequence[str], Array]:
        claims = self.policies.claims
        return claims.row_labels, claims.amounts.sum(axis=1)

    def log_likelihood(self, draws: Draws) -> Array:
        def log_density(batch: Array) -> Array:
            return self.policies.given_amounts(batch).log_density

        batches = self.policies.batches(self.layout.table_of(draws))
        with workers() as pool:
            return np.concatenate(list(pool.map(log_density, batches)))
