"""Candidate terms for the right-hand side of ``u_t = ...``."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .errors import InputError, check_choice, check_count

MECHANISMS = ("growth or loss", "drift", "diffusion", "dispersion", "higher-order smoothing")
MAX_ORDER = 4  # of a user's library; noisy profiles say nothing of higher derivatives


def _power(exponent: int) -> str:
    return {0: "1", 1: "u"}.get(exponent, f"u^{exponent}")


@dataclass(frozen=True)
class Term:
    """``u^factor`` times the `order`-th x-derivative of ``u^power``.

    ``u u_x`` is ``Term(power=1, order=1, factor=1)``; ``(u^2)_xx`` is ``Term(2, 2)``.
    """

    power: int
    order: int = 0
    factor: int = 0

    @property
    def name(self) -> str:
        if self.order == 0:
            return _power(self.power)
        inner = "u" if self.power == 1 else f"({_power(self.power)})"
        outer = f"{_power(self.factor)} " if self.factor else ""
        return f"{outer}{inner}_{'x' * self.order}"

    @property
    def latex(self) -> str:
        return re.sub(r"([_^])(x+|\d+)", r"\1{\2}", self.name).replace(" ", r"\,")

    @property
    def degree(self) -> int:
        """How many times u appears."""
        return self.power + self.factor

    @property
    def dimensions(self) -> dict[str, int]:
        """The powers of u, x and t in the unit of this term's coefficient."""
        return {"u": 1 - self.degree, "x": self.order, "t": -1}

    def unit(self, u: float, x: float, t: float) -> float:
        """The unit of this term's coefficient, given the units of u, x and t."""
        return u ** (1 - self.degree) * x**self.order / t

    @property
    def mechanism(self) -> str:
        """What the term does to a population."""
        return MECHANISMS[min(self.order, len(MECHANISMS) - 1)]

    def evaluate(self, u: Any, derivative: Callable[[Any, int], Any]) -> Any:
        """The term's values, where ``derivative(f, order)`` differentiates a profile."""
        return u**self.factor * derivative(u**self.power, self.order)

    @classmethod
    def parse(cls, name: str) -> "Term":
        """The term that `name` spells. Spaces and ``*`` do not matter."""
        text = _squeeze(name)
        power = r"u(?:\^([1-9]\d?))?"
        if text == "1":
            return cls(0)
        if match := re.fullmatch(power, text):
            return cls(int(match[1] or 1))
        if match := re.fullmatch(rf"\({power}\)_(x+)", text):
            return cls(int(match[1] or 1), len(match[2]))
        if match := re.fullmatch(rf"({power})?u_(x+)", text):
            return cls(1, len(match[3]), int(match[2] or 1) if match[1] else 0)
        raise InputError(f"unknown term {name!r}. Terms look like u^2, u u_x or (u^2)_xx")


def _squeeze(name: str) -> str:
    return re.sub(r"[\s*]", "", name.replace("**", "^").replace("²", "^2").replace("³", "^3"))


def product_library(degree: int = 2, order: int = 2) -> tuple[str, ...]:
    """PDE-FIND's library: powers of u up to `degree`, times derivatives up to `order`."""
    check_count("degree", degree, least=0)
    check_count("order", order, least=0)
    sources = [Term(p) for p in range(degree + 1)]
    rest = [Term(1, d, p) for d in range(1, order + 1) for p in range(degree + 1)]
    return tuple(term.name for term in sources + rest)


PAPER_LIBRARY = product_library()
FLUX_LIBRARY = ("1", *(Term(power, order).name for order in range(3) for power in (1, 2, 3)))


def _listed(names: str | Iterable[str]) -> list[str]:
    return [str(name) for name in (names.split(",") if isinstance(names, str) else names)]


def flux_terms(*lists: str | Iterable[str] | None) -> tuple[str, ...]:
    """Every term in lists or comma-separated strings, by order and then by power.

    Each must be ``1``, ``u^p`` or a derivative of ``u^p``.
    """
    terms = {Term.parse(name) for names in lists if names is not None for name in _listed(names)}
    for term in terms:
        if term.factor:
            conserving = Term(term.degree, term.order).name
            raise InputError(
                f"{term.name} is a term of the method 'paper'. The weak method's terms are "
                f"derivatives of powers, such as {conserving}"
            )
        if term.order > MAX_ORDER:
            raise InputError(f"{term.name} is beyond the limit of {MAX_ORDER} derivatives")
    return tuple(term.name for term in sorted(terms, key=lambda term: (term.order, term.power)))


def select(names: str | Iterable[str] | None, library: Sequence[str]) -> tuple[str, ...]:
    """The terms of `library` that a list or a comma-separated string names, in library order."""
    if names is None:
        return ()
    spelling = {_squeeze(name): name for name in library}
    chosen = [spelling.get(_squeeze(name), name.strip()) for name in _listed(names)]
    for name in chosen:
        check_choice("term", name, library)
    return tuple(name for name in library if name in chosen)


def equation(coefficients: Mapping[str, float], latex: bool = False) -> str:
    """``u_t = ...`` with three significant digits, as plain text or as LaTeX."""
    right = ""
    for name, value in coefficients.items():
        if value == 0:
            continue
        number, symbol = f"{abs(value):.3g}", name
        if latex:
            number = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", number)
            symbol = Term.parse(name).latex
        sign = (" - " if value < 0 else " + ") if right else ("-" if value < 0 else "")
        right += sign + number + ("" if name == "1" else (r"\," if latex else " ") + symbol)
    return f"u_t = {right or 0}"
