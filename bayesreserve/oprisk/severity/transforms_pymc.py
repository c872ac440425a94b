"""The coordinates in which NUTS moves a mixture's scale and weights. They change no prior."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.transforms import Transform


class InSmallSteps(Transform):
    """A log scale, in units of 2%.

    PyMC starts each chain up to one unit from the centre. At half or twice the scale, each
    component takes a neighbour's data, and a chain can stay on that lesser summit for good.
    """

    name = "steps"
    ndim_supp = 0
    step = np.float64(0.02)

    def forward(self, value: Any, *inputs: Any) -> Any:
        return value / self.step

    def backward(self, value: Any, *inputs: Any) -> Any:
        return value * self.step

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.zeros_like(value) + np.log(self.step)


class LogOdds(Transform):
    """Weights, as the log odds of each later component against the first.

    PyMC's own choice takes them against their geometric mean. One light component then shakes
    every coordinate together, which slows NUTS.
    """

    name = "odds"
    ndim_supp = 1

    def forward(self, value: Any, *inputs: Any) -> Any:
        logs = pt.log(value)
        return logs[..., 1:] - logs[..., 0, None]

    def backward(self, value: Any, *inputs: Any) -> Any:
        return pt.special.softmax(_with_the_first(value), axis=-1)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.special.log_softmax(_with_the_first(value), axis=-1).sum(axis=-1)


def _with_the_first(log_odds: Any) -> Any:
    """Return the log odds, led by the first component's own, which are zero."""
    return pt.concatenate([pt.zeros_like(log_odds[..., 0, None]), log_odds], axis=-1)
