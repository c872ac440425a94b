"""The flags that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from bayesreserve.bundled import bundled_file
from bayesreserve.errors import InputError

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _parse_levels(context: Any, option: Any, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter("give probabilities between commas, such as 0.75,0.995") from None


def file_or_example(default: str) -> Decorator:
    return together(
        click.argument("file", required=False, type=click.Path(path_type=Path)),
        click.option(
            "--example",
            is_flag=False,
            flag_value=default,
            metavar="[NAME]",
            help=f"Use a bundled example in place of a file.  [default: {default}]",
        ),
    )


def chosen_file(file: Path | None, example: str | None) -> Path:
    if file and not example:
        return file
    if example and not file:
        return bundled_file("example", example)
    raise InputError("Give either a file or --example.")


seed = click.option("--seed", default=1, show_default=True, type=click.IntRange(0, 2**32 - 1),
                    metavar="N", help="The same seed gives the same figures.")  # fmt: skip
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead.")
levels = click.option(
    "--levels",
    callback=_parse_levels,
    metavar="P,P",
    help="Percentiles to give, such as 0.75,0.995.",
)
engine = click.option(
    "--engine",
    type=click.Choice(["mh", "pymc", "mle"]),
    default="mh",
    show_default=True,
    help="Our Metropolis-Hastings, PyMC's NUTS, or maximum likelihood.",
)


def out(writes: str) -> Decorator:
    return click.option(
        "--out", type=click.Path(path_type=Path), metavar="DIR", help=f"Write {writes} here."
    )


triangle = together(
    file_or_example("meyers2009"),
    click.option("--value", metavar="COLUMN", help="The column of amounts, if there are several."),
    click.option("--premium", metavar="COLUMN", help='The column of premium, or "none".'),
    click.option(
        "--cumulative/--incremental",
        default=None,
        help="What the amounts are, where the file leaves it in doubt.",
    ),
)
