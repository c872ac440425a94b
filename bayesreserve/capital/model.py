"""The mixture as the engines see it. Its diagnosed quantities do not depend on the labels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize, special

from bayesreserve.arrays import Array
from bayesreserve.capital.components import Components
from bayesreserve.capital.data import JointLosses
from bayesreserve.capital.parameterisation import CoordinatePriors, Parameterisation
from bayesreserve.capital.sample import Sample
from bayesreserve.capital.spec import CapitalSpec
from bayesreserve.capital.variables import DESCRIPTIONS, CapitalVariables
from bayesreserve.distributions.mixing import dirichlet_constant, dirichlet_odds
from bayesreserve.inference.model import Axes, Draws, Target
from bayesreserve.predictive.allocation import Measures, measures_by_draw

HEADLINE_LEVEL = 0.99
_MOST_PRIOR_DRAWS = 400
_SHAPE_ROOM = 10.0
"""A shape's wall, over its line's largest at the maximum. It keeps a component off a tie."""


@dataclass(frozen=True, eq=False)
class CapitalModel:
    """A mixture with a fixed number of components: its priors, density and quantities."""

    losses: JointLosses
    sample: Sample
    spec: CapitalSpec
    pivot: Components
    """The maximum, in the sample's units. Priors are centred by it, and draws take its labels."""
    bayesian: bool
    start: Array | None = None

    headline = "cte"
    observed_name = "total"
    descriptions = DESCRIPTIONS
    label_bound = ("weight", "shape", "scale", "zero")

    @cached_property
    def parameterisation(self) -> Parameterisation:
        return Parameterisation(self.sample, self.pivot.weights.size, self.spec.by_component)

    @cached_property
    def axes(self) -> Axes:
        lines = self.losses.lines
        numbers = [str(g + 1) for g in range(self.parameterisation.count)]

        def cells(names: Sequence[str]) -> list[str]:
            return [f"{number}, {name}" for number, name in product(numbers, names)]

        zero_lines = [lines[j] for j in self.sample.zero_lines]
        axes: dict[str, tuple[str, Sequence[str]]] = {
            "share": ("line", lines),
            "mean": ("line", lines),
            "sd": ("line", lines),
            "weight": ("component", numbers),
            "shape": ("cell", cells(lines)),
            "scale": ("cell", cells(lines)) if self.spec.by_component else ("line", lines),
        }
        if zero_lines:
            axes["zero"] = ("zero_cell", cells(zero_lines))
        return axes

    @cached_property
    def priors(self) -> CoordinatePriors:
        """The priors of all coordinates but the weights', centred by the data and the maximum."""
        sample = self.sample
        settings = self.spec.priors
        pivot = self.pivot

        def by_coordinate(
            means: Array, shapes: Array | float, scales: Array | float, zeros: Array | float
        ) -> Array:
            """Spread values by line over the components, and leave out the weights."""
            by_cell = np.ones(pivot.shapes.shape)
            by_line = np.ones(sample.lines)
            joined = self.parameterisation.joined(
                pivot.weights, by_cell * means, by_cell * shapes, by_line * scales, by_cell * zeros
            )
            return joined[pivot.weights.size - 1 :]

        positive = pivot.weights[:, None] * (1 - pivot.zeros)
        mean_if_positive = sample.amounts.sum(axis=0) / np.sum(sample.amounts > 0, axis=0)
        log_means = np.log(mean_if_positive / sample.units)
        log_largest = np.log(sample.amounts.max(axis=0) / sample.units)
        largest_shapes = np.max(pivot.shapes * (positive * len(sample) > 3), axis=0, initial=1)
        centres = by_coordinate(
            means=log_means / 2,  # halfway from the geometric mean, which is the unit
            shapes=np.average(np.log(pivot.shapes), axis=0, weights=positive),
            scales=np.log(pivot.scales[0]),
            zeros=special.logit(np.mean(sample.amounts == 0, axis=0)),
        )
        sds = by_coordinate(
            means=np.maximum(settings.mean_spread * sample.log_sds, (log_largest - log_means) / 2),
            shapes=settings.shape_sd,
            scales=settings.shape_sd,
            zeros=settings.zero_sd,
        )
        walls = by_coordinate(
            means=log_largest + 1,
            shapes=np.log(_SHAPE_ROOM * largest_shapes),
            scales=np.inf,
            zeros=np.inf,
        )
        return CoordinatePriors(centres, sds, walls)

    @cached_property
    def _target(self) -> Target:
        start = self.parameterisation.coordinates(self.pivot) if self.start is None else self.start
        if not self.bayesian:
            return self.parameterisation.target(start)
        concentration = self.spec.priors.concentration
        count = self.parameterisation.count
        sds = self.priors.sds
        target = self.parameterisation.target(start, concentration, self.priors)
        constant = dirichlet_constant(count, concentration)
        constant += target.constant - np.log(math.sqrt(2 * math.pi) * sds).sum()
        return Target(target.log_density, target.data, start, constant)

    def target(self) -> Target:
        return self._target

    def measures(self, draws: Components, level: float) -> Measures:
        """Return each draw's VaR, CTE and shares, for mixtures in money."""
        return measures_by_draw(draws, level, float(np.quantile(self.losses.totals, level)))

    def quantities(self, x: Array) -> Draws:
        return self._named([self._relabelled(self.parameterisation.components(row)) for row in x])

    def _named(self, mixtures: Sequence[Components]) -> Draws:
        draws = self.sample.in_money(Components.stacked(mixtures))
        size = len(mixtures)
        measures = self.measures(draws, HEADLINE_LEVEL)
        by_component = self.spec.by_component
        named = {
            "cte": measures.tvar,
            "var": measures.var,
            "share": measures.shares,
            "mean": draws.means,
            "sd": np.sqrt(np.diagonal(draws.covariance, axis1=1, axis2=2)),
            "weight": draws.weights,
            "shape": draws.shapes.reshape(size, -1),
            "scale": draws.scales.reshape(size, -1) if by_component else draws.scales[:, 0],
        }
        zeros = draws.zeros[:, :, self.sample.zero_lines].reshape(size, -1)
        if zeros.size:
            named["zero"] = zeros
        return named

    def mixtures(self, draws: Draws) -> Components:
        """Return each draw's mixture in money, from its named quantities."""
        size = len(draws["weight"])
        count, lines = self.pivot.shapes.shape
        shapes = draws["shape"].reshape(size, count, lines)
        scales = np.broadcast_to(draws["scale"].reshape(size, -1, lines), shapes.shape).copy()
        zeros = np.zeros(shapes.shape)
        if "zero" in draws:
            zeros[:, :, self.sample.zero_lines] = draws["zero"].reshape(size, count, -1)
        return Components(draws["weight"], shapes, scales, zeros)

    def _relabelled(self, mixture: Components) -> Components:
        """Return the mixture with its components in the order that best matches the pivot's."""
        if not self.bayesian:
            return mixture

        def positions(each: Components) -> Array:
            log_means = np.log(each.shapes * each.scales)
            return np.column_stack([log_means / self.sample.log_sds, each.zeros])

        costs = np.sum((positions(self.pivot)[:, None] - positions(mixture)) ** 2, axis=2)
        costs += np.log(self.pivot.weights[:, None] / mixture.weights) ** 2 / 4
        _, order = optimize.linear_sum_assignment(costs)
        return mixture.chosen(order)

    def variables(self) -> CapitalVariables:
        return CapitalVariables(self.parameterisation, self.axes, self.quantities, self.mixtures)

    def pymc_model(self) -> Any:
        from bayesreserve.capital.in_pymc import build

        concentration = self.spec.priors.concentration
        return build(self.variables(), concentration, self.priors, self.sample.in_money(self.pivot))

    def prior_coordinates(self, size: int, rng: np.random.Generator) -> Array:
        """Return draws of the coordinates from their prior."""
        x = self.priors.sample((size, self.priors.centres.size), rng)
        odds = dirichlet_odds(
            self.parameterisation.count, self.spec.priors.concentration, size, rng
        )
        return np.hstack([odds, x])

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        """Return prior draws. Each takes an FFT, so there may be fewer than asked for."""
        x = self.prior_coordinates(min(size, _MOST_PRIOR_DRAWS), rng)
        return self._named([self.parameterisation.components(row) for row in x])

    def observed(self) -> tuple[Array, Array]:
        return np.arange(1, len(self.losses) + 1), self.losses.totals

    def log_likelihood(self, draws: Draws) -> Array:
        sample = self.sample
        data = self.target().data
        mixtures = sample.in_units(self.mixtures(draws))
        by_draw = []
        for draw in range(len(mixtures.weights)):
            # A copy, or each draw's whole table of memberships would stay in memory.
            by_draw.append(sample.memberships(mixtures.chosen(draw), data).log_densities.copy())
        return np.array(by_draw) - sample.exact @ np.log(sample.units)
