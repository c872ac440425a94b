"""The cubic approximation to the Tweedie density in Meyers (2009), Appendix B.

Our fits use the exact density, which is as quick. This serves the replication of the paper.
"""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from bayesreserve.arrays import Array, frozen

# The paper says only "a long vector". This one reproduces its Tables B.1 and B.2.
_LOG_AMOUNTS = np.linspace(0, np.log(100), 10_000)


@cache
def fit_cubic(power: float) -> tuple[Array, Array]:
    """Return a0 to a3 of log f(y | p, y, 1) as a cubic in log y, and the residuals."""
    from tweedie import tweedie  # the paper calls its namesake in R: dtweedie(y, p, y, 1)

    amounts = np.exp(_LOG_AMOUNTS)
    exact = tweedie.logpdf(amounts, p=power, mu=amounts, phi=1.0)
    coefficients = np.asarray(polynomial.polyfit(_LOG_AMOUNTS, exact, 3), dtype=float)
    residuals = exact - polynomial.polyval(_LOG_AMOUNTS, coefficients)
    return frozen(coefficients), frozen(residuals)


def deviance(amount: Array, mean: Array, power: Array | float) -> Array:
    """Return the Tweedie deviance of each amount: equation B.2."""
    return 2 * (
        amount ** (2 - power) / ((1 - power) * (2 - power))
        - amount * mean ** (1 - power) / (1 - power)
        + mean ** (2 - power) / (2 - power)
    )


def log_density(
    amount: Array, mean: Array, phi: Array, power: Array | float, coefficients: Array
) -> Array:
    """Return the approximate log density: equation B.1 with the cubic, and the rescaling of B.3.

    The first axis of `coefficients` runs from a0 to a3; a second one goes with the amounts.
    """
    positive = amount > 0
    log_k = -np.log(phi) / (2 - power)
    scaled = log_k + np.log(np.where(positive, amount, 1.0))
    front = log_k + polynomial.polyval(scaled, coefficients, tensor=False)
    return np.where(positive, front, 0.0) - deviance(amount, mean, power) / (2 * phi)
