"""A loss run that has a sheet for each valuation, put together as one table."""

from dataclasses import replace

import numpy as np

from bayesreserve.arrays import BoolArray
from bayesreserve.files.grid import Grid, text_of
from bayesreserve.reserving.reading.choose import list_claims_alike
from bayesreserve.reserving.reading.layout import Layout


def are_valuations_of_one_run(layouts: list[Layout]) -> bool:
    """Return whether tables on separate sheets list claims alike, each at a date of its own."""
    sheets = {layout.grid.sheet for layout in layouts}
    if len(layouts) < 2 or len(sheets) < len(layouts) or not list_claims_alike(layouts):
        return False
    dates: list[str] = []
    for layout in layouts:
        if layout.time is not None:
            dates += {text_of(value) for value in layout.region.column(layout.time).distinct[0]}
    return len(dates) == len(set(dates)) == len(layouts)


def stacked(layouts: list[Layout]) -> Grid:
    """Return the first table's sheet down to its last row of data, and then the others' data."""
    width = max(layout.grid.codes.shape[1] for layout in layouts)
    codes = []
    percent_cells = []
    merged_repeats = []
    hidden_rows = set()
    height = 0
    value_count = 0
    for layout in layouts:
        grid = layout.grid
        rows = layout.region.rows
        if layout is layouts[0]:
            rows = np.concatenate([np.arange(layout.header_row + 1), rows])
        shifted_codes = np.where(grid.codes[rows] == 0, 0, grid.codes[rows] + value_count)
        padding = ((0, 0), (0, width - grid.codes.shape[1]))
        codes.append(np.pad(shifted_codes, padding))
        percent_cells.append(np.pad(_mask(grid, grid.percent_cells)[rows], padding))
        merged_repeats.append(np.pad(_mask(grid, grid.merged_repeats)[rows], padding))
        hidden = np.flatnonzero(np.isin(rows, list(grid.hidden_rows)))
        hidden_rows.update((height + hidden).tolist())
        height += rows.size
        value_count += grid.values.size

    grids = [layout.grid for layout in layouts]
    return replace(
        grids[0],
        sheet=f"{grids[0].sheet} to {grids[-1].sheet}, joined",
        codes=np.asfortranarray(np.vstack(codes)),
        values=np.concatenate([grid.values for grid in grids]),
        warnings=tuple(warning for grid in grids for warning in grid.warnings),
        percent_cells=np.vstack(percent_cells),
        merged_repeats=np.vstack(merged_repeats),
        hidden_rows=frozenset(hidden_rows),
        hidden_columns=frozenset().union(*(grid.hidden_columns for grid in grids)),
    )


def _mask(grid: Grid, mask: BoolArray | None) -> BoolArray:
    return np.zeros(grid.codes.shape, dtype=bool) if mask is None else mask
