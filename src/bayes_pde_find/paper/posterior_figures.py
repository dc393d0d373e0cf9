"""Plot pieces for the paper's posteriors."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from numpy.typing import NDArray

from ..abm import CASES
from ..plots import BLUE, GREY, RED, histograms, pair
from ..results import Equations
from .posteriors import posterior

PRIORS = {
    "screened": ("posterior (spike-and-slab)", BLUE, "o"),
    "sparse uniform": ("posterior (uniform)", RED, "^"),
}


def _column(found: Equations, term: str) -> NDArray:
    return found.coefficients[:, found.terms.index(term)]


def marginals(ax: Axes, case: str, term: str) -> None:
    """One coefficient's posterior under each of the two priors."""
    found = {kind: posterior(case, kind) for kind in PRIORS}
    series = [(*PRIORS[kind][:2], _column(p, term), p.weights) for kind, p in found.items()]
    histograms(ax, term, series, CASES[case].mean_field(flux=False).get(term, 0), bins=20)


def joint(
    ax: Axes, case: str, terms: Sequence[str], kind: str, prior: NDArray | None = None
) -> None:
    """The accepted draws of two coefficients, over draws (draw, 2) from the prior."""
    if prior is not None:
        ax.scatter(
            prior[:, 0], prior[:, 1], s=4, color=GREY, alpha=0.4, linewidths=0, label="prior draws"
        )
    label, colour, marker = PRIORS[kind]
    draws = [_column(posterior(case, kind), term) for term in terms]
    ax.scatter(
        draws[0], draws[1], s=9, color=colour, marker=marker, alpha=0.6, linewidths=0, label=label
    )
    pair(ax, terms, CASES[case].mean_field(flux=False))
