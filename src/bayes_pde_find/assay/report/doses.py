"""The figure of a comparison's ratios."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ...plots import BLUE, STYLE
from ..read.names import is_control
from .figures import panels
from .words import QUANTITIES

if TYPE_CHECKING:
    from ..results.comparison import Comparison

SHOWN = ("diffusivity", "growth_rate", "carrying_capacity")
DOSE = re.compile(r"(\D*)(\d*\.?\d+(?:[eE][-+]?\d+)?) ?([pnuµμm](?=[Mg]))?(\D*)")
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, None: 1.0}
WIDE = 8  # doses that span this factor get a logarithmic axis


def doses(conditions: Sequence[str]) -> NDArray | None:
    """The amounts in labels such as 0, 10 nM and 1 µM, or None if they are not of one thing."""
    amounts = []
    things = set()
    for name in conditions:
        if match := DOSE.fullmatch(name):
            before, number, prefix, after = match.groups()
            amounts.append(float(number) * PREFIXES[prefix])
            if amounts[-1]:
                things.add((before, after))
        elif is_control(name):
            amounts.append(0.0)
        else:
            return None
    return np.array(amounts) if len(things) == 1 else None


@mpl.rc_context(STYLE)
def ratios_figure(comparison: "Comparison", ax: Any = None) -> Figure:
    """A panel for each quantity, with each condition's ratio and its 90 % interval."""
    figure, (axes,) = panels(ax, 1, len(SHOWN), (9, 3.3))
    conditions = list(comparison.fits)
    amounts = doses(conditions)
    places = np.arange(len(conditions)) if amounts is None else amounts
    order = np.argsort(places)
    least = places[places > 0].min()
    table = comparison.table().set_index(["quantity", "condition"])
    lowest = np.fmin(0, table.loc[list(SHOWN), "low"].min())
    highest = np.fmax(1, table.loc[list(SHOWN), "high"].max())
    for panel, quantity in zip(axes, SHOWN, strict=True):
        ratio, low, high = np.vstack([np.ones(3), table.loc[quantity]])[order].T
        style = "o" if amounts is None else "o-"
        panel.errorbar(places[order], ratio, (ratio - low, high - ratio), fmt=style, color=BLUE)
        panel.axhline(1, color="black", linewidth=0.6)
        if amounts is not None and places.max() >= WIDE * least:
            panel.set_xscale("symlog", linthresh=least, linscale=0.5)
            panel.minorticks_off()
        panel.set_xticks(places, conditions, rotation=30, ha="right", parse_math=False)
        panel.set_xlabel(comparison.first.settings.get("compare", ""), parse_math=False)
        panel.set_title(QUANTITIES[quantity][0].capitalize())
        panel.margins(x=0.1)
        panel.set_ylim(lowest, 1.1 * highest)
    axes[0].set_ylabel(f"ratio to {comparison.reference}", parse_math=False)
    return figure
