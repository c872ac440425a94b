"""The mean of a random graph, by putting each random variable's own mean in its place.

That is right only where the graph is linear in the variable. The others stay, to be simulated.
"""

from collections.abc import Callable
from typing import Any

import pytensor.tensor as pt
from pymc.distributions.shape_utils import rv_size_is_none
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor.random.type import RandomType

# The means of distributions, from their parameters as PyTensor holds them.
_MEANS: dict[str, Callable[..., Any]] = {
    "BernoulliRV": lambda p: p,
    "BetaRV": lambda alpha, beta: alpha / (alpha + beta),
    "BinomialRV": lambda n, p: n * p,
    "ExponentialRV": lambda scale: scale,
    "GammaRV": lambda shape, scale: shape * scale,
    "LogNormalRV": lambda mu, sigma: pt.exp(mu + sigma**2 / 2),
    "NegBinomialRV": lambda n, p: n * (1 - p) / p,
    "NormalRV": lambda mu, sigma: mu + 0 * sigma,  # which has the shape of both
    "PoissonRV": lambda mu: mu,
}

# PyTensor's operations, by their classes' names. Any that is not listed is taken as not linear.
_LINEAR_IN_ALL = {"Add", "Sub", "Neg", "Identity", "Cast", "Join", "MakeVector", "Second"}
_LINEAR_IN_ANY_ONE = {"Mul", "Dot"}
_LINEAR_IN_FIRST = {
    "TrueDiv", "Sum", "CumOp", "DimShuffle", "Reshape", "SpecifyShape", "ViewOp", "Alloc",
    "Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1",
}  # fmt: skip
_LINEAR_IN_FIRST_TWO = {"IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1"}
_OF_SHAPE_ALONE = {"Shape", "Shape_i"}


def is_random(graph: Any) -> bool:
    """Return whether working out a graph takes random numbers."""
    return any(isinstance(variable.type, RandomType) for variable in ancestors([graph]))


def with_means(graph: Any) -> Any:
    """Return a graph with the same mean, and as few random variables as can be."""
    for variable in ancestors([graph]):
        if not variable.owner or isinstance(variable.type, RandomType):
            continue
        if _operation(variable.owner) in _MEANS:
            replaced = _with_mean_of(variable, graph)
            if replaced is not None:
                return with_means(replaced)
    return graph


def _mean(variable: Any) -> Any:
    node = variable.owner
    parameters = node.op.dist_params(node)
    mean = _MEANS[_operation(node)](*(each.astype("float64") for each in parameters))
    size = node.op.size_param(node)
    if rv_size_is_none(size):
        return mean
    return pt.broadcast_to(mean, tuple(size))


def _with_mean_of(variable: Any, graph: Any) -> Any:
    """Return the graph with one variable's mean in its place, or None if it is not linear in it.

    Only what follows from the variable is rebuilt, since a copy of another would seem independent.
    """
    rebuilt = {variable: _mean(variable)}
    for node in toposort([graph]):
        positions = [i for i, each in enumerate(node.inputs) if each in rebuilt]
        if not positions or _operation(node) in _OF_SHAPE_ALONE:
            continue
        if not _is_linear_in(node, positions):
            return None
        try:
            (output,) = node.op.make_node(
                *(rebuilt.get(each, each) for each in node.inputs)
            ).outputs
        except (TypeError, ValueError):  # the operation was made for whole numbers
            return None
        if not output.dtype.startswith("float"):
            return None
        rebuilt[node.outputs[0]] = output
    return rebuilt.get(graph)


def _operation(node: Any) -> str:
    """Return the name of a node's operation, or of the one that it applies to each element."""
    name = type(node.op).__name__
    if name == "Elemwise":
        return type(node.op.scalar_op).__name__
    if name == "Blockwise":
        return type(node.op.core_op).__name__
    return name


def _is_linear_in(node: Any, positions: list[int]) -> bool:
    operation = _operation(node)
    if operation in _LINEAR_IN_ANY_ONE:
        return len(positions) == 1
    if operation in _LINEAR_IN_FIRST:
        return positions == [0]
    if operation in _LINEAR_IN_FIRST_TWO:
        return max(positions) <= 1
    return operation in _LINEAR_IN_ALL
