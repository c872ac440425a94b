"""`bayesreserve replicate`."""

from pathlib import Path

import click

from bayesreserve.cli import options, output
from bayesreserve.files.atomic import check_folder, write_files


@click.command()
@click.argument("paper", type=click.Choice(["meyers2009"]), default="meyers2009")
@options.seed
@options.as_json
@options.out("report.html, results.xlsx and PAPER.md")
def replicate(paper: str, seed: int, as_json: bool, out: Path | None) -> None:
    """Set a paper's tables and figures beside ours."""
    from bayesreserve.replication.meyers2009 import replicate as run

    if out:
        check_folder(out)
    with output.progress():
        replication = run(seed)
        files = (
            {out / name: content for name, content in replication.files().items()} if out else {}
        )
        write_files(files)
    if as_json:
        output.show_json(replication.to_dict())
    else:
        for part in replication.parts:
            output.show_table(part.table())
        for line in (*replication.limits, *replication.differences, replication.tally()):
            output.say(line)
    if files:
        output.complain("Wrote", ", ".join(map(str, files)))
    if not replication.converged:
        output.complain("Warning", "A fit did not converge, so its rows cannot be relied on.")
        click.get_current_context().exit(output.PARTLY_DONE)
