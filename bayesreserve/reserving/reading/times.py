"""Which cells are times, and which stretches of a row are times in order."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bayesreserve.files.grid import Grid
from bayesreserve.files.labels import parse_label
from bayesreserve.reserving.reading import vocabulary


def is_period(value: Any) -> bool:
    """Return whether a cell is a date, a period or a number that could stand for one."""
    return parse_label(value) is not None


def is_label(value: Any) -> bool:
    """Return whether a cell could name a row of a triangle: a period, or a plain age."""
    age = vocabulary.parse_age(value)
    return is_period(value) or bool(age and not age.prefix)


def is_year(value: Any) -> bool:
    label = parse_label(value)
    return bool(label and label.span == "year")


def is_dated(value: Any) -> bool:
    """Return whether a cell is a date or a period of the calendar."""
    label = parse_label(value)
    return bool(label and label.span != "number")


class Position(NamedTuple):
    """Where a heading lies in time. Only those of one kind can be compared."""

    age_prefix: tuple[str, ...] | None
    """Its kind: the words before an age, or None for a date or a period."""
    number: float


@lru_cache(maxsize=4096, typed=True)
def position_of(value: Any, spans: bool) -> Position | None:
    label = parse_label(value)
    if label and label.span != "number":
        return Position(None, 12 * label.year + min(label.month, 12) + label.day / 100)
    age = vocabulary.parse_age(value, spans)
    return Position(age.prefix, age.number) if age else None


def time_runs(grid: Grid, row: int, texts: list[str]) -> list[tuple[int, ...]]:
    """Return the stretches of headings that are times of one kind. A repeat starts another."""
    runs: list[dict[int, Position]] = [{}]
    # 0-12, 12-24 are periods of development. Link ratios' headings start at 12-24.
    spans = any(re.match(r"0 ?(-|–|to) ?\d", text) for text in texts)
    for j, text in enumerate(texts):
        if not text and not grid.codes[row : row + 5, j].any():
            continue  # an empty column
        position = position_of(grid.values[grid.codes[row, j]], spans) if text else None
        first = next(iter(runs[-1].values()), None)
        if not position or (
            first and (position.age_prefix != first.age_prefix or position == first)
        ):
            runs.append({})
        if position:
            runs[-1][j] = position
    orderly = [tuple(run) for run in runs if len(run) > 1 and _is_orderly(list(run.values()))]
    return [run for run in orderly if not _only_pass_for_dates([texts[j] for j in run])]


def _only_pass_for_dates(texts: list[str]) -> bool:
    """Any five digits could be a spreadsheet's date, but valuations keep to a day of the month."""
    if not all(len(text) == 5 and text.isdecimal() for text in texts):
        return False
    labels = [label for text in texts if (label := parse_label(text)) and not label.otherwise]
    days = {min(label.day, 28) for label in labels}
    return len(days) > 2


def _is_orderly(positions: list[Position]) -> bool:
    """Return whether numbers step as times do, unlike a row of small amounts such as totals."""
    numbers = sorted(position.number for position in positions)
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    if positions[0].age_prefix is None:
        return float(np.median(steps)) <= 24
    return numbers[0] <= 60 and 0 < float(np.median(steps)) <= 24
