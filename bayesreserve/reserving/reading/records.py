"""Any layout as the same three lists: the origin, the time and the amount of each entry."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.errors import InputError, unknown_name
from bayesreserve.files.grid import Cells, quoted, text_of
from bayesreserve.files.labels import parse_label
from bayesreserve.files.numbers import is_nonzero_number, is_number
from bayesreserve.files.table import Region, same_name, words_of
from bayesreserve.reserving.reading import (
    aggregates,
    footers,
    kinds,
    pivots,
    split_dates,
    vocabulary,
)
from bayesreserve.reserving.reading.choose import called, choose_amounts
from bayesreserve.reserving.reading.edges import check_no_age_is_lost, check_nothing_spills
from bayesreserve.reserving.reading.kinds import AmountKind
from bayesreserve.reserving.reading.layout import Layout
from bayesreserve.reserving.reading.options import Notes, Options
from bayesreserve.reserving.triangle import MOST_AGES, MOST_ORIGINS, Measure, check_size
from bayesreserve.tables import listed

_MOVEMENT_WORDS = vocabulary.INCREMENTAL - {"noncumulative"} | {"movements", "change", "changes"}
_NOT_MEASURES = frozenset(["status", "state", "company", "insurer", "name", "line", "scenario"])
_MEASURE_HEADINGS = frozenset(["measure", "metric", "basis", "type", "kind", "variable"])


@dataclass(frozen=True, eq=False)
class Records:
    """A table's entries, each with the cell of its origin, of its time and of its amount."""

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
    kind: AmountKind = AmountKind.UNNAMED
    chosen_by: frozenset[int] = frozenset()
    """The columns whose values picked out these rows."""

    @property
    def columns(self) -> set[int]:
        """The columns that hold the origins, the times and the amounts."""
        layout = self.layout
        if layout.time is None:
            return {layout.labels, *layout.run}
        return {layout.labels, layout.time, int(self.amounts.columns[0])}

    def chosen(self, entries: IntArray) -> "Records":
        """Return only these entries."""
        return replace(
            self,
            origins=self.origins.chosen(entries),
            times=self.times.chosen(entries),
            amounts=self.amounts.chosen(entries),
        )

    def holds_balances(self, reserves: Array) -> bool:
        """Return whether reserves are what stood at each date, and not movements in them."""
        words = set(words_of(self.names[0]))
        if words & _MOVEMENT_WORDS:
            return False
        nonzero = reserves[np.nan_to_num(reserves) != 0]
        # Reserves all have one sign. Their movements go both ways as claims close.
        return min(np.sum(nonzero < 0), np.sum(nonzero > 0)) <= 0.15 * nonzero.size


def read_records(layout: Layout, options: Options, notes: Notes) -> Records:
    """Return the entries of a table, in the rows and the column that the options choose."""
    region = aggregates.without_aggregates(layout, notes)
    notes.read_as += region.notes
    notes.warnings += region.warnings
    choices = {region.named(name): wanted for name, wanted in (options.where or {}).items()}
    for column, wanted in choices.items():
        region = _where(region, column, wanted, notes)
    value = options.value
    if not value or region.find(value) is None:
        name = value or _rows_of_measure(layout, region, options.said_measure) or "paid"
        measures = _column_holding(layout, region, name)
        if measures is not None:
            choices[measures] = name
            region = _where(region, measures, choices[measures], notes)
            value = None
    if not region.rows.size:
        raise InputError(f"{layout.grid.place}: there are no rows of data below the headings.")
    split_dates.check_every_row_is_joined(layout, region)
    if layout.time is None:
        if value and not called([layout], value):
            _check_unnamed(layout, value, notes)
        check_no_age_is_lost(layout, region, options.premium)
        records = _wide(layout, region, notes)
    else:
        records = _long(layout, layout.time, region, value, options.said_measure, notes)
        if not options.development and vocabulary.time_rank(records.time_heading) is None:
            notes.warnings.append(
                f"{quoted(records.time_heading)} was taken for the date of each row's amounts, as "
                "it changes within a claim. If it is not, give --development."
            )

    rows = records.region.rows
    notes.read_as += layout.grid.merged_notes(rows, list(region.headings))
    notes.warnings += layout.grid.hidden_warnings(rows, list(records.columns))
    records.origins.check_calculated()
    return replace(
        records,
        amounts=records.amounts.without_repeats(),
        kind=_kind_of(records, choices, value),
        chosen_by=frozenset(choices),
    )


def _kind_of(records: Records, choices: dict[int, Any], value: str | None) -> AmountKind:
    """Return what the amounts are, by the most particular of their names that says."""
    layout = records.layout
    in_order = []
    if not layout.run:
        in_order.append(kinds.kind_of_heading(records.names[0]))
    for column, wanted in choices.items():
        if _names_measures(records.region.headings[column]):
            in_order.append(kinds.kind_of_rows(_choices(wanted)))
    in_order += [kinds.kind_of_title(name) for name in records.names]
    if value and layout.run:
        in_order.append(kinds.kind_of_heading(value))
    if layout.run:
        in_order.append(footers.kind_implied(layout))
    named = kinds.first_named(in_order)
    return _kind_of_every_row(records) if named is AmountKind.UNNAMED else named


def _kind_of_every_row(records: Records) -> AmountKind:
    """Return the measure that a column such as "Basis" gives to all the rows, if one does."""
    region = records.region
    for column, heading in region.headings.items():
        if _MEASURE_HEADINGS.isdisjoint(words_of(heading)):
            continue
        values = region.column(column).distinct[0]
        if len(values) == 1:
            kind = kinds.kind_of_heading(text_of(values[0]))
            if kind in map(AmountKind.of, Measure):
                return kind
    return AmountKind.UNNAMED


def as_measure(records: Records, measure: Measure, notes: Notes) -> Records:
    """Return the entries as the measure that the user gives, whatever the source calls them."""
    wanted = AmountKind.of(measure)
    notes.read_as.append(f"The figures are {wanted.value}, as you said.")
    if records.kind is not AmountKind.UNNAMED:
        if records.kind.measure is measure:
            return records
        notes.warnings.append(
            f"The source calls the figures {records.kind.value}, but they were read as "
            f"{wanted.value}. If that is wrong, leave out --measure, or name others with --value."
        )
    return replace(records, kind=wanted)


def without_choice_of_measure(options: Options) -> Options:
    """Return the options without any condition such as --where Type=Reserve."""
    conditions = {}
    for name, wanted in (options.where or {}).items():
        if not _names_measures(name) or kinds.kind_of_rows(_choices(wanted)) is AmountKind.UNNAMED:
            conditions[name] = wanted
    return replace(options, where=conditions)


def _names_measures(heading: str) -> bool:
    """Return whether a column's values may say what amounts are. A claim's status does not."""
    return _NOT_MEASURES.isdisjoint(words_of(heading))


def _check_unnamed(layout: Layout, value: str, notes: Notes) -> None:
    """Refuse a name that a lone table lacks, unless it is "paid", which it may well be."""
    if not vocabulary.PAID.intersection(words_of(value)) or called([layout], "incurred"):
        raise InputError(
            f"{layout.grid.place}: there is one triangle, and nothing in it is called "
            f"{quoted(value)}. Leave out that option to read it."
        )
    notes.read_as.append(f"Nothing is called {quoted(value)}, so the one triangle was read.")


def _column_holding(layout: Layout, region: Region, name: str) -> int | None:
    """Return a column such as "measure", whose rows say paid or incurred."""
    for j in region.headings.keys() - {layout.labels, layout.time, *layout.run}:
        sample = region.grid.cells(region.rows[:100_000], j, region.header_row).distinct[0]
        texts = [text_of(value) for value in sample[:20]]
        are_all_measures = len(texts) > 1 and all(map(_is_measure, texts))
        has_incurred = any(same_name("incurred", text) for text in texts)
        measures = len(sample) <= 20 and (are_all_measures or has_incurred)
        if measures and any(same_name(name, text) for text in texts):
            return j
    return None


def _rows_of_measure(layout: Layout, region: Region, measure: Measure | None) -> str | None:
    """Return what a column such as "measure" calls the rows of this one, if that is clear."""
    if measure is None:
        return None
    names = []
    for j in region.headings.keys() - {layout.labels, layout.time, *layout.run}:
        values = region.grid.cells(region.rows[:100_000], j, region.header_row).distinct[0]
        for text in map(text_of, values[:20]):
            is_wanted = kinds.kind_of_heading(text) is AmountKind.of(measure)
            if is_wanted and _column_holding(layout, region, text) == j:
                names.append(text)
    if len(names) > 1:
        raise InputError(
            f"{layout.grid.place}: it is not clear which rows hold the "
            f"{AmountKind.of(measure).value}. Name them with --value: {listed(map(quoted, names))}."
        )
    return names[0] if names else None


def _is_measure(text: str) -> bool:
    is_premium = vocabulary.premium_rank(text) is not None
    return is_premium or kinds.kind_of_heading(text) is not AmountKind.UNNAMED


def _choices(wanted: Any) -> list[str]:
    return [text_of(x) for x in (wanted if isinstance(wanted, list | tuple) else [wanted])]


def _where(region: Region, column: int, wanted: Any, notes: Notes) -> Region:
    """Return the rows that have this value, or any of a list of them."""
    cells = region.column(column)
    heading = quoted(region.headings[column])
    choices = _choices(wanted)
    texts = np.array([text_of(value) for value in cells.distinct[0]], dtype=object)
    keep = np.zeros(texts.size, dtype=bool)
    for choice in choices:
        matches = texts == choice
        if not matches.any():
            matches = np.array([text.casefold() == choice.casefold() for text in texts], dtype=bool)
        if not matches.any():
            cause = unknown_name(f"value of {heading}", choice, list(dict.fromkeys(texts))[:30])
            raise InputError(f"{region.grid.place}: {cause}")
        keep |= matches
    notes.read_as.append(f"Only rows where {heading} is {' or '.join(map(quoted, choices))} count.")
    return replace(region, rows=region.rows[keep[cells.distinct[1]]])


def _wide(layout: Layout, region: Region, notes: Notes) -> Records:
    grid = layout.grid
    top = layout.header_row
    corner = layout.headings[layout.labels]
    if len(layout.run) > MOST_ORIGINS + MOST_AGES or (
        len(layout.run) > MOST_AGES and not _mostly_dated(grid.cells(top, layout.run, top))
    ):
        check_size(grid.place, region.rows.size, len(layout.run))
    rows, columns = np.meshgrid(region.rows, layout.run, indexing="ij")
    down = grid.cells(rows, layout.labels, top)
    across = grid.cells(top, columns, top)
    amounts = grid.cells(rows, columns, top)
    above = next((t for t in layout.titles[:2] if vocabulary.time_rank(t) is not None), "")
    names = [*layout.titles, corner, grid.sheet]
    if is_transposed(layout):
        notes.read_as.append("Origins run across the table, and development down it.")
        for heading in filter(vocabulary.is_prior, layout.headings.values()):
            notes.warnings.append(aggregates.prior_warning(heading))
        return Records(layout, region, across, down, amounts, "", corner, names)
    notes.read_as.append("There is a row for each origin.")
    return Records(layout, region, down, across, amounts, corner, above, names)


def _mostly_dated(labels: Cells) -> bool:
    """Return whether most of the labels that are periods or numbers have a year in them."""
    parsed = [label for value in labels.distinct[0][:1000] if (label := parse_label(value))]
    return sum(label.span != "number" for label in parsed) > len(parsed) / 2


def is_transposed(layout: Layout) -> bool:
    """Return whether a wide table has its origins across the top, and its times down the side."""
    dated_top = _mostly_dated(layout.grid.cells(layout.header_row, layout.run, layout.header_row))
    dated_side = _mostly_dated(layout.region.column(layout.labels))
    if dated_top != dated_side and not layout.named_rows:
        return dated_top
    if dated_top and dated_side and _fills_downwards(layout):
        return True
    return vocabulary.time_rank(layout.headings[layout.labels]) is not None


def _fills_downwards(layout: Layout) -> bool:
    """Return whether amounts lie only where the row's year is the column's or a later one."""
    grid = layout.grid
    top = layout.header_row
    rows, columns = np.meshgrid(layout.region.rows, layout.run, indexing="ij")
    has_amount = grid.cells(rows, columns, top).map(is_nonzero_number)
    row_years = grid.cells(rows, layout.labels, top).map(_year_of, float)
    column_years = grid.cells(top, columns, top).map(_year_of, float)
    years_later = (row_years - column_years)[has_amount]
    return bool(np.any(years_later > 1) and not np.any(years_later < 0))


def _year_of(value: Any) -> float:
    label = parse_label(value)
    return label.year if label and label.span != "number" else np.nan


def _long(
    layout: Layout,
    time: int,
    region: Region,
    value: str | None,
    measure: Measure | None,
    notes: Notes,
) -> Records:
    headings = region.headings
    check_nothing_spills(layout, region, max(headings) + 1)
    free = [j for j in headings if j not in (layout.labels, time)]
    if value and region.find(value) is None and called([layout], value):
        partly = [j for j in free if set(words_of(value)) <= set(words_of(headings[j]))]
        column = choose_amounts(region, partly or free, measure)
    else:
        column = region.named(value) if value else choose_amounts(region, free, measure)
    if column not in free:
        raise InputError(f"{layout.grid.place}: {quoted(value)} holds times. Give --value amounts.")
    origin, when, amount = (quoted(headings[j]) for j in (layout.labels, time, column))
    notes.read_as.append(f"Origins are in {origin}, development in {when} and amounts in {amount}.")
    return Records(
        layout,
        region,
        _filled_down(region.column(layout.labels), headings[time], notes),
        region.column(time),
        region.column(column),
        headings[layout.labels],
        headings[time],
        [headings[column], *layout.titles, layout.grid.sheet],
    )


def _filled_down(origins: Cells, time_heading: str, notes: Notes) -> Cells:
    """Fill in the origins of a pivot table, which names each only on its first row."""
    blank = origins.grid.codes[origins.rows, origins.columns] == 0
    if blank[0] or blank.mean() < 0.3 or vocabulary.PAYMENT_DATE.matches(time_heading):
        return origins
    notes.warnings.append(f"{blank.sum():,} rows have no origin, and took the one above them.")
    return pivots.filled_down(origins)


def note_unused_columns(records: Records, used: set[int], notes: Notes) -> None:
    """Note the columns that are neither the entries' own nor among those `used`."""
    taken = records.columns | used
    # A year and its month both hold the whole period by now.
    grid = records.layout.grid
    row = int(records.amounts.rows[0])
    periods = {
        grid.text(row, j) for j in (records.layout.labels, records.layout.time) if j is not None
    }
    unused = []
    for column, heading in records.region.headings.items():
        is_part = vocabulary.unit_of(heading) and grid.text(row, column) in periods
        is_part = is_part and not is_number(grid.text(row, column))
        if column not in taken and heading and not is_part:
            unused.append(quoted(heading))
    if unused:
        notes.read_as.append(f"Not used: {listed(unused, 8)}.")
