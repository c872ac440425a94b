"""Joint losses and their mixture, to and from a saved fit."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from bayesreserve.capital.analysis import CapitalAnalysis
from bayesreserve.capital.components import Components
from bayesreserve.capital.data import JointLosses
from bayesreserve.capital.history import History, Size
from bayesreserve.capital.model import CapitalModel
from bayesreserve.capital.sample import Sample
from bayesreserve.capital.sgd import Trial
from bayesreserve.capital.spec import CapitalSpec
from bayesreserve.files.specification import spec_content, validate
from bayesreserve.inference.storage import (
    Groups,
    Record,
    StoredInputs,
    restored_result,
    with_descriptions,
)

_DESCRIPTIONS = {
    "amounts": "The loss of each line in each row.",
    "censored": "It is 1 where an amount stopped at a limit, so that the loss was at least that.",
}


def stored_inputs(analysis: CapitalAnalysis) -> StoredInputs:
    losses = analysis.losses
    model = analysis.model
    axes = ("row", "line")
    arrays = {"amounts": (axes, losses.amounts), "censored": (axes, losses.censored.view(np.int8))}
    record = {
        "family": "capital",
        "losses": {
            "lines": losses.lines,
            "source": losses.source,
            "read_as": losses.notes,
            "warnings": losses.warnings,
        },
        "specification": spec_content(model.spec),
        "maximum": {name: values.tolist() for name, values in model.pivot._asdict().items()},
        "history": asdict(analysis.history),
    }
    data = xr.Dataset(arrays, coords={"line": list(losses.lines)})
    return StoredInputs(with_descriptions(data, _DESCRIPTIONS), record)


def restored_analysis(groups: Groups, record: Record) -> CapitalAnalysis:
    arrays = groups["constant_data"]
    described = record["losses"]
    losses = JointLosses(
        lines=tuple(described["lines"]),
        amounts=arrays["amounts"].to_numpy(),
        censored=arrays["censored"].to_numpy().astype(bool),
        source=described["source"],
        notes=tuple(described["read_as"]),
        warnings=tuple(described["warnings"]),
    )
    spec = validate(CapitalSpec, record["specification"], "the saved model")
    pivot = Components(**{name: np.array(values) for name, values in record["maximum"].items()})
    bayesian = record["engine"] in ("mh", "pymc")
    return CapitalAnalysis(
        model=CapitalModel(losses, Sample.of(losses), spec, pivot, bayesian),
        result=restored_result(groups, record),
        seed=record["seed"],
        history=_restored_history(record["history"]),
    )


def _restored_history(stored: Record) -> History:
    steps: dict[str, Any] = {
        "sizes": tuple(Size(**size) for size in stored["sizes"]),
        "trials": tuple(Trial(**trial) for trial in stored["trials"]),
    }
    return History(**{**stored, **steps})
