"""Judging one printed estimate, itself from one simulation, by many simulations of our own."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from bayesreserve.arrays import Array
from bayesreserve.replication.comparison import Row


@dataclass(frozen=True)
class Effort:
    most_lives: int
    """In one simulation. A larger design is shrunk to this."""
    repeats: int
    posteriors: int
    """How many of the repeats are also fitted by our engine."""

    def repeats_of(self, lives: int) -> int:
        """Small designs are cheap, and their estimates the most skewed, so they get more."""
        return self.repeats * (10 if lives <= 10_000 else 1)


QUICK, FULL = Effort(100_000, 40, 3), Effort(10_000_000, 30, 5)
_LEVEL = 0.999


def judged(quantity: str, paper: float, estimates: Array, share: float, rounding: float) -> Row:
    """`share` is the size of our simulations over the paper's."""
    count = estimates.size
    error = estimates.std(ddof=1) * np.sqrt(share + 1 / count)
    reason = (
        f"Ours is the mean of repeated simulations. The tolerance holds {_LEVEL:.1%} of single "
        "ones, by Student's t, plus the paper's rounding."
    )
    if share < 1:
        reason = "The same, from smaller simulations whose sd is scaled to the paper's size."
    tolerance = stats.t.ppf((1 + _LEVEL) / 2, count - 1) * error + rounding
    return Row(quantity, paper, float(estimates.mean()), float(tolerance), reason)


def root_mean_square(errors: Array) -> Array:
    return np.sqrt(np.mean(np.square(errors), axis=0))
