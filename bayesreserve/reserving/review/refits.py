"""What came of other fits: without the exclusions, of an earlier period, or of other models.

A saved fit cannot make these again, so it keeps them, with their warnings already in words. The
fields' names and order are those of the saved file and of the JSON output.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from bayesreserve.reserving.review.sensitivity import Sensitivity


@dataclass(frozen=True)
class Unexcluded:
    """The model's reserve with no cell excluded. Not a number if that could not be fitted."""

    reserve: float
    sd: float


@dataclass(frozen=True)
class PreviousFit:
    """Which fit was rolled forward."""

    model: str
    created: str
    source: str


@dataclass(frozen=True, kw_only=True)
class OriginMovement:
    """One origin's payments since the previous fit. A new origin has only its ultimate."""

    origin: str
    actual: float | None = None
    expected: float | None = None
    percentile: float | None = None
    previous_ultimate: float | None = None
    ultimate: float


@dataclass(frozen=True)
class TotalMovement:
    """The payments since the previous fit, of the origins that are in both."""

    actual: float
    expected: float
    previous_ultimate: float
    ultimate: float
    percentile: float | None


@dataclass(frozen=True)
class RollForward:
    """Actual against expected since an earlier fit, and how the ultimates moved."""

    previous: PreviousFit
    by_origin: list[OriginMovement]
    total: TotalMovement
    warnings: list[str]


@dataclass(frozen=True)
class ModelScore:
    """One model's reserve, and its scores as shares of the payments that it had to predict."""

    model: str
    reserve: float
    sd: float | None
    crps: float
    error: float
    coverage_90: float | None
    behind_best: float
    standard_error: float
    """Of `behind_best`."""


@dataclass(frozen=True)
class Comparison:
    """Several models' scores on the last diagonals."""

    diagonals: int
    outcomes: int
    models: list[ModelScore]
    warnings: list[str]


@dataclass(frozen=True)
class Refits:
    """Each is None unless the settings ask for it."""

    unexcluded: Unexcluded | None = None
    roll_forward: RollForward | None = None
    comparison: Comparison | None = None
    sensitivity: Sensitivity | None = None
    """Any sampled fit may have this one. It takes the sampler's states, which are not saved."""

    def stored(self) -> dict[str, Any]:
        """Return those that were made, as a saved fit keeps them."""
        return {name: content for name, content in asdict(self).items() if content is not None}

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> "Refits":
        """Return the records from which `stored` was made."""
        unexcluded = stored.get("unexcluded")
        roll_forward = stored.get("roll_forward")
        comparison = stored.get("comparison")
        sensitivity = stored.get("sensitivity")
        return cls(
            unexcluded=Unexcluded(**unexcluded) if unexcluded else None,
            roll_forward=_restored_roll_forward(roll_forward) if roll_forward else None,
            comparison=_restored_comparison(comparison) if comparison else None,
            sensitivity=Sensitivity(**sensitivity) if sensitivity else None,
        )


def _restored_roll_forward(stored: Mapping[str, Any]) -> RollForward:
    return RollForward(
        previous=PreviousFit(**stored["previous"]),
        by_origin=[OriginMovement(**row) for row in stored["by_origin"]],
        total=TotalMovement(**stored["total"]),
        warnings=stored["warnings"],
    )


def _restored_comparison(stored: Mapping[str, Any]) -> Comparison:
    return Comparison(
        diagonals=stored["diagonals"],
        outcomes=stored["outcomes"],
        models=[ModelScore(**row) for row in stored["models"]],
        warnings=stored["warnings"],
    )
