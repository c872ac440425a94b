"""Calling a user's function, and checking the PyMC model that it returns."""

import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_fn
from pymc.model.fgraph import fgraph_from_model, model_from_fgraph
from pytensor.compile.mode import Mode
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import ancestors

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.reserving.own.outline import FUTURE, TRIANGLES_DATA
from bayesreserve.reserving.own.spec import ModelFunction
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import listed

_HEADLINE = "reserve"
_WHAT_FUTURE_IS = "the increments of the cells triangle.future, in row order"


def evaluated(inputs: list[Any], outputs: list[Any], *values: Array) -> list[Array]:
    """Work out a graph once, in plain Python, which is quicker than compiling it."""
    mode = Mode(linker="py", optimizer=None)
    function = pm.pytensorf.compile(inputs, outputs, 0, mode, on_unused_input="ignore")
    return function(*values)


@contextmanager
def refusing(place: str, step: str) -> Iterator[None]:
    """Silence PyMC's warnings, and turn its errors into ours. `step` is what was being done."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a user's graph can fail in any way
        raise InputError(
            f"{place}: PyMC could not {step} ({_first_line(error)}). Check the model's shapes and "
            "the arguments of its distributions."
        ) from error


def _first_line(error: Exception) -> str:
    first, _, _ = str(error).strip().partition("\n")
    return f"{type(error).__name__}: {first.rstrip('.')}"


@dataclass(frozen=True, eq=False)
class BuiltModel:
    """Our own copy of a user's model, with its random variables sorted by the part they play."""

    name: str
    triangle: Triangle
    model: pm.Model
    """It has no initial values, which would stop `pm.do` and `pm.compute_log_likelihood`."""
    order: list[str]
    """The names of its variables, in the order that the user wrote them."""
    initial_values: dict[str, Array]
    renamed: dict[str, str]

    @property
    def place(self) -> str:
        """What an error starts with."""
        return _place(self.triangle, self.name)

    def _in_order(self, variables: list[Any]) -> list[Any]:
        return sorted(variables, key=lambda variable: self.order.index(variable.name))

    @cached_property
    def parameters(self) -> list[Any]:
        """The free variables that the data inform. An engine samples these, and no others."""
        return self._in_order(_informed(self.model))

    @cached_property
    def observed(self) -> list[Any]:
        return self._in_order(self.model.observed_RVs)

    @cached_property
    def other_variables(self) -> list[Any]:
        """The free variables that are not parameters, and the deterministic ones."""
        free = [variable for variable in self.model.free_RVs if variable not in self.parameters]
        return self._in_order(free + self.model.deterministics)

    @cached_property
    def future(self) -> Any:
        # A model that has a name puts it before those of its variables.
        names = [name for name in self.order if name.rpartition("::")[2] == FUTURE]
        if not names:
            raise InputError(
                f'{self.place}: the model has no variable named "{FUTURE}", only '
                f"{listed(self.order, 12) or 'nothing'}. Add one that holds {_WHAT_FUTURE_IS}."
            )
        return self.model[min(names, key=len)]

    @cached_property
    def observations(self) -> dict[str, Array]:
        """The data of each observed variable."""
        values = evaluated([], [self.model.rvs_to_values[each] for each in self.observed])
        return {each.name: np.array(data) for each, data in zip(self.observed, values, strict=True)}

    def inputs(self) -> list[Any]:
        """Return a new input of a graph for each parameter."""
        return [parameter.type() for parameter in self.parameters]

    def given(self, inputs: list[Any], outputs: list[Any], keeps_data: bool = True) -> list[Any]:
        """Return the outputs with these inputs for the parameters, and the data as observed."""
        replacements = dict(zip(self.parameters, inputs, strict=True))
        if keeps_data:
            for variable in self.observed:
                data = self.observations[variable.name].astype(variable.dtype)
                replacements[variable] = variable.type.filter_variable(pt.constant(data))
        return clone_replace(outputs, replacements)

    def copy(self) -> pm.Model:
        """Return a new copy of the whole model."""
        with refusing(self.place, "copy the model"):
            return self.model.copy()

    def sampled_part(self) -> pm.Model:
        """Return a new model of the parameters, the observed variables and any potentials."""
        kept = [*self.parameters, *self.observed, *self.model.potentials]
        with refusing(self.place, "copy the model"):
            graph, copies = fgraph_from_model(self.model)
            kept_copies = {copies[variable] for variable in kept}
            for position in reversed(range(len(graph.outputs))):
                if graph.outputs[position] not in kept_copies:
                    graph.remove_output(position)
            return model_from_fgraph(graph)

    def initial_point(self, transformed: bool) -> list[Array]:
        """Return where PyMC would start each parameter, on its own scale or the sampler's."""
        part = self.sampled_part()
        names = [parameter.name for parameter in self.parameters]
        given = {part[name]: self.initial_values[name] for name in names if self.initial_values}
        function = make_initial_point_fn(
            model=part, overrides=given, jitter_rvs=set(), return_transformed=transformed
        )
        point = function(0)
        if transformed:
            names = [part.rvs_to_values[part[name]].name for name in names]
        return [np.asarray(point[name]) for name in names]


def built_model(function: ModelFunction, name: str, triangle: Triangle) -> BuiltModel:
    """Call the function, and refuse a model that cannot be fitted."""
    place = _place(triangle, name)
    original = _called(function, triangle, place)
    with refusing(place, "read the model"):
        model, initial_values = _without_initial_values(original)
        _make_labels_plain(model)
        renamed = _rename_what_collides(model)
        built = BuiltModel(
            name=name,
            triangle=triangle,
            model=model,
            order=[renamed.get(each, each) for each in original.named_vars],
            initial_values={renamed.get(key, key): value for key, value in initial_values.items()},
            renamed=renamed,
        )
        _check_variables(built)
    with refusing(place, f'work out "{FUTURE}"'):
        _check_shape_of_future(built)
    return built


def _place(triangle: Triangle, name: str) -> str:
    return f"{triangle.source}, model {name}"


def _called(function: ModelFunction, triangle: Triangle, place: str) -> pm.Model:
    try:
        model = function(triangle)
    except Exception as error:  # it is the user's own code
        # The first frame is this one, and the next is the user's, if the call got so far.
        frames = traceback.extract_tb(error.__traceback__)[1:]
        if not frames:
            raise InputError(
                f"{place}: it could not be called ({_first_line(error)}). Give a function that "
                "takes the triangle alone."
            ) from error
        line = f"line {frames[0].lineno} of {Path(frames[0].filename).name}"
        raise InputError(
            f"{place}: the function failed at {line} ({_first_line(error)}). Call it on the "
            "triangle yourself to find the fault."
        ) from error
    if not isinstance(model, pm.Model):
        returned = "nothing" if model is None else f"a {type(model).__name__}"
        raise InputError(
            f"{place}: the function returned {returned}. Write `with pm.Model() as model:`, and "
            "end with `return model`."
        )
    return model


def _without_initial_values(original: pm.Model) -> tuple[pm.Model, dict[str, Array]]:
    """Return a copy of the model, and where its variables start if the user chose that."""
    chosen = dict(original.rvs_to_initial_values)
    if all(value is None for value in chosen.values()):
        return original.copy(), {}
    start = make_initial_point_fn(model=original, jitter_rvs=set(), return_transformed=False)(0)
    original.rvs_to_initial_values.update(dict.fromkeys(chosen))
    try:
        return original.copy(), start
    finally:
        original.rvs_to_initial_values.update(chosen)


def _make_labels_plain(model: pm.Model) -> None:
    """Turn labels that a saved fit cannot hold, such as pairs and dates, into text."""
    for dim, labels in list(model.coords.items()):
        if labels is None:
            continue
        are_numbers = all(isinstance(label, int | float | np.number) for label in labels)
        if not are_numbers:
            model.set_dim(dim, len(labels), [_as_text(label) for label in labels])


def _as_text(label: Any) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _informed(model: pm.Model) -> list[Any]:
    """Return the free variables that an observed variable or a potential depends on."""
    # By their nodes, since one node may make both the known and the missing part of a variable.
    nodes = {variable.owner for variable in ancestors(model.observed_RVs + model.potentials)}
    return [variable for variable in model.free_RVs if variable.owner in nodes]


def _rename_what_collides(model: pm.Model) -> dict[str, str]:
    """Rename each variable that PyMC would otherwise confuse with one of the fit's own.

    It would take our `reserve` for the user's. And where data differ from their namesake in the
    fit, it would draw each parameter that depends on them from its prior.
    """
    behind_priors = set(ancestors(_informed(model)))
    names = [each.name for each in model.data_vars if each in behind_priors]
    names = [name for name in names if name in TRIANGLES_DATA]
    if _HEADLINE in model.named_vars:
        names.append(_HEADLINE)
    renamed = {}
    for name in names:
        new_name = f"own_{name}"
        while new_name in model.named_vars:
            new_name = f"own_{new_name}"
        variable = model.named_vars.pop(name)
        variable.name = new_name
        model.named_vars[new_name] = variable
        if name in model.named_vars_to_dims:
            model.named_vars_to_dims[new_name] = model.named_vars_to_dims.pop(name)
        if variable in model.free_RVs:
            value = model.rvs_to_values[variable]
            value.name = value.name.replace(name, new_name, 1)
        renamed[name] = new_name
    return renamed


def _check_variables(built: BuiltModel) -> None:
    place = built.place
    if built.future not in (*built.model.free_RVs, *built.model.deterministics):
        raise InputError(
            f'{place}: "{FUTURE}" is data or a potential. Make it a random variable with no '
            f"`observed`, or a pm.Deterministic, that holds {_WHAT_FUTURE_IS}."
        )
    if not sum(data.size for data in built.observations.values()):
        raise InputError(
            f"{place}: the model observes nothing. Give a distribution the known amounts, as in "
            "observed=triangle.increments[triangle.used]. For a likelihood of your own, use "
            "pm.CustomDist in place of pm.Potential."
        )
    if not built.parameters:
        raise InputError(
            f"{place}: the observed amounts depend on no parameter, so there is nothing to fit. "
            "Give their distribution a parameter with a prior."
        )
    discrete = [each.name for each in built.parameters if not each.dtype.startswith("float")]
    if discrete:
        raise InputError(
            f"{place}: both engines follow gradients, so they cannot sample the discrete "
            f"{listed(discrete)}. Sum it out, as pm.Mixture does, or make it continuous."
        )
    for dim in (_HEADLINE, "chain", "draw"):
        if dim in built.model.coords:
            raise InputError(f'{place}: the fit needs the name "{dim}". Rename that dimension.')


def _check_shape_of_future(built: BuiltModel) -> None:
    inputs = built.inputs()
    (future,) = built.given(inputs, [built.future])
    # Lifting the shape through the graph spares drawing from where the sampler has yet to start.
    shape_alone = rewrite_graph(future.shape, include=("ShapeOpt", "canonicalize"))
    (shape,) = evaluated(inputs, [shape_alone], *built.initial_point(transformed=False))
    cells = built.triangle.future
    if shape.tolist() == [cells.sum()]:
        return
    remedy = f"It must hold {_WHAT_FUTURE_IS}, as table[triangle.future] does."
    if tuple(shape) == cells.shape:
        remedy = "Take its future cells, as table[triangle.future] does."
    has = f"has the shape {tuple(shape.tolist())}" if shape.size else "is a single number"
    raise InputError(
        f'{built.place}: "{FUTURE}" {has}, but there are {cells.sum()} future cells. {remedy}'
    )
