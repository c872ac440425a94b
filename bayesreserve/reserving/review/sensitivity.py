"""Does the prior drive the reserve? By power-scaling, after Kallioinen and others (2024)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.inference import diagnostics


@dataclass(frozen=True)
class Sensitivity:
    """Two measures of the prior's influence, each with its Monte Carlo standard error."""

    shift: float
    shift_error: float
    """In the mean, to first order, were the prior to have half its weight against the data."""
    data_share: float
    data_share_error: float
    """Of the posterior's precision."""

    @classmethod
    def of(
        cls, values: Array, log_likelihood: Array, log_prior: Array | None = None
    ) -> "Sensitivity":
        """Measure the prior's influence on some values. The arrays are by chain and draw.

        Raising the likelihood to a power moves any posterior mean at the rate of its covariance
        with the log likelihood. The spread is taken in normal scores, which no outlier sways.

        Given `log_prior`, the shift is from lowering the prior's power instead. With a vague prior,
        more weight on the data also narrows a skewed posterior, which lowers its mean.
        """
        ranks = np.argsort(np.argsort(values, axis=None)).reshape(values.shape)
        squares = special.ndtri((ranks + 0.5) / values.size) ** 2
        terms = np.array([np.log(2) * (values - values.mean()), squares.mean() - squares])
        terms *= log_likelihood - log_likelihood.mean()
        if log_prior is not None:
            terms[0] = np.log(2) * (values - values.mean()) * (log_prior.mean() - log_prior)
        shift, data_share = terms.mean(axis=(1, 2))
        shift_error, share_error = terms.std(axis=(1, 2)) / np.sqrt(diagnostics.ess(terms))
        # A learned noise shrinks too, and can take the share past 1.
        data_share = np.clip(data_share, 0, 1)
        return cls(float(shift), float(shift_error), float(data_share), float(share_error))
