"""Checks at the edges of a table, where a column of amounts could be lost unnoticed."""

import numpy as np

from bayesreserve.files.labels import parse_label
from bayesreserve.files.numbers import MISSING_MARKS, is_number
from bayesreserve.files.table import Region, is_summary, same_name
from bayesreserve.reserving.reading import vocabulary
from bayesreserve.reserving.reading.layout import Layout


def check_nothing_spills(layout: Layout, region: Region, column: int) -> None:
    """Refuse numbers under no heading, which mean a lost heading or a row that has shifted."""
    if column < layout.grid.codes.shape[1] and not layout.grid.text(layout.header_row, column):
        cells = region.column(column)
        if (spilt := cells.map(is_number)).any():
            raise cells.refuse(
                spilt,
                "has no heading. Add one; or, if a separator within a number has split it in two, "
                "put the number in quotes.",
            )


def check_no_age_is_lost(layout: Layout, region: Region, premium: object) -> None:
    """Refuse a damaged heading, which would end the run of ages and leave its column unread."""
    grid = layout.grid
    top = layout.header_row
    run = layout.run
    check_nothing_spills(layout, region, run[-1] + 1)
    if run[0] - 1 > layout.labels and not layout.shares_labels:
        check_nothing_spills(layout, region, run[0] - 1)
    beyond = grid.text(top, run[-1] + 2) if run[-1] + 2 < grid.codes.shape[1] else ""
    for j, heading in layout.headings.items():
        if j in run or j <= layout.labels or vocabulary.premium_rank(heading) is not None:
            continue
        broken = heading.startswith("#") or heading.casefold() in MISSING_MARKS | {"inf"}
        timely = vocabulary.parse_age(heading) or parse_label(heading)
        interrupts = j == run[-1] + 1 and is_number(beyond) and beyond != layout.headings[run[0]]
        near = j <= run[-1] + 1 and not is_summary(heading)
        if near and (broken or timely or interrupts) and region.column(j).map(is_number).any():
            cause = "is not like the ages beside it. Fix the heading, or remove its column."
            raise grid.cells(top, j, -1).refuse(0, cause)
    # A first age under an unknown name shows as the newest origin's only amount.
    before = run[0] - 1
    empty = ~grid.codes[np.ix_(region.rows, np.array(run))].any(axis=1)
    if before > layout.labels and not layout.shares_labels and empty.sum() == 1:
        unnamed = vocabulary.premium_rank(layout.headings.get(before, "")) is None
        if unnamed and region.column(before).map(is_number)[empty].all():
            cause = "may be the first age. Head it as one, or name it with --premium."
            if not (isinstance(premium, str) and same_name(premium, layout.headings[before])):
                raise grid.cells(top, before, -1).refuse(0, cause)
