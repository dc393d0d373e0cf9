"""The package's errors and its warning, and the small checks that raise them."""

import contextlib
import difflib
import math
import re
from collections.abc import Collection, Iterator
from numbers import Integral, Real


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause."""


class InferenceError(RuntimeError):
    """A run ended without a result. The message says why, and what to try."""


class ResultWarning(UserWarning):
    """A reason to distrust a result, or something that was done to its data."""


@contextlib.contextmanager
def naming_keywords() -> Iterator[None]:
    """An error in the block that names the command's flags names their keywords too."""
    try:
        yield
    except (InputError, InferenceError) as error:
        flags = dict.fromkeys(re.findall(r"(?<![^\s(])--([a-z][a-z-]*)", str(error)))
        keywords = [f"{'priors' if name == 'prior' else name.replace('-', '_')}=" for name in flags]
        if keywords:
            error.args = (f"{error}\nIn Python, a flag is a keyword: {', '.join(keywords)}",)
        raise


@contextlib.contextmanager
def naming(subject: object) -> Iterator[None]:
    """An error in the block begins with what it is about, such as a file's path, if anything."""
    try:
        yield
    except (InputError, InferenceError) as error:
        if subject:
            error.args = (f"{subject}: {error}",)
        raise


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of `choices`, suggesting the nearest."""
    if value not in choices:
        near = difflib.get_close_matches(str(value), list(choices), n=1)
        hint = f"Did you mean {near[0]!r}? " if near else ""
        raise InputError(f"unknown {name} {value!r}. {hint}Choose from: {', '.join(choices)}")


def check_count(name: str, value: object, least: int = 1) -> None:
    """Refuse anything but a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def check_range(name: str, value: object, low: float, high: float = math.inf) -> None:
    """Refuse anything but a finite number from `low` to `high`."""
    if not (isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high):
        span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be a number {span}, not {value!r}")


def check_positive(name: str, value: object) -> None:
    """Refuse anything but a finite number above zero."""
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} must be a number above 0, not {value!r}")
