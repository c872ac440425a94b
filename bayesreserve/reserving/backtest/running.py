"""Fitting every model to every cut."""

import logging
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bayesreserve.errors import InputError, unknown_name
from bayesreserve.files.table import is_total
from bayesreserve.jobs import Failure, run_jobs
from bayesreserve.reserving.backtest import scores
from bayesreserve.reserving.backtest.analysis import BacktestAnalysis, NotScored
from bayesreserve.reserving.backtest.cuts import Cut, cuts
from bayesreserve.reserving.fitting import Run
from bayesreserve.reserving.kinds import DEFAULT
from bayesreserve.reserving.reading.segments import AnySegments

log = logging.getLogger(__name__)

USUAL_MODELS = (DEFAULT, "mack", "odp")


class _Place(NamedTuple):
    """Where a job comes among all of them, by positions, whatever order they finish in."""

    segment: int
    cut: int
    run: int


class _Tag(NamedTuple):
    """Which job a result belongs to."""

    place: _Place
    key: dict[str, str]
    cut_label: str


def answer(job: tuple[Run, Cut]) -> list[scores.Answer]:
    """Fit one model to one cut, and score its predictions."""
    run, cut = job
    return scores.answers(run.project(cut.triangle), cut)


def run_backtest(
    segments: AnySegments,
    runs: Sequence[Run],
    hide: int | None = None,
    group: str | None = None,
    scheduler: str | None = None,
    in_turn: bool = False,
) -> BacktestAnalysis:
    """Test every run on every segment, with its last `hide` diagonals hidden in turn.

    `group` is one of the segments' columns; by default the first of several. `scheduler` and
    `in_turn` are passed to `run_jobs`.
    """
    if group is not None and group not in segments.by:
        raise InputError(
            f"--group takes one of the --by columns. {unknown_name('column', group, segments.by)}"
        )
    for run in runs:
        run.check_scheduler(scheduler)
    in_turn = in_turn or any(run.holds_function for run in runs)
    if len({run.name for run in runs}) < len(runs):
        raise InputError("Two models have the same name. Give each once, or rename a file.")
    group = group or (segments.by[0] if len(segments.by) > 1 else None)
    outcomes: dict[_Place, list[scores.Outcome]] = {}
    failures: dict[_Place, NotScored] = {}
    warnings = [
        f"{run.name} is tested without its judgement and other review settings, which are of today."
        for run in runs
        if run.spec != run.spec.unreviewed()
    ]
    runs = [run.unreviewed() for run in runs]

    def jobs() -> Iterator[tuple[_Tag, tuple[Run, Cut]]]:
        for i, segment in enumerate(segments):
            try:
                if segment.triangle is None:
                    raise InputError(segment.error)
                segment_cuts = list(cuts(segment.triangle, hide))
            except InputError as error:
                if not segments.by:
                    raise
                failures[_Place(i, 0, 0)] = NotScored(segment.key, None, str(error))
                continue
            if any(map(is_total, segment.key.values())):
                warnings.append(f"{segment.name} looks like a total, and is scored like the rest.")
            if not segments.by:
                warnings.extend(segment.triangle.warnings)
            if i % max(len(segments) // 20, 1) == 0:
                log.info("Testing triangle %d of %d", i + 1, len(segments))
            for j, cut in enumerate(segment_cuts):
                if not cut.questions:
                    continue
                for k, run in enumerate(runs):
                    yield _Tag(_Place(i, j, k), segment.key, cut.label), (run, cut)

    for tag, answers in run_jobs(answer, jobs(), scheduler, in_turn):
        model = runs[tag.place.run].name
        if isinstance(answers, Failure):
            failures[tag.place] = NotScored(tag.key, model, answers.reason)
            continue
        outcomes[tag.place] = [
            scores.Outcome(model, tag.key, _group_of(tag, group), tag.cut_label, *each)
            for each in answers
        ]
    if not outcomes:
        errors = [failure.error for failure in failures.values()]
        raise InputError(errors[0] if errors else "There is no outcome to test on.")
    return BacktestAnalysis(
        segments.source,
        list(runs),
        [outcome for place in sorted(outcomes) for outcome in outcomes[place]],
        [failures[place] for place in sorted(failures)],
        warnings,
    )


def _group_of(tag: _Tag, column: str | None) -> str:
    """Return a job's value in the grouping column. A lone triangle is grouped by its cuts."""
    if column:
        return tag.key[column]
    return "" if tag.key else tag.cut_label
