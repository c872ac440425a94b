"""`bayesreserve backtest`."""

from pathlib import Path
from typing import Any

import click

from bayesreserve.cli import options, output
from bayesreserve.cli.results import deliver_many
from bayesreserve.files.atomic import check_folder


@click.command()
@options.triangle
@options.segments
@click.option(
    "--group",
    metavar="COLUMN",
    help="Score by this --by column too.  [default: the first of several]",
)
@click.option("--model", "--models", "models", multiple=True, metavar="NAME,NAME",
              help="Names or files.  [default: credibility-ladder,mack,odp]")  # fmt: skip
@click.option("--hide", type=click.IntRange(1, 100), metavar="N",
              help="Diagonals to hide in turn.  [default: 3, or cut a square]")  # fmt: skip
@options.engine()
@options.seed
@options.as_json
@options.out("report.html and results.xlsx")
def backtest(
    file: Path | None, example: str | None, as_json: bool, out: Path | None, **flags: Any
) -> None:
    """Score models on what was paid after an earlier valuation.

    A completed square is cut back to a triangle. A triangle has its last diagonals hidden.
    """
    from bayesreserve.reserving.backtest.running import run_backtest
    from bayesreserve.reserving.fitting import Run
    from bayesreserve.reserving.kinds import DEFAULT
    from bayesreserve.reserving.reading import read_segments

    if out:
        check_folder(out)
    names = [name.strip() for text in flags.pop("models") for name in text.split(",")]
    engine, seed = flags.pop("engine"), flags.pop("seed")
    runs = [Run.of(name, engine, seed) for name in names or [DEFAULT, "mack", "odp"]]
    testing = {name: flags.pop(name) for name in ("hide", "group", "scheduler")}
    with output.progress():
        segments = read_segments(options.chosen_file(file, example, "reserving"), **flags)
        found = run_backtest(segments, runs, **testing)
    deliver_many(found, as_json, out)
