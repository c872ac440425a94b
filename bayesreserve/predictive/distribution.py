"""The distribution of an amount of money, and the risk measures read from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bayesreserve.arrays import Array, check_draws, frozen
from bayesreserve.errors import InputError
from bayesreserve.tables import Column, Table, money_format, percent

DEFAULT_LEVELS = (0.05, 0.5, 0.75, 0.95, 0.995)
_MOST_LEVELS = 200
HIGHEST_LEVEL = 0.99999
"""Further out, a quantile says more about the grid and the number of draws than the risk."""


def check_levels(levels: Sequence[float]) -> tuple[float, ...]:
    """Return the levels to report, in order and without repeats, or refuse them."""
    if not len(levels):
        raise InputError("No levels were given. Give at least one, such as 0.995.")
    if len(levels) > _MOST_LEVELS:
        raise InputError(f"{len(levels):,} levels are too many. Give up to {_MOST_LEVELS}.")
    for level in levels:
        if not 0 < level <= HIGHEST_LEVEL:
            raise InputError(
                f"The level {level:g} is not above 0 and at most {HIGHEST_LEVEL}. "
                "Write levels as probabilities, such as 0.995 for 99.5%."
            )
    return tuple(sorted({float(level) for level in levels}))


@dataclass(frozen=True)
class Audit:
    """How a distribution on a grid compares with what is known exactly."""

    points: int
    step: float
    mean_error: float
    """The grid's mean less the exact one, as a share of the larger of the mean and the sd."""
    sd_error: float
    """The grid's sd less the exact one, as a share of it."""
    edge_probability: float
    """Found at the top of the grid, where it warns that more has wrapped around."""

    @property
    def passed(self) -> bool:
        return (
            abs(self.mean_error) < 1e-4
            and abs(self.sd_error) < 2e-3
            and self.edge_probability < 1e-6
        )


@dataclass(frozen=True)
class Resolution:
    """How a distribution from windows of its transform compares with a rougher one."""

    doubt: float
    """The most that a tail probability moves, as a share of it, with 30% fewer frequencies."""

    @property
    def passed(self) -> bool:
        return self.doubt < 0.02


@dataclass(frozen=True, eq=False)
class LossDistribution:
    """The distribution of an amount of money, such as a reserve or a year's losses.

    Fits return these, and `from_samples` makes one from simulations of your own. The distribution
    function is linear between knots, and a repeated knot is an amount with a probability of its
    own, such as no loss at all.

    Attributes
    ----------
    mean : float
        The expected amount.
    sd : float
        The standard deviation, which is infinite for some heavy tails.
    cv : float
        The coefficient of variation: `sd` over `mean`.

    Examples
    --------
    >>> import bayesreserve as br
    >>> loss = br.LossDistribution.from_samples([10, 20, 30, 100])
    >>> loss.mean
    40.0
    >>> loss.quantile(0.75)
    30.0
    >>> loss.tvar(0.75)
    100.0
    """

    mean: float
    sd: float
    _amounts: Array = field(repr=False)
    _cumulative: Array = field(repr=False)
    audit: Audit | Resolution | None = field(default=None, repr=False)
    samples: Array | None = field(default=None, repr=False)
    """Of an empirical distribution, in the order given, which lines them up with other samples."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "_amounts", frozen(self._amounts))
        object.__setattr__(self, "_cumulative", frozen(self._cumulative))

    @classmethod
    def from_samples(cls, samples: ArrayLike) -> "LossDistribution":
        """Return the empirical distribution, which gives each sample the same probability.

        Parameters
        ----------
        samples : array_like
            Finite amounts, in any shape.

        Returns
        -------
        LossDistribution
            Its mean and sd are those of the samples themselves, with no correction for bias.
        """
        in_given_order = frozen(np.ravel(samples))
        values = np.sort(in_given_order)
        if not values.size or not np.isfinite(values).all():
            raise InputError("A distribution needs at least one sample, and all of them finite.")
        steps = np.repeat(np.arange(values.size + 1) / values.size, 2)[1:-1]
        amounts = np.repeat(values, 2)
        return cls(float(values.mean()), float(values.std()), amounts, steps, None, in_given_order)

    @property
    def knots(self) -> tuple[Array, Array]:
        """The amounts at which the distribution function bends, and its value at each."""
        return self._amounts, self._cumulative

    @property
    def cv(self) -> float:
        """The coefficient of variation, or not-a-number if the mean is zero."""
        return self.sd / self.mean if self.mean else float("nan")

    def cdf(self, amount: ArrayLike) -> Any:
        """Return the probability of paying this amount or less.

        Parameters
        ----------
        amount : float or array_like
            One amount, or many.

        Returns
        -------
        float or numpy.ndarray
            A probability for each amount.
        """
        return _interpolate(amount, self._amounts, self._cumulative, "right")

    def quantile(self, level: ArrayLike) -> Any:
        """Return the value at risk: the least amount that is enough with this probability.

        Parameters
        ----------
        level : float or array_like
            Probabilities from 0 to 1, such as 0.995.

        Returns
        -------
        float or numpy.ndarray
            An amount for each level.
        """
        return _interpolate(_probabilities(level), self._cumulative, self._amounts, "left")

    def tvar(self, level: ArrayLike) -> Any:
        """Return the tail value at risk: the average of the quantiles above this level.

        Parameters
        ----------
        level : float or array_like
            Probabilities below 1, such as 0.995.

        Returns
        -------
        float or numpy.ndarray
            An amount for each level.
        """
        levels = _probabilities(level)
        if np.any(levels == 1):
            raise InputError("TVaR needs a level below 1, such as 0.995.")
        amounts = self._amounts
        cumulative = self._cumulative
        piece_means = np.diff(cumulative) * (amounts[1:] + amounts[:-1]) / 2
        beyond_knot = np.append(np.cumsum(piece_means[::-1])[::-1], 0.0)
        knot = np.searchsorted(cumulative, levels, "left")
        up_to_knot = (cumulative[knot] - levels) * (self.quantile(levels) + amounts[knot]) / 2
        return _float_if_scalar((beyond_knot[knot] + up_to_knot) / (1 - levels))

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> Array:
        """Simulate independent amounts.

        Parameters
        ----------
        size : int
            How many.
        seed : int or numpy.random.Generator, optional
            Give one to get the same amounts again.

        Returns
        -------
        numpy.ndarray
            The amounts.
        """
        check_draws(size)
        return self.quantile(np.random.default_rng(seed).random(size))

    def slice_means(self, count: int) -> Array:
        """Return the mean within each of many equal slices of probability, the lowest first."""
        levels = np.arange(count) / count
        return -np.diff(np.append(self.tvar(levels) * (1 - levels), 0)) * count

    def moved(self, mean: float, scale: float) -> "LossDistribution":
        """Return the same shape about another mean, with its spread multiplied by `scale`."""
        amounts = mean + scale * (self._amounts - self.mean)
        return LossDistribution(mean, float(scale * self.sd), amounts, self._cumulative, self.audit)

    def _repr_html_(self) -> str:
        from bayesreserve.report.notebook import summary_html

        money = money_format(self.sd or abs(self.mean))
        columns = [Column("Level"), Column("Quantile", money), Column("TVaR", money)]
        rows = [[percent(p), self.quantile(p), self.tvar(p)] for p in DEFAULT_LEVELS]
        low, high = self.quantile([0.001, 0.995])
        title = f"Drawn from {low:{money}} to {high:{money}}" if high > low else ""
        return summary_html(
            f"Mean {self.mean:{money}}, sd {self.sd:{money}}",
            [Table(title, columns, rows)],
            outline=np.diff(self.cdf(np.linspace(low, high, 61))).tolist(),
        )

    def to_dict(self, levels: Sequence[float] = DEFAULT_LEVELS) -> dict[str, Any]:
        """Return the mean, the sd and the risk measures, as they appear in JSON.

        Parameters
        ----------
        levels : sequence of float, optional
            The probabilities at which to give quantiles and tail values at risk.

        Returns
        -------
        dict
            With the keys "mean", "sd", "quantiles" and "tvar". The last two are by level, as text.
        """
        return {
            "mean": self.mean,
            "sd": self.sd,
            "quantiles": dict(zip(map(str, levels), self.quantile(levels).tolist(), strict=True)),
            "tvar": dict(zip(map(str, levels), self.tvar(levels).tolist(), strict=True)),
        }


def _probabilities(level: ArrayLike) -> Array:
    levels = np.asarray(level, dtype=float)
    if not np.all((levels >= 0) & (levels <= 1)):
        raise InputError(f"A level lies between 0 and 1, such as 0.995 for 99.5%, not {levels}.")
    return levels


def _interpolate(at: ArrayLike, x: Array, y: Array, side: Literal["left", "right"]) -> Any:
    """Return y at these values of x, linearly, taking the given side of a jump."""
    at = np.asarray(at, dtype=float)
    place = np.searchsorted(x, at, side)
    before = np.maximum(place - 1, 0)
    after = np.minimum(place, x.size - 1)
    width = x[after] - x[before]
    share = (np.clip(at, x[0], x[-1]) - x[before]) / np.where(width > 0, width, np.inf)
    return _float_if_scalar(y[before] + share * (y[after] - y[before]))


def _float_if_scalar(values: Array) -> Array | float:
    return values if np.ndim(values) else float(values)
