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
from bayesreserve.oprisk.severity.law import TAIL_NAMES, Tail
from bayesreserve.oprisk.severity.part import SeverityPart
from bayesreserve.oprisk.spec import OpriskSpec
from bayesreserve.oprisk.variables import OpriskVariables, descriptions_for

_MOST_PRIOR_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class OpriskModel:
    """The `Model` of loss events. Its coordinates are the counts', and then each severity's."""

    events: LossEvents
    spec: OpriskSpec
    counts: CountPart
    severities: Sequence[SeverityPart]
    bayesian: bool

    headline = "yearly_mean"
    observed_name = "count"
    label_bound = ()

    @cached_property
    def descriptions(self) -> dict[str, str]:
        return descriptions_for(self.events.units)

    @property
    def parts(self) -> list[CountPart | SeverityPart]:
        return [self.counts, *self.severities]

    @cached_property
    def _units_with_tails(self) -> list[str]:
        return [part.sizes.name for part in self.severities if part.has_tail]

    @cached_property
    def axes(self) -> Axes:
        axes: dict[str, tuple[str, Sequence[str]]] = {}
        for name in ("frequency", "mean", "count_scale", "scale"):
            axes[name] = ("unit", self.events.units)
        components = [str(g + 1) for g in range(len(self.counts.shapes))]
        axes["count_weight"] = ("component", components)
        erlangs = [
            f"{part.sizes.name}, {shape}" for part in self.severities for shape in part.shapes
        ]
        axes["weight"] = ("unit_and_shape", erlangs)
        if self._units_with_tails:
            for name in TAIL_NAMES:
                axes[name] = ("tailed_unit", self._units_with_tails)
        return axes

    @cached_property
    def _part_ends(self) -> Array:
        """Where each part's coordinates end."""
        return np.cumsum([part.maximum.size for part in self.parts])

    @cached_property
    def cached_target(self) -> Target:
        targets = [part.target(self.bayesian) for part in self.parts]
        return Target(
            log_density=density.log_density,
            data=pack(self._part_ends, *(target.data for target in targets)),
            start=np.concatenate([target.start for target in targets]),
            constant=sum(target.constant for target in targets),
        )

    def target(self) -> Target:
        return self.cached_target

    def quantities(self, x: Array) -> Draws:
        of_counts, *of_severities = np.split(x, self._part_ends[:-1], axis=1)
        counts = self.counts.law(of_counts)
        laws = [part.law(each) for part, each in zip(self.severities, of_severities, strict=True)]
        frequencies = counts.means * self.events.periods_per_year
        means = np.transpose([law.moment(1) for law in laws])
        quantities = {
            "yearly_mean": np.sum(frequencies * means, axis=1),
            "frequency": frequencies,
            "mean": means,
            "count_scale": counts.scales,
            "count_weight": counts.weights,
            "scale": np.transpose([law.scales for law in laws]),
            "weight": np.hstack([law.weights for law in laws]),
        }
        tails = [np.array(law.tail) for law in laws if law.tail is not None]
        if tails:
            quantities.update(zip(TAIL_NAMES, np.stack(tails, axis=2), strict=True))
        return quantities

    def _count_law(self, draws: Draws) -> PascalMixture:
        return PascalMixture(self.counts.shapes, draws["count_weight"], draws["count_scale"])

    def period(self, draws: Draws) -> Compound:
        """Return one period's recorded losses, under each draw."""
        weight_ends = np.cumsum([part.shapes.size for part in self.severities])
        weights = np.split(draws["weight"], weight_ends[:-1], axis=1)
        laws = []
        for j, part in enumerate(self.severities):
            tail = None
            if part.has_tail:
                column = self._units_with_tails.index(part.sizes.name)
                tail = Tail(*(draws[name][:, column] for name in TAIL_NAMES))
            laws.append(part.law_of(weights[j], draws["scale"][:, j], tail))
        return Compound([self._count_law(draws)], laws)

    @cached_property
    def fitted_period(self) -> Compound:
        """One period's recorded losses, at the maximum likelihood."""
        return Compound([self.counts.fitted], [part.fitted for part in self.severities])

    def variables(self) -> OpriskVariables:
        return OpriskVariables(
            self.events, self.counts, self.severities, self.axes, self.period, self.quantities
        )

    def pymc_model(self) -> Any:
        from bayesreserve.oprisk.in_pymc import build

        return build(self.variables())

    def faster_pymc_model(self) -> Any:
        from bayesreserve.oprisk.in_pymc import build_for_speed

        return build_for_speed(self.variables())

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        size = min(size, _MOST_PRIOR_DRAWS)
        coordinates = [part.prior_coordinates(size, rng) for part in self.parts]
        return self.quantities(np.hstack(coordinates))

    def observed(self) -> tuple[Array, Array]:
        return self.events.period_starts.astype(str), self.events.total_counts

    def log_likelihood(self, draws: Draws) -> Array:
        """Return the log likelihood of each period's counts, without their amounts."""
        return self._count_law(draws).logpmf(self.events.period_counts)
