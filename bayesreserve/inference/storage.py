"""A fit as ArviZ's groups, and as the content of `fit.nc`. See `docs/outputs.md`."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from bayesreserve.files.netcdf import netcdf_bytes
from bayesreserve.inference.fit import Fit
from bayesreserve.inference.model import Axes, Convergence, Draws, Maximum, Result, Solution

_RECORDED = ("model", "engine", "seed", "levels", "versions", "created")


def _dataset(values: Draws, axes: Axes, leading: Mapping[str, Any]) -> xr.Dataset:
    variables = {
        name: ((*leading, *([axes[name][0]] if name in axes else [])), np.array(array))
        for name, array in values.items()
    }
    labels = {axis: np.asarray(names) for name, (axis, names) in axes.items() if name in values}
    return xr.Dataset(variables, coords={**leading, **labels})


def arviz_groups(fit: Fit) -> dict[str, xr.Dataset]:
    result, model = fit._result, fit._model
    chain, draw = (np.arange(size) for size in result.shape)
    labels, observed = model.observed()
    by_observation: Any = {model.observed_name: ("observation", labels)}
    groups = {
        "posterior": _dataset(result.draws, model.axes, {"chain": chain, "draw": draw}),
        "observed_data": _dataset({model.observed_name: observed}, by_observation, {}),
        "constant_data": fit._inputs()[0],
    }
    if not isinstance(result.quality, Solution):
        every, values = fit._log_likelihood
        leading = {"chain": chain, "draw": draw[::every]}
        groups["log_likelihood"] = _dataset({model.observed_name: values}, by_observation, leading)
    if result.statistics:
        groups["sample_stats"] = _dataset(result.statistics, {}, {"chain": chain, "draw": draw})
    return groups


def saved_bytes(fit: Fit) -> bytes:
    result = fit._result
    quality = asdict(result.quality)
    if not isinstance(result.quality, Convergence):
        errors = result.quality.standard_errors
        quality["standard_errors"] = {name: values.tolist() for name, values in errors.items()}
    record = {name: getattr(fit, name) for name in _RECORDED} | fit._inputs()[1]
    record |= {"method": result.method, "quantities": list(result.draws), "quality": quality}
    return netcdf_bytes(arviz_groups(fit), record)


def restored_fields(groups: Mapping[str, xr.Dataset], record: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that every kind of `Fit` takes, from a saved one."""
    stored: dict[str, Any] = {**record["quality"], "problems": tuple(record["quality"]["problems"])}
    quality: Maximum | Solution | Convergence
    if "standard_errors" in stored:
        errors = {name: np.array(values) for name, values in stored["standard_errors"].items()}
        stored["standard_errors"] = errors
        quality = Maximum(**stored) if "loglik" in stored else Solution(**stored)
    else:
        quality = Convergence(**stored)
    draws = {name: groups["posterior"][name].to_numpy() for name in record["quantities"]}
    statistics = {str(name): x.to_numpy() for name, x in groups.get("sample_stats", {}).items()}
    fields = {name: record[name] for name in _RECORDED} | {"levels": tuple(record["levels"])}
    return fields | {"_result": Result(record["method"], draws, quality, statistics)}
