"""Numbers as a person writes them, and the summary that a result shows in a notebook."""

import contextlib
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from markupsafe import Markup

from ..errors import ResultWarning
from .quiet import catching_warnings

RAISED = str.maketrans("−-0123456789.", "⁻⁻⁰¹²³⁴⁵⁶⁷⁸⁹·")
WARNING = Markup(
    '<p class="warning-text" style="border-left: 4px solid #e69f00; background: #e69f0026; '
    'padding: 0.3em 0.7em; margin: 0.4em 0"><strong>Warning.</strong> {}</p>'
)
CELL = Markup('<{0} style="text-align: left; padding: 0.2em 0.6em">{1}</{0}>')
_BOXES: dict[str, Any] = {}  # the notebook's output in which each warning was announced


def number(value: float) -> str:
    """Three significant digits."""
    rounded = float(f"{value:.3g}")
    digits, _, exponent = f"{value:.3g}".partition("e")
    if 1000 <= abs(rounded) < 1e5:
        digits = f"{rounded:,.0f}"
    elif exponent:
        digits += f"×10{str(int(exponent)).translate(RAISED)}"
    return digits.replace("-", "−")


def percent(probability: float) -> str:
    """Samples cannot show that anything is certain."""
    if 0.005 <= probability <= 0.995:
        return f"{100 * probability:.0f} %"
    return "< 1 %" if probability < 0.5 else "> 99 %"


def interval(estimate: Mapping[str, Any]) -> str:
    """From its ``low`` to its ``high``. Only a value that was given has no width."""
    if estimate["low"] == estimate["high"]:
        return "–"
    return f"{number(estimate['low'])} to {number(estimate['high'])}"


def paragraph(text: str) -> Markup:
    return Markup("<p>{}</p>").format(text)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    """An HTML table, or nothing if it has no rows. Text is escaped, and `Markup` is kept."""

    def row(tag: str, cells: Sequence[str]) -> Markup:
        return Markup("<tr>{}</tr>").format(Markup().join(CELL.format(tag, text) for text in cells))

    body = Markup().join(row("td", cells) for cells in rows)
    whole = Markup('<table style="margin: 0.5em 0"><thead>{}</thead><tbody>{}</tbody></table>')
    return whole.format(row("th", headings), body) if body else body


def announce(texts: Sequence[str], stacklevel: int) -> None:
    """Issue each of a result's warnings as a `ResultWarning`, from that far above the caller.

    A notebook would show them in pink, and again with the result. So there, those that pass the
    user's filters are shown in a box of our own, which goes once the result is displayed.
    """
    ipython: Any = sys.modules.get("IPython")
    caught = []
    with contextlib.ExitStack() as stack:
        if hasattr(ipython and ipython.get_ipython(), "kernel"):
            caught = stack.enter_context(catching_warnings())
        for text in texts:
            warnings.warn(text, ResultWarning, stacklevel=stacklevel + 1)
    for text in (str(warning.message) for warning in caught):
        box = {"text/html": as_html([text], []), "text/plain": f"Warning: {text}"}
        _BOXES[text] = ipython.display.display(box, raw=True, display_id=True)


def as_html(warnings: Sequence[str], parts: Sequence[Markup], notes: Sequence[str] = ()) -> str:
    """The warnings, then the `parts`, then the notes folded away."""
    for text in warnings if parts else ():
        if box := _BOXES.pop(text, None):
            box.update({"text/html": "", "text/plain": ""}, raw=True)
    blocks = [*map(WARNING.format, warnings), *parts]
    if notes:
        folded = Markup("<details><summary>Notes ({})</summary>{}</details>")
        blocks.append(folded.format(len(notes), Markup().join(map(paragraph, notes))))
    # MathJax would take the text between two of a user's dollar signs for a formula.
    body = str(Markup().join(blocks)).replace("$", "<span>$</span>")
    return f'<div class="bayes-pde-find">{body}</div>'


def as_plain_text(warnings: Iterable[str], text: str) -> str:
    """The warnings, then the `text`."""
    return "\n".join([*(f"Warning: {warning}" for warning in warnings), text])
