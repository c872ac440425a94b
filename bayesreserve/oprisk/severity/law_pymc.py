"""A severity as a PyMC distribution, with its density in plain PyTensor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from scipy import special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.oprisk.severity.law import Severity, Tail
from bayesreserve.oprisk.severity.replicates import replicated_amounts

_NEARLY_ZERO = 1e-250


def log_sum_exp(logs: Any) -> Any:
    """Return the log of the sum over the first axis. Its gradient is as safe as its value."""
    largest = disconnected_grad(logs.max(axis=0))
    return largest + pt.log(pt.exp(logs - largest).sum(axis=0))


def _log_gamma_tail(shapes: Array, x: Any, is_lower: Any) -> Any:
    """Return a standard gamma's log probability below x, or else above it."""
    tail = pt.switch(is_lower, pt.gammainc(shapes, x), pt.gammaincc(shapes, x))
    # Where that underflows, two terms of the tail's continued fraction are right to six digits.
    gap = pt.abs(x - shapes)
    of_lower = gap + x / (gap + 1)
    # As one fraction: at a shape of 1, PyTensor would rewrite a numerator of zero for ever.
    of_upper = ((gap + 1) * (gap + 3) + shapes - 1) / (gap + 3)
    fraction = pt.switch(is_lower, of_lower, of_upper)
    far_out = shapes * pt.log(x) - x - special.gammaln(shapes) - pt.log(fraction)
    return pt.switch(tail > _NEARLY_ZERO, pt.log(pt.maximum(tail, _NEARLY_ZERO)), far_out)


@dataclass(frozen=True, eq=False)
class SeverityForm:
    """What is fixed in a severity. `logp` and `random` make it a `pm.CustomDist`.

    Their parameters are each loss's limit, the Erlangs' weights and scale, and then any Pareto
    tail's share, shape and scale. One severity serves all the losses.
    """

    shapes: IntArray
    low: float
    """The threshold."""
    top: float
    """The body's upper end: the splice, the upper truncation or infinity."""
    has_limits: bool

    def _log_up_to_top(self, amounts: Any, scale: Any, added_shape: int = 0) -> Any:
        """Return the log probability from each amount to the body's end, by Erlang and amount."""
        shapes = self.shapes[:, None] + float(added_shape)
        starts = pt.maximum(amounts, 1e-100) / scale  # a threshold of zero has no log
        if np.isinf(self.top):
            return _log_gamma_tail(shapes, starts, is_lower=np.array(False))
        # It is a difference of two tails, and the smaller pair loses no digits.
        end = self.top / scale
        tails = _log_gamma_tail(shapes, pt.concatenate([starts, end[None]]), pt.gt(shapes, end))
        at_starts = tails[:, :-1]
        at_end = tails[:, -1, None]
        larger = pt.maximum(at_starts, at_end)
        distance = pt.abs(at_starts - at_end)
        return larger + pt.log1mexp(-pt.maximum(distance, _NEARLY_ZERO))

    def _log_inside(self, scale: Any, added_shape: int = 0) -> Any:
        """Return each Erlang's log probability of the body's range."""
        return self._log_up_to_top(np.array([self.low]), scale, added_shape)[:, 0]

    def mean(self, weights: Any, scale: Any, *tail: Any) -> Any:
        """Return the mean of a loss, before any limit."""
        truncation = pt.exp(self._log_inside(scale, added_shape=1) - self._log_inside(scale))
        mean = scale * pt.sum(weights * self.shapes * truncation)
        if tail:
            share, tail_shape, tail_scale = tail
            mean += share * (self.top + tail_scale / (1 - tail_shape))
        return mean

    def _log_pareto_survival(self, amounts: Any, shape: Any, scale: Any) -> Any:
        return -pt.log1p(shape * pt.maximum(amounts - self.top, 0) / scale) / shape

    def _log_density(self, amounts: Any, log_weights: Any, scale: Any, *tail: Any) -> Any:
        """Return the log density. `log_weights` are those of the Erlangs as if untruncated."""
        constants = log_weights - special.gammaln(self.shapes) - self.shapes * pt.log(scale)
        powers = (self.shapes[:, None] - 1.0) * pt.log(amounts)
        in_body = log_sum_exp(constants[:, None] + powers) - amounts / scale
        beyond_body = -np.inf
        if tail:
            share, tail_shape, tail_scale = tail
            log_survival = self._log_pareto_survival(amounts, tail_shape, tail_scale)
            beyond_body = pt.log(share / tail_scale) + (1 + tail_shape) * log_survival
        return pt.switch(amounts > self.top, beyond_body, in_body)

    def _log_survival(self, amounts: Any, log_weights: Any, scale: Any, *tail: Any) -> Any:
        """Return the log probability of a loss above each amount."""
        terms = log_weights[:, None] + self._log_up_to_top(pt.minimum(amounts, self.top), scale)
        if tail:
            share, tail_shape, tail_scale = tail
            of_tail = pt.log(share) + self._log_pareto_survival(amounts, tail_shape, tail_scale)
            terms = pt.concatenate([terms, of_tail[None]])
        return log_sum_exp(terms)

    def logp(self, amounts: Any, limits: Any, weights: Any, *numbers: Any) -> Any:
        """Return each amount's log density, or at its limit the log probability of reaching it."""
        # PyMC gives every parameter a leading axis of length one.
        scale, *tail = (number.reshape(()) for number in numbers)
        log_weights = pt.log(pt.maximum(weights.flatten(), _NEARLY_ZERO)) - self._log_inside(scale)
        logp = self._log_density(amounts, log_weights, scale, *tail)
        if self.has_limits:
            # Survival is costly, so it is found once for each limit that was reached. The
            # threshold leads them, and is what any other loss looks up.
            is_censored = pt.eq(amounts, limits)
            reached = pt.switch(is_censored, amounts, self.low)
            distinct = pt.unique(reached)
            log_survival = self._log_survival(distinct, log_weights, scale, *tail)
            logp = pt.switch(is_censored, log_survival[pt.searchsorted(distinct, reached)], logp)
        return pt.switch((amounts < self.low) | (amounts > limits), -np.inf, logp)

    def random(
        self, limits: Array, weights: Array, *numbers: Array, rng: np.random.Generator, size: Any
    ) -> Array:
        """Simulate recorded losses, each of which stops at its limit."""
        scale, *tail = (np.reshape(number, 1) for number in numbers)
        pareto = Tail(*tail) if tail else None
        law = Severity(self.shapes, weights.reshape(1, -1), scale, self.low, self.top, pareto)
        return replicated_amounts(law, np.broadcast_to(limits, size).ravel(), rng).reshape(size)
