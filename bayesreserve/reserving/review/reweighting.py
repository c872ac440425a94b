"""Re-reserving on each path's next diagonal, by importance weights on the posterior's draws."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayesreserve.arrays import Array
from bayesreserve.inference.model import Draws
from bayesreserve.reserving.model import BayesianReserveModel
from bayesreserve.reserving.review.paths import Paths

_DRAWS, _KNOTS, _CHUNK = 400, 48, 4000
FEW_DRAWS = 10


@dataclass(frozen=True, eq=False)
class Reweighted:
    reserves: Array
    """By path and origin: the posterior mean, given that diagonal, of what is expected after it."""
    effective_draws: Array


def reweighted(
    model: BayesianReserveModel, draws: Draws, paths: Paths, rng: np.random.Generator
) -> Reweighted | None:
    """`draws` and `paths` are the model's own, one for one. None if no next cell varies."""
    first = np.diff(paths.origin, prepend=-1) > 0
    cells = np.flatnonzero(first & (paths.ahead == 1) & (np.ptp(paths.amounts, axis=0) > 0))
    if not cells.size:
        return None
    count, amounts = len(paths.amounts), paths.amounts[:, cells]
    chosen = np.linspace(0, count - 1, _DRAWS).astype(int)
    # The exact density is found at some of each cell's quantiles, and interpolated between them.
    levels = np.sin(np.linspace(0, np.pi / 2, _KNOTS)) ** 2
    knots = np.quantile(amounts, levels, axis=0, method="nearest")
    table = model.next_log_density(
        {name: values[chosen] for name, values in draws.items()}, paths.origin[cells], knots, rng
    )
    table = np.nan_to_num(table, nan=-1e6, neginf=-1e6).transpose(2, 0, 1).reshape(-1, _DRAWS)
    place = np.column_stack(
        [np.interp(x, k, range(_KNOTS)) for x, k in zip(amounts.T, knots.T, strict=True)]
    )
    below = np.minimum(place.astype(int), _KNOTS - 2)
    columns = below + _KNOTS * np.arange(cells.size)
    interpolation = sparse.csr_array(
        (
            np.hstack([1 - (place - below), place - below]).ravel(),
            np.hstack([columns, columns + 1]).ravel(),
            np.arange(count + 1) * 2 * cells.size,
        ),
        shape=(count, len(table)),
    )
    later, made_by = paths.by_origin(paths.expected[chosen] * ~first), draws["reserve"]
    reserves, sizes = [], []
    for start in range(0, count, _CHUNK):
        logs = interpolation[start : start + _CHUNK] @ table
        # A path must not recognise the draw that it came from.
        logs[made_by[start : start + _CHUNK, None] == made_by[chosen]] = -1e12
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        reserves.append(weights @ later)
        sizes.append(1 / np.einsum("ij,ij->i", weights, weights))
    return Reweighted(np.vstack(reserves), np.concatenate(sizes))
