"""Fitting each segment, and keeping each result as it comes so that a run can resume."""

import hashlib
import json
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from bayesreserve.errors import InputError
from bayesreserve.files.atomic import write_files
from bayesreserve.files.specification import spec_content
from bayesreserve.files.table import is_total
from bayesreserve.jobs import Failure, run_jobs
from bayesreserve.reserving.fitting import Run
from bayesreserve.reserving.portfolio.correlation import check_count, given_matrix
from bayesreserve.reserving.portfolio.results import Portfolio, record_of
from bayesreserve.reserving.reading.segments import Segment, Segments
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.tables import listed

log = logging.getLogger(__name__)


def fit_segment(job: tuple[Run, Triangle, bool]) -> tuple[dict[str, Any], bytes | None]:
    run, triangle, saving = job
    fit = run.fit(triangle)
    return record_of(fit), fit._saved_bytes() if saving else None


def _file_name(segment: Segment) -> str:
    words = re.sub(r"[^A-Za-z0-9]+", "-", " ".join(segment.key.values())).strip("-")[:60]
    digest = hashlib.sha256(json.dumps(segment.key).encode()).hexdigest()[:8]
    return f"segments/{words or 'segment'}-{digest}.nc"


@dataclass(frozen=True)
class _Store:
    """A saved fit for each segment, and beside it the figures and what they were made from."""

    folder: Path
    run: Run

    def path(self, segment: Segment) -> Path:
        return self.folder / _file_name(segment)

    def _fingerprint(self, segment: Segment) -> str:
        run, triangle = self.run, segment.triangle
        assert triangle
        settings = (
            run.name,
            spec_content(run.spec),
            run.engine,
            run.seed,
            run.levels,
            [spec_content(x.spec) for x in run.rivals],
        )
        inputs = triangle.to_dict(), triangle._starts.tolist(), settings, version("bayesreserve")
        return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()

    def earlier(self, segment: Segment) -> dict[str, Any] | None:
        try:
            record = json.loads(self.path(segment).with_suffix(".json").read_bytes())
            current = record["fingerprint"] == self._fingerprint(segment) and "residuals" in record
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return record if current and self.path(segment).is_file() else None

    def keep(self, segment: Segment, record: dict[str, Any], saved: bytes) -> None:
        text = json.dumps(record | {"fingerprint": self._fingerprint(segment)})
        write_files(
            {self.path(segment): saved, self.path(segment).with_suffix(".json"): text.encode()}
        )


def _with(run: Run, **settings: Any) -> Run:
    return replace(run, spec=run.spec.model_copy(update=settings))


def _check(segments: Segments, run: Run, out: Path | None) -> None:
    """What would otherwise be refused only after every fit."""
    given, previous = run.spec.correlation, run.spec.previous
    names = [", ".join(key) for key in segments.rows if not any(map(is_total, key))]
    if given is not None:
        check_count(names)
    if given not in (None, "residuals"):
        given_matrix(given, names)
    if previous and not (Path(previous) / "segments").is_dir():
        raise InputError(f"{previous}: with --by, --previous is last period's --out folder.")
    if previous and out and out.resolve() == Path(previous).resolve():
        raise InputError(f"{out}: --out would replace last period's fits. Choose another folder.")
    if run.spec.booked is not None:
        raise InputError("--booked is one segment's amount. Fit that segment with --where.")


def fit_portfolio(
    segments: Segments, run: Run, out: Path | None, scheduler: str | None
) -> Portfolio:
    _check(segments, run, out)
    correlation, run = run.spec.correlation, _with(run, correlation=None)
    store, resumed, new = _Store(out, run) if out else None, [], []
    results: dict[int, dict[str, Any]] = {}
    records: dict[int, dict[str, Any]] = {}

    def finish(position: int, segment: Segment, record: dict[str, Any] | Failure) -> None:
        results[position] = {"key": segment.key}
        if isinstance(record, Failure):
            results[position]["error"] = record.reason
        else:
            counted = not any(map(is_total, segment.key.values()))
            results[position] |= record["result"] | {"in_total": counted}
            results[position] |= {"saved_fit": _file_name(segment)} if store else {}
            if counted:
                residuals = record["residuals"] if correlation == "residuals" else {}
                small = {"slices": np.array(record["slices"]), "residuals": residuals}
                records[position] = small | {"valued": record["valued"]}
        if len(results) % max(len(segments) // 20, 1) == 0:
            log.info("Finished %d of %d segments", len(results), len(segments))

    def own_run(segment: Segment) -> Run:
        if not run.spec.previous:
            return run
        path = Path(run.spec.previous) / _file_name(segment)
        new.extend([segment.name] * (not path.is_file()))
        return _with(run, previous=str(path) if path.is_file() else None)

    def jobs() -> Iterator[tuple[tuple[int, Segment], Any]]:
        for position, segment in enumerate(segments):
            own = own_run(segment)
            if segment.triangle is None:
                finish(position, segment, Failure(segment.error))
            elif store and (record := store.earlier(segment)):
                resumed.append(position)
                finish(position, segment, record)
            else:
                yield (position, segment), (own, segment.triangle, bool(store))

    for (position, segment), found in run_jobs(fit_segment, jobs(), scheduler):
        if not isinstance(found, Failure):
            found, saved = found
            if store:
                store.keep(segment, found, saved)
        finish(position, segment, found)
    notes = {
        f"{len(resumed):,} segments were unchanged since an earlier run, and were not "
        "fitted again.": resumed,
        f"There is no previous fit to roll forward for {listed(new)}.": new,
    }
    return Portfolio(
        Path(segments.reader.layout.grid.source).name,
        run.levels,
        run.seed,
        [results[i] for i in sorted(results)],
        [records[i] for i in sorted(records)],
        correlation,
        tuple(note for note, which in notes.items() if which),
    )
