"""The model files and example inputs that ship with the package."""

from pathlib import Path
from typing import Literal

from bayesreserve.errors import InputError, unknown_name

Kind = Literal["model", "example"]

_PACKAGE = Path(__file__).parent
_PATTERNS = {"model": "models/{}/*.toml", "example": "data/{}/*.csv"}


def bundled_files(kind: Kind, family: str = "*") -> dict[str, Path]:
    """Files by name, each in a folder named for its family.

    A wheel keeps those folders inside the package, and a checkout beside it.
    """
    root = _PACKAGE if (_PACKAGE / "models").is_dir() else _PACKAGE.parent
    return {path.stem: path for path in sorted(root.glob(_PATTERNS[kind].format(family)))}


def bundled_file(kind: Kind, name: str, family: str = "*") -> Path:
    files = bundled_files(kind, family)
    if name not in files:
        raise InputError(unknown_name(kind, name, files))
    return files[name]
