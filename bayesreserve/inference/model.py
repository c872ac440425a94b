"""What the engines ask of a model, and what they hand back."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from bayesreserve.arrays import Array, frozen
from bayesreserve.inference.variables import Draws, Variables

LogDensity = Callable[[Array, Array, Array], float]
"""A function of (coordinates, packed data, gradient), which fills in the gradient.

Ours are compiled by Numba. Any other must be safe to call from several threads.
"""

Axes = Mapping[str, tuple[str, Sequence[str]]]
"""For each quantity that is a vector, the name of its axis and the labels along it."""


@dataclass(frozen=True, eq=False)
class Target:
    """A log density over unconstrained coordinates, and a reasonable place to start."""

    log_density: LogDensity
    data: Array
    start: Array
    constant: float = 0.0
    """What the compiled function leaves out of the log density."""
    costly: bool = False
    """Whether it takes tens of microseconds or more, so that the sampler should spare it."""
    starts_at_centre: bool = False
    """Whether the start is amid the posterior already, so that the sampler need seek no mode."""

    def evaluate(self, x: Array) -> tuple[float, Array]:
        """Return the log density and its gradient at these coordinates."""
        gradient = np.zeros(x.size)
        return self.log_density(np.array(x, dtype=float), self.data, gradient), gradient


class Model(Protocol):
    """What an engine needs from a model of any family."""

    @property
    def headline(self) -> str:
        """The quantity whose effective sample size matters most, such as the reserve."""

    @property
    def observed_name(self) -> str:
        """The name of the observed variable, in PyMC and ArviZ."""

    @property
    def label_bound(self) -> Collection[str]:
        """Quantities that change when components swap labels, and so are not diagnosed."""

    @property
    def axes(self) -> Axes:
        """The axis and the labels of each quantity that is a vector."""

    @property
    def descriptions(self) -> Mapping[str, str]:
        """A sentence on each quantity, and on each free or observed variable."""

    def target(self) -> Target:
        """Return the compiled log density, with its data and a start."""

    def quantities(self, x: Array) -> Draws:
        """Return the named parameters and the headline, for each row of coordinates."""

    def pymc_model(self) -> Any:
        """Return the model in PyMC, as a user of PyMC would write it."""

    def variables(self) -> Variables | None:
        """Return the link to the PyMC model's variables, or None if there is nothing to derive."""

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        """Draw the quantities from their prior."""

    def observed(self) -> tuple[Sequence[str] | Array, Array]:
        """Return a label and a value for each observation."""

    def log_likelihood(self, draws: Draws) -> Array:
        """Return the log likelihood, by draw and observation."""


@dataclass(frozen=True)
class Convergence:
    """How far a sampled posterior can be trusted."""

    rhat_max: float
    ess_min: float
    ess_headline: float
    divergences: int
    problems: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Maximum:
    """How well a maximum of the likelihood fits, and how far it can be trusted."""

    loglik: float
    n_parameters: int
    n_observations: int
    standard_errors: Draws
    problems: tuple[str, ...]

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(self.n_observations)) * self.n_parameters - 2 * self.loglik


@dataclass(frozen=True, eq=False)
class Solution:
    """How far an estimator that neither samples nor maximises can be trusted."""

    account: str
    """How the estimate was found, in words. The name is a key of saved fits."""
    standard_errors: Draws
    problems: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Result:
    """An engine's answer. A single estimate is held as one chain of one draw."""

    method: str
    draws: Draws
    quality: Convergence | Maximum | Solution
    statistics: Draws = field(default_factory=dict)
    """The sampler's own record of each draw, under ArviZ's names."""
    states: Array | None = field(default=None, repr=False)
    """Our own engine's coordinates and their gradient, by chain and draw. They are never saved."""

    def __post_init__(self) -> None:
        for name in ("draws", "statistics"):
            held = {key: frozen(value, value.dtype) for key, value in getattr(self, name).items()}
            object.__setattr__(self, name, held)

    @property
    def sampled(self) -> bool:
        return isinstance(self.quality, Convergence)

    @property
    def shape(self) -> tuple[int, int]:
        """The number of chains, and of draws in each."""
        return next(iter(self.draws.values())).shape[:2]

    def pooled(self, every: int = 1) -> Draws:
        """Return the chains end to end, keeping one draw in `every`."""
        return {
            name: values[:, ::every].reshape(-1, *values.shape[2:])
            for name, values in self.draws.items()
        }


def label_free(draws: Draws, model: Model) -> Draws:
    """Return the quantities that stay the same when a mixture's components swap labels."""
    return {name: values for name, values in draws.items() if name not in model.label_bound}


def labelled(quantities: Draws, axes: Axes) -> dict[str, Array]:
    """Return each element of each quantity under its own name, such as `elr[1988]`."""
    columns: dict[str, Array] = {}
    for name, values in quantities.items():
        if name in axes:
            labels = enumerate(axes[name][1])
            columns |= {f"{name}[{label}]": values[..., i] for i, label in labels}
        else:
            columns[name] = values
    return columns
