"""A severity alone, as the engines see it. Its shapes are fixed, so labels cannot swap."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.inference.model import Axes, Draws, Target
from bayesreserve.oprisk.severity.law import TAIL_NAMES, Severity, Tail
from bayesreserve.oprisk.severity.part import SeverityPart
from bayesreserve.oprisk.severity.spec import SeveritySpec
from bayesreserve.oprisk.severity.variables import DESCRIPTIONS, SeverityVariables


@dataclass(frozen=True, eq=False)
class SeverityModel:
    """The `Model` of one column of losses."""

    part: SeverityPart
    spec: SeveritySpec
    bayesian: bool

    headline = "mean"
    observed_name = "amount"
    label_bound = ()
    descriptions = DESCRIPTIONS

    @property
    def axes(self) -> Axes:
        return {"weight": ("shape", [str(shape) for shape in self.part.shapes])}

    @cached_property
    def cached_target(self) -> Target:
        return self.part.target(self.bayesian)

    def target(self) -> Target:
        return self.cached_target

    def quantities(self, x: Array) -> Draws:
        law = self.part.law(x)
        quantities = {"mean": law.moment(1), "scale": law.scales, "weight": law.weights}
        if law.tail is not None:
            quantities.update(zip(TAIL_NAMES, law.tail, strict=True))
        return quantities

    def law(self, draws: Draws) -> Severity:
        """Return the severity of a recorded loss under each draw."""
        tail = None
        if self.part.has_tail:
            tail = Tail(*(draws[name] for name in TAIL_NAMES))
        return self.part.law_of(draws["weight"], draws["scale"], tail)

    def variables(self) -> SeverityVariables:
        return SeverityVariables(self.part, law=self.law, quantities_at=self.quantities)

    def pymc_model(self) -> Any:
        from bayesreserve.oprisk.severity.in_pymc import build

        return build(self.variables())

    def faster_pymc_model(self) -> Any:
        from bayesreserve.oprisk.severity.in_pymc import build_for_speed

        return build_for_speed(self.variables())

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        return self.quantities(self.part.prior_coordinates(size, rng))

    def observed(self) -> tuple[Array, Array]:
        return np.arange(1, len(self.part.sizes) + 1), self.part.sizes.amounts

    def log_likelihood(self, draws: Draws) -> Array:
        law = self.law(draws)
        sizes = self.part.sizes
        ordered, positions = np.unique(sizes.amounts, return_inverse=True)
        likelihoods = law.density(ordered)[:, positions]
        for limit in np.unique(sizes.amounts[sizes.censored]):
            is_at_limit = sizes.censored & (sizes.amounts == limit)
            likelihoods[:, is_at_limit] = law.survival(limit)[:, None]
        return np.log(np.maximum(likelihoods, 1e-300))
