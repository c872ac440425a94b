"""Counts and severities together, as the engines see them, with all their shapes fixed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import pack
from bayesreserve.inference.model import Axes, Draws, Target
from bayesreserve.oprisk import density
from bayesreserve.oprisk.aggregate import Compound
from bayesreserve.oprisk.counts import CountPart
from bayesreserve.oprisk.data import LossEvents
from bayesreserve.oprisk.pascal import PascalMixture
from bayesreserve.oprisk.severity.model import TAIL_NAMES
from bayesreserve.oprisk.severity.part import SeverityPart
from bayesreserve.oprisk.spec import OpriskSpec

_MOST_PRIOR_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class OpriskModel:
    events: LossEvents
    spec: OpriskSpec
    counts: CountPart
    severities: Sequence[SeverityPart]
    bayesian: bool

    headline = "yearly_mean"
    observed_name = "count"
    label_bound = ()

    @property
    def parts(self) -> list[CountPart | SeverityPart]:
        return [self.counts, *self.severities]

    @cached_property
    def axes(self) -> Axes:
        tailed = [part.sizes.name for part in self.severities if part.tailed]
        cells = [f"{part.sizes.name}, {shape}" for part in self.severities for shape in part.shapes]
        return {
            **dict.fromkeys(
                ("frequency", "mean", "count_scale", "scale"), ("unit", self.events.units)
            ),
            "count_weight": ("component", [str(g + 1) for g in range(len(self.counts.shapes))]),
            "weight": ("unit_and_shape", cells),
            **dict.fromkeys(TAIL_NAMES * bool(tailed), ("tailed_unit", tailed)),
        }

    @cached_property
    def _ends(self) -> Array:
        return np.cumsum([part.maximum.size for part in self.parts])

    @cached_property
    def _target(self) -> Target:
        each = [part.target(self.bayesian) for part in self.parts]
        data, start = (
            pack(self._ends, *(t.data for t in each)),
            np.concatenate([t.start for t in each]),
        )
        return Target(density.log_density, data, start, sum(t.constant for t in each))

    def target(self) -> Target:
        return self._target

    def quantities(self, x: Array) -> Draws:
        first, *rest = np.split(x, self._ends[:-1], axis=1)
        counts = self.counts.law(first)
        laws = [part.law(own) for part, own in zip(self.severities, rest, strict=True)]
        frequencies, means = (
            counts.means * self.events._per_year,
            np.transpose([law.moment(1) for law in laws]),
        )
        tails = [law.tail for law in laws if law.tail is not None]
        return {
            "yearly_mean": np.sum(frequencies * means, axis=1),
            "frequency": frequencies,
            "mean": means,
            "count_scale": counts.scales,
            "count_weight": counts.weights,
            "scale": np.transpose([law.scales for law in laws]),
            "weight": np.hstack([law.weights for law in laws]),
        } | (dict(zip(TAIL_NAMES, np.stack(tails, axis=2), strict=True)) if tails else {})

    def _count_law(self, draws: Draws) -> PascalMixture:
        return PascalMixture(self.counts.shapes, draws["count_weight"], draws["count_scale"])

    def period(self, draws: Draws) -> Compound:
        """One period's recorded losses."""
        ends = np.cumsum([part.shapes.size for part in self.severities])
        weights, laws = np.split(draws["weight"], ends[:-1], axis=1), []
        for j, part in enumerate(self.severities):
            k = sum(earlier.tailed for earlier in self.severities[:j])
            tail = np.array([draws[name][:, k] for name in TAIL_NAMES]) if part.tailed else None
            laws.append(part.law_of(weights[j], draws["scale"][:, j], tail))
        return Compound([self._count_law(draws)], laws)

    @cached_property
    def fitted_period(self) -> Compound:
        """The same at the maximum likelihood."""
        return Compound([self.counts.fitted], [part.fitted for part in self.severities])

    def pymc_model(self) -> Any:
        from bayesreserve.oprisk.in_pymc import build

        return build(self)

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        size = min(size, _MOST_PRIOR_DRAWS)
        return self.quantities(
            np.hstack([part.prior_coordinates(size, rng) for part in self.parts])
        )

    def observed(self) -> tuple[Array, Array]:
        return self.events._starts.astype(str), self.events._counts.sum(axis=1)

    def log_likelihood(self, draws: Draws) -> Array:
        """Of each period's counts alone."""
        return self._count_law(draws).logpmf(self.events._counts)
