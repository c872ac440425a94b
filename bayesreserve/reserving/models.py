"""Finding a reserve model: by its name, or in a user's model file."""

from pathlib import Path
from typing import Any

from bayesreserve.bundled import bundled_files
from bayesreserve.errors import InputError, unknown_name
from bayesreserve.files.specification import read_toml, validate
from bayesreserve.reserving.collective_risk.spec import CollectiveRiskSpec


def find_model(model: str | Path) -> Path:
    named = bundled_files("model")
    if isinstance(model, str) and model in named:
        return named[model]
    path = Path(model)
    if path.suffix.lower() != ".toml" and not path.is_file():
        raise InputError(f"{unknown_name('model', str(model), named)} Or give a .toml file.")
    return path


def load_spec(path: Path) -> CollectiveRiskSpec:
    return validate(CollectiveRiskSpec, read_toml(path), str(path), folder=path.parent)


def spec_content(spec: CollectiveRiskSpec) -> dict[str, Any]:
    """As a model file would give it, with every default written out."""
    return spec.model_dump(mode="json", exclude_none=True)
