"""The form of an equation: everything about it but the values of its coefficients."""

from dataclasses import dataclass
from functools import cached_property

from .errors import check_choice
from .terms import Term

BOUNDARIES = ("zero-flux", "zero-gradient", "periodic", "fixed")
GEOMETRIES = ("planar", "radial")
LAG = "lag"


@dataclass(frozen=True)
class Form:
    """``u_t = sum of coefficient * term``, with the setting in which it holds.

    Args:
        terms: The names of the terms.
        geometry: Under ``"radial"``, x is a radius, ``_xx`` the Laplacian, ``_x`` the divergence.
        boundary: ``"zero-flux"`` (closed ends), ``"zero-gradient"`` (open to drift),
            ``"periodic"``, or ``"fixed"`` (the end cells keep their values).
        lag: Whether the coefficients are followed by a waiting time, before which nothing changes.
    """

    terms: tuple[str, ...]
    geometry: str = "planar"
    boundary: str = "zero-flux"
    lag: bool = False

    def __post_init__(self) -> None:
        check_choice("geometry", self.geometry, GEOMETRIES)
        check_choice("boundary", self.boundary, BOUNDARIES)
        if self.geometry == "radial":
            check_choice("boundary for radial geometry", self.boundary, self.boundaries)

    @cached_property
    def parsed(self) -> tuple[Term, ...]:
        return tuple(map(Term.parse, self.terms))

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the numbers that complete the equation."""
        return (*self.terms, LAG) if self.lag else self.terms

    @property
    def boundaries(self) -> tuple[str, ...]:
        """The boundaries that this geometry allows."""
        return tuple(name for name in BOUNDARIES if (self.geometry, name) != ("radial", "periodic"))
