"""Lists of terms as a user gives them, and those that the weak method can take."""

from collections.abc import Iterable, Sequence

from ..errors import InputError, check_choice
from ..terms import Term

MAX_ORDER = 4  # noisy profiles say nothing of higher derivatives
MAX_TERMS = 100  # with so many, a fit of a small assay takes ten times as long as usual


def term_names(*lists: str | Iterable[str] | None) -> tuple[str, ...]:
    """The usual spelling of each term in lists or comma-separated strings, once, in their order."""
    found = []
    for names in lists:
        if isinstance(names, str):
            found += _split_list(names)
        elif names is not None:
            found += map(str, names)
    return tuple(dict.fromkeys(Term.parse(name.strip()).name for name in found))


def _split_list(text: str) -> list[str]:
    """`text` cut at its commas, but for those within brackets."""
    names: list[str] = []
    for piece in text.split(","):
        if names and names[-1].count("(") > names[-1].count(")"):
            names[-1] += f",{piece}"
        else:
            names.append(piece)
    return names


def select(names: str | Iterable[str] | None, library: Sequence[str]) -> tuple[str, ...]:
    """The terms of `library` that a list or a comma-separated string names, in library order."""
    chosen = term_names(names)
    for name in chosen:
        check_choice("term", name, library)
    return tuple(name for name in library if name in chosen)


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
