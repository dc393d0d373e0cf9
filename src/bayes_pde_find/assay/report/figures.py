"""The figures of a report."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ...errors import InputError
from ...plots import BLUE, GREEN, ORANGE, PURPLE, RED, STYLE, as_file
from ..results import quantities
from ..results.observations import ON_TIME, FittedWell, Observations
from ..results.prediction import Prediction
from .words import unit

if TYPE_CHECKING:
    from ..results.posterior import Posterior

SHOWN = (0, 0.05, 0.2, 0.5, 1)  # how far through many frames each one that is drawn lies
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE)
MARKERS = "osD^vP"
Z90 = 1.645
LONGEST_UNIT = 30
WELLS_ACROSS = 3
CURVES = {"diffusivity": quantities.diffusivity, "growth_rate": quantities.per_capita_growth}


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never used there."""

    def _repr_png_(self) -> bytes:
        return as_file(self, dpi=100)


def panels(ax: Any, rows: int, columns: int, size: tuple[float, float]) -> tuple[Figure, NDArray]:
    """The caller's axes `ax` as an array (rows, columns), or else those of a new figure."""
    if ax is None:
        figure = Picture(size)
        return figure, figure.subplots(rows, columns, squeeze=False)
    axes = np.array(ax, dtype=object)
    if axes.size != rows * columns or not all(isinstance(each, Axes) for each in axes.flat):
        raise InputError(f"ax must be {rows} × {columns} matplotlib axes, as plt.subplots gives")
    return axes.flat[0].figure.figure, axes.reshape(rows, columns)


def _label(name: str, units: Mapping[str, str], **powers: int) -> str:
    """A label with the user's unit, which is never read as mathematics."""
    text = unit(units, **powers)[:LONGEST_UNIT]
    return (f"{name} ({text})" if text else name).replace("$", r"\$")


def _position(posterior: "Posterior") -> str:
    name = "radius r" if posterior.form.geometry == "radial" else "position x"
    return _label(name, posterior.units, x=1)


def shown_frames(count: int) -> NDArray:
    if count <= len(MARKERS):
        return np.arange(count)
    return np.unique(np.round((count - 1) * np.array(SHOWN)).astype(int))


def _bands(ax: Axes, bands: Prediction, rows: NDArray) -> list[Line2D]:
    """These `rows` of a prediction. Returns the line of each."""
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.85, rows.size))
    lines = []
    for n, colour in zip(rows, colours, strict=True):
        ax.fill_between(bands.x, bands.low[n], bands.high[n], color=colour, alpha=0.45, linewidth=0)
        lines += ax.plot(bands.x, bands.mean[n], color=colour, linewidth=1)
    return lines


def _profiles(
    ax: Axes, x: NDArray, u: NDArray, bands: Prediction, rows: NDArray, error: NDArray | None = None
) -> None:
    """These `rows` of the data `u` as dots, over those of a prediction."""
    for n, line, marker in zip(rows, _bands(ax, bands, rows), MARKERS, strict=False):
        colour = line.get_color()
        if error is not None:
            centre, low, high = bands.mean[n], bands.low[n], bands.high[n]
            noise = Z90 * np.sqrt(np.convolve(error[n] ** 2, np.ones(3) / 3, "same"))
            outer = centre - np.hypot(centre - low, noise), centre + np.hypot(high - centre, noise)
            ax.fill_between(bands.x, *outer, color=colour, alpha=0.15, linewidth=0)
        size = (2 if x.size > 80 else 4) * (0.7 if error is None else 1)
        ax.plot(x, u[n], marker, color=colour, markersize=size, label=f"{bands.t[n]:.4g}")


@mpl.rc_context(STYLE)
def prediction_figure(prediction: Prediction, ax: Any = None) -> Figure:
    """The mean and the band at up to six times."""
    figure, ((panel,),) = panels(ax, 1, 1, (9, 4.5))
    units = prediction.units
    rows = shown_frames(prediction.t.size)
    times = [f"{time:.4g}" for time in prediction.t[rows]]
    panel.legend(_bands(panel, prediction, rows), times, title=_label("time t", units, t=1))
    panel.set(xlabel=_label("position", units, x=1), ylabel=_label("density u", units, u=1))
    return figure


@mpl.rc_context(STYLE)
def fit_figure(
    posterior: "Posterior", data: Observations, prediction: Prediction, ax: Any = None
) -> Figure:
    """The mean data with the posterior's bands at up to six times, above all the residuals."""
    if ax is None:
        ax = Picture((9, 7)).subplots(2, height_ratios=(2, 1), sharex=True)
    figure, axes = panels(ax, 1 if isinstance(ax, Axes) else 2, 1, (9, 7))
    top, bottom = axes[[0, -1], 0]
    time = _label("time t", prediction.units, t=1)
    _profiles(top, data.x, data.mean, prediction, shown_frames(data.t.size), data.error)
    top.legend(title=time, loc="upper left", bbox_to_anchor=(1, 1))
    top.set_title("Mean of the replicates, and the posterior's 90 % bands")
    top.set_ylabel(_label("density u", prediction.units, u=1))
    bottom.set_xlabel(_position(posterior))
    if bottom is not top:
        residual = data.mean - prediction.mean
        limit = float(np.quantile(np.abs(residual), 0.999)) or 1.0
        mesh = bottom.pcolormesh(data.x, data.t, residual, cmap="RdBu_r", vmin=-limit, vmax=limit)
        bottom.set(ylabel=time, title="Residuals")
        figure.colorbar(mesh, ax=bottom, label="data − prediction")
    return figure


@mpl.rc_context(STYLE)
def wells_figure(posterior: "Posterior", wells: Sequence[tuple[FittedWell, Prediction]]) -> Figure:
    """Each well, with the prediction from its own start. All share their times."""
    columns = min(len(wells), WELLS_ACROSS)
    rows = -(-len(wells) // columns)
    figure = Figure((9, 0.9 + 2.3 * rows))
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for ax, (well, prediction) in zip(axes, wells, strict=False):
        gaps = np.abs(well.t - prediction.t[:, None])
        u = well.u[gaps.argmin(axis=1)]
        u[gaps.min(axis=1) > ON_TIME * np.ptp(well.t)] = np.nan
        _profiles(ax, well.x, u, prediction, np.arange(len(u)))
        ax.set_title(well.title.replace("$", r"\$"), wrap=True)
        ax.xaxis.set_major_locator(MaxNLocator(4))
    for ax in axes[len(wells) :]:
        ax.remove()
    entries = axes[0].get_legend_handles_labels()
    figure.legend(*entries, title=_label("time t", posterior.units, t=1), loc="outside right upper")
    figure.supxlabel(_position(posterior), fontsize="medium")
    figure.supylabel(_label("density u", posterior.units, u=1), fontsize="medium")
    return figure


@mpl.rc_context(STYLE)
def curves_figure(posteriors: Mapping[str, "Posterior"], ax: Any = None) -> Figure:
    """D(u) and the growth per head over the observed densities, for each condition."""
    figure, (axes,) = panels(ax, 1, 2, (9, 3.3))
    first = next(iter(posteriors.values()))
    labels = (
        _label("diffusivity D", first.units, x=2, t=-1),
        _label("growth per head", first.units, t=-1),
    )
    titles = "How fast cells spread", "How fast they multiply"
    for panel, quantity, label, title in zip(axes, CURVES, labels, titles, strict=True):
        unknown = [name for name, posterior in posteriors.items() if quantity in posterior.unknown]
        for k, (name, posterior) in enumerate(posteriors.items()):
            if name not in unknown:
                _curve(panel, posterior, quantity, k, name)
        if len(unknown) == len(posteriors):
            panel.text(0.5, 0.5, "unknown", transform=panel.transAxes, ha="center", size="large")
            panel.set(xlim=first.densities[[0, -1]], yticks=[])
        else:
            panel.axhline(0, color="black", linewidth=0.6)
            title += f"\n(unknown in {', '.join(unknown)})".replace("$", r"\$") if unknown else ""
        panel.xaxis.set_major_locator(MaxNLocator(4))
        panel.set(xlabel=_label("density u", first.units, u=1), ylabel=label, title=title)
    fuller = max(axes[::-1], key=lambda panel: len(panel.lines))
    if len(posteriors) > 1 and fuller.lines:
        fuller.legend()
    return figure


def _curve(ax: Axes, posterior: "Posterior", quantity: str, k: int, name: str) -> None:
    """One of `CURVES` with its band, in the style of the `k`-th condition."""
    u = posterior.densities
    if quantity == "growth_rate":
        u = u[np.abs(u) > 0.03 * np.abs(u).max()]  # a constant source per head is infinite at 0
    band = quantities.curve(u, CURVES[quantity](posterior, u), posterior.weights)
    colour = COLOURS[k % len(COLOURS)]
    style = ("-", "--", "-.", ":")[k % 4]
    ax.fill_between(u, band["low"], band["high"], color=colour, alpha=0.25, linewidth=0)
    ax.plot(u, band["mean"], style, color=colour, label=" " + name.replace("$", r"\$"))
