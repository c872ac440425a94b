"""What a portfolio keeps of each segment's fit, which is far smaller than the fit itself."""

from dataclasses import dataclass
from typing import Any, TypedDict

from bayesreserve.arrays import Array
from bayesreserve.reserving.calendar import latest_valuation
from bayesreserve.reserving.checks import Checks
from bayesreserve.reserving.fit import ReserveFit
from bayesreserve.reserving.portfolio.total import slices_of


class SegmentRecord(TypedDict):
    """A segment's figures as plain values, so that a run can keep them as JSON and resume."""

    result: dict[str, Any]  # the fit's own JSON document, and whether it converged
    slices: list[float]
    residuals: dict[str, float]  # by cell, such as "1990:24"
    valued: int | None  # the month of the latest valuation, if the origins are dated


def record_of(fit: ReserveFit) -> SegmentRecord:
    """Return all that a portfolio needs of a fit."""
    residuals = {}
    if not fit.analysis.projection.is_point_estimate and fit.analysis.checks:
        residuals = _residuals_by_cell(fit.analysis.checks)
    return SegmentRecord(
        result=fit.to_dict() | {"converged": fit.converged},
        slices=slices_of(fit.reserve()).tolist(),
        residuals=residuals,
        valued=latest_valuation(fit.triangle) if fit.triangle.is_dated else None,
    )


def _residuals_by_cell(checks: Checks) -> dict[str, float]:
    origins = checks.by_origin
    ages = checks.by_age
    cells = zip(origins.of_cell, ages.of_cell, checks.residuals.tolist(), strict=True)
    return {f"{origins.labels[i]}:{ages.labels[j]}": residual for i, j, residual in cells}


@dataclass(frozen=True, eq=False)
class FailedSegment:
    """A segment that could not be read or fitted."""

    key: dict[str, str]
    error: str


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedSegment:
    """A segment's figures. `SegmentRecord` describes the fields that it shares with this."""

    key: dict[str, str]
    result: dict[str, Any]
    slices: Array
    residuals: dict[str, float]
    valued: int | None
    in_total: bool = True
    """False for a segment that looks like a total of the others."""
    saved_fit: str | None = None
    """Its file, within the folder of results."""

    @property
    def converged(self) -> bool:
        return self.result["converged"]

    @property
    def warnings(self) -> list[str]:
        return self.result["warnings"]

    @property
    def latest(self) -> float:
        return self.result["latest"]

    @property
    def mean(self) -> float:
        """The mean reserve."""
        return self.result["reserve"]["mean"]

    @property
    def sd(self) -> float:
        """The reserve's standard deviation."""
        return self.result["reserve"]["sd"]


SegmentResult = FittedSegment | FailedSegment


def short_name(segment: SegmentResult) -> str:
    """Return the segment's name as tables and correlation matrices have it, without its columns."""
    return ", ".join(segment.key.values())
