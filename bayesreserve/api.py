"""The functions that users call, each of which passes to the family that the data belong to."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import bayesreserve as br
from bayesreserve.bundled import bundled_file, family_of
from bayesreserve.errors import FitWarning, InputError
from bayesreserve.inference.fit import Fit
from bayesreserve.predictive.distribution import DEFAULT_LEVELS

if TYPE_CHECKING:
    Named = str | Path | None


@dataclass(frozen=True)
class _Family:
    """By names alone, so that a command imports no family but its own."""

    data: str
    reader: str
    default_model: str
    module: str
    model: str
    fit: str
    levels: tuple[float, ...] = DEFAULT_LEVELS

    def function(self, name: str) -> Any:
        return getattr(import_module(f"bayesreserve.{self.module}"), name)


_FAMILIES = {
    "reserving": _Family(
        "Triangle", "read_triangle", "crm-beta", "reserving.fit", "reserve_model", "fit_reserve"
    ),
    "lifetimes": _Family(
        "Lifetimes", "read_lifetimes", "common-shock",
        "lifetimes.fit", "lifetimes_model", "fit_lifetimes",
    ),
    "joint_claims": _Family(
        "Claims", "read_claims", "gamma-experts",
        "joint_claims.fitting", "claims_model", "fit_claims",
    ),
    "capital": _Family(
        "JointLosses", "read_joint_losses", "gamma-mixture",
        "capital.fitting", "capital_model", "fit_capital", (0.95, 0.975, 0.99, 0.995),
    ),
    "severity": _Family(
        "LossSizes", "read_loss_sizes", "mixed-erlang",
        "oprisk.severity.fitting", "severity_model", "fit_severity", (0.5, 0.75, 0.9, 0.95, 0.99),
    ),
    "oprisk": _Family(
        "LossEvents", "read_loss_events", "pascal-erlang",
        "oprisk.fitting", "oprisk_model", "fit_oprisk", (0.99, 0.999, 0.9995),
    ),
}  # fmt: skip


def _family_for(data: object) -> _Family:
    kinds = {kind.__name__ for kind in type(data).__mro__}
    for family in _FAMILIES.values():
        if family.data in kinds and isinstance(data, getattr(br, family.data)):
            return family
    readers = " or ".join(family.reader for family in _FAMILIES.values())
    raise InputError(f"A {type(data).__name__} cannot be fitted. Pass it through {readers} first.")


def example(name: str = "meyers2009", **reading: Any) -> Any:
    """A bundled triangle or other data set, read with any of its reader's options."""
    path = bundled_file("example", name)
    return getattr(br, _FAMILIES[family_of(path)].reader)(path, **reading)


@overload
def fit(data: "br.Triangle", model: "Named" = None, **options: Any) -> "br.ReserveFit": ...
@overload
def fit(data: "br.Lifetimes", model: "Named" = None, **options: Any) -> "br.LifetimesFit": ...
@overload
def fit(data: "br.Claims", model: "Named" = None, **options: Any) -> "br.ClaimsFit": ...
@overload
def fit(data: "br.JointLosses", model: "Named" = None, **options: Any) -> "br.CapitalFit": ...
@overload
def fit(data: "br.LossSizes", model: "Named" = None, **options: Any) -> "br.SeverityFit": ...
@overload
def fit(data: "br.LossEvents", model: "Named" = None, **options: Any) -> "br.OpriskFit": ...
def fit(
    data: object,
    model: str | Path | None = None,
    *,
    engine: str = "mh",
    seed: int = 1,
    levels: Sequence[float] | None = None,
    **settings: Any,
) -> Fit:
    """Fit a named model, or the one in a TOML file, and raise a `FitWarning` for each caveat.

    `engine` is "mh" (our Metropolis-Hastings), "pymc" (NUTS), "mle" (maximum likelihood), or a
    paper's own estimator. `levels` are the percentiles that tables and the report give.
    `settings` replace the model file's top-level keys, such as `power=2`.
    """
    family = _family_for(data)
    levels = family.levels if levels is None else levels
    run = family.function(family.fit)
    fitted = run(data, model or family.default_model, engine, seed, levels, settings)
    for message in fitted.warnings:
        warnings.warn(message, FitWarning, stacklevel=2)
    return fitted


def pymc_model(data: object, model: str | Path | None = None, **settings: Any) -> Any:
    """The `pm.Model`, unfitted, to sample or extend with PyMC itself."""
    family = _family_for(data)
    build = family.function(family.model)
    return build(data, model or family.default_model, settings=settings).pymc_model()


def load(path: str | Path) -> Any:
    """Open a fit that `save` or `--out` wrote."""
    from bayesreserve.files.netcdf import damaged, read_netcdf

    groups, record = read_netcdf(Path(path))
    try:
        if record["family"] in _FAMILIES:
            package = _FAMILIES[record["family"]].module.rpartition(".")[0]
            return import_module(f"bayesreserve.{package}.storage").restored_fit(groups, record)
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise damaged(Path(path)) from error
    raise InputError(f"{path}: this kind of fit is from a newer bayesreserve. Upgrade it.")
