"""Priors as data: what a model file says, and the same thing for each engine."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled
from bayesreserve.distributions.special import logistic, softplus
from bayesreserve.files.specification import Number, Positive, Section

_FIXED, _NORMAL, _LOGNORMAL, _GAMMA, _HALF_NORMAL, _BETA = range(6)
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Row(NamedTuple):
    """A prior as numbers, for kernels."""

    family: float
    first: float
    second: float = 0
    """The distribution's parameters."""
    log_constant: float = 0
    """The log of its normalising constant."""
    lower: float = 0
    upper: float = 0


# The columns of a prior table, which are the fields of `Row`.
_FAMILY, _FIRST, _SECOND, _LOG_CONSTANT, _LOWER, _UPPER = range(6)

# The rows of the `values` that `constrain` fills in.
VALUE = 0
SLOPE = 1


class Fixed(Section):
    """A known value. A model file may write just the number."""

    distribution: Literal["fixed"] = "fixed"
    value: Number

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def row(self) -> Row:
        return Row(_FIXED, self.value)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return np.full(size, self.value)

    def in_pymc(self, pm: Any, name: str, **options: Any) -> Any:
        return pm.math.constant(np.float64(self.value))


class Normal(Section):
    """A normal distribution."""

    distribution: Literal["normal"] = "normal"
    mean: Number
    sd: Positive

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def row(self) -> Row:
        return Row(_NORMAL, self.mean, self.sd, -math.log(self.sd) - _LOG_ROOT_TWO_PI)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return rng.normal(self.mean, self.sd, size)

    def in_pymc(self, pm: Any, name: str, **options: Any) -> Any:
        return pm.Normal(name, np.float64(self.mean), np.float64(self.sd), **options)


class _OnPositives(Section):
    @property
    def support(self) -> tuple[float, float]:
        return 0, math.inf


class LogNormal(Section):
    """A lognormal distribution, with `lower` added to it as a share of the median.

    Without a median, it is centred on a rough figure that the model takes from the data.
    """

    distribution: Literal["lognormal"] = "lognormal"
    median: Positive | None = None
    sigma: Positive
    lower: Annotated[Number, Field(ge=0, lt=1)] = 0.0

    @property
    def support(self) -> tuple[float, float]:
        return self.lower * (self.median or 1), math.inf

    def row(self) -> Row:
        constant = -math.log(self.sigma) - _LOG_ROOT_TWO_PI
        log_median = math.log(self.median or 1)
        return Row(_LOGNORMAL, log_median, self.sigma, constant, lower=self.support[0])

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return self.support[0] + rng.lognormal(math.log(self.median or 1), self.sigma, size)

    def in_pymc(self, pm: Any, name: str, **options: Any) -> Any:
        above = pm.LogNormal(name, np.log(self.median or 1.0), np.float64(self.sigma), **options)
        return np.float64(self.support[0]) + above


class Gamma(_OnPositives):
    """A gamma distribution, whose mean is shape times scale."""

    distribution: Literal["gamma"] = "gamma"
    shape: Positive
    scale: Positive

    def row(self) -> Row:
        constant = -math.lgamma(self.shape) - self.shape * math.log(self.scale)
        return Row(_GAMMA, self.shape, self.scale, constant)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return rng.gamma(self.shape, self.scale, size)

    def in_pymc(self, pm: Any, name: str, **options: Any) -> Any:
        return pm.Gamma(name, np.float64(self.shape), np.float64(1 / self.scale), **options)


class HalfNormal(_OnPositives):
    """The absolute value of a normal variable with mean zero."""

    distribution: Literal["halfnormal"] = "halfnormal"
    scale: Positive

    def row(self) -> Row:
        constant = math.log(2 / self.scale) - _LOG_ROOT_TWO_PI
        return Row(_HALF_NORMAL, self.scale, log_constant=constant)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return np.abs(rng.normal(0, self.scale, size))

    def in_pymc(self, pm: Any, name: str, **options: Any) -> Any:
        return pm.HalfNormal(name, np.float64(self.scale), **options)


class Beta(Section):
    """A beta distribution, stretched to run from `lower` to `upper`."""

    distribution: Literal["beta"] = "beta"
    a: Positive
    b: Positive
    lower: Number = 0.0
    upper: Number = 1.0

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.lower >= self.upper:
            raise ValueError("lower must be less than upper.")
        return self

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def row(self) -> Row:
        constant = math.lgamma(self.a + self.b) - math.lgamma(self.a) - math.lgamma(self.b)
        return Row(_BETA, self.a, self.b, constant, self.lower, self.upper)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        return self.lower + (self.upper - self.lower) * rng.beta(self.a, self.b, size)

    def in_pymc(self, pm: Any, name: str, **options: Any) -> Any:
        width = np.float64(self.upper - self.lower)
        position = pm.Beta(name, np.float64(self.a), np.float64(self.b), **options)
        return np.float64(self.lower) + width * position


AnyPrior = Fixed | Normal | LogNormal | Gamma | HalfNormal | Beta


def _number_is_fixed(given: Any) -> Any:
    plain = isinstance(given, int | float) and not isinstance(given, bool)
    return {"distribution": "fixed", "value": given} if plain else given


Prior = Annotated[AnyPrior, Field(discriminator="distribution"), BeforeValidator(_number_is_fixed)]


def takes_median_from_data(prior: AnyPrior) -> bool:
    return isinstance(prior, LogNormal) and prior.median is None


def centred(prior: AnyPrior, rough: float) -> AnyPrior:
    """Return the prior, with `rough` as its median if it takes that from the data."""
    return prior.model_copy(update={"median": rough}) if takes_median_from_data(prior) else prior


def prior_table(priors: Sequence[AnyPrior]) -> Array:
    """Return the priors as kernels take them, with a `Row` for each."""
    return np.array([prior.row() for prior in priors], dtype=float)


def unconstrain(prior: AnyPrior, value: float) -> list[float]:
    """Return the sampler's coordinate for a value, kept off the bounds. A fixed value has none."""
    match prior:
        case Fixed():
            return []
        case Normal():
            return [value]
        case Beta():
            position = min(max((value - prior.lower) / (prior.upper - prior.lower), 0.05), 0.95)
            return [math.log(position / (1 - position))]
    return [math.log(value)]


@compiled
def constrain(priors: Array, x: Array, values: Array, gradient: Array) -> tuple[float, int]:
    """Fill in the value of each row of a prior table from the leading coordinates of x.

    Returns those coordinates' log prior, whose slopes go to `gradient`, and their number.
    The row `SLOPE` of `values` gets each value's slope in its own coordinate.
    """
    log_prior = 0.0
    used = 0
    for i in range(priors.shape[0]):
        family = int(priors[i, _FAMILY])
        first = priors[i, _FIRST]
        second = priors[i, _SECOND]
        if family == _FIXED:
            values[VALUE, i] = first
            values[SLOPE, i] = 0.0
            continue
        coordinate = x[used]
        value = math.exp(coordinate)
        slope = value
        if family == _GAMMA:
            log_prior += first * coordinate - value / second
            gradient[used] = first - value / second
        elif family == _HALF_NORMAL:
            log_prior += coordinate - 0.5 * (value / first) ** 2
            gradient[used] = 1 - (value / first) ** 2
        elif family == _BETA:
            position = logistic(coordinate)
            width = priors[i, _UPPER] - priors[i, _LOWER]
            value = priors[i, _LOWER] + width * position
            slope = width * position * (1 - position)
            log_prior -= first * softplus(-coordinate) + second * softplus(coordinate)
            gradient[used] = first - (first + second) * position
        else:
            log_prior -= 0.5 * ((coordinate - first) / second) ** 2
            gradient[used] = (first - coordinate) / second**2
            value += priors[i, _LOWER]
            if family == _NORMAL:
                value = coordinate
                slope = 1.0
        log_prior += priors[i, _LOG_CONSTANT]
        values[VALUE, i] = value
        values[SLOPE, i] = slope
        used += 1
    return log_prior, used


@compiled
def add_slopes(priors: Array, values: Array, d_value: Array, gradient: Array) -> None:
    """Carry slopes in the values of `constrain` back to their coordinates."""
    used = 0
    for i in range(priors.shape[0]):
        if priors[i, _FAMILY] != _FIXED:
            gradient[used] += d_value[i] * values[SLOPE, i]
            used += 1


@compiled
def constrained(priors: Array, x: Array) -> Array:
    """Return the priors' values for each row of coordinates."""
    rows = np.empty((len(x), len(priors)))
    values = np.empty((2, len(priors)))
    gradient = np.empty(x.shape[1])
    for i in range(len(x)):
        constrain(priors, x[i], values, gradient)
        for j in range(len(priors)):
            rows[i, j] = values[VALUE, j]
    return rows
