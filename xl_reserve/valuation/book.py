"""A whole submission: a study for each segment, where one bad segment never stops the others."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from operator import methodcaller
from typing import TypeVar

from xl_reserve.context import SERIAL, Context
from xl_reserve.data.cutoff import default_valuation_date
from xl_reserve.data.source import Source, Submission
from xl_reserve.errors import CannotFit, InputError, XlReserveError
from xl_reserve.intake.reader import listed
from xl_reserve.methods.registry import METHODS
from xl_reserve.methods.result import Result
from xl_reserve.settings import Settings
from xl_reserve.settings.scope import Scoped
from xl_reserve.valuation.fits import fault, fit_together
from xl_reserve.valuation.model import Book, Valuation, ValuedSegment
from xl_reserve.valuation.names import check_method_names
from xl_reserve.valuation.previous_report import PreviousReport, previous_report
from xl_reserve.valuation.segments import segment_summary
from xl_reserve.valuation.snapshot import Snapshot
from xl_reserve.valuation.stored import stored_rows
from xl_reserve.valuation.study import DISCLOSURES, Study
from xl_reserve.valuation.totals import doubts_of_total, totals

T = TypeVar("T")

# Beyond this, segments go to a worker in groups, since sending one can cost more than its fit.
_MOST_GROUPS = 100
_STACK_CELLS = 10_000  # a larger stack is no quicker, and holds more in memory
_LABEL = "Valuing segments"


@dataclass(frozen=True, eq=False)
class _Task:
    source: Source | InputError
    settings: Settings
    previous: Snapshot | None
    segment: Mapping[str, str]

    @property
    def effort(self) -> int:
        return len(self.source.claims) if isinstance(self.source, Source) and self.source.claims else 1

    def study(self, context: Context) -> Study:
        if isinstance(self.source, InputError):
            raise self.source
        return Study(self.source, self.settings, context, self.previous, self.segment)


def study_of(submission: Submission, context: Context = SERIAL) -> Study:
    """The study of an input with one segment."""
    if len(submission.segments) != 1:
        raise InputError(
            f"The data has {len(submission.segments):,} segments, and this needs one. Leave `by` blank."
        )
    return _tasks(submission, previous_report(submission))[0].study(context)


def run_method(submission: Submission, name: str, context: Context = SERIAL) -> list[Result | str]:
    """For each segment, one method's result or the reason that there is none."""
    stacks = submission.settings.by and name in METHODS and METHODS[name].stacks
    if not (stacks and (size := _stack_size(submission))):
        return for_each_segment(submission, methodcaller("result_with_notes", name), context)
    groups = _groups(_tasks(submission, previous_report(submission)), size)
    # In this thread, since a result is nearly as slow to send back from elsewhere as to make.
    answers = Context(progress=context.progress).map(partial(_stacked_results, name), groups, _LABEL)
    return list(chain.from_iterable(answers))


def _stack_size(submission: Submission) -> int:
    """How many segments to fit at once; 0 for listings, where the work is in making the triangles."""
    sources = [each.source for each in submission.segments if isinstance(each.source, Source)]
    cells = [triangle.cumulative.size for each in sources for triangle in each.triangles.values()]
    return math.ceil(_STACK_CELLS / max(cells)) if cells and not any(each.claims for each in sources) else 0


def _stacked_results(name: str, tasks: list[_Task]) -> list[Result | str]:
    studies = [answer_or_reason(partial(task.study, SERIAL)) for task in tasks]
    fit_together([each.fits for each in studies if isinstance(each, Study)], name)
    return [
        each if isinstance(each, str) else answer_or_reason(partial(each.result_with_notes, name))
        for each in studies
    ]


def value_book(submission: Submission, context: Context = SERIAL) -> Book:
    previous = previous_report(submission)
    made: list[Valuation | str] = _for_each(submission, previous, Study.valuation, context)
    segments = tuple(
        ValuedSegment(segment.key, None, each) if isinstance(each, str) else ValuedSegment(segment.key, each)
        for segment, each in zip(submission.segments, made, strict=True)
    )
    booked = [(segment.name, _booked(each)) for segment, each in zip(segments, made, strict=True)]
    settings = submission.settings
    stored = [
        (each.key, each.valuation.snapshot) for each in segments if each.valuation and each.valuation.snapshot
    ]
    book = Book(
        segments,
        settings,
        None,
        submission.name,
        submission.fingerprint,
        stored_rows(stored, submission.name),
    )
    if not settings.by:
        return book
    summary = segment_summary(booked, settings.segment_correlation)
    summary = replace(summary, warnings=(*summary.warnings, *previous.book_warnings))
    return replace(book, summary=summary, totals=totals(segments, previous, doubts_of_total(booked)))


def value_topic(submission: Submission, topic: str, context: Context = SERIAL) -> Book:
    """A book of several segments, whose totals hold `topic`. Raises CannotFit if no segment can give it."""
    asked = replace(submission.settings, disclosures=topic if topic in DISCLOSURES else "none")
    book = value_book(replace(submission, settings=asked), context)
    if topic not in book.totals:
        reason = answer_or_reason(
            lambda: _tasks(submission, previous_report(submission))[0].study(SERIAL).section(topic)
        )
        raise CannotFit(f"No segment gives this topic. {submission.segments[0].name}: {reason}")
    return book


def _booked(valuation: Valuation | str) -> Result | str:
    if isinstance(valuation, str):
        return valuation
    return valuation.results.get("selected") or valuation.refused["selected"]


def for_each_segment(submission: Submission, work: Callable[[Study], T], context: Context) -> list[T | str]:
    """The answer or the reason for each segment. An input that is not split raises its error instead."""
    return _for_each(submission, previous_report(submission), work, context)


def _for_each(
    submission: Submission, previous: PreviousReport, work: Callable[[Study], T], context: Context
) -> list[T | str]:
    tasks = _tasks(submission, previous)
    if not submission.settings.by:
        return [work(task.study(context)) for task in tasks]
    groups, value = _groups(tasks, math.ceil(len(tasks) / _MOST_GROUPS)), partial(_attempt_each, work)
    if not context.processes:
        return list(chain.from_iterable(context.map(value, groups, _LABEL)))
    answers = dict(
        context.share(value, groups, _LABEL, [sum(task.effort for task in each) for each in groups])
    )
    return [answer for k in range(len(groups)) for answer in answers[k]]


def _groups(tasks: list[_Task], size: int) -> list[list[_Task]]:
    return [tasks[start : start + size] for start in range(0, len(tasks), size)]


def _attempt_each(work: Callable[[Study], T], tasks: list[_Task], context: Context = SERIAL) -> list[T | str]:
    def answer(task: _Task) -> T:
        return work(task.study(context))

    return [answer_or_reason(partial(answer, task)) for task in tasks]


def answer_or_reason(work: Callable[[], T]) -> T | str:
    """For one segment of several, whose failure must not cost the others their figures."""
    try:
        return work()
    except XlReserveError as error:
        return str(error)
    except (ArithmeticError, LookupError, ValueError) as error:
        return fault(error)


def _tasks(submission: Submission, previous: PreviousReport) -> list[_Task]:
    settings = submission.settings
    check_method_names(settings)
    _check_scopes(submission)
    listings = [each.source.claims for each in submission.segments if isinstance(each.source, Source)]
    if settings.by and settings.valuation_date is None and any(listings):
        # A small segment's last transaction may be long before the others'.
        latest = max(default_valuation_date(claims, settings) for claims in listings if claims)
        settings = replace(settings, valuation_date=latest)
    return [
        _Task(
            _warned(each.source, previous.warnings(each.name)),
            settings,
            previous.matched.get(each.name),
            each.key,
        )
        for each in submission.segments
    ]


def _warned(source: Source | InputError, warnings: tuple[str, ...]) -> Source | InputError:
    if not warnings or isinstance(source, InputError):
        return source
    return replace(source, warnings=(*warnings, *source.warnings))


def _check_scopes(submission: Submission) -> None:
    """A setting for a segment that does not exist is a slip, and must not pass for one that was applied."""
    segments = submission.segments
    if submission.settings.by:
        remedy = f"Begin it with paid, incurred or one of {listed([each.name for each in segments])}."
    else:
        remedy = "The data is not split: begin it with paid or incurred, or set `by`."
    problems = [
        f"Setting {key} is for {key.segment!r}, which is no segment. {remedy}"
        for key, _ in submission.settings.scoped
        if not any(key.covers(each.key) for each in segments)
    ]
    for key in map(Scoped.read, submission.settings.changed()):
        covered = [each.name for each in segments if key.name == "ulae_paid" and key.covers(each.key)]
        if len(covered) > 1:
            problems.append(
                f"Setting {key} would count in full in each of {listed(covered)}. Give each its own, as "
                f"{covered[0]}:ulae_paid, or set ulae_ratio."
            )
    if problems:
        raise InputError(*problems)
