"""`bayesreserve lifetimes`."""

from pathlib import Path
from typing import Any

import click

import bayesreserve as br
from bayesreserve.cli import options
from bayesreserve.cli.results import fit_and_deliver

_READING = ("group", "truncation", "sheet", "decimal", "encoding")


def _number(flag: str, kind: type, metavar: str, meaning: str) -> options.Decorator:
    return click.option(flag, type=kind, metavar=metavar, help=meaning)


@click.command()
@options.file_or_example("schemes")
@_number(
    "--power",
    float,
    "P",
    "0 normal, 2 gamma, 3 inverse Gaussian, or between 1 and 2.  [default: 0]",
)
@options.named("--group", "COLUMN", "Give each value of this column its own lambda.")
@_number("--truncation", float, "AGE", "The entry age of every life, where the file has none.")
@click.option(
    "--selection",
    type=click.Choice(["life", "pool"]),
    help="Whether each life is seen if it is alive at entry, or a pool only if all its lives "
    "are, as with couples.  [default: life]",
)
@click.option(
    "--compare",
    is_flag=False,
    flag_value="0,1.5,2,3",
    callback=options.numbers("powers", "1.5,2"),
    metavar="[P,P]",
    help="Fit other powers too, and compare them.  [default: 0,1.5,2,3]",
)
@_number("--age", float, "AGE", "Of the annuitants.  [default: the median entry age, or 65]")
@_number("--interest", float, "RATE", "Yearly, to value the annuities.  [default: 0.03]")
@_number("--pools", int, "N", "In the book of annuities.  [default: to hold the file's lives]")
@_number("--pool-size", int, "N", "Lives in each of them.  [default: as the average life's]")
@options.any_table
@options.model("common-shock")
@options.engine(moments="the paper's method of moments")
@options.any_fit
def lifetimes(file: Path | None, example: str | None, **flags: Any) -> None:
    """Fit lives that share a shock, and value annuities on them.

    FILE has a row for each life, with columns pool and exit_age, and optionally entry_age and
    died (1 or 0).
    """
    path = options.chosen_file(file, example, "lifetimes")
    reading = {name: flags.pop(name) for name in _READING}
    fit_and_deliver(lambda: br.read_lifetimes(path, **reading), **flags)
