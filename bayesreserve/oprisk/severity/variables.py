"""A severity's variables in PyMC, and how they follow from the quantities."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.inference.variables import Coords, Dims, Draws
from bayesreserve.oprisk.severity.density import MOST_TAIL_SHAPE
from bayesreserve.oprisk.severity.law import Severity
from bayesreserve.oprisk.severity.part import SeverityPart
from bayesreserve.oprisk.severity.replicates import limits_of, replicated_amounts

DESCRIPTIONS = {
    "mean": "The mean of a recorded loss, before any limit.",
    "scale": "The scale that the Erlangs share.",
    "log_scale": "The log of the Erlangs' scale, as a multiple of the median amount.",
    "weight": "Each Erlang's share of the recorded losses.",
    "body_weight": "Each Erlang's share of the recorded losses below the splice.",
    "tail_share": "The Pareto tail's share of the recorded losses.",
    "tail_shape": "The shape of the generalised Pareto. The larger it is, the heavier the tail.",
    "tail_shape_fraction": f"The Pareto's shape, as a fraction of its bound of {MOST_TAIL_SHAPE}.",
    "tail_scale": "The scale of the generalised Pareto.",
    "log_tail_scale": "The log of the Pareto's scale, as a multiple of the median amount.",
    "amount": "The amount of each recorded loss, which stops at any limit.",
}

_LEAST_WEIGHT = 1e-300


def log_odds(weights: Array) -> Array:
    """Return each row's log odds of the later components against the first."""
    logs = np.log(np.maximum(weights, _LEAST_WEIGHT))
    return logs[:, 1:] - logs[:, :1]


@dataclass(frozen=True, eq=False)
class PartVariables:
    """The variables of one severity, whether it stands alone or is one unit's."""

    part: SeverityPart
    prefix: str = ""
    """What the names of its variables and dimensions begin with."""

    def named(self, name: str) -> str:
        return self.prefix + name

    @property
    def has_weights(self) -> bool:
        """Whether the body has a Dirichlet. A single Erlang needs none."""
        return self.part.shapes.size > 1

    @property
    def weight_name(self) -> str:
        """The name of the Dirichlet, which covers all the losses only if there is no tail."""
        return self.named("body_weight" if self.part.has_tail else "weight")

    @property
    def loss_dim(self) -> str:
        """The dimension of the amounts. A unit's are not its model's observations."""
        return self.named("loss") if self.prefix else "observation"

    @property
    def coords(self) -> Coords:
        return {
            self.named("shape"): [str(shape) for shape in self.part.shapes],
            self.loss_dim: np.arange(1, len(self.part.sizes) + 1),
        }

    @property
    def dims(self) -> Dims:
        return {self.weight_name: (self.named("shape"),), self.named("amount"): (self.loss_dim,)}

    @cached_property
    def limits(self) -> Array:
        return limits_of(self.part.sizes)

    def free_under(self, law: Severity) -> Draws:
        """Return the free variables, for each of the severity's draws."""
        median = self.part.points.unit
        free = {self.named("log_scale"): np.log(law.scales / median)}
        if self.has_weights:
            weights = np.maximum(law.weights, _LEAST_WEIGHT)
            free[self.weight_name] = weights / weights.sum(axis=1, keepdims=True)
        if law.tail is not None:
            free[self.named("tail_share")] = law.tail.share
            free[self.named("tail_shape_fraction")] = law.tail.shape / MOST_TAIL_SHAPE
            free[self.named("log_tail_scale")] = np.log(law.tail.scale / median)
        return free

    def coordinates(self, free: Draws) -> Array:
        """Return the part's coordinates, for each draw of the free variables."""
        log_scale = free[self.named("log_scale")]
        weights = free[self.weight_name] if self.has_weights else np.ones((log_scale.size, 1))
        if not self.part.has_tail:
            return np.column_stack([log_odds(weights), log_scale])
        share = free[self.named("tail_share")][:, None]
        return np.column_stack(
            [
                log_odds(np.hstack([weights * (1 - share), share])),
                log_scale,
                special.logit(free[self.named("tail_shape_fraction")]),
                free[self.named("log_tail_scale")],
            ]
        )

    def observed(self) -> Draws:
        return {self.named("amount"): self.part.sizes.amounts}

    def replicates_under(self, law: Severity, rng: np.random.Generator) -> Draws:
        """Simulate the amounts again, once for each of the severity's draws."""
        return {self.named("amount"): replicated_amounts(law, self.limits, rng)}


@dataclass(frozen=True, eq=False, kw_only=True)
class SeverityVariables(PartVariables):
    """The `Variables` of a severity alone."""

    law: Callable[[Draws], Severity]
    quantities_at: Callable[[Array], Draws]

    def free(self, draws: Draws) -> Draws:
        return self.free_under(self.law(draws))

    def quantities(self, free: Draws) -> Draws:
        return self.quantities_at(self.coordinates(free))

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Draws:
        return self.replicates_under(self.law(draws), rng)
