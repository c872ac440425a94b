"""The Python functions that make many fits: a back-test, and a portfolio."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields
from numbers import Integral
from pathlib import Path
from typing import Any

from bayesreserve.errors import FitWarning, InputError, unknown_name
from bayesreserve.files.atomic import check_folder
from bayesreserve.reserving.backtest.present.presentation import BacktestPresentation
from bayesreserve.reserving.backtest.results import Backtest
from bayesreserve.reserving.backtest.running import USUAL_MODELS, run_backtest
from bayesreserve.reserving.fitting import AnyModel, Run, distinctly_named
from bayesreserve.reserving.portfolio.results import Portfolio
from bayesreserve.reserving.portfolio.running import run_portfolio
from bayesreserve.reserving.reading import read_segments
from bayesreserve.reserving.reading.segments import AnySegments, GivenSegments
from bayesreserve.reserving.reading_options import TriangleOptions
from bayesreserve.reserving.triangle import Triangle

_READING_OPTIONS = [each.name for each in fields(TriangleOptions)]


def _is_read_already(data: Any) -> bool:
    if isinstance(data, Mapping):
        return any(isinstance(value, Triangle) for value in data.values())
    return isinstance(data, Triangle)


def _segments(data: Any, by: str | Sequence[str] | None, reading: Mapping[str, Any]) -> AnySegments:
    """Return the triangles that were given, or read them."""
    for name in reading:
        if name not in _READING_OPTIONS:
            raise InputError(unknown_name("option of the reader", name, _READING_OPTIONS))
    if not _is_read_already(data):
        columns = [by] if isinstance(by, str) else list(by or ())
        return read_segments(data, columns, **reading)
    if by or reading:
        name = "by" if by else next(iter(reading))
        raise InputError(f"{name} is for reading a file or a table, and these triangles are read.")
    return GivenSegments.of(data)


def _warn_of(messages: Sequence[str]) -> None:
    for message in messages:
        warnings.warn(message, FitWarning, stacklevel=3)


def backtest(
    data: Any,
    models: AnyModel | Sequence[AnyModel] | None = None,
    *,
    by: str | Sequence[str] | None = None,
    hide: int | None = None,
    group: str | None = None,
    engine: str = "mh",
    seed: int = 1,
    scheduler: str | None = None,
    **reading: Any,
) -> Backtest:
    """Fit models to triangles as they once stood, and score them on what was paid later.

    Parameters
    ----------
    data : Triangle, dict of str to Triangle, path or DataFrame
        One triangle, several by name, or any source that `read_triangle` takes.
    models : str, Path, function or a sequence of them, optional
        Names, model files and your own models, as for `fit`. The default is
        "credibility-ladder", "mack" and "odp".
    by : str or sequence of str, optional
        The columns that split a file or a table into many triangles.
    hide : int, optional
        Hide the last 1, 2, ... `hide` diagonals in turn, and predict each origin's next valuation.
        The default is 3, but a completed square is cut back to a triangle and predicted whole.
    group : str, optional
        One of the columns `by`, for whose values the scores are also given.
    engine : str, default "mh"
        "mh", "pymc" or "mle", as for `fit`.
    seed : int, default 1
        The same seed gives the same scores.
    scheduler : str, optional
        The address of a Dask cluster to run on. Otherwise the fits take turns in this process.
    **reading
        Any options of `read_triangle`, for a file or a table.

    Returns
    -------
    Backtest
        Each model's scores, and every prediction beside its outcome.

    Warns
    -----
    FitWarning
        Once for each of the back-test's `warnings`.

    Examples
    --------
    >>> import bayesreserve as br
    >>> tested = br.backtest(br.example("taylor_ashe"), ["mack", "odp"], hide=2)
    >>> tested.summary()["outcomes"].to_dict()
    {'mack': 15, 'odp': 15}
    """
    if hide is not None and not (isinstance(hide, Integral) and hide >= 1):
        raise InputError(f"hide is {hide!r}. Give a number of diagonals from 1, such as 3.")
    if isinstance(models, str | Path) or callable(models):
        models = [models]
    runs = distinctly_named([Run.of(model, engine, seed) for model in models or USUAL_MODELS])
    segments = _segments(data, by, reading)
    analysis = run_backtest(segments, runs, hide, group, scheduler, in_turn=True)
    tested = Backtest(BacktestPresentation(analysis))
    _warn_of(tested.warnings)
    return tested


def fit_portfolio(
    data: Any,
    model: AnyModel | None = None,
    *,
    by: str | Sequence[str] | None = None,
    engine: str = "mh",
    seed: int = 1,
    levels: Sequence[float] | None = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Portfolio:
    """Fit one model to each of several triangles, and add up their reserves.

    A segment that cannot be fitted is left out of the total, with a warning. To give each segment
    its own model or judgement, fit them one by one and use `combine`.

    Parameters
    ----------
    data : dict of str to Triangle, path or DataFrame
        The triangles by name, or any source that `read_triangle` takes.
    model : str, Path or function, optional
        A name, a model file or your own model, as for `fit`.
    by : str or sequence of str, optional
        The columns that split a file or a table into segments.
    engine : str, default "mh"
        "mh", "pymc" or "mle", as for `fit`.
    seed : int, default 1
        The same seed gives the same figures.
    levels : sequence of float, optional
        The percentiles that tables and the report give, such as (0.75, 0.995).
    out : str or Path, optional
        A folder in which to keep each segment's fit. A later run reuses those that are unchanged,
        unless the model is a function.
    scheduler : str, optional
        The address of a Dask cluster to run on. Otherwise the fits take turns in this process.
    **settings
        Any settings of `fit` for a triangle, such as `correlation`, and for a file or a table any
        options of `read_triangle`.

    Returns
    -------
    Portfolio
        Each segment's reserve, their total, and the benefit of diversification.

    Warns
    -----
    FitWarning
        Once for each of the portfolio's `warnings`.

    Examples
    --------
    >>> import bayesreserve as br
    >>> triangles = {"north": br.example("raa"), "south": br.example("raa")}
    >>> portfolio = br.fit_portfolio(triangles, "mack", correlation=0.5)
    >>> round(portfolio.total().mean)
    104270
    """
    reading = {}
    if not _is_read_already(data):
        reading = {name: settings.pop(name) for name in _READING_OPTIONS if name in settings}
    run = Run.of(model, engine, seed, levels, settings)
    folder = Path(out) if out else None
    if folder:
        check_folder(folder)
    segments = _segments(data, by, reading)
    if not segments.by:
        raise InputError(
            'A portfolio needs several triangles. Give them by name, as in {"motor": triangle}, or '
            "give a table and the columns to split it by."
        )
    portfolio = run_portfolio(segments, run, folder, scheduler, in_turn=True)
    _warn_of([*portfolio.warnings, *dict.fromkeys(portfolio.presentation.errors)])
    return portfolio
