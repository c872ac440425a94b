"""A user's model as functions of NumPy arrays. Each is compiled when it is first needed."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.model.transform.conditioning import remove_value_transforms
from pymc.pytensorf import collect_default_updates, join_nonshared_inputs, reseed_rngs
from pytensor.graph.traversal import ancestors

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.reserving.own import means_pymc
from bayesreserve.reserving.own.building_pymc import BuiltModel, evaluated, refusing
from bayesreserve.reserving.own.outline import FUTURE, Outline
from bayesreserve.tables import listed

_WITHOUT_DRAWS = ("FlatRV", "HalfFlatRV")
_ENDING_WITH_SCALE = ("ExponentialRV", "GammaRV", "LogNormalRV", "NormalRV", "StudentTRV")

_ONE_AT_A_TIME = threading.RLock()
"""A PyTensor function keeps its workings, and shares its generators, so threads must take turns."""


def _mode() -> str | None:
    """Return how to compile, where that is not PyTensor's own choice."""
    # With no C++ compiler, as on most Windows, it would run the graph in plain Python.
    if not pytensor.config.cxx and pytensor.config.mode in ("Mode", "FAST_RUN"):
        return "NUMBA"
    return None


class Function:
    """A compiled graph, which may be random."""

    def __init__(self, inputs: list[Any], outputs: list[Any], place: str, step: str) -> None:
        self._place = place
        self._step = step
        self._dtypes = [each.dtype for each in inputs]
        mode = _mode()
        with _ONE_AT_A_TIME, refusing(place, step):
            self._generators = list(collect_default_updates(inputs=inputs, outputs=outputs))
            self._function = pm.pytensorf.compile(
                inputs, outputs, 0, mode, on_unused_input="ignore"
            )
        self._function.trust_input = True

    def at(self, x: Array) -> list[Array]:
        """Return the outputs for one vector, as cheaply as can be."""
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            return self._function(np.array(x, dtype=self._dtypes[0]))

    def over(self, rows: Sequence[Array], count: int, seed: Sequence[int] = (0,)) -> list[Array]:
        """Return each output for each of `count` rows of the inputs."""
        inputs = [
            np.array(x, dtype, order="C") for x, dtype in zip(rows, self._dtypes, strict=True)
        ]
        outputs: list[Array] = []
        with _ONE_AT_A_TIME, refusing(self._place, self._step):
            reseed_rngs(self._generators, list(seed))
            for row in range(count):
                values = self._function(*(each[row, ...] for each in inputs))
                if not outputs:
                    outputs = [np.empty((count, *each.shape), each.dtype) for each in values]
                for output, value in zip(outputs, values, strict=True):
                    output[row] = value
        return outputs


@dataclass(frozen=True, eq=False)
class CompiledModel:
    """The functions of a user's model. Unless they say otherwise, they take its parameters."""

    built: BuiltModel

    def _function(self, inputs: list[Any], outputs: list[Any], step: str) -> Function:
        return Function(inputs, outputs, self.built.place, step)

    def _of_parameters(self, outputs: list[Any], step: str, keeps_data: bool = True) -> Function:
        inputs = self.built.inputs()
        return self._function(inputs, self.built.given(inputs, outputs, keeps_data), step)

    @cached_property
    def _part(self) -> pm.Model:
        return self.built.sampled_part()

    def _parameters_in(self, model: pm.Model) -> list[Any]:
        return [model[parameter.name] for parameter in self.built.parameters]

    @cached_property
    def _start_by_parameter(self) -> list[Array]:
        return self.built.initial_point(transformed=True)

    @cached_property
    def start(self) -> Array:
        """Where PyMC would start, as one vector of unconstrained coordinates."""
        return np.concatenate([np.ravel(each) for each in self._start_by_parameter], dtype=float)

    @property
    def _values(self) -> list[Any]:
        """The variable that stands for each parameter on the sampler's scale."""
        return [self._part.rvs_to_values[each] for each in self._parameters_in(self._part)]

    def _of_coordinates(self, outputs: list[Any], step: str) -> Function:
        names = [value.name for value in self._values]
        point = dict(zip(names, self._start_by_parameter, strict=True))
        joined, coordinates = join_nonshared_inputs(point, outputs, self._values)
        return self._function([coordinates], joined, step)

    def check_start(self) -> None:
        """Refuse a model that gives no probability to its data or to its own starting point."""
        part = self._part
        variables = [*part.basic_RVs, *part.potentials]
        with refusing(self.built.place, "work out the model's log density"):
            terms = part.logp(variables, sum=False)
            densities = evaluated(self._values, terms, *self._start_by_parameter)
        failing = [
            f'"{variable.name}" ({np.sum(~np.isfinite(density))} of {density.size} values)'
            for variable, density in zip(variables, densities, strict=True)
            if not np.isfinite(density).all()
        ]
        if failing:
            raise InputError(
                f"{self.built.place}: where sampling starts, there is no probability for "
                f"{listed(failing)}. Check that the distribution allows every amount (a gamma or a "
                "lognormal allows no zero or negative one) and that the priors suit their units."
            )

    @cached_property
    def density(self) -> Function:
        """The log density and its gradient, as a function of the coordinates."""
        step = "differentiate the model's log density"
        with refusing(self.built.place, step):
            gradient = self._part.dlogp(self._parameters_in(self._part))
            return self._of_coordinates([self._part.logp(), gradient], step)

    @cached_property
    def parameters(self) -> Function:
        """The parameters, as a function of the coordinates."""
        constrained = self._part.replace_rvs_by_values(self._parameters_in(self._part))
        return self._of_coordinates(constrained, "transform the parameters")

    @cached_property
    def future(self) -> Function:
        """One path of the future increments, and whether its distributions' arguments are valid."""
        inputs = self.built.inputs()
        (future,) = self.built.given(inputs, [self.built.future])
        return self._function(inputs, [future, _has_no_negative_scale(future)], f'draw "{FUTURE}"')

    @cached_property
    def _mean_graph(self) -> tuple[list[Any], Any]:
        inputs = self.built.inputs()
        (future,) = self.built.given(inputs, [self.built.future])
        with refusing(self.built.place, f'find the mean of "{FUTURE}"'):
            return inputs, means_pymc.with_means(future)

    @cached_property
    def mean_future(self) -> Function:
        """The mean of the future increments. Unless that is exact, it is right only on average."""
        inputs, mean = self._mean_graph
        return self._function(inputs, [mean], f'draw "{FUTURE}"')

    @cached_property
    def other_variables(self) -> Function:
        """One draw of the variables that are neither parameters nor observed."""
        return self._of_parameters(self.built.other_variables, "draw the unobserved variables")

    @cached_property
    def replicates(self) -> Function:
        """One draw of each observed variable."""
        return self._of_parameters(self.built.observed, "simulate the data", keeps_data=False)

    @cached_property
    def log_densities(self) -> Function:
        """The log prior in all, and then each observed variable's log likelihood by observation."""
        step = "work out the log likelihood"
        with refusing(self.built.place, step):
            plain = remove_value_transforms(self._part)
            inputs = [plain.rvs_to_values[each] for each in self._parameters_in(plain)]
            terms = plain.logp([plain[each.name] for each in self.built.observed], sum=False)
            log_prior = plain.logp([*plain.free_RVs, *plain.potentials])
        return self._function(inputs, [log_prior, *terms], step)

    def prior(self, count: int, seed: Sequence[int]) -> dict[str, Array]:
        """Draw the parameters from their priors, apart from those that rest on a flat one."""
        proper = [each for each in self.built.parameters if not _rests_on_flat_prior(each)]
        values = self._function([], proper, "draw from the priors").over([], count, seed)
        return {each.name: draws for each, draws in zip(proper, values, strict=True)}

    @cached_property
    def outline(self) -> Outline:
        built = self.built
        behind_future = set(ancestors([built.future], blockers=built.parameters + built.observed))
        drawn = [each for each in built.other_variables if each in built.model.free_RVs]
        (future,) = built.given(built.inputs(), [built.future])
        _, mean = self._mean_graph
        return Outline(
            name=built.name,
            parameters={each.name: _distribution_name(each) for each in built.parameters},
            observed=[each.name for each in built.observed],
            drawn=[each.name for each in drawn if each in behind_future],
            potentials=[each.name for each in built.model.potentials],
            renamed=built.renamed,
            has_process_risk=means_pymc.is_random(future),
            is_future_informed=not behind_future.isdisjoint(built.parameters),
            is_mean_exact=not means_pymc.is_random(mean),
        )


def _has_no_negative_scale(graph: Any) -> Any:
    """Return a test of the graph's distributions. NumPy refuses such a scale, but Numba draws."""
    is_valid = pt.constant(np.array(True))
    for variable in ancestors([graph]):
        node = variable.owner
        if node and type(node.op).__name__ in _ENDING_WITH_SCALE:
            is_valid &= pt.all(node.op.dist_params(node)[-1] >= 0)
    return is_valid


def _rests_on_flat_prior(parameter: Any) -> bool:
    operations = [each.owner.op for each in ancestors([parameter]) if each.owner]
    return any(type(operation).__name__ in _WITHOUT_DRAWS for operation in operations)


def _distribution_name(variable: Any) -> str:
    operation = getattr(variable.owner.op, "core_op", variable.owner.op)  # as pymc.dims wraps it
    return type(operation).__name__.strip("_").removesuffix("RV")
