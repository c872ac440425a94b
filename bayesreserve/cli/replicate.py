"""`bayesreserve replicate`."""

from importlib import import_module
from pathlib import Path
from typing import Any

import click

from bayesreserve.cli import options, output
from bayesreserve.errors import InputError
from bayesreserve.files.atomic import check_folder, write_files

_OWN_FLAGS: dict[str, set[str]] = {
    "meyers2009": set(),
    "alai2013": {"full"},
    "hu2019": {"data"},
    "chen2023": {"data"},
    "badescu2015": set(),
}


@click.command()
@click.argument("paper", type=click.Choice(list(_OWN_FLAGS)), default="meyers2009")
@click.option("--full", is_flag=True, help="alai2013: simulate the paper's 10 million lives.")
@click.option(
    "--data",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="hu2019: the authors' files. chen2023: loss_alae.csv.",
)
@options.seed
@options.as_json
@options.out("report.html, results.xlsx and PAPER.md")
def replicate(paper: str, seed: int, as_json: bool, out: Path | None, **flags: Any) -> None:
    """Set a paper's tables and figures beside ours."""
    given = {name: value for name, value in flags.items() if value}
    if foreign := set(given) - _OWN_FLAGS[paper]:
        raise InputError(f"--{foreign.pop()} does not apply to {paper}. Leave it out.")
    if out:
        check_folder(out)
    with output.progress():
        replication = import_module(f"bayesreserve.replication.{paper}").replicate(seed, **given)
        files = (
            {out / name: content for name, content in replication.files().items()} if out else {}
        )
        write_files(files)
    if as_json:
        output.show_json(replication.to_dict())
    else:
        for table in replication.tables:
            output.show_table(table)
        for line in (*replication.limits, *replication.differences, replication.tally()):
            output.say(line)
    if files:
        output.complain("Wrote", ", ".join(map(str, files)))
    if not replication.converged:
        output.complain("Warning", "A fit did not converge, so its rows cannot be relied on.")
        click.get_current_context().exit(output.PARTLY_DONE)
