"""`bayesreserve reserve`."""

from pathlib import Path
from typing import Any

import click

import bayesreserve as br
from bayesreserve.cli import options
from bayesreserve.cli.results import fit_and_deliver

_FITTING = ("model", "engine", "seed", "levels", "as_json", "out")


@click.command()
@options.triangle
@options.model("crm-beta")
@options.engine()
@options.any_fit
def reserve(file: Path | None, example: str | None, **flags: Any) -> None:
    """Fit a triangle and predict the reserve."""
    path = options.chosen_file(file, example, "reserving")
    fitting = {name: flags.pop(name) for name in _FITTING}
    fit_and_deliver(lambda: br.read_triangle(path, **flags), **fitting)
