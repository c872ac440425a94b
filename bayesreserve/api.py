"""The functions that users call, each of which passes to the family that the data belong to."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, overload

from bayesreserve.bundled import bundled_file, family_of
from bayesreserve.errors import FitWarning, InputError
from bayesreserve.inference.fit import Fit
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.fit import ClaimsFit
from bayesreserve.joint_claims.fitting import claims_model, fit_claims
from bayesreserve.joint_claims.reading import read_claims
from bayesreserve.lifetimes.data import Lifetimes
from bayesreserve.lifetimes.fit import LifetimesFit, fit_lifetimes, lifetimes_model
from bayesreserve.lifetimes.reading import read_lifetimes
from bayesreserve.predictive.distribution import DEFAULT_LEVELS
from bayesreserve.reserving.fit import ReserveFit, fit_reserve, reserve_model
from bayesreserve.reserving.reading import read_triangle
from bayesreserve.reserving.triangle import Triangle


@dataclass(frozen=True)
class _Family:
    data: type
    default_model: str
    read: Callable[..., Any]
    model: Callable[..., Any]
    fit: Callable[..., Fit]


_FAMILIES = {
    "reserving": _Family(Triangle, "crm-beta", read_triangle, reserve_model, fit_reserve),
    "lifetimes": _Family(Lifetimes, "common-shock", read_lifetimes, lifetimes_model, fit_lifetimes),
    "joint_claims": _Family(Claims, "gamma-experts", read_claims, claims_model, fit_claims),
}


def _family_for(data: object) -> _Family:
    for family in _FAMILIES.values():
        if isinstance(data, family.data):
            return family
    readers = " or ".join(family.read.__name__ for family in _FAMILIES.values())
    raise InputError(f"A {type(data).__name__} cannot be fitted. Pass it through {readers} first.")


def example(name: str = "meyers2009", **reading: Any) -> Any:
    """A bundled triangle or other data set, read with any of its reader's options."""
    path = bundled_file("example", name)
    return _FAMILIES[family_of(path)].read(path, **reading)


@overload
def fit(data: Triangle, model: str | Path | None = None, **options: Any) -> ReserveFit: ...
@overload
def fit(data: Lifetimes, model: str | Path | None = None, **options: Any) -> LifetimesFit: ...
@overload
def fit(data: Claims, model: str | Path | None = None, **options: Any) -> ClaimsFit: ...
def fit(
    data: object,
    model: str | Path | None = None,
    *,
    engine: str = "mh",
    seed: int = 1,
    levels: Sequence[float] = DEFAULT_LEVELS,
    **settings: Any,
) -> Fit:
    """Fit a named model, or the one in a TOML file, and raise a `FitWarning` for each caveat.

    `engine` is "mh" (our Metropolis-Hastings), "pymc" (NUTS), "mle" (maximum likelihood), or a
    paper's own estimator. `levels` are the percentiles that tables and the report give.
    `settings` replace the model file's top-level keys, such as `power=2`.
    """
    family = _family_for(data)
    fitted = family.fit(data, model or family.default_model, engine, seed, levels, settings)
    for message in fitted.warnings:
        warnings.warn(message, FitWarning, stacklevel=2)
    return fitted


def pymc_model(data: object, model: str | Path | None = None, **settings: Any) -> Any:
    """The `pm.Model`, unfitted, to sample or extend with PyMC itself."""
    family = _family_for(data)
    return family.model(data, model or family.default_model, settings=settings).pymc_model()


def load(path: str | Path) -> Any:
    """Open a fit that `save` or `--out` wrote."""
    from bayesreserve.files.netcdf import damaged, read_netcdf

    groups, record = read_netcdf(Path(path))
    try:
        if record["family"] in _FAMILIES:
            storage = import_module(f"bayesreserve.{record['family']}.storage")
            return storage.restored_fit(groups, record)
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise damaged(Path(path)) from error
    raise InputError(f"{path}: this kind of fit is from a newer bayesreserve. Upgrade it.")
