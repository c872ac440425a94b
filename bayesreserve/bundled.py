"""The model files and example inputs that ship with the package."""

from pathlib import Path
from typing import Literal

from bayesreserve.errors import InputError, unknown_name

Kind = Literal["model", "example"]

_PACKAGE = Path(__file__).parent
_PLACES = {"model": ("models", "*.toml"), "example": ("data", "*.csv")}


def _root() -> Path:
    """A wheel keeps the folders inside the package, and a checkout beside it."""
    return _PACKAGE if (_PACKAGE / "models").is_dir() else _PACKAGE.parent


def family_of(path: Path) -> str:
    """Reserving's files lie at the top of their folder, and each other family's in its own."""
    return "reserving" if path.parent.name in ("models", "data") else path.parent.name


def bundled_files(kind: Kind, family: str | None = None) -> dict[str, Path]:
    """By name."""
    folder, pattern = _PLACES[kind]
    paths = sorted((_root() / folder).rglob(pattern), key=lambda path: (len(path.parts), path))
    return {path.stem: path for path in paths if family in (None, family_of(path))}


def bundled_file(kind: Kind, name: str, family: str | None = None) -> Path:
    files = bundled_files(kind, family)
    if name not in files:
        raise InputError(unknown_name(kind, name, files))
    return files[name]


def learned_file(name: str) -> Path:
    """Priors that `scripts/learn_priors.py` derived."""
    return _root() / "models" / "learned" / f"{name}.json"
