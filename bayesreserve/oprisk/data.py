"""Dated losses in several units, and the calendar that they are counted in."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayesreserve.arrays import Array, IntArray, frozen
from bayesreserve.oprisk.severity.data import LossSizes

if TYPE_CHECKING:
    import pandas as pd

PERIODS_IN_A_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4, "year": 1}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}


def period_of(days: IntArray, period: str) -> IntArray:
    """Days, and the periods too, are numbered from 1970. Weeks begin on Monday."""
    if period in _MONTHS:
        return days.astype("datetime64[D]").astype("datetime64[M]").astype(int) // _MONTHS[period]
    return (days + 3) // 7 if period == "week" else days


def first_day(periods: IntArray, period: str) -> IntArray:
    if period in _MONTHS:
        months = (periods * _MONTHS[period]).astype("datetime64[M]")
        return months.astype("datetime64[D]").astype(int)
    return 7 * periods - 3 if period == "week" else periods


def date_of(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


@dataclass(frozen=True, eq=False)
class LossEvents:
    """Made by `read_loss_events`."""

    units: tuple[str, ...]
    thresholds: tuple[float, ...]
    period: str
    amounts: Array = field(repr=False)
    _unit: IntArray = field(repr=False)
    _day: IntArray = field(repr=False)
    _first: int = field(repr=False)
    _last: int = field(repr=False)
    """The first and the last whole period."""
    source: str = ""
    _read_as: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        for name, kind in (("amounts", float), ("_unit", int), ("_day", int)):
            object.__setattr__(self, name, frozen(getattr(self, name), kind))

    @property
    def read_as(self) -> str:
        return " ".join(self._read_as)

    def __len__(self) -> int:
        return self.amounts.size

    @property
    def _per_year(self) -> int:
        return PERIODS_IN_A_YEAR[self.period]

    @cached_property
    def _starts(self) -> Array:
        days = first_day(np.arange(self._first, self._last + 1), self.period)
        return days.astype("datetime64[D]")

    def _by_period(self, values: Array) -> Array:
        """Sums by whole period and unit."""
        place, size = period_of(self._day, self.period) - self._first, self._starts.size
        whole = (place >= 0) & (place < size)
        cells = place[whole] * len(self.units) + self._unit[whole]
        return np.bincount(cells, values[whole], size * len(self.units)).reshape(size, -1)

    @cached_property
    def _counts(self) -> IntArray:
        return self._by_period(np.ones(len(self))).astype(int)

    @cached_property
    def _sums(self) -> Array:
        return self._by_period(self.amounts)

    @cached_property
    def _sizes(self) -> list[LossSizes]:
        each = (self.amounts[self._unit == j] for j in range(len(self.units)))
        return [
            LossSizes(name, amounts, np.zeros(amounts.size, bool), threshold, source=self.source)
            for name, amounts, threshold in zip(self.units, each, self.thresholds, strict=True)
        ]

    def counts(self) -> "pd.DataFrame":
        """By whole period, under its first day, and by unit."""
        import pandas as pd

        return pd.DataFrame(
            self._counts.copy(), pd.Index(self._starts, name=self.period), list(self.units)
        )

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        dates, units = self._day.astype("datetime64[D]"), np.array(self.units)[self._unit]
        return pd.DataFrame({"date": dates, "unit": units, "amount": self.amounts})
