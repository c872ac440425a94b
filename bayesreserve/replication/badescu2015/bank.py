"""A simulated bank, shaped after the paper's Tables 1 to 3. The authors' data are private."""

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from bayesreserve.arrays import Array, IntArray

THRESHOLD, WEEKS = 30_000, 261
UNITS = tuple(f"UOM {j}" for j in range(1, 9))
LOSSES = np.array([12_738, 546, 4620, 3501, 1176, 9433, 2494, 342])
MEANS = (608_358.9, 1_148_695, 276_199.7, 215_033.4, 994_853.5, 87_803.33, 159_181, 197_276.9)
SECOND_MOMENTS = (1.21e13, 1.53e14, 5.31e12, 3.90e12, 1.95e14, 2.84e11, 5.03e11, 5.14e11)
TAUS = (
    0.2549, 0.1060, 0.3234, 0.0821, 0.2735, 0.3055, 0.1352,
    0.1925, 0.2539, 0.1580, 0.2563, 0.2412, 0.1653,
    0.1836, 0.1988, 0.1442, 0.2557, 0.0544,
    0.1059, 0.3454, 0.2715, 0.1019,
    0.1766, 0.1123, 0.0453,
    0.3242, 0.1790,
    0.1640,
)  # fmt: skip
_SHAPES = np.array([3, 0.2, 3, 2.5, 2, 3, 2.5, 1.2])
"""Of the weekly intensities. The second and last give the paper's shares of weeks with no loss."""
RECIPE = (
    "The data are simulated: the authors' are private. Our bank has Table 1's numbers of losses, "
    "spread over 261 weeks by gamma intensities under a Gaussian copula aimed at Table 3's taus. "
    "Amounts are 30,000 plus an exponential, or one time in five plus a lognormal that is scaled "
    "to Table 2's first two moments."
)


def _weekly_counts(times: int, rng: np.random.Generator) -> IntArray:
    taus = np.zeros((8, 8))
    taus[np.triu_indices(8, 1)] = TAUS
    signal = (1 + _SHAPES * WEEKS / LOSSES) ** -0.5  # Poisson noise weakens the dependence
    aimed = np.sin(np.pi / 2 * (taus + taus.T)) / np.outer(signal, signal) + np.eye(8)
    normals = rng.multivariate_normal(np.zeros(8), aimed, WEEKS * times)
    intensities = stats.gamma.ppf(stats.norm.cdf(normals), _SHAPES)
    return rng.multinomial(LOSSES * times, (intensities / intensities.sum(axis=0)).T)


def _amounts(size: int, mean: float, second: float, rng: np.random.Generator) -> Array:
    excess, large = mean - THRESHOLD, size // 5
    small = rng.exponential(min(1.4 * THRESHOLD, excess / 2), size - large)
    normals, rest = rng.standard_normal(large), excess * size - small.sum()

    def amounts(sd: float) -> Array:
        return THRESHOLD + np.append(small, rest * special.softmax(sd * normals))

    return rng.permutation(
        amounts(optimize.brentq(lambda sd: np.mean(amounts(sd) ** 2) - second, 0.1, 30))
    )


def simulate_bank(rng: np.random.Generator, times: int = 1) -> pd.DataFrame:
    """`times` multiplies both the weeks and the losses."""
    frames = []
    for name, counts, mean, second in zip(
        UNITS, _weekly_counts(times, rng), MEANS, SECOND_MOMENTS, strict=True
    ):
        days = 7 * np.repeat(np.arange(counts.size), counts) + rng.integers(7, size=counts.sum())
        amounts = _amounts(days.size, mean, second, rng).round(2)
        frames.append(
            pd.DataFrame(
                {"date": np.datetime64("2007-04-02") + days, "unit": name, "amount": amounts}
            )
        )
    return pd.concat(frames, ignore_index=True)
