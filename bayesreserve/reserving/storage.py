"""A triangle and its model, to and from a saved fit."""

import re
from dataclasses import replace

import numpy as np
import xarray as xr

from bayesreserve.files.specification import spec_content
from bayesreserve.inference.storage import (
    Groups,
    Record,
    StoredInputs,
    restored_result,
    with_descriptions,
)
from bayesreserve.reserving.analysis import ReserveAnalysis
from bayesreserve.reserving.classical.methods import OdpBootstrap
from bayesreserve.reserving.kinds import build_model, spec_from
from bayesreserve.reserving.own import storage as own_storage
from bayesreserve.reserving.own.model import OwnModel
from bayesreserve.reserving.review.projection import Projection
from bayesreserve.reserving.review.refits import Refits
from bayesreserve.reserving.triangle import Measure, Triangle

_DESCRIPTIONS = {
    "cumulative": "The triangle as it was read: each origin's cumulative amount at each age.",
    "premium": "Each origin's premium.",
    "incurred": "Each origin's cumulative incurred amount at each age.",
}


def stored_inputs(analysis: ReserveAnalysis) -> StoredInputs:
    triangle = analysis.triangle
    arrays = xr.Dataset(
        {"cumulative": (("origin", "age_months"), np.array(triangle.cumulative))},
        coords={"origin": list(triangle.origins), "age_months": np.array(triangle.ages_months)},
    )
    if triangle.premium is not None:
        arrays["premium"] = ("origin", np.array(triangle.premium))
    if triangle.incurred is not None:
        arrays["incurred"] = (("origin", "age_months"), np.array(triangle.incurred))
    described = {
        "source": triangle.source,
        "read_as": triangle.read_as,
        "warnings": triangle.warnings,
        "starts": triangle.starts.tolist(),
        "origin_months": triangle.origin_months,
        "dated": triangle.is_dated,
        "measure": triangle.measure.value,
        "measure_is_assumed": triangle.measure_is_assumed,
    }
    record = {
        "family": "reserving",
        "triangle": described,
        "specification": spec_content(analysis.model.spec),
        "refits": analysis.refits.stored(),
        "format1_methods": analysis.projection.format1_methods,
    }
    inputs = StoredInputs(with_descriptions(arrays, _DESCRIPTIONS), record)
    if isinstance(analysis.model, OwnModel):
        return own_storage.with_own_model(inputs, analysis.model)
    return inputs


def restored_analysis(groups: Groups, record: Record) -> ReserveAnalysis:
    arrays = groups["constant_data"]
    described = record["triangle"]
    triangle = Triangle(
        origins=tuple(map(str, arrays["origin"].to_numpy())),
        ages_months=arrays["age_months"].to_numpy(),
        cumulative=arrays["cumulative"].to_numpy(),
        premium=arrays["premium"].to_numpy() if "premium" in arrays else None,
        incurred=arrays["incurred"].to_numpy() if "incurred" in arrays else None,
        source=described["source"],
        read_as=described["read_as"],
        warnings=tuple(described["warnings"]),
        starts=described["starts"],
        origin_months=described["origin_months"],
        is_dated=described["dated"],
        measure=_stored_measure(record, has_incurred="incurred" in arrays),
        measure_is_assumed=described.get("measure_is_assumed", False),
    )
    refits = Refits.restored(record.get("refits", {}))
    if own_storage.RECORD_KEY in record:
        return ReserveAnalysis.of(own_storage.restored_projection(triangle, groups, record), refits)
    spec = spec_from(record["specification"], "the saved model")
    model = build_model(triangle, spec, bayesian=record["engine"] != "mle")
    format1_methods = record["format"] == 1 or record.get("format1_methods", False)
    if format1_methods and isinstance(model, OdpBootstrap):
        model = replace(model, always_resamples=True)
    projection = Projection(model, restored_result(groups, record), record["seed"], format1_methods)
    return ReserveAnalysis.of(projection, refits)


def _stored_measure(record: Record, has_incurred: bool) -> Measure:
    """Return what the amounts are. Format 1 holds that only in its notes on the reading."""
    described = record["triangle"]
    if record["format"] > 1:
        return Measure(described["measure"])
    named_incurred = re.search(
        r'(amounts in|The triangle is) "[^"]*(incur|reported)', described["read_as"], re.IGNORECASE
    )
    if named_incurred and not has_incurred:
        return Measure.INCURRED
    return Measure.PAID
