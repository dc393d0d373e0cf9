"""Priors that a user states for some of the coefficients. A term that has one is always present."""

import ast
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..terms import Term
from .priors import Distribution

Priors = Mapping[str, Any] | Iterable[str] | str | None

FORMS = (
    "a number, bounds such as (0, 500) or '0:500', or a frozen continuous SciPy distribution "
    "such as norm(0.03, 0.005)"
)


@dataclass(frozen=True)
class Stated:
    """One coefficient's prior: a known `value`, or else a frozen SciPy `distribution`."""

    text: str  # how a flag would spell it
    value: float | None = None
    distribution: Any = None

    def __str__(self) -> str:
        if self.value is not None:
            return f"known to be {self.text}"
        low, bounded, high = self.text.partition(":")
        return f"uniform from {low} to {high}" if bounded else f"distributed as {self.text}"

    def draw(self, rng: np.random.Generator) -> float:
        return self.distribution.rvs(random_state=rng) if self.value is None else self.value

    def density(self, value: float) -> float:
        """With respect to length, or to a unit atom at a known value."""
        return float(self.distribution.pdf(value) if self.value is None else value == self.value)


def stated_priors(priors: Priors) -> dict[str, Stated]:
    """Each term's prior, under the term's usual spelling.

    Args:
        priors: Maps a term to a number, ``(low, high)``, a frozen SciPy distribution, or the text
            of one of those. Or flags: ``["u=0.03", "u_xx=0:500", "u^2=norm(-30, 5)"]``.
    """
    if priors is None:
        return {}
    if isinstance(priors, Mapping):
        pairs = list(priors.items())
    else:
        flags = [priors] if isinstance(priors, str) or not isinstance(priors, Iterable) else priors
        pairs = [_split(flag) for flag in flags]
    stated: dict[str, Stated] = {}
    for name, given in pairs:
        if name == "lag":
            raise InputError("a lag is no term and takes no prior. Give a known one with --lag")
        term = Term.parse(str(name)).name
        if term in stated:
            raise InputError(f"{term} has two priors")
        try:
            stated[term] = _stated(_from_text(given) if isinstance(given, str) else given)
        except (ValueError, TypeError, SyntaxError, OverflowError) as error:
            reason = error if isinstance(error, InputError) else f"must be {FORMS}, not {given!r}"
            raise InputError(f"the prior for {term} {reason}") from None
    return stated


def _split(flag: object) -> tuple[str, str]:
    if not isinstance(flag, str) or "=" not in flag:
        raise InputError(f"a prior names its term, as in u=0.03 or {{'u': 0.03}}, unlike {flag!r}")
    name, _, text = flag.partition("=")
    return name.strip(), text


def _from_text(text: str) -> Any:
    """A number, a pair or a distribution. The text is parsed, and never run."""
    if "(" not in text:
        numbers = [float(part) for part in text.split(":")]
        return numbers[0] if len(numbers) == 1 else numbers
    from scipy import stats

    call = ast.parse(text.strip(), mode="eval").body
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise ValueError(text)
    family = getattr(stats, call.func.id, None)
    if not isinstance(family, stats.rv_continuous):
        raise ValueError(text)
    named = {str(word.arg): ast.literal_eval(word.value) for word in call.keywords}
    return family(*map(ast.literal_eval, call.args), **named)


def _stated(given: Any) -> Stated:
    from scipy import stats

    if isinstance(given, Stated):
        return given
    if isinstance(given, Real):
        return Stated(_spelled(given), value=float(given))
    if isinstance(given, tuple | list | np.ndarray):
        low, high = given
        text = f"{_spelled(low)}:{_spelled(high)}"
        if not low < high:
            raise InputError(f"needs its lower bound first, and below the upper, unlike {text}")
        return Stated(text, distribution=stats.uniform(low, high - low))
    if not isinstance(getattr(given, "dist", None), stats.rv_continuous):
        raise TypeError(given)
    arguments = [_spelled(value) for value in given.args]
    arguments += [f"{name}={_spelled(value)}" for name, value in given.kwds.items()]
    text = f"{given.dist.name}({', '.join(arguments)})"
    with np.errstate(all="ignore"):
        if not given.ppf(0.25) < given.ppf(0.75):
            raise InputError(f"has parameters that its distribution does not allow: {text}")
    return Stated(text, distribution=given)


def _spelled(number: Any) -> str:
    if isinstance(number, bool) or not isinstance(number, Real):
        raise TypeError(number)
    if not math.isfinite(number):
        raise InputError(f"needs finite numbers, not {number}")
    return repr(float(number)).removesuffix(".0")


@dataclass(frozen=True)
class Overlaid:
    """A `Distribution` in which the `stated` priors replace those of `base`, or join them.

    Under `base`, the values of the replaced coefficients must be independent of the rest. The
    density is then right up to a constant factor, which cancels in ABC's weights. `base` may be
    None, if every term has a stated prior.
    """

    base: Distribution | None
    stated: Mapping[str, Stated]

    @cached_property
    def terms(self) -> tuple[str, ...]:
        """Those of `base`, and then those that it lacks."""
        return tuple(dict.fromkeys([*(self.base.terms if self.base else ()), *self.stated]))

    @cached_property
    def _places(self) -> list[int]:
        return [self.terms.index(term) for term in self.stated]

    @cached_property
    def _filler(self) -> NDArray:
        """Values that `base` allows, to stand in for the replaced ones in its density."""
        return self._base_draw(np.random.default_rng(0))[self._places]

    def _base_draw(self, rng: np.random.Generator) -> NDArray:
        xi = np.zeros(len(self.terms))
        if self.base:
            xi[: len(self.base.terms)] = self.base.draw(rng)
        return xi

    def draw(self, rng: np.random.Generator) -> NDArray:
        xi = self._base_draw(rng)
        xi[self._places] = [prior.draw(rng) for prior in self.stated.values()]
        return xi

    def density(self, xi: NDArray) -> float:
        rest = np.array(xi, dtype=float)
        rest[self._places] = self._filler
        density = self.base.density(rest[: len(self.base.terms)]) if self.base else 1.0
        for place, prior in zip(self._places, self.stated.values(), strict=True):
            density *= prior.density(xi[place])
        return density
