"""`bayesreserve claims`."""

from pathlib import Path
from typing import Any

import click

import bayesreserve as br
from bayesreserve.cli import options
from bayesreserve.cli.results import fit_and_deliver

_READING = ("responses", "sheet", "decimal", "encoding")


@click.command()
@options.file_or_example("segments")
@click.option("--responses", default="y1,y2", show_default=True, metavar="COLUMN,COLUMN",
              help="The two amounts.")  # fmt: skip
@click.option("--components", type=int, metavar="N",
              help="How many, or the most to select.  [default: 2, or 5]")  # fmt: skip
@options.named(
    "--type",
    "XYZ",
    "A letter each for the gate, the alphas and beta. By component: C without covariates, V with. "
    "Shared: E with, I without. For the gate, E is equal shares.  [default: from the formulas]",
)
@options.named("--gating", "FORMULA", 'For the components\' shares, such as "age + log(value)".')
@options.named("--alpha", "FORMULA", "For each alpha that has none of its own.")
@options.named("--alpha1", "FORMULA", "For the shape of the first amount's own part.")
@options.named("--alpha2", "FORMULA", "For the shape of the second's.")
@options.named("--alpha3", "FORMULA", "For the shape of the part in both.")
@options.named("--beta", "FORMULA", "For the rate.")
@click.option("--select", is_flag=True, default=None, help="Choose the model stepwise.")
@options.named(
    "--covariates", "FORMULA", "Terms for --select.  [default: the formulas', or else every column]"
)
@click.option("--criterion", type=click.Choice(["aic", "bic", "icl"]),
              help="What --select minimises.  [default: bic]")  # fmt: skip
@click.option("--holdout", type=float, metavar="SHARE",
              help="Score a second fit on this share of the rows.  [default: 0.25]")  # fmt: skip
@options.predict
@options.any_table
@options.model("gamma-experts")
@options.engine(em="the paper's EM")
@options.any_fit
def claims(file: Path | None, example: str | None, **flags: Any) -> None:
    """Fit two claim amounts together, in segments, and predict their total.

    FILE has a row for each policy, with two positive amounts and any covariates.
    """
    path = options.chosen_file(file, example, "joint_claims")
    reading = {name: flags.pop(name) for name in _READING}
    fit_and_deliver(lambda: br.read_claims(path, **reading), **flags)
