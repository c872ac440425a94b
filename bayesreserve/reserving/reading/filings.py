"""Clearing away what published statements print around a triangle.

These are the line and column numbers of the NAIC's Schedule P, the codes and the years N-1 and N of
Solvency II's template S.19.01, and the remarks and currency signs of annual reports.
"""

import re
from functools import partial
from typing import Any

import numpy as np

from bayesreserve.files.grid import Cells, Grid, quoted, text_of
from bayesreserve.files.labels import parse_label
from bayesreserve.files.numbers import is_nonzero_number, is_number
from bayesreserve.reserving.reading import edits, template_codes
from bayesreserve.reserving.reading.layout import Layout
from bayesreserve.reserving.reading.locate import SMALL_SHEET
from bayesreserve.reserving.reading.options import Notes, Options
from bayesreserve.reserving.reading.times import is_label

_YEAR = re.compile(r"(19|20)\d\d")
_DOT_LEADERS = re.compile(r"\.{3,} ?(?P<after>\S.*?) ?\.*|(?P<before>.*?[^. ]) ?\.{3,}")
_REMARK = r"(?:un-?|not )?audited|(?:as )?restated|recast|(?:required )?supplementary(?: \w+)?"
_WITH_REMARK = re.compile(
    rf"[(\[]?(?:{_REMARK})[)\]]?[ ,:-]*(?P<after>.*\d)"
    rf"|(?P<before>.*\d)\*?(?:[ ,*–-]*[(\[]?(?:{_REMARK})[)\]]?)+\*?",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(
    r"(?P<year>(?:19|20)\d\d) \(?(?:[A-Z]{0,2}\$|[€£¥]|[A-Z]{3}) ?"
    r"(?:m|mn|bn|k|million|['’]?000s?)\)?"
)
_CURRENCY_SIGN = re.compile(r"[A-Z]{0,2}\$|[€£¥]")
_NUMBERED_LINE = re.compile(
    r"\(?(?P<number>\d{1,2})(?:[.):] ?| - | )(?P<label>(?:19|20)\d\d|(?:prior|totals?)\b.*?)[ .]*",
    re.IGNORECASE,
)
_YEARS_AGO = re.compile(r"(?:year )?(?:n|t|y|cy)(?: ?[-–−] ?(?P<ago>\d{1,2}))?", re.IGNORECASE)


def tidied(grid: Grid, options: Options, notes: Notes) -> Grid:
    """Return the sheet with plain origins and times, in the same rows as before."""
    grid = edits.rewritten_matches(grid, _DOT_LEADERS, _without_leaders)
    grid = edits.rewritten_matches(grid, _WITH_REMARK, _without_remark)
    grid = edits.rewritten_matches(grid, _WITH_UNIT, lambda match: match["year"])
    grid = template_codes.without_codes(grid, notes)
    grid = _without_currency_columns(grid)
    grid = _without_line_numbers(grid, notes)
    grid = _without_column_numbers(grid)
    return _with_years_for_letters(grid, options, notes)


def _without_leaders(match: re.Match[str]) -> str:
    return match["before"] or match["after"]


def _without_remark(match: re.Match[str]) -> str:
    """Return "2022" for "2022 (unaudited)". A title that is no period stays whole."""
    rest = match["before"] or match["after"]
    return rest if parse_label(rest) else match[0]


def _without_currency_columns(grid: Grid) -> Grid:
    """Close up each column of bare currency signs with the amounts to the right of it."""
    if len(grid.codes) > SMALL_SHEET:
        return grid
    signs = edits.cells_matching(grid, _CURRENCY_SIGN)
    new_values: edits.NewValues = {}
    for column in np.flatnonzero(signs[:, :-1].any(axis=0)).tolist():
        sign_rows = np.flatnonzero(signs[:, column]).tolist()
        if any(is_number(grid.text(row, column + 1)) for row in sign_rows):
            new_values |= _closed_up(grid, column, set(sign_rows))
    return edits.with_cells(grid, new_values)


def _closed_up(grid: Grid, column: int, sign_rows: set[int]) -> edits.NewValues:
    """Return the edits that make two columns one, or none if both hold something of their own."""
    new_values: edits.NewValues = {}
    for row in range(len(grid.codes)):
        left = None if row in sign_rows else grid.values[grid.codes[row, column]]
        right = grid.values[grid.codes[row, column + 1]]
        if left is not None and right is not None and left != right:
            first_cell = next(filter(None, grid.texts(row)))
            if row < min(sign_rows) or is_label(first_cell):
                return {}
            continue  # a line under the table, such as its total
        new_values[row, column] = right if left is None else left
        new_values[row, column + 1] = None
    return new_values


def _without_line_numbers(grid: Grid, notes: Notes) -> Grid:
    for line in edits.lines_matching(grid, _NUMBERED_LINE):
        texts = [text_of(value) for value in line.distinct[0]]
        matches = [match for text in texts if (match := _NUMBERED_LINE.fullmatch(text))]
        if _are_line_numbers(matches):
            grid = edits.rewritten(grid, line, _without_line_number)
            example = matches[-1]
            notes.read_as.append(
                f"Lines are numbered, so {quoted(example[0])} is {quoted(example['label'])}."
            )
    return grid


def _are_line_numbers(matches: list[re.Match[str]]) -> bool:
    """Tell "2. 2015", "3. 2016" from February and March: number and year rise together."""
    if any(match["label"].casefold().startswith("prior") for match in matches):
        return True
    years = [match for match in matches if match["label"].isdigit()]
    offsets = {int(match["label"]) - int(match["number"]) for match in years}
    return len(offsets) == 1 and len({match["label"] for match in years}) > 1


def _without_line_number(value: Any) -> Any:
    match = _NUMBERED_LINE.fullmatch(text_of(value))
    return match["label"] if match else value


def _without_column_numbers(grid: Grid) -> Grid:
    """Blank the numbers 1, 2, 3 over or under a row of valuation years. They look like lags."""
    years = edits.cells_matching(grid, _YEAR)
    new_values: edits.NewValues = {}
    for row in np.flatnonzero(years.sum(axis=1) > 2).tolist():
        columns = np.flatnonzero(years[row]).tolist()
        for neighbour in (row - 1, row + 1):
            if not 0 <= neighbour < len(years) or years[neighbour].any():
                continue
            texts = [text.strip("().") for text in grid.texts(neighbour)]
            numbers = [int(texts[j]) for j in columns if texts[j].isdecimal()]
            counts_up = len(numbers) == len(columns) and np.all(np.diff(numbers) == 1)
            if counts_up and _fills_towards_the_right(grid, max(row, neighbour), columns):
                for column, text in enumerate(texts):
                    if text.isdecimal():
                        new_values[neighbour, column] = None
    return edits.with_cells(grid, new_values)


def _fills_towards_the_right(grid: Grid, header_row: int, columns: list[int]) -> bool:
    """Return whether more origins have an amount in the last column, as they do by valuation."""
    rows = np.arange(header_row + 1, min(header_row + 1 + len(columns), len(grid.codes)))
    first = grid.cells(rows, columns[0], header_row).map(is_nonzero_number).sum()
    last = grid.cells(rows, columns[-1], header_row).map(is_nonzero_number).sum()
    return bool(last > first)


def _with_years_for_letters(grid: Grid, options: Options, notes: Notes) -> Grid:
    """Turn N-2, N-1 and N into years if the valuation is known, and otherwise into 1, 2 and 3."""
    lines = [line for line in edits.lines_matching(grid, _YEARS_AGO) if _counts_back(line)]
    if not lines:
        return grid
    if options.valuation is None:
        latest = 1 + max(_years_ago(value) or 0 for line in lines for value in line.distinct[0])
        notes.warnings.append(
            f"The file does not say which year N is, so the origins were numbered 1 to {latest}. "
            "To date them, give --as-at."
        )
    else:
        # A fiscal year is named for the year that it ends in.
        latest = (options.valuation - 1 + 12 - (options.last_month or 12)) // 12
        notes.read_as.append(f"Year N is {latest}.")
    for line in lines:
        grid = edits.rewritten(grid, line, partial(_as_year, latest=latest))
    return grid


def _years_ago(value: Any) -> int | None:
    match = _YEARS_AGO.fullmatch(text_of(value))
    return int(match["ago"] or 0) if match else None


def _counts_back(line: Cells) -> bool:
    """Return whether a line has both N and N-1. Ages written Y-1, Y-2 have no plain Y."""
    matches = [_YEARS_AGO.fullmatch(text_of(value)) for value in line.distinct[0]]
    years_ago = {match["ago"] for match in matches if match}
    return {None, "1"} <= years_ago


def _as_year(value: Any, latest: int) -> Any:
    years_ago = _years_ago(value)
    return value if years_ago is None else str(latest - years_ago)


def with_blocks_headed(grid: Grid, layouts: list[Layout]) -> Grid:
    """Repeat a table's headings over each later block of it, so that each is a table.

    Annual reports print estimates and then payments under one row of years, each with a subheading.
    """
    new_values: edits.NewValues = {}
    for layout in layouts:
        if not layout.subheading or layout.named_rows or not layout.region.rows.size:
            continue
        first_row = int(layout.region.rows[0])
        first_label = grid.text(first_row, layout.labels)
        for row in range(first_row + 1, layout.end - 1):
            title = grid.text(row, layout.labels)
            is_subheading = title and not is_label(title) and not grid.codes[row, layout.run].any()
            if is_subheading and grid.text(row + 1, layout.labels) == first_label:
                for column in layout.run:
                    new_values[row, column] = grid.values[grid.codes[layout.header_row, column]]
    return edits.with_cells(grid, new_values)
