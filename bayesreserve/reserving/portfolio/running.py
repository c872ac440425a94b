"""Fitting each segment, and keeping each result as it comes so that a run can resume."""

import hashlib
import json
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayesreserve.errors import InputError
from bayesreserve.files.atomic import write_files
from bayesreserve.files.specification import spec_content
from bayesreserve.files.table import is_total
from bayesreserve.jobs import Failure, run_jobs
from bayesreserve.paths import expanded
from bayesreserve.reserving.fitting import Run, previous_fit
from bayesreserve.reserving.portfolio.analysis import PortfolioAnalysis
from bayesreserve.reserving.portfolio.correlation import check_count, given_matrix
from bayesreserve.reserving.portfolio.present.presentation import PortfolioPresentation
from bayesreserve.reserving.portfolio.results import Portfolio
from bayesreserve.reserving.portfolio.segments import (
    FailedSegment,
    FittedSegment,
    SegmentRecord,
    SegmentResult,
    record_of,
)
from bayesreserve.reserving.reading.segments import AnySegments, Segment
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.version import full_version

log = logging.getLogger(__name__)


class SegmentJob(NamedTuple):
    """All that fitting a segment needs, since a worker may share no folder with us."""

    run: Run
    triangle: Triangle
    saving: bool
    previous: bytes | None
    """The content of last period's saved fit."""


class SegmentOutcome(NamedTuple):
    """What a worker sends back."""

    record: SegmentRecord
    saved: bytes | None  # the content of the fit's file, if it is wanted


class _Tag(NamedTuple):
    """Which segment a job is for."""

    position: int
    segment: Segment
    fingerprint: str


def fit_segment(job: SegmentJob) -> SegmentOutcome:
    """Fit and review one segment, on any machine."""
    previous = None
    if job.run.spec.previous and job.previous is not None:
        previous = previous_fit(job.run.spec.previous, job.previous)
    fit = job.run.fit(job.triangle, previous)
    return SegmentOutcome(record_of(fit), fit.saved_bytes() if job.saving else None)


def _fingerprint(job: SegmentJob) -> str:
    """Return a digest of everything that a segment's figures are made from."""
    run = job.run
    rivals = [spec_content(rival.spec) for rival in run.rivals]
    settings = [run.name, spec_content(run.spec), run.engine, run.seed, run.levels, rivals]
    inputs = [job.triangle.to_dict(), job.triangle.starts.tolist(), settings, full_version()]
    return hashlib.sha256(json.dumps(inputs).encode() + (job.previous or b"")).hexdigest()


def _file_name(segment: Segment) -> str:
    words = re.sub(r"[^A-Za-z0-9]+", "-", " ".join(segment.key.values())).strip("-")[:60]
    digest = hashlib.sha256(json.dumps(segment.key).encode()).hexdigest()[:8]
    return f"segments/{words or 'segment'}-{digest}.nc"


@dataclass(frozen=True)
class _Store:
    """A saved fit for each segment, and beside it the figures and what they were made from."""

    folder: Path

    def path(self, segment: Segment) -> Path:
        return self.folder / _file_name(segment)

    def earlier(self, segment: Segment, fingerprint: str) -> SegmentRecord | None:
        """Return the figures of an earlier run, if they were made from the same inputs."""
        try:
            record = json.loads(self.path(segment).with_suffix(".json").read_bytes())
            current = record["fingerprint"] == fingerprint and "residuals" in record
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return record if current and self.path(segment).is_file() else None

    def keep(self, segment: Segment, fingerprint: str, record: SegmentRecord, saved: bytes) -> None:
        text = json.dumps({**record, "fingerprint": fingerprint})
        write_files(
            {self.path(segment): saved, self.path(segment).with_suffix(".json"): text.encode()}
        )


def _with(run: Run, **settings: Any) -> Run:
    return replace(run, spec=run.spec.model_copy(update=settings))


def _check(segments: AnySegments, run: Run, out: Path | None) -> None:
    """Refuse now what would otherwise be refused only after every fit."""
    given = run.spec.correlation
    previous = run.spec.previous
    names = [", ".join(key) for key in segments.values if not any(map(is_total, key))]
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


def run_portfolio(
    segments: AnySegments, run: Run, out: Path | None, scheduler: str | None, in_turn: bool = False
) -> Portfolio:
    """Fit every segment. With a folder `out`, keep each fit there and reuse unchanged ones."""
    out = expanded(out) if out else None
    _check(segments, run, out)
    run.check_scheduler(scheduler)
    in_turn = in_turn or run.holds_function
    correlation = run.spec.correlation
    run = _with(run, correlation=None)
    store = _Store(out) if out else None
    resumed: list[int] = []
    without_previous: list[str] = []
    results: dict[int, SegmentResult] = {}

    def finish(position: int, segment: Segment, record: SegmentRecord | Failure) -> None:
        if isinstance(record, Failure):
            results[position] = FailedSegment(segment.key, record.reason)
        else:
            results[position] = FittedSegment(
                key=segment.key,
                result=record["result"],
                slices=np.array(record["slices"]),
                # Thousands of segments' residuals take much memory, so keep them only for use.
                residuals=record["residuals"] if correlation == "residuals" else {},
                valued=record["valued"],
                in_total=not any(map(is_total, segment.key.values())),
                saved_fit=_file_name(segment) if store else None,
            )
        if len(results) % max(len(segments) // 20, 1) == 0:
            log.info("Finished %d of %d segments", len(results), len(segments))

    def job_for(segment: Segment) -> SegmentJob:
        if segment.triangle is None:
            raise InputError(segment.error)
        if not run.spec.previous:
            return SegmentJob(run, segment.triangle, bool(store), None)
        path = Path(run.spec.previous) / _file_name(segment)
        if not path.is_file():
            without_previous.append(segment.name)
            return SegmentJob(_with(run, previous=None), segment.triangle, bool(store), None)
        from bayesreserve.files.netcdf import saved_content

        rolling_run = _with(run, previous=str(path))
        return SegmentJob(rolling_run, segment.triangle, bool(store), saved_content(path))

    def jobs() -> Iterator[tuple[_Tag, SegmentJob]]:
        for position, segment in enumerate(segments):
            try:
                job = job_for(segment)
            except InputError as error:
                finish(position, segment, Failure(str(error)))
                continue
            fingerprint = _fingerprint(job) if store else ""
            # Nothing tells whether a user's function is still the one that made an earlier fit.
            if store and not run.holds_function and (record := store.earlier(segment, fingerprint)):
                resumed.append(position)
                finish(position, segment, record)
            else:
                yield _Tag(position, segment, fingerprint), job

    for tag, outcome in run_jobs(fit_segment, jobs(), scheduler, in_turn):
        if isinstance(outcome, Failure):
            finish(tag.position, tag.segment, outcome)
            continue
        if store and outcome.saved is not None:
            store.keep(tag.segment, tag.fingerprint, outcome.record, outcome.saved)
        finish(tag.position, tag.segment, outcome.record)
    in_order = [results[position] for position in sorted(results)]
    presentation = PortfolioPresentation(
        analysis=PortfolioAnalysis(segments=in_order, seed=run.seed, correlation=correlation),
        source=segments.source,
        levels=run.levels,
        resumed_count=len(resumed),
        without_previous=tuple(without_previous),
    )
    return Portfolio(presentation)
