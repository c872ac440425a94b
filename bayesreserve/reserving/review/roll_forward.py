"""Actual against expected since an earlier fit, and how the ultimates moved."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.reserving.model import cell_labels
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import listed

if TYPE_CHECKING:
    from bayesreserve.reserving.fit import ReserveFit

_SURPRISING = 0.005


def _reached(triangle: Triangle, i: int) -> int:
    return int(triangle.ages_months[triangle.known[i]].max(initial=0))


def _restated(then: Triangle, now: Triangle) -> list[str]:
    _, old, new = np.intersect1d(then.origins, now.origins, return_indices=True)
    _, was, are = np.intersect1d(then.ages_months, now.ages_months, return_indices=True)
    before, after = then.cumulative[np.ix_(old, was)], now.cumulative[np.ix_(new, are)]
    rows, columns = np.nonzero(np.abs(after - before) > 1e-6 * np.abs(before))
    if rows.size > np.isfinite(before + after).sum() / 2:
        cause = "Most of the history differs from the previous fit's: check the file and its units."
        return [f"{cause} Actual amounts include the difference."]
    changed = listed(cell_labels(then, old[rows], was[columns]))
    said = f"Since the previous fit, {changed} changed. Actual amounts include any restatement."
    return [said] * bool(rows.size)


def _against(actual: float, simulated: Array) -> dict[str, Any]:
    share = (np.mean(simulated < actual) + np.mean(simulated <= actual)) / 2
    percentile = float(share) if np.ptp(simulated) else None
    return {"actual": float(actual), "expected": float(simulated.mean()), "percentile": percentile}


def roll_forward(previous: "ReserveFit", fit: "ReserveFit") -> dict[str, Any]:
    """As JSON, which a saved fit keeps."""
    then, now, paths = previous.triangle, fit.triangle, previous._review.paths
    ages = np.append(then.ages_months, then.ages_months[-1] + 12 * np.arange(1, 101))
    rows, simulated, unforeseen = [], np.zeros(len(paths.amounts)), 0.0
    for i, origin in enumerate(now.origins):
        row: dict[str, Any] = dict.fromkeys(
            ("actual", "expected", "percentile", "previous_ultimate")
        )
        ultimate = float(now.latest[i] + fit.reserve(origin).mean)
        if origin in then.origins:
            k, age = then.origins.index(origin), _reached(now, i)
            if age < _reached(then, k) or (0 < age < then.ages_months[-1] and age not in ages):
                raise InputError(
                    f"{now.source}: origin {origin} is at {age} months, which the previous fit "
                    "does not predict. Give an earlier fit with the same ages."
                )
            own = paths.amounts[:, (paths.origin == k) & (ages[paths.age] <= age)].sum(axis=1)
            row = _against(now.latest[i] - then.latest[k], own)
            row["previous_ultimate"] = float(then.latest[k] + previous.reserve(origin).mean)
            simulated, unforeseen = simulated + own, unforeseen + row["actual"] * (not np.ptp(own))
        rows.append({"origin": origin, **row, "ultimate": ultimate})
    common = [row for row in rows if row["actual"] is not None]
    if not any(
        _reached(now, now.origins.index(x["origin"]))
        > _reached(then, then.origins.index(x["origin"]))
        for x in common
    ):
        raise InputError(
            f"{now.source}: no origin has developed since the previous fit, of {then.source}. Give "
            "last period's fit, with the same origin labels."
        )
    total = {
        key: sum(row[key] for row in common)
        for key in ("actual", "expected", "previous_ultimate", "ultimate")
    }
    total["percentile"] = _against(total["actual"] - unforeseen, simulated)["percentile"]
    warnings = _restated(then, now)
    if gone := [origin for origin in then.origins if origin not in now.origins]:
        warnings.append(f"The roll-forward leaves out {listed(gone)}, no longer in the triangle.")
    if total["percentile"] is not None and abs(total["percentile"] - 0.5) > 0.5 - _SURPRISING:
        warnings.append(
            "Payments since the previous fit are outside 99% of what it predicted. Look for a "
            "change in the business or the data."
        )
    made = {"model": previous.model, "created": previous.created, "source": then.source}
    return {"previous": made, "by_origin": rows, "total": total, "warnings": warnings}
