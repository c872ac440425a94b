"""The rows of a table that are no part of its triangle: Prior, subtotals and footers."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesreserve.arrays import BoolArray
from bayesreserve.files.grid import quoted, text_of
from bayesreserve.files.numbers import is_number
from bayesreserve.files.table import Region, is_summary, words_of
from bayesreserve.reserving.reading import footers, vocabulary
from bayesreserve.reserving.reading.choose import is_numeric
from bayesreserve.reserving.reading.layout import Layout
from bayesreserve.reserving.reading.options import Notes
from bayesreserve.tables import listed

_TOTAL_WORDS = frozenset(["total", "totals", "subtotal"])


def without_aggregates(layout: Layout, notes: Notes) -> Region:
    """Leave out the rows that sum other origins or other ages, and any second table."""
    region = layout.region
    labels = region.column(layout.labels)
    keep = np.ones(region.rows.size, dtype=bool)
    prior = labels.map(vocabulary.is_prior)
    if prior.any() and not layout.named_rows:
        notes.warnings.append(prior_warning(labels.value(int(prior.argmax()))))
        keep &= ~prior
    subtotals = _subtotals(layout)
    if subtotals.any():
        notes.read_as.append(f"{subtotals.sum()} rows of subtotals were left out.")
        keep &= ~subtotals
    if layout.time is None:
        keep &= ~labels.map(lambda value: vocabulary.premium_rank(text_of(value)) is not None)
        footer = footers.footer_rows(layout, region.rows[keep])
        if footer.size:
            names = [quoted(name) for row in footer if (name := footers.name_of(layout, row))]
            notes.warnings.append(f"Left out as lines under the triangle: {listed(names)}.")
            keep &= ~np.isin(region.rows, footer)
        elif _ends_in_bare_totals(layout, region):
            row = labels.row_number(-1)
            notes.warnings.append(f"Row {row} has no origin, and was left out as totals.")
            keep[-1] = False
        if layout.named_rows:  # a footnote has no amounts
            keep &= np.any([region.column(j).map(is_number) for j in layout.run], axis=0)
        elif (second := _second_table(layout, region)) is not None:
            row = labels.row_number(second)
            notes.warnings.append(f"The origins start again at row {row}, which was not read on.")
            keep[second:] = False
    return replace(region, rows=region.rows[keep])


def _subtotals(layout: Layout) -> BoolArray:
    """Return which rows say "Total" in place of a time, or of a claim's number."""
    region = layout.region
    is_subtotal = np.zeros(region.rows.size, dtype=bool)
    if layout.time is not None:
        is_subtotal |= region.column(layout.time).map(
            lambda value: isinstance(value, str) and is_summary(value)
        )
    for column, heading in region.headings.items():
        if vocabulary.claim_number_rank(heading) is not None:
            says_total = region.column(column).map(_says_total)
            # A column of nothing but totals names a segment.
            if not says_total.all():
                is_subtotal |= says_total
    return is_subtotal


def _says_total(value: Any) -> bool:
    if not isinstance(value, str) or "total" not in value.casefold():
        return False
    return not _TOTAL_WORDS.isdisjoint(words_of(value))


def prior_warning(label: str) -> str:
    """Return the warning for a row or a column such as "2015 & prior"."""
    return f"{quoted(label)} sums several origins, so it was left out and has no reserve here."


def _ends_in_bare_totals(layout: Layout, region: Region) -> bool:
    """Return whether the last row has no label, and more amounts than the origin above it."""
    if region.rows.size < 3 or layout.grid.codes[region.rows[-1], layout.labels]:
        return False
    above, last = np.count_nonzero(
        layout.grid.codes[np.ix_(region.rows[-2:], np.array(layout.run))], axis=1
    )
    return bool(last == len(layout.run) > above + 1)


def _second_table(layout: Layout, region: Region) -> int | None:
    """Return where the first origin comes again after a break, if no column tells them apart."""
    texts = [layout.grid.text(row, layout.labels) for row in region.rows]
    keyed = any(
        j not in (layout.labels, *layout.run) and not is_numeric(region, j) for j in region.headings
    )
    for i in np.flatnonzero(np.diff(region.rows) > 2).tolist():
        if texts[i + 1] == texts[0] and not keyed:
            return i + 1
    return None
