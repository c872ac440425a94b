"""`bayesreserve backtest`."""

from pathlib import Path
from typing import Any

import click

from bayesreserve.cli import options, output
from bayesreserve.cli.declared import LazyCommand, given_for
from bayesreserve.cli.results import deliver_many
from bayesreserve.files.atomic import check_folder


def _flags() -> list[click.Parameter]:
    return [
        *options.triangle(),
        options.by,
        options.scheduler,
        click.Option(
            ["--group"],
            metavar="COLUMN",
            help="Score by this --by column too.  [default: the first of several]",
        ),
        click.Option(
            ["--model", "--models", "models"],
            multiple=True,
            metavar="NAME,NAME",
            help="Names or files.  [default: credibility-ladder,mack,odp]",
        ),
        click.Option(
            ["--hide"],
            type=click.IntRange(1, 100),
            metavar="N",
            help="Diagonals to hide in turn.  [default: 3, or cut a square]",
        ),
        options.engine(),
        options.seed,
        options.as_json,
        options.out("report.html and results.xlsx"),
    ]


@click.command(cls=LazyCommand, flags=_flags)
def backtest(
    file: Path | None,
    example: str | None,
    by: list[str],
    scheduler: str | None,
    group: str | None,
    models: tuple[str, ...],
    hide: int | None,
    engine: str,
    seed: int,
    as_json: bool,
    out: Path | None,
    **flags: Any,
) -> None:
    """Score models on what was paid after an earlier valuation.

    A completed square is cut back to a triangle. A triangle has its last diagonals hidden.
    """
    from bayesreserve.reserving.backtest.present.presentation import BacktestPresentation
    from bayesreserve.reserving.backtest.running import USUAL_MODELS, run_backtest
    from bayesreserve.reserving.fitting import Run
    from bayesreserve.reserving.reading import read_segments
    from bayesreserve.reserving.reading_options import TriangleOptions

    if out:
        check_folder(out)
    names = [name.strip() for text in models for name in text.split(",")]
    runs = [Run.of(name, engine, seed) for name in names or USUAL_MODELS]
    path = options.chosen_file(file, example, "reserving")
    with output.progress():
        segments = read_segments(path, by, **given_for(TriangleOptions, flags))
        results = run_backtest(segments, runs, hide=hide, group=group, scheduler=scheduler)
    deliver_many(BacktestPresentation(results), as_json, out)
