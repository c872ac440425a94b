"""The functions that users call, each of which passes to the family that the data belong to.

The command line does not import this module, which knows every family's data and settings.
"""

import inspect
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from bayesreserve import families
from bayesreserve.bundled import bundled_file, family_of
from bayesreserve.capital.data import JointLosses
from bayesreserve.capital.spec import CapitalSpec
from bayesreserve.declarations import declarations_in, described
from bayesreserve.errors import FitWarning, InputError
from bayesreserve.families import AnyFit, Family
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.spec import MixtureSpec
from bayesreserve.lifetimes.data import Lifetimes
from bayesreserve.lifetimes.settings import CommonShockSettings
from bayesreserve.oprisk.data import LossEvents
from bayesreserve.oprisk.severity.data import LossSizes
from bayesreserve.oprisk.severity.spec import SeveritySpec
from bayesreserve.oprisk.spec import OpriskSpec
from bayesreserve.reserving.collective_risk.spec import CollectiveRiskSpec
from bayesreserve.reserving.own.spec import ModelFunction
from bayesreserve.reserving.triangle import Triangle

if TYPE_CHECKING:
    from bayesreserve.capital.fit import CapitalFit
    from bayesreserve.joint_claims.fit import ClaimsFit
    from bayesreserve.lifetimes.fit import LifetimesFit
    from bayesreserve.oprisk.fit import OpriskFit
    from bayesreserve.oprisk.severity.fit import SeverityFit
    from bayesreserve.reserving.fit import ReserveFit

AnyData = Triangle | Lifetimes | Claims | JointLosses | LossSizes | LossEvents


def _family_for(data: object) -> Family[Any, AnyFit]:
    match data:
        case Triangle():
            return families.reserving()
        case Lifetimes():
            return families.lifetimes()
        case Claims():
            return families.joint_claims()
        case JointLosses():
            return families.capital()
        case LossSizes():
            return families.severity()
        case LossEvents():
            return families.oprisk()
    raise InputError(
        f"A {type(data).__name__} cannot be fitted. Pass it through read_triangle or "
        "read_lifetimes or read_claims or read_joint_losses or read_loss_sizes or "
        "read_loss_events first."
    )


@overload
def example(
    name: Literal["meyers2009", "mw2008", "raa", "taylor_ashe"] = ..., **reading: Any
) -> Triangle: ...
@overload
def example(name: Literal["schemes"], **reading: Any) -> Lifetimes: ...
@overload
def example(name: Literal["segments"], **reading: Any) -> Claims: ...
@overload
def example(name: Literal["three_lines"], **reading: Any) -> JointLosses: ...
@overload
def example(name: Literal["large_claims"], **reading: Any) -> LossSizes: ...
@overload
def example(name: Literal["bank"], **reading: Any) -> LossEvents: ...
@overload
def example(name: str, **reading: Any) -> AnyData: ...
def example(name: str = "meyers2009", **reading: Any) -> AnyData:
    """Return a triangle or another data set that comes with the package.

    Parameters
    ----------
    name : str, default "meyers2009"
        A triangle: "meyers2009", "mw2008", "raa" or "taylor_ashe". Or "schemes" for lifetimes,
        "segments" for pairs of claims, "three_lines" for joint losses, "large_claims" for sizes
        of loss, or "bank" for operational loss events.
    **reading
        Any options of that kind of data's reader, such as `as_at` of `read_triangle`.

    Returns
    -------
    Triangle, Lifetimes, Claims, JointLosses, LossSizes or LossEvents
        The data, ready for `fit`.

    Examples
    --------
    >>> import bayesreserve as br
    >>> br.example("raa").origins[:3]
    ('1981', '1982', '1983')
    """
    path = bundled_file("example", name)
    match family_of(path):
        case "lifetimes":
            from bayesreserve.lifetimes.reading import read_lifetimes

            return read_lifetimes(path, **reading)
        case "joint_claims":
            from bayesreserve.joint_claims.reading import read_claims

            return read_claims(path, **reading)
        case "capital":
            from bayesreserve.capital.reading import read_joint_losses

            return read_joint_losses(path, **reading)
        case "severity":
            from bayesreserve.oprisk.severity.reading import read_loss_sizes

            return read_loss_sizes(path, **reading)
        case "oprisk":
            from bayesreserve.oprisk.reading import read_loss_events

            return read_loss_events(path, **reading)
        case _:
            from bayesreserve.reserving.reading import read_triangle

            return read_triangle(path, **reading)


@overload
def fit(
    data: Triangle,
    model: str | Path | ModelFunction | None = None,
    *,
    engine: str = "mh",
    seed: int = 1,
    levels: Sequence[float] | None = None,
    **settings: Any,
) -> "ReserveFit": ...
@overload
def fit(
    data: Lifetimes,
    model: str | Path | None = None,
    *,
    engine: str = "mh",
    seed: int = 1,
    levels: Sequence[float] | None = None,
    **settings: Any,
) -> "LifetimesFit": ...
@overload
def fit(
    data: Claims,
    model: str | Path | None = None,
    *,
    engine: str = "mh",
    seed: int = 1,
    levels: Sequence[float] | None = None,
    **settings: Any,
) -> "ClaimsFit": ...
@overload
def fit(
    data: JointLosses,
    model: str | Path | None = None,
    *,
    engine: str = "mh",
    seed: int = 1,
    levels: Sequence[float] | None = None,
    **settings: Any,
) -> "CapitalFit": ...
@overload
def fit(
    data: LossSizes,
    model: str | Path | None = None,
    *,
    engine: str = "mh",
    seed: int = 1,
    levels: Sequence[float] | None = None,
    **settings: Any,
) -> "SeverityFit": ...
@overload
def fit(
    data: LossEvents,
    model: str | Path | None = None,
    *,
    engine: str = "mh",
    seed: int = 1,
    levels: Sequence[float] | None = None,
    **settings: Any,
) -> "OpriskFit": ...
def fit(
    data: AnyData,
    model: str | Path | ModelFunction | None = None,
    *,
    engine: str = "mh",
    seed: int = 1,
    levels: Sequence[float] | None = None,
    **settings: Any,
) -> AnyFit:
    """Fit a model to a triangle, or to any other data that a reader gave.

    Parameters
    ----------
    data : Triangle, Lifetimes, Claims, JointLosses, LossSizes or LossEvents
        What to fit. Its kind decides the family of models.
    model : str, Path or function, optional
        A name that `bayesreserve models` lists, or a TOML file. By default it is the family's
        usual model, which for a triangle is "credibility-ladder". For a triangle it may also be
        your own model: a function that takes the `Triangle` and returns a `pymc.Model`, in which
        a variable named ``future`` holds the increments of the cells ``triangle.future``, in row
        order.
    engine : str, default "mh"
        "mh" (our Metropolis-Hastings), "pymc" (NUTS) or "mle" (maximum likelihood). A paper's own
        estimator is "moments" for lifetimes, "sgd" for joint losses, and "em" for claims, sizes of
        loss and loss events.
    seed : int, default 1
        The same seed gives the same figures.
    levels : sequence of float, optional
        The percentiles that tables and the report give, such as (0.75, 0.995).
    **settings
        Values that replace the model file's top-level keys. Those for each kind of data are listed
        below; a triangle's may also be given as their flags' text, such as "3%" or a file's name.
        The file's other keys may be replaced too, as in `sampler={"chains": 8}`. For claims,
        `predict` gives new policies to predict, as a path or a DataFrame.

    Returns
    -------
    ReserveFit, LifetimesFit, ClaimsFit, CapitalFit, SeverityFit or OpriskFit
        The fit, of the kind that goes with the data.

    Raises
    ------
    InputError
        If the data, the model or a setting is refused.

    Warns
    -----
    FitWarning
        Once for each of the fit's `warnings`.

    Examples
    --------
    >>> import bayesreserve as br
    >>> fit = br.fit(br.example("taylor_ashe"), "mack", discount=0.03)
    >>> round(fit.reserve().mean)
    18680856
    >>> fit.present_value().mean < fit.reserve().mean
    True
    """
    family = _family_for(data)
    _check_function_has_triangle(data, model)
    fitted = family.fit(data, model, engine, seed, levels, settings)
    for message in fitted.warnings:
        warnings.warn(message, FitWarning, stacklevel=2)
    return fitted


def _check_function_has_triangle(data: AnyData, model: object) -> None:
    if callable(model) and not isinstance(data, Triangle):
        raise InputError(
            f"A function can be the model of a triangle, but not of {type(data).__name__}. Give a "
            "name or a model file, or change what pymc_model returns and sample it with PyMC."
        )


def _settings_in_words() -> str:
    """Return a section of `fit`'s docstring for each family, from its declarations."""
    sections = []
    for data_class, settings_class in (
        (Triangle, CollectiveRiskSpec),  # the review's settings, and `likelihood`
        (Lifetimes, CommonShockSettings),
        (Claims, MixtureSpec),
        (JointLosses, CapitalSpec),
        (LossSizes, SeveritySpec),
        (LossEvents, OpriskSpec),
    ):
        title = f"Settings for {data_class.__name__}"
        entries = described(declarations_in(settings_class))
        sections.append(f"{title}\n{'-' * len(title)}\n{entries}")
    return "\n\n".join(sections)


fit.__doc__ = f"{inspect.getdoc(fit)}\n\n{_settings_in_words()}"


def pymc_model(
    data: AnyData, model: str | Path | ModelFunction | None = None, **settings: Any
) -> Any:
    """Return the PyMC model, unfitted, to sample or extend with PyMC itself.

    Parameters
    ----------
    data : Triangle, Lifetimes, Claims, JointLosses, LossSizes or LossEvents
        What the model observes.
    model : str, Path or function, optional
        A model's name, a TOML file or your own model, as for `fit`.
    **settings
        Values that replace the model file's top-level keys, as for `fit`.

    Returns
    -------
    pymc.Model
        The model, with named variables and an observed node.
    """
    family = _family_for(data)
    _check_function_has_triangle(data, model)
    if callable(model) and isinstance(data, Triangle):
        from bayesreserve.reserving.fitting import own_pymc_model

        return own_pymc_model(data, model, settings)
    return family.build_model(data, model or family.default_model, settings=settings).pymc_model()


def load(path: str | Path) -> AnyFit:
    """Open a fit that `save` or `--out` wrote.

    Parameters
    ----------
    path : str or Path
        The saved file, or a folder that holds a fit.nc.

    Returns
    -------
    ReserveFit, LifetimesFit, ClaimsFit, CapitalFit, SeverityFit or OpriskFit
        The fit, which gives its figures as they were reported, whichever release opens it.

    Examples
    --------
    >>> import tempfile
    >>> import bayesreserve as br
    >>> fit = br.fit(br.example("taylor_ashe"), "mack")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fit.nc")
    ...     br.load(folder).model
    'mack'
    """
    return families.saved_fit(Path(path))
