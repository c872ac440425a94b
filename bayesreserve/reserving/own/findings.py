"""What to know of a user's own model."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesreserve.reserving.classical.mack import ChainLadder
from bayesreserve.reserving.model import ModelFinding
from bayesreserve.reserving.own.model import OwnModel
from bayesreserve.reserving.own.outline import FUTURE

_FAR_CLOSER = 0.4


@dataclass(frozen=True)
class NoProcessRisk(ModelFinding):
    """`future` follows from the parameters alone."""


@dataclass(frozen=True)
class SampledFuture(ModelFinding):
    """The data or a potential depend on `future`, so it is among the parameters."""


@dataclass(frozen=True)
class UninformedFuture(ModelFinding):
    """`future` depends on no parameter."""


@dataclass(frozen=True)
class ColumnOrder(ModelFinding):
    """`future` is far more like the chain ladder's increments if it is read an age at a time."""


@dataclass(frozen=True)
class NoChecks(ModelFinding):
    """The fit cannot be checked against the triangle's cells."""

    can_simulate: bool


@dataclass(frozen=True)
class ExclusionsInLaterAmounts(ModelFinding):
    """The model observes cumulative amounts, which still hold the excluded payments."""


Finding = (
    NoProcessRisk
    | SampledFuture
    | UninformedFuture
    | ColumnOrder
    | NoChecks
    | ExclusionsInLaterAmounts
)


def findings(model: OwnModel) -> Iterator[Finding]:
    """Yield all that a user should know before relying on the model."""
    outline = model.outline
    if model.triangle.future.any():
        if FUTURE in outline.parameters:
            yield SampledFuture()
        elif not outline.has_process_risk:
            yield NoProcessRisk()
        if not outline.is_future_informed:
            yield UninformedFuture()
        if _seems_in_column_order(model):
            yield ColumnOrder()
    if not model.has_replicates:
        yield NoChecks(can_simulate="posterior_predictive" in model.groups)
    if model.observes_cumulative and model.triangle.excluded is not None:
        yield ExclusionsInLaterAmounts()


def _seems_in_column_order(model: OwnModel) -> bool:
    future = model.triangle.future
    expected = np.median(model.forecast.expected, axis=0)
    with np.errstate(all="ignore"):
        ladder = ChainLadder(model.triangle).increments
    gap_by_rows = np.abs(expected - ladder[future]).sum()
    gap_by_columns = np.abs(expected - ladder.T[future.T]).sum()
    return bool(gap_by_columns < _FAR_CLOSER * gap_by_rows)
