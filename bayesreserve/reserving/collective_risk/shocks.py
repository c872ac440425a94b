"""Shocks that many cells share: where they fall in one triangle, and their equations on arrays.

Each kind is a random walk in logs. It takes a step a year whatever the triangle's grain, so that
its prior means the same at any.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.inference.model import Draws
from bayesreserve.inference.priors import AnyPrior, Fixed
from bayesreserve.reserving.calendar import latest_valuation, month_name, valuation_months
from bayesreserve.reserving.collective_risk.shock_density import SCALARS
from bayesreserve.reserving.collective_risk.spec import SharedShocks
from bayesreserve.reserving.model import FutureIncrements, SimulatedPaths
from bayesreserve.reserving.triangle import Triangle

Tensor = Any
"""A NumPy array or a PyTensor variable, which have no type in common."""


def share_at_speed(dev: Tensor, paid_before: Tensor, speed: Tensor) -> Tensor:
    """Return a lag's share of the ultimate, once `speed` multiplies the odds of having been paid.

    A share paid of F becomes speed F / (1 + (speed - 1) F). This is the difference of two of those.
    """
    before = 1 + (speed - 1) * paid_before
    after = 1 + (speed - 1) * (paid_before + dev)
    return speed * dev / (before * after)


@dataclass(frozen=True, eq=False)
class Walk:
    """One kind of shock: its sd, times a weighted sum of standard normal innovations."""

    kind: str
    axis: str
    labels: Sequence[str]
    """Of the shocks."""
    step_axis: str
    step_labels: Sequence[str]
    """Of the innovations. A short triangle may have none, and its shocks are then zero."""
    weights: Array
    """By innovation and shock."""

    @property
    def sd_name(self) -> str:
        return f"{self.kind}_sd"

    @property
    def shock_name(self) -> str:
        return f"{self.kind}_shock"

    @property
    def innovation_name(self) -> str:
        return f"{self.kind}_innovation"


def _origin_walk(kind: str, triangle: Triangle) -> Walk:
    """Return a walk that averages zero, and runs straight between origins a year or more apart."""
    starts = triangle.starts
    knots = [starts.size - 1]
    for i in reversed(range(starts.size - 1)):
        if i == 0 or starts[knots[0]] - starts[i] >= 12:
            knots.insert(0, i)
    months = np.diff(starts[knots])[:, None]
    share_taken = np.clip((starts - starts[knots[:-1], None]) / months, 0, 1)
    weights = share_taken * np.sqrt(months / 12)
    return Walk(
        kind=kind,
        axis="origin",
        labels=triangle.origins,
        step_axis="origin_step",
        step_labels=[triangle.origins[i] for i in knots[1:]],
        weights=weights - weights.mean(axis=1, keepdims=True),
    )


def _calendar_walk(labels: Sequence[str]) -> Walk:
    """Return a walk that is zero in the first and the latest year: a Brownian bridge.

    A steady trend by calendar year cannot be told from one by origin and one by age. Left in the
    loss ratios and the pattern, it carries on into the future, as it does without shocks.
    """
    steps = len(labels) - 1
    inner = np.arange(1, steps)
    covariance = np.minimum.outer(inner, inner) - np.outer(inner, inner) / max(steps, 1)
    weights = np.zeros((inner.size, len(labels)))
    weights[:, inner] = np.linalg.cholesky(covariance).T
    return Walk("calendar", "calendar_year", labels, "calendar_step", labels[1:-1], weights)


@dataclass(frozen=True, eq=False)
class Shocks:
    """A model file's shocks on one triangle."""

    triangle: Triangle
    spec: SharedShocks

    @cached_property
    def priors(self) -> dict[str, AnyPrior]:
        """Of the scalars, in the order of the compiled density's coordinates."""
        given = dict(self.spec)
        return {name: given[name] for name in SCALARS if given[name] is not None}

    @cached_property
    def walks(self) -> list[Walk]:
        """In the order of the compiled density's coordinates."""
        walks = [
            _calendar_walk(self.calendar_labels[: self.past_count]),
            _origin_walk("speed", self.triangle),
        ]
        if self.spec.level_sd:
            walks.append(_origin_walk("level", self.triangle))
        return walks

    @cached_property
    def years_from_middle(self) -> Array:
        """How long after the average origin each one starts."""
        return (self.triangle.starts - self.triangle.starts.mean()) / 12

    @cached_property
    def _years_ahead(self) -> IntArray:
        """By origin and lag, the year in which the lag's middle falls. Year 0 has just ended."""
        triangle = self.triangle
        widths = np.diff(triangle.ages_months, prepend=0)
        middles = valuation_months(triangle) - widths / 2
        return np.ceil((middles - latest_valuation(triangle)) / 12).astype(np.int64)

    @cached_property
    def past_count(self) -> int:
        """The number of calendar years up to the latest valuation."""
        return 1 - int(self._years_ahead.min())

    @cached_property
    def future_count(self) -> int:
        """The number of calendar years after it."""
        return max(int(self._years_ahead.max()), 0)

    @cached_property
    def calendar_years(self) -> IntArray:
        """By origin and lag, the position of its calendar year, among past and then future ones."""
        return self._years_ahead + self.past_count - 1

    @cached_property
    def calendar_labels(self) -> list[str]:
        """The name of each past and future year: "2024", "to 2024-09" or, with no dates, "+1"."""
        years = range(1 - self.past_count, self.future_count + 1)
        end = latest_valuation(self.triangle)
        if not self.triangle.is_dated:
            return [f"{year:+d}" if year else "0" for year in years]
        if end % 12 == 0:
            return [str(end // 12 - 1 + year) for year in years]
        return [f"to {month_name(end - 1 + 12 * year)}" for year in years]

    def _scalar(self, draws: Draws, name: str) -> Array:
        """Return a scalar's draws as a column. A fixed one is not among the draws."""
        prior = self.priors[name]
        if isinstance(prior, Fixed):
            return np.full((len(next(iter(draws.values()))), 1), prior.value)
        return draws[name][:, None]

    def named(self, values: Draws) -> Draws:
        """Return the shocks' quantities, from draws of their scalars and their innovations."""
        quantities = {
            name: values[name]
            for name, prior in self.priors.items()
            if not isinstance(prior, Fixed)
        }
        for walk in self.walks:
            innovations = values[walk.innovation_name] if walk.step_labels else np.empty(0)
            sd = self._scalar(values, walk.sd_name)
            quantities[walk.shock_name] = sd * (innovations @ walk.weights)
        return quantities

    def innovations(self, draws: Draws) -> Draws:
        """Return the standard normals behind the shocks. It undoes `named`."""
        innovations = {}
        for walk in self.walks:
            if walk.step_labels:
                standard = draws[walk.shock_name] / self._scalar(draws, walk.sd_name)
                innovations[walk.innovation_name] = standard @ np.linalg.pinv(walk.weights)
        return innovations

    def speeds(self, draws: Draws) -> Array:
        """Return what multiplies the odds of having been paid, by draw and origin."""
        trend = self._scalar(draws, "speed_trend") * self.years_from_middle
        return np.exp(trend + draws["speed_shock"])

    def levels(self, draws: Draws) -> Array:
        """Return what multiplies the level of the pooled loss ratios, by draw and origin."""
        trend = self._scalar(draws, "level_trend") * self.years_from_middle
        return np.exp(trend + draws.get("level_shock", 0.0))

    def factors(self, draws: Draws, rng: np.random.Generator | None = None) -> Array:
        """Return what multiplies the payments of each past and future year, by draw.

        A future year's factor is simulated, or with no generator is its mean, which is 1.
        """
        past = draws["calendar_shock"]
        future = np.zeros((len(past), self.future_count))
        if rng is not None:
            # The trend that carries on is the average of the past steps, and so has their error.
            past_steps = max(self.past_count - 1, 1)
            trend_error = rng.standard_normal((len(past), 1)) / np.sqrt(past_steps)
            walk = np.cumsum(rng.standard_normal(future.shape) + trend_error, axis=1)
            years = np.arange(1, self.future_count + 1)
            sd = self._scalar(draws, "calendar_sd")
            future = sd * walk - sd**2 * (years + years**2 / past_steps) / 2
        return np.exp(np.hstack([past, future]))

    def cell_means(
        self, draws: Draws, ultimates: Array, rng: np.random.Generator | None = None
    ) -> "CellMeans":
        """Return the cells' means given one future of the shocks, or over all if `rng` is None."""
        dev = draws["dev"]
        paid_before = np.cumsum(dev, axis=1) - dev
        factors = self.factors(draws, rng)
        return CellMeans(self, ultimates, dev, paid_before, self.speeds(draws), factors)


@dataclass(frozen=True, eq=False)
class CellMeans:
    """The mean of any cell, by draw. All cells at once could take too much memory."""

    shocks: Shocks
    ultimates: Array
    dev: Array
    paid_before: Array
    speeds: Array
    factors: Array

    def at(self, origins: IntArray, lags: IntArray) -> Array:
        """Return the means by draw and cell. One lag may serve for all the origins."""
        shares = share_at_speed(
            self.dev[:, lags], self.paid_before[:, lags], self.speeds[:, origins]
        )
        factors = self.factors[:, self.shocks.calendar_years[origins, lags]]
        return self.ultimates[:, origins] * shares * factors

    def of_future(self) -> SimulatedPaths:
        """Yield the means of the future cells, a lag at a time."""
        for lag, future in enumerate(self.shocks.triangle.future.T):
            origins = np.flatnonzero(future)
            yield FutureIncrements(lag, origins, self.at(origins, np.array([lag])))
