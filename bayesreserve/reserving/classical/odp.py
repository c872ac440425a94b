"""The over-dispersed Poisson bootstrap of England and Verrall (2002)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesreserve.arrays import Array, BoolArray
from bayesreserve.errors import InputError
from bayesreserve.reserving.classical.mack import ChainLadder
from bayesreserve.reserving.model import Futures


@dataclass(frozen=True, eq=False)
class Bootstrap:
    ladder: ChainLadder

    @cached_property
    def fitted(self) -> Array:
        """Every increment's mean, with each origin's past summing to its latest amount."""
        ladder = self.ladder
        if not np.isfinite(ladder.developed).all():
            raise InputError(
                f"{ladder.triangle.source}: a link ratio is zero, so odp has no pattern."
            )
        return np.outer(ladder.square[:, -1], np.diff(ladder.developed, prepend=0))

    @cached_property
    def _used(self) -> BoolArray:
        """A flat tail or an empty origin has a mean of zero, and so no residual."""
        increments = np.diff(self.ladder.triangle.cumulative, axis=1, prepend=0)
        return ~np.isnan(increments) & (np.abs(self.fitted) > 1e-12 * np.abs(self.fitted).max())

    @cached_property
    def residuals(self) -> Array:
        """Pearson's, enlarged for the parameters fitted."""
        triangle, used = self.ladder.triangle, self._used
        errors = (np.diff(triangle.cumulative, axis=1, prepend=0) - self.fitted)[used]
        freedom = errors.size - (used.any(axis=0).sum() + used.any(axis=1).sum() - 1)
        if freedom < 1 or not errors.size:
            raise InputError(
                f"{triangle.source}: there are too few increments for odp. Use the default model."
            )
        return errors / np.sqrt(np.abs(self.fitted[used]) * freedom / errors.size)

    @property
    def invents_history(self) -> bool:
        triangle = self.ladder.triangle
        return bool(np.any(~triangle.known & ~triangle.future))

    @property
    def dispersion(self) -> float:
        return float(np.mean(self.residuals**2))

    def errors(self) -> tuple[float, float]:
        """The total's process and parameter variance, by the GLM's formula."""
        past, future = np.abs(self.fitted) * self._used, self.fitted * self.ladder.triangle.future
        information = np.block(
            [[np.diag(past.sum(axis=1)), past], [past.T, np.diag(past.sum(axis=0))]]
        )
        slopes = np.append(future.sum(axis=1), future.sum(axis=0))
        parameter = slopes @ np.linalg.lstsq(information, slopes, rcond=1e-12)[0]
        return self.dispersion * float(np.abs(future).sum()), self.dispersion * float(parameter)

    def futures(self, paths: int, rng: np.random.Generator, process: bool = True) -> Futures:
        """Each path resamples the past, takes its chain ladder, and adds gamma noise."""
        future, dispersion = self.ladder.triangle.future, self.dispersion
        cumulative = np.zeros((paths, len(future)))
        for age, means in enumerate(self.fitted.T):
            past, origins = np.flatnonzero(~future[:, age]), np.flatnonzero(future[:, age])
            noise = rng.choice(self.residuals, (paths, past.size)) * np.sqrt(np.abs(means[past]))
            before = cumulative[:, past].sum(axis=1, keepdims=True)
            cumulative[:, past] += means[past] + noise
            growth = (means[past] + noise).sum(axis=1, keepdims=True) / np.where(
                before, before, np.inf
            )
            expected = cumulative[:, origins] * growth
            cumulative[:, origins] += expected
            if process and dispersion:
                expected = np.sign(expected) * rng.gamma(np.abs(expected) / dispersion, dispersion)
            yield age, origins, expected
