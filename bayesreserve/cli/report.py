"""`bayesreserve report`."""

from pathlib import Path

import click

import bayesreserve as br
from bayesreserve.cli import options, output
from bayesreserve.cli.results import deliver
from bayesreserve.errors import InputError
from bayesreserve.files.atomic import check_folder
from bayesreserve.paths import expanded


@click.command(
    params=[
        click.Argument(["saved"], metavar="FIT", type=click.Path(path_type=Path)),
        options.predict,
        options.levels,
        options.as_json,
        options.out("report.html and results.xlsx"),
    ]
)
def report(
    saved: Path, predict: Path | None, levels: list[float] | None, as_json: bool, out: Path | None
) -> None:
    """Give the tables and report of a saved fit again."""
    from bayesreserve.families import saved_fit
    from bayesreserve.predictive.distribution import check_levels

    saved = expanded(saved)
    if out:
        check_folder(out)
    if (saved / "segments").is_dir() and not (saved / "fit.nc").exists():
        raise InputError(
            f"{saved}: this is a portfolio. Give one of the .nc files in its folder segments."
        )
    with output.progress():
        fit = saved_fit(saved)
        if predict:
            if not isinstance(fit, br.ClaimsFit):
                raise InputError(
                    f"{saved}: only a fit of claims predicts new rows. Leave out --predict."
                )
            fit = fit.with_portfolio(predict)
        if levels and check_levels(levels) != fit.levels:
            fit = fit.changed(levels=check_levels(levels))
    deliver(fit, as_json, out, with_fit=False)
