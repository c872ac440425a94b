"""The over-dispersed Poisson bootstrap of England and Verrall (2002).

A resampled link ratio divides by a resampled sum, its base. Where that can come near zero, the
ratio has no mean or variance to estimate, and a few resamples decide both. The same model's
estimates are then drawn from gamma distributions instead, which needs no division, and each
origin's reserve is given the mean and standard error of the model's formula.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, BoolArray
from bayesreserve.errors import InputError
from bayesreserve.reserving.classical.mack import ChainLadder
from bayesreserve.reserving.classical.steps import Variances
from bayesreserve.reserving.model import FutureIncrements, SimulatedPaths

# How far a resampled base is taken to fall, in its sds, beyond the worst residual in one cell.
_LIKELY_FALL = 3.0


class Base(NamedTuple):
    """The sum of the fitted cumulative amounts that one link ratio divides by."""

    age_index: int
    amount: float
    sd: float


class Estimates(NamedTuple):
    """Some of the model's estimates, with their delta-method variances."""

    mean: Array
    variance: Array


def _gamma(estimates: Estimates, paths: int, rng: np.random.Generator) -> Array:
    """Return draws, by path and estimate, with these moments and the sign of the mean."""
    mean, variance = estimates
    varies = (variance > 0) & (mean != 0)
    scale = np.divide(variance, mean, out=np.ones(mean.size), where=varies)
    draws = scale * rng.gamma(np.where(varies, mean / scale, 0), size=(paths, mean.size))
    return np.where(varies, draws, mean)


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The over-dispersed Poisson model of one triangle, and paths simulated from it."""

    ladder: ChainLadder
    always_resamples: bool = False
    """Whether residuals are resampled even where a base is too small for that."""

    @cached_property
    def fitted(self) -> Array:
        """Every increment's mean, with each origin's past summing to its latest amount."""
        ladder = self.ladder
        if not np.isfinite(ladder.developed).all():
            raise InputError(
                f"{ladder.triangle.source}: a link ratio is zero, so odp has no pattern."
            )
        if not ladder.triangle.known.any(axis=1).all():
            raise InputError(
                f"{ladder.triangle.source}: an origin has no amount at all, so odp cannot develop "
                "it. Give it one, or leave it out."
            )
        return np.outer(ladder.square[:, -1], np.diff(ladder.developed, prepend=0))

    @cached_property
    def used(self) -> BoolArray:
        """The cells with a residual. A flat tail or an empty origin has a mean of 0, so none."""
        increments = np.diff(self.ladder.triangle.cumulative, axis=1, prepend=0)
        return ~np.isnan(increments) & (np.abs(self.fitted) > 1e-12 * np.abs(self.fitted).max())

    @cached_property
    def residuals(self) -> Array:
        """Pearson's residuals, enlarged for the parameters fitted."""
        triangle = self.ladder.triangle
        used = self.used
        errors = (np.diff(triangle.cumulative, axis=1, prepend=0) - self.fitted)[used]
        freedom = errors.size - (used.any(axis=0).sum() + used.any(axis=1).sum() - 1)
        if freedom < 1 or not errors.size:
            raise InputError(
                f"{triangle.source}: there are too few increments for odp. Use the default model."
            )
        return errors / np.sqrt(np.abs(self.fitted[used]) * freedom / errors.size)

    @property
    def invents_history(self) -> bool:
        """Whether some past cells are unknown, and so are resampled without having been seen."""
        triangle = self.ladder.triangle
        return bool(np.any(~triangle.known & ~triangle.future))

    @property
    def dispersion(self) -> float:
        return float(np.mean(self.residuals**2))

    def errors(self) -> Variances:
        """Return the total's process and parameter variance, by the GLM's formula."""
        past = np.abs(self.fitted) * self.used
        future = self.fitted * self.ladder.triangle.future
        information = np.block(
            [[np.diag(past.sum(axis=1)), past], [past.T, np.diag(past.sum(axis=0))]]
        )
        slopes = np.append(future.sum(axis=1), future.sum(axis=0))
        parameter = slopes @ np.linalg.lstsq(information, slopes, rcond=1e-12)[0]
        process = np.abs(future).sum()
        return Variances(self.dispersion * float(process), self.dispersion * float(parameter))

    def _base(self, age_index: int) -> Base:
        """Return the base of the link ratio from this age to the next."""
        developed = ~self.ladder.triangle.future[:, age_index + 1]
        cells = self.fitted[developed, : age_index + 1]
        sd = np.sqrt(self.dispersion * np.abs(cells).sum())
        return Base(age_index, float(cells.sum()), float(sd))

    @cached_property
    def small_base(self) -> Base | None:
        """The first base that resampling could bring to zero, among those that are needed.

        It depends on the triangle alone, so every seed takes the same method.
        """
        future = self.ladder.triangle.future
        cumulative = np.cumsum(self.fitted, axis=1)
        for age_index in range(self.ladder.links.size):
            waiting = future[:, age_index + 1]
            base = self._base(age_index)
            if not (base.amount and cumulative[waiting, age_index].any()):
                continue
            largest_cell = np.abs(self.fitted[~waiting, : age_index + 1]).max()
            worst_residual = np.max(-np.sign(base.amount) * self.residuals)
            fall = _LIKELY_FALL * base.sd + worst_residual * np.sqrt(largest_cell)
            if fall >= abs(base.amount):
                return base
        return None

    @property
    def resamples(self) -> bool:
        """Whether paths come from resampled residuals, and not from gamma distributions."""
        return self.always_resamples or self.small_base is None

    def simulated_paths(self, paths: int, rng: np.random.Generator) -> SimulatedPaths:
        """Yield each path's expected increments, with gamma noise added."""
        dispersion = self.dispersion
        simulate = self._resampled if self.resamples else self._parametric
        for age, origins, increments in simulate(paths, rng):
            if dispersion:
                sizes = rng.gamma(np.abs(increments) / dispersion, dispersion)
                increments = np.sign(increments) * sizes
            yield FutureIncrements(age, origins, increments)

    def _resampled(self, paths: int, rng: np.random.Generator) -> SimulatedPaths:
        """Yield the chain ladder's expected increments on resampled pasts."""
        future = self.ladder.triangle.future
        cumulative = np.zeros((paths, len(future)))
        for age, means in enumerate(self.fitted.T):
            past = np.flatnonzero(~future[:, age])
            origins = np.flatnonzero(future[:, age])
            noise = rng.choice(self.residuals, (paths, past.size)) * np.sqrt(np.abs(means[past]))
            before = cumulative[:, past].sum(axis=1, keepdims=True)
            cumulative[:, past] += means[past] + noise
            added = (means[past] + noise).sum(axis=1, keepdims=True)
            expected = cumulative[:, origins] * (added / np.where(before, before, np.inf))
            cumulative[:, origins] += expected
            yield FutureIncrements(age, origins, expected)

    @cached_property
    def _latest(self) -> Estimates:
        """Each origin's amount to date."""
        past = np.where(self.ladder.triangle.future, 0, self.fitted)
        return Estimates(past.sum(axis=1), self.dispersion * np.abs(past).sum(axis=1))

    @cached_property
    def _growths(self) -> Estimates:
        """Each link ratio less one.

        The Poisson likelihood is a product of the origins' totals and of each age's share of the
        amount so far, so these are independent of each other and of the latest amounts.
        """
        added = np.where(self.ladder.triangle.future, 0, self.fitted)[:, 1:]
        bases = [self._base(age_index) for age_index in range(self.ladder.links.size)]
        divisors = np.array([base.amount or np.inf for base in bases])
        base_sds = np.array([base.sd for base in bases])
        growths = added.sum(axis=0) / divisors
        added_variances = self.dispersion * np.abs(added).sum(axis=0)
        return Estimates(growths, (added_variances + (growths * base_sds) ** 2) / divisors**2)

    def _origin_errors(self) -> Array:
        """Return the standard error of each origin's expected reserve, by the GLM's formula."""
        to_come = self.ladder.triangle.future[:, 1:]
        links = 1 + self._growths.mean
        to_ultimate = np.where(to_come, links, 1).prod(axis=1)
        from_latest = (to_ultimate - 1) ** 2 * self._latest.variance
        relative_variances = to_come @ (self._growths.variance / links**2)
        from_links = (self._latest.mean * to_ultimate) ** 2 * relative_variances
        return np.sqrt(from_latest + from_links)

    def _projected(self, latest: Array, growths: Array) -> SimulatedPaths:
        """Yield the chain ladder's increments, from latest amounts and growths by path."""
        cumulative = latest.copy()
        for age in range(1, growths.shape[1] + 1):
            origins = np.flatnonzero(self.ladder.triangle.future[:, age])
            increments = cumulative[:, origins] * growths[:, [age - 1]]
            cumulative[:, origins] += increments
            yield FutureIncrements(age, origins, increments)

    def _parametric(self, paths: int, rng: np.random.Generator) -> SimulatedPaths:
        """Yield expected increments from gamma draws of the latest amounts and the growths."""
        latest = _gamma(self._latest, paths, rng)
        growths = _gamma(self._growths, paths, rng)
        reserves = np.zeros(latest.shape)
        for _, origins, increments in self._projected(latest, growths):
            reserves[:, origins] += increments

        # A product of such skewed draws has an unsteady sd, so the draws give only the shape.
        drawn_sds = reserves.std(axis=0)
        scales = self._origin_errors() / np.where(drawn_sds > 0, drawn_sds, np.inf)
        for age, origins, increments in self._projected(latest, growths):
            deviations = increments - increments.mean(axis=0)
            rescaled = self.fitted[origins, age] + scales[origins] * deviations
            yield FutureIncrements(age, origins, rescaled)
