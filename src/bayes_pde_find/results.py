"""Weighted equations, such as a posterior: the probable sets of terms, and their estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._util import display, mathml
from .terms import equation

if TYPE_CHECKING:
    import pandas as pd
    from markupsafe import Markup

HANDFUL = 10  # a rare term with fewer effective draws than this gets no mean or interval
NOTABLE = 0.05  # a display leaves out the terms that are less probable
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
