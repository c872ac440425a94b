"""Maximising a log density: the `mle` engine, and the place where the sampler starts."""

import numpy as np
from scipy import optimize

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.inference.model import Maximum, Model, Result, Target
from bayesreserve.threads import serial_linear_algebra

_NUDGE = 1e-5
_FLAT = 1e-7
"""Curvature below this is lost in the noise of differencing."""


def find_mode(target: Target, start: Array, tolerance: float = 1e-9) -> Array:
    def cost(x: Array) -> tuple[float, Array]:
        value, gradient = target.evaluate(x)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return -value, -gradient
        return worst, np.zeros(x.size)

    first = target.evaluate(start)[0]
    if not np.isfinite(first):
        raise InputError(
            "The data have no probability under this model. "
            "Check that its priors and severities are in the same units as the data."
        )
    worst = -first + 1e3 * (1 + abs(first))
    options = {"ftol": tolerance, "gtol": 1e-7, "maxiter": 2000, "maxcor": 30}
    return optimize.minimize(cost, start, jac=True, method="L-BFGS-B", options=options).x


def curvature(target: Target, x: Array) -> Array:
    """Minus the Hessian, by differences of the gradient."""
    nudges = _NUDGE * np.eye(x.size)
    rows = [target.evaluate(x - nudge)[1] - target.evaluate(x + nudge)[1] for nudge in nudges]
    hessian = np.nan_to_num(np.array(rows) / (2 * _NUDGE), posinf=0, neginf=0)
    return (hessian + hessian.T) / 2


def maximise(model: Model) -> Result:
    """The maximum, with standard errors by the delta method. The model's target has no prior."""
    target = model.target()
    with serial_linear_algebra():
        x = target.start
        for _ in range(3):  # a restart forgets a poor estimate of the curvature
            x = find_mode(target, x, tolerance=1e-15)
        precisions, directions = np.linalg.eigh(curvature(target, x))
    value, gradient = target.evaluate(x)
    root = directions / np.sqrt(np.maximum(precisions, _FLAT))

    nudges = _NUDGE * np.eye(x.size)
    above, below = model.quantities(x + nudges), model.quantities(x - nudges)
    errors = {
        name: np.linalg.norm(root.T @ (above[name] - below[name]) / (2 * _NUDGE), axis=0)
        for name in above
    }
    observations = model.observed()[1].size
    problems = []
    if x.size >= observations:
        problems.append(f"{observations} observations cannot determine {x.size} parameters")
    elif np.sum((gradient @ root) ** 2) / 2 > 1e-3 or precisions[0] < -1e-3:
        problems.append("the search stopped where the likelihood is still rising")
    return Result(
        method="maximum likelihood",
        draws={name: values[None] for name, values in model.quantities(x[None]).items()},
        quality=Maximum(value + target.constant, x.size, observations, errors, tuple(problems)),
    )
