"""Loss events and their shapes, to and from a saved fit. Only the losses used are kept."""

from typing import Any

import numpy as np
import xarray as xr

from bayesreserve.arrays import IntArray
from bayesreserve.files.specification import spec_content, validate
from bayesreserve.inference.storage import (
    Groups,
    Record,
    StoredInputs,
    restored_result,
    with_descriptions,
)
from bayesreserve.oprisk.analysis import OpriskAnalysis
from bayesreserve.oprisk.counts import CountPart, Counts
from bayesreserve.oprisk.data import LossEvents
from bayesreserve.oprisk.model import OpriskModel
from bayesreserve.oprisk.severity.spec import Priors
from bayesreserve.oprisk.severity.storage import restored_part, stored_part
from bayesreserve.oprisk.spec import OpriskSpec

_DESCRIPTIONS = {
    "amount": "The amount of each loss that was fitted.",
    "unit": "Each loss's unit, as a position among the units, counted from 0.",
    "day": "Each loss's date, as the days since 1 January 1970.",
}


def _stored_counts(part: CountPart) -> dict[str, Any]:
    return {
        "shares": part.counts.shares.tolist(),
        "shapes": part.shapes.tolist(),
        "maximum": part.maximum.tolist(),
    }


def _restored_counts(table: IntArray, stored: Record, priors: Priors) -> CountPart:
    counts = Counts(table, np.array(stored["shares"]))
    return CountPart(counts, np.array(stored["shapes"]), np.array(stored["maximum"]), priors)


def stored_inputs(analysis: OpriskAnalysis) -> StoredInputs:
    events = analysis.events
    model = analysis.model
    arrays = {
        "amount": ("row", events.amounts),
        "unit": ("row", events.unit_indices),
        "day": ("row", events.days),
    }
    record = {
        "family": "oprisk",
        "events": {
            "units": events.units,
            "thresholds": events.thresholds,
            "period": events.period,
            "first": events.first_period,
            "last": events.last_period,
            "source": events.source,
            "read_as": events.notes,
            "warnings": events.warnings,
        },
        "specification": spec_content(model.spec),
        "severities": [stored_part(part) for part in model.severities],
        "counts": [_stored_counts(part) for part in (model.counts, *analysis.counts_alone)],
    }
    return StoredInputs(with_descriptions(xr.Dataset(arrays), _DESCRIPTIONS), record)


def _restored_events(arrays: xr.Dataset, described: Record) -> LossEvents:
    return LossEvents(
        units=tuple(described["units"]),
        thresholds=tuple(described["thresholds"]),
        period=described["period"],
        amounts=arrays["amount"].to_numpy(),
        unit_indices=arrays["unit"].to_numpy(),
        days=arrays["day"].to_numpy(),
        first_period=described["first"],
        last_period=described["last"],
        source=described["source"],
        notes=tuple(described["read_as"]),
        warnings=tuple(described["warnings"]),
    )


def restored_analysis(groups: Groups, record: Record) -> OpriskAnalysis:
    events = _restored_events(groups["constant_data"], record["events"])
    spec = validate(OpriskSpec, record["specification"], "the saved model")
    stored_jointly, *stored_alone = record["counts"]
    counts = _restored_counts(events.period_counts, stored_jointly, spec.priors)
    counts_alone = tuple(
        _restored_counts(events.period_counts[:, [j]], stored, spec.priors)
        for j, stored in enumerate(stored_alone)
    )
    severities = [
        restored_part(sizes, stored, spec.priors)
        for sizes, stored in zip(events.unit_sizes, record["severities"], strict=True)
    ]
    bayesian = record["engine"] in ("mh", "pymc")
    return OpriskAnalysis(
        model=OpriskModel(events, spec, counts, severities, bayesian),
        result=restored_result(groups, record),
        seed=record["seed"],
        counts_alone=counts_alone,
    )
