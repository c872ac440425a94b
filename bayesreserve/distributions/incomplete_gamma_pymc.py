"""The gamma's upper tail in logs, in plain PyTensor.

PyTensor's own `gammaincc` underflows far out, where a mixture's small components often are.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_DEPTH = 30.0
"""The integral leaves out where its integrand is this far below its peak, in logs."""


def log_gamma_survival(shape: Any, x: Any) -> Any:
    """Return the log probability above x > 0, for a gamma of scale 1.

    The density of the gamma's log is integrated by Gauss-Legendre, over the part of the tail that
    holds its mass. The result is good to about 1e-9, and can be differentiated in both arguments.
    """
    # The log's density peaks at the shape, and is negligible below this amount.
    least = shape * pt.exp(-_DEPTH / shape - pt.sqrt(2 * _DEPTH / shape))
    start = pt.maximum(x, disconnected_grad(least))

    # How far past the tail's peak it is negligible, in logs: a quadratic bound, then tightened.
    peak = pt.maximum(x, shape)
    slope = peak - shape
    reach = 2 * _DEPTH / (slope + pt.sqrt(slope**2 + 2 * _DEPTH * peak))
    reach = pt.log1p((_DEPTH + shape * reach) / peak)
    # The integrand is negligible at the far end, so moving that end changes nothing.
    width = disconnected_grad(pt.log(peak / start) + reach)

    steps = width[..., None] * (_NODES + 1) / 2
    relative = pt.exp(shape[..., None] * steps - start[..., None] * pt.expm1(steps))
    integral = width * pt.sum(relative * _WEIGHTS / 2, axis=-1)
    return shape * pt.log(start) - start - pt.gammaln(shape) + pt.log(integral)
