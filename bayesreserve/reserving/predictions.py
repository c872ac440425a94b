"""The reserve as it is reported, as ArviZ's group `predictions`. See `docs/outputs.md`."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from bayesreserve.arrays import Array
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.review.paths import with_means

_SLICES_OF_TOTAL = 4000
_SLICES_OF_ORIGIN = 1000

_AS_REPORTED = (
    "as reported: the undiscounted amount that is still to pay, after every judgement, tail and "
    "inflation."
)
_NO_RANGE = "It has no range, so there is one draw."
_SIMULATED = "Each draw is one simulated path, and is not the posterior's draw of the same number."
_EXACT = (
    "Its distribution is exact, and was not simulated. Each draw stands for an equal slice of its "
    "probability, in a random order that has nothing to do with the posterior's."
)
_JOINT = "The origins of one draw sum to that draw's total."
_NOT_JOINT = (
    "Each origin has its own exact distribution, given here in equal slices of probability. They "
    "are not joint draws, so never add them across origins."
)
_PROCESS_RISK_ONLY = "The parameters are taken as known, so it holds process risk alone."


def predictions_group(
    total: LossDistribution,
    by_origin: Mapping[str, LossDistribution],
    levels: Sequence[float],
    process_risk_only: bool,
) -> xr.Dataset:
    """Return the total and each origin's reserve. Only joint draws share a dimension."""
    origins = list(by_origin.values())
    coords: dict[str, Array] = {"chain": np.arange(1), "origin": np.array(list(by_origin))}
    origin_dims: tuple[str, ...] = ("chain", "draw", "origin")
    if not any(each.sd for each in (total, *origins)):
        totals = np.array([total.mean])
        parts = np.array([[[each.mean for each in origins]]])
        of_total = of_origins = _NO_RANGE
    elif total.samples is not None and (paths := _joint_paths(total.samples, origins)) is not None:
        totals = np.array(total.samples)
        parts = paths[None]
        of_total = _SIMULATED
        of_origins = f"{_SIMULATED} {_JOINT}"
    else:
        in_order = _slices(total, _SLICES_OF_TOTAL, levels)
        totals = np.random.default_rng(0).permutation(in_order)
        parts = np.column_stack([_slices(each, _SLICES_OF_ORIGIN, levels) for each in origins])
        origin_dims = ("probability", "origin")
        coords["probability"] = (np.arange(_SLICES_OF_ORIGIN) + 0.5) / _SLICES_OF_ORIGIN
        of_total = _EXACT
        of_origins = _NOT_JOINT
    coords["draw"] = np.arange(totals.size)

    def described(subject: str, how: str) -> dict[str, str]:
        sentences = [f"{subject} {_AS_REPORTED}", how]
        if process_risk_only:
            sentences.append(_PROCESS_RISK_ONLY)
        return {"description": " ".join(sentences)}

    variables = {
        "reserve": (("chain", "draw"), totals[None], described("The total reserve", of_total)),
        "reserve_by_origin": (origin_dims, parts, described("Each origin's reserve", of_origins)),
    }
    return xr.Dataset(variables, coords)


def _joint_paths(totals: Array, origins: Sequence[LossDistribution]) -> Array | None:
    """Return the origins' samples by path and origin, if they are what the totals are sums of."""
    columns = []
    for origin in origins:
        if origin.samples is None or origin.samples.size != totals.size:
            return None
        columns.append(origin.samples)
    paths = np.column_stack(columns)
    rounding = 1e-9 * np.abs(paths).sum(axis=1).max()
    return paths if np.allclose(paths.sum(axis=1), totals, rtol=0, atol=rounding) else None


def _slices(reserve: LossDistribution, count: int, levels: Sequence[float]) -> Array:
    """Return equally likely amounts, with the reserve's mean and its percentiles at the levels."""
    edges = reserve.quantile(np.linspace(0, 1, count + 1))
    amounts = np.clip(reserve.slice_means(count), edges[:-1], edges[1:])  # so that a zero is exact
    for level in levels:
        # A sample's percentile lies between these two. The outermost slices hold whole tails.
        below = math.floor(level * (count - 1))
        if 0 < below < count - 2:
            amounts[below : below + 2] = reserve.quantile(level)
    return with_means(amounts[:, None], np.array([reserve.mean]))[:, 0]
