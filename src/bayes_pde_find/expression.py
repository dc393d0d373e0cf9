"""Functions of u, x and t, read from text.

The text is parsed with `ast` into a tree of the operations listed here. It is never run as code.
"""

import ast
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

VARIABLES = ("u", "x", "t")
CONSTANTS = {"pi": math.pi, "e": math.e}
FUNCTIONS = {
    **{name: getattr(np, name) for name in ("exp", "log", "log10", "sqrt", "abs", "sign")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "min": np.minimum,
    "max": np.maximum,
}
OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
NUMPY = FUNCTIONS | {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}

LONGEST = 200  # characters
TINY = 1e-150  # a function's value here is taken as its limit at u = 0
SPELLINGS = {"**": "^", "²": "^2", "³": "^3", "−": "-", "·": "*", "ln(": "log("}
TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|_x+|log10|[a-zA-Z]+|\S")


@dataclass(frozen=True)
class Expression:
    """A number (`value`), a variable, or an operation on other expressions."""

    operation: str
    operands: tuple["Expression", ...] = ()
    value: float = 0.0

    @cached_property
    def variables(self) -> frozenset[str]:
        """Which of u, x and t it depends on."""
        return frozenset(part.operation for part in self.parts()) & frozenset(VARIABLES)

    def parts(self) -> Iterator["Expression"]:
        """Itself, and every expression within it."""
        yield self
        for operand in self.operands:
            yield from operand.parts()

    def __call__(self, u: ArrayLike, x: ArrayLike, t: ArrayLike) -> NDArray:
        """Its values, in the shape that the arguments broadcast to. NaN where it is undefined."""
        with np.errstate(all="ignore"):
            values = self._fold({"u": u, "x": x, "t": t, "number": float, **NUMPY})
        return values + np.zeros(np.broadcast_shapes(*map(np.shape, (u, x, t))))

    def to_sympy(self) -> Any:
        """The same, in SymPy's plain symbols u, x and t."""
        import sympy

        def number(value: float) -> Any:
            known = {math.pi: sympy.pi, math.e: sympy.E}
            whole = value.is_integer() and abs(value) < 1e6
            return known.get(value, sympy.Integer(value) if whole else sympy.Float(value))

        table = {name: getattr(sympy, name, None) for name in FUNCTIONS}
        table |= {"abs": sympy.Abs, "min": sympy.Min, "max": sympy.Max, "number": number}
        table |= {"log10": lambda a: sympy.log(a, 10), "^": sympy.Pow}
        table |= {"+": sympy.Add, "-": lambda a, b: a - b, "*": sympy.Mul, "/": lambda a, b: a / b}
        return self._fold(table | {name: sympy.Symbol(name) for name in VARIABLES})

    def _fold(self, table: Mapping[str, Any]) -> Any:
        """Its value, given the variables' values and the operations' functions."""
        meaning = table[self.operation]
        if self.operands:
            return meaning(*(operand._fold(table) for operand in self.operands))
        return meaning(self.value) if self.operation == "number" else meaning

    def with_u(self, u: "Expression") -> "Expression":
        """The same, with another expression in the place of u."""
        operands = tuple(operand.with_u(u) for operand in self.operands)
        return u if self == U else Expression(self.operation, operands, self.value)

    def crosses_a_limit(self, u: ArrayLike, x: ArrayLike, t: ArrayLike) -> bool:
        """Whether a divisor, or what a root or logarithm is taken of, changes sign among these."""
        for part in self.parts():
            limited = part.operation in ("/", "log", "log10", "sqrt")
            if part.operation == "^":
                exponent = part.operands[1]
                limited = bool(exponent.variables) or exponent.value < 0 or exponent.value % 1 > 0
            if limited:
                values = part.operands[1 if part.operation == "/" else 0](u, x, t)
                if np.any(values < 0) and np.any(values > 0):
                    return True
        return False

    @cached_property
    def continued(self) -> "Expression":
        """Itself, or its reflection for u < 0 if it is undefined somewhere there.

        The reflection is ``2 f(0) - f(-u)``, where f(0) is the limit. So noise around an empty
        place averages out, as it does in u itself. A function with no limit is left as it is.
        """
        below = np.append(TINY, -np.logspace(-12, 12, 25))
        anywhere = np.array([0.37, 4.1, 530.0])  # values of x and t
        limit, near, at_zero = self(np.array([[TINY], [TINY**0.5], [0]]), anywhere, anywhere)
        known = np.isfinite(limit)
        if not known.any() or not np.allclose(limit[known], near[known], rtol=1e-3, atol=1e-3):
            return self
        if np.isfinite(at_zero[known]).all() and not self.crosses_a_limit(below, 0.37, 0.37):
            return self
        sign = apply("sign", U)
        odd = apply("*", sign, self.with_u(apply("max", apply("abs", U), number(TINY))))
        if np.abs(limit[known]).max() < TINY**0.05:
            return odd
        return apply("+", odd, apply("*", apply("-", ONE, sign), self.with_u(number(TINY))))

    @cached_property
    def dimensions(self) -> NDArray:
        """The powers of u, x and t in its unit. Its numbers have whatever units make sense."""
        powers = [operand.dimensions for operand in self.operands]
        match self.operation:
            case "*":
                return powers[0] + powers[1]
            case "/":
                return powers[0] - powers[1]
            case "^":
                return powers[0] * self.operands[1].value
            case "sqrt":
                return powers[0] / 2
            case "abs":
                return powers[0]
            case "+" | "-" | "min" | "max":
                # In 1 + u the number is a density. In 1 - u/2000, the other number is.
                varying = [operand for operand in self.operands if operand.variables]
                first = varying[0]
                scaled = first.operation in "*/" and not all(a.variables for a in first.operands)
                return first.dimensions * (len(varying) == 2 or not scaled)
        return np.array([float(self.operation == name) for name in VARIABLES])


def number(value: float) -> Expression:
    return Expression("number", value=float(value))


def apply(operation: str, *operands: Expression) -> Expression:
    """An operation on expressions. On numbers alone, it is worked out at once."""
    whole = Expression(operation, operands)
    return whole if whole.variables else number(float(whole(0, 0, 0)))


U, ONE = Expression("u"), number(1)


def power_of_u(exponent: int) -> Expression:
    return apply("^", U, number(exponent)) if exponent else ONE


def tokens(text: str) -> list[str]:
    """The words and signs of `text`, with a ``*`` wherever a product is implied."""
    if len(text) > LONGEST:
        raise ValueError(f"It is longer than {LONGEST} characters")
    for spelling, usual in SPELLINGS.items():
        text = text.replace(spelling, usual)
    out: list[str] = []
    for word in TOKEN.findall(text):
        for token in word if re.fullmatch("[uxt]+", word) else [word]:
            known = token in (*VARIABLES, *CONSTANTS, *FUNCTIONS, *"+-*/^(),")
            if not known and not re.match(r"_x|\.?[0-9]", token):
                raise ValueError(
                    f"{token!r} is not u, x, t, a number, or one of {', '.join(FUNCTIONS)}"
                )
            after_a_value = out and out[-1] not in (*FUNCTIONS, *"+-*/^(,")
            if after_a_value and token[0] not in "+-*/^),_":
                out.append("*")
            out.append(token)
    return out


def parse(text: str) -> tuple[str, Expression, int, Expression]:
    """Read ``outer (inner)_xx...``. Raises ValueError with a sentence on what is wrong.

    Returns:
        The text in its usual spelling, the outer factor, the number of derivatives, and the
        inner function. With no derivative, the whole is the inner function.
    """
    words = tokens(text)
    source = " ".join(words).replace("^", "**").replace("_", ".")  # u_xx reads as an attribute
    try:
        outer, order, inner = _split(ast.parse(source, mode="eval").body)
    except SyntaxError:
        raise ValueError("Its brackets or signs are out of place") from None
    if not all(math.isfinite(part.value) for part in (*outer.parts(), *inner.parts())):
        raise ValueError("A number in it is undefined or too large")
    return re.sub(r"\*(?![-+])", " ", "".join(words)), outer, order, inner


def _split(node: ast.expr) -> tuple[Expression, int, Expression]:
    """The outer factor, the order and the inner function of a product with one derivative."""

    def differentiated(part: ast.expr) -> bool:
        return any(isinstance(inside, ast.Attribute) for inside in ast.walk(part))

    match node:
        case ast.Attribute(inner, subscript):
            return ONE, len(subscript), _expression(inner)
        case ast.BinOp(left, ast.Mult() | ast.Div() as sign, right) if differentiated(left):
            rest, factor, operation = left, right, OPERATORS[type(sign)]
        case ast.BinOp(left, ast.Mult(), right) if differentiated(right):
            rest, factor, operation = right, left, "*"
        case _:
            return ONE, 0, _expression(node)
    outer, order, function = _split(rest)
    return apply(operation, outer, _expression(factor)), order, function


def _expression(node: ast.expr) -> Expression:
    match node:
        case ast.Constant(int() | float() as value):
            return number(value)
        case ast.Name(name) if name in VARIABLES:
            return Expression(name)
        case ast.Name(name) if name in CONSTANTS:
            return number(CONSTANTS[name])
        case ast.UnaryOp(ast.USub(), operand):
            return apply("-", number(0), _expression(operand))
        case ast.UnaryOp(ast.UAdd(), operand):
            return _expression(operand)
        case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
            return apply(OPERATORS[type(sign)], _expression(left), _expression(right))
        case ast.Call(ast.Name(name), arguments, []) if name in FUNCTIONS:
            if len(arguments) != FUNCTIONS[name].nin:
                raise ValueError(f"{name} takes {FUNCTIONS[name].nin} argument(s)")
            return apply(name, *map(_expression, arguments))
        case ast.Attribute():
            raise ValueError(
                "A term has one derivative, which it may only multiply. Write the diffusion "
                "(D(u) u_x)_x as (F(u))_xx, where F is the integral of D"
            )
    raise ValueError("Its brackets or signs are out of place")
