"""A user's model as the engines see it: its parameters, and the reserve that they lead to."""

import threading
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.inference.model import Draws, Result, Target
from bayesreserve.reserving.model import cell_labels
from bayesreserve.reserving.own.draws import digests, flattened
from bayesreserve.reserving.own.outline import FUTURE
from bayesreserve.reserving.own.scaling import Frame, frame_for
from bayesreserve.reserving.review.sensitivity import Sensitivity, by_curvature
from bayesreserve.tables import listed

if TYPE_CHECKING:
    from bayesreserve.reserving.own.compiled_pymc import CompiledModel

SIMULATIONS_PER_MEAN = 25
"""How many paths stand for a draw's mean, where that is not known exactly."""


class ExpectedFuture(NamedTuple):
    """The mean of the future increments, given each draw of the parameters."""

    amounts: Array  # draws by cells
    error_variance: float  # of a draw's total, from simulation


@dataclass(frozen=True, eq=False)
class Posterior:
    """What an engine needs of a `Model`."""

    compiled: "CompiledModel"
    rescales: bool
    """Whether to move the coordinates to the posterior's own scale. NUTS does that for itself."""
    _reserves: dict[bytes, float] = field(default_factory=dict)
    """Those that took simulation, since an engine asks again each time that it runs on."""
    _lock: threading.Lock = field(default_factory=threading.Lock)

    headline = "reserve"
    label_bound = ()

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each parameter."""
        built = self.compiled.built
        start = built.initial_point(transformed=False)
        return {each.name: value.shape for each, value in zip(built.parameters, start, strict=True)}

    def _evaluate(self, x: Array) -> tuple[float, Array]:
        try:
            value, gradient = self.compiled.density.at(x)
        except np.linalg.LinAlgError:  # a path may stray to where a covariance is singular
            return -np.inf, np.zeros(x.size)
        # An infinite density would be accepted, and never left.
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return -np.inf, np.zeros(x.size)
        return float(value), gradient

    @cached_property
    def _frame(self) -> Frame:
        start = self.compiled.start
        if not self.rescales:
            return Frame(start, np.ones(start.size))
        if not np.isfinite(self._evaluate(start)[0]):
            raise InputError(
                f"{self.compiled.built.place}: where sampling starts, the log density has no "
                "finite gradient. Look for a log, a root or a power of zero, or give an initval."
            )
        return frame_for(self._evaluate, start)

    def target(self) -> Target:
        frame = self._frame

        def log_density(x: Array, data: Array, gradient: Array) -> float:
            value, slopes = self._evaluate(frame.centre + frame.scales * x)
            gradient[:] = slopes * frame.scales
            return value

        start = np.zeros(frame.centre.size)
        return Target(log_density, np.empty(0), start, starts_at_centre=True)

    def pymc_model(self) -> Any:
        return self.compiled.built.sampled_part()

    def variables(self) -> "_Variables":
        return _Variables(self)

    def quantities(self, x: Array) -> Draws:
        coordinates = self._frame.centre + self._frame.scales * x
        # Each chain's thread gets here at once, and the first must compile alone.
        with self._lock:
            values = self.compiled.parameters.over([coordinates], len(x))
            return self.with_reserve(dict(zip(self.shapes, values, strict=True)))

    def _log_likelihood(self, x: Array) -> Array:
        coordinates = self._frame.centre + self._frame.scales * x
        parameters = self.compiled.parameters.over([coordinates], len(x))
        _, *terms = self.compiled.log_densities.over(parameters, len(x))
        return np.sum([term.reshape(len(x), -1).sum(axis=1) for term in terms], axis=0)

    def sensitivity(self, result: Result) -> Sensitivity | None:
        """Measure how far the prior drives the reserve, if our own engine drew the result."""
        return by_curvature(result, self.target(), self._log_likelihood)

    def with_reserve(self, parameters: Draws) -> Draws:
        """Return the quantities, from draws of the parameters."""
        draws = {name: flattened(parameters[name]) for name in self.shapes}
        if self.compiled.outline.is_mean_exact:
            return draws | {"reserve": self.expected_future(draws).amounts.sum(axis=1)}
        keys = digests(draws, self.shapes)
        new = {key: row for row, key in enumerate(keys) if key not in self._reserves}
        if new:
            new_draws = {name: values[list(new.values())] for name, values in draws.items()}
            totals = self.expected_future(new_draws).amounts.sum(axis=1)
            self._reserves.update(zip(new, totals, strict=True))
        return draws | {"reserve": np.array([self._reserves[key] for key in keys])}

    def rows(self, draws: Draws) -> list[Array]:
        """Return each parameter's draws in its own shape, as the compiled functions take them."""
        return [
            draws[name].reshape(len(draws[name]), *shape) for name, shape in self.shapes.items()
        ]

    def expected_future(self, draws: Draws) -> ExpectedFuture:
        """Return the mean of the future increments for each draw."""
        rows = self.rows(draws)
        if self.compiled.outline.is_mean_exact:
            (amounts,) = self.compiled.mean_future.over(rows, len(rows[0]))
            return ExpectedFuture(self.checked(amounts), 0.0)
        means = []
        variances = []
        for row, key in enumerate(digests(draws, self.shapes)):
            copies = [np.repeat(each[[row]], SIMULATIONS_PER_MEAN, axis=0) for each in rows]
            # Seeded by the draw, so that its mean is the same whichever thread asks, and when.
            seed = np.frombuffer(key, np.uint32).tolist()
            (paths,) = self.compiled.mean_future.over(copies, SIMULATIONS_PER_MEAN, seed)
            means.append(self.checked(paths).mean(axis=0))
            variances.append(paths.sum(axis=1).var(ddof=1))
        return ExpectedFuture(np.array(means), float(np.mean(variances)) / SIMULATIONS_PER_MEAN)

    def checked(self, amounts: Array) -> Array:
        """Return future increments by path and cell as floats, unless any is not finite."""
        is_wrong = ~np.isfinite(amounts).all(axis=0)
        if is_wrong.any():
            built = self.compiled.built
            origins, ages = np.nonzero(built.triangle.future)
            cells = cell_labels(built.triangle, origins[is_wrong], ages[is_wrong])
            raise InputError(
                f'{built.place}: "{FUTURE}" is infinite or not a number for {listed(cells)}. Check '
                "that it uses no unknown amount or premium, and that no prior lets it overflow."
            )
        return amounts.astype(float)


@dataclass(frozen=True, eq=False)
class _Variables:
    """What NUTS needs of `Variables`."""

    posterior: Posterior

    def free(self, draws: Draws) -> Draws:
        return dict(zip(self.posterior.shapes, self.posterior.rows(draws), strict=True))

    def quantities(self, free: Draws) -> Draws:
        return self.posterior.with_reserve(free)
