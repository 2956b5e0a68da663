"""Attributes that are worked out when they are first read.

Like `dataclasses.field`, `deferrable` and `deferred` are typed as the value that they stand for.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar, cast

T = TypeVar("T")


class cached(Generic[T]):
    """`functools.cached_property` for a quick sum that may safely be done twice.

    In Python 3.11 that takes a lock, one for all instances, which costs more than many of these sums.
    """

    def __init__(self, make: Callable[[Any], T]) -> None:
        self._make, self.__doc__ = make, make.__doc__

    def __get__(self, instance: object, owner: type) -> T:
        if instance is None:
            return cast(T, self)
        value = instance.__dict__[self._make.__name__] = self._make(instance)
        return value


class _Pending(partial[Any]):
    """Told apart from a value by its type. It pickles if its function and arguments do."""


class _Field:
    def __init__(self, default: object) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> object:
        if instance is None:
            return self._default
        value = vars(instance)[self._name]
        if isinstance(value, _Pending):
            value = vars(instance)[self._name] = value()
        return value

    def __set__(self, instance: object, value: object) -> None:
        vars(instance)[self._name] = value


def deferrable(default: T) -> T:
    """Declares a field that accepts `deferred` in place of a value."""
    return cast(T, _Field(default))


def deferred(make: Callable[..., T], *arguments: object) -> T:
    """Only for a `deferrable` field. `make` must not refuse: nothing is there to catch it by then."""
    return cast(T, _Pending(make, *arguments))
