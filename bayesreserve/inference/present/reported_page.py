"""The report of a saved fit: the usual one, unless that would show other figures than it did."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from bayesreserve.errors import InputError
from bayesreserve.inference.moves import Move
from bayesreserve.inference.present.moves import moves_in_words, moves_table
from bayesreserve.inference.present.presentation import Presentation
from bayesreserve.inference.reported import Reported
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.report.page import Block, Chart, KeyFigure, Listing, Page, Section, Verdict
from bayesreserve.tables import Table, in_parts, money_format, percent, sentence_case, spoken
from bayesreserve.version import full_version

_MOST_ROWS = 200


def reported_page(
    reported: Reported, today: Presentation, find_moves: Callable[[], list[Move]]
) -> Page:
    """Return the report. `today` works the figures out again, which the charts need."""
    try:
        moves = find_moves()
        usual = today.page()
    except InputError as error:
        warning = f"This report has no charts, since the fit cannot be worked out again. {error}"
        return _page_of_tables(reported, today, warning, [])
    if not moves:
        return _with_reported_words(usual, reported)

    warning = (
        f"{moves_in_words(moves)} This report gives the figures as they were reported. Only its "
        "last section, which has the charts, is worked out again."
    )
    blocks = [block for section in usual.sections for block in section.blocks]
    listings = [block for block in blocks if isinstance(block, Listing)]
    charts = [block for block in blocks if isinstance(block, Chart)]
    closing = [
        Section("Reproducing this", listings),
        Section("Worked out again, and not as reported", [moves_table(moves), *charts]),
    ]
    return _page_of_tables(reported, today, warning, closing)


def _with_reported_words(usual: Page, reported: Reported) -> Page:
    page = replace(usual, warnings=reported.caveats, assumptions=reported.assumptions)
    if reported.release == full_version():
        return page
    note = (
        f"These figures were reported by bayesreserve {reported.release}, and {full_version()} "
        "gives the same. The charts, and any check of fit that the workbook lacks, are made again."
    )
    *earlier, last = page.sections
    return replace(page, sections=[*earlier, Section(last.title, [*last.blocks, note])])


def _page_of_tables(
    reported: Reported, today: Presentation, warning: str, closing: Sequence[Section]
) -> Page:
    """Return a report that is made of the saved tables."""
    tables: list[Block] = []
    for table in reported.sheets.values():
        tables += in_parts(_shortened(table))
    return Page(
        title=reported.heading,
        subtitle=f"As reported by bayesreserve {reported.release}",
        figures=_key_figures(reported, max(today.levels)),
        verdict=Verdict(today.analysis.converged, reported.verdict, ""),
        warnings=[warning, *reported.caveats],
        assumptions=reported.assumptions,
        sections=[Section("As reported", tables), *closing],
    )


def _shortened(table: Table) -> Table:
    if len(table.rows) <= _MOST_ROWS:
        return table
    note = f"The first {_MOST_ROWS} of {len(table.rows):,} rows; see the workbook. {table.note}"
    return replace(table, rows=table.rows[:_MOST_ROWS], note=note, has_total=False)


def _key_figures(reported: Reported, top_level: float) -> list[KeyFigure]:
    name, headline = next(iter(reported.answers.items()))
    assert isinstance(headline, LossDistribution)
    money = money_format(headline.quantile(top_level))
    return [
        KeyFigure(f"{sentence_case(spoken(name))}: mean", f"{headline.mean:{money}}"),
        KeyFigure("Standard deviation", f"{headline.sd:{money}}"),
        KeyFigure(
            f"{percent(top_level)} level",
            f"{headline.quantile(top_level):{money}}",
            f"TVaR {headline.tvar(top_level):{money}}",
        ),
    ]
