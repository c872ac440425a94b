"""`bayesreserve reserve`."""

from pathlib import Path
from typing import Any

import click

import bayesreserve as br
from bayesreserve.cli import options, output
from bayesreserve.cli.results import deliver
from bayesreserve.files.atomic import check_folder


@click.command()
@options.triangle
@click.option(
    "--model",
    default="crm-beta",
    show_default=True,
    metavar="NAME-OR-TOML",
    help="A name from `bayesreserve models`, or your own model file.",
)
@options.engine
@options.seed
@options.levels
@options.as_json
@options.out("report.html, fit.nc and results.xlsx")
def reserve(
    file: Path | None,
    example: str | None,
    model: str,
    engine: str,
    seed: int,
    levels: list[float] | None,
    as_json: bool,
    out: Path | None,
    **reading: Any,
) -> None:
    """Fit a triangle and predict the reserve."""
    path = options.chosen_file(file, example)
    if out:
        check_folder(out)
    with output.progress():
        triangle = br.read_triangle(path, **reading)
        given = {"levels": levels} if levels else {}
        fit = br.fit(triangle, model, engine=engine, seed=seed, **given)
    deliver(fit, as_json, out, with_fit=True)
