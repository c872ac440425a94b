"""The one module that talks to ArviZ, whose versions 0.23 and 1 differ in most things.

Statistics come from the array layer of `arviz_stats`, which both share and which is quicker to
import. Functions here take series of shape (quantities, chains, draws).
"""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.compiled import compiled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PARETO_K_LIMIT = 0.7
_MOST_SMOOTHED = 500
_EVEN_WEIGHTS = 0.2
_REPLACEABLE_GROUPS = ("log_likelihood", "posterior_predictive", "predictions")


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence ArviZ, which warns of what we report ourselves, and of its own future."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _statistics() -> Any:
    from arviz_stats.base import array_stats

    return array_stats


def _where_varying(statistic: Callable[[Array], Array], series: Array, constant: float) -> Array:
    """Return a statistic of each series, or `constant` for one that the data fix exactly."""
    result = np.full(len(series), float(constant))
    varying = np.any(series != series[:, :1, :1], axis=(1, 2))
    if varying.any():
        with _quietly():
            result[varying] = statistic(series[varying])
    return result


@compiled
def _score_by_rank(values: Array, order: IntArray, by_half_rank: Array, scores: Array) -> None:
    first = 0
    for end in range(1, order.size + 1):
        if end == order.size or values[order[end]] != values[order[first]]:
            for tied in range(first, end):
                scores[order[tied]] = by_half_rank[first + end - 1]
            first = end


def _normal_scores(series: Array) -> Array:
    """Return the normal scores of each series' ranks, with ties averaged.

    ArviZ would do this itself, three times over, in longer than our engine takes to sample.
    """
    values = np.array(series, dtype=float, order="C").reshape(len(series), -1)
    size = values.shape[1]
    scores = np.empty_like(values)
    by_half_rank = special.ndtri((np.arange(2 * size) / 2 + 0.625) / (size + 0.25))
    for row, scored in zip(values, scores, strict=True):
        _score_by_rank(row, row.argsort(), by_half_rank, scored)
    return scores.reshape(series.shape)


def rhat_and_ess(series: Array) -> tuple[Array, Array]:
    """Return the rank-normalised split R-hat, and the bulk effective sample size."""
    bulk = _normal_scores(series)
    spread = _normal_scores(np.abs(series - np.median(series, axis=(1, 2), keepdims=True)))
    split_rhat = partial(_statistics().rhat, method="split")
    rhat = np.fmax(_where_varying(split_rhat, bulk, 1), _where_varying(split_rhat, spread, 1))
    return rhat, _ess(bulk)


def ess(series: Array) -> Array:
    """Return the bulk effective sample size."""
    return _ess(_normal_scores(series))


def _ess(scores: Array) -> Array:
    return _where_varying(partial(_statistics().ess, method="mean"), scores, scores[0].size)


def tail_ess(series: Array) -> Array:
    """Return the lesser effective sample size of the 5th and the 95th percentile."""
    return _where_varying(
        lambda x: _statistics().ess(x, method="tail", prob=(0.05, 0.95)), series, series[0].size
    )


def mcse(series: Array, of: str = "mean") -> Array:
    """Return the Monte Carlo standard error of the "mean" or the "sd"."""
    # ArviZ takes a series of tiny numbers for a constant, so it is given standardised ones.
    sd = series.std(axis=(1, 2))
    scaled = series / np.where(sd > 0, sd, 1)[:, None, None]
    if of == "sd":
        # By the delta method. arviz-stats 0.8 would ignore the squares' own autocorrelation.
        scaled = (scaled - scaled.mean(axis=(1, 2), keepdims=True)) ** 2 / 2
    return sd * _where_varying(_statistics().mcse, scaled, 0)


@dataclass(frozen=True, eq=False)
class LeaveOneOut:
    """Pareto-smoothed importance sampling estimates, for each observation."""

    elpd: Array
    pareto_k: Array
    effective_parameters: float

    @property
    def unreliable(self) -> IntArray:
        """The observations whose Pareto k is too high, the worst first."""
        order = np.argsort(-self.pareto_k)
        return order[self.pareto_k[order] > PARETO_K_LIMIT]

    @property
    def standard_error(self) -> float:
        return float(np.sqrt(self.elpd.size * self.elpd.var()))


def leave_one_out(log_likelihood: Array) -> LeaveOneOut:
    """Estimate how well each observation is predicted from the others.

    Among very many observations, most have weights too even to need smoothing, and get no k.
    """
    draws = log_likelihood[0].size
    spread = log_likelihood.std(axis=(1, 2))
    elpd = np.log(draws) - special.logsumexp(-log_likelihood, axis=(1, 2))
    within = special.logsumexp(log_likelihood, axis=(1, 2)) - np.log(draws)
    pareto_k = np.where(spread < 1e-7, 0.0, np.nan)  # the draws agree: nothing to reweight
    least = min(_EVEN_WEIGHTS, np.sort(spread)[-_MOST_SMOOTHED:][0])
    for i in np.flatnonzero(spread >= max(least, 1e-7)):
        series = log_likelihood[i]
        with _quietly():
            likelihood = np.exp(series - series.max())
            efficiency = _statistics().ess(likelihood, method="mean", relative=True)
            try:
                elpd[i], pareto_k[i], _ = _statistics().loo(series, r_eff=efficiency)
            except ValueError:  # too few distinct weights to fit a tail to
                pareto_k[i] = np.inf
    return LeaveOneOut(elpd, pareto_k, float(np.sum(within - elpd)))


def _arviz() -> Any:
    with _quietly():
        import arviz

    return arviz


def _is_legacy() -> bool:
    return _arviz().__version__.startswith("0.")


@contextmanager
def _without_arvizs_kernels() -> Iterator[None]:
    """Keep ArviZ 0.23 from compiling, which on Windows hangs if its own folder is read-only."""
    if not _is_legacy():
        yield
        return
    switch = _arviz().Numba
    was_on = switch.numba_flag
    switch.numba_flag = False
    try:
        yield
    finally:
        switch.numba_flag = was_on


def inference_data(groups: Mapping[str, Any]) -> Any:
    """Return an `InferenceData` on ArviZ 0.23, and the `DataTree` that replaced it on ArviZ 1."""
    import xarray as xr

    if _is_legacy():
        return _replacing_inference_data()(**groups)
    return xr.DataTree.from_dict(dict(groups))


@cache
def _replacing_inference_data() -> Any:
    """Return a kind of `InferenceData` that lets PyMC 5 replace our groups, as PyMC 6 does.

    With the plain one, `pm.compute_log_likelihood` is refused because that group exists, and
    `pm.sample_posterior_predictive` drops its new draws without a word and leaves ours.
    """
    plain = _arviz().InferenceData

    class InferenceData(plain):  # type: ignore[valid-type, misc]
        def add_groups(self, group_dict: Any = None, *others: Any, **options: Any) -> None:
            self._make_room_for([*(group_dict or ()), *options])
            super().add_groups(group_dict, *others, **options)

        def extend(self, other: Any, *others: Any, **options: Any) -> None:
            if isinstance(other, plain) and not others and "join" not in options:
                self._make_room_for([name for name in other.groups() if name != "log_likelihood"])
            super().extend(other, *others, **options)

        def _make_room_for(self, names: list[str]) -> None:
            for name in _REPLACEABLE_GROUPS:
                if name in names and name in self.groups():
                    delattr(self, name)

        def __reduce__(self) -> tuple[Any, ...]:
            # A class made in a function has no name by which another process could find it.
            return inference_data, ({name: self[name] for name in self.groups()},)

    return InferenceData


def chain_plot(kind: str, series: Mapping[str, Array], size: tuple[float, float]) -> "Figure":
    """Draw ArviZ's "trace" or "rank" plot of each named series, as a Matplotlib figure."""
    import xarray as xr
    from matplotlib import pyplot

    posterior = xr.Dataset({name: (("chain", "draw"), np.array(x)) for name, x in series.items()})
    posterior = posterior.assign_coords({dim: range(n) for dim, n in posterior.sizes.items()})
    plot = getattr(_arviz(), f"plot_{kind}")
    data = inference_data({"posterior": posterior})
    rows = (len(series) + 1) // 2
    with _quietly(), _without_arvizs_kernels(), pyplot.ioff():
        if not _is_legacy():
            layout = {"col_wrap": 2, "figure_kwargs": {"figsize": size}}
            if kind == "rank":  # its test of uniformity needs independent draws
                layout["thin"] = True
            colours = pyplot.rcParams["axes.prop_cycle"].by_key()["color"]
            figure = plot(data, backend="matplotlib", color=colours, **layout).viz["figure"].item()
        elif kind == "rank":
            figure = np.ravel(plot(data, grid=(rows, 2), figsize=size))[0].figure
        else:
            figure = plot(data, figsize=(size[0], size[1] * 1.5), compact=False)[0, 0].figure
            for density, trace in zip(figure.axes[::2], figure.axes[1::2], strict=True):
                density.set_xlabel("Value")
                trace.set_xlabel("Draw")
    pyplot.close(figure)
    return figure
