"""`bayesreserve capital`."""

from pathlib import Path
from typing import Any

import click

import bayesreserve as br
from bayesreserve.cli import options
from bayesreserve.cli.results import fit_and_deliver

_READING = ("columns", "censored", "limit", "sheet", "decimal", "encoding")
_SELECTORS = ["all", "sj", "silverman", "scott", "bcv", "ucv"]


@click.command()
@options.file_or_example("three_lines")
@options.named("--columns", "A,B,C", "The lines.  [default: every column of amounts]")
@options.by_name("--censored", "LINE=COLUMN", "A column with 1 where a line's amount is censored.")
@options.by_name("--limit", "LINE=LIMIT", "Or the amount at which it is, or a column of them.")
@click.option("--scales", type=click.Choice(["component", "margin"]),
              help="A scale for each line in each component, or as in the paper one for each line."
              "  [default: component]")  # fmt: skip
@click.option("--components", type=int, metavar="N", help="How many.  [default: by --criterion]")
@options.criterion("bic")
@click.option("--bandwidth", type=click.Choice(_SELECTORS),
              help="sgd: the rule behind its kernel start.  [default: all]")  # fmt: skip
@click.option("--batch", type=int, metavar="N", help="sgd: the rows in a step.  [default: 64]")
@options.any_table
@options.model("gamma-mixture")
@options.engine(sgd="the paper's stochastic gradient descent")
@options.any_fit
def capital(file: Path | None, example: str | None, **flags: Any) -> None:
    """Fit the joint losses of several lines, and allocate the total's risk to them.

    FILE has a column for each line, and a row for each period, event or scenario.
    """
    path = options.chosen_file(file, example, "capital")
    reading = {name: flags.pop(name) for name in _READING}
    fit_and_deliver(lambda: br.read_joint_losses(path, **reading), **flags)
