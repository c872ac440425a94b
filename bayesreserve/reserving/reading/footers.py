"""The rows that annual reports print under a triangle, such as payments to date and discounting."""

import numpy as np

from bayesreserve.arrays import IntArray
from bayesreserve.files.numbers import is_number
from bayesreserve.files.table import words_of
from bayesreserve.reserving.reading.kinds import AmountKind, kind_of_title
from bayesreserve.reserving.reading.layout import Layout
from bayesreserve.reserving.reading.times import is_label

_FOOTER_WORDS = frozenset(
    "cumulative payment payments paid liability liabilities reserve reserves provision provisions "
    "discount discounting discounted undiscounted adjustment adjustments estimate estimates "
    "estimated outstanding ibnr ultimate ultimates reinsurance reinsurers recoverable recoverables "
    "recoveries redundancy deficiency surplus deficit release releases favourable favorable "
    "development factor factors ratio ratios ldf cdf effect expenses handling claims losses "
    "balance gross net margin exchange currency acquisitions unallocated ulae incurred".split()
)


def footer_rows(layout: Layout, rows: IntArray) -> IntArray:
    """Return those of a wide table's rows that follow its last label and speak of something else.

    They must use an accountant's words. Otherwise a mistyped last origin would pass for a footer.
    """
    labelled = np.flatnonzero(layout.grid.cells(rows, layout.labels, -1).map(is_label))
    if not labelled.size:
        return rows[:0]
    trailing = rows[labelled[-1] + 1 :]
    for position, row in enumerate(trailing.tolist()):
        name = name_of(layout, row)
        if _FOOTER_WORDS.intersection(words_of(name)) and not name[0].isdigit():
            start = position
            # Unlabelled sums often lie between the table and its footer.
            while start and not name_of(layout, int(trailing[start - 1])):
                start -= 1
            return trailing[start:]
    return rows[:0]


def kind_implied(layout: Layout) -> AmountKind:
    """Return what a table must hold if, as under IFRS 17, payments are deducted below it."""
    for row in footer_rows(layout, layout.region.rows).tolist():
        name = name_of(layout, row)
        is_paid = kind_of_title(name) is AmountKind.PAID
        is_deducted = "less" in words_of(name) or any(
            layout.grid.text(row, column).startswith(("(", "-", "−")) for column in layout.run
        )
        if is_paid and is_deducted:
            return AmountKind.ESTIMATE
    return AmountKind.UNNAMED


def name_of(layout: Layout, row: int) -> str:
    """Return the words of a row, wherever in the table's columns they stand."""
    texts = [layout.grid.text(row, column) for column in layout.headings]
    return " ".join(text for text in texts if words_of(text) and not is_number(text))
