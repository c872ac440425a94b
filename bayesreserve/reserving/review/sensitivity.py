"""Does the prior drive the reserve? By power-scaling, after Kallioinen and others (2024)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.inference import diagnostics

_LEAST_SHARE, _MOST_SHIFT = 0.5, 0.5


@dataclass(frozen=True)
class Sensitivity:
    """Each with its Monte Carlo standard error."""

    shift: float
    shift_error: float
    """In the mean, to first order, were the prior to have half its weight against the data."""
    data_share: float
    data_share_error: float
    """Of the posterior's precision."""

    @classmethod
    def of(cls, values: Array, log_likelihood: Array) -> "Sensitivity":
        """Both by chain and draw.

        Raising the likelihood to a power moves any posterior mean at the rate of its covariance
        with the log likelihood. The spread is taken in normal scores, which no outlier sways.
        """
        ranks = np.argsort(np.argsort(values, axis=None)).reshape(values.shape)
        squares = special.ndtri((ranks + 0.5) / values.size) ** 2
        terms = np.array([np.log(2) * (values - values.mean()), squares.mean() - squares])
        terms *= log_likelihood - log_likelihood.mean()
        means, errors = (
            terms.mean(axis=(1, 2)),
            terms.std(axis=(1, 2)) / np.sqrt(diagnostics.ess(terms)),
        )
        share = float(
            np.clip(means[1], 0, 1)
        )  # a learned noise shrinks too, and can take it past 1
        return cls(float(means[0]), float(errors[0]), share, float(errors[1]))

    def warnings(self, sd: float, money: str) -> list[str]:
        """Only of what is beyond Monte Carlo error. `sd` is the reserve's."""
        found = []
        if abs(self.shift) - 2 * self.shift_error > _MOST_SHIFT * sd:
            found.append(
                "The prior pulls against the data: with half its weight, the mean reserve would "
                f"be roughly {abs(self.shift):{money}} {'higher' if self.shift > 0 else 'lower'}. "
                "Compare another model."
            )
        if self.data_share + 2 * self.data_share_error < _LEAST_SHARE:
            found.append(
                "The prior, more than the data, sets the expected reserve: the data supply about "
                f"{self.data_share:.0%} of its precision. Check that the prior suits them."
            )
        return found
