"""Plot pieces that more than one of the paper's figures use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator
from numpy.typing import NDArray

from ..abm import CASES
from ..plots import BLUE, ORANGE, RED, histograms, pair, symbol
from .diagnostics import PROFILE_TIMES
from .estimates import estimates
from .landscapes import AXES, TERMS
from .posterior_figures import PRIORS, joint, marginals  # noqa: F401 (released from here)

TIME_STYLES = dict(
    zip(PROFILE_TIMES, ((RED, "-"), (BLUE, "--"), ("black", "-."), (ORANGE, "-")), strict=True)
)


def truth(case: str) -> dict[str, float]:
    return CASES[case].mean_field(flux=False)


def estimate_histograms(ax: Axes, case: str, term: str, averages: Sequence[int]) -> None:
    """PDE-FIND's estimates of one coefficient, zeros included, for each K in `averages`."""
    series = [
        (f"K = {k}", BLUE if k == 1 else RED, estimates(f"{case}, K={k}")[term].to_numpy(), None)
        for k in averages
    ]
    histograms(ax, term, series, truth(case).get(term, 0))


def diffusion_scatter(ax: Axes, row: str, colour: str = BLUE, size: float = 6) -> None:
    """A Case I row's estimates of u_xx against u u_xx."""
    found = estimates(row)
    ax.scatter(
        found[TERMS[0]],
        found[TERMS[1]],
        s=size,
        color=colour,
        alpha=0.5,
        linewidths=0,
        label="PDE-FIND estimates",
    )
    pair(ax, TERMS, truth("I"))


def landscape(ax: Axes, loss: NDArray, title: str) -> None:
    bands = ax.contourf(*AXES, loss, 12, cmap="Blues")
    ax.figure.colorbar(bands, ax=ax, label="loss")
    diffusion_scatter(ax, "I, K=1", RED)
    ax.set(title=title, xlim=(-0.02, AXES[0][-1]), ylim=(-0.04, AXES[1][-1]))


def pair_plot(found: pd.DataFrame, true: Mapping[str, float]) -> Figure:
    """Every pair of coefficients below the diagonal, and each one's histogram on it."""
    size = found.shape[1]
    figure = Figure((10, 10))
    figure.set_layout_engine("none")  # it would take seconds over 45 panels
    cells = figure.add_gridspec(
        size, size, left=0.09, right=0.99, bottom=0.08, top=0.99, wspace=0.12, hspace=0.12
    )
    spans = {}
    for term in found:
        low, high = (
            min(found[term].min(), true.get(term, 0)),
            max(found[term].max(), true.get(term, 0)),
        )
        spans[term] = (
            (low - 0.15 * (high - low), high + 0.15 * (high - low)) if high > low else (-1, 1)
        )
    for row, column in np.transpose(np.tril_indices(size)).tolist():
        ax, across, up = (
            figure.add_subplot(cells[row, column]),
            found.columns[column],
            found.columns[row],
        )
        if row == column:
            ax.stairs(*np.histogram(found[across], 21, spans[across]), fill=True, color=BLUE)
            ax.axvline(true.get(across, 0), color="black", linestyle="--", linewidth=1)
        else:
            ax.plot(found[across], found[up], ".", ms=3, alpha=0.4, color=BLUE, label="estimates")
            ax.plot(true.get(across, 0), true.get(up, 0), "k*", ms=7, label="true values")
            ax.set_ylim(spans[up])
        ax.set_xlim(spans[across])
        sides: Any = ((ax.xaxis, across, row == size - 1), (ax.yaxis, up, column == 0 < row))
        for axis, term, outer in sides:
            axis.set_major_locator(MaxNLocator(3) if outer else NullLocator())
            if outer:
                axis.set_major_formatter("{x:.2g}")
                axis.set_label_text(symbol(term), fontsize=12)
                axis.set_tick_params(labelsize=8, labelrotation=45 * (axis is ax.xaxis))
    figure.legend(
        *figure.axes[1].get_legend_handles_labels(), loc="upper right", fontsize=12, markerscale=2
    )
    return figure
