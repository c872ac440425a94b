"""Actual against expected since an earlier fit, and how the ultimates moved."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.inference.moves import moves_in
from bayesreserve.inference.present.moves import moves_in_words
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.model import cell_labels
from bayesreserve.reserving.review.projection import Projection
from bayesreserve.reserving.review.refits import (
    OriginMovement,
    PreviousFit,
    RollForward,
    TotalMovement,
)
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import listed

_SURPRISING = 0.005  # in each tail
_MOST_TAIL_YEARS = 100


class _Development(NamedTuple):
    """What one origin has paid since the previous fit, and what that fit predicted of it."""

    actual: float
    simulated: Array  # by path
    previous_ultimate: float


def roll_forward(
    previous: Projection,
    reported: Mapping[str, LossDistribution],
    current: Projection,
    made: PreviousFit,
) -> RollForward:
    """Set what has been paid since an earlier fit beside what that fit predicted.

    `reported` has each origin's reserve as the earlier fit reported it.
    """
    then = previous.triangle
    now = current.triangle
    common = [origin for origin in now.origins if origin in then.origins]
    developments = {
        origin: _development(previous, reported[origin].mean, now, origin) for origin in common
    }
    if not any(_latest_age(now, origin) > _latest_age(then, origin) for origin in common):
        raise InputError(
            f"{now.source}: no origin has developed since the previous fit, of {then.source}. Give "
            "last period's fit, with the same origin labels."
        )
    ultimates = {origin: _ultimate(current, origin) for origin in now.origins}
    by_origin = [
        _origin_movement(origin, developments.get(origin), ultimates[origin])
        for origin in now.origins
    ]
    total = _total_movement(list(developments.values()), sum(ultimates[name] for name in common))
    warnings = _warnings(then, now, total) + _warnings_of_moves(previous, reported)
    return RollForward(made, by_origin, total, warnings)


def _latest_age(triangle: Triangle, origin: str) -> int:
    known = triangle.known[triangle.origins.index(origin)]
    return int(triangle.ages_months[known].max(initial=0))


def _latest_amount(triangle: Triangle, origin: str) -> float:
    return float(triangle.latest[triangle.origins.index(origin)])


def _ultimate(projection: Projection, origin: str) -> float:
    reserve = projection.prediction.by_origin[origin]
    return float(_latest_amount(projection.triangle, origin) + reserve.mean)


def _development(previous: Projection, reserve: float, now: Triangle, origin: str) -> _Development:
    then = previous.triangle
    paths = previous.paths
    last_age = then.ages_months[-1]
    ages = np.append(then.ages_months, last_age + 12 * np.arange(1, _MOST_TAIL_YEARS + 1))
    age = _latest_age(now, origin)
    is_between_ages = 0 < age < last_age and age not in ages
    if age < _latest_age(then, origin) or is_between_ages:
        raise InputError(
            f"{now.source}: origin {origin} is at {age} months, which the previous fit "
            "does not predict. Give an earlier fit with the same ages."
        )
    cells = (paths.origin == then.origins.index(origin)) & (ages[paths.age] <= age)
    return _Development(
        actual=_latest_amount(now, origin) - _latest_amount(then, origin),
        simulated=paths.amounts[:, cells].sum(axis=1),
        previous_ultimate=float(_latest_amount(then, origin) + reserve),
    )


def _percentile(actual: float, simulated: Array) -> float | None:
    """Return the actual amount's place among the simulated ones, unless they are all alike."""
    if not np.ptp(simulated):
        return None
    return float((np.mean(simulated < actual) + np.mean(simulated <= actual)) / 2)


def _origin_movement(origin: str, since: _Development | None, ultimate: float) -> OriginMovement:
    if since is None:
        return OriginMovement(origin=origin, ultimate=ultimate)
    return OriginMovement(
        origin=origin,
        actual=since.actual,
        expected=float(since.simulated.mean()),
        percentile=_percentile(since.actual, since.simulated),
        previous_ultimate=since.previous_ultimate,
        ultimate=ultimate,
    )


def _total_movement(developments: list[_Development], ultimate: float) -> TotalMovement:
    actual = sum(each.actual for each in developments)
    simulated = np.zeros(developments[0].simulated.size)
    # Payments that were given no range, such as those after the last age, cannot be ranked.
    unforeseen = 0.0
    for each in developments:
        simulated += each.simulated
        if not np.ptp(each.simulated):
            unforeseen += each.actual
    return TotalMovement(
        actual=actual,
        expected=sum(float(each.simulated.mean()) for each in developments),
        previous_ultimate=sum(each.previous_ultimate for each in developments),
        ultimate=ultimate,
        percentile=_percentile(actual - unforeseen, simulated),
    )


def _warnings(then: Triangle, now: Triangle, total: TotalMovement) -> list[str]:
    warnings = _restatement_warnings(then, now)
    if gone := [origin for origin in then.origins if origin not in now.origins]:
        warnings.append(f"The roll-forward leaves out {listed(gone)}, no longer in the triangle.")
    if total.percentile is not None and abs(total.percentile - 0.5) > 0.5 - _SURPRISING:
        warnings.append(
            "Payments since the previous fit are outside 99% of what it predicted. Look for a "
            "change in the business or the data."
        )
    return warnings


def _warnings_of_moves(previous: Projection, reported: Mapping[str, LossDistribution]) -> list[str]:
    """Say so if the earlier fit's paths, which are not saved, no longer give its reserves."""

    def moments(reserves: Mapping[str, LossDistribution]) -> dict[str, dict[str, float]]:
        return {origin: {"mean": each.mean, "sd": each.sd} for origin, each in reserves.items()}

    today = previous.prediction.by_origin
    moves = list(moves_in("reserve_by_origin", moments(reported), moments(today)))
    if not moves:
        return []
    return [
        f"{moves_in_words(moves)} The roll-forward starts from the previous ultimates as they were "
        "reported, but its expected payments and percentiles are worked out in the new way."
    ]


def _restatement_warnings(then: Triangle, now: Triangle) -> list[str]:
    _, old_origins, new_origins = np.intersect1d(then.origins, now.origins, return_indices=True)
    _, old_ages, new_ages = np.intersect1d(then.ages_months, now.ages_months, return_indices=True)
    before = then.cumulative[np.ix_(old_origins, old_ages)]
    after = now.cumulative[np.ix_(new_origins, new_ages)]
    rows, columns = np.nonzero(np.abs(after - before) > 1e-6 * np.abs(before))
    if not rows.size:
        return []
    if rows.size > np.isfinite(before + after).sum() / 2:
        cause = "Most of the history differs from the previous fit's: check the file and its units."
        return [f"{cause} Actual amounts include the difference."]
    changed = listed(cell_labels(then, old_origins[rows], old_ages[columns]))
    return [f"Since the previous fit, {changed} changed. Actual amounts include any restatement."]
