"""Checks for a notebook's ``parameters`` cell, so that a bad value fails where it was typed.

They are for settings that no constructor checks. Most take them by keyword, and name the one that
they refuse. A setting may be one value, or a tuple, list, array or dictionary of them.

Example:
    >>> check.no_stray_commas(globals())
    >>> check.count(attempts=attempts, least=4)
"""

import math
from collections.abc import Collection, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError, check_choice, check_count, check_positive, check_range


def _each(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each single value, with the name by which the reader would reach it."""
    for name, value in settings.items():
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if not isinstance(value, Mapping | list | tuple | range):
            yield name, value
            continue
        if not value:
            raise InputError(f"{name} must not be empty")
        items = value.items() if isinstance(value, Mapping) else enumerate(value)
        yield from _each({f"{name}[{key!r}]": item for key, item in items})


def no_stray_commas(variables: Mapping[str, Any]) -> None:
    """Refuse ``motility = 0.5,``, which Python takes for a tuple. Pass it ``globals()``."""
    for name, value in variables.items():
        match value:
            case tuple([Real() as number]) if not name.startswith("_"):
                raise InputError(f"{name} = {number}, ends in a comma. Delete the comma")


def between(low: float, high: float = math.inf, /, **settings: Any) -> None:
    """Finite numbers from `low` to `high`, both included."""
    for name, value in _each(settings):
        check_range(name, value, low, high)


def positive(**settings: Any) -> None:
    """Finite numbers above zero."""
    for name, value in _each(settings):
        check_positive(name, value)


def count(*, least: int = 1, **settings: Any) -> None:
    """Whole numbers of at least `least`."""
    for name, value in _each(settings):
        check_count(name, value, least)


def one_of(choices: Collection[str], /, **settings: Any) -> None:
    """Names from among `choices`."""
    for name, value in _each(settings):
        check_choice(name, value, choices)


def that(holds: object, message: str) -> None:
    """Any other condition. The `message` names the setting, and says what it must be."""
    if not holds:
        raise InputError(message)
