"""The labels of a pivot table's rows: segments named only once, and headings set apart."""

from collections.abc import Sequence

import numpy as np

from bayesreserve.files.grid import Cells, Grid, quoted, text_of
from bayesreserve.files.numbers import is_number
from bayesreserve.files.table import same_name
from bayesreserve.reserving.reading import edits
from bayesreserve.reserving.reading.layout import Layout
from bayesreserve.reserving.reading.options import Notes

_MOST_LEVELS = 6


def filled_down(cells: Cells) -> Cells:
    """Return a column's cells with each empty one replaced by the filled one above it."""
    is_filled = cells.grid.codes[cells.rows, cells.columns] != 0
    return cells.chosen(np.maximum.accumulate(np.where(is_filled, np.arange(len(cells)), 0)))


def with_segments_filled(
    grid: Grid, layouts: list[Layout], selecting: Sequence[str], notes: Notes
) -> Grid:
    """Return the sheet with a label on every row of the columns that select or split its rows."""
    for layout in layouts:
        for column, heading in layout.headings.items():
            is_selecting = any(same_name(name, heading) for name in selecting)
            if not is_selecting or column in (layout.labels, layout.time):
                continue
            labels = layout.region.column(column)
            if _heads_blocks(layout, labels):
                values, positions = filled_down(labels).distinct
                grid = edits.with_values(grid, labels, values.tolist(), positions)
                notes.warnings.append(f"Rows with no {quoted(heading)} took the one above them.")
    return grid


def _heads_blocks(layout: Layout, labels: Cells) -> bool:
    """Return whether each label starts a block of rows, and is not a remark on its own row."""
    is_filled = labels.grid.codes[labels.rows, labels.columns] != 0
    if not len(labels) or not is_filled[0] or is_filled.mean() > 0.5:
        return False
    if layout.time is None:
        return True
    # Every block of a long table starts at the same origin, or at the same age.
    for column in (layout.labels, layout.time):
        starts = layout.region.column(column).chosen(is_filled).distinct[0]
        if len({text_of(value) for value in starts}) == 1:
            return True
    return False


def with_index_names_raised(grid: Grid) -> Grid:
    """Return a CSV file with the names of its index beside its last row of headings.

    Where rows and columns both have several levels, pandas gives those names their own row.
    """
    is_filled = grid.codes[:_MOST_LEVELS] != 0
    for row in range(2, len(is_filled) - 1):
        width = int(is_filled[row].sum())
        names = grid.texts(row)[:width]
        is_names_row = (
            1 < width < is_filled.shape[1] and all(names) and not any(map(is_number, names))
        )
        if not is_names_row:
            continue
        are_levels_above = is_filled[:row, width:].all() and not is_filled[:row, 1:width].any()
        if are_levels_above and is_filled[row + 1, :width].all():
            new_values: edits.NewValues = {(level, 0): None for level in range(row)}
            for column, name in enumerate(names):
                new_values[row - 1, column] = name
                new_values[row, column] = None
            return edits.with_cells(grid, new_values)
    return grid
