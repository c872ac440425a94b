"""A severity alone, as the engines see it. Its shapes are fixed, so labels cannot swap."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.inference.model import Axes, Draws, Target
from bayesreserve.oprisk.severity.law import Severity
from bayesreserve.oprisk.severity.part import SeverityPart
from bayesreserve.oprisk.severity.spec import SeveritySpec

TAIL_NAMES = ("tail_share", "tail_shape", "tail_scale")
MEANINGS = {
    "mean": "the mean recorded loss",
    "scale": "the Erlangs' scale",
    "weight": "each shape's share of recorded losses",
    "tail_share": "the share above the splice",
    "tail_shape": "the Pareto tail's shape",
    "tail_scale": "the Pareto tail's scale",
}


@dataclass(frozen=True, eq=False)
class SeverityModel:
    part: SeverityPart
    spec: SeveritySpec
    bayesian: bool

    headline = "mean"
    observed_name = "amount"
    label_bound = ()

    @property
    def axes(self) -> Axes:
        return {"weight": ("shape", [str(shape) for shape in self.part.shapes])}

    @cached_property
    def _target(self) -> Target:
        return self.part.target(self.bayesian)

    def target(self) -> Target:
        return self._target

    def quantities(self, x: Array) -> Draws:
        law = self.part.law(x)
        tail = {} if law.tail is None else dict(zip(TAIL_NAMES, law.tail, strict=True))
        return {"mean": law.moment(1), "scale": law.scales, "weight": law.weights} | tail

    def law(self, draws: Draws) -> Severity:
        tail = np.array([draws[name] for name in TAIL_NAMES]) if self.part.tailed else None
        return self.part.law_of(draws["weight"], draws["scale"], tail)

    def pymc_model(self) -> Any:
        from bayesreserve.oprisk.severity.in_pymc import build

        return build(self.part)

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        return self.quantities(self.part.prior_coordinates(size, rng))

    def observed(self) -> tuple[Array, Array]:
        return np.arange(1, len(self.part.sizes) + 1), self.part.sizes.amounts

    def log_likelihood(self, draws: Draws) -> Array:
        law, sizes = self.law(draws), self.part.sizes
        amounts, position = np.unique(sizes.amounts, return_inverse=True)
        values = law.density(amounts)[:, position]
        for limit in np.unique(sizes.amounts[sizes.censored]):
            values[:, sizes.censored & (sizes.amounts == limit)] = law.survival(limit)[:, None]
        return np.log(np.maximum(values, 1e-300))
