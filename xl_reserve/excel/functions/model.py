"""A request read and ready to value. Cells with the same inputs share one, and so share its fits."""

from __future__ import annotations

import functools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from xl_reserve import intake
from xl_reserve.context import Context
from xl_reserve.data.source import Source, Submission
from xl_reserve.errors import CannotFit, InputError
from xl_reserve.excel.functions.cache import Cache, fingerprint
from xl_reserve.excel.functions.given import Given
from xl_reserve.excel.functions.request import Request
from xl_reserve.intake.cells import text_of
from xl_reserve.intake.reader import listed
from xl_reserve.methods.result import Result
from xl_reserve.tables import Section
from xl_reserve.valuation.book import answer_or_reason, for_each_segment
from xl_reserve.valuation.executors import cores
from xl_reserve.valuation.segments import segment_summary
from xl_reserve.valuation.study import Study

# An entry weighs the cells that it read, and for each segment the outcomes that its methods may keep.
MODELS: Cache[Model] = Cache(most_entries=32, most_weight=20_000_000)
_OUTCOMES_PER_SIMULATION = 2


class Model:
    def __init__(self, submission: Submission) -> None:
        self.submission = submission
        self.is_split = bool(submission.settings.by)

    @functools.cached_property
    def studies(self) -> dict[str, Study | str]:
        """By segment, the study or the reason that there is none."""
        made = for_each_segment(self.submission, lambda study: study, _context())
        return dict(zip((segment.name for segment in self.submission.segments), made, strict=True))

    def study(self, segment: Given | None) -> Study:
        studies = self.studies
        if segment is None and len(studies) > 1:
            raise InputError(
                f'The data has {len(studies):,} segments. Add "segment" and one of {listed(studies)}; '
                "or use XLR_SEGMENTS for them all."
            )
        name = next(iter(studies)) if segment is None else self._segment_name(segment)
        study = studies[name]
        if isinstance(study, str):
            raise CannotFit(f"Segment {name} cannot be valued. {study}")
        return study

    def summary(self, method: str) -> Section:
        if not self.is_split:
            raise InputError('The data is not split. Name the columns that split it, as in "by=line".')
        results = list(_context().map(functools.partial(_attempt, method), list(self.studies.values()), ""))
        named = list(zip(self.studies, results, strict=True))
        if not any(isinstance(result, Result) for result in results):
            raise CannotFit(f"No segment can be valued. {named[0][0]}: {named[0][1]}")
        summary = segment_summary(named, self.submission.settings.segment_correlation)
        # Its table has room for one warning a segment.
        others = [
            f"{name}: {text}"
            for name, each in named
            if isinstance(each, Result)
            for text in each.warnings[1:]
        ]
        return replace(summary, warnings=(*summary.warnings, *others))

    def _segment_name(self, segment: Given) -> str:
        if not self.is_split:
            raise InputError(segment.problem('The data is not split. Name its columns, as in "by=line".'))
        name = text_of(segment.value())
        if name in self.studies:
            return name
        raise InputError(segment.problem(f"There is no segment {name!r}. There are {listed(self.studies)}."))


def model_of(request: Request) -> Model:
    grids = {"": request.data, **request.tables}
    content = [(name, vars(grid)) for name, grid in sorted(grids.items())]
    key = fingerprint((content, sorted(request.settings.items()), _previous_report_stamp(request)))

    def read() -> tuple[Model, int]:
        submission = intake.read_grids([request.data], request.settings, companions=request.tables)
        cells = sum(len(row) for grid in grids.values() for row in grid.rows)
        outcomes = submission.settings.simulations * _OUTCOMES_PER_SIMULATION * len(submission.segments)
        return Model(_with_warnings(submission, request.warnings)), cells + outcomes

    return MODELS.get(key, read)


def study_of(request: Request) -> Study:
    return model_of(request).study(request.segment)


def _with_warnings(submission: Submission, warnings: tuple[str, ...]) -> Submission:
    segments = tuple(
        replace(each, source=replace(each.source, warnings=(*warnings, *each.source.warnings)))
        if warnings and isinstance(each.source, Source)
        else each
        for each in submission.segments
    )
    return replace(submission, segments=segments)


def _attempt(method: str, study: Study | str) -> Result | str:
    return study if isinstance(study, str) else answer_or_reason(lambda: study.result_with_notes(method))


def _previous_report_stamp(request: Request) -> tuple[int, int] | None:
    """That file is an input too. If it cannot be read, the study says why."""
    name = request.settings.get("previous_report")
    if not name:
        return None
    path = Path(name).expanduser()
    if not path.is_absolute():
        raise InputError(f"previous_report is {name!r}. In a cell, give the file's full path.")
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


@functools.cache
def _context() -> Context:
    """One pool of threads, for as long as Excel keeps this Python."""
    return Context(ThreadPoolExecutor(cores()))
