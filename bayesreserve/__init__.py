"""Bayesian loss reserving. `docs/python.md` lists what is public; all else may change.

Names are imported on first use, so that the command line starts without the scientific stack.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayesreserve.api import example, fit, load, pymc_model
    from bayesreserve.capital.data import JointLosses
    from bayesreserve.capital.fit import CapitalFit
    from bayesreserve.capital.mixture import GammaMixture
    from bayesreserve.capital.reading import read_joint_losses
    from bayesreserve.distributions.bivariate_gamma_pymc import BivariateGamma
    from bayesreserve.distributions.tweedie_pymc import Tweedie
    from bayesreserve.errors import FitWarning, InputError
    from bayesreserve.joint_claims.data import Claims
    from bayesreserve.joint_claims.fit import ClaimsFit
    from bayesreserve.joint_claims.reading import read_claims
    from bayesreserve.lifetimes.data import Lifetimes
    from bayesreserve.lifetimes.fit import LifetimesFit
    from bayesreserve.lifetimes.reading import read_lifetimes
    from bayesreserve.lifetimes.simulation import simulate_lifetimes
    from bayesreserve.oprisk.data import LossEvents
    from bayesreserve.oprisk.fit import OpriskFit
    from bayesreserve.oprisk.reading import read_loss_events
    from bayesreserve.oprisk.severity.data import LossSizes
    from bayesreserve.oprisk.severity.fit import SeverityFit
    from bayesreserve.oprisk.severity.reading import read_loss_sizes
    from bayesreserve.predictive.distribution import LossDistribution
    from bayesreserve.reserving.backtest.results import Backtest
    from bayesreserve.reserving.fit import ReserveFit
    from bayesreserve.reserving.many import backtest, fit_portfolio
    from bayesreserve.reserving.portfolio.results import Portfolio, combine
    from bayesreserve.reserving.reading import read_triangle
    from bayesreserve.reserving.triangle import Triangle

__all__ = [
    "Backtest",
    "BivariateGamma",
    "CapitalFit",
    "Claims",
    "ClaimsFit",
    "FitWarning",
    "GammaMixture",
    "InputError",
    "JointLosses",
    "Lifetimes",
    "LifetimesFit",
    "LossDistribution",
    "LossEvents",
    "LossSizes",
    "OpriskFit",
    "Portfolio",
    "ReserveFit",
    "SeverityFit",
    "Triangle",
    "Tweedie",
    "backtest",
    "combine",
    "example",
    "fit",
    "fit_portfolio",
    "load",
    "pymc_model",
    "read_claims",
    "read_joint_losses",
    "read_lifetimes",
    "read_loss_events",
    "read_loss_sizes",
    "read_triangle",
    "simulate_lifetimes",
]

# The module that each name is imported from, when it is first used.
_HOMES = {
    "example": "api",
    "fit": "api",
    "load": "api",
    "pymc_model": "api",
    "CapitalFit": "capital.fit",
    "GammaMixture": "capital.mixture",
    "JointLosses": "capital.data",
    "read_joint_losses": "capital.reading",
    "BivariateGamma": "distributions.bivariate_gamma_pymc",
    "Claims": "joint_claims.data",
    "ClaimsFit": "joint_claims.fit",
    "read_claims": "joint_claims.reading",
    "FitWarning": "errors",
    "InputError": "errors",
    "Lifetimes": "lifetimes.data",
    "LifetimesFit": "lifetimes.fit",
    "read_lifetimes": "lifetimes.reading",
    "simulate_lifetimes": "lifetimes.simulation",
    "LossEvents": "oprisk.data",
    "OpriskFit": "oprisk.fit",
    "read_loss_events": "oprisk.reading",
    "LossSizes": "oprisk.severity.data",
    "SeverityFit": "oprisk.severity.fit",
    "read_loss_sizes": "oprisk.severity.reading",
    "LossDistribution": "predictive.distribution",
    "Portfolio": "reserving.portfolio.results",
    "combine": "reserving.portfolio.results",
    "Backtest": "reserving.backtest.results",
    "backtest": "reserving.many",
    "fit_portfolio": "reserving.many",
    "ReserveFit": "reserving.fit",
    "Triangle": "reserving.triangle",
    "read_triangle": "reserving.reading",
    "Tweedie": "distributions.tweedie_pymc",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
