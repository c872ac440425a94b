"""The integral in the bivariate gamma's density, in plain PyTensor.

It shares no code with the compiled one in `bivariate_gamma.py`, so that each checks the other. The
integral is over t, the share of the smaller amount that is X3. Along the logit of t the integrand
has no singularity and just one peak, and each of its tails ends as an exponential. So the
trapezoidal rule is used on evenly spaced logits, and the nodes beyond each end are summed as a
geometric series. That takes in the long tails of small shapes. Each pair has its own ends, which
close in on the narrow peak of large shapes.
"""

from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

_NODES = 128
_SURVEY_NODES = 24
_SURVEYS = 2
_DEPTH = 19.0
"""An error is negligible if its log is this far below that of the integrand's peak."""


class Integrand(NamedTuple):
    """t^(shared - 1) (1 - t)^(small - 1) (1 - t + gap t)^(large - 1) exp(-decay (1 - t))."""

    shared: Any  # alpha3
    small: Any  # the alpha of the smaller amount's own part
    large: Any  # that of the larger's
    decay: Any  # beta times the smaller amount
    gap: Any  # the difference of the amounts, over the larger; never zero


def log_integral(integrand: Integrand) -> Any:
    """Return the log of the integral from 0 to 1. The integrand's fields broadcast."""
    # A last axis is for the nodes.
    integrand = Integrand(*(pt.shape_padright(field) for field in integrand))
    # Moving the nodes does not change the integral, so they have no part in its gradient.
    left, right = (disconnected_grad(end) for end in _ends(integrand))
    step = (right - left) / (_NODES - 1)
    log_heights = _log_heights(integrand, left + step * np.arange(_NODES))
    log_peak = disconnected_grad(log_heights.max(axis=-1, keepdims=True))
    heights = pt.exp(log_heights - log_peak)

    total = heights.sum(axis=-1, keepdims=True)
    total += heights[..., :1] * _geometric_series(integrand.shared * step)
    total += heights[..., -1:] * _geometric_series(integrand.small * step)
    return (log_peak + pt.log(total * step))[..., 0]


def _log_heights(integrand: Integrand, logits: Any) -> Any:
    """Return the log of the integrand at these logits of t, times the slope of t in its logit."""
    shared, small, large, decay, gap = integrand
    odds = pt.exp(logits)
    log_heights = shared * logits - (shared + small + large - 1) * pt.log1p(odds)
    return log_heights + (large - 1) * pt.log1p(gap * odds) - decay / (1 + odds)


def _geometric_series(fall: Any) -> Any:
    """Return exp(-fall) + exp(-2 fall) + and so on."""
    return pt.exp(-fall) / -pt.expm1(-fall)


def _ends(integrand: Integrand) -> tuple[Any, Any]:
    """Return the logits beyond which the integrand is either negligible or an exponential."""
    shared, small, large, decay, gap = integrand
    # Outside these bends, a tail's relative distance from its exponential falls as exp(-distance).
    left_bend = -pt.log(1 + shared + small + large + decay)
    right_bend = -left_bend - pt.log(gap)
    # A tail holds about its height over its shape.
    log_left_length = -pt.log(pt.minimum(shared, 1))
    log_right_length = -pt.log(pt.minimum(small, 1))

    left = left_bend - _DEPTH
    right = right_bend + _DEPTH
    for _ in range(_SURVEYS):
        step = (right - left) / (_SURVEY_NODES - 1)
        logits = left + step * np.arange(_SURVEY_NODES)
        log_heights = _log_heights(integrand, logits)
        log_heights -= log_heights.max(axis=-1, keepdims=True)

        # The log of the error that would come of ending at each node.
        left_errors = log_heights + log_left_length + pt.minimum(logits - left_bend, 0)
        right_errors = log_heights + log_right_length + pt.minimum(right_bend - logits, 0)
        first_needed = pt.where(left_errors > -_DEPTH, logits, right).min(axis=-1, keepdims=True)
        last_needed = pt.where(right_errors > -_DEPTH, logits, left).max(axis=-1, keepdims=True)
        left = pt.maximum(left, first_needed - step)
        right = pt.minimum(right, last_needed + step)
    return left, right
