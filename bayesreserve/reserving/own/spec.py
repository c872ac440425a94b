"""The settings of a user's own model, which has no model file, and the name that it goes by."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any, Literal

from bayesreserve.inference.settings import SamplerSettings
from bayesreserve.reserving.spec import ReserveSpec
from bayesreserve.reserving.triangle import Triangle

ModelFunction = Callable[[Triangle], Any]
"""Returns a `pm.Model` whose variable `future` holds the increments of `triangle.future`."""

_NAMELESS = "own-model"


class OwnSpec(ReserveSpec):
    model: Literal["own"] = "own"
    sampler: SamplerSettings = SamplerSettings(min_ess=1000)


def name_of(function: ModelFunction, taken: Collection[str] = ()) -> str:
    """Return a function's name for tables and messages, with a number if that is `taken`."""
    plain_name = _plain_name(function)
    name = plain_name
    number = 1
    while name in taken:
        number += 1
        name = f"{plain_name}-{number}"
    return name


def _plain_name(function: ModelFunction) -> str:
    if isinstance(function, partial) and not hasattr(function, "__name__"):
        shown = [f"{key}={value}" for key, value in function.keywords.items() if _is_short(value)]
        name = _plain_name(function.func)
        return f"{name}({' '.join(shown)})" if shown else name
    name = str(getattr(function, "__name__", type(function).__name__))
    return _NAMELESS if name == "<lambda>" else name


def _is_short(value: Any) -> bool:
    """Return whether an argument is a number or a single word."""
    return isinstance(value, int | float) or (isinstance(value, str) and value.isidentifier())
