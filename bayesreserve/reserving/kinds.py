"""The kinds of reserve model, by the key `model` of a model file.

Each kind has one entry here. An entry imports its folder when it is called, so that a run loads
only the models that it uses. A user's own model is a function with no file, and so has no entry.
"""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, cast

from bayesreserve.errors import InputError, unknown_name
from bayesreserve.files.specification import model_path, read_toml, validate, with_settings
from bayesreserve.inference.model import Draws
from bayesreserve.reserving.classical.model import Classical
from bayesreserve.reserving.classical.spec import ClassicalSpec
from bayesreserve.reserving.declaration import Kind, Messages
from bayesreserve.reserving.model import BayesianReserveModel, ModelFinding, ReserveModel
from bayesreserve.reserving.own.model import OwnModel
from bayesreserve.reserving.review.exclusions import with_exclusions
from bayesreserve.reserving.review.settings import with_curve_keys_together
from bayesreserve.reserving.spec import ReserveSpec
from bayesreserve.reserving.triangle import Triangle

DEFAULT = "credibility-ladder"
DEFAULT_WITHOUT_PRIORS = "crm-beta"
_COLLECTIVE_RISK_KEYS = {"loss_ratio", "development", "severity", "shocks", "likelihood"}

# Each entry has its own types, which a table of all of them cannot name.
_Entry = Callable[[], Kind[Any, Any, Any]]
_KINDS: dict[str, _Entry] = {}


def _declares(*names: str) -> Callable[[_Entry], _Entry]:
    """Enter a kind under the values of `model` that ask for it."""

    def enter(entry: _Entry) -> _Entry:
        _KINDS.update(dict.fromkeys(names, entry))
        return entry

    return enter


@_declares("credibility-ladder")
def _ladder() -> Kind:
    from bayesreserve.reserving.ladder.declaration import KIND

    return KIND


@_declares("collective-risk")
def _collective_risk() -> Kind:
    from bayesreserve.reserving.collective_risk.declaration import KIND

    return KIND


@_declares("csr", "cay")
def _lognormal() -> Kind:
    from bayesreserve.reserving.lognormal.declaration import KIND

    return KIND


@_declares("mack", "odp", "chain-ladder", "bornhuetter-ferguson", "cape-cod")
def _classical() -> Kind:
    from bayesreserve.reserving.classical.declaration import KIND

    return KIND


def kind_names() -> list[str]:
    """Return every value that the key `model` may have."""
    return list(_KINDS)


def _kind_of(
    spec: ReserveSpec,
) -> Kind[ReserveSpec, BayesianReserveModel | Classical, ModelFinding]:
    """Return the kind of model that a specification asks for."""
    return _KINDS[spec.model]()


def default_for(engine: str, settings: Mapping[str, Any] | None) -> str:
    """Return the name of the model to fit when none is given."""
    # The ladder has no maximum likelihood, and none of the collective risk model's tables.
    if engine == "mle" or _COLLECTIVE_RISK_KEYS.intersection(settings or {}):
        return DEFAULT_WITHOUT_PRIORS
    return DEFAULT


def spec_from(content: dict[str, Any], source: str, **context: Any) -> ReserveSpec:
    """Check a model file's content as the kind of model that it names."""
    name = content.get("model")
    if not isinstance(name, str):
        raise InputError(f'{source}: the key "model" is missing. Add one of: {", ".join(_KINDS)}.')
    if name not in _KINDS:
        raise InputError(f"{source}, model: {unknown_name('model', name, _KINDS)}")
    return validate(_KINDS[name]().spec, content, source, **context)


def load_reserve_spec(model: str | Path, settings: Mapping[str, Any] | None = None) -> ReserveSpec:
    """Read a bundled model by its name, or a user's file. Settings replace its top-level keys."""
    path = model_path("reserving", model)
    content, settings = with_curve_keys_together(read_toml(path), settings or {})
    spec = spec_from(content, str(path), folder=path.parent)
    return with_settings(spec, settings) if settings else spec


def is_classical(spec: ReserveSpec) -> bool:
    """Return whether the model is a formula, which needs no engine."""
    return isinstance(spec, ClassicalSpec)


def check_engine(spec: ReserveSpec, bayesian: bool) -> None:
    """Refuse maximum likelihood for a model that has none."""
    if bayesian or is_classical(spec):
        return
    if _kind_of(spec).build_without_priors:
        spec.check_without_priors()
        return
    raise InputError(
        f"{spec.model} needs its priors, so it has no maximum likelihood. Use another "
        f"--engine, or --model {DEFAULT_WITHOUT_PRIORS}."
    )


def build_model(
    triangle: Triangle, spec: ReserveSpec, bayesian: bool = True
) -> BayesianReserveModel | Classical:
    """Apply a specification, with its exclusions, to a triangle."""
    kind = _kind_of(spec)
    triangle = with_exclusions(triangle, spec)
    if kind.build_without_priors and not bayesian:
        return kind.build_without_priors(triangle, spec)
    return kind.build(triangle, spec)


def findings_of(model: ReserveModel, draws: Draws) -> Iterable[ModelFinding]:
    """Return what this kind of model warns of, given its triangle and its draws."""
    if isinstance(model, OwnModel):
        from bayesreserve.reserving.own.findings import findings

        return findings(model)
    return _KINDS[model.spec.model]().findings(model, draws)


def messages_of(model: ReserveModel) -> Messages[ReserveModel, ModelFinding]:
    """Return the words for this kind of model's quantities, assumptions and findings."""
    if isinstance(model, OwnModel):
        from bayesreserve.reserving.own.messages import OwnMessages

        return cast(Messages[ReserveModel, ModelFinding], OwnMessages.of(model))
    return _KINDS[model.spec.model]().messages
