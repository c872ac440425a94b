"""A user's own model, to and from a saved fit. What is kept is its draws and paths, never code."""

from dataclasses import asdict, replace
from typing import Any

import xarray as xr

from bayesreserve.files.specification import validate
from bayesreserve.inference.storage import Groups, Record, StoredInputs, restored_result
from bayesreserve.reserving.own.draws import flattened
from bayesreserve.reserving.own.model import CHECKS_GROUP, PATHS_GROUP, Forecast, OwnModel
from bayesreserve.reserving.own.outline import TRIANGLES_DATA, Outline
from bayesreserve.reserving.own.spec import OwnSpec
from bayesreserve.reserving.review.exclusions import with_exclusions
from bayesreserve.reserving.review.projection import Projection
from bayesreserve.reserving.triangle import Triangle

RECORD_KEY = "own_model"
_GROUPS = (
    "posterior",
    "log_likelihood",
    "log_prior",
    "observed_data",
    "constant_data",
    "prior",
    "posterior_predictive",
    CHECKS_GROUP,
)


def with_own_model(inputs: StoredInputs, model: OwnModel) -> StoredInputs:
    """Return what any reserve fit saves, with the model's own groups in place of the usual ones."""
    groups = {name: group.copy(deep=True) for name, group in model.groups.items()}
    groups[PATHS_GROUP] = _paths(model.forecast)
    data = groups.pop("constant_data").drop_vars(TRIANGLES_DATA, errors="ignore")
    described: dict[str, Any] = {
        "outline": asdict(model.outline),
        "observes_cumulative": model.observes_cumulative,
    }
    return inputs._replace(
        arrays=inputs.arrays.merge(data),
        record={**inputs.record, RECORD_KEY: described},
        groups={**inputs.groups, **groups},
    )


def _paths(forecast: Forecast) -> xr.Dataset:
    def variable(dims: tuple[str, ...], values: Any, description: str) -> xr.Variable:
        return xr.Variable(dims, values.copy(), {"description": description})

    return xr.Dataset(
        {
            "simulated": variable(
                ("path", "cell"),
                forecast.amounts,
                "The increment of each future cell, in row order, before any judgement.",
            ),
            "expected": variable(
                ("sample", "cell"),
                forecast.expected,
                "The mean of those increments given each draw, with the chains end to end.",
            ),
            "path_sample": variable(
                ("path",), forecast.path_draws, "The draw from which each path was simulated."
            ),
        }
    )


def restored_projection(triangle: Triangle, groups: Groups, record: Record) -> Projection:
    """Return the projection of a saved fit. It needs neither the user's function nor PyMC."""
    spec = validate(OwnSpec, record["specification"], "the saved model")
    result = restored_result(groups, record)
    result = replace(result, draws={name: flattened(x, 2) for name, x in result.draws.items()})
    paths = groups[PATHS_GROUP]
    kept = {name: groups[name] for name in _GROUPS if name in groups}
    model = OwnModel(
        triangle=with_exclusions(triangle, spec),
        spec=spec,
        outline=Outline(**record[RECORD_KEY]["outline"]),
        draws=result.pooled(),
        forecast=Forecast(
            expected=paths["expected"].to_numpy(),
            amounts=paths["simulated"].to_numpy(),
            path_draws=paths["path_sample"].to_numpy(),
        ),
        observes_cumulative=record[RECORD_KEY]["observes_cumulative"],
        make_groups=lambda: kept,
    )
    return Projection(model, result, record["seed"])
