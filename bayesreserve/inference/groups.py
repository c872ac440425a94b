"""A fit as ArviZ's groups. See `docs/outputs.md`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayesreserve.inference.analysis import Analysis
from bayesreserve.inference.model import Solution
from bayesreserve.inference.variables import Coords, Dims, Draws


@dataclass(frozen=True)
class _Labels:
    """What a dataset says of a model's variables, besides their values."""

    dims: Dims
    coords: Coords
    descriptions: dict[str, str]

    def dataset(self, values: Draws, leading: Coords) -> xr.Dataset:
        """Return the values as a dataset. `leading` has the dimensions that all start with."""
        variables = {}
        coords: dict[str, Any] = dict(leading)
        for name, array in values.items():
            own_dims = self.dims.get(name, ())
            coords |= {dim: np.asarray(self.coords[dim]) for dim in own_dims if dim in self.coords}
            attributes = {}
            if name in self.descriptions:
                attributes["description"] = self.descriptions[name]
            variables[name] = ([*leading, *own_dims], np.array(array), attributes)
        return xr.Dataset(variables, coords)


def _labels_of(analysis: Analysis) -> _Labels:
    model = analysis.model
    observation_labels, _ = model.observed()
    dims = {name: (axis,) for name, (axis, _) in model.axes.items()}
    dims[model.observed_name] = ("observation",)
    coords: dict[str, Any] = dict(model.axes.values())
    coords["observation"] = observation_labels
    descriptions = dict(model.descriptions)
    if analysis.variables is None:
        return _Labels(dims, coords, descriptions)
    return _Labels(
        dims={**dims, **analysis.variables.dims},
        coords={**coords, **analysis.variables.coords},
        descriptions=descriptions,
    )


def arviz_groups(analysis: Analysis, data: xr.Dataset) -> dict[str, xr.Dataset]:
    """Return the groups of a fit. `data` is the family's own form of what was fitted."""
    result = analysis.result
    model = analysis.model
    labels = _labels_of(analysis)
    chains, draws = result.shape

    def by_draw(thinning: int = 1) -> Coords:
        return {"chain": np.arange(chains), "draw": np.arange(0, draws, thinning)}

    posterior = dict(result.draws)
    for name, values in analysis.free_variables.items():
        posterior.setdefault(name, values)
    _, observations = model.observed()
    observed = {model.observed_name: observations}
    if analysis.variables is not None:
        observed |= analysis.variables.observed()

    groups = {
        "posterior": labels.dataset(posterior, by_draw()),
        "observed_data": labels.dataset(observed, {}),
        "constant_data": data,
    }
    if replicated := analysis.posterior_predictive:
        leading = by_draw(replicated.thinning)
        groups["posterior_predictive"] = labels.dataset(replicated.values, leading)
    if not isinstance(result.quality, Solution):
        likelihood = analysis.log_likelihood
        name = model.observed_name
        described = {name: "The log likelihood of each observation."}
        of_likelihood = _Labels({name: ("observation",)}, labels.coords, described)
        leading = by_draw(likelihood.thinning)
        groups["log_likelihood"] = of_likelihood.dataset({name: likelihood.values}, leading)
    if result.statistics:
        groups["sample_stats"] = _Labels({}, {}, {}).dataset(result.statistics, by_draw())
    return groups
