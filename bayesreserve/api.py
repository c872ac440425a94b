"""The functions that users call."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayesreserve.bundled import bundled_file
from bayesreserve.errors import FitWarning
from bayesreserve.predictive.distribution import DEFAULT_LEVELS
from bayesreserve.reserving.fit import ReserveFit, fit_reserve, reserve_model
from bayesreserve.reserving.reading import read_triangle
from bayesreserve.reserving.triangle import Triangle


def example(name: str = "meyers2009") -> Triangle:
    """A bundled triangle: meyers2009, mw2008, raa or taylor_ashe."""
    return read_triangle(bundled_file("example", name))


def fit(
    data: Triangle,
    model: str | Path = "crm-beta",
    *,
    engine: str = "mh",
    seed: int = 1,
    levels: Sequence[float] = DEFAULT_LEVELS,
) -> ReserveFit:
    """Fit a named model, or the one in a TOML file, and raise a `FitWarning` for each caveat.

    `engine` is "mh" (our Metropolis-Hastings), "pymc" (NUTS) or "mle" (maximum likelihood).
    `levels` are the percentiles that tables and the report give.
    """
    fitted = fit_reserve(data, model, engine, seed, levels)
    for message in fitted.warnings:
        warnings.warn(message, FitWarning, stacklevel=2)
    return fitted


def pymc_model(data: Triangle, model: str | Path = "crm-beta") -> Any:
    """The `pm.Model`, unfitted, to sample or extend with PyMC itself."""
    return reserve_model(data, model).pymc_model()


def load(path: str | Path) -> ReserveFit:
    """Open a fit that `save` or `--out` wrote."""
    from bayesreserve.files.netcdf import damaged, read_netcdf
    from bayesreserve.reserving.storage import restored_fit

    groups, record = read_netcdf(Path(path))
    try:
        return restored_fit(groups, record)
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(Path(path)) from error
