"""A fit as the content of `fit.nc`. See `docs/outputs.md`."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayesreserve.files.netcdf import netcdf_bytes
from bayesreserve.inference.analysis import Analysis
from bayesreserve.inference.groups import arviz_groups
from bayesreserve.inference.model import Convergence, Maximum, Result, Solution
from bayesreserve.inference.provenance import Provenance
from bayesreserve.inference.reported import Reported
from bayesreserve.inference.reported_group import GROUP, reported_group, restored_reported

Groups = Mapping[str, xr.Dataset]
Record = Mapping[str, Any]


class StoredInputs(NamedTuple):
    """A family's data and specification, as they are saved."""

    arrays: xr.Dataset
    record: dict[str, Any]  # all that is not an array
    groups: Groups = MappingProxyType({})  # more of ArviZ's groups, such as "predictions"


def with_descriptions(arrays: xr.Dataset, descriptions: Mapping[str, str]) -> xr.Dataset:
    """Return a family's data with the description of each of its variables."""
    return arrays.assign(
        {
            name: variable.assign_attrs(description=descriptions[str(name)])
            for name, variable in arrays.data_vars.items()
        }
    )


def all_groups(analysis: Analysis, inputs: StoredInputs) -> dict[str, xr.Dataset]:
    """Return the groups that every fit has, and then the family's own."""
    return {**arviz_groups(analysis, inputs.arrays), **inputs.groups}


def saved_bytes(
    provenance: Provenance, analysis: Analysis, inputs: StoredInputs, reported: Reported
) -> bytes:
    result = analysis.result
    quality = asdict(result.quality)
    if not isinstance(result.quality, Convergence):
        errors = result.quality.standard_errors
        quality["standard_errors"] = {name: values.tolist() for name, values in errors.items()}
    record = provenance.provenance_fields() | inputs.record
    record |= {"method": result.method, "quantities": list(result.draws), "quality": quality}
    groups = all_groups(analysis, inputs)
    groups[GROUP] = reported_group(reported, groups)
    return netcdf_bytes(groups, record)


def reported_in(groups: Groups, record: Record) -> Reported | None:
    """Return the figures as they were reported. Formats 1 and 2 do not hold them."""
    if record["format"] < 3 and GROUP not in groups:
        return None
    return restored_reported(groups)


def restored_provenance(record: Record) -> Provenance:
    stored = {each.name: record[each.name] for each in fields(Provenance)}
    stored["levels"] = tuple(stored["levels"])
    return Provenance(**stored)


def restored_result(groups: Groups, record: Record) -> Result:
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
    return Result(record["method"], draws, quality, statistics)
