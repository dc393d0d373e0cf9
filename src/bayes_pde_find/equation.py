"""The form of an equation: everything about it but the values of its coefficients."""

from dataclasses import dataclass
from functools import cached_property

from .errors import InputError, check_choice
from .terms import Term

BOUNDARIES = ("zero-flux", "zero-gradient", "periodic", "fixed")  # these need only the start
END_KINDS = (*BOUNDARIES, "open", "observed")
GEOMETRIES = ("planar", "radial")
LAG = "lag"


def ends_of(boundary: str, kinds: tuple[str, ...] = END_KINDS) -> tuple[str, str]:
    """The kinds of the left and the right end.

    Args:
        boundary: One kind for both ends, or ``"LEFT,RIGHT"``. See `Form`.
        kinds: The kinds that are allowed.
    """
    parts = [part.strip() for part in str(boundary).split(",")]
    if len(parts) > 2:
        raise InputError(f"boundary takes one kind, or LEFT,RIGHT, not {boundary!r}")
    for part in parts:
        check_choice("boundary", part, kinds)
    left, right = parts[0], parts[-1]
    if left != right and "periodic" in parts:
        raise InputError(f"periodic joins the two ends, so it cannot be one of {boundary!r}")
    return left, right


@dataclass(frozen=True)
class Form:
    """``u_t = sum of coefficient * term``, with the setting in which it holds.

    Args:
        terms: The names of the terms.
        geometry: Under ``"radial"``, x is a radius, ``_xx`` the Laplacian, ``_x`` the divergence.
        boundary: One kind for both ends, or ``"LEFT,RIGHT"``. The kinds are ``"zero-flux"``
            (closed), ``"zero-gradient"`` (open to drift), ``"periodic"``, ``"fixed"`` (the end
            keeps its value), ``"open"`` (the sheet goes on beyond the field) and ``"observed"``
            (the end follows the data). A disc's centre is no end, so its kind is ignored.
        lag: Whether the coefficients are followed by a waiting time, before which nothing changes.
    """

    terms: tuple[str, ...]
    geometry: str = "planar"
    boundary: str = "zero-flux"
    lag: bool = False

    def __post_init__(self) -> None:
        check_choice("geometry", self.geometry, GEOMETRIES)
        left, right = self.ends
        if self.geometry == "radial" and left == "periodic":
            raise InputError(
                "a radius has no periodic boundary. Choose another, or planar geometry"
            )
        object.__setattr__(self, "boundary", left if left == right else f"{left},{right}")

    @cached_property
    def ends(self) -> tuple[str, str]:
        """The kinds of the left and the right end."""
        return ends_of(self.boundary)

    @cached_property
    def parsed(self) -> tuple[Term, ...]:
        """The terms themselves."""
        return tuple(map(Term.parse, self.terms))

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the numbers that complete the equation."""
        return (*self.terms, LAG) if self.lag else self.terms
