"""Which of a saved fit's figures would be different if they were worked out again."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from bayesreserve.inference.reported import Answer, Reported
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.tables import Table

# Another processor or library rounds differently, which is no move. A figure that should be zero
# is all rounding, so it is judged by the size of the figures beside it.
_SHARE_OF_ITSELF = 1e-6
_SHARE_OF_NEIGHBOURS = 1e-9


class Move(NamedTuple):
    """A figure as it was reported, and as it is worked out now. None stands for no figure."""

    figure: str  # such as "by_origin[1990].reserve.mean"
    then: float | None
    now: float | None


def moves_between(then: Reported, now: Reported, levels: Sequence[float]) -> list[Move]:
    """Return each figure that has moved, the headline's first. One that is new has not moved."""
    moves: list[Move] = []
    for name, answer in then.answers.items():
        if name in now.answers:
            moves += moves_in(name, _plain(answer, levels), _plain(now.answers[name], levels))
    for name, content in then.document.items():
        moves += moves_in(name, content, now.document.get(name))
    for name, sheet in then.sheets.items():
        if name in now.sheets:
            moves += moves_in(name, _plain(sheet, levels), _plain(now.sheets[name], levels))
    # An answer and the document may have the same figure under the same name.
    return list({move.figure: move for move in moves}.values())


def _plain(answer: Answer, levels: Sequence[float]) -> Any:
    """Return an answer's figures in dicts and lists, as the JSON document has its own."""
    if isinstance(answer, LossDistribution):
        return answer.to_dict(levels)
    if isinstance(answer, dict):
        return {name: distribution.to_dict(levels) for name, distribution in answer.items()}
    if isinstance(answer, Table):
        names = [column.key or column.name for column in answer.columns]
        return [dict(zip(names, row, strict=True)) for row in answer.rows]
    return answer


def moves_in(name: str, then: Any, now: Any, largest_neighbour: float = 0.0) -> Iterator[Move]:
    """Yield the numbers that differ between two nests of dicts and lists."""
    if then == now:
        return
    if isinstance(then, Mapping):
        by_key = {str(key): value for key, value in now.items()} if isinstance(now, Mapping) else {}
        largest = _largest(list(then.values()))
        for key, value in then.items():
            part = f"{name}.{key}" if key.isidentifier() else f"{name}[{key}]"
            yield from moves_in(part, value, by_key.get(key), largest)
    elif isinstance(then, list):
        items = now if isinstance(now, list | tuple) else []
        largest = _largest(then)
        for position, value in enumerate(then):
            item = items[position] if position < len(items) else None
            yield from moves_in(f"{name}[{_label(value, position)}]", value, item, largest)
    elif _differ(_number(then), _number(now), largest_neighbour):
        yield Move(name, _number(then), _number(now))


def _label(item: Any, position: int) -> str:
    """Return what names a row, such as its origin, or else its position."""
    first = next(iter(item.values()), None) if isinstance(item, Mapping) else None
    return first if isinstance(first, str) else str(position)


def _number(value: Any) -> float | None:
    """Return a figure, or None for words and blanks, which are not compared."""
    if value is None or isinstance(value, str | bool | Mapping | list | tuple):
        return None
    return None if math.isnan(value) else float(value)


def _largest(values: list[Any]) -> float:
    sizes = [abs(_number(value) or 0) for value in values]
    return max((size for size in sizes if math.isfinite(size)), default=0.0)


def _differ(then: float | None, now: float | None, largest_neighbour: float) -> bool:
    if then is None or now is None:
        return then != now
    negligible = _SHARE_OF_NEIGHBOURS * largest_neighbour
    return not math.isclose(then, now, rel_tol=_SHARE_OF_ITSELF, abs_tol=negligible)
