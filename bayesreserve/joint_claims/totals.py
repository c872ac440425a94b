"""The predictive distribution of Y1 + Y2, summed over one policy or many."""

from dataclasses import replace

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.joint_claims.experts import Laws, Policies
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.predictive.fft import predict
from bayesreserve.predictive.gammas import GammaMixtures

_MOST_KINDS = 80


def _as_risks(laws: Laws, counts: IntArray, dependent: bool) -> GammaMixtures:
    """The total is X1 + X2 + 2 X3. Under independence each response is a risk of its own."""
    shapes, scale = laws.shapes, 1 / laws.rate[..., None]
    if dependent:
        own = np.stack([shapes[..., 0] + shapes[..., 1], shapes[..., 2]], axis=-1)
        return GammaMixtures(laws.shares, own, scale * [1, 2], counts)
    margins = np.concatenate([shapes[..., k : k + 1] + shapes[..., 2:] for k in (0, 1)], axis=1)
    shares, scale = (np.concatenate([both, both], axis=1) for both in (laws.shares, scale))
    return GammaMixtures(shares, margins, scale, np.tile(counts, 2))


def _typical(variances: Array, counts: IntArray) -> tuple[IntArray, IntArray]:
    """Some kinds of policy to stand for all, and how many each stands for.

    They are spaced evenly through the total variance, so the riskiest stand only for themselves.
    """
    order = np.argsort(variances)
    running = np.cumsum((variances * counts)[order])
    marks = (np.arange(_MOST_KINDS) + 0.5) / _MOST_KINDS * running[-1]
    chosen, times = np.unique(order[np.searchsorted(running, marks)], return_counts=True)
    stands_for = times * running[-1] / _MOST_KINDS / variances[chosen]
    return chosen, np.maximum(np.round(stands_for), 1).astype(np.int64)


def total_claims(policies: Policies, tables: Array, dependent: bool) -> LossDistribution:
    """Among very many kinds of policy, a sample gives the shape. Means and sds stay exact."""
    counts, rows = (
        policies.distinct.counts,
        np.unique(policies.distinct.of_row, return_index=True)[1],
    )
    if counts.size <= 2 * _MOST_KINDS:
        return predict(_as_risks(policies.laws(tables, rows), counts, dependent))
    batches = (policies.laws(batch, rows) for batch in policies.batches(tables))
    means, variances = np.hstack([_as_risks(laws, counts, dependent).moments for laws in batches])
    _, each, covariance = policies.laws(tables.mean(axis=0), rows).moments()
    chosen, stands_for = _typical(each.sum(axis=1) + 2 * covariance * dependent, counts)
    some = policies.chosen(rows[chosen])
    risks = _as_risks(some.laws(tables), stands_for, dependent)
    stretch = np.sqrt(variances / risks.moments[1])
    scales, shifts = risks.scales * stretch[:, None, None, None], means - stretch * risks.moments[0]
    return predict(replace(risks, scales=scales, shifts=shifts))
