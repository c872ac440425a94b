"""Reading loss events: a row for each, with its date, unit and amount."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bayesreserve.arrays import BoolArray, IntArray
from bayesreserve.errors import InputError, unknown_name
from bayesreserve.files.columns import Columns, Labels, Wanted
from bayesreserve.files.grid import quoted
from bayesreserve.files.labels import parse_label
from bayesreserve.files.records import read_columns
from bayesreserve.oprisk.data import PERIODS_IN_A_YEAR, LossEvents, date_of, first_day, period_of
from bayesreserve.oprisk.severity import reading as sizes
from bayesreserve.oprisk.severity.data import FEWEST_LOSSES
from bayesreserve.tables import listed, significant

_FEWEST_PERIODS, _MOST_PERIODS, _MOST_UNITS = 8, 20_000, 60
_QUIET_LOSSES = 3.0
"""To be expected in a gap that may well be chance."""
_IMPROBABLE = 1e-4
_ALL = "All"


def by_unit(given: Any, units: Sequence[str], what: str) -> list[float | None]:
    """One amount for all, or a mapping in which the name "" stands for any other unit."""
    if not isinstance(given, Mapping):
        return [None if given is None else sizes.as_amount(given, what)] * len(units)
    amounts = {str(name): sizes.as_amount(amount, what) for name, amount in given.items()}
    if strays := [name for name in amounts if name and name not in units]:
        raise InputError(f"For the {what}: {unknown_name('unit', strays[0], units)}")
    return [amounts.get(unit, amounts.get("")) for unit in units]


def _wanted(columns: str | Sequence[str] | None) -> list[Wanted]:
    if columns is None:
        date = Wanted("date", "date", aliases=("loss date", "event date", "date of loss"))
        return [
            date,
            Wanted("unit", "label", False, ("uom", "unit of measure")),
            sizes.amount_column(None),
        ]
    names = [
        str(name).strip() for name in (columns.split(",") if isinstance(columns, str) else columns)
    ]
    if len(set(names)) != 3 or len(names) != 3:
        raise InputError("Name three columns: the date, the unit and the amount.")
    return [Wanted(names[0], "date"), Wanted(names[1], "label"), Wanted(names[2], "number")]


def _day(given: Any, what: str) -> int | None:
    if given is None:
        return None
    label = parse_label(given)
    if not label or label.span != "date" or label.either_order:
        raise InputError(f"The {what} {quoted(given)} is refused. Write it like 2024-12-31.")
    return int(np.datetime64(f"{label.year}-{label.month:02}-{label.day:02}").astype(int))


def _thresholds(table: Columns, units: Labels, given: Any) -> list[float]:
    found = by_unit(given, units.names, "threshold")
    lacking = [name for name, amount in zip(units.names, found, strict=True) if amount is None]
    if given is not None and lacking and sizes.THRESHOLD.name not in table.numbers:
        raise InputError(
            f"There is no threshold for {listed(map(quoted, lacking))}. Give one for each unit, or "
            "add one with no name for all the rest, such as --threshold 0."
        )
    return [
        sizes.threshold_in(table, units.codes == j) if x is None else x for j, x in enumerate(found)
    ]


def _whole_periods(
    days: IntArray, period: str, start: int | None, end: int | None
) -> tuple[int, int]:
    """With no date given, an end period is whole if its empty days could well be chance."""
    ends = np.array([days.min() if start is None else start, days.max() if end is None else end])
    first, last = period_of(ends, period)
    opens, closes = first_day(np.array([first, last + 1]), period) - [0, 1]
    chance = _QUIET_LOSSES * (np.ptp(ends) + 1) / days.size
    first += ends[0] - opens > (chance if start is None else 0)
    last -= closes - ends[1] > (chance if end is None else 0)
    return int(first), int(last)


def _silences(events: LossEvents) -> Iterator[str]:
    """A long stretch with no loss is likelier a wrong date, or a unit not yet recording."""
    quiet, table = [], events._counts
    for name, counts in [
        ("any unit", table.sum(axis=1)),
        *zip(map(quoted, events.units), table.T, strict=True),
    ]:
        active = np.concatenate([[-1], np.flatnonzero(counts), [counts.size]])
        i = int(np.diff(active).argmax())
        length = active[i + 1] - active[i] - 1
        empty_elsewhere = (np.sum(counts == 0) - length + 1) / (counts.size - length + 1)
        if length > 2 and counts.size * empty_elsewhere**length < _IMPROBABLE:
            quiet.append(
                f"{name} for {length:,} {events.period}s from {events._starts[active[i] + 1]}"
            )
            if name == "any unit":
                break
    if quiet:
        yield (
            f"There is no loss in {listed(quiet, 3)}. Those count as zeros, and lower the "
            "frequency. If a date is wrong or recording had not begun, fix it or give --start "
            "and --end."
        )


def _odd_rows(events: LossEvents) -> Iterator[str]:
    first = first_day(period_of(events._day + 1, "month"), "month")
    at_ends = np.mean((events._day == first) | (events._day == first - 1))
    if events.period in ("day", "week") and at_ends > 0.4:
        yield (
            f"{at_ends:.0%} of the losses are dated on a month's first or last day, which makes "
            f"the {events.period}s' counts seem far more variable than they are. Give --period "
            "month."
        )
    rows = events._day + 1j * events.amounts
    twins = np.unique(rows, return_counts=True)[1]
    if np.mean(twins % 2 == 0) > 0.9:
        yield "Nearly every loss has a twin of the same date and amount. Was the file doubled?"


def _usable_units(
    table: Columns, column: str, units: Labels, kept: BoolArray
) -> tuple[list[int], list[str]]:
    amounts = table.numbers[column]
    each = [amounts[kept & (units.codes == j)] for j in range(len(units.names))]
    usable = [j for j, found in enumerate(each) if sizes.is_enough(found)]
    if not usable:
        raise InputError(
            f"{table.place}: no unit has {FEWEST_LOSSES} losses at or above its threshold, "
            "with amounts that vary by 0.1%. Check the threshold and the dates, or merge units."
        )
    few = [j for j in range(len(each)) if j not in usable]
    lost = sum(each[j].sum() for j in few)
    warning = (
        f"Left out, with under {FEWEST_LOSSES} losses, or amounts too alike to fit: "
        f"{listed((f'{quoted(units.names[j])} ({each[j].size})' for j in few), 20)}. Their "
        f"{significant(lost)} is {lost / amounts[kept].sum():.1%} of all losses, and the capital "
        "has nothing for them. To include them, merge them into another unit."
    )
    return sorted(usable, key=units.names.__getitem__), [warning] * bool(few)


def read_loss_events(
    source: Any,
    threshold: float | Mapping[str, float] | None = None,
    *,
    period: str = "week",
    columns: str | Sequence[str] | None = None,
    start: Any = None,
    end: Any = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> LossEvents:
    """Read the columns `date`, `unit` and `amount` from a path or a DataFrame.

    `threshold` is one amount, or one by unit. `start` and `end` are the first and the last day
    on which losses were recorded.
    """
    if period not in PERIODS_IN_A_YEAR:
        raise InputError(unknown_name("period", period, PERIODS_IN_A_YEAR))
    opens, closes = _day(start, "start"), _day(end, "end")
    if opens is not None and closes is not None and opens > closes:
        raise InputError("--start is after --end. Swap them.")
    date, unit, amount = wanted = _wanted(columns)
    table = read_columns(
        source, [*wanted, sizes.THRESHOLD], sheet, decimal, encoding, day_first=day_first
    )
    days, notes = table.numbers[date.name].astype(int), list(table.notes)
    units = table.labels.get(unit.name, Labels(np.zeros(days.size, dtype=int), (_ALL,)))
    if len(units.names) > _MOST_UNITS:
        raise InputError(
            f"{table.place}: there are {len(units.names):,} units, and {_MOST_UNITS} is the most. "
            "Merge some."
        )
    thresholds = _thresholds(table, units, threshold)
    kept, warnings = sizes.screened(table, amount.name, np.array(thresholds)[units.codes])
    inside = (days >= (days.min() if opens is None else opens)) & (
        days <= (days.max() if closes is None else closes)
    )
    if (outside := kept & ~inside).any():
        warnings.append(
            f"Left out, as before --start or after --end: {outside.sum():,} of the losses "
            f"({table.rows_where(outside)})."
        )
    usable, more = _usable_units(table, amount.name, units, kept & inside)
    kept &= inside & np.isin(units.codes, usable)

    first, last = _whole_periods(days[inside], period, opens, closes)
    span = f"from {date_of(days[inside].min())} to {date_of(days[inside].max())}"
    if not _FEWEST_PERIODS <= last - first + 1 <= _MOST_PERIODS:
        raise InputError(
            f"{table.place}: the losses {span} cover {max(last - first + 1, 0):,} whole "
            f"{period}s, and a fit needs {_FEWEST_PERIODS} to {_MOST_PERIODS:,}. Check the dates, "
            "or give another --period."
        )
    position = np.zeros(len(units.names), dtype=int)
    position[usable] = np.arange(len(usable))
    notes += _calendar_notes(days[kept], period, first, last)
    if unit.name not in table.labels:
        notes.append(
            "There is no column of units, so the losses are all of one. --columns names one."
        )
    fields = (
        tuple(units.names[j] for j in usable), tuple(thresholds[j] for j in usable), period,
        table.numbers[amount.name][kept], position[units.codes[kept]], days[kept], first, last,
        table.source, tuple(notes),
    )  # fmt: skip
    events = LossEvents(*fields)
    if not events._counts.any(axis=0).all():
        name = events.units[int(events._counts.any(axis=0).argmin())]
        raise InputError(
            f"{table.place}: {quoted(name)} has no loss in a whole {period}. Merge it, or give a "
            "shorter --period."
        )
    more += [*table.look_alike_warnings([unit.name]), *_silences(events), *_odd_rows(events)]
    more += [
        text
        for s in events._sizes
        for text in sizes.threshold_doubts(s.name, s.amounts, s.threshold)
    ]
    return LossEvents(*fields, (*table.warnings, *warnings, *more))


def _calendar_notes(days: IntArray, period: str, first: int, last: int) -> Iterator[str]:
    opens, after = first_day(np.array([first, last + 1]), period)
    yield (
        f"Counts are of the {last - first + 1:,} whole {period}s from {date_of(opens)} to "
        f"{date_of(after - 1)}, with zero where there is no loss."
    )
    if outside := np.sum((days < opens) | (days >= after)):
        yield (
            f"{outside:,} of the losses fell in a part {period} at either end. They inform the "
            "severities, and not the counts."
        )
