"""The coordinates in which NUTS moves the loss ratios and the factors.

Like PyMC's own transforms, they change how well it samples and nothing about the model.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayesreserve.arrays import Array
from bayesreserve.distributions.simplex import TINY_LOG
from bayesreserve.distributions.tweedie_pymc import log_sum
from bayesreserve.reserving.collective_risk.factors import Factors

_LEAST_LOG_SHARE = -600.0
"""Shares are held above e to this power, short of where they would underflow."""
_GREATEST_LOG_GAMMA = 6.0
"""Beyond this log, 1 - exp(-g) is too near 1 for a coordinate to be found from it."""


class PartlyCentred(Transform):
    """Measures each log loss ratio from its rough posterior mean, in rough posterior sds.

    It is then near a standard normal whether the data pin the origin down or leave it to the
    others, so that there is no funnel. It belongs to a lognormal variable.
    """

    name = "centred"
    ndim_supp = 0

    def __init__(self, rough_logs: Array, information: Array) -> None:
        self.rough_logs = rough_logs
        self.information = information

    def _mean_and_sd(self, inputs: tuple[Any, ...]) -> tuple[Any, Any]:
        *_, log_level, spread = inputs
        prior_weight = 1 / (1 + self.information * spread**2)
        mean = self.rough_logs + prior_weight * (log_level - self.rough_logs)
        return mean, spread * pt.sqrt(prior_weight)

    def forward(self, value: Any, *inputs: Any) -> Any:
        mean, sd = self._mean_and_sd(inputs)
        return (pt.log(value) - mean) / sd

    def backward(self, value: Any, *inputs: Any) -> Any:
        mean, sd = self._mean_and_sd(inputs)
        return pt.exp(mean + sd * value)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        mean, sd = self._mean_and_sd(inputs)
        return mean + sd * value + pt.log(sd)


class WarpedShares(Transform):
    """The coordinates that `distributions.simplex` explains, for shares that may be all but zero.

    In PyMC's usual ones, a late factor with no payments has a long tail that ends in a wall.
    """

    name = "warped"
    ndim_supp = 1

    def __init__(self, factors: Factors) -> None:
        self.factors = factors
        shapes = factors.warp_shape[factors.others]
        self.warped = np.flatnonzero(shapes < 1)
        self.warp_shape = shapes[self.warped]

    def forward(self, value: Any, *inputs: Any) -> Any:
        factors = self.factors
        logs = pt.log(pt.maximum(value, np.exp(_LEAST_LOG_SHARE)))
        log_g = (logs - logs[factors.reference] - factors.offset)[factors.others]
        if not self.warped.size:
            return log_g
        given = log_g[self.warped]
        g = pt.exp(pt.clip(given, TINY_LOG, _GREATEST_LOG_GAMMA))
        log_p = self.warp_shape * pt.switch(given < TINY_LOG, given, pt.log1mexp(-g))
        return pt.set_subtensor(log_g[self.warped], log_p - pt.log1mexp(log_p))

    def backward(self, value: Any, *inputs: Any) -> Any:
        logs, _ = self._log_shares(value)
        return pt.exp(pt.maximum(logs, _LEAST_LOG_SHARE))

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        logs, of_warp = self._log_shares(value)
        # The prior sees a share that `backward` held up. This gives back what it then misses.
        held_up = pt.maximum(_LEAST_LOG_SHARE - logs, 0.0)
        return pt.sum(logs - (self.factors.shape - 1) * held_up) + of_warp

    def _log_shares(self, x: Any) -> tuple[Any, Any]:
        """Return the shares' logs, and the log Jacobian of the warp."""
        factors = self.factors
        log_g = x
        log_jacobian = 0.0
        if self.warped.size:
            warped = x[self.warped]
            log_u = -pt.softplus(-warped) / self.warp_shape
            safe = pt.maximum(log_u, TINY_LOG)
            log_rest = pt.log1mexp(safe)
            log_g_over_u = pt.log(-log_rest) - safe
            log_g = pt.set_subtensor(warped, log_u + log_g_over_u)
            log_slopes = -log_g_over_u - log_rest - pt.softplus(warped) - np.log(self.warp_shape)
            log_jacobian = pt.sum(log_slopes)
        logs = pt.zeros(factors.shape.size)
        logs = pt.set_subtensor(logs[factors.others], log_g + factors.offset[factors.others])
        return logs - log_sum(logs), log_jacobian
