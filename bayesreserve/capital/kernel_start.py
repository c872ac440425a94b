"""The paper's start, section 3.1: a component for each cell between the margins' antimodes."""

import numpy as np
from scipy import ndimage

from bayesreserve.arrays import Array, IntArray
from bayesreserve.capital.components import Components
from bayesreserve.capital.em import approximate_shape
from bayesreserve.capital.sample import Sample
from bayesreserve.distributions.special import inverse_digamma

_STEPS, _REACH = 8, 10
"""Grid points in a bandwidth, and the bandwidths beyond which a kernel is nothing."""
_MOST_POINTS = 2**19


def intervals(x: Array, bandwidth: float) -> IntArray:
    """Step 1: how many antimodes of the kernel density lie below each amount."""
    order = np.argsort(x)
    gaps = np.minimum(np.diff(x[order], prepend=x.min()) / bandwidth, _REACH)
    places = np.cumsum(gaps) * min(_STEPS, _MOST_POINTS / max(gaps.sum(), 1))
    cells, share = places.astype(int), places % 1
    counts = sum(np.bincount(cells + k, w, cells[-1] + 2) for k, w in enumerate((1 - share, share)))
    smooth = ndimage.gaussian_filter1d(counts, _STEPS, mode="constant", truncate=_REACH)
    rising = np.diff(smooth) > 0
    antimodes = np.flatnonzero(rising[1:] & ~rising[:-1]) + 1
    found = np.empty(x.size, dtype=int)
    found[order] = np.unique(np.searchsorted(antimodes, places), return_inverse=True)[1]
    return found


def _margin(x: Array, interval: IntArray) -> tuple[Array, float]:
    """Steps 2 to 4: each interval's shape, under the mean of the intervals' own scales."""
    counts = np.bincount(interval)
    means, logs = (np.bincount(interval, values) / counts for values in (x, np.log(x)))
    gaps = np.log(means) - logs
    # A single amount has no scale of its own.
    own = [m / approximate_shape(gap) for m, gap in zip(means, gaps, strict=True) if gap > 1e-9]
    scale = float(np.mean(own) if own else x.var() / x.mean())
    return np.array([inverse_digamma(mean - np.log(scale)) for mean in logs]), scale


def kernel_start(sample: Sample, bandwidths: Array, most: int) -> Components | None:
    """Step 5, with the occupied cells alone. None if there are more than `most` of them."""
    amounts = sample.amounts / sample.units
    cells, margins = np.zeros(amounts.shape, dtype=int), []
    for j, line in enumerate(amounts.T):
        interval = intervals(line[line > 0], bandwidths[j])
        cells[line > 0, j] = interval
        margins.append(_margin(line[line > 0], interval))
    occupied, member, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    if counts.size > most:
        return None
    shapes = np.column_stack([margins[j][0][interval] for j, interval in enumerate(occupied.T)])
    scales = np.tile([scale for _, scale in margins], (counts.size, 1))
    zeros = np.zeros(shapes.shape)
    for j in sample.zero_lines:
        zeros[:, j] = (np.bincount(member.ravel(), amounts[:, j] == 0) + 0.5) / (counts + 1)
    return Components(counts / len(sample), shapes, scales, zeros)
