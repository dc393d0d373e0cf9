"""The methods that a `Screen` and a `Posterior` share: plots, and the equation for other tools.

Each loads its library when it is called, since a command may need none of them.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from ..._util.display import announce
from ...errors import InputError
from ...results import NOTABLE
from ...terms import Term, equation
from ..library import select

if TYPE_CHECKING:
    import pde
    import sympy
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .posterior import Posterior
    from .screen import Screen

    Result: TypeAlias = Screen | Posterior

MOST_PAIRED = 5


def plot_inclusion(result: "Result", ax: "Axes | None" = None) -> "Figure":
    """A bar for each term's probability, and a mark at the prior's if that was kept.

    Args:
        ax: The matplotlib axes to draw on. By default, those of a new figure.
    """
    from ..report.coefficients import inclusion_bars

    return inclusion_bars(result, ax)


def plot_pairs(
    result: "Result",
    terms: Sequence[str] | str | None = None,
    ax: Any = None,
    *,
    prior: bool = True,
    truth: Mapping[str, float] | None = None,
) -> "Figure":
    """Each coefficient's histogram, and below those its draws against each other one's.

    A stem at zero shows the probability that the term is absent.

    Args:
        terms: Those to show. By default, up to five that have a probability of 5 % or more.
        ax: A square array of matplotlib axes, with a row for each term.
        prior: Whether to show the prior in grey, if it was kept, as the paper's method does.
        truth: True coefficients to mark. A term that it lacks is zero.
    """
    from ..report.coefficients import corner

    if terms is None:
        inclusion = result.table()["inclusion"]
        terms = list(inclusion[inclusion >= NOTABLE].nlargest(MOST_PAIRED).index)
    names = select(terms, result.terms)
    if not names:
        raise InputError("there is no term to plot. Name some with terms")
    return corner(result, names, prior, truth, ax)


def latex(result: "Result") -> str:
    """The most probable equation in LaTeX, without dollar signs."""
    return equation(result.rivals(1)[0]["coefficients"], latex=True)


def to_sympy(result: "Result") -> "sympy.Eq":
    """The most probable equation, for the function ``u(x, t)``.

    An unknown coefficient is a symbol. With radial geometry, x is the radius.
    """
    import sympy

    radial = result.settings.get("geometry") == "radial"
    x, t = sympy.symbols("x t")
    u = sympy.Function("u")(x, t)

    def derivative(f: Any, order: int) -> Any:
        if order == 0 or not radial:
            return sympy.Derivative(f, (x, order))
        if order % 2:
            flux = derivative(f, order - 1)
        else:
            flux = sympy.Derivative(derivative(f, order - 2), x)
        return sympy.Derivative(x * flux, x) / x

    right = 0
    for name, value in result.rivals(1)[0]["coefficients"].items():
        term = Term.parse(name)
        outer, inner = (part.subs(sympy.Symbol("u"), u) for part in term.to_sympy())
        coefficient = sympy.Symbol(f"xi_{{{term.latex}}}") if value is None else value
        right += coefficient * outer * derivative(inner, term.order)
    return sympy.Eq(sympy.Derivative(u, t), right)


def to_pde(result: "Result", boundary: str | None = None) -> "pde.PDEBase":
    """The most probable equation as a py-pde equation, which solves on any of its grids.

    ``_xx`` is the Laplacian. On a Cartesian grid, x and any drift run along the first axis,
    or away from the origin if the geometry was radial. Time counts from the first frame.

    Args:
        boundary: The ends of x, as in `fit`. By default, those that were fitted. The grid is
            the whole sheet, so an open end has zero gradient and an observed one is fixed.
            Other sides are closed, and an axis of the grid that is periodic stays so.
    """
    from ...solve.reference import LibraryPDE

    coefficients = result.best_coefficients
    if unknown := [name for name in coefficients if name in result.unknown_terms]:
        text = f"The data do not inform {' or '.join(unknown)}, so the equation guesses there."
        announce([text], stacklevel=2)
    ends = boundary or result.settings.get("solved_boundary", "zero-flux")
    geometry = result.settings.get("geometry") or "planar"
    return LibraryPDE(coefficients, ends, geometry, result.waiting_time)
