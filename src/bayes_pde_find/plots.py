"""One style, the plots of weighted equations, and pieces that the book and the report share."""

import io
import re
from collections.abc import Collection, Mapping, Sequence
from string import ascii_uppercase
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from numpy.typing import NDArray

from ._util.display import RAISED, percent
from .errors import InputError
from .terms import Term

# Okabe and Ito's palette, which stays distinct under the common colour-vision deficiencies.
BLUE, RED, GREEN, ORANGE, PURPLE, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#999999",
)
STYLE: Any = {
    "axes.prop_cycle": f"cycler(color={[BLUE, RED, GREEN, ORANGE, PURPLE]})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "savefig.dpi": 150,
}
SPIKE = 0.01  # the least probability of being absent that stretches a coefficient's axis to zero


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never used there."""

    def _repr_png_(self) -> bytes:
        return as_file(self, dpi=100)


class _PlainTicks(ScalarFormatter):
    """The style's ticks without mathtext, whose parser takes a third of a figure's time."""

    def __init__(self) -> None:
        super().__init__(useMathText=False)
        self.set_powerlimits(STYLE["axes.formatter.limits"])

    def get_offset(self) -> str:
        text = super().get_offset()
        return re.sub(r"(?:^1)?e([−-]?\d+)", lambda e: f"×10{e[1].translate(RAISED)}", text)


def _fix_layout(figure: Figure, dpi: float | str) -> None:
    """Lay the figure out, and remove its engine. With one, each saving draws the figure twice."""
    if engine := figure.get_layout_engine():
        own = figure.dpi
        figure.set_dpi(own if isinstance(dpi, str) else dpi)
        engine.execute(figure)
        figure.set_dpi(own)
    figure.set_layout_engine(None)


def as_file(figure: Figure, kind: str = "png", **options: Any) -> bytes:
    """The figure as a file, the same on every day. Its layout is fixed from then on."""
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(_PlainTicks())
    file = io.BytesIO()
    undated = {"CreationDate": None} if kind == "pdf" else {}
    # Under these settings, a figure that has no layout engine is not given a new one.
    with mpl.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        _fix_layout(figure, options.get("dpi", mpl.rcParams["savefig.dpi"]))
        figure.savefig(file, format=kind, metadata=undated, **options)
    return file.getvalue()


def grid(
    rows: int = 1, columns: int = 1, height: float = 2.7, **options: Any
) -> tuple[Figure, Any]:
    """A page-wide figure whose panels are lettered A, B, ... along the rows."""
    figure = Figure((9 if columns > 1 else 6, height * rows))
    axes = figure.subplots(rows, columns, **options)
    for letter, ax in zip(ascii_uppercase, figure.axes, strict=False):
        ax.xaxis.set_major_locator(MaxNLocator(4))
        if len(figure.axes) > 1:
            ax.set_title(letter, loc="left", fontweight="bold")
    return figure, axes


def symbol(term: str) -> str:
    """The book's symbol for a term's coefficient."""
    return f"$\\xi_{{{Term.parse(term).latex}}}$"


def legend(figure: Figure, columns: int = 5) -> None:
    """One legend under the figure, with each label once."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    figure.legend(
        entries.values(), entries.keys(), loc="outside lower center", ncols=columns, markerscale=1.3
    )


def pair(ax: Axes, terms: Sequence[str], truth: Mapping[str, float]) -> None:
    """Label a plot of one coefficient against another, and star the truth."""
    point = [truth.get(term, 0) for term in terms]
    ax.plot(*point, "k*", markersize=12, markeredgecolor="white", label="true values", zorder=5)
    ax.set(xlabel=symbol(terms[0]), ylabel=symbol(terms[1]))


def panels(ax: Any, rows: int, columns: int, size: tuple[float, float]) -> tuple[Figure, NDArray]:
    """The caller's axes `ax` as an array (rows, columns), or else those of a new figure."""
    if ax is None:
        figure = Picture(size)
        return figure, figure.subplots(rows, columns, squeeze=False)
    axes = np.array(ax, dtype=object)
    if axes.size != rows * columns or not all(isinstance(each, Axes) for each in axes.flat):
        raise InputError(f"ax must be {rows} × {columns} matplotlib axes, as plt.subplots gives")
    return axes.flat[0].figure.figure, axes.reshape(rows, columns)


@mpl.rc_context(STYLE)
def inclusion_bars(
    inclusion: Mapping[str, float], prior: Mapping[str, float], unknown: Collection[str], ax: Any
) -> Figure:
    """See `Equations.plot_inclusion`."""
    figure, axes = panels(ax, 1, 1, (6, 1 + 0.3 * len(inclusion)))
    ax = axes.item()
    rows = np.arange(len(inclusion))
    colours = [GREY if term in unknown else BLUE for term in inclusion]
    ax.barh(rows, list(inclusion.values()), color=colours, height=0.65)
    for row, (term, value) in enumerate(inclusion.items()):
        text = "unknown" if term in unknown else percent(value)
        ax.text(1.03, row, text, transform=ax.get_yaxis_transform(), va="center", size="small")
    if prior:
        marks = [prior.get(term, 0) for term in inclusion]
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
    draws: Mapping[str, NDArray],
    prior: Mapping[str, NDArray],
    truth: Mapping[str, float] | None,
    unknown: Collection[str],
    ax: Any,
) -> Figure:
    """See `Equations.plot_pairs`. `draws` and `prior` map terms to equally weighted values."""
    terms = list(draws)
    side = min(9, 1.5 + 1.9 * len(terms))
    figure, axes = panels(ax, len(terms), len(terms), (side, 0.85 * side))
    series = [(draws, BLUE, "posterior")]
    if prior:
        never = np.zeros_like(next(iter(prior.values())))
        series.insert(0, ({term: prior.get(term, never) for term in terms}, GREY, "prior"))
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
            remark = "unknown" if across in unknown else remark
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
