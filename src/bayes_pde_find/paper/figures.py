"""Plot pieces that more than one of the paper's figures use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ..plots import BLUE, GREY, RED, pair, symbol
from .diagnostics import PROFILE_TIMES
from .estimates import Experiment, estimates
from .landscapes import AXES, TERMS, lowest

TIME_STYLES = dict(
    zip(PROFILE_TIMES, ((GREY, "-"), (BLUE, "--"), ("black", "-."), (RED, "-")), strict=True)
)
AVERAGE_COLOURS = {1: BLUE, 50: RED}
BINS = 30
LOSS_LEVELS = (1, 1.05, 1.25, 1.5, 2, 3, 5, 10, 20, 40)  # as multiples of the lowest loss
LOSS_COLOURS = ListedColormap(colormaps["Blues"](np.linspace(0, 0.75, len(LOSS_LEVELS))))


def bin_edges(*values: Any) -> NDArray:
    """Edges that span all of `values`, with a bin centred on zero for the dropped terms."""
    everything = np.hstack([0, *values])
    width = np.ptp(everything) / BINS or 1 / BINS
    first, last = np.round(np.array([everything.min(), everything.max()]) / width)
    return (np.arange(first - 1, last + 1) + 0.5) * width


def histogram(ax: Axes, values: Any, edges: NDArray, colour: str, label: str | None) -> None:
    """The share of `values` in each bin."""
    shares = np.histogram(values, edges)[0] / len(values)
    fill = to_rgba(colour, 0.45)
    ax.stairs(shares, edges, fill=True, facecolor=fill, edgecolor=colour, lw=0.8, label=label)


def mark_truth(ax: Axes, term: str, value: float) -> None:
    """Label a histogram of one coefficient, and draw its true value."""
    ax.axvline(value, color="black", linestyle="--", linewidth=1.2, label="true value")
    ax.set(xlabel=symbol(term), ylabel="share of samples")


def estimate_histograms(
    ax: Axes,
    case: str,
    term: str,
    averages: Sequence[int],
    rows: Mapping[str, Experiment],
) -> None:
    """PDE-FIND's estimates of one coefficient, zeros included, for each K in `averages`.

    The bins are the same whichever K are drawn, so that panels can be compared.
    """
    found = {k: estimates(rows[f"{case}, K={k}"])[term] for k in AVERAGE_COLOURS}
    true = rows[f"{case}, K=1"].dataset.truth.get(term, 0)
    edges = bin_edges(true, *found.values())
    for k in averages:
        histogram(ax, found[k], edges, AVERAGE_COLOURS[k], f"K = {k}")
    mark_truth(ax, term, true)


def diffusion_scatter(ax: Axes, experiment: Experiment, colour: str = BLUE) -> None:
    """An experiment's estimates of u_xx against u u_xx."""
    across, up = (estimates(experiment)[term] for term in TERMS)
    ax.scatter(across, up, 6, colour, alpha=0.5, linewidths=0, label="PDE-FIND estimates")
    pair(ax, TERMS, experiment.dataset.truth)


def landscape(ax: Axes, loss: NDArray, title: str, experiment: Experiment) -> None:
    """A loss over its lowest value, on a scale that all landscapes share: see `loss_scale`."""
    shading: Any = {"cmap": LOSS_COLOURS, "norm": _norm(), "extend": "max"}
    ax.contourf(*AXES, loss / loss.min(), LOSS_LEVELS, **shading)
    diffusion_scatter(ax, experiment, RED)
    ring: Any = {"ms": 12, "mfc": "none", "mew": 1.5, "zorder": 6, "clip_on": False}
    ax.plot(*lowest(loss), "ko", label="lowest loss", **ring)
    ax.set(title=title, xlim=(-0.02, AXES[0][-1]), ylim=(-0.05, AXES[1][-1]))


def _norm() -> BoundaryNorm:
    return BoundaryNorm(LOSS_LEVELS, LOSS_COLOURS.N, extend="max")


def loss_scale(figure: Figure) -> None:
    """The colour bar of a figure of landscapes."""
    colours = ScalarMappable(_norm(), LOSS_COLOURS)
    figure.colorbar(colours, ax=figure.axes, label="loss ÷ its lowest value", format="%g")


def pair_plot(experiment: Experiment) -> Figure:
    """Every pair of the estimates' coefficients below the diagonal, and their histograms on it."""
    found, true = estimates(experiment), experiment.dataset.truth
    size = found.shape[1]
    side = 12  # inches
    figure = Figure((side, side))
    figure.set_layout_engine("none")  # it would take seconds over many panels
    cells = figure.add_gridspec(
        size,
        size,
        left=0.9 / side,
        right=0.98,
        bottom=0.75 / side,
        top=0.98,
        wspace=0.1,
        hspace=0.1,
    )
    edges = {term: bin_edges(true.get(term, 0), found[term]) for term in found}
    spans = {}
    for term, bins in edges.items():
        margin = 0.08 * np.ptp(bins) if found[term].any() or term in true else 0.7
        spans[term] = (bins[0] - margin, bins[-1] + margin)
    for row, column in np.transpose(np.tril_indices(size)).tolist():
        ax = figure.add_subplot(cells[row, column])
        across, up = found.columns[column], found.columns[row]
        if row == column:
            histogram(ax, found[across], edges[across], BLUE, None)
            mark_truth(ax, across, true.get(across, 0))
            ax.set(ylim=(0, 1.05), ylabel="share")
        else:
            ax.plot(found[across], found[up], ".", ms=4, alpha=0.4, color=BLUE, label="estimates")
            pair(ax, (across, up), true)
            ax.set_ylim(*spans[up])
        ax.set_xlim(*spans[across])
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(2, prune="both"))
            axis.set_major_formatter("{x:.2g}")
            axis.label.set_fontsize(14)
        ax.tick_params(labelsize=8)
        ax.label_outer()
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="upper right", fontsize=14)
    return figure
