"""The density of a Poisson number of given claims, at one amount, by FFT.

The lattice runs from 0 to the amount in equal steps. Each claim is shared between its two nearest
points so as to keep its mean (Meyers 2009, A.1), and the density is the probability of the last
point over the step. The atoms at multiples of a limit are therefore spread over about a step.

An FFT alone loses a tail to round-off. So the claims are first tilted, by weights that grow
exponentially with their size, until the amount is their expected total. That is undone exactly.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from bayesreserve.arrays import Array
from bayesreserve.distributions.severity import ClaimMix, Severity

_FEWEST_STEPS = 512
_STEPS_PER_CLAIM = 20
"""In a claim's root mean square. The lattice then adds at most 1/1600 to the total's variance."""
_MOST_POINTS = 2**22
_FAR_SURVIVAL = 1e-4
"""Below this, differences of limited means have lost too many digits."""
_LENGTHS = 3
_DAMPING = 10.0
"""The FFT spans the amount three times, damped by exp(-10) each, so exp(-30) can wrap around."""
_NOISE = 1e-12
"""A bound on what round-off and wrapping around add to the tilted probability of the amount."""
_LOG_NEGLIGIBLE = -45.0


class TooManyClaimsError(ValueError):
    """An amount holds more claims than a lattice can resolve."""


class Node(NamedTuple):
    """The density at one expected number of claims."""

    log_count: float
    log_series: float
    """The log density, less the log probability that every claim is rounded to zero."""
    slope: float
    curvature: float
    """Its two derivatives in `log_count`: the mean and variance of the count, given the amount."""
    noise: float
    """A bound on the error of `log_series`."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """One claim's probabilities, on a lattice that ends at an amount. Made by `lattice_for`."""

    step: float
    steps: int
    probabilities: Array
    """At 0, 1, 2, ... steps. Those at 0 and beyond the amount are left out: they add nothing."""
    visible_share: float
    """The probability that a claim is not rounded to zero."""

    def central_log_count(self) -> float:
        """Return the log count at which the claims up to the amount are expected to total it."""
        return math.log(self.steps / (self.probabilities @ np.arange(self.probabilities.size)))

    def node(self, log_count: float) -> Node | None:
        """Return the density at this log of the expected count, or None if it is lost in noise."""
        sizes = np.arange(self.probabilities.size, dtype=float)
        with np.errstate(divide="ignore"):
            log_counts = log_count + np.log(self.probabilities)  # of the claims of each size
        tilt = _tilt_to(self.steps, log_counts, sizes)
        tilted = np.exp(log_counts + tilt * sizes)
        damped = tilted * np.exp(-_DAMPING * sizes / self.steps)
        count = float(damped.sum())

        span = _span(self.steps, sizes.size, math.sqrt(tilted @ sizes**2))
        points = fft.next_fast_len(span, real=True)
        exponents = fft.rfft(damped, points) - count
        # Only one point of the inverse transform is wanted, which is a sum over the frequencies.
        frequencies = np.flatnonzero(exponents.real > _LOG_NEGLIGIBLE)
        exponents = exponents[frequencies]
        angles = 2 * math.pi * (frequencies * self.steps % points) / points
        is_unpaired = 2 * frequencies % points == 0
        terms = np.where(is_unpaired, 1, 2) / points * np.exp(exponents + 1j * angles)
        probability = float(terms.sum().real)

        undamped = probability * math.exp(_DAMPING + count - tilted.sum())
        if undamped < 10 * _NOISE:
            return None
        excess = float((terms @ exponents).real) / probability
        squared_excess = float((terms @ exponents**2).real) / probability
        return Node(
            log_count=log_count,
            log_series=math.log(probability / self.step) + count + _DAMPING - tilt * self.steps,
            slope=count + excess,
            curvature=count + excess + squared_excess - excess**2,
            noise=_NOISE / undamped,
        )


def lattice_for(claims: ClaimMix, amount: float) -> Lattice:
    """Return the lattice that ends at a positive amount."""
    mean_square = sum(
        share * float(severity.limited_moment(np.array(amount), 2))
        for severity, share in claims.parts()
    )
    # Rounding can leave nothing of the mean square of an amount far below the claims.
    claims_in_amount = amount / math.sqrt(mean_square) if mean_square > 0 else 1.0
    steps = max(_FEWEST_STEPS, math.ceil(_STEPS_PER_CLAIM * claims_in_amount))
    step = amount / steps
    limit = max(severity.limit for severity in claims.severities)
    largest = steps if limit >= amount else min(steps, math.ceil(limit / step))
    if _span(steps, largest, math.sqrt(steps * largest)) > _MOST_POINTS:
        raise TooManyClaimsError(
            f"{amount:,.10g} is about {amount / claims.mean:,.0f} claims, too many for the FFT"
        )
    from_one = np.zeros(largest)
    for severity, share in claims.parts():
        from_one += share * _discretised(severity, step, largest)
    visible_share = sum(
        share * float(severity.limited_moment(np.array(step), 1)) / step
        for severity, share in claims.parts()
    )
    return Lattice(step, steps, np.append(0.0, np.trim_zeros(from_one, "b")), visible_share)


def _span(steps: int, largest_claim: int, sd: float) -> int:
    """Return the points that an FFT needs. Many limited claims need only those near their total."""
    # By Bernstein's inequality, less than exp(-30) lies farther away than this.
    return min(_LENGTHS * steps, math.ceil(14 * sd + 20 * largest_claim))


def _discretised(severity: Severity, step: float, largest: int) -> Array:
    """Return the probabilities at 1, 2, ... `largest` steps.

    Tilting magnifies the smallest of them, so unlike `Severity.discretise` this leaves no noise.
    """
    edges = np.minimum(step * np.arange(largest + 2), severity.limit)
    limited_means = severity.limited_moment(edges, 1)
    mean_survival = np.diff(limited_means) / step

    is_far = severity.size.survival(edges[:-1]) < _FAR_SURVIVAL
    starts = edges[:-1][is_far]
    widths = np.diff(edges)[is_far]
    places, weights = np.polynomial.legendre.leggauss(3)
    survival = severity.size.survival(starts[:, None] + widths[:, None] * (1 + places) / 2)
    mean_survival[is_far] = survival @ weights / 2 * widths / step

    probabilities = -np.diff(mean_survival)
    noise = np.where(is_far[:-1], 1e-9 * mean_survival[:-1], 1e-14 * limited_means[2:] / step)
    return np.where(probabilities > noise, probabilities, 0.0)


def _tilt_to(total: int, log_counts: Array, sizes: Array) -> float:
    """Return about the tilt that gives claims of these sizes this expected total."""
    tilt = 0.0
    for _ in range(100):  # Newton's method, which cannot fail: the log of the total is convex
        logs = log_counts + tilt * sizes
        top = logs.max()
        amounts = sizes * np.exp(logs - top)
        excess = top + math.log(amounts.sum() / total)
        if abs(excess) < 0.1 / math.sqrt(total):  # a tenth of the least that the sd could be
            break
        tilt -= excess * amounts.sum() / (amounts @ sizes)
    return float(tilt)
