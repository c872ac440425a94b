"""`bayesreserve triangle`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bayesreserve.cli import options, output
from bayesreserve.errors import InputError
from bayesreserve.tables import in_parts

if TYPE_CHECKING:
    from bayesreserve.reserving.triangle import Triangle


@click.command()
@options.triangle
@click.option("--by", metavar="COLUMN,COLUMN", help="Show a triangle for each segment.")
@options.as_json
def triangle(
    file: Path | None, example: str | None, by: str | None, as_json: bool, **reading: Any
) -> None:
    """Show how a file is read, with its link ratios."""
    from bayesreserve.reserving.reading import Options, Reader

    with output.progress():
        reader = Reader.open(options.chosen_file(file, example, "reserving"), Options(**reading))
    if not by:
        read = reader.triangle()
        output.show_json(read.to_dict()) if as_json else _show(read)
        _warn(read, "")
        return

    segments: list[dict[str, Any]] = []
    for key in reader.segments([name.strip() for name in by.split(",")]):
        name = ", ".join(f"{column}={value}" for column, value in key.items())
        try:
            read = reader.triangle(key)
        except InputError as error:
            segments.append({"key": key, "error": str(error)})
            output.complain("Error", f"{name}: {error}")
            continue
        segments.append({"key": key} | read.to_dict())
        if not as_json:
            _show(read)
        _warn(read, f"{name}: ")
    if as_json:
        output.show_json({"segments": segments})
    if any("error" in segment for segment in segments):
        click.get_current_context().exit(output.PARTLY_DONE)


def _show(read: "Triangle") -> None:
    from bayesreserve.reserving.triangle_tables import triangle_tables

    output.say(f"{read.source}: {read.read_as}\n")
    for table in triangle_tables(read).values():
        for part in in_parts(table):
            output.show_table(part)


def _warn(read: "Triangle", prefix: str) -> None:
    for warning in read.warnings:
        output.complain("Warning", prefix + warning)
