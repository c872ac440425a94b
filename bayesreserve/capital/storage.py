"""Joint losses and their mixture, to and from a saved fit."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from bayesreserve.capital.components import Components
from bayesreserve.capital.data import JointLosses
from bayesreserve.capital.fit import CapitalFit, History, Size
from bayesreserve.capital.model import CapitalModel
from bayesreserve.capital.sample import Sample
from bayesreserve.capital.sgd import Trial
from bayesreserve.capital.spec import CapitalSpec
from bayesreserve.files.specification import spec_content, validate
from bayesreserve.inference.storage import restored_fields

_SAID = ("lines", "source", "_read_as", "warnings")


def stored_inputs(fit: CapitalFit) -> tuple[xr.Dataset, dict[str, Any]]:
    losses, axes = fit.losses, ("row", "line")
    arrays = {"amounts": (axes, losses.amounts), "censored": (axes, losses.censored.view(np.int8))}
    return xr.Dataset(arrays, coords={"line": list(losses.lines)}), {
        "family": "capital",
        "losses": {key.lstrip("_"): getattr(losses, key) for key in _SAID},
        "specification": spec_content(fit._model.spec),
        "maximum": {name: values.tolist() for name, values in fit._model.pivot._asdict().items()},
        "history": asdict(fit._history),
    }


def restored_fit(groups: Mapping[str, xr.Dataset], record: Mapping[str, Any]) -> CapitalFit:
    arrays, said, past = groups["constant_data"], record["losses"], record["history"]
    losses = JointLosses(
        tuple(said["lines"]),
        arrays["amounts"].to_numpy(),
        arrays["censored"].to_numpy().astype(bool),
        said["source"],
        tuple(said["read_as"]),
        tuple(said["warnings"]),
    )
    spec = validate(CapitalSpec, record["specification"], "the saved model")
    pivot = Components(**{name: np.array(values) for name, values in record["maximum"].items()})
    steps: dict[str, Any] = {
        "sizes": tuple(Size(**size) for size in past["sizes"]),
        "trials": tuple(Trial(**trial) for trial in past["trials"]),
    }
    bayesian = record["engine"] in ("mh", "pymc")
    return CapitalFit(
        **restored_fields(groups, record),
        _capital=CapitalModel(losses, Sample.of(losses), spec, pivot, bayesian),
        _history=History(**past | steps),
    )
