"""The variables of the gamma mixture in PyMC, and how they follow from the quantities."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.capital.components import Components
from bayesreserve.capital.mixture import simulate
from bayesreserve.capital.parameterisation import CoordinatePriors, Parameterisation
from bayesreserve.inference.model import Axes
from bayesreserve.inference.variables import Coords, Dims, Draws

_BEFORE_LIMITS = "It is observed as recorded, and replicated before any limit."

DESCRIPTIONS = {
    "cte": "The mean of the total, where it is beyond its 99% value at risk.",
    "var": "The 99% value at risk of the total.",
    "share": "Each line's share of the 99% conditional tail expectation.",
    "mean": "The mean of each line's loss.",
    "sd": "The standard deviation of each line's loss.",
    "weight": "The probability that a row belongs to each component.",
    "shape": "The gamma's shape, for each component and line.",
    "scale": "The gamma's scale, for each line, and for each component if they have their own.",
    "zero": "The probability of no loss, for each component and each line that has zeros.",
    "log_mean": "The log of the gamma's mean, for each component and line.",
    "log_shape": "The log of the gamma's shape, for each component and line.",
    "log_scale": "The log of the scale that all the components share, for each line.",
    "zero_odds": "The log odds of no loss, for each component and each line that has zeros.",
    "losses": f"The loss of each row and line. {_BEFORE_LIMITS}",
    "total": f"The sum of each row's losses. {_BEFORE_LIMITS}",
}

LEAST_PROBABILITY = 1e-300
"""What stands for a probability of zero where its log is needed."""
_BLOCK_ROWS = 50_000


@dataclass(frozen=True, eq=False)
class CapitalVariables:
    """The `Variables` of a gamma mixture. Unlike our coordinates, they are in money."""

    parameterisation: Parameterisation
    axes: Axes
    quantities_at: Callable[[Array], Draws]
    mixtures_of: Callable[[Draws], Components]

    @property
    def coords(self) -> Coords:
        sample = self.parameterisation.sample
        coords: dict[str, Any] = dict(self.axes.values())
        coords["observation"] = np.arange(1, len(sample) + 1)
        if sample.zero_lines.size:
            coords["zero_line"] = [coords["line"][j] for j in sample.zero_lines]
        return coords

    @property
    def dims(self) -> Dims:
        return {
            "weight": ("component",),
            "log_mean": ("component", "line"),
            "log_shape": ("component", "line"),
            "log_scale": ("line",),
            "zero_odds": ("component", "zero_line"),
            "losses": ("observation", "line"),
        }

    @property
    def _offsets(self) -> Draws:
        """What each free variable but the weights adds to its coordinates, in their order."""
        sample = self.parameterisation.sample
        count = self.parameterisation.count
        log_units = np.log(sample.units)
        offsets = {"log_mean": np.tile(log_units, (count, 1))}
        if self.parameterisation.by_component:
            offsets["log_shape"] = np.zeros((count, sample.lines))
        else:
            offsets["log_scale"] = log_units
        if sample.zero_lines.size:
            offsets["zero_odds"] = np.zeros((count, sample.zero_lines.size))
        return offsets

    def named_priors(self, priors: CoordinatePriors) -> dict[str, CoordinatePriors]:
        """Return the prior of each free variable but the weights, in that variable's shape."""
        named = {}
        first = 0
        for name, offset in self._offsets.items():
            last = first + offset.size
            centres, sds, walls = (values[first:last].reshape(offset.shape) for values in priors)
            named[name] = CoordinatePriors(centres + offset, sds, walls + offset)
            first = last
        return named

    def free(self, draws: Draws) -> Draws:
        return self.free_of(self.mixtures_of(draws))

    def free_of(self, mixture: Components) -> Draws:
        """Return the free variables of a mixture in money, which may lead with an axis of draws."""
        zero_lines = self.parameterisation.sample.zero_lines
        log_shapes = np.log(mixture.shapes)
        log_scales = np.log(mixture.scales)
        free = {}
        if self.parameterisation.count > 1:
            free["weight"] = mixture.weights
        free["log_mean"] = log_shapes + log_scales
        if self.parameterisation.by_component:
            free["log_shape"] = log_shapes
        else:
            free["log_scale"] = log_scales[..., 0, :]
        if zero_lines.size:
            free["zero_odds"] = special.logit(mixture.zeros[..., zero_lines])
        return free

    def quantities(self, free: Draws) -> Draws:
        size = len(free["log_mean"])
        columns = []
        if self.parameterisation.count > 1:
            log_weights = np.log(np.maximum(free["weight"], LEAST_PROBABILITY))
            columns.append(log_weights[:, 1:] - log_weights[:, :1])
        for name, offset in self._offsets.items():
            columns.append((free[name] - offset).reshape(size, -1))
        return self.quantities_at(np.hstack(columns))

    def observed(self) -> Draws:
        return {"losses": self.parameterisation.sample.amounts}

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Draws:
        """Simulate the rows before any limit, since only the limits that were reached are known."""
        mixtures = self.mixtures_of(draws)
        amounts = self.parameterisation.sample.amounts
        losses = np.empty((len(mixtures.weights), *amounts.shape))
        for draw, rows in enumerate(losses):
            mixture = mixtures.chosen(draw)
            for first in range(0, len(rows), _BLOCK_ROWS):
                block = rows[first : first + _BLOCK_ROWS]
                block[:] = simulate(mixture, len(block), rng)
        return {"losses": losses, "total": losses.sum(axis=2)}
