"""Expression terms as lists of instructions, which the stepper follows.

So a new term needs no compiling. Each instruction fills one row of the stepper's work array, by one
operation on earlier rows. Whatever depends on x alone is worked out here, once.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..expression import Expression, U
from ..terms import ExpressionTerm, Term

CHANGE = 0.3  # the share of its size by which a function of t may change in one step
TIMES, PLACES = 1025, 33  # at which its speed is sampled


class Program:
    """The instructions for those of `terms` that are not polynomials, on cells at `x`."""

    def __init__(self, terms: Sequence[Term], x: NDArray) -> None:
        from .stepper import OPERATIONS, ROWS, STAGE

        own = {k: term for k, term in enumerate(terms) if isinstance(term, ExpressionTerm)}
        functions = [[term.inner.continued, term.outer.continued] for term in own.values()]
        rows = {U: STAGE}  # of each expression's values
        fixed = dict.fromkeys(
            part for pair in functions for f in pair for part in _without(f, "ut")
        )
        rows |= {part: ROWS + k for k, part in enumerate(fixed)}
        instructions: list[tuple[int, ...]] = []

        def row_of(part: Expression, known: dict[Expression, int]) -> int:
            if part not in known:
                operands = [row_of(operand, known) for operand in part.operands] or [STAGE]
                known[part] = ROWS + len(fixed) + len(instructions)
                code, uniform = OPERATIONS.index(part.operation), part.variables == {"t"}
                instructions.append((code, known[part], operands[0], operands[-1], uniform))
            return known[part]

        table = []
        for term, pair in zip(own.values(), functions, strict=True):
            first, known = len(instructions), dict(rows)  # an absent term's rows are not filled
            inner, outer = (row_of(function, known) for function in pair)
            timed = "t" in term.variables
            table.append(
                (first, len(instructions), inner, outer, term.order, term.is_product, timed)
            )

        self._places = np.array(list(own), dtype=int)
        self._arrays = (
            np.array(table, dtype=np.int64).reshape(-1, 7),
            np.array(instructions, dtype=np.int64).reshape(-1, 5),
            np.array([part(0, x, 0) for part in fixed]).reshape(-1, x.size),
        )
        self._clocks = [
            [part for f in pair for part in _without(f, "u") if "t" in part.variables]
            for pair in functions
        ]
        self._x = np.linspace(x[0], x[-1], PLACES)
        self._steps: dict[float, NDArray] = {}

    def __call__(self, coefficients: NDArray) -> tuple[NDArray, ...]:
        """What the stepper takes, for `coefficients` (draw, term)."""
        return (coefficients.take(self._places, axis=1), *self._arrays)

    def longest_steps(self, coefficients: NDArray, end: float) -> NDArray | float:
        """For each draw, the step that resolves how its terms change with t, from 0 to `end`."""
        if not any(self._clocks) or end <= 0:
            return np.inf
        end = 2 ** (np.ceil(4 * np.log2(end)) / 4)  # few values, so that each is sampled once
        if end not in self._steps:
            steps = [[self._step(part, end) for part in parts] for parts in self._clocks]
            self._steps[end] = np.array([min(some, default=np.inf) for some in steps])
        return np.where(self(coefficients)[0] != 0, self._steps[end], np.inf).min(axis=1)

    def _step(self, function: Expression, end: float) -> float:
        values = function(0, self._x, np.linspace(0, end, TIMES)[:, None])
        values[~np.isfinite(values)] = np.nan
        size, change = (np.fmax.reduce(np.abs(a), None) for a in (values, np.diff(values, axis=0)))
        return CHANGE * size / change * end / (TIMES - 1) if change > 0 else np.inf


def _without(function: Expression, variables: str) -> Iterator[Expression]:
    """The largest parts of `function` that depend on none of `variables`."""
    if function.variables.isdisjoint(variables):
        yield function
    else:
        for operand in function.operands:
            yield from _without(operand, variables)
