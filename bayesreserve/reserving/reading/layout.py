"""Where a table lies on its sheet, and the words about it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bayesreserve.files.grid import Grid, column_letters, text_of
from bayesreserve.files.numbers import is_number
from bayesreserve.files.table import Region, body, is_summary, titles
from bayesreserve.reserving.reading import vocabulary
from bayesreserve.reserving.reading.times import is_label, is_period


@dataclass(frozen=True, eq=False)
class Layout:
    """Where a table lies on its sheet.

    A long table has a `time` column. A wide one has a `run` of columns headed by times.
    """

    grid: Grid
    header_row: int
    headings: dict[int, str]
    labels: int
    """The column of origins, or of ages if the table is transposed."""
    time: int | None = None
    run: tuple[int, ...] = ()
    shares_labels: bool = False
    """Whether another run lies between this one and its origins."""
    end: int = 0
    """The row after its last."""
    segment: Region | None = None
    """Some of its rows, to be read as if they were all."""
    caption: str = ""
    """The words that each of its headings had beside the time, as "Paid" in "Paid 2023"."""

    @cached_property
    def titles(self) -> list[str]:
        """The words above the table or in its headings that may say what it is, nearest first."""
        if self._continues_a_table:
            return [self.headings[self.labels]]
        nearest = []
        age = vocabulary.parse_age(self.headings[self.run[0]]) if self.run else None
        if age and age.prefix:
            nearest.append(" ".join(age.prefix))
        if self.caption:
            nearest.append(self.caption)
        if self.subheading:
            nearest.append(self.subheading)

        start = max(min(self.headings) - 1, 0)
        # Words over the columns to the right of the ages, such as "Sum of years", are theirs.
        stop = self.run[-1] if self.run else max(self.headings)
        above = titles(self.grid, self.header_row, range(start, stop + 1), 0)
        # A title over this run alone tells it from a run beside it with the same origins.
        over_run = [text for j in self.run if self.header_row and (text := self._above(j))]
        if over_run and self.run[0] > self.labels + 1:
            above = [" ".join(over_run), *above[1:]]
        return [*nearest, *above]

    @property
    def _continues_a_table(self) -> bool:
        """Whether a wide table starts straight under another's last row, as a block of it."""
        if not self.run or not self.header_row or not self.headings[self.labels]:
            return False
        has_amounts = any(is_number(self._above(column)) for column in self.run)
        return has_amounts and is_label(self._above(self.labels))

    @cached_property
    def subheading(self) -> str:
        """Any words between a wide table's headings and its first label."""
        row = self.header_row + 1
        if not self.run or row >= len(self.grid.codes) or self.grid.codes[row, self.run].any():
            return ""
        text = self.grid.text(row, self.labels)
        is_heading = vocabulary.origin_rank(text) is not None or vocabulary.time_rank(text)
        return "" if is_label(text) or is_heading else text

    def _above(self, column: int) -> str:
        return self.grid.text(self.header_row - 1, column)

    @property
    def address(self) -> str:
        """The cell of its first time heading, or of a long table's heading for origins."""
        column = self.run[0] if self.run else self.labels
        return f"{column_letters(column)}{self.header_row + 1}"

    @cached_property
    def named_rows(self) -> bool:
        """Whether a wide table's origins are free text."""
        rows = range(self.header_row + 1, self.end)
        return bool(self.run) and not any(is_label(self.grid.text(i, self.labels)) for i in rows)

    @cached_property
    def region(self) -> Region:
        """Its headings and its rows of data."""
        if self.segment:
            return self.segment

        def is_name(value: Any) -> bool:
            return bool(text_of(value)) and not is_summary(value)

        is_key: Callable[[Any], bool] = is_period
        if self.named_rows:
            is_key = is_name
        elif self.run:
            is_key = is_label
        return body(self.grid, self.header_row, self.headings, self.labels, is_key, self.end)
