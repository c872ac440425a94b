"""Fitting each segment, and keeping each result as it comes so that a run can resume."""

import hashlib
import json
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.files.atomic import write_files
from bayesreserve.files.specification import spec_content
from bayesreserve.files.table import is_total
from bayesreserve.jobs import Failure, run_jobs
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.fit import Run
from bayesreserve.reserving.portfolio.results import Portfolio
from bayesreserve.reserving.reading.segments import Segment, Segments
from bayesreserve.reserving.triangle import Triangle

log = logging.getLogger(__name__)

_SLICES, _PATHS = 4000, 100_000
_ROUNDED = "{:.7g}"


def _slices(total: LossDistribution) -> list[float]:
    """The mean within each of many equal slices of probability, which keeps the far tail's."""
    levels = np.arange(_SLICES) / _SLICES
    beyond = np.append(total.tvar(levels) * (1 - levels), 0)
    return [float(_ROUNDED.format(x)) for x in -np.diff(beyond) * _SLICES]


def fit_segment(job: tuple[Run, Triangle, bool]) -> tuple[dict[str, Any], bytes | None]:
    run, triangle, saving = job
    fit = run.fit(triangle)
    record = {"result": fit.to_dict(), "converged": fit.converged, "slices": _slices(fit.reserve())}
    return record, fit._saved_bytes() if saving else None


@dataclass(frozen=True)
class _Store:
    """A saved fit for each segment, and beside it the figures and what they were made from."""

    folder: Path
    run: Run

    def path(self, segment: Segment) -> Path:
        words = re.sub(r"[^A-Za-z0-9]+", "-", " ".join(segment.key.values())).strip("-")[:60]
        digest = hashlib.sha256(json.dumps(segment.key).encode()).hexdigest()[:8]
        return self.folder / f"{words or 'segment'}-{digest}.nc"

    def _fingerprint(self, segment: Segment) -> str:
        run, triangle = self.run, segment.triangle
        assert triangle
        settings = run.name, spec_content(run.spec), run.engine, run.seed, run.levels
        inputs = triangle.to_dict(), triangle._starts.tolist(), settings, version("bayesreserve")
        return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()

    def earlier(self, segment: Segment) -> dict[str, Any] | None:
        try:
            record = json.loads(self.path(segment).with_suffix(".json").read_bytes())
            current = record["fingerprint"] == self._fingerprint(segment)
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return record if current and self.path(segment).is_file() else None

    def keep(self, segment: Segment, record: dict[str, Any], saved: bytes) -> None:
        text = json.dumps(record | {"fingerprint": self._fingerprint(segment)})
        write_files(
            {self.path(segment): saved, self.path(segment).with_suffix(".json"): text.encode()}
        )


class _Total:
    """Independent segments, added in the file's order whichever finishes first."""

    def __init__(self, seed: int) -> None:
        self.seed, self.next, self.early = seed, 0, dict[int, list[float] | None]()
        self.sums: Array = np.zeros(_PATHS)

    def add(self, position: int, slices: list[float] | None) -> None:
        self.early[position] = slices
        while self.next in self.early:
            if values := self.early.pop(self.next):
                rng = np.random.default_rng([self.seed, self.next])
                self.sums += rng.permutation(np.repeat(values, _PATHS // _SLICES))
            self.next += 1


def fit_portfolio(
    segments: Segments, run: Run, out: Path | None, scheduler: str | None
) -> Portfolio:
    store, total = _Store(out / "segments", run) if out else None, _Total(run.seed)
    results: dict[int, dict[str, Any]] = {}
    resumed = []

    def finish(position: int, segment: Segment, record: dict[str, Any] | Failure) -> None:
        results[position], slices = {"key": segment.key}, None
        if isinstance(record, Failure):
            results[position]["error"] = record.reason
        else:
            counted = not any(map(is_total, segment.key.values()))
            results[position] |= record["result"] | {
                "converged": record["converged"],
                "in_total": counted,
            }
            results[position] |= (
                {"saved_fit": f"segments/{store.path(segment).name}"} if store else {}
            )
            slices = record["slices"] if counted else None
        total.add(position, slices)
        if len(results) % max(len(segments) // 20, 1) == 0:
            log.info("Finished %d of %d segments", len(results), len(segments))

    def jobs() -> Iterator[tuple[tuple[int, Segment], Any]]:
        for position, segment in enumerate(segments):
            if segment.triangle is None:
                finish(position, segment, Failure(segment.error))
            elif store and (record := store.earlier(segment)):
                resumed.append(position)
                finish(position, segment, record)
            else:
                yield (position, segment), (run, segment.triangle, bool(store))

    for (position, segment), found in run_jobs(fit_segment, jobs(), scheduler):
        if not isinstance(found, Failure):
            found, saved = found
            if store:
                store.keep(segment, found, saved)
        finish(position, segment, found)
    source = Path(segments.reader.layout.grid.source).name
    return Portfolio(
        source, run, [results[i] for i in range(len(results))], total.sums, len(resumed)
    )
