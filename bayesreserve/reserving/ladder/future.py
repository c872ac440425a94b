"""The ladder's paths from the latest valuation on, in the triangle's own unit."""

import math
from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.reserving.ladder import equations, errors, first_design
from bayesreserve.reserving.ladder.equations import Increment
from bayesreserve.reserving.ladder.ladder import Ladder, Parameters
from bayesreserve.reserving.model import FutureIncrements, SimulatedPaths

_LARGEST_STEP = 10
"""Times the largest figure in the triangle. Otherwise, where there is little to learn from, one
path in thousands compounds without end and decides the mean."""


def widened(paths: Array, widening: float) -> Array:
    """Return paths stretched about their mean. Larger shocks would raise it, as they multiply."""
    if widening == 1:
        return paths
    mean = paths.mean(axis=0)
    return mean + widening * (paths - mean)


@dataclass(frozen=True, eq=False)
class Future:
    """What is still to come in one triangle, given draws of the ladder's parameters."""

    ladder: Ladder

    def _calendar_shocks(self, parameters: Parameters, rng: np.random.Generator | None) -> Array:
        """Return every year's shock. Without a generator, those to come are at their means."""
        memory = self.ladder.learned.constants.calendar_memory
        sd = equations.shock_sd(parameters.scalars)[:, 0] * math.sqrt(1 - memory**2)
        sd = sd * self.ladder.learned.future_widening
        by_year = list(parameters.calendar_shocks.T)
        shock = by_year[-1]
        variance = np.zeros(sd.size)
        while len(by_year) <= self.ladder.stepped.calendar_years.max():
            shock = memory * shock
            if rng:
                shock = shock + sd * rng.standard_normal(sd.size)
                variance = memory**2 * variance + sd**2
            # So lowered, what is new in a shock widens the range and leaves the mean.
            by_year.append(shock if self.ladder.is_first_design else shock - variance / 2)
        return np.transpose(by_year)

    def _latest_peers(self, parameters: Parameters) -> Array:
        """Return each origin's peers at its latest age, brought back from any later one."""
        log_links = parameters.links.paid @ self.ladder.stepped.links_to_peers
        return self.ladder.stepped.latest.peers * np.exp(-log_links)

    def next_increments(
        self, parameters: Parameters, origins: IntArray, rng: np.random.Generator
    ) -> Increment:
        """Return these origins' next increments as simulated, with next year's shock drawn."""
        ages = self.ladder.stepped.triangle.next_age_indices[origins]
        steps = self.ladder.stepped.steps(origins, ages - 1, ages)
        steps = steps._replace(peers=self._latest_peers(parameters)[:, origins])
        links = parameters.links.at(ages - 1)
        shocks = self._calendar_shocks(parameters, rng)
        paid = self.ladder.expected_of(parameters, links, shocks, steps).paid
        learned = self.ladder.learned
        return paid._replace(
            centre=widened(paid.centre, learned.widening),
            scale=paid.scale * learned.widening * learned.future_widening,
        )

    def _drawn(self, increment: Increment, rng: np.random.Generator) -> Array:
        """Return a future increment for each path and origin."""
        constants = self.ladder.learned.constants
        size = increment.centre.shape
        widening = self.ladder.learned.future_widening
        if self.ladder.is_first_design:
            standard = first_design.errors(size, increment.skew, constants.freedom, rng)
            return increment.given(widening * standard, rng)
        standard = errors.for_paths(size, increment.skew, constants, rng)
        limit = _LARGEST_STEP * self.ladder.stepped.largest
        return np.clip(increment.given(widening * standard, rng), -limit, limit)

    def develop(
        self, parameters: Parameters, rng: np.random.Generator | None, incurred: bool = False
    ) -> SimulatedPaths:
        """Yield each age's increments of paid, or else of incurred, with a path for each draw.

        Without a generator, every step and every shock to come is at its mean.
        """
        constants = self.ladder.learned.constants
        future = self.ladder.stepped.triangle.future
        calendar_shocks = self._calendar_shocks(parameters, rng)

        now = self.ladder.stepped.latest
        paths = len(parameters.calendar_shocks)
        paid = np.tile(now.paid, (paths, 1))
        peers = self._latest_peers(parameters)
        case = np.tile(now.case, (paths, 1))

        for age in range(1, future.shape[1]):
            rows = np.flatnonzero(future[:, age] & now.has_amounts)
            if not rows.size:
                continue
            start = np.array([age - 1])
            steps = self.ladder.stepped.steps(rows, start, start + 1)
            steps = steps._replace(paid=paid[:, rows], peers=peers[:, rows], case=case[:, rows])
            links = parameters.links.at(start)
            expected = self.ladder.expected_of(parameters, links, calendar_shocks, steps)

            payment = self._drawn(expected.paid, rng) if rng else expected.centre
            paid[:, rows] += payment
            peers[:, rows] = expected.peers
            increments = payment
            if expected.case_centre is not None:
                revision = expected.case_centre
                if rng:
                    scalars = parameters.scalars
                    change = equations.incurred_increment(expected, payment, scalars, constants)
                    revision = self._drawn(change, rng)
                case[:, rows] += revision - payment
                if incurred:
                    increments = revision
            yield FutureIncrements(age, rows, increments)
