"""The terms that the weak method can take."""

from collections.abc import Iterable

from ...errors import InputError
from ...terms import Term, term_names

MAX_ORDER = 4  # noisy profiles say nothing of higher derivatives


def flux_terms(*lists: str | Iterable[str] | None) -> tuple[str, ...]:
    """`term_names`, sorted by order, with the powers of u first. Each must be in flux form."""
    terms = [Term.parse(name) for name in term_names(*lists)]
    for term in terms:
        if term.is_product:
            raise InputError(f"{term.name} is a term of the method 'paper'. {flux_advice(term)}")
        if term.order > MAX_ORDER:
            raise InputError(f"{term.name} is beyond the limit of {MAX_ORDER} derivatives")
    terms.sort(key=lambda term: (term.order, not term.polynomial, term.power, term.name))
    return tuple(term.name for term in terms)


def flux_advice(term: Term) -> str:
    """What to write in the place of a term in product form."""
    example = f"(x u)_{'x' * term.order}"
    if term.polynomial:
        example = Term(term.power + term.factor, term.order).name
    return f"The weak method's terms have nothing outside the derivative, such as {example}"
