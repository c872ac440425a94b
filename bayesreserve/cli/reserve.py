"""`bayesreserve reserve`."""

from pathlib import Path
from typing import Any

import click

import bayesreserve as br
from bayesreserve.cli import options, output, review
from bayesreserve.cli.results import deliver_many, fit_and_deliver
from bayesreserve.errors import InputError
from bayesreserve.files.atomic import check_folder

_FITTING = ("model", "engine", "seed", "levels", "as_json", "out")


@click.command()
@options.triangle
@options.segments
@options.model("credibility-ladder; with mle, crm-beta")
@options.engine()
@options.any_fit
@review.options
def reserve(
    file: Path | None, example: str | None, by: list[str], scheduler: str | None, **flags: Any
) -> None:
    """Fit a triangle, or each segment of a file, and predict the reserve."""
    path = options.chosen_file(file, example, "reserving")
    fitting = {name: flags.pop(name) for name in _FITTING}
    settings = {key: flags.pop(key) for key in review.KEYS}
    if by:
        _portfolio(path, by, scheduler, flags, settings=settings, **fitting)
    elif scheduler or settings["correlation"]:
        flag = "--scheduler" if scheduler else "--correlation"
        raise InputError(f"{flag} is for several segments. Give --by too, or leave it out.")
    else:
        fit_and_deliver(lambda: br.read_triangle(path, **flags), **fitting, **settings)


def _portfolio(
    path: Path,
    by: list[str],
    scheduler: str | None,
    reading: dict[str, Any],
    as_json: bool,
    out: Path | None,
    **fitting: Any,
) -> None:
    from bayesreserve.reserving.fitting import Run
    from bayesreserve.reserving.portfolio.running import fit_portfolio
    from bayesreserve.reserving.reading import read_segments

    if out:
        check_folder(out)
    run = Run.of(**fitting)
    with output.progress():
        found = fit_portfolio(read_segments(path, by, **reading), run, out, scheduler)
    deliver_many(found, as_json, out)
