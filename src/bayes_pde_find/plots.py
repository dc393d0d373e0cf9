"""One style, and the pieces of figures that the book and the report share."""

import io
import re
from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from ._util.display import RAISED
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
