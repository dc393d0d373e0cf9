"""Terms and equations as MathML, which browsers typeset with no script and no network."""

import re
from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from ..terms import Term, summands


def _typeset(latex: str) -> Markup:
    from latex2mathml.converter import convert  # a screen that shows no formula need not load it

    # TeX puts a thin space before a function's name, as in u log u. Browsers must be told to.
    return Markup(convert(re.sub(r"(?<=[\w}]) (?=\\)", r"\\,", latex)))


def term(name: str) -> Markup:
    return _typeset(Term.parse(name).latex)


def equation(coefficients: Mapping[str, float | None]) -> Markup:
    """``u_t = ...``, with ? for None. Each term is an element, so that a line can break there."""
    first, *rest = summands(coefficients, latex=True)
    # After an empty group, a sign is spaced as it would be between two terms.
    parts = [f"u_t = {first}", *("{}" + summand for summand in rest)]
    return Markup("<wbr>").join(map(_typeset, parts))


def rival(found: Mapping[str, Any]) -> Markup:
    """One of `Equations.shown_rivals`."""
    if found["coefficients"] is None:
        return Markup(", ").join(map(term, found["terms"])) + " (too few draws for means)"
    return equation(found["coefficients"])
