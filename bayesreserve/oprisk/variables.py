"""The operational risk model's variables in PyMC, and how they follow from the quantities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.inference.model import Axes
from bayesreserve.inference.variables import Coords, Dims, Draws
from bayesreserve.oprisk.aggregate import Compound
from bayesreserve.oprisk.counts import CountPart
from bayesreserve.oprisk.data import LossEvents
from bayesreserve.oprisk.severity import variables as severity
from bayesreserve.oprisk.severity.part import SeverityPart
from bayesreserve.oprisk.severity.replicates import random_components
from bayesreserve.oprisk.severity.variables import PartVariables, log_odds

_DESCRIPTIONS = {
    "yearly_mean": "The expected total of a year's recorded losses, in all units.",
    "frequency": "Each unit's expected number of recorded losses in a year.",
    "mean": "The mean of a recorded loss in each unit.",
    "count_weight": "The probability that a period falls in each component of the counts.",
    "count_log_scale": "The log of theta, the Pascals' scale for all losses, recorded or not.",
    "count_scale": "The Pascals' scale for each unit's recorded losses: theta times their share.",
    "scale": "The scale that each unit's Erlangs share.",
    "weight": "Each Erlang's share of its unit's recorded losses.",
    "tail_share": "Each Pareto tail's share of its unit's recorded losses.",
    "tail_shape": "The shape of each unit's Pareto. The larger it is, the heavier the tail.",
    "tail_scale": "The scale of each unit's generalised Pareto.",
    "unit_count": "The number of recorded losses in each whole period and unit.",
    "count": "The number of recorded losses in each whole period, in all units.",
}


def _prefix(unit_index: int) -> str:
    """Return what a unit's own variables begin with. Its name could be any text at all."""
    return f"unit{unit_index + 1}_"


def descriptions_for(units: Sequence[str]) -> dict[str, str]:
    """Return the description of every quantity and variable, with these units."""
    descriptions = dict(_DESCRIPTIONS)
    for j, unit in enumerate(units):
        for name, sentence in severity.DESCRIPTIONS.items():
            descriptions[_prefix(j) + name] = f'{sentence} It is for the unit "{unit}".'
    return descriptions


@dataclass(frozen=True, eq=False)
class OpriskVariables:
    """The `Variables` of the counts and of each unit's severity."""

    events: LossEvents
    counts: CountPart
    severities: Sequence[SeverityPart]
    axes: Axes
    period: Callable[[Draws], Compound]
    quantities_at: Callable[[Array], Draws]

    @cached_property
    def units(self) -> list[PartVariables]:
        """The variables of each unit's severity."""
        return [PartVariables(part, _prefix(j)) for j, part in enumerate(self.severities)]

    @property
    def has_weights(self) -> bool:
        """Whether the counts have a Dirichlet. A single component needs none."""
        return len(self.counts.shapes) > 1

    @property
    def has_one_theta(self) -> bool:
        """Whether several units share their theta, as they do in the paper's EM."""
        return self.counts.log_thetas.size < len(self.units)

    @property
    def coords(self) -> Coords:
        coords: dict[str, Sequence[str] | Array] = dict(self.axes.values())
        coords["observation"] = self.events.period_starts.astype(str)
        for unit in self.units:
            coords |= unit.coords
        return coords

    @property
    def dims(self) -> Dims:
        dims: dict[str, tuple[str, ...]] = {
            "count_weight": ("component",),
            "count_log_scale": () if self.has_one_theta else ("unit",),
            "unit_count": ("observation", "unit"),
        }
        for unit in self.units:
            dims |= unit.dims
        return dims

    def free(self, draws: Draws) -> Draws:
        log_thetas = np.log(draws["count_scale"] / self.counts.counts.shares)
        free = {"count_log_scale": log_thetas[:, 0] if self.has_one_theta else log_thetas}
        if self.has_weights:
            free["count_weight"] = draws["count_weight"]
        for unit, law in zip(self.units, self.period(draws).severities, strict=True):
            free |= unit.free_under(law)
        return free

    def quantities(self, free: Draws) -> Draws:
        coordinates = [log_odds(free["count_weight"])] if self.has_weights else []
        coordinates.append(free["count_log_scale"])
        coordinates += [unit.coordinates(free) for unit in self.units]
        return self.quantities_at(np.column_stack(coordinates))

    def observed(self) -> Draws:
        observed = {"unit_count": self.events.period_counts}
        for unit in self.units:
            observed |= unit.observed()
        return observed

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Draws:
        """Simulate the counts again, and as many amounts in each unit as it has in the data."""
        components = random_components(draws["count_weight"], self.events.n_periods, rng)
        intensities = rng.gamma(self.counts.shapes[components], draws["count_scale"][:, None])
        counts = rng.poisson(intensities)
        replicates = {"count": counts.sum(axis=2), "unit_count": counts}
        for unit, law in zip(self.units, self.period(draws).severities, strict=True):
            replicates |= unit.replicates_under(law, rng)
        return replicates
