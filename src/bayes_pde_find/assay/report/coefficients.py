"""Figures of a result's terms and coefficients."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ..._util.display import percent
from ...plots import BLUE, GREY, STYLE, symbol
from ...results import resample
from ...terms import Term
from .figures import panels

if TYPE_CHECKING:
    from ..results.exports import Result

DRAWS = 1000  # that are plotted
SPIKE = 0.01  # the least probability of being absent that stretches a coefficient's axis to zero


def _prior_draws(result: "Result") -> dict[str, NDArray]:
    """Each term's draws from the prior, if the result has kept one."""
    if result.prior is None:
        return {}
    rng = np.random.default_rng(0)
    draws = np.array([result.prior.draw(rng) for _ in range(DRAWS)])
    return dict(zip(result.prior.terms, draws.T, strict=True))


@mpl.rc_context(STYLE)
def inclusion_bars(result: "Result", ax: Any) -> Figure:
    """See `exports.plot_inclusion`."""
    inclusion = result.table()["inclusion"].to_dict()
    unknown = result.unknown_terms
    figure, axes = panels(ax, 1, 1, (6, 1 + 0.3 * len(inclusion)))
    ax = axes.item()
    rows = np.arange(len(inclusion))
    colours = [GREY if term in unknown else BLUE for term in inclusion]
    ax.barh(rows, list(inclusion.values()), color=colours, height=0.65)
    for row, (term, value) in enumerate(inclusion.items()):
        text = "unknown" if term in unknown else percent(value)
        ax.text(1.03, row, text, transform=ax.get_yaxis_transform(), va="center", size="small")
    if prior := _prior_draws(result):
        marks = [np.mean(prior.get(term, 0) != 0) for term in inclusion]
        ax.plot(
            marks, rows, "D", color="black", markerfacecolor="white", clip_on=False, label="prior"
        )
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1))
    ax.set_yticks(rows, [f"${Term.parse(term).latex}$" for term in inclusion])
    ax.set(xlim=(0, 1), ylim=(rows.size - 0.5, -0.5), xlabel="probability that the term is present")
    return figure


def _span(values: NDArray, tail: float) -> list[float]:
    """What an axis must hold: the slab less its tails, and the spike if that matters."""
    slab = values[values != 0]
    ends = np.quantile(slab, [tail, 1 - tail]).tolist() if slab.size else []
    return [*ends, 0.0] if np.mean(values == 0) >= SPIKE else ends


def _spike_and_slab(ax: Axes, values: NDArray, span: NDArray, colour: str, label: str) -> float:
    """Draw each of the two as high as its probability, and return the spike's."""
    slab = values[(values != 0) & (span[0] <= values) & (values <= span[1])]
    absent = float(np.mean(values == 0))
    if slab.size and np.ptp(slab) > 0:
        counts, edges = np.histogram(slab, 20)
        heights = (1 - absent) * counts / counts.max()
        fill = to_rgba(colour, 0.5)
        ax.stairs(
            heights, edges, fill=True, facecolor=fill, edgecolor=colour, linewidth=0.8, label=label
        )
    elif slab.size:  # one value, such as a known one
        ax.plot([slab[0]] * 2, [0, 1 - absent], color=colour, linewidth=3, label=label)
    if absent >= SPIKE:
        ax.plot([0, 0], [0, absent], color=colour, linewidth=2, marker="o", markevery=[1])
    return absent


@mpl.rc_context(STYLE)
def corner(
    result: "Result",
    terms: Sequence[str],
    with_prior: bool,
    truth: Mapping[str, float] | None,
    ax: Any,
) -> Figure:
    """See `exports.plot_pairs`."""
    rows = resample(result.weights, DRAWS, seed=0)
    draws = dict(zip(result.terms, result.coefficients[rows].T, strict=True))
    prior = _prior_draws(result) if with_prior else {}
    side = min(9, 1.5 + 1.9 * len(terms))
    figure, axes = panels(ax, len(terms), len(terms), (side, 0.85 * side))
    series = [(draws, BLUE, "posterior")]
    if prior:
        series.insert(0, (dict.fromkeys(terms, np.zeros(DRAWS)) | prior, GREY, "prior"))
    spans = {}
    for term in terms:
        ends = _span(draws[term], 0.002) + (_span(prior[term], 0.025) if term in prior else [])
        ends += [] if truth is None else [truth.get(term, 0)]
        margin = 0.08 * (np.ptp(ends) or abs(ends[0]) or 1)
        spans[term] = np.array([min(ends) - margin, max(ends) + margin])

    for (row, column), panel in np.ndenumerate(axes):
        across, up = terms[column], terms[row]
        if column > row:
            panel.set_axis_off()
            continue
        if column == row:
            for values, colour, label in series:
                absent = _spike_and_slab(panel, values[across], spans[across], colour, label)
            if truth is not None:
                panel.axvline(
                    truth.get(across, 0), color="black", linestyle="--", label="true value"
                )
            remark = f"absent: {percent(absent)}" if absent >= SPIKE else ""
            remark = "unknown" if across in result.unknown_terms else remark
            panel.text(0.5, 1, remark, transform=panel.transAxes, ha="center", va="top")
            panel.set(ylim=(0, 1.25), yticks=[], title=symbol(across))
            panel.spines["left"].set_visible(False)
        else:
            for values, colour, _ in series:
                panel.scatter(values[across], values[up], 7, colour, alpha=0.3, linewidths=0)
            if truth is not None:
                panel.plot(truth.get(across, 0), truth.get(up, 0), "k*", markersize=10)
            panel.set(ylim=spans[up], ylabel="" if column else symbol(up))
            panel.yaxis.set_major_locator(MaxNLocator(3))
        panel.set(xlim=spans[across], xlabel=symbol(across) if row == len(terms) - 1 else "")
        panel.xaxis.set_major_locator(MaxNLocator(3))
    if prior or truth is not None:
        entries = {h.get_label(): h for a in axes.flat for h in a.get_legend_handles_labels()[0]}
        axes[0, -1].legend(handles=list(entries.values()), loc="best")
    return figure
