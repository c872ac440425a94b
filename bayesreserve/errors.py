"""What the package raises and warns with."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, flag or setting was refused. The message gives the place, cause and remedy."""


class FitWarning(UserWarning):
    """Something that an analyst should read before relying on a fit."""


def unknown_name(what: str, name: str, valid: Iterable[str]) -> str:
    """The message for a misspelt name: the nearest valid one, and all of them."""
    names = list(valid)
    nearest = get_close_matches(name, names, n=1)
    # The period or age that is spelt most like another is seldom the one that was meant.
    hint = f' Did you mean "{nearest[0]}"?' if nearest and not name[:1].isdigit() else ""
    return f'"{name}" is not a known {what}.{hint} Choose from: {", ".join(names)}.'
