"""Every segment of a file as its own triangle, or the reason that it is none."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bayesreserve.arrays import IntArray
from bayesreserve.errors import InputError
from bayesreserve.files.grid import text_of
from bayesreserve.reserving.reading.reader import Reader
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import listed

_MOST_SEGMENTS = 5000
_VOTERS = 25
_MAJORITY = 0.8


@dataclass(frozen=True, eq=False)
class Segment:
    """One part of a file, by its values in the splitting columns, with its triangle or error."""

    key: dict[str, str]
    triangle: Triangle | None = None
    error: str = ""

    @property
    def name(self) -> str:
        return name_of(self.key)


def name_of(key: dict[str, str]) -> str:
    """Return a segment's name, such as "line=motor, state=NY"."""
    return ", ".join(f"{column}={value}" for column, value in key.items())


@dataclass(frozen=True, eq=False)
class Segments:
    """A file's segments, in its order. With no columns to split by, the whole file is one."""

    reader: Reader
    by: tuple[str, ...]
    rows: dict[tuple[str, ...], IntArray]

    @classmethod
    def of(cls, reader: Reader, by: Sequence[str]) -> "Segments":
        """Split the reader's table by the values in these columns."""
        region = reader.layout.region
        if not by:
            return cls(reader, (), {(): region.rows})
        kept = np.ones(region.rows.size, dtype=bool)
        for name, wanted in (reader.options.where or {}).items():
            choices = [text_of(x).casefold() for x in np.atleast_1d(wanted)]
            texts = region.column(region.named(name)).map(lambda v: text_of(v).casefold(), object)
            kept &= np.isin(texts, choices)
        if not kept.any():
            raise InputError(f"{region.grid.place}: no row meets --where. Check its values.")
        columns = [region.column(region.named(name)).map(text_of, object)[kept] for name in by]
        rows: dict[tuple[str, ...], list[int]] = {}
        for row, *key in zip(region.rows[kept].tolist(), *columns, strict=True):
            rows.setdefault(tuple(key), []).append(row)
        if len(rows) > _MOST_SEGMENTS:
            raise InputError(
                f"{region.grid.place}: --by gives {len(rows):,} segments, and the limit is "
                f"{_MOST_SEGMENTS:,}. Check the columns."
            )
        arrays = {key: np.array(segment_rows) for key, segment_rows in rows.items()}
        return _settled(cls(reader, tuple(by), arrays))

    @property
    def source(self) -> str:
        return Path(self.reader.layout.grid.source).name

    @property
    def values(self) -> list[tuple[str, ...]]:
        """Each segment's values in the splitting columns."""
        return list(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Segment]:
        for values in self.rows:
            key = dict(zip(self.by, values, strict=True))
            try:
                yield Segment(key, self.triangle(values))
            except InputError as error:
                if not self.by:
                    raise
                yield Segment(key, error=str(error))

    def triangle(self, values: tuple[str, ...]) -> Triangle:
        """Read the segment that has these values in the splitting columns."""
        key = dict(zip(self.by, values, strict=True))
        if not key:
            return self.reader.triangle()
        layout = self.reader.layout
        layout = replace(layout, segment=replace(layout.region, rows=self.rows[values]))
        triangle = replace(self.reader, layout=layout).triangle(key)
        return replace(triangle, source=f"{triangle.source}, {name_of(key)}")


@dataclass(frozen=True, eq=False)
class GivenSegments:
    """Triangles that were read already, in the same form as a file's segments."""

    source: str
    by: tuple[str, ...]
    segments: list[Segment]

    @classmethod
    def of(cls, given: Triangle | Mapping[str, Triangle]) -> "GivenSegments":
        """Return the segments of one triangle, or of several by name."""
        if isinstance(given, Triangle):
            return cls(given.source, (), [Segment({}, given)])
        segments = []
        for name, triangle in given.items():
            if not isinstance(triangle, Triangle):
                raise InputError(
                    f'"{name}" is a {type(triangle).__name__}. Pass it through read_triangle first.'
                )
            named = replace(triangle, source=f"{triangle.source}, {name}")
            segments.append(Segment({"segment": str(name)}, named))
        return cls(listed(map(str, given)), ("segment",), segments)

    @property
    def values(self) -> list[tuple[str, ...]]:
        """Each segment's values in the splitting columns."""
        return [tuple(segment.key.values()) for segment in self.segments]

    def __len__(self) -> int:
        return len(self.segments)

    def __iter__(self) -> Iterator[Segment]:
        return iter(self.segments)


AnySegments = Segments | GivenSegments


def _read_as(segments: Segments, cumulative: bool) -> Segments:
    options = replace(segments.reader.options, cumulative=cumulative, cumulative_by_vote=True)
    return replace(segments, reader=replace(segments.reader, options=options))


def _settled(segments: Segments) -> Segments:
    """Return the segments, all read as cumulative or as incremental if a clear majority are.

    A file is one or the other as a whole, which a sparse segment may not show.
    """
    if segments.reader.options.cumulative is not None:
        return segments
    as_cumulative = _read_as(segments, cumulative=True)
    as_incremental = _read_as(segments, cumulative=False)
    votes_for_cumulative = []
    keys = list(segments.rows)
    for values in keys[:: max(len(keys) // _VOTERS, 1)]:
        with suppress(InputError):
            by_itself = segments.triangle(values).cumulative
            summed = as_incremental.triangle(values).cumulative
            as_written = as_cumulative.triangle(values).cumulative
            if not np.array_equal(as_written, summed, equal_nan=True):
                votes_for_cumulative.append(not np.array_equal(by_itself, summed, equal_nan=True))
    share = float(np.mean(votes_for_cumulative)) if votes_for_cumulative else 0.5
    if max(share, 1 - share) < _MAJORITY:
        return segments
    return as_cumulative if share > 0.5 else as_incremental
