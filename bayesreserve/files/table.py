"""Plain CSV tables: a row of headings, then rows of cells that remember where they were."""

import csv
import io
import math
from dataclasses import dataclass
from pathlib import Path

from bayesreserve.errors import InputError
from bayesreserve.files.text import read_text


@dataclass(frozen=True)
class Sheet:
    source: str
    headings: list[str]
    rows: list[tuple[int, list[str]]]
    """Each with its line in the file."""

    def refuse(self, line: int, column: int, cause: str) -> InputError:
        return InputError(f'{self.source}, row {line}, column "{self.headings[column]}": {cause}')

    def numbers(self, column: int) -> list[float]:
        """An empty cell is not a number."""
        values = []
        for line, cells in self.rows:
            value = number(cells[column])
            if cells[column] and math.isnan(value):
                remedy = "Fix the cell, or leave it empty if it is unknown."
                raise self.refuse(line, column, f'"{cells[column]}" is not a number. {remedy}')
            values.append(value)
        return values


def number(text: str) -> float:
    try:
        return float(text) if math.isfinite(float(text)) else math.nan
    except ValueError:
        return math.nan


def read_sheet(path: Path) -> Sheet:
    reader = csv.reader(io.StringIO(read_text(path).text, newline=""))
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if any(row)]
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}. Save it as CSV.") from None
    if len(rows) < 2:
        raise InputError(f"{path}: there is no table. Give a row of headings, then the data.")
    width = len(rows[0][1])
    for line, cells in rows:
        if any(cells[width:]):
            raise InputError(f"{path}, row {line}: more cells than headings. Remove the extra.")
    return Sheet(str(path), rows[0][1], [(n, (row + [""] * width)[:width]) for n, row in rows[1:]])


def read_amounts(path: Path) -> list[float]:
    """A file of one column of positive amounts, under a heading."""
    sheet = read_sheet(path)
    if len(sheet.headings) != 1 or not math.isnan(number(sheet.headings[0])):
        raise InputError(f"{path}: give one column of amounts, under a heading such as amount.")
    amounts = sheet.numbers(0)
    for (line, _), amount in zip(sheet.rows, amounts, strict=True):
        if not amount > 0:
            raise sheet.refuse(line, 0, "a claim must be above zero. Fix or remove the row.")
    return amounts
