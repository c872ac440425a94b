"""A sheet made ready to read, with the tables on it that could be triangles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bayesreserve.files.grid import Grid, quoted
from bayesreserve.reserving.reading import (
    captions,
    filings,
    loss_ratios,
    nested_dates,
    pivots,
    split_dates,
    stacking,
)
from bayesreserve.reserving.reading.layout import Layout
from bayesreserve.reserving.reading.locate import find_layouts
from bayesreserve.reserving.reading.options import Notes, Options
from bayesreserve.tables import listed


@dataclass(frozen=True, eq=False)
class Sheet:
    """A tidied grid, and the tables on it."""

    grid: Grid
    layouts: list[Layout]
    notes: Notes
    """What was done to its cells, to be told if one of its tables is read."""


def prepare(grids: list[Grid], options: Options, by: Sequence[str]) -> list[Sheet]:
    """Return a source's sheets, ready to read. `by` names the columns of its segments."""
    sheets = [sheet for grid in grids for sheet in _by_measure(grid, options, by)]
    layouts = [layout for sheet in sheets for layout in sheet.layouts]
    if not stacking.are_valuations_of_one_run(layouts):
        return sheets
    whole = _prepared(stacking.stacked(layouts), options, by)
    names = listed(quoted(layout.grid.sheet) for layout in layouts)
    whole.notes.read_as.append(
        f"Sheets {names} each hold one valuation, and were read as one loss run. Rows are counted "
        "through all of them."
    )
    for sheet in sheets:
        if sheet.layouts:
            whole.notes.extend(sheet.notes)
    for layout in layouts:
        for warning in layout.region.warnings:
            whole.notes.warnings.append(f"Sheet {quoted(layout.grid.sheet)}: {warning}")
    return [whole, *(sheet for sheet in sheets if not sheet.layouts)]


def _by_measure(grid: Grid, options: Options, by: Sequence[str]) -> list[Sheet]:
    """Return the sheet, or one for each measure if it is headed "Paid 2023", "Incurred 2023"."""
    sheet = _prepared(grid, options, by)
    if sheet.layouts:
        return [sheet]
    sheets = []
    for measure, measure_grid in captions.grids_by_measure(grid).items():
        measure_sheet = _prepared(measure_grid, options, by)
        layouts = [replace(layout, caption=measure) for layout in measure_sheet.layouts]
        if layouts:
            sheets.append(replace(measure_sheet, layouts=layouts))
    return sheets or [sheet]


def _prepared(grid: Grid, options: Options, by: Sequence[str]) -> Sheet:
    """Tidy a sheet's labels, and find its tables."""
    notes = Notes(warnings=list(grid.warnings))
    grid = filings.tidied(grid, options, notes)
    grid = pivots.with_index_names_raised(grid)
    grid = nested_dates.with_headings_joined(grid, notes)
    grid = nested_dates.with_outline_joined(grid, notes)
    layouts = find_layouts(grid, options)
    if not layouts:
        # Beside a triangle of amounts, percentages are patterns or shares. Alone, they may be it.
        with_fractions = loss_ratios.with_percentages_as_fractions(grid)
        if with_fractions is not grid:
            grid = with_fractions
            layouts = find_layouts(grid, options)

    kept_apart = [*by, *(options.where or {})]
    edited = split_dates.with_columns_joined(grid, layouts, kept_apart, notes)
    edited = pivots.with_segments_filled(edited, layouts, kept_apart, notes)
    edited = filings.with_blocks_headed(edited, layouts)
    if edited is not grid:
        layouts = find_layouts(edited, options)
    return Sheet(edited, layouts, notes)
