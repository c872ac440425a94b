"""The ladder on one triangle, in its own unit and coordinates: its priors and its density."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import pack
from bayesreserve.inference.model import Target
from bayesreserve.reserving.ladder import any_ages, density, equations, first_design
from bayesreserve.reserving.ladder.equations import Expected, LogLinks
from bayesreserve.reserving.ladder.prior import JointNormal, Learned
from bayesreserve.reserving.ladder.steps import SteppedTriangle, Steps

_STARTING_GROWTHS = (-0.5, 100.0)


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

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The names of the scalar parameters, in the order of their coordinates."""
        return self.learned.parameter_names(self.stepped.has_incurred)

    @property
    def is_first_design(self) -> bool:
        return self.learned.design == 1

    @property
    def link_count(self) -> int:
        return self.stepped.triangle.ages_months.size - 1

    @cached_property
    def carrying(self) -> any_ages.Carrying:
        """How this triangle's coordinates follow from the learned ones."""
        design = first_design if self.is_first_design else any_ages
        of_growth = design.carrying_growth(self.stepped)
        return of_growth.beside(len(self.parameter_names), self.stepped.has_incurred)

    @cached_property
    def prior(self) -> JointNormal:
        learned = self.learned
        carried = self.carrying.applied_to(np.array(learned.centre), np.array(learned.covariance))
        return any_ages.with_part_period(carried, learned, self.stepped)

    def target(self) -> Target:
        """Return the compiled density with this triangle's data."""
        stepped = self.stepped
        constants = self.learned.constants
        centre, covariance = self.prior
        known = stepped.known
        steps = np.array([*known, equations.least_growth(known, constants)], dtype=float)
        sizes = [
            stepped.origin_year_count,
            steps.shape[1],
            stepped.has_incurred,
            self.is_first_design,
        ]
        packed_constants = [
            constants.power,
            constants.freedom,
            constants.folded_mean,
            constants.skew,
            constants.case_skew,
            constants.case_shock,
            constants.additive_shock,
            constants.origin_share,
            constants.origin_memory,
            constants.calendar_memory,
            constants.least_noise,
            stepped.unevenness,
        ]
        parameters = [density.ALL_PARAMETERS.index(name) for name in self.parameter_names]
        precision = np.linalg.inv(covariance)
        data = pack(
            steps, stepped.link_scale, sizes, packed_constants, parameters, centre, precision
        )
        start = self._start()
        for_prior = (start.size * math.log(2 * math.pi) + np.linalg.slogdet(covariance)[1]) / 2
        return Target(density.log_density, data, start, self._likelihood_constant() - for_prior)

    def _likelihood_constant(self) -> float:
        """Return what the kernel leaves out of the log likelihood of the amounts in money."""
        known = self.stepped.known
        constants = self.learned.constants
        for_each = constants.log_norm - math.log(self.stepped.unit)
        is_paid = (known.increment != 0) | self.is_first_design
        constant = is_paid.sum() * for_each
        if self.stepped.has_incurred:
            revisions = np.sum(is_paid | (known.incurred_increment != 0))
            constant += revisions * (for_each - math.log(math.cosh(math.log(constants.case_skew))))
        return float(constant)

    def _start(self) -> Array:
        """Paid growth begins at the data's, well clear of a minor mode where its sign is wrong."""
        steps = self.stepped.known
        start = np.pad(self.prior.centre, (0, self.stepped.shock_count))
        growths = start[len(self.parameter_names) :][: self.link_count]
        log_links = equations.log_links(growths, self.stepped.link_scale)
        # With incurred data, the run-off of case reserves explains part of each payment.
        growth_share = 0.5 if self.stepped.has_incurred else 1.0
        bases = (np.abs(steps.paid) + steps.peers + np.abs(steps.case) / 100) / 2
        for j in range(self.link_count):
            at_age = (steps.start == j) & (steps.end == j + 1)
            if at_age.sum() > 1:
                growth = growth_share * steps.increment[at_age].sum() / bases[at_age].sum()
                log_links[j] = np.log1p(np.clip(growth, *_STARTING_GROWTHS))
        growths[:] = equations.growth_coordinates(log_links, self.stepped.link_scale)
        return start

    def parameters(self, x: Array) -> Parameters:
        """Return the parameters at each row of coordinates."""
        constants = self.learned.constants
        scalars = {}
        for i, name in enumerate(self.parameter_names):
            limit = density.LIMITS.get(name)
            coordinate = x[:, i : i + 1]
            scalars[name] = limit * np.tanh(coordinate) if limit else coordinate

        scale = self.stepped.link_scale
        first_link = len(scalars)
        first_origin = self.prior.centre.size
        first_incurred_link = first_origin - self.link_count
        first_year = first_origin + self.stepped.origin_year_count
        links = LogLinks(
            equations.log_links(x[:, first_link : first_link + self.link_count], scale),
            equations.log_links(x[:, first_incurred_link:first_origin], scale),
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

    def expected_of(
        self, parameters: Parameters, links: LogLinks, calendar_shocks: Array, steps: Steps
    ) -> Expected:
        """Return the distribution of any steps' increments, given their links."""
        by_origin = parameters.origin_shocks[:, steps.origin_year]
        return equations.expected(
            parameters.scalars,
            links,
            by_origin + calendar_shocks[:, steps.calendar_year],
            steps,
            self.stepped.unevenness,
            self.learned.constants,
        )

    def expected(self, parameters: Parameters) -> Expected:
        """Return the distribution of each known step's increment."""
        spans = self.stepped.spans
        links = LogLinks(parameters.links.paid @ spans, parameters.links.incurred @ spans)
        return self.expected_of(parameters, links, parameters.calendar_shocks, self.stepped.known)

    def log_likelihood(self, parameters: Parameters) -> Array:
        """Return the log density of the amounts in money, by draw and known step."""
        steps = self.stepped.known
        constants = self.learned.constants
        unit = self.stepped.unit
        expected = self.expected(parameters)
        total = expected.paid.times(unit).log_density(unit * steps.increment, constants)
        if self.stepped.has_incurred:
            scalars = parameters.scalars
            incurred = equations.incurred_increment(expected, steps.increment, scalars, constants)
            total += incurred.times(unit).log_density(unit * steps.incurred_increment, constants)
        return total

    def replicates(self, parameters: Parameters, rng: np.random.Generator) -> list[Array]:
        """Simulate each known step's increment again, and then any change in incurred."""
        constants = self.learned.constants
        expected = self.expected(parameters)
        payments = expected.paid.sample(constants, rng)
        if not self.stepped.has_incurred:
            return [payments]
        incurred = equations.incurred_increment(expected, payments, parameters.scalars, constants)
        return [payments, incurred.sample(constants, rng)]
