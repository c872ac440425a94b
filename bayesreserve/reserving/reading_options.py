"""The options of `read_triangle`. Each is also a flag."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal

from bayesreserve.declarations import Conditions, DayFirst, Decimal, Encoding, Flag, Sheet


@dataclass(frozen=True, kw_only=True)
class TriangleOptions:
    value: Annotated[
        str | None,
        Flag("The amounts: a column, or a table's title or first heading's cell.", "COLUMN"),
    ] = None
    measure: Annotated[
        Literal["paid", "incurred", "count"] | None,
        Flag("What the amounts measure, if their heading does not say or is wrong."),
    ] = None
    incurred: Annotated[
        str | None, Flag("Incurred amounts to read too: a column, title or sheet.", "COLUMN")
    ] = None
    premium: Annotated[
        Any,
        Flag(
            'Premium or exposure: a column, sheet or file, or "none".',
            "COLUMN",
            in_python='Premium or exposure: a column, sheet or file, the amounts, or "none".',
        ),
    ] = None
    origin: Annotated[str | None, Flag("The origin periods or dates of loss.", "COLUMN")] = None
    development: Annotated[
        str | None, Flag("The ages, lags, valuation dates or payment dates.", "COLUMN")
    ] = None
    claim: Annotated[str | None, Flag("The claim numbers of a loss run.", "COLUMN")] = None
    sheet: Sheet = None
    where: Annotated[
        Mapping[str, Any] | None,
        Conditions(
            "Read only these rows. May be repeated.",
            "COLUMN=VALUE",
            in_python='Read only rows with these values, as in {"line": ["motor", "fire"]}.',
        ),
    ] = None
    cumulative: Annotated[
        bool | None,
        Flag(
            "What the amounts are.",
            opposite="--incremental",
            in_python="True if the amounts are cumulative, and False if they are incremental.",
        ),
    ] = None
    loss_ratios: Annotated[
        bool | None,
        Flag(
            "Whether the figures are loss ratios, to be multiplied by the premium.",
            opposite="--amounts",
        ),
    ] = None
    grain: Annotated[
        Literal["year", "half", "quarter", "month"] | None,
        Flag("The periods to sum single claims to.", default="year"),
    ] = None
    year_end: Annotated[
        int | str | None, Flag("The last month of a fiscal year, such as 6 or June.", "MONTH")
    ] = None
    as_at: Annotated[
        str | int | date | None,
        Flag("The date of the latest diagonal, such as 2024-09-30.", "DATE"),
    ] = None
    day_first: DayFirst = None
    decimal: Decimal = None
    encoding: Encoding = None
