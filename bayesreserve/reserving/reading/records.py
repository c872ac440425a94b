"""Any layout as the same three lists: the origin, the time and the amount of each entry."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesreserve.errors import InputError, unknown_name
from bayesreserve.files.grid import Cells, quoted, text_of
from bayesreserve.files.labels import parse_label
from bayesreserve.files.numbers import is_number
from bayesreserve.files.table import Region, is_summary, same_name, words_of
from bayesreserve.reserving.reading import vocabulary
from bayesreserve.reserving.reading.choose import called, choose_amounts, is_numeric
from bayesreserve.reserving.reading.edges import check_no_age_is_lost, check_nothing_spills
from bayesreserve.reserving.reading.locate import Layout
from bayesreserve.reserving.reading.options import Account, Options
from bayesreserve.tables import listed

_PRIOR = re.compile(r"prior|earlier|before|\bpre\b|^<", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Records:
    layout: Layout
    region: Region
    """The rows in use."""
    origins: Cells
    times: Cells
    amounts: Cells
    origin_heading: str
    time_heading: str
    names: list[str]
    """What the file calls the amounts, most particular first."""


def read_records(layout: Layout, options: Options, account: Account) -> Records:
    region = _without_aggregates(layout, account)
    account.notes += region.notes
    account.warnings += region.warnings
    for name, wanted in (options.where or {}).items():
        region = _where(region, region.named(name), wanted, account)
    value = options.value
    if not value or region.find(value) is None:
        measures = _column_holding(layout, region, value or "paid")
        if measures is not None:
            region, value = _where(region, measures, value or "paid", account), None
    if not region.rows.size:
        raise InputError(f"{layout.grid.place}: there are no rows of data below the headings.")
    if layout.time is None:
        if value and not called([layout], value):
            _check_unnamed(layout, value, account)
        check_no_age_is_lost(layout, region, options.premium)
        return _wide(layout, region, account)
    return _long(layout, layout.time, region, value, account)


def _check_unnamed(layout: Layout, value: str, account: Account) -> None:
    """A lone table may well be the paid one without saying so. Anything else is a mistake."""
    if not vocabulary.PAID.intersection(words_of(value)) or called([layout], "incurred"):
        raise InputError(
            f"{layout.grid.place}: there is one triangle, and nothing in it is called "
            f"{quoted(value)}. Leave out that option to read it."
        )
    account.notes.append(f"Nothing is called {quoted(value)}, so the one triangle was read.")


def _without_aggregates(layout: Layout, account: Account) -> Region:
    """Leave out the rows that sum other origins or other ages, and any second table."""
    region = layout.region
    labels, keep = region.column(layout.labels), np.ones(region.rows.size, dtype=bool)
    prior = labels.map(lambda v: isinstance(v, str) and bool(_PRIOR.search(v)) and len(v) < 30)
    if prior.any() and not layout.named_rows:
        account.warnings.append(
            f"{quoted(labels.value(int(prior.argmax())))} sums several origins, so it was left out "
            "and has no reserve here."
        )
        keep &= ~prior
    if layout.time is not None:
        totals = region.column(layout.time).map(lambda v: isinstance(v, str) and is_summary(v))
        account.notes += (
            [f"{totals.sum()} rows of subtotals were left out."] if totals.any() else []
        )
        keep &= ~totals
    else:
        keep &= ~labels.map(lambda value: vocabulary.premium_rank(text_of(value)) is not None)
        if _ends_in_bare_totals(layout, region):
            row = labels.row_number(-1)
            account.warnings.append(f"Row {row} has no origin, and was left out as totals.")
            keep[-1] = False
        if layout.named_rows:  # a footnote has no amounts
            keep &= np.any([region.column(j).map(is_number) for j in layout.run], axis=0)
        elif (second := _second_table(layout, region)) is not None:
            row = labels.row_number(second)
            account.warnings.append(f"The origins start again at row {row}, which was not read on.")
            keep[second:] = False
    return replace(region, rows=region.rows[keep])


def _ends_in_bare_totals(layout: Layout, region: Region) -> bool:
    """A last row with no label, and more amounts than the origin above it."""
    if region.rows.size < 3 or layout.grid.codes[region.rows[-1], layout.labels]:
        return False
    above, last = np.count_nonzero(
        layout.grid.codes[np.ix_(region.rows[-2:], np.array(layout.run))], axis=1
    )
    return bool(last == len(layout.run) > above + 1)


def _second_table(layout: Layout, region: Region) -> int | None:
    """Where the first origin comes again after a break, with no other column to tell them apart."""
    texts = [layout.grid.text(row, layout.labels) for row in region.rows]
    keyed = any(
        j not in (layout.labels, *layout.run) and not is_numeric(region, j) for j in region.headings
    )
    for i in np.flatnonzero(np.diff(region.rows) > 2).tolist():
        if texts[i + 1] == texts[0] and not keyed:
            return i + 1
    return None


def _column_holding(layout: Layout, region: Region, name: str) -> int | None:
    """A column such as "measure", whose rows say paid or incurred."""
    for j in region.headings.keys() - {layout.labels, layout.time, *layout.run}:
        sample = region.grid.cells(region.rows[:100_000], j, region.header_row).distinct[0]
        texts = [text_of(value) for value in sample[:20]]
        measures = len(sample) <= 20 and any(same_name("incurred", text) for text in texts)
        if measures and any(same_name(name, text) for text in texts):
            return j
    return None


def _where(region: Region, column: int, wanted: Any, account: Account) -> Region:
    """The rows that have this value, or any of a list of them."""
    cells, heading = region.column(column), quoted(region.headings[column])
    choices = [text_of(x) for x in (wanted if isinstance(wanted, list | tuple) else [wanted])]
    texts = np.array([text_of(value) for value in cells.distinct[0]], dtype=object)
    keep = np.zeros(texts.size, dtype=bool)
    for choice in choices:
        found = texts == choice
        if not found.any():
            found = np.array([text.casefold() == choice.casefold() for text in texts], dtype=bool)
        if not found.any():
            cause = unknown_name(f"value of {heading}", choice, list(dict.fromkeys(texts))[:30])
            raise InputError(f"{region.grid.place}: {cause}")
        keep |= found
    account.notes.append(f"Only rows where {heading} is {' or '.join(map(quoted, choices))} count.")
    return replace(region, rows=region.rows[keep[cells.distinct[1]]])


def _wide(layout: Layout, region: Region, account: Account) -> Records:
    grid, top, corner = layout.grid, layout.header_row, layout.headings[layout.labels]
    rows, columns = np.meshgrid(region.rows, layout.run, indexing="ij")
    down, across = grid.cells(rows, layout.labels, top), grid.cells(top, columns, top)
    amounts = grid.cells(rows, columns, top)
    above = next((t for t in layout.titles[:2] if vocabulary.time_rank(t) is not None), "")
    names = [*layout.titles, corner, grid.sheet]
    if is_transposed(layout):
        account.notes.append("Origins run across the table, and development down it.")
        return Records(layout, region, across, down, amounts, "", corner, names)
    account.notes.append("There is a row for each origin.")
    return Records(layout, region, down, across, amounts, corner, above, names)


def is_transposed(layout: Layout) -> bool:
    top = parse_label(layout.grid.values[layout.grid.codes[layout.header_row, layout.run[0]]])
    side = parse_label(layout.region.column(layout.labels).value(0))
    dated_top, dated_side = (bool(label and label.span != "number") for label in (top, side))
    if dated_top != dated_side and not layout.named_rows:
        return dated_top
    return vocabulary.time_rank(layout.headings[layout.labels]) is not None


def _long(
    layout: Layout, time: int, region: Region, value: str | None, account: Account
) -> Records:
    headings = region.headings
    check_nothing_spills(layout, region, max(headings) + 1)
    free = [j for j in headings if j not in (layout.labels, time)]
    if value and region.find(value) is None and called([layout], value):
        partly = [j for j in free if set(words_of(value)) <= set(words_of(headings[j]))]
        column = choose_amounts(region, partly or free)
    else:
        column = region.named(value) if value else choose_amounts(region, free)
    if column not in free:
        raise InputError(f"{layout.grid.place}: {quoted(value)} holds times. Give --value amounts.")
    origin, when, amount = (quoted(headings[j]) for j in (layout.labels, time, column))
    account.notes.append(f"Origins are in {origin}, development in {when} and amounts in {amount}.")
    return Records(
        layout,
        region,
        _filled_down(region.column(layout.labels), headings[time], account),
        region.column(time),
        region.column(column),
        headings[layout.labels],
        headings[time],
        [headings[column], *layout.titles, layout.grid.sheet],
    )


def _filled_down(origins: Cells, time_heading: str, account: Account) -> Cells:
    """A pivot table names each origin only on its first row."""
    blank = origins.grid.codes[origins.rows, origins.columns] == 0
    if blank[0] or blank.mean() < 0.3 or vocabulary.PAYMENT_DATE.matches(time_heading):
        return origins
    account.warnings.append(f"{blank.sum():,} rows have no origin, and took the one above them.")
    return origins.chosen(np.maximum.accumulate(np.where(blank, 0, np.arange(blank.size))))


def note_unused_columns(records: Records, used: set[int], account: Account) -> None:
    taken = {records.layout.labels, records.layout.time, *records.layout.run, *used}
    taken.add(int(records.amounts.columns[0]))
    unused = [quoted(name) for j, name in records.region.headings.items() if j not in taken]
    if unused:
        account.notes.append(f"Not used: {listed(unused, 8)}.")
