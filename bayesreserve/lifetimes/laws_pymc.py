"""The additive Tweedie laws in plain PyTensor. Importing this imports PyMC.

They share no code with the compiled laws, so that each checks the other. A law is given by its
mean and its dispersion, the variance over the mean.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.gradient import disconnected_grad

from bayesreserve.arrays import Array
from bayesreserve.distributions.tweedie_pymc import Tweedie

INTERPRETED = Mode(linker="py", optimizer=None)
"""For a graph that is run too few times to be worth compiling."""

_LOG_TWO_PI = math.log(2 * math.pi)
_NEARLY_ZERO = 1e-60
_FAR_TAIL = 25.0
"""In sds of a normal. Further out, erfc would underflow."""
_KNOTS = 300
_LEAST_LOG_DENSITY = -300.0
# The range of the table of a compound Poisson's heights, in the log of the number of claims.
_LEAST_LOG_COUNT = -30.0
_GREATEST_LOG_COUNT = 16.0


@dataclass(frozen=True)
class NormalLaws:
    """A normal law for each of a vector of means.

    The methods take values by row and node, and `which` gives the law of each row.
    """

    means: Any
    dispersion: Any

    def log_density(self, x: Any, which: Any) -> Any:
        mean = _column(self.means, which)
        variance = mean * self.dispersion
        return -(_LOG_TWO_PI + pt.log(variance) + (x - mean) ** 2 / variance) / 2

    def log_survival(self, x: Any, which: Any) -> Any:
        mean = _column(self.means, which)
        score = (x - mean) / pt.sqrt(mean * self.dispersion)
        near = pt.minimum(score, _FAR_TAIL)
        far = pt.maximum(score, _FAR_TAIL)
        # Beyond that, the survival falls as the density over the score.
        return (
            pt.log(pt.erfc(near / np.sqrt(2)) / 2 * _FAR_TAIL / far) - (far**2 - _FAR_TAIL**2) / 2
        )


class PositiveLaws:
    """The same for a power above 1, at values that do not exceed `oldest`.

    PyTensor's incomplete gamma is slow, and a compound Poisson would need dozens for each life.
    So each law's density is integrated once, along log x, and its log survival is interpolated.
    """

    def __init__(self, power: float, means: Any, dispersion: Any, oldest: Any) -> None:
        self.power = power
        self.means = means
        self.dispersion = dispersion

        # Beyond either end lies less than about exp(-20) of the probability that matters.
        squared_cv = dispersion / means
        low = pt.log(means) - pt.minimum(7 * pt.sqrt(squared_cv) + 25 * squared_cv, 15.0)
        high = 2 * pt.log(pt.sqrt(pt.maximum(means, oldest)) + 7 * pt.sqrt(dispersion))
        self.first_knot = disconnected_grad(low)
        self.step = disconnected_grad((high - low) / _KNOTS)

        # Simpson's rule between each two knots, summed from the far end.
        log_x = self.first_knot[:, None] + self.step[:, None] * np.arange(2 * _KNOTS + 1) / 2
        logs = log_x + positive_log_density(power, log_x, means[:, None], dispersion)
        heights = pt.exp(pt.maximum(logs, _LEAST_LOG_DENSITY))
        sums = heights[:, :-1:2] + 4 * heights[:, 1::2] + heights[:, 2::2]
        survivals = pt.cumsum(sums[:, ::-1], axis=1)[:, ::-1] * self.step[:, None] / 6
        self.log_survivals = pt.log(survivals).ravel()

    def log_density(self, x: Any, which: Any) -> Any:
        """Return the log density. At zero, a compound Poisson gives its log probability."""
        mean = _column(self.means, which)
        log_x = pt.log(pt.maximum(x, _NEARLY_ZERO))
        logs = positive_log_density(self.power, log_x, mean, self.dispersion)
        if self.power < 2:
            return pt.switch(x > 0, logs, -mean_count(self.power, mean, self.dispersion))
        return logs

    def log_survival(self, x: Any, which: Any) -> Any:
        log_x = pt.log(pt.maximum(x, _NEARLY_ZERO))
        place = (log_x - _column(self.first_knot, which)) / _column(self.step, which)
        place = _KNOTS * which[:, None] + pt.clip(place, 1, _KNOTS - 3)
        return pt.switch(x > 0, _interpolated(self.log_survivals, place), 0.0)


def positive_log_density(power: float, log_x: Any, mean: Any, dispersion: Any) -> Any:
    """Return the log density at x. It takes the log, since a shock can be too small to hold."""
    if power == 2:
        shape = mean / dispersion
        constant = pt.gammaln(shape) + shape * pt.log(dispersion)
        return (shape - 1) * log_x - pt.exp(log_x) / dispersion - constant
    if power == 3:
        log_x = pt.maximum(log_x, math.log(_NEARLY_ZERO))
        x = pt.exp(log_x)
        constant = pt.log(mean) - (_LOG_TWO_PI + pt.log(dispersion)) / 2
        return constant - 1.5 * log_x - (x - mean) ** 2 / (2 * x * dispersion)

    # A compound Poisson is its height where the mean is x, less half the scaled deviance.
    power = np.float64(power)
    count = mean_count(power, mean, dispersion)
    log_count_at_x = pt.log(count) + (2 - power) * (log_x - pt.log(mean))
    half_deviance = count + (pt.exp(log_x) / dispersion - pt.exp(log_count_at_x)) / (power - 1)
    return _log_height(power, log_count_at_x) - log_x - half_deviance


def mean_count(power: float, mean: Any, dispersion: Any) -> Any:
    """Return a compound Poisson's mean number of claims."""
    return mean / (dispersion * np.float64(2 - power))


def _log_height(power: float, log_count: Any) -> Any:
    """Return the log density at 1 of a Tweedie with mean 1, by its log mean number of claims.

    The power is fixed, so the series is summed once for all. Both tails are straight lines.
    """
    step, heights = _table_of_heights(power)
    inside = pt.clip(log_count, _LEAST_LOG_COUNT, _GREATEST_LOG_COUNT)
    place = 2 + (inside - _LEAST_LOG_COUNT) / step
    slope = pt.switch(log_count > 0, 0.5, 1 / (power - 1))
    return _interpolated(pt.constant(heights), place) + slope * (log_count - inside)


@cache
def _table_of_heights(power: float) -> tuple[float, Array]:
    """Return the step between log counts, and the log height at each."""
    step = np.float64(power - 1) / 20
    log_counts = np.arange(_LEAST_LOG_COUNT - 2 * step, _GREATEST_LOG_COUNT + 4 * step, step)
    law = Tweedie.dist(1.0, np.exp(-log_counts) / (2 - power), np.float64(power))
    return step, pm.logp(law, 1.0).eval(mode=INTERPRETED)


def _column(by_law: Any, which: Any) -> Any:
    """Return each row's value. PyTensor 2 cannot compile `by_law[which, None]` with Numba."""
    return by_law[which][:, None]


def _interpolated(table: Any, place: Any) -> Any:
    """Return Lagrange's cubic through the four entries of a table about each fractional place."""
    whole = disconnected_grad(pt.floor(place))
    t = place - whole
    # Parameters that are not numbers must not index outside the table.
    index = pt.clip(whole.astype("int64"), 1, table.size - 3).ravel()
    before, start, end, after = (table[index + k].reshape(place.shape) for k in (-1, 0, 1, 2))
    outer = t * (t - 1) * ((t + 1) * after - (t - 2) * before) / 6
    inner = (t + 1) * (t - 2) * ((t - 1) * start - t * end) / 2
    return outer + inner
