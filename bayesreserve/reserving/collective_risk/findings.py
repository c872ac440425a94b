"""What the collective risk model could not take as it was, or could not estimate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesreserve.inference.model import Draws
from bayesreserve.inference.priors import Fixed
from bayesreserve.reserving.collective_risk.model import CollectiveRisk
from bayesreserve.reserving.model import ModelFinding, cell_labels, origin_labels

_MATERIAL_RECOVERIES = 0.05
_AT_BOUND = 1e-3


@dataclass(frozen=True)
class PowerAtBound(ModelFinding):
    """The likelihood's maximum has p at one end of the range that the model file allows."""

    power: float


@dataclass(frozen=True)
class NothingToEstimateFrom(ModelFinding):
    """These origins have paid nothing, so the likelihood alone gives them no reserve."""

    origins: tuple[str, ...]


@dataclass(frozen=True)
class LastAgeUnseen(ModelFinding):
    """No origin with payments has reached the last age."""


@dataclass(frozen=True)
class NettedIncrements(ModelFinding):
    """Negative increments were netted against the payments before them."""

    cells: tuple[str, ...]
    share: float
    """Their size, over that of the positive increments."""
    changed_count: int


@dataclass(frozen=True)
class MaterialRecoveries(ModelFinding):
    """Amounts fall by more than a model of payments can ignore."""


@dataclass(frozen=True)
class NegativeTotals(ModelFinding):
    """These origins' totals to date are negative, and were fitted as zero."""

    origins: tuple[str, ...]


@dataclass(frozen=True)
class AssumedUnwritten(ModelFinding):
    """These origins are taken to have had no business."""

    origins: tuple[str, ...]


@dataclass(frozen=True)
class AssumedWritten(ModelFinding):
    """These origins are taken to have had business, with no premium or payment to show it."""

    origins: tuple[str, ...]


@dataclass(frozen=True)
class ClaimsTooLarge(ModelFinding):
    """The smallest of the given mean claims is above every increment."""

    mean_claim: float
    largest_increment: float


@dataclass(frozen=True)
class BeyondTheFft(ModelFinding):
    """These increments are so far from their fitted means that the full likelihood is inexact."""

    cells: tuple[str, ...]


@dataclass(frozen=True)
class IncurredUnused(ModelFinding):
    """The triangle has incurred amounts, which this model ignores."""


Finding = (
    PowerAtBound
    | NothingToEstimateFrom
    | LastAgeUnseen
    | NettedIncrements
    | MaterialRecoveries
    | NegativeTotals
    | AssumedUnwritten
    | AssumedWritten
    | ClaimsTooLarge
    | BeyondTheFft
    | IncurredUnused
)


def findings(model: CollectiveRisk, draws: Draws) -> Iterator[Finding]:
    """Yield all that a user should know before relying on the model."""
    if not model.bayesian:
        yield from _about_maximum(model, draws)
    yield from _about_recoveries(model)
    yield from _about_origins(model)
    if model.setup.severities:
        mean_claim = min(severity.moment(1) for severity in model.setup.severities)
        largest_increment = float(model.setup.cells.amount.max())
        if mean_claim > largest_increment:
            yield ClaimsTooLarge(mean_claim, largest_increment)
    if model.setup.full:
        pooled = {name: np.concatenate(list(chains)) for name, chains in draws.items()}
        if cells := model.setup.full.out_of_reach(model.fitted_means(pooled)):
            yield BeyondTheFft(cells)
    if model.triangle.incurred is not None:
        yield IncurredUnused()


def _about_maximum(model: CollectiveRisk, estimates: Draws) -> Iterator[Finding]:
    """Yield where the likelihood alone cannot give a sensible answer."""
    triangle = model.triangle
    setup = model.setup
    if "p" in estimates:
        power = estimates["p"].item()
        if min(abs(power - bound) for bound in setup.scalars["p"].support) < _AT_BOUND:
            yield PowerAtBound(power)
    unpaid = (triangle.latest <= 0) & (setup.exposure > 0) & triangle.future.any(axis=1)
    if unpaid.any() and not isinstance(setup.elr_prior, Fixed):
        yield NothingToEstimateFrom(origin_labels(triangle, unpaid))
    if not triangle.known[triangle.latest > 0, -1].any():
        yield LastAgeUnseen()


def _about_recoveries(model: CollectiveRisk) -> Iterator[Finding]:
    cells = model.setup.cells
    negative = cells.reported < 0
    if not negative.any():
        return
    labels = cell_labels(model.triangle, cells.origin[negative], cells.last_lag[negative])
    share = float(-cells.reported[negative].sum() / cells.reported[~negative].sum())
    yield NettedIncrements(tuple(labels), share, int(cells.adjusted.sum()))
    if share > _MATERIAL_RECOVERIES:
        yield MaterialRecoveries()


def _about_origins(model: CollectiveRisk) -> Iterator[Finding]:
    triangle = model.triangle
    negative = triangle.latest < 0
    if negative.any():
        yield NegativeTotals(origin_labels(triangle, negative))
    unwritten = model.setup.exposure == 0
    if unwritten.any():
        yield AssumedUnwritten(origin_labels(triangle, unwritten))
    unpaid = (triangle.latest == 0) & ~unwritten
    if triangle.premium is None and unpaid.any():
        yield AssumedWritten(origin_labels(triangle, unpaid))
