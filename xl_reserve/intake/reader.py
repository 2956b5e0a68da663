"""What one reading carries along: the settings, and all that it has inferred."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from xl_reserve.settings import Settings

Answer = TypeVar("Answer")

_WORTH_A_THREAD = 250_000  # rows or bytes


@dataclass
class Log:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def take_remarks(self, other: Log) -> None:
        for text in other.notes:
            self.note(text)
        for text in other.warnings:
            self.warn(text)


@dataclass(kw_only=True)
class Reader(Log):
    """Its notes and warnings apply to every segment."""

    settings: Settings
    one_core: bool = False

    def meanwhile(self, job: Callable[[], Answer], size: int) -> Callable[[], Answer]:
        """Start a job of `size` rows or bytes on a second core. Call the result, once, for its answer or its error.

        A small job runs only at that call. The job must change nothing and read no setting, so that when and
        where it runs makes no difference.
        """
        if self.one_core or size < _WORTH_A_THREAD:
            return job
        from concurrent.futures import ThreadPoolExecutor

        thread = ThreadPoolExecutor(1)
        answer = thread.submit(job)
        thread.shutdown(wait=False)
        return answer.result


def listed(items: Iterable[object], most: int = 6) -> str:
    """a, b, c and 4 more."""
    names = [str(item) for item in items]
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
