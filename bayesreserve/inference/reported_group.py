"""The figures as they were reported, to and from their group of `fit.nc`."""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from bayesreserve.arrays import Array
from bayesreserve.inference.reported import Answer, Reported
from bayesreserve.predictive.distribution import Audit, LossDistribution, Resolution
from bayesreserve.tables import Column, Table

Groups = Mapping[str, xr.Dataset]
Entry = dict[str, Any]

GROUP = "reported"
_DESCRIPTIONS = {
    "document": "The JSON document that --json printed, in ASCII.",
    "contents": "The tables, distributions and words that were reported, as JSON in ASCII.",
    "numbers": "The long arrays to which the contents refer, end to end.",
}
_LONG_COLUMN = 200
# A format is run when its table is shown, so a file may not ask for a million decimals.
_ABSURD_FORMAT = re.compile(r"\d{4}")


class _ArrayStore:
    """Gives each array a place in the file. One that is there already is not saved again."""

    def __init__(self, groups: Groups) -> None:
        self._places: dict[bytes, Entry] = {}
        self._arrays = [np.empty(0)]
        self._size = 0
        # A simulated reserve's samples are among the predictions, perhaps as one of its columns.
        for name, variable in groups.get("predictions", {}).items():
            if variable.dims[:2] == ("chain", "draw") and variable.ndim <= 3:
                values = variable.to_numpy().ravel()
                width = math.prod(variable.shape[2:])
                for column in range(width):
                    place = _place("predictions", str(name), column, values.size, width)
                    self._places[_fingerprint(values[column::width])] = place

    def place_of(self, values: Array) -> Entry:
        fingerprint = _fingerprint(values)
        if fingerprint not in self._places:
            start = self._size
            self._size += values.size
            self._arrays.append(values)
            self._places[fingerprint] = _place(GROUP, "numbers", start, self._size, 1)
        return self._places[fingerprint]

    @property
    def numbers(self) -> Array:
        return np.concatenate(self._arrays)


def _fingerprint(values: Array) -> bytes:
    return hashlib.sha256(values.tobytes()).digest()


def _place(group: str, variable: str, start: int, stop: int, step: int) -> Entry:
    """Return where an array is: a slice of a variable's values, taken in one row."""
    return {"group": group, "variable": variable, "slice": [start, stop, step]}


def _array_at(place: Entry, groups: Groups) -> Array:
    values = groups[place["group"]][place["variable"]].to_numpy().ravel()
    start, stop, step = place["slice"]
    if stop > values.size:
        raise ValueError("an array is shorter than when it was saved")
    return values[start:stop:step]


# Saving.


def reported_group(reported: Reported, groups: Groups) -> xr.Dataset:
    """Return the group that holds the figures. `groups` are the others in the same file."""
    store = _ArrayStore(groups)
    non_finite: list[Entry] = []
    document = _strict(reported.document, [], non_finite)
    contents = {
        "release": reported.release,
        "heading": reported.heading,
        "verdict": reported.verdict,
        "caveats": reported.caveats,
        "non_finite": non_finite,
        "main_tables": [_table_entry(table, store) for table in reported.main_tables],
        "sheets": {name: _table_entry(table, store) for name, table in reported.sheets.items()},
        "answers": {name: _answer_entry(each, store) for name, each in reported.answers.items()},
    }
    group = xr.Dataset(
        {"document": _text(document), "contents": _text(contents), "numbers": ("n", store.numbers)}
    )
    for name, description in _DESCRIPTIONS.items():
        group[name].attrs["description"] = description
    return group


def _text(content: Any) -> Array:
    """Return JSON as bytes, which netCDF holds as characters that it can compress and check."""
    return np.array(json.dumps(content, default=lambda number: number.item()).encode())


def _strict(content: Any, path: list[str | int], non_finite: list[Entry]) -> Any:
    """Return the content with None for infinity and not-a-number, and note where each was."""
    if isinstance(content, dict):
        return {
            key: _strict(value, [*path, str(key)], non_finite) for key, value in content.items()
        }
    if isinstance(content, list | tuple):
        return [_strict(value, [*path, i], non_finite) for i, value in enumerate(content)]
    if isinstance(content, float) and not math.isfinite(content):
        non_finite.append({"path": path, "value": str(content)})
        return None
    return content


def _answer_entry(answer: Answer, store: _ArrayStore) -> Entry:
    if isinstance(answer, LossDistribution):
        return {"distribution": _distribution_entry(answer, store)}
    if isinstance(answer, dict):
        entries = {name: _distribution_entry(each, store) for name, each in answer.items()}
        return {"distributions": entries}
    if isinstance(answer, Table):
        return {"table": _table_entry(answer, store)}
    return {"number": answer}


def _distribution_entry(distribution: LossDistribution, store: _ArrayStore) -> Entry:
    entry: Entry = {"mean": distribution.mean, "sd": distribution.sd}
    if distribution.samples is not None:
        return entry | {"samples": store.place_of(distribution.samples)}
    amounts, cumulative = distribution.knots
    entry |= {"amounts": store.place_of(amounts), "cumulative": store.place_of(cumulative)}
    if isinstance(distribution.audit, Audit):
        entry["audit"] = asdict(distribution.audit)
    elif isinstance(distribution.audit, Resolution):
        entry["resolution"] = asdict(distribution.audit)
    return entry


def _table_entry(table: Table, store: _ArrayStore) -> Entry:
    columns = []
    for j, column in enumerate(table.columns):
        cells = [row[j] for row in table.rows]
        entry: Entry = {"name": column.name, "format": column.format, "key": column.key}
        if len(cells) > _LONG_COLUMN and all(isinstance(cell, float) for cell in cells):
            entry["array"] = store.place_of(np.array(cells))
        else:
            entry["cells"] = cells
        columns.append(entry)
    return {
        "title": table.title,
        "note": table.note,
        "has_total": table.has_total,
        "columns": columns,
    }


# Restoring.


def restored_reported(groups: Groups) -> Reported:
    """Return the figures that `reported_group` saved."""
    document = json.loads(groups[GROUP]["document"].item())
    contents = json.loads(groups[GROUP]["contents"].item())
    for entry in contents["non_finite"]:
        *outer_keys, last_key = entry["path"]
        holder = document
        for key in outer_keys:
            holder = holder[key]
        holder[last_key] = float(entry["value"])
    return Reported(
        release=contents["release"],
        document=document,
        heading=contents["heading"],
        verdict=contents["verdict"],
        caveats=tuple(contents["caveats"]),
        main_tables=[_restored_table(entry, groups) for entry in contents["main_tables"]],
        sheets={name: _restored_table(each, groups) for name, each in contents["sheets"].items()},
        answers={
            name: _restored_answer(each, groups) for name, each in contents["answers"].items()
        },
    )


def _restored_answer(entry: Entry, groups: Groups) -> Answer:
    if "distribution" in entry:
        return _restored_distribution(entry["distribution"], groups)
    if "distributions" in entry:
        entries = entry["distributions"]
        return {name: _restored_distribution(each, groups) for name, each in entries.items()}
    if "table" in entry:
        return _restored_table(entry["table"], groups)
    return float(entry["number"])


def _restored_distribution(entry: Entry, groups: Groups) -> LossDistribution:
    if "samples" in entry:
        empirical = LossDistribution.from_samples(_array_at(entry["samples"], groups))
        return replace(empirical, mean=entry["mean"], sd=entry["sd"])
    audit: Audit | Resolution | None = None
    if "audit" in entry:
        audit = Audit(**entry["audit"])
    elif "resolution" in entry:
        audit = Resolution(**entry["resolution"])
    amounts = _array_at(entry["amounts"], groups)
    cumulative = _array_at(entry["cumulative"], groups)
    return LossDistribution(entry["mean"], entry["sd"], amounts, cumulative, audit)


def _restored_table(entry: Entry, groups: Groups) -> Table:
    columns = []
    cells_by_column = []
    for column in entry["columns"]:
        if _ABSURD_FORMAT.search(column["format"]):
            raise ValueError("a column has no format of ours")
        columns.append(Column(column["name"], column["format"], column["key"]))
        if "array" in column:
            cells_by_column.append(_array_at(column["array"], groups).tolist())
        else:
            cells_by_column.append(column["cells"])
    rows = list(zip(*cells_by_column, strict=True))
    return Table(entry["title"], columns, rows, entry["note"], entry["has_total"])
