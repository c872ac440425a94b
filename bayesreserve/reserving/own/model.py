"""A user's own model once it is fitted: arrays that were simulated from it, and no code."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.errors import InputError
from bayesreserve.inference.model import Axes, Draws, Result
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.increments import Adjustment
from bayesreserve.reserving.model import FutureIncrements, Replicates, SimulatedPaths, by_simulation
from bayesreserve.reserving.own.draws import digests, flattened
from bayesreserve.reserving.own.outline import Outline
from bayesreserve.reserving.own.spec import OwnSpec
from bayesreserve.reserving.review.sensitivity import Sensitivity
from bayesreserve.reserving.triangle import Triangle

if TYPE_CHECKING:
    import xarray as xr

PATHS_GROUP = "paths"
CHECKS_GROUP = "checks"
LOG_PRIOR = "joint_prior"


@dataclass(frozen=True, eq=False)
class Forecast:
    """The future increments, with a column for each cell in row order."""

    expected: Array
    """Their mean, given each draw."""
    amounts: Array
    """By path."""
    path_draws: IntArray
    """The position of each path's draw, among all the chains end to end."""


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnModel:
    """A `ReserveModel` that looks up what another would work out.

    Its methods take any of its own posterior's draws, and ignore their generators.
    """

    triangle: Triangle
    spec: OwnSpec
    outline: Outline
    draws: Draws
    """The quantities, with the chains end to end."""
    forecast: Forecast
    observes_cumulative: bool
    make_groups: Callable[[], Mapping[str, "xr.Dataset"]]
    """Returns ArviZ's groups and ours. A back-test needs none, so they are made only if asked."""
    make_pymc_model: Callable[[], Any] | None = None
    measure_sensitivity: Callable[[Result], Sensitivity | None] | None = None
    """Both are None once the fit has been saved and loaded."""

    headline = "reserve"
    label_bound = ()
    predicts_exactly = False

    @cached_property
    def groups(self) -> Mapping[str, "xr.Dataset"]:
        return self.make_groups()

    @property
    def observed_name(self) -> str:
        (name,) = self.groups["log_likelihood"].data_vars
        return str(name)

    @cached_property
    def axes(self) -> Axes:
        axes = {}
        for name in self.outline.parameters:
            variable = self.groups["posterior"][name]
            if dims := variable.dims[2:]:
                labels = product(*(variable[dim].to_numpy() for dim in dims))
                is_labelled = len(dims) == 1 and dims[0] != f"{name}_dim_0"
                # Two parameters' axes must not share a name, and a chart shows only its last word.
                axis = f"{name}__{dims[0] if is_labelled else 'position'}"
                axes[name] = (axis, [", ".join(map(str, label)) for label in labels])
        return axes

    @property
    def descriptions(self) -> Mapping[str, str]:
        """There are none to add, since its groups come with their own."""
        return {}

    @property
    def has_replicates(self) -> bool:
        """Whether the model's observations are known cells that it can simulate again."""
        return CHECKS_GROUP in self.groups

    @cached_property
    def _first_positions(self) -> dict[bytes, int]:
        """Where each distinct draw first comes. A rejected proposal repeats a draw."""
        positions: dict[bytes, int] = {}
        for position, digest in enumerate(digests(self.draws, self.outline.parameters)):
            positions.setdefault(digest, position)
        return positions

    def _positions(self, draws: Draws) -> IntArray:
        """Return where each of these draws is among all of them."""
        keys = digests(draws, self.outline.parameters)
        return np.array([self._first_positions[key] for key in keys])

    def _rows(self, draws: Draws, row_draws: IntArray) -> IntArray:
        """Return a row of a simulation for each draw. `row_draws` has the draw of each row.

        A draw that is repeated takes its rows in turn. One that has none takes the next draw's.
        """
        positions = self._positions(draws)
        order = np.argsort(positions, kind="stable")
        turns = np.empty_like(positions)
        turns[order] = np.arange(order.size) - np.searchsorted(positions[order], positions[order])
        return (np.searchsorted(row_draws, positions) + turns) % row_draws.size

    def _by_age(self, amounts: Array, rows: IntArray) -> SimulatedPaths:
        origins, ages = np.nonzero(self.triangle.future)
        for age in np.unique(ages):
            cells = np.flatnonzero(ages == age)
            yield FutureIncrements(int(age), origins[cells], amounts[np.ix_(rows, cells)])

    def simulated_paths(self, draws: Draws, rng: np.random.Generator) -> SimulatedPaths:
        return self._by_age(self.forecast.amounts, self._rows(draws, self.forecast.path_draws))

    def expected(self, draws: Draws) -> SimulatedPaths:
        return self._by_age(self.forecast.expected, self._positions(draws))

    def predict(
        self, draws: Draws, parts: Sequence[BoolArray], seed: int
    ) -> list[LossDistribution]:
        return by_simulation(self, draws, parts, seed)

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Replicates:
        checks = self.groups[CHECKS_GROUP]
        origin = checks["origin_index"].to_numpy()
        age = checks["age_index"].to_numpy()
        # There is one for each draw that the checks ask for, in their order.
        simulated = checks["simulated"].to_numpy()
        mean = checks["fitted"].to_numpy()
        return Replicates(
            origin=origin,
            age=age,
            actual=self.triangle.increments[origin, age],
            simulated=simulated,
            mean=mean,
            sd=(simulated - mean).std(axis=0),
            has_zeros=bool(np.any(simulated == 0)),
        )

    def observed(self) -> tuple[Sequence[str], Array]:
        likelihood = self.groups["log_likelihood"][self.observed_name]
        labels = product(*(likelihood[dim].to_numpy() for dim in likelihood.dims[2:]))
        names = [", ".join(map(str, label)) for label in labels]
        # An observation may be a vector. The group `observed_data` has the values themselves.
        return names, np.full(len(names), np.nan)

    def log_likelihood(self, draws: Draws) -> Array:
        values = self.groups["log_likelihood"][self.observed_name].to_numpy()
        return values.reshape(len(self.draws["reserve"]), -1)[self._positions(draws)]

    @property
    def log_prior(self) -> Array:
        """The log density of the priors, by chain and draw."""
        return self.groups["log_prior"][LOG_PRIOR].to_numpy()

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        if "prior" not in self.groups:
            return {}
        prior = self.groups["prior"]
        return {str(name): flattened(values.to_numpy()[0]) for name, values in prior.items()}

    def variables(self) -> None:
        """The groups hold the user's variables already."""

    def adjustments(self) -> list[Adjustment]:
        return []

    def pymc_model(self) -> Any:
        if self.make_pymc_model is None:
            raise InputError(
                f"A saved fit holds no code, so it has no PyMC model of {self.outline.name}. Call "
                "bayesreserve.pymc_model(fit.triangle, function), with the same exclusions."
            )
        return self.make_pymc_model()

    def _refuse(self, *_: object) -> NoReturn:
        raise InputError(f"{self.outline.name} is fitted, and keeps its draws but not its density.")

    target = quantities = _refuse
