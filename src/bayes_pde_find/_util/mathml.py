"""Terms and equations as MathML, which browsers typeset with no script and no network."""

from collections.abc import Mapping
from typing import Any

from latex2mathml.converter import convert
from markupsafe import Markup

from ..terms import Term, summands


def term(name: str) -> Markup:
    return Markup(convert(Term.parse(name).latex))


def equation(coefficients: Mapping[str, float | None]) -> Markup:
    """``u_t = ...``, with ? for None. Each term is an element, so that a line can break there."""
    first, *rest = summands(coefficients, latex=True)
    # After an empty group, a sign is spaced as it would be between two terms.
    parts = [f"u_t = {first}", *("{}" + summand for summand in rest)]
    return Markup("<wbr>".join(map(convert, parts)))


def rival(found: Mapping[str, Any]) -> Markup:
    """One of `Equations.shown_rivals`."""
    if found["coefficients"] is None:
        return Markup(", ").join(map(term, found["terms"])) + " (too few draws for means)"
    return equation(found["coefficients"])
