"""What the user told the reader, and what the reader has to tell the user."""

from dataclasses import dataclass, field
from typing import Any

from bayesreserve.errors import InputError, unknown_name
from bayesreserve.files.labels import MONTH_NUMBERS, MONTHS_IN, parse_label
from bayesreserve.files.numbers import decimal_mark
from bayesreserve.reserving.reading_options import TriangleOptions
from bayesreserve.reserving.triangle import Measure, measure_named


@dataclass(frozen=True, kw_only=True)
class Options(TriangleOptions):
    """The user's options, checked, and what the reader works out from them."""

    cumulative_by_vote: bool = False
    """Whether `cumulative` is what most of the file's segments are, and not the user's word."""

    def __post_init__(self) -> None:
        if self.grain is not None and self.grain not in MONTHS_IN:
            raise InputError(unknown_name("grain", self.grain, MONTHS_IN))
        if self.said_measure is Measure.INCURRED and self.incurred:
            raise InputError(
                "--incurred reads incurred amounts beside the paid, and --measure says that the "
                "first triangle is incurred too. Leave one of them out."
            )
        decimal_mark(self.decimal)
        if self.year_end is not None and self.last_month not in range(1, 13):
            raise InputError(f'The year end "{self.year_end}" is no month. Give one, such as 6.')
        if self.as_at is not None and self.valuation is None:
            raise InputError(f'The date "{self.as_at}" is not clear. Write it like 2024-09-30.')

    @property
    def said_measure(self) -> Measure | None:
        """What the user says that the amounts measure."""
        return None if self.measure is None else measure_named(self.measure)

    @property
    def decimal_mark(self) -> str | None:
        return decimal_mark(self.decimal)

    @property
    def last_month(self) -> int | None:
        """The last month of the fiscal year, from 1 to 12."""
        text = str(self.year_end).casefold()
        return int(text) if text.isdecimal() else MONTH_NUMBERS.get(text)

    @property
    def valuation(self) -> int | None:
        """The month that starts just after `as_at`, counted from the year 0."""
        return None if self.as_at is None else month_after(self.as_at)


def month_after(date: Any) -> int | None:
    """Return the month that starts just after a date or period, if it is clear which that is."""
    label = parse_label(date)
    if label is None or label.span == "number" or label.fiscal:
        return None
    month = label.month
    day = label.day
    if label.either_order:
        if max(month, day) <= 12 and month != day:
            return None
        month, day = sorted((month, day))
    its_month = 12 * label.year + month - 1
    if label.span in MONTHS_IN:
        return its_month + MONTHS_IN[label.span]
    # The first of a month stands for the end of the month before.
    return its_month + 1 if day > 1 else its_month


@dataclass
class Notes:
    """What the reader has to tell the user: how the source was read, and what is doubtful."""

    read_as: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def extend(self, other: "Notes") -> None:
        """Add all that the other notes have to tell."""
        self.read_as += other.read_as
        self.warnings += other.warnings
