"""The steps from a source to a `Triangle`, in order."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.files.grid import Grid, quoted
from bayesreserve.files.numbers import read_numbers
from bayesreserve.files.sources import read_grids
from bayesreserve.files.table import words_of
from bayesreserve.reserving.calendar import month_name, stale_warnings
from bayesreserve.reserving.reading import chainladder, loss_ratios, premium
from bayesreserve.reserving.reading.amounts import to_draft
from bayesreserve.reserving.reading.choose import choose_layout
from bayesreserve.reserving.reading.claims import find_claims
from bayesreserve.reserving.reading.draft import Draft
from bayesreserve.reserving.reading.incurred import (
    Paid,
    check_can_be_projected,
    incurred_beside,
    paid_column_for,
)
from bayesreserve.reserving.reading.kinds import AmountKind, kind_of_title
from bayesreserve.reserving.reading.layout import Layout
from bayesreserve.reserving.reading.options import Notes, Options, month_after
from bayesreserve.reserving.reading.origins import GRAIN_NAMES
from bayesreserve.reserving.reading.records import (
    Records,
    as_measure,
    note_unused_columns,
    read_records,
    without_choice_of_measure,
)
from bayesreserve.reserving.reading.sheets import prepare
from bayesreserve.reserving.reading.vocabulary import PAID, says_year_to_date
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import listed

_AS_AT = re.compile(r"(?:as (?:at|of)|valued at|valuation date:?) ([^();]+)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Reader:
    """A source, opened once, with the table that the options choose."""

    source: object
    options: Options
    grids: list[Grid]
    layouts: list[Layout]
    layout: Layout
    notes: Notes

    @classmethod
    def open(cls, source: object, options: Options, by: Sequence[str] = ()) -> "Reader":
        """Find the table in a source. `by` names the columns that will split it into segments."""
        notes = Notes()
        if chainladder.is_chainladder(source):
            source, cumulative, has_gaps = chainladder.as_long_table(source)
            if has_gaps:
                notes.warnings.append(chainladder.ZEROS)
            if options.cumulative is None:
                options = replace(options, cumulative=cumulative)
        raw_grids = read_grids(source, options.sheet, options.encoding)
        sheets = prepare(raw_grids, options, by)
        grids = [sheet.grid for sheet in sheets]
        layouts = [layout for sheet in sheets for layout in sheet.layouts]
        layout = choose_layout(layouts, grids, options, notes)
        notes.extend(sheets[grids.index(layout.grid)].notes)
        return cls(source, options, grids, layouts, layout, notes)

    def triangle(self, key: dict[str, str] | None = None) -> Triangle:
        """Return the table's triangle, or that of the segment with this key."""
        options = replace(self.options, where={**(self.options.where or {}), **(key or {})})
        notes = Notes()
        notes.extend(self.notes)
        records = read_records(self.layout, options, notes)
        if options.said_measure:
            records = as_measure(records, options.said_measure, notes)
            # It speaks of these entries alone, and not of any that are read beside them.
            options = replace(options, measure=None)
        paid_records = self._paid_beside(records, options)
        if paid_records is None:
            check_can_be_projected(records, options)

        first, used_columns = self._first(paid_records or records, options, notes)
        draft = first.draft
        if paid_records is not None:
            amounts = incurred_beside(first, records, _name_of(records, options), options, notes)
            draft = draft.with_amounts(amounts)
            used_columns |= paid_records.columns
            if not paid_records.layout.run:
                notes.read_as.append(f"The paid amounts are in {quoted(paid_records.names[0])}.")
        incurred = None
        if options.incurred:
            second = self._named_records(options.incurred, options, notes)
            incurred = incurred_beside(first, second, options.incurred, options, notes)
            if second.layout is self.layout:
                used_columns |= second.columns
        if records.kind is AmountKind.ESTIMATE:
            notes.warnings.append(
                "The figures are estimates of the ultimate cost, so what is projected is their "
                "further change, and not what is still to pay."
            )
        if says_year_to_date(records.names[0]) and np.any(np.diff(draft.ages) % 12):
            notes.warnings.append(
                f"If {quoted(records.names[0])} starts again each year, this triangle is wrong. "
                "Give totals since the loss, or keep only the year ends and give --incremental."
            )
        note_unused_columns(records, used_columns, notes)
        _check_title(records, draft, options, notes)
        return self._finished(draft, first.premium, incurred, records, notes)

    def _first(self, records: Records, options: Options, notes: Notes) -> tuple[Paid, set[int]]:
        """Return the triangle with each origin's premium, and the other columns that it used."""
        records = replace(records, amounts=loss_ratios.as_numbers(records.amounts))
        claims = find_claims(records, options)
        used_columns = set()
        if claims is not None and claims.numbers is not None:
            used_columns.add(int(claims.numbers.columns[0]))
        is_wanted = not (isinstance(options.premium, str) and options.premium.casefold() == "none")
        beside = premium.premium_beside(records, options, claims is not None) if is_wanted else None
        selections = [records.amounts]
        if beside is not None:
            selections.append(beside.without_repeats())
        numbers, warnings = read_numbers(selections, options.decimal_mark)
        notes.warnings += warnings
        draft = to_draft(records, claims, numbers[0], options, notes)

        premiums = None
        if beside is not None:
            premiums = premium.from_cells_beside(beside, numbers[1].values, draft.origins, notes)
            if premiums is not None:
                used_columns.add(int(beside.columns[0]))
        elif is_wanted and options.premium is not None:
            premiums = premium.other_premium(records, self.source, draft.origins, options, notes)
        elif is_wanted and claims is None:
            premium.note_other_premium(self.grids, notes)
        draft = loss_ratios.as_amounts(draft, records, premiums, options, notes)
        if self._are_deductions(records, draft):
            draft = draft.with_amounts(np.abs(draft.amounts))
            notes.warnings.append(
                "The payments are printed as deductions, and were read as positive."
            )
        return Paid(records, draft, premiums), used_columns

    def _are_deductions(self, records: Records, draft: Draft) -> bool:
        """Return whether these are payments in brackets, beside a table of estimated costs."""
        if records.kind is not AmountKind.PAID or np.any(draft.amounts > 0):
            return False
        titles = [title for layout in self.layouts for title in layout.titles]
        return AmountKind.ESTIMATE in map(kind_of_title, titles)

    def _paid_beside(self, records: Records, options: Options) -> Records | None:
        """Return the paid entries, if these are case reserves and the source has one such set."""
        if records.kind is not AmountKind.CASE:
            return None
        options = without_choice_of_measure(options)
        with suppress(InputError):
            paid_options = replace(options, value=paid_column_for(records))
            paid = read_records(self.layout, paid_options, Notes())
            if paid.kind is AmountKind.PAID:
                return paid
        with suppress(InputError):
            paid = self._named_records("paid", options, Notes())
            if paid.kind is AmountKind.PAID:
                return paid
        return None

    def _named_records(self, name: str, options: Options, notes: Notes) -> Records:
        """Return the entries of a second triangle: from a column, another table or a sheet."""
        options = replace(options, value=name)
        layout = self.layout
        if layout.region.find(name) is None:
            layouts = self._layouts_on_every_sheet(options)
            if len(layouts) > 1:
                layout = choose_layout(layouts, self.grids, options, Notes())
        second_notes = Notes()
        records = read_records(layout, options, second_notes)
        for warning in second_notes.warnings:
            if warning not in notes.warnings:
                notes.warnings.append(f"Incurred: {warning}")
        return records

    def _layouts_on_every_sheet(self, options: Options) -> list[Layout]:
        if not options.sheet:
            return self.layouts
        grids = read_grids(self.source, encoding=options.encoding)
        return [layout for sheet in prepare(grids, options, ()) for layout in sheet.layouts]

    def _finished(
        self,
        draft: Draft,
        premiums: Array | None,
        incurred: Array | None,
        records: Records,
        notes: Notes,
    ) -> Triangle:
        """Return the triangle without the origins and ages that have no amounts."""
        known = ~np.isnan(draft.amounts)
        rows = np.any(known, axis=1)
        columns = np.any(known, axis=0)
        _describe_origins(draft, rows, notes)
        origins = draft.origins
        grid = self.layout.grid
        triangle = Triangle(
            origins=tuple(np.array(origins.labels, dtype=object)[rows]),
            ages_months=draft.ages[columns],
            cumulative=draft.amounts[np.ix_(rows, columns)],
            premium=None if premiums is None else premiums[rows],
            incurred=None if incurred is None else incurred[np.ix_(rows, columns)],
            read_as=" ".join(dict.fromkeys(notes.read_as)),
            warnings=tuple(dict.fromkeys(notes.warnings)),
            source=Path(grid.source).name + (f", sheet {grid.sheet}" if grid.sheet else ""),
            starts=origins.starts[rows],
            origin_months=origins.months,
            is_dated=origins.dated,
            measure=records.kind.measure,
            measure_is_assumed=incurred is None and not _says_measure(records),
        )
        return replace(triangle, warnings=(*triangle.warnings, *stale_warnings(triangle)))


def _says_measure(records: Records) -> bool:
    """Return whether anything says what the entries are, if only a column of payment dates."""
    are_payments = not PAID.isdisjoint(words_of(records.time_heading))
    return records.kind is not AmountKind.UNNAMED or are_payments


def _name_of(records: Records, options: Options) -> str:
    """Return what the user, or else the file, calls these entries."""
    return options.value or next(filter(None, records.names), records.kind.value)


def _check_title(records: Records, draft: Draft, options: Options, notes: Notes) -> None:
    """Warn if a title gives another valuation than the one that was read."""
    if not draft.origins.dated or options.as_at:
        return
    for title in records.layout.titles:
        match = _AS_AT.search(title)
        stated = month_after(match[1].strip(" .")) if match else None
        if stated and stated != draft.latest:
            notes.warnings.append(
                f"The title says {quoted(title)}, but the latest diagonal was read as "
                f"{month_name(draft.latest - 1)}. If it is a part period, give --as-at; if years "
                "are fiscal, give --year-end."
            )


def _describe_origins(draft: Draft, kept: Array, notes: Notes) -> None:
    origins = draft.origins
    starts = origins.starts[kept]
    months = origins.months
    labels = np.array(origins.labels, dtype=object)
    valued = f", valued at the end of {month_name(draft.latest - 1)}" if origins.dated else ""
    notes.read_as.insert(
        0,
        f"{starts.size} origins by {GRAIN_NAMES[months]}, {labels[kept][0]} to {labels[kept][-1]}"
        f"{valued}.",
    )
    if not kept.all():
        notes.warnings.append(f"Left out for having no amounts: origin {listed(labels[~kept])}.")
    gaps = np.flatnonzero(np.diff(origins.starts) > months)
    if gaps.size:
        after = listed(f"between {labels[i]} and {labels[i + 1]}" for i in gaps)
        notes.warnings.append(f"Origins are missing {after}, and have no reserve here.")
