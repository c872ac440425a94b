"""`bayesreserve models`."""

import click

from bayesreserve.bundled import bundled_file, bundled_files, family_of
from bayesreserve.cli import output
from bayesreserve.tables import Column, Table


@click.command()
@click.argument("name", required=False)
def models(name: str | None) -> None:
    """List the models, or print one's file to copy and change."""
    from bayesreserve.files.specification import read_toml

    if name:
        click.echo(bundled_file("model", name).read_text(encoding="utf-8"), nl=False)
        return
    rows = [
        (name, family_of(path).replace("_", " "), read_toml(path)["description"])
        for name, path in bundled_files("model").items()
    ]
    note = "To change one: bayesreserve models NAME > mine.toml, then --model mine.toml"
    output.show_table(
        Table("Models", [Column("Name"), Column("For"), Column("What it is")], rows, note)
    )
