"""Plot pieces and tables for the paper's posteriors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from numpy.typing import NDArray

from ..plots import BLUE, GREEN, GREY, RED, pair, symbol
from ..results import describe
from ..terms import Term
from .posteriors import Study, draws, posterior

# A posterior's label, colour and marker, by its prior. The paper's figures compare these two.
PRIORS = {
    "screened": ("posterior (screened prior)", BLUE, "o"),
    "sparse uniform": ("posterior (uniform prior)", RED, "^"),
}
STYLES = PRIORS | {"informed": ("posterior (informed prior)", GREEN, "o")}
BINS = 24


def spike_and_slab(
    ax: Axes, values: NDArray, weights: NDArray | None, edges: NDArray, label: str, colour: str
) -> None:
    """A histogram of shares, in which the exact zeros stand apart as a pin."""
    shares = np.ones(len(values)) if weights is None else weights
    shares, absent = shares / (shares.sum() or 1), values == 0
    slab = np.histogram(values[~absent], edges, weights=shares[~absent])[0]
    fill = to_rgba(colour, 0.3)
    ax.stairs(slab, edges, fill=True, facecolor=fill, edgecolor=colour, linewidth=1.2, label=label)
    if absent.any():
        ax.plot([0, 0], [0, shares[absent].sum()], "-o", color=colour, markevery=[1], linewidth=2)


def true_line(ax: Axes, term: str, truth: float) -> None:
    """Mark the truth on a histogram of one coefficient, and label the axes."""
    ax.axvline(truth, color="black", linestyle="--", linewidth=1.2, label="true value")
    ax.set(xlabel=symbol(term), ylabel="probability")


def marginals(
    ax: Axes,
    study: Study,
    term: str,
    kinds: Sequence[str] = tuple(PRIORS),
    edges: NDArray | None = None,
) -> None:
    """One coefficient's posterior under each of these priors."""
    edges = bin_edges(study, term, kinds) if edges is None else edges
    for kind in kinds:
        found = posterior(study, kind)
        spike_and_slab(ax, draws(found, term), found.weights, edges, *STYLES[kind][:2])
    true_line(ax, term, study.dataset.truth.get(term, 0))


def bin_edges(study: Study, term: str, kinds: Sequence[str]) -> NDArray:
    """Bins that hold the truth, and every draw under these priors."""
    values = [draws(posterior(study, kind), term) for kind in kinds]
    return np.histogram_bin_edges(np.hstack([study.dataset.truth.get(term, 0), *values]), BINS)


def joint(
    ax: Axes, study: Study, terms: Sequence[str], kind: str, prior: NDArray | None = None
) -> None:
    """The accepted draws of two coefficients, over draws (draw, 2) from the prior."""
    if prior is not None:
        ax.scatter(
            prior[:, 0], prior[:, 1], s=5, color=GREY, alpha=0.4, linewidths=0, label="prior draws"
        )
    label, colour, marker = STYLES[kind]
    across, up = (draws(posterior(study, kind), term) for term in terms)
    ax.scatter(across, up, s=14, color=colour, marker=marker, alpha=0.6, linewidths=0, label=label)
    pair(ax, terms, study.dataset.truth)


def place_of_truth(values: NDArray, weights: NDArray, truth: float) -> str:
    """Where a coefficient's true value lies among its posterior draws, in words."""
    summary, present = describe(values, weights), values[values != 0]
    if truth == 0:
        return "never drawn" if present.size == values.size else "on the spike"
    if present.size and summary["low"] <= truth <= summary["high"]:
        return "in the interval"
    if present.size and present.min() <= truth <= present.max():
        return "in a tail"
    return "beyond every draw"


def summary_table(study: Study, kinds: Sequence[str] = tuple(PRIORS)) -> pd.DataFrame:
    """Each term's probability and 90 % interval, and where its true value lies."""
    rows, truth = [], study.dataset.truth
    for kind in kinds:
        found = posterior(study, kind)
        for term in dict.fromkeys([*found.terms, *truth]):
            values, true = draws(found, term), truth.get(term, 0.0)
            summary = describe(values, found.weights)
            interval = "{low:.3g} to {high:.3g}".format(**summary) if values.any() else "–"
            place = place_of_truth(values, found.weights, true)
            rows.append(
                {
                    "Prior": kind,
                    "Term": f"${Term.parse(term).latex}$",
                    "Probability": f"{summary['inclusion']:.2f}",
                    "90 % interval": interval,
                    "Truth": true,
                    "The truth is": place if term in found.terms else "not in the prior",
                }
            )
    return pd.DataFrame(rows)
