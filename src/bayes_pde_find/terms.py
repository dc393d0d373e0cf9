"""Candidate terms for the right-hand side of ``u_t = ...``.

A term is a power of u or any other expression in u, x and t, alone or under derivatives. It is in
*flux form* if nothing multiplies its derivative, as in ``(u^2)_x``, and else in *product form*, as
in ``u u_x``. The product library is that of PDE-FIND (Rudy et al., Sci. Adv. 3, e1602614, 2017).
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import expression
from .errors import InputError, check_count
from .expression import ONE, TINY, Expression, U

MECHANISMS = ("growth or loss", "drift", "diffusion", "dispersion", "higher-order smoothing")
MAX_POWER = 99
SAMPLES = 33  # values of each of u, x and t at which an expression is sized up
SIGNED = 0.25  # data are no density if their negative values add up to this share of the rest


def _power(exponent: int) -> str:
    return {0: "1", 1: "u"}.get(exponent, f"u^{exponent}")


@dataclass(frozen=True)
class Term:
    """u to the power `factor`, times the `order`-th x-derivative of u to the power `power`.

    ``u u_x`` is ``Term(power=1, order=1, factor=1)``; ``(u^2)_xx`` is ``Term(2, 2)``. For any
    other expression, `parse` gives an `ExpressionTerm`, which has the same methods. In them, x is
    the data's own position, and t counts from the first frame.
    """

    power: int
    order: int = 0
    factor: int = 0

    polynomial = True  # whether `power` and `factor` describe the term

    @staticmethod
    @lru_cache(maxsize=1024)
    def parse(name: str) -> "Term":
        """The term that `name` spells. A product is written with a space or a ``*``."""
        try:
            text, outer, order, inner = expression.parse(name)
            if not inner.variables and (inner != ONE or order):
                raise ValueError("A constant source is written 1")
        except ValueError as error:
            raise InputError(
                f"unknown term {name!r}. {error}. Terms look like u^2, u u_x, u log(u) or (x u)_x"
            ) from None
        power, factor = _exponent(inner), _exponent(outer)
        if power is not None and factor is not None and (power == 1 or not factor):
            return Term(power, order, factor)
        if not outer.variables & {"u", "x"} and outer != ONE:  # it passes through the derivative
            inner, outer = expression.apply("*", outer, inner), ONE
        return ExpressionTerm(0, order, text=text, inner=inner, outer=outer)

    @property
    def name(self) -> str:
        """The term's usual spelling."""
        if self.order == 0:
            return _power(self.power)
        inner = "u" if self.power == 1 else f"({_power(self.power)})"
        outer = f"{_power(self.factor)} " if self.factor else ""
        return f"{outer}{inner}_{'x' * self.order}"

    @property
    def latex(self) -> str:
        """The term in LaTeX, without dollar signs."""
        return re.sub(r"([_^])(x+|\d+)", r"\1{\2}", self.name).replace(" ", r"\,")

    @cached_property
    def inner(self) -> Expression:
        """The function under the derivatives."""
        return expression.power_of_u(self.power)

    @cached_property
    def outer(self) -> Expression:
        """The factor outside them."""
        return expression.power_of_u(self.factor)

    def to_sympy(self) -> tuple[Any, Any]:
        """The outer factor and the function under the derivatives, in the symbols u, x and t."""
        return self.outer.to_sympy(), self.inner.to_sympy()

    @property
    def variables(self) -> frozenset[str]:
        """Which of u, x and t the term's functions depend on."""
        return self.inner.variables | self.outer.variables

    @property
    def is_product(self) -> bool:
        """Whether a function of u or x multiplies the derivative, so that it is no flux."""
        return self.outer != ONE

    @property
    def mechanism(self) -> str:
        """What the term does to a population."""
        return MECHANISMS[min(self.order, len(MECHANISMS) - 1)]

    @property
    def degree(self) -> float:
        """The power of u in the term's unit. For a polynomial, that is how often u appears."""
        return 1 - self.dimensions["u"]

    @cached_property
    def dimensions(self) -> dict[str, float]:
        """The powers of u, x and t in the unit of this term's coefficient."""
        powers = np.array([1, self.order, -1]) - self.inner.dimensions - self.outer.dimensions
        exact = [int(power) if power.is_integer() else power for power in powers.round(9).tolist()]
        return dict(zip(expression.VARIABLES, exact, strict=True))

    def size(self, peak: float, positions: ArrayLike, duration: float) -> float:
        """How large the term's functions become, without their derivatives.

        Args:
            peak: The largest u.
            positions: The values of x, or just the first and the last.
            duration: The last t.
        """
        return peak**self.degree

    def unit(
        self, u: float, x: float, t: float, field: tuple[ArrayLike, float] | None = None
    ) -> float:
        """The coefficient at which this term changes a profile by about `u` in the time `t`.

        For a polynomial, that is the coefficient's unit, given those of u, x and t.

        Args:
            u: The profile's height.
            x: The length over which it varies.
            t: The time.
            field: The `positions` and `duration` of `size`. By default, 0 to `x`, and `t`.
        """
        return u ** (1 - self.degree) * x**self.order / t

    def values(self, u: Any, x: ArrayLike = 0.0, t: ArrayLike = 0.0) -> Any:
        """The function under the derivatives, on arrays that broadcast together."""
        return u**self.power

    def multiplier(self, u: Any, x: ArrayLike = 0.0, t: ArrayLike = 0.0) -> Any:
        """The factor outside the derivatives, likewise."""
        return u**self.factor

    def slope(self, u: Any, x: ArrayLike = 0.0, t: ArrayLike = 0.0, over: float = 1e-6) -> Any:
        """The derivative of `values` with respect to u.

        An expression's is a central difference `over` this share of the largest u on either side.
        So it is finite even where the true slope is not, as for ``u log(u)`` at 0.
        """
        return self.power * u ** max(self.power - 1, 0)

    def evaluate(
        self, u: Any, derivative: Callable[[Any, int], Any], x: ArrayLike = 0.0, t: ArrayLike = 0.0
    ) -> Any:
        """The whole term's values, where ``derivative(f, order)`` differentiates a profile."""
        return self.multiplier(u, x, t) * derivative(self.values(u, x, t), self.order)

    def reaches(self, x: NDArray) -> bool:
        """Whether no divisor, root or logarithm in the term meets its limit along `x`."""
        return not any(f.crosses_a_limit(TINY, x, 1.0) for f in (self.inner, self.outer))

    def check(self, u: NDArray, x: NDArray, t: NDArray) -> None:
        """Raise an InputError if the term is undefined on the data.

        Args:
            u: The values, in any shape. NaN marks a gap.
            x: The positions.
            t: The times, on the data's own clock.
        """


@dataclass(frozen=True, kw_only=True)
class ExpressionTerm(Term):
    """`outer` times the `order`-th x-derivative of `inner`, as `text` spells it.

    A function that is undefined for some negative u, such as ``u log(u)``, is continued there by
    reflection: see `Expression.continued`.
    """

    text: str
    inner: Expression = ONE
    outer: Expression = ONE

    polynomial = False

    @property
    def name(self) -> str:
        return self.text

    @cached_property
    def latex(self) -> str:
        import sympy

        outer, inner = (sympy.latex(part, fold_short_frac=True) for part in self.to_sympy())
        if self.order and self.inner != U:
            inner = rf"\left({inner}\right)"
        if needs_brackets(outer):
            outer = rf"\left({outer}\right)"
        subscript = f"_{{{'x' * self.order}}}" if self.order else ""
        return (rf"{outer}\," if self.is_product else "") + inner + subscript

    def size(self, peak: float, positions: ArrayLike, duration: float) -> float:
        box = _box((peak / SAMPLES, peak), positions, (0, duration))
        sizes = np.abs(self.multiplier(*box) * self.values(*box))
        return float(sizes[np.isfinite(sizes)].max(initial=0)) or peak

    def unit(
        self, u: float, x: float, t: float, field: tuple[ArrayLike, float] | None = None
    ) -> float:
        return u / self.size(u, *(field or ((0, x), t))) * x**self.order / t

    def values(self, u: Any, x: ArrayLike = 0.0, t: ArrayLike = 0.0) -> Any:
        return self.inner.continued(u, x, t)

    def multiplier(self, u: Any, x: ArrayLike = 0.0, t: ArrayLike = 0.0) -> Any:
        return self.outer.continued(u, x, t)

    def slope(self, u: Any, x: ArrayLike = 0.0, t: ArrayLike = 0.0, over: float = 1e-6) -> Any:
        step = over * (np.abs(u).max() or 1.0)
        below, here, above = (self.values(u + shift, x, t) for shift in (-step, 0, step))
        # Beside a place where the function is undefined, take the difference on the other side.
        one_sided = np.where(np.isfinite(above), above - here, here - below)
        return np.where(np.isfinite(above - below), (above - below) / 2, one_sided) / step

    def check(self, u: NDArray, x: NDArray, t: NDArray) -> None:
        low, high, duration = np.nanmin(u), np.nanmax(u), np.ptp(t)
        box = _box((low, high), x, (0, duration))
        for function in (self.inner, self.outer):
            reflected = function.continued is not function
            if reflected and -np.nansum(u.clip(max=0)) > SIGNED * np.nansum(u.clip(min=0)):
                raise InputError(
                    f"the term {self.name} is undefined for some negative u, and these data are "
                    f"negative by more than noise, down to {low:.3g}"
                )
            values = function.continued(*box)
            if not np.isfinite(values).all() or function.continued.crosses_a_limit(*box):
                raise InputError(
                    f"the term {self.name} is undefined or infinite within the data, where u runs "
                    f"from {low:.3g} to {high:.3g}, x from {x[0]:g} to {x[-1]:g}, and t from 0 to "
                    f"{duration:g}. Shift what it divides by or takes the logarithm or root of"
                )


def _box(*ranges: ArrayLike) -> tuple[NDArray, ...]:
    """Values of u, x and t over their ranges, each along an axis of its own."""
    return np.ix_(*(np.linspace(np.min(values), np.max(values), SAMPLES) for values in ranges))


def _exponent(function: Expression) -> int | None:
    """p, if `function` is u^p for a whole number p."""
    if function in (ONE, U):
        return int(function == U)
    if function.operation not in ("*", "^"):
        return None
    first, second = function.operands
    left = _exponent(first)
    right = _exponent(second) if function.operation == "*" else second.value
    if left is None or right is None or (function.operation == "^" and right < 1):
        return None
    power = left + right if function.operation == "*" else left * right
    return int(power) if power % 1 == 0 and power <= MAX_POWER else None


def product_library(degree: int = 2, order: int = 2) -> tuple[str, ...]:
    """PDE-FIND's library: powers of u, times derivatives of u.

    Args:
        degree: The highest power.
        order: The highest derivative.
    """
    check_count("degree", degree, least=0)
    check_count("order", order, least=0)
    sources = [Term(p) for p in range(degree + 1)]
    rest = [Term(1, d, p) for d in range(1, order + 1) for p in range(degree + 1)]
    return tuple(term.name for term in sources + rest)


PAPER_LIBRARY = product_library()
FLUX_LIBRARY = ("1", *(Term(power, order).name for order in range(3) for power in (1, 2, 3)))


def equation(coefficients: Mapping[str, float | None], latex: bool = False) -> str:
    """``u_t = ...`` with three significant digits.

    Args:
        coefficients: Each term's value. Zero leaves it out, and None, for unknown, shows as "?".
        latex: Whether to give LaTeX, and not plain text.
    """
    return "u_t = " + " ".join(summands(coefficients, latex))


def summands(coefficients: Mapping[str, float | None], latex: bool) -> list[str]:
    """The pieces of `equation`'s right-hand side, each with its sign."""
    pieces: list[str] = []
    for name, value in coefficients.items():
        if value == 0:
            continue
        number = "?" if value is None else f"{abs(value):.3g}"
        symbol = name
        if latex:
            number = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", number)
            symbol = Term.parse(name).latex
        if needs_brackets(symbol):
            symbol = rf"\left({symbol}\right)" if latex else f"({symbol})"
        if name != "1":
            number += (r"\," if latex else " ") + symbol
        plus, minus = ("+ ", "- ") if pieces else ("", "-")
        pieces.append((minus if value and value < 0 else plus) + number)
    return pieces or ["0"]


def needs_brackets(text: str) -> bool:
    """Whether a coefficient before `text` would be misread: it is a sum, or starts with a digit."""
    depths = np.cumsum([(letter in "({") - (letter in ")}") for letter in text])
    return text[0].isdigit() or any(a in "+-" and not d for a, d in zip(text, depths, strict=True))
