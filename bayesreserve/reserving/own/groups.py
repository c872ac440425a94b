"""ArviZ's groups for a user's model, under the user's own names, and the checks of its fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayesreserve.arrays import Array, IntArray
from bayesreserve.errors import InputError
from bayesreserve.inference.model import Draws, Result
from bayesreserve.reserving.checks import replicate_count
from bayesreserve.reserving.model import EXPECTED_RESERVE, cell_labels
from bayesreserve.reserving.own.cells import ObservedCells
from bayesreserve.reserving.own.model import CHECKS_GROUP, LOG_PRIOR
from bayesreserve.reserving.own.outline import FUTURE
from bayesreserve.reserving.own.posterior import Posterior
from bayesreserve.reserving.own.streams import Stream

_PRIOR_DRAWS = 2000
_SIMULATIONS_PER_FITTED_MEAN = 8
_JOINT_NAME = "observations"
"""Of the log likelihood, where there are several observed variables."""
_OF_FUTURE = "The increment of each future cell, in row order, before any judgement."
_OF_CHECKS = {
    "origin_index": "The position of each observed cell's origin.",
    "age_index": "The position of each observed cell's age.",
    "simulated": "The cell's increment, as the model would make it again.",
    "fitted": "The mean of a few more such increments, from the same draw.",
}


@dataclass(frozen=True, eq=False)
class GroupMaker:
    """Simulates all that a report, ArviZ and PyMC will ask of a fit."""

    posterior: Posterior
    result: Result
    cells: ObservedCells | None
    seed: int

    @cached_property
    def _draws(self) -> Draws:
        return self.result.pooled()

    @property
    def _draw_count(self) -> int:
        return len(self._draws["reserve"])

    def groups(self) -> dict[str, xr.Dataset]:
        """Return the groups by name. One that the model cannot make is left out."""
        built = self.posterior.compiled.built
        observed = self._dataset(built.observations, "Observed data.", ())
        rows = self.posterior.rows(self._draws)
        log_prior, *terms = self.posterior.compiled.log_densities.over(rows, self._draw_count)
        of_prior = "The log density of all the parameters' priors, with any potentials."
        groups = {
            "posterior": self._posterior(),
            "log_likelihood": self._log_likelihood(terms),
            "log_prior": self._dataset(self._by_chain({LOG_PRIOR: log_prior}), of_prior),
            "observed_data": observed,
            "constant_data": self._constant_data(),
        }
        if prior := self._prior():
            groups["prior"] = self._dataset(prior, "A parameter, from its prior.")
        try:
            replicates = self._replicates(self._draws, Stream.REPLICATES)
        except InputError:  # a distribution of the user's own may have a density and no sampler
            return groups
        description = "The observed data, as the model would make them again."
        groups["posterior_predictive"] = self._dataset(self._by_chain(replicates), description)
        if self.cells:
            groups[CHECKS_GROUP] = self._checks(self.cells)
        return groups

    def _by_chain(self, pooled: Draws) -> Draws:
        return {name: x.reshape(*self.result.shape, *x.shape[1:]) for name, x in pooled.items()}

    def _dataset(
        self, values: Draws, description: str, leading: tuple[str, ...] = ("chain", "draw")
    ) -> xr.Dataset:
        """Return variables of the model with their own dimensions, after the `leading` ones."""
        model = self.posterior.compiled.built.model
        variables = {}
        coords: dict[str, Any] = {}
        for name, array in values.items():
            dims = [*leading]
            named = model.named_vars_to_dims.get(name, ())
            for axis, length in enumerate(array.shape[len(leading) :]):
                dim = named[axis] if axis < len(named) else None
                labels = model.coords.get(dim)
                if labels is not None and len(labels) != length:
                    dim = None
                dims.append(dim or f"{name}_dim_{axis}")
                coords[dims[-1]] = np.array(labels) if dim and labels else np.arange(length)
            if len(dims) == len(leading) + 1 and not named:
                coords[dims[-1]] = self._element_labels(name, array.shape[-1])
            coords |= {dim: np.arange(n) for dim, n in zip(leading, array.shape, strict=False)}
            variables[name] = (dims, array, {"description": description})
        return xr.Dataset(variables, coords)

    def _element_labels(self, name: str, count: int) -> Array:
        """Return the cell of each element of a variable where known, or else its position."""
        built = self.posterior.compiled.built
        if name == built.future.name and name not in self.posterior.shapes:
            return np.array(cell_labels(built.triangle, *np.nonzero(built.triangle.future)))
        if self.cells and self.cells.names == [name] and self.cells.origin.size == count:
            return np.array(cell_labels(built.triangle, self.cells.origin, self.cells.age))
        return np.arange(count)

    def _posterior(self) -> xr.Dataset:
        compiled = self.posterior.compiled
        rows = self.posterior.rows(self._draws)
        parameters = dict(zip(self.posterior.shapes, rows, strict=True))
        dataset = self._dataset(self._by_chain(parameters), "A parameter of the model.")
        names = [variable.name for variable in compiled.built.other_variables]
        if names:
            seed = (self.seed, Stream.OTHER_VARIABLES)
            values = compiled.other_variables.over(rows, self._draw_count, seed)
            others = self._by_chain(dict(zip(names, values, strict=True)))
            dataset.update(self._dataset(others, "It is drawn or worked out from the parameters."))
        if FUTURE in names:
            dataset[FUTURE].attrs["description"] = _OF_FUTURE
        reserves = np.array(self.result.draws["reserve"])
        dataset["reserve"] = (("chain", "draw"), reserves, {"description": EXPECTED_RESERVE})
        return dataset

    def _log_likelihood(self, terms: list[Array]) -> xr.Dataset:
        """Join the observed variables' terms into one, so that `az.loo` needs no name."""
        compiled = self.posterior.compiled
        description = "The log likelihood of each observation."
        by_name = dict(zip(compiled.outline.observed, terms, strict=True))
        if len(by_name) == 1 and terms[0].ndim > 1:
            return self._dataset(self._by_chain(by_name), description)
        labels = []
        for name, values in by_name.items():
            elements = self._element_labels(name, values[0].size)
            labels += [f"{name}[{element}]" for element in elements]
        joined = np.hstack([values.reshape(self._draw_count, -1) for values in terms])
        chains, draws = self.result.shape
        dims = ("chain", "draw", "observation")
        return xr.Dataset(
            {_JOINT_NAME: (dims, joined.reshape(chains, draws, -1), {"description": description})},
            {"chain": np.arange(chains), "draw": np.arange(draws), "observation": labels},
        )

    def _constant_data(self) -> xr.Dataset:
        """Return the model's `pm.Data`. PyMC would take any that it did not find for new data."""
        dataset = xr.Dataset()
        for variable in self.posterior.compiled.built.model.data_vars:
            values = np.array(variable.get_value())
            # The model's own dimensions might clash with the triangle's, in the same group.
            dims = [f"{variable.name}_dim_{axis}" for axis in range(values.ndim)]
            dataset[variable.name] = (dims, values, {"description": "Data of the model."})
        return dataset

    def _prior(self) -> Draws:
        try:
            prior = self.posterior.compiled.prior(_PRIOR_DRAWS, (self.seed, Stream.PRIOR))
        except InputError:  # some priors have a density and no sampler
            return {}
        return {name: values[None] for name, values in prior.items() if np.isfinite(values).all()}

    def _replicates(self, draws: Draws, *stream: int) -> Mapping[str, Array]:
        compiled = self.posterior.compiled
        rows = self.posterior.rows(draws)
        values = compiled.replicates.over(rows, len(rows[0]), (self.seed, *stream))
        return dict(zip(compiled.outline.observed, values, strict=True))

    def _checks(self, cells: ObservedCells) -> xr.Dataset:
        """Return the known increments as the model simulates them, and about their means."""
        count = replicate_count(self.posterior.compiled.built.triangle)
        chosen = np.linspace(0, self._draw_count - 1, count).astype(int)
        distinct, of_chosen = np.unique(chosen, return_inverse=True)

        def simulated(positions: IntArray, turn: int) -> Array:
            draws = {name: values[positions] for name, values in self._draws.items()}
            return cells.increments(self._replicates(draws, Stream.CHECKS, turn))

        # The means' errors are the same for the actual amounts and for the simulated ones.
        turns = range(1, _SIMULATIONS_PER_FITTED_MEAN + 1)
        fitted = np.mean([simulated(distinct, turn) for turn in turns], axis=0)
        by_replicate = ("replicate", "cell")
        variables = {
            "origin_index": (("cell",), cells.origin),
            "age_index": (("cell",), cells.age),
            "simulated": (by_replicate, simulated(chosen, 0)),
            "fitted": (by_replicate, fitted[of_chosen]),
        }
        return xr.Dataset(
            {name: (*each, {"description": _OF_CHECKS[name]}) for name, each in variables.items()}
        )
