"""A live figure: its controls, its charts, and the state for each setting of the controls."""

import base64
import gzip
import html
import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from importlib.resources import files
from typing import Any, Literal

import altair as alt
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...paper.cache import cached
from ...terms import equation

INK = "currentColor"  # the colour of the page's text, in light and in dark mode
# The book sets this, and loads one copy of `script` for all of its pages.
SHARED_SCRIPT = "BAYES_PDE_FIND_SHARED_SCRIPT"
MARGINS = {"left": 50, "right": 14, "top": 8, "bottom": 40}  # fixed, so that panels line up
STYLE = {
    "background": "transparent",
    "aria": False,  # the sentence under the controls speaks for the marks
    "view": {"stroke": None},
    "axis": {
        **dict.fromkeys(("domainColor", "tickColor", "labelColor", "titleColor"), INK),
        "grid": False,
        "tickCount": 5,
        "labelFontSize": 11,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
    },
}

Table = Mapping[str, ArrayLike]  # columns of equal length


@dataclass(frozen=True)
class Control:
    """A choice among `options`. A player is a slider with a button that runs through them.

    A click on a mark sets the control too, if the mark's row has a column called `name`.
    """

    name: str
    label: str
    options: Sequence[str]
    start: int = 0
    kind: Literal["slider", "player", "menu"] = "slider"


@dataclass(frozen=True)
class Panel:
    """One chart. `key` gives each entry of its legend as (symbol, colour, label)."""

    title: str
    layers: Sequence[Any]
    key: Sequence[tuple[str, str, str]] = ()
    height: int = 220
    wide: bool = False

    def spec(self) -> dict[str, Any]:
        """In Vega-Lite's grammar."""
        chart = alt.layer(*self.layers).properties(height=self.height).to_dict()
        return chart | {"config": STYLE, "padding": MARGINS, "autosize": "none"}

    def html(self) -> str:
        key = " ".join(
            f'<span><b style="color: {colour}">{symbol}</b> {label}</span>'
            for symbol, colour, label in self.key
        )
        return (
            f'<div class="live-panel{" live-wide" * self.wide}"><b>{self.title}</b>'
            f'<div class="live-chart"></div><div class="live-key">{key}</div></div>'
        )


@dataclass(frozen=True)
class State:
    """What one setting of the controls shows.

    Args:
        text: A sentence or two, in HTML.
        tables: Columns to put beside those that the figure's own `tables` hold.
        values: Values of the charts' parameters.
    """

    text: str
    tables: Mapping[str, Table] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class LiveFigure:
    """A figure that a notebook shows when it is a cell's last value.

    Args:
        name: Its anchor on the page is ``live-<name>``.
        controls: From top to bottom.
        panels: Their layers read the tables by name: see `layer`.
        tables: The columns that no control changes.
        states: One for each combination of options, with the last control changing fastest.
    """

    name: str
    controls: Sequence[Control]
    panels: Sequence[Panel]
    tables: Mapping[str, Table]
    states: Sequence[State]

    def __post_init__(self) -> None:
        if len(self.states) != math.prod(len(control.options) for control in self.controls):
            raise ValueError("a live figure needs one state for each setting of its controls")

    def __repr__(self) -> str:
        return f"A live figure ({self.name}), which needs a browser"

    def _packed(self) -> str:
        content = {
            "controls": [vars(control) for control in self.controls],
            "charts": [panel.spec() for panel in self.panels],
            "tables": self.tables,
            "states": [vars(state) for state in self.states],
        }
        text = json.dumps(
            content, separators=(",", ":"), allow_nan=False, default=lambda array: array.tolist()
        )
        return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()

    def _repr_html_(self) -> str:
        figure = (
            f'<live-figure id="live-{self.name}" class="tex2jax_ignore" '
            f'data-content="{self._packed()}">'
            '<div class="live-controls"></div><p class="live-text" aria-live="polite">'
            "This figure needs JavaScript. In a notebook, run its cell.</p>"
            f'<div class="live-panels">{"".join(panel.html() for panel in self.panels)}</div>'
            "</live-figure>"
        )
        if SHARED_SCRIPT in os.environ:
            return figure
        return f"{figure}<script>{script()}</script>"


@cached
def _vega(release: str) -> str:
    """The libraries that this release of vl-convert holds. Bundling them takes seconds."""
    import vl_convert

    return vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;")


def script() -> str:
    """Vega, our own script and its styles, as one program that defines ``<live-figure>``."""
    folder = files(__package__)
    styles = json.dumps(folder.joinpath("figure.css").read_text(encoding="utf-8"))
    parts = [
        _vega(version("vl-convert-python")),
        f"const STYLES = {styles};",
        folder.joinpath("figure.js").read_text(encoding="utf-8"),
    ]
    body = "\n".join(parts)
    return f'if (!customElements.get("live-figure")) (() => {{{body}}})();'


def layer(table: str) -> alt.Chart:
    """The start of a layer that draws the table of this name."""
    return alt.Chart(alt.NamedData(table))


def marker(**positions: str) -> alt.Chart:
    """The start of a layer of one mark, whose fields follow these parameters of the states."""
    parameters = [alt.param(name, value=0) for name in positions.values()]
    chart = alt.Chart(alt.InlineData([{}])).add_params(*parameters)
    return chart.transform_calculate(**positions)


def profile_axes(x: NDArray, top: float, density: str = "u") -> dict[str, Any]:
    """The encoding of a `density` against the positions `x`, on axes that do not move."""
    span = [float(x[0]) - 0.5, float(x[-1]) + 0.5]
    across = alt.X("x:Q", title="position x").scale(domain=span, nice=False, zero=False)
    up = alt.Y(f"{density}:Q", title="density u", stack=None).scale(domain=[0, top], nice=False)
    return {"x": across, "y": up}


def occupied(profiles: NDArray, margin: int = 5) -> slice:
    """The columns in which any of `profiles` (..., x) has a density that can be seen."""
    highest = profiles.reshape(-1, profiles.shape[-1]).max(axis=0)
    columns = np.flatnonzero(highest >= 0.01 * highest.max())
    return slice(max(0, columns[0] - margin), columns[-1] + margin + 1)


def rounded(values: ArrayLike) -> NDArray:
    """To the three decimals that a screen can show of a density, which keeps the page small."""
    return np.round(np.asarray(values, dtype=float), 3) + 0.0


def typeset(coefficients: Mapping[str, float]) -> str:
    """An equation in HTML."""
    text = html.escape(equation(coefficients))
    text = re.sub(r"_(x+|t)", r"<sub>\1</sub>", text)
    text = re.sub(r"\^(\d)", r"<sup>\1</sup>", text)
    text = re.sub(r"e([-+]\d+)", lambda power: f"×10<sup>{int(power[1])}</sup>", text)
    text = re.sub(r"\bu\b", "<i>u</i>", text).replace("-", "−")
    return re.sub(r" (?![+−])", "&nbsp;", text)  # a line may break only before a sign
