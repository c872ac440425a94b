"""Whether a fit reproduces its claims, and whether they determine it."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from bayesreserve.arrays import Array
from bayesreserve.inference.checks import Statistic, statistic
from bayesreserve.inference.maximum import curvature
from bayesreserve.joint_claims.experts import Policies
from bayesreserve.joint_claims.model import Mixture
from bayesreserve.joint_claims.scoring import with_total
from bayesreserve.joint_claims.structure import PARTS

_REPLICATES, _MOST_CHECKED, _QUANTILES = 400, 4000, 80
_RARE = 0.01
_FLAT = 0.01
"""A curvature that leaves a coordinate, which is a log or a logit, a standard error above 10."""
CORRELATION = "Rank correlation of the two"


@dataclass(frozen=True, eq=False)
class Checks:
    statistics: list[Statistic]
    actual: Array
    """Some order statistics of the total and of each response."""
    simulated: Array
    """The same, for each simulated set of claims."""


def _features(ordered: Array, pairs: Array, responses: tuple[str, ...]) -> dict[str, Array]:
    ranks = stats.zscore(stats.rankdata(pairs, axis=1), axis=1)
    median, high = (ordered[:, int(level * (ordered.shape[1] - 1))] for level in (0.5, 0.99))
    return {
        f"Mean of {responses[0]}": pairs[..., 0].mean(axis=1),
        f"Mean of {responses[1]}": pairs[..., 1].mean(axis=1),
        f"Median of {responses[0]}": median[:, 1],
        f"Median of {responses[1]}": median[:, 2],
        "SD of the total": ordered[..., 0].std(axis=1),
        "99th percentile of the total": high[:, 0],
        "Largest total": ordered[:, -1, 0],
        CORRELATION: ranks.prod(axis=2).mean(axis=1),
    }


def check_fit(policies: Policies, tables: Array, rng: np.random.Generator) -> Checks:
    """Simulate new amounts for the same policies, or a sample of them."""
    some = policies.chosen(rng.permutation(len(policies.claims))[:_MOST_CHECKED])
    spaced = tables[np.linspace(0, len(tables) - 1, _REPLICATES).astype(int)]
    simulated = [some.laws(batch).sample(rng) for batch in some.batches(spaced)]
    pairs = np.concatenate([some.claims.amounts[None], *simulated])
    ordered = np.sort(with_total(pairs), axis=1)
    features = _features(ordered, pairs, some.claims.responses)
    statistics = [
        statistic(name, values[0], values[1:], _RARE) for name, values in features.items()
    ]
    edge = stats.norm.ppf(1 / (2 * pairs.shape[1]))
    places = np.unique(
        (stats.norm.cdf(np.linspace(edge, -edge, _QUANTILES)) * pairs.shape[1]).astype(int)
    )
    return Checks(statistics, ordered[0, places], ordered[1:, places])


def flat_directions(model: Mixture) -> list[str]:
    """Section 3.2: the parts along which the Hessian at the pivot is not negative definite."""
    target, parts = model.target(), model.layout.kinds[0]
    precisions, directions = np.linalg.eigh(curvature(target, target.start))
    flat = parts[np.abs(directions[:, precisions < _FLAT]).argmax(axis=0)]
    return [PARTS[part] for part in np.unique(flat)]
