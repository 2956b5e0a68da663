"""A setting given for one basis or one segment: incurred:tail_factor, motor:tail_factor, motor:paid:tail_factor."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

OTHER_BASIS = {"paid": "incurred", "incurred": "paid"}


@dataclass(frozen=True, order=True)
class Scoped:
    """A setting's name, with the segment and the basis that it is for. A blank one means all."""

    name: str
    segment: str = ""
    basis: str = ""

    @classmethod
    @lru_cache(maxsize=1024)
    def read(cls, typed: str) -> Scoped:
        """The basis may come before the segment or after it. A segment's own name may hold a colon."""
        *scopes, name = typed.split(":")
        ends = (place for place in (-1, 0) if scopes and _folded(scopes[place]) in OTHER_BASIS)
        place = next(ends, None)
        basis = "" if place is None else _folded(scopes.pop(place))
        return cls(re.sub(r"[\s-]+", "_", name.strip().lower()), _folded(":".join(scopes)), basis)

    def __str__(self) -> str:
        return ":".join(filter(None, (self.segment, self.basis, self.name)))

    @property
    def is_tail(self) -> bool:
        return self.name.startswith("tail")

    def covers(self, segment: Mapping[str, str]) -> bool:
        """Where several columns split the data, a value of any one of them names all its segments."""
        return self.segment in ("", *map(_folded, (" / ".join(segment.values()), *segment.values())))

    @property
    def narrowness(self) -> tuple[int, bool]:
        """The narrower wins: a segment over a basis, a segment's full name over part of it, and both over either."""
        return len(self.segment.split(" / ")) if self.segment else 0, bool(self.basis)


def _folded(scope: str) -> str:
    return re.sub(r" */ *", " / ", scope.strip().casefold())
