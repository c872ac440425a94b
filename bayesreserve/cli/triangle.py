"""`bayesreserve triangle`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bayesreserve.cli import options, output
from bayesreserve.tables import in_parts

if TYPE_CHECKING:
    from bayesreserve.reserving.triangle import Triangle


@click.command()
@options.triangle
@options.by
@options.as_json
def triangle(
    file: Path | None, example: str | None, by: list[str], as_json: bool, **reading: Any
) -> None:
    """Show how a file is read, with its link ratios."""
    from bayesreserve.reserving.reading import read_segments

    with output.progress():
        found = read_segments(options.chosen_file(file, example, "reserving"), by, **reading)
    segments: list[dict[str, Any]] = []
    for segment in found:
        if (read := segment.triangle) is None:
            segments.append({"key": segment.key, "error": segment.error})
            output.complain("Error", f"{segment.name}: {segment.error}")
            continue
        segments.append(({"key": segment.key} if by else {}) | read.to_dict())
        if not as_json:
            _show(read)
        _warn(read, f"{segment.name}: " * bool(by))
    if as_json:
        output.show_json({"segments": segments} if by else segments[0])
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
