"""A severity's losses and shapes, to and from a saved fit."""

import math
from typing import Any

import numpy as np
import xarray as xr

from bayesreserve.files.specification import spec_content, validate
from bayesreserve.inference.storage import (
    Groups,
    Record,
    StoredInputs,
    restored_result,
    with_descriptions,
)
from bayesreserve.oprisk.severity.analysis import SeverityAnalysis
from bayesreserve.oprisk.severity.data import LossSizes
from bayesreserve.oprisk.severity.model import SeverityModel
from bayesreserve.oprisk.severity.part import SeverityPart
from bayesreserve.oprisk.severity.points import Points
from bayesreserve.oprisk.severity.spec import Priors, SeveritySpec

_DESCRIPTIONS = {
    "amount": "The amount of each loss that was fitted.",
    "censored": "It is 1 where an amount stopped at a limit, so that the loss was at least that.",
}


def stored_part(part: SeverityPart) -> dict[str, Any]:
    return {
        "splice": part.points.splice,
        "shapes": part.shapes.tolist(),
        "maximum": part.maximum.tolist(),
    }


def restored_part(sizes: LossSizes, stored: Record, priors: Priors) -> SeverityPart:
    points = Points(sizes, stored["splice"])
    return SeverityPart(points, np.array(stored["shapes"]), np.array(stored["maximum"]), priors)


def stored_inputs(analysis: SeverityAnalysis) -> StoredInputs:
    sizes = analysis.sizes
    arrays = {"amount": ("row", sizes.amounts), "censored": ("row", sizes.censored.astype(np.int8))}
    described = {
        "name": sizes.name,
        "threshold": sizes.threshold,
        "source": sizes.source,
        "read_as": sizes.notes,
        "warnings": sizes.warnings,
    }
    if math.isfinite(sizes.upper):  # JSON has no infinity
        described["upper"] = sizes.upper
    record = {
        "family": "severity",
        "sizes": described,
        "specification": spec_content(analysis.model.spec),
        "severity": stored_part(analysis.model.part),
    }
    return StoredInputs(with_descriptions(xr.Dataset(arrays), _DESCRIPTIONS), record)


def restored_analysis(groups: Groups, record: Record) -> SeverityAnalysis:
    arrays = groups["constant_data"]
    described = record["sizes"]
    sizes = LossSizes(
        name=described["name"],
        amounts=arrays["amount"].to_numpy(),
        censored=arrays["censored"].to_numpy(),
        threshold=described["threshold"],
        upper=described.get("upper", math.inf),
        source=described["source"],
        notes=tuple(described["read_as"]),
        warnings=tuple(described["warnings"]),
    )
    spec = validate(SeveritySpec, record["specification"], "the saved model")
    part = restored_part(sizes, record["severity"], spec.priors)
    return SeverityAnalysis(
        model=SeverityModel(part, spec, bayesian=record["engine"] in ("mh", "pymc")),
        result=restored_result(groups, record),
        seed=record["seed"],
    )
