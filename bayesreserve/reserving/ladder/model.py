"""The credibility ladder as the engines and the report see it, in money."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.errors import InputError
from bayesreserve.inference.model import Axes, Draws, Target
from bayesreserve.inference.settings import SamplerSettings
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.increments import Adjustment
from bayesreserve.reserving.ladder import equations
from bayesreserve.reserving.ladder.any_ages import LEARNED_AGES
from bayesreserve.reserving.ladder.first_design import FirstSteppedTriangle
from bayesreserve.reserving.ladder.future import Future, widened
from bayesreserve.reserving.ladder.ladder import Ladder, Parameters
from bayesreserve.reserving.ladder.prior import Learned
from bayesreserve.reserving.ladder.shipped import prior_name, shipped
from bayesreserve.reserving.ladder.spec import LadderSpec
from bayesreserve.reserving.ladder.steps import SteppedTriangle
from bayesreserve.reserving.ladder.variables import DESCRIPTIONS, LadderVariables
from bayesreserve.reserving.model import (
    FutureIncrements,
    Replicates,
    SimulatedPaths,
    by_simulation,
    cell_labels,
    summed,
)
from bayesreserve.reserving.triangle import Triangle

if TYPE_CHECKING:
    import pymc as pm

_MOST_PRIOR_DRAWS = 2000
_USELESS_SD = 10
"""As a multiple of all the triangle's amounts."""


def credibility_ladder(triangle: Triangle, spec: LadderSpec) -> "CredibilityLadder":
    """Return the model of a triangle, with the shipped priors unless the file has its own."""
    _check_amounts(triangle)
    learned = spec.learned or shipped(prior_name(triangle))
    _check_priors(triangle, learned)
    stepped = (FirstSteppedTriangle if learned.design == 1 else SteppedTriangle).of(triangle)
    if not stepped.places.origin.size:
        raise InputError(
            f"{triangle.source}: no origin has a later value after one that is not zero, so "
            "there is no development to learn from. Check that this is a triangle."
        )
    return CredibilityLadder(Ladder(stepped, learned), spec.model_copy(update={"learned": learned}))


def _check_amounts(triangle: Triangle) -> None:
    if not np.nan_to_num(triangle.cumulative).any():
        raise InputError(f"{triangle.source}: every amount is zero, so there is nothing to fit.")
    if triangle.incurred is None:
        return
    gaps = cell_labels(triangle, *np.nonzero(triangle.known & np.isnan(triangle.incurred)))
    if gaps:
        raise InputError(
            f"{triangle.source}: incurred is missing for {gaps[0]}. Fill it in, or leave out "
            "--incurred."
        )


def _check_priors(triangle: Triangle, learned: Learned) -> None:
    has_incurred = triangle.incurred is not None
    growths = LEARNED_AGES.size * (2 if has_incurred else 1)
    size = len(learned.parameter_names(has_incurred)) + growths
    if len(learned.centre) != size or [len(row) for row in learned.covariance] != [size] * size:
        raise InputError(
            f"{triangle.source}: the model file's [learned] priors do not fit this triangle, which "
            f"needs {size} centres and a covariance of that size. They may be for one "
            f"{'without' if has_incurred else 'with'} --incurred. Leave the table out."
        )


def _check_usable(triangle: Triangle, sd: float) -> None:
    """A few wild link ratios, compounded, can give a range that no one could use."""
    size = np.nan_to_num(np.abs(triangle.cumulative)).max(axis=1).sum()
    if triangle.premium is not None:
        size = max(size, np.nansum(np.abs(triangle.premium)))
    if sd > _USELESS_SD * size:
        raise InputError(
            f"{triangle.source}: the development is too thin or erratic to project, and the "
            f"reserve's sd would be {sd / size:,.0f} times all its amounts. Combine it with "
            "similar business, or use --model crm-beta or bornhuetter-ferguson."
        )


@dataclass(frozen=True, eq=False)
class CredibilityLadder:
    """A `BayesianReserveModel`, made by `credibility_ladder`."""

    ladder: Ladder
    spec: LadderSpec

    headline = "reserve"
    observed_name = "increment"
    descriptions = DESCRIPTIONS
    label_bound = ()
    predicts_exactly = False

    @property
    def stepped(self) -> SteppedTriangle:
        return self.ladder.stepped

    @property
    def future(self) -> Future:
        return Future(self.ladder)

    @property
    def triangle(self) -> Triangle:
        return self.stepped.triangle

    @property
    def sampler(self) -> SamplerSettings:
        return self.spec.sampler

    @cached_property
    def _target(self) -> Target:
        return self.ladder.target()

    def target(self) -> Target:
        return self._target

    @cached_property
    def axes(self) -> Axes:
        ages = [str(age) for age in self.triangle.ages_months[1:]]
        years_back = range(1 - self.stepped.calendar_year_count, 1)
        axes = {"link": ("age", ages)}
        if self.stepped.has_incurred:
            axes["incurred_link"] = ("age", ages)
        axes["origin_shock"] = ("origin", self._origin_year_labels())
        axes["calendar_shock"] = ("calendar_year", [str(year) for year in years_back])
        return axes

    def _origin_year_labels(self) -> list[str]:
        """Name each year by the first origin in or after it."""
        firsts = np.searchsorted(self.stepped.origin_years, range(self.stepped.origin_year_count))
        labels = []
        for year, first in enumerate(firsts):
            label = self.triangle.origins[first]
            # A year with no origin would otherwise share its label with the next.
            if year and first == firsts[year - 1]:
                label += f" less {year}"
            labels.append(label)
        return labels

    def quantities(self, x: Array) -> Draws:
        parameters = self.ladder.parameters(x)
        draws = {"link": np.exp(parameters.links.paid)}
        if self.stepped.has_incurred:
            draws["incurred_link"] = np.exp(parameters.links.incurred)
        draws |= {name: values[:, 0] for name, values in parameters.scalars.items()}
        draws["origin_shock"] = parameters.origin_shocks
        draws["calendar_shock"] = parameters.calendar_shocks
        reserves = summed(self.future.develop(parameters, None), [self.triangle.future])[:, 0]
        draws["reserve"] = np.broadcast_to(reserves * self.stepped.unit, len(x))
        return draws

    def _parameters(self, draws: Draws) -> Parameters:
        scalars = {name: draws[name][:, None] for name in self.ladder.parameter_names}
        links = equations.LogLinks(
            paid=np.log(draws["link"]),
            incurred=np.log(draws.get("incurred_link", draws["link"])),
        )
        return Parameters(scalars, links, draws["origin_shock"], draws["calendar_shock"])

    def variables(self) -> LadderVariables:
        return LadderVariables(self.ladder, self.axes, self.quantities, self._parameters)

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        size = min(size, _MOST_PRIOR_DRAWS)
        prior = self.ladder.prior
        innovations = rng.standard_normal((size, self.stepped.shock_count))
        learned = rng.multivariate_normal(prior.centre, prior.covariance, size)
        return self.quantities(np.hstack([learned, innovations]))

    def pymc_model(self) -> "pm.Model":
        from bayesreserve.reserving.ladder.in_pymc import build

        return build(self.variables())

    def observed(self) -> tuple[Sequence[str], Array]:
        places = self.stepped.places
        labels = cell_labels(self.triangle, places.origin, places.end)
        return labels, self.stepped.known.increment * self.stepped.unit

    def log_likelihood(self, draws: Draws) -> Array:
        return self.ladder.log_likelihood(self._parameters(draws))

    def simulated_paths(self, draws: Draws, rng: np.random.Generator) -> SimulatedPaths:
        for age, origins, increments in self.future.develop(self._parameters(draws), rng):
            amounts = widened(increments, self.ladder.learned.widening) * self.stepped.unit
            yield FutureIncrements(age, origins, amounts)

    def expected(self, draws: Draws) -> SimulatedPaths:
        for age, origins, increments in self.future.develop(self._parameters(draws), None):
            yield FutureIncrements(age, origins, increments * self.stepped.unit)

    def revisions(self, draws: Draws, rng: np.random.Generator) -> SimulatedPaths | None:
        if not self.stepped.has_incurred:
            return None
        return self.future.develop(self._parameters(draws), rng, incurred=True)

    def case_reserves_left(self, draws: Draws) -> float:
        """Return the case reserves that are expected to be open still at the last age."""
        parameters = self._parameters(draws)
        cells = [self.triangle.future]
        paid = summed(self.future.develop(parameters, None), cells).mean()
        revised = summed(self.future.develop(parameters, None, incurred=True), cells).mean()
        return float(self.stepped.unit * (np.nansum(self.stepped.latest.case) + revised - paid))

    def next_log_density(
        self, draws: Draws, origins: IntArray, amounts: Array, rng: np.random.Generator
    ) -> Array:
        increments = self.future.next_increments(self._parameters(draws), origins, rng)
        constants = self.ladder.learned.constants
        return increments.times(self.stepped.unit).log_density(amounts[:, None], constants)

    def predict(
        self, draws: Draws, parts: Sequence[BoolArray], seed: int
    ) -> list[LossDistribution]:
        distributions = by_simulation(self, draws, parts, seed)
        _check_usable(self.triangle, max(each.sd for each in distributions))
        return distributions

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Replicates:
        """Simulate each known step again, from the amounts that it really began at."""
        constants = self.ladder.learned.constants
        expected = self.ladder.expected(self._parameters(draws))
        paid = expected.paid.times(self.stepped.unit)
        _, actual = self.observed()
        return Replicates(
            origin=self.stepped.places.origin,
            age=self.stepped.places.end,
            actual=actual,
            simulated=paid.sample(constants, rng),
            mean=expected.centre * self.stepped.unit,
            sd=paid.sd(constants),
            has_zeros=not self.ladder.is_first_design,
        )

    def adjustments(self) -> list[Adjustment]:
        return []
