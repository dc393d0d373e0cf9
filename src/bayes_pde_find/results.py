"""Weighted equations, such as a posterior: their summary, plots and exports."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._util import display, mathml
from .errors import InputError
from .terms import Term, equation, select

if TYPE_CHECKING:
    import pandas as pd
    import pde
    import sympy
    from markupsafe import Markup
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

HANDFUL = 10  # a rare term with fewer effective draws than this gets no mean or interval
NOTABLE = 0.05  # a notebook and a plot of pairs leave out the terms that are less probable
MOST_PAIRED, PLOTTED_DRAWS = 5, 1000
NO_ESTIMATE = {"mean": None, "low": None, "high": None}


def weighted_quantile(values: NDArray, levels: Sequence[float], weights: NDArray) -> NDArray:
    return np.quantile(values, levels, axis=0, weights=weights, method="inverted_cdf")


def resample(weights: NDArray, count: int, seed: int) -> NDArray:
    """`count` indices, each as often as its weight deserves: systematic resampling."""
    points = (np.random.default_rng(seed).random() + np.arange(count)) / count
    return np.searchsorted(np.cumsum(weights)[:-1] / weights.sum(), points, side="right")


def describe(values: NDArray, weights: NDArray) -> dict[str, Any]:
    """A term's probability, and its mean and 90 % interval given that it is present."""
    present = (values != 0) & (weights > 0)
    if not present.any():
        return {"inclusion": 0.0, **NO_ESTIMATE}
    low, high = weighted_quantile(values[present], (0.05, 0.95), weights[present])
    mean = np.average(values[present], weights=weights[present])
    return {
        "inclusion": min(1.0, float(weights[present].sum() / weights.sum())),
        "mean": float(mean.clip(values[present].min(), values[present].max())),  # against rounding
        "low": float(low),
        "high": float(high),
    }


def too_few(values: NDArray, weights: NDArray) -> bool:
    """Whether a term is rare, and its values rest on a handful of draws.

    They are counted by Kish's effective sample size, in which copies of a draw count once.
    """
    present = values != 0
    mass = np.bincount(np.unique(values[present], return_inverse=True)[1], weights[present])
    if mass.sum() == 0:
        return True
    effective = 1 / np.sum((mass / mass.sum()) ** 2)
    return bool(mass.sum() < weights.sum() / 2 and effective < HANDFUL)


@dataclass(frozen=True, repr=False, eq=False)
class Equations:
    """Equations with weights, in the data's own units.

    Args:
        terms: The names of the candidate terms.
        coefficients: An array (equation, term). A zero is an absent term.
        weights: Each equation's share of the probability.
        settings: What it takes to repeat the run.
        warnings: Reasons to distrust the result.
        notes: What was done.
    """

    terms: tuple[str, ...]
    coefficients: NDArray
    weights: NDArray
    settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def unknown_terms(self) -> tuple[str, ...]:
        """The terms whose coefficients the data do not inform. No estimate is given for them."""
        return ()

    def _rivals(self, count: int) -> list[tuple[float, dict[str, float]]]:
        sets, labels = np.unique(self.coefficients != 0, axis=0, return_inverse=True)
        mass = np.bincount(labels, self.weights) / self.weights.sum()
        out = []
        for k in np.argsort(-mass, kind="stable")[: min(count, np.count_nonzero(mass))]:
            members = labels == k
            mean = np.average(self.coefficients[members], axis=0, weights=self.weights[members])
            found = {self.terms[j]: float(mean[j]) for j in np.flatnonzero(sets[k])}
            out.append((min(1.0, float(mass[k])), found))
        return out

    def rivals(self, count: int = 8) -> list[dict[str, Any]]:
        """The `count` most probable sets of ``terms``, each with its ``probability``.

        A set's ``coefficients`` are the means over its draws, or None for `unknown_terms`.
        """
        out = []
        for probability, found in self._rivals(count):
            known = found | {name: None for name in self.unknown_terms if name in found}
            out.append({"terms": list(found), "probability": probability, "coefficients": known})
        return out

    def shown_rivals(self, count: int = 8) -> list[dict[str, Any]]:
        """`rivals`, but the ``coefficients`` of a runner-up with a handful of draws are None."""
        rivals = self.rivals(count)
        sizes = np.abs(self.coefficients).sum(axis=1)  # copies of a draw share theirs
        for rival in rivals[1:]:
            if rival["terms"] and too_few(sizes * self._having(rival["terms"]), self.weights):
                rival["coefficients"] = None
        return rivals

    def _having(self, terms: Sequence[str]) -> NDArray:
        """Which equations have exactly these terms."""
        return np.all((self.coefficients != 0) == np.isin(self.terms, terms), axis=1)

    @property
    def best(self) -> list[str]:
        """The most probable set of terms."""
        return list(self.best_coefficients)

    @property
    def best_coefficients(self) -> dict[str, float]:
        """The mean coefficient of each of those terms, over the equations that have just them."""
        return self._rivals(1)[0][1]

    def term_estimates(self) -> dict[str, dict[str, Any]]:
        """`table`, as a dictionary with None for what is missing."""
        out = {}
        for name, values in zip(self.terms, self.coefficients.T, strict=True):
            out[name] = describe(values, self.weights)
            if name in self.unknown_terms or too_few(values, self.weights):
                out[name] |= NO_ESTIMATE
        return out

    def table(self) -> "pd.DataFrame":
        """Each term's inclusion probability, and its mean and 90 % interval if it is present.

        Those are NaN for an unknown term, and for a rare one that has only a handful of draws.
        """
        import pandas as pd

        table = pd.DataFrame(self.term_estimates(), dtype=float).T
        # One smaller value would make pandas print every probability with an exponent.
        table.loc[table["inclusion"] < 1e-6, "inclusion"] = 0.0
        return table

    def latex(self) -> str:
        """The most probable equation in LaTeX, without dollar signs."""
        return equation(self.rivals(1)[0]["coefficients"], latex=True)

    def to_sympy(self) -> "sympy.Eq":
        """The most probable equation, for the function ``u(x, t)``.

        An unknown coefficient is a symbol. With radial geometry, x is the radius.
        """
        import sympy

        radial = self.settings.get("geometry") == "radial"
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
        for name, value in self.rivals(1)[0]["coefficients"].items():
            term = Term.parse(name)
            outer, inner = (part.subs(sympy.Symbol("u"), u) for part in term.to_sympy())
            coefficient = sympy.Symbol(f"xi_{{{term.latex}}}") if value is None else value
            right += coefficient * outer * derivative(inner, term.order)
        return sympy.Eq(sympy.Derivative(u, t), right)

    def to_pde(self, boundary: str | None = None) -> "pde.PDEBase":
        """The most probable equation as a py-pde equation, which solves on any of its grids.

        ``_xx`` is the Laplacian. On a Cartesian grid, x and any drift run along the first axis,
        or away from the origin if the geometry was radial. Time counts from the first frame.

        Args:
            boundary: The ends of x, as in `fit`. By default, those that were fitted. The grid is
                the whole sheet, so an open end has zero gradient and an observed one is fixed.
                Other sides are closed, and an axis of the grid that is periodic stays so.
        """
        from .solve.reference import LibraryPDE

        coefficients = self.best_coefficients
        if unknown := [name for name in coefficients if name in self.unknown_terms]:
            text = f"The data do not inform {' or '.join(unknown)}, so the equation guesses there."
            warnings.warn(text, RuntimeWarning, stacklevel=2)
        ends = boundary or self.settings.get("solved_boundary", "zero-flux")
        geometry = self.settings.get("geometry") or "planar"
        return LibraryPDE(coefficients, ends, geometry, self._waiting_time)

    @property
    def _waiting_time(self) -> float:
        """The lag of the most probable equation."""
        return 0.0

    def _prior_draws(self) -> dict[str, NDArray]:
        """Each term's draws from the prior, if the result has kept one."""
        return {}

    def plot_inclusion(self, ax: "Axes | None" = None) -> "Figure":
        """A bar for each term's probability, and a mark at the prior's if that was kept.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.
        """
        from . import plots

        inclusion = {name: row["inclusion"] for name, row in self.term_estimates().items()}
        prior = {name: float(np.mean(draws != 0)) for name, draws in self._prior_draws().items()}
        return plots.inclusion_bars(inclusion, prior, self.unknown_terms, ax)

    def plot_pairs(
        self,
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
        from . import plots

        if terms is None:
            inclusion = self.table()["inclusion"]
            terms = list(inclusion[inclusion >= NOTABLE].nlargest(MOST_PAIRED).index)
        names = select(terms, self.terms)
        if not names:
            raise InputError("there is no term to plot. Name some with terms")
        rows = resample(self.weights, PLOTTED_DRAWS, seed=0)
        draws = {name: self.coefficients[rows, self.terms.index(name)] for name in names}
        before = self._prior_draws() if prior else {}
        return plots.corner(draws, before, truth, self.unknown_terms, ax)

    def brief(self) -> str:
        """The three most probable equations, as plain text."""
        lines = [f"{type(self).__name__}, most probable equations:"]
        for rival in self.shown_rivals(3):
            if rival["coefficients"] is None:
                text = f"{', '.join(rival['terms'])} (too few draws for means)"
            else:
                text = equation(rival["coefficients"])
            lines.append(f"{rival['probability']:6.1%}  {text}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return display.as_plain_text(self.warnings, self.brief())

    def _html_parts(self) -> "list[Markup]":
        rivals = [
            (display.percent(rival["probability"]), mathml.rival(rival))
            for rival in self.shown_rivals(3)
        ]
        terms = []
        for name, row in self.term_estimates().items():
            if row["inclusion"] < NOTABLE:
                continue
            chance = display.percent(row["inclusion"])
            if name in self.unknown_terms:
                cells = "unknown", "unknown", "–"
            elif row["mean"] is None:
                cells = chance, "too few draws", "–"
            else:
                cells = chance, display.number(row["mean"]), display.interval(row)
            terms.append((mathml.term(name), *cells))
        return [
            display.table(("Probability", "Equation"), rivals),
            display.table(("Term", "Probability", "Mean if present", "90 % interval"), terms),
        ]

    def _repr_html_(self) -> str:
        return display.as_html(self.warnings, self._html_parts(), self.notes)
