"""The families of models, and how each is fitted and restored.

Each is imported inside its own function, so that a command imports no family but its own.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

from bayesreserve.errors import InputError
from bayesreserve.predictive.distribution import DEFAULT_LEVELS

if TYPE_CHECKING:
    from bayesreserve.capital.data import JointLosses
    from bayesreserve.capital.fit import CapitalFit
    from bayesreserve.inference.model import Model
    from bayesreserve.inference.storage import Groups, Record
    from bayesreserve.joint_claims.data import Claims
    from bayesreserve.joint_claims.fit import ClaimsFit
    from bayesreserve.lifetimes.data import Lifetimes
    from bayesreserve.lifetimes.fit import LifetimesFit
    from bayesreserve.oprisk.data import LossEvents
    from bayesreserve.oprisk.fit import OpriskFit
    from bayesreserve.oprisk.severity.data import LossSizes
    from bayesreserve.oprisk.severity.fit import SeverityFit
    from bayesreserve.reserving.fit import ReserveFit
    from bayesreserve.reserving.triangle import Triangle

AnyFit: TypeAlias = "ReserveFit | LifetimesFit | ClaimsFit | CapitalFit | SeverityFit | OpriskFit"
Data = TypeVar("Data")
Fitted = TypeVar("Fitted", covariant=True)


@dataclass(frozen=True)
class Family(Generic[Data, Fitted]):
    """The three functions of a family's `fitting.py`, and its defaults."""

    fit_data: Callable[[Data, Any, str, int, Sequence[float], Mapping[str, Any]], Fitted]
    build_model: Callable[..., "Model"]
    restore: Callable[["Groups", "Record"], Fitted]
    default_model: str
    """Empty where the family chooses by the engine and the settings."""
    default_levels: tuple[float, ...] = DEFAULT_LEVELS

    def fit(
        self,
        data: Data,
        model: str | Path | Callable[..., Any] | None,
        engine: str,
        seed: int,
        levels: Sequence[float] | None,
        settings: Mapping[str, Any],
    ) -> Fitted:
        """Fit the data, with the family's model and levels where none are given."""
        if levels is None:
            levels = self.default_levels
        return self.fit_data(data, model or self.default_model, engine, seed, levels, settings)


def reserving() -> Family["Triangle", "ReserveFit"]:
    from bayesreserve.reserving.fitting import fit_reserve, reserve_model, restored_fit

    return Family(fit_reserve, reserve_model, restored_fit, default_model="")


def lifetimes() -> Family["Lifetimes", "LifetimesFit"]:
    from bayesreserve.lifetimes.fitting import fit_lifetimes, lifetimes_model, restored_fit

    return Family(fit_lifetimes, lifetimes_model, restored_fit, "common-shock")


def joint_claims() -> Family["Claims", "ClaimsFit"]:
    from bayesreserve.joint_claims.fitting import claims_model, fit_claims, restored_fit

    return Family(fit_claims, claims_model, restored_fit, "gamma-experts")


def capital() -> Family["JointLosses", "CapitalFit"]:
    from bayesreserve.capital.fitting import capital_model, fit_capital, restored_fit

    levels = (0.95, 0.975, 0.99, 0.995)
    return Family(fit_capital, capital_model, restored_fit, "gamma-mixture", levels)


def severity() -> Family["LossSizes", "SeverityFit"]:
    from bayesreserve.oprisk.severity.fitting import fit_severity, restored_fit, severity_model

    levels = (0.5, 0.9, 0.95, 0.99)
    return Family(fit_severity, severity_model, restored_fit, "mixed-erlang", levels)


def oprisk() -> Family["LossEvents", "OpriskFit"]:
    from bayesreserve.oprisk.fitting import fit_oprisk, oprisk_model, restored_fit

    levels = (0.99, 0.999, 0.9995)
    return Family(fit_oprisk, oprisk_model, restored_fit, "pascal-erlang", levels)


_BY_SAVED_NAME: dict[str, Callable[[], Family[Any, AnyFit]]] = {
    "reserving": reserving,
    "lifetimes": lifetimes,
    "joint_claims": joint_claims,
    "capital": capital,
    "severity": severity,
    "oprisk": oprisk,
}


def saved_fit(path: Path) -> AnyFit:
    """Return the fit in a file or folder, restored by the family that the file names."""
    from bayesreserve.files.netcdf import restored

    def restore(groups: "Groups", record: "Record") -> "AnyFit | None":
        if record["family"] not in _BY_SAVED_NAME:
            return None
        family = _BY_SAVED_NAME[record["family"]]()
        return family.restore(groups, record).as_reported_in(groups, record)

    fit = restored(path, restore)
    if fit is None:
        raise InputError(f"{path}: this kind of fit is from a newer bayesreserve. Upgrade it.")
    return fit
