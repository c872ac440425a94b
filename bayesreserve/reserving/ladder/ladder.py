"""The ladder on one triangle, in its own unit and coordinates: its density and its paths."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.compiled import pack
from bayesreserve.inference.model import Target
from bayesreserve.reserving.ladder import density, equations
from bayesreserve.reserving.ladder.equations import Expected, LogLinks
from bayesreserve.reserving.ladder.prior import JointNormal, Learned, joint_prior, parameter_names
from bayesreserve.reserving.ladder.steps import SteppedTriangle, Steps
from bayesreserve.reserving.model import FutureIncrements, SimulatedPaths


def widened(paths: Array, widening: float) -> Array:
    """Return paths stretched about their mean. Larger shocks would raise it, as they multiply."""
    mean = paths.mean(axis=0)
    return mean + widening * (paths - mean)


class Parameters(NamedTuple):
    """The ladder's parameters. Each leads with an axis of draws."""

    scalars: dict[str, Array]
    links: LogLinks
    origin_shocks: Array
    calendar_shocks: Array


@dataclass(frozen=True, eq=False)
class Ladder:
    """The learned priors, applied to one triangle's steps."""

    stepped: SteppedTriangle
    learned: Learned

    @cached_property
    def prior(self) -> JointNormal:
        return joint_prior(self.learned, self.stepped)

    @cached_property
    def years(self) -> Array:
        """The time from each age to the next."""
        return np.diff(self.stepped.triangle.ages_months) / 12

    def target(self) -> Target:
        """Return the compiled density with this triangle's data."""
        stepped = self.stepped
        constants = self.learned.constants
        centre, covariance = self.prior
        steps = np.array(stepped.known, dtype=float)
        step_count = steps.shape[1]
        sizes = [len(parameter_names(stepped)), stepped.origin_year_count, step_count]
        data = pack(steps, self.years, sizes, constants.packed(), centre, np.linalg.inv(covariance))

        start = self._start()
        skews = constants.skews(stepped.has_incurred)
        for_each_step = sum(constants.log_norm(skew) - math.log(stepped.unit) for skew in skews)
        for_prior = (start.size * math.log(2 * math.pi) + np.linalg.slogdet(covariance)[1]) / 2
        return Target(density.log_density, data, start, step_count * for_each_step - for_prior)

    def _start(self) -> Array:
        """Paid growth begins at the data's, well clear of a minor mode where its sign is wrong."""
        steps = self.stepped.known
        start = np.pad(self.prior.centre, (0, self.stepped.shock_count))
        # With incurred data, the run-off of case reserves explains part of each payment.
        growth_share = 0.5 if self.stepped.has_incurred else 1.0
        first_link = len(parameter_names(self.stepped))
        bases = (np.abs(steps.paid) + steps.peers + np.abs(steps.case) / 100) / 2
        for j, years in enumerate(self.years):
            at_age = (steps.start == j) & (steps.end == j + 1)
            if at_age.sum() > 1:
                growth = growth_share * np.median(steps.increment[at_age] / bases[at_age])
                start[first_link + j] = np.arcsinh(growth / years / (2 * density.SMALL_GROWTH))
        return start

    def parameters(self, x: Array) -> Parameters:
        """Return the parameters at each row of coordinates."""
        constants = self.learned.constants
        scalars = {}
        for i, name in enumerate(parameter_names(self.stepped)):
            bound = density.BOUNDS[i]
            coordinate = x[:, i : i + 1]
            scalars[name] = bound * np.tanh(coordinate) if bound else coordinate

        first_link = len(scalars)
        first_origin = self.prior.centre.size
        first_incurred_link = first_origin - self.years.size
        first_year = first_origin + self.stepped.origin_year_count
        links = LogLinks(
            equations.log_links(x[:, first_link : first_link + self.years.size], self.years),
            equations.log_links(x[:, first_incurred_link:first_origin], self.years),
        )
        by_origin = x[:, first_origin:first_year] @ equations.autoregression(
            self.stepped.origin_year_count, constants.origin_memory
        )
        by_year = x[:, first_year:] @ equations.autoregression(
            self.stepped.calendar_year_count, constants.calendar_memory
        )
        shock_sd = equations.shock_sd(scalars)
        return Parameters(
            scalars, links, shock_sd * constants.origin_share * by_origin, shock_sd * by_year
        )

    def expected(self, parameters: Parameters) -> Expected:
        """Return the expected increment of each known step, and the scale of its error."""
        steps = self.stepped.known
        spans = self.stepped.spans
        links = LogLinks(parameters.links.paid @ spans, parameters.links.incurred @ spans)
        shocks = _shocks(steps, parameters.origin_shocks, parameters.calendar_shocks)
        constants = self.learned.constants
        return equations.expected(parameters.scalars, links, shocks, steps, constants)

    def log_likelihood(self, parameters: Parameters) -> Array:
        """Return the log density of the amounts in money, by draw and known step."""
        steps = self.stepped.known
        constants = self.learned.constants
        expected = self.expected(parameters)
        log_unit = math.log(self.stepped.unit)
        paid_error = steps.increment - expected.centre
        of_paid = equations.skewed_t_logpdf(paid_error, expected.scale, constants.skew, constants)
        if expected.case_centre is None:
            return of_paid - log_unit
        passed_through = parameters.scalars["pass_through"] * paid_error
        incurred_error = steps.incurred_increment - expected.case_centre - passed_through
        of_incurred = equations.skewed_t_logpdf(
            incurred_error, expected.case_scale, constants.case_skew, constants
        )
        return of_paid - log_unit + of_incurred - log_unit

    def _calendar_shocks(self, parameters: Parameters, rng: np.random.Generator | None) -> Array:
        """Return every year's shock. Without a generator, those to come are at their means."""
        memory = self.learned.constants.calendar_memory
        sd = equations.shock_sd(parameters.scalars)[:, 0] * math.sqrt(1 - memory**2)
        by_year = list(parameters.calendar_shocks.T)
        while len(by_year) <= self.stepped.calendar_years.max():
            innovation = sd * rng.standard_normal(sd.size) if rng else 0
            by_year.append(memory * by_year[-1] + innovation)
        return np.transpose(by_year)

    def next_step(
        self, parameters: Parameters, origins: IntArray, rng: np.random.Generator
    ) -> Expected:
        """Return these origins' expected next increments, with next year's shock drawn."""
        ages = self.stepped.triangle.next_age_indices[origins]
        steps = self.stepped.steps(origins, ages - 1, ages)
        shocks = _shocks(steps, parameters.origin_shocks, self._calendar_shocks(parameters, rng))
        links = parameters.links.at(ages - 1)
        return equations.expected(parameters.scalars, links, shocks, steps, self.learned.constants)

    def develop(
        self, parameters: Parameters, rng: np.random.Generator | None, incurred: bool = False
    ) -> SimulatedPaths:
        """Yield each age's increments of paid, or else of incurred, with a path for each draw.

        Without a generator, every step and every shock to come is at its mean.
        """
        constants = self.learned.constants
        scalars = parameters.scalars
        future = self.stepped.triangle.future
        calendar_shocks = self._calendar_shocks(parameters, rng)

        now = self.stepped.latest
        paths = len(parameters.calendar_shocks)
        paid = np.tile(now.paid, (paths, 1))
        peers = np.tile(now.peers, (paths, 1))
        case = np.tile(now.case, (paths, 1))

        def noise(skew: float, size: tuple[int, int]) -> Array | float:
            return equations.skewed_t_paths(size, skew, constants, rng) if rng else 0.0

        for age in range(1, future.shape[1]):
            rows = np.flatnonzero(future[:, age] & now.has_amounts)
            if not rows.size:
                continue
            start = np.array([age - 1])
            steps = self.stepped.steps(rows, start, start + 1)
            steps = steps._replace(paid=paid[:, rows], peers=peers[:, rows], case=case[:, rows])
            shocks = _shocks(steps, parameters.origin_shocks, calendar_shocks)
            links = parameters.links.at(start)
            expected = equations.expected(scalars, links, shocks, steps, constants)

            paid_error = expected.scale * noise(constants.skew, shocks.shape)
            payment = expected.centre + paid_error
            paid[:, rows] += payment
            peers[:, rows] = equations.developed_peers(scalars, steps, expected)
            increments = payment
            if expected.case_centre is not None:
                case_error = expected.case_scale * noise(constants.case_skew, shocks.shape)
                revision = expected.case_centre + scalars["pass_through"] * paid_error + case_error
                case[:, rows] += revision - payment
                if incurred:
                    increments = revision
            yield FutureIncrements(age, rows, increments)


def _shocks(steps: Steps, origin_shocks: Array, calendar_shocks: Array) -> Array:
    """Return each step's log shock: its origin year's and its calendar year's together."""
    return origin_shocks[:, steps.origin_year] + calendar_shocks[:, steps.calendar_year]
