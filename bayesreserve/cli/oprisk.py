"""`bayesreserve severity` and `bayesreserve oprisk`."""

from pathlib import Path
from typing import Any

import click

import bayesreserve as br
from bayesreserve.cli import options
from bayesreserve.cli.results import fit_and_deliver

_TABLE = ("sheet", "decimal", "encoding")
_severities = options.together(
    click.option("--tail", type=click.Choice(["erlang", "pareto"]),
                 help="pareto splices on a generalised Pareto.  [default: erlang]"),
    click.option("--ground-up", is_flag=True, default=None,
                 help="Include the losses below the threshold, by extrapolation."),
    options.criterion("aic"),
)  # fmt: skip
_running = options.together(options.engine(em="the paper's EM"), options.any_fit)


@click.command()
@options.file_or_example("large_claims")
@options.named("--column", "NAME", "The amounts.  [default: amount, size or loss]")
@click.option("--threshold", type=float, metavar="X", help="Smaller losses were not recorded.")
@click.option(
    "--upper", type=float, metavar="X", help="Larger ones were not, or are to be left out."
)
@options.named("--censored", "COLUMN", "A column with 1 where the amount stopped at a limit.")
@options.named("--limit", "X-OR-COLUMN", "Or that limit, or a column of them.")
@_severities
@click.option(
    "--splice",
    type=float,
    metavar="X",
    help="Where the Pareto begins.  [default: the largest tenth]",
)
@options.any_table
@options.model("mixed-erlang")
@_running
def severity(file: Path | None, example: str | None, **flags: Any) -> None:
    """Fit the size of a loss with a mixed Erlang, under truncation and censoring."""
    path = options.chosen_file(file, example, "severity")
    names = ("column", "threshold", "upper", "censored", "limit", *_TABLE)
    reading = {name: flags.pop(name) for name in names}
    fit_and_deliver(lambda: br.read_loss_sizes(path, **reading), **flags)


@click.command()
@options.file_or_example("bank")
@options.amounts_by_unit(
    "--threshold", "Smaller losses were not recorded. One for all, or by unit."
)
@click.option("--period", type=click.Choice(["day", "week", "month", "quarter", "year"]),
              default="week", show_default=True, help="What losses are counted in.")  # fmt: skip
@options.named("--start", "DATE", "The first day of recording.  [default: from the losses]")
@options.named("--end", "DATE", "The last day.")
@click.option("--intensity", type=click.Choice(["persistent", "independent"]),
              help="Whether one period's holds all year.  [default: persistent]")  # fmt: skip
@_severities
@options.amounts_by_unit("--splice", "Where the Pareto begins.  [default: the largest tenth]")
@options.named("--columns", "DATE,UNIT,AMOUNT", "The columns, if they have other names.")
@options.day_order
@options.any_table
@options.model("pascal-erlang")
@_running
def oprisk(file: Path | None, example: str | None, **flags: Any) -> None:
    """Give a year's operational risk capital, with the units' counts dependent.

    FILE has a row for each loss, with its date, unit and amount.
    """
    path = options.chosen_file(file, example, "oprisk")
    names = ("threshold", "period", "start", "end", "columns", "day_first", *_TABLE)
    reading = {name: flags.pop(name) for name in names}
    fit_and_deliver(lambda: br.read_loss_events(path, **reading), **flags)
