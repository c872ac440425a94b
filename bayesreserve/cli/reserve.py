"""`bayesreserve reserve`."""

from pathlib import Path
from typing import Any

import click

from bayesreserve.cli import options, output
from bayesreserve.cli.declared import LazyCommand, flags_of, given_for
from bayesreserve.cli.results import FitRequest, deliver_many, fit_and_deliver
from bayesreserve.errors import InputError
from bayesreserve.files.atomic import check_folder


def _flags() -> list[click.Parameter]:
    from bayesreserve.reserving.review.settings import ReviewSettings

    return [
        *options.triangle(),
        options.by,
        options.scheduler,
        *options.any_fit("credibility-ladder; with mle, crm-beta"),
        *flags_of(ReviewSettings),
    ]


@click.command(cls=LazyCommand, flags=_flags)
def reserve(
    file: Path | None, example: str | None, by: list[str], scheduler: str | None, **flags: Any
) -> None:
    """Fit a triangle, or each segment of a file, and predict the reserve."""
    from bayesreserve import families
    from bayesreserve.reserving.reading import read_triangle
    from bayesreserve.reserving.reading_options import TriangleOptions
    from bayesreserve.reserving.review.settings import ReviewSettings

    path = options.chosen_file(file, example, "reserving")
    reading = given_for(TriangleOptions, flags)
    settings = given_for(ReviewSettings, flags)
    request = FitRequest.of(flags)
    if by:
        _portfolio(path, by, scheduler, reading, settings, request)
        return
    if scheduler or "correlation" in settings:
        flag = "--scheduler" if scheduler else "--correlation"
        raise InputError(f"{flag} is for several segments. Give --by too, or leave it out.")
    fit_and_deliver(families.reserving(), lambda: read_triangle(path, **reading), settings, request)


def _portfolio(
    path: Path,
    by: list[str],
    scheduler: str | None,
    reading: dict[str, Any],
    settings: dict[str, Any],
    request: FitRequest,
) -> None:
    from bayesreserve.reserving.fitting import Run
    from bayesreserve.reserving.portfolio.running import run_portfolio
    from bayesreserve.reserving.reading import read_segments

    if request.out:
        check_folder(request.out)
    run = Run.of(request.model, request.engine, request.seed, request.levels, settings)
    with output.progress():
        portfolio = run_portfolio(read_segments(path, by, **reading), run, request.out, scheduler)
    deliver_many(portfolio.presentation, request.as_json, request.out)
