"""Does the prior drive the reserve? By power-scaling, after Kallioinen and others (2024).

Raising the likelihood to a power moves any posterior mean at the rate of its covariance with the
log likelihood. That covariance is noisy, as the log likelihood varies with every parameter. In a
normal posterior only one direction matters, and the rates are the log likelihood's slope and
curvature along it. Those can be measured closely, so they are what a fit reports.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.inference import diagnostics
from bayesreserve.inference.kernel import GRADIENT, POSITION
from bayesreserve.inference.model import Result, Target

LogLikelihood = Callable[[Array], Array]
"""A function of rows of the sampler's coordinates, which returns the total for each."""

_POINTS = 300
"""The draws at which the slope and the curvature are measured."""
_STEP = 0.5
"""How far to look on each side of one, in standard deviations."""
_GROUPS = 10
"""The stretches of the chains that the jackknife leaves out in turn."""
_JACKKNIFE_POINTS = 10
_FEWEST_DRAWS_PER_COORDINATE = 4
_LEAST_VARIANCE = 0.4
"""An approximation with less of the reserve's variance is no guide, as with two modes."""


class Method(StrEnum):
    """How the prior's influence was measured."""

    CURVATURE = "curvature"
    COVARIANCE = "covariance"


@dataclass(frozen=True)
class Sensitivity:
    """Two measures of the prior's influence, each with its Monte Carlo standard error."""

    shift: float
    shift_error: float
    """In the mean, to first order, were the prior to have half its weight against the data."""
    data_share: float
    data_share_error: float
    """Of the posterior's precision."""
    method: str = Method.COVARIANCE.value

    @property
    def least_share(self) -> float:
        """The share below which the prior is said to set the reserve.

        Shocks and the pooling of origins count as prior, so a third is usual for the default model.
        The covariance's share has a higher limit, as it must clear a far wider error too.
        """
        return 0.2 if self.method == Method.CURVATURE else 0.5

    @classmethod
    def of(
        cls, values: Array, log_likelihood: Array, log_prior: Array | None = None
    ) -> "Sensitivity":
        """Measure the prior's influence by covariances. The arrays are by chain and draw.

        It needs only the draws, but very many. The spread is taken in normal scores, which no
        outlier sways.

        Given `log_prior`, the shift is from lowering the prior's power instead. With a vague prior,
        more weight on the data also narrows a skewed posterior, which lowers its mean.
        """
        squares = _normal_scores(values) ** 2
        terms = np.array([np.log(2) * (values - values.mean()), squares.mean() - squares])
        terms *= log_likelihood - log_likelihood.mean()
        if log_prior is not None:
            terms[0] = np.log(2) * (values - values.mean()) * (log_prior.mean() - log_prior)
        shift, data_share = terms.mean(axis=(1, 2))
        shift_error, share_error = terms.std(axis=(1, 2)) / np.sqrt(diagnostics.ess(terms))
        # A learned noise shrinks too, and can take the share past 1.
        data_share = np.clip(data_share, 0, 1)
        return cls(float(shift), float(shift_error), float(data_share), float(share_error))


def _normal_scores(values: Array) -> Array:
    ranks = np.argsort(np.argsort(values, axis=None)).reshape(values.shape)
    return special.ndtri((ranks + 0.5) / values.size)


class _Directions(NamedTuple):
    """How the coordinates move with the values: by all the draws, then without each group."""

    steps: Array  # directions by coordinates; each is one sd of the normal approximation
    rises: Array  # in the values, over each step
    variances: Array  # of the values' normal scores, by the approximation; the true one is 1


class _Profile(NamedTuple):
    """A log density's derivatives at some points, by direction and point."""

    slope: Array
    curvature: Array  # with its sign changed, so that it is a precision


class _Average(NamedTuple):
    value: float
    error: float


def by_curvature(
    result: Result, target: Target, log_likelihood: LogLikelihood
) -> Sensitivity | None:
    """Measure the prior's influence on the reserve, in a normal approximation to the posterior.

    Its precision is the log posterior's average curvature. There is no answer without the sampler's
    states, if the draws are too few, or if the posterior is far from normal.
    """
    if result.states is None:
        return None
    values = result.draws["reserve"].ravel()
    states = result.states.reshape(values.size, 2, -1)
    positions = states[:, POSITION]
    if len(np.unique(values)) < _FEWEST_DRAWS_PER_COORDINATE * max(states.shape[2], _GROUPS):
        return None
    directions = _directions(values, positions, states[:, GRADIENT])
    if directions is None or directions.variances[0] < _LEAST_VARIANCE:
        return None

    def spaced(count: int) -> Array:
        return positions[np.linspace(0, len(positions) - 1, count).astype(int)]

    prior, posterior = _profiles(spaced(_POINTS), directions.steps[:1], target, log_likelihood)
    if prior.slope.size < _POINTS / 2:
        return None
    # On average the log posterior is level, and its curvature along a step is 1.
    slope = _controlled_average(prior.slope[0], posterior.slope[0])
    prior_share = _controlled_average(prior.curvature[0], posterior.curvature[0] - 1)
    shift_per_slope = -np.log(2) * directions.rises

    # The direction has an error of its own, which a few points are enough to show.
    others, _ = _profiles(spaced(_JACKKNIFE_POINTS), directions.steps, target, log_likelihood)
    if not others.slope.size:
        return None
    other_slopes = others.slope.mean(axis=1) - others.slope[0].mean() + slope.value
    shift_error = _jackknife_error((shift_per_slope * other_slopes)[1:])
    share_error = _jackknife_error(others.curvature.mean(axis=1)[1:])
    return Sensitivity(
        shift=float(shift_per_slope[0] * slope.value),
        shift_error=float(np.hypot(shift_error, shift_per_slope[0] * slope.error)),
        data_share=float(np.clip(1 - prior_share.value, 0, 1)),
        data_share_error=float(np.hypot(share_error, prior_share.error)),
        method=Method.CURVATURE.value,
    )


def _directions(values: Array, positions: Array, gradients: Array) -> _Directions | None:
    """Return the directions, or None if the draws do not determine them."""
    size = positions.shape[1]
    scales = positions.std(axis=0)
    if not scales.all():
        return None
    columns = np.column_stack(
        [positions / scales, gradients * scales, _normal_scores(values), values / values.std()]
    )
    columns -= columns.mean(axis=0)
    position = slice(0, size)
    gradient = slice(size, 2 * size)
    score = -2
    value = -1

    groups = np.array_split(columns, _GROUPS)
    products = columns.T @ columns
    steps = []
    rises = []
    variances = []
    for left_out in [columns[:0], *groups]:
        count = len(columns) - len(left_out)
        mean = -left_out.sum(axis=0) / count
        moments = (products - left_out.T @ left_out) / count - np.outer(mean, mean)
        # Regressing position on gradient gives the inverse of the average curvature. Unlike the
        # draws' own covariance, it has no Monte Carlo error in so far as the posterior is normal.
        try:
            covariance = -np.linalg.solve(moments[gradient, gradient], moments[gradient, position])
            weights = np.linalg.solve(moments[position, position], moments[position, score])
        except np.linalg.LinAlgError:
            return None
        with_score = (covariance + covariance.T) @ weights / 2
        variance = weights @ with_score
        if not variance > 0:
            return None
        steps.append(scales * with_score / np.sqrt(variance))
        rise_per_score = values.std() * moments[value, score] / moments[score, score]
        rises.append(rise_per_score * np.sqrt(variance))
        variances.append(variance)
    return _Directions(np.array(steps), np.array(rises), np.array(variances))


def _profiles(
    points: Array, steps: Array, target: Target, log_likelihood: LogLikelihood
) -> tuple[_Profile, _Profile]:
    """Return the log prior's and the log posterior's, at the points where they are finite."""
    offsets = _STEP * np.vstack([np.zeros_like(steps[0]), steps, -steps])
    rows = (offsets[:, None] + points).reshape(-1, points.shape[1])
    with np.errstate(all="ignore"):
        posterior = np.array([target.evaluate(row)[0] for row in rows])
        prior = posterior - log_likelihood(rows)
    is_finite = np.isfinite(prior).reshape(len(offsets), -1).all(axis=0)

    def profile(log_density: Array) -> _Profile:
        by_offset = log_density.reshape(len(offsets), -1)[:, is_finite]
        ahead, behind = np.split(by_offset[1:] - by_offset[0], 2)
        return _Profile((ahead - behind) / (2 * _STEP), -(ahead + behind) / _STEP**2)

    return profile(prior), profile(posterior)


def _controlled_average(terms: Array, control: Array) -> _Average:
    """Return the mean of some terms, corrected by a control variate whose true mean is zero."""
    weight = 0.0
    if control.std() > 1e-6:  # in a normal posterior, the curvature varies only by rounding
        weight = np.mean(terms * (control - control.mean())) / control.var()
    corrected = terms - weight * control
    return _Average(float(corrected.mean()), float(corrected.std() / np.sqrt(terms.size)))


def _jackknife_error(estimates: Array) -> float:
    """Return the standard error, from the estimates that each leave one group out."""
    return float(estimates.std() * np.sqrt(estimates.size - 1))
