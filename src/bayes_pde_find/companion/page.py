"""How a notebook shows its figures, tables and computed prose, in the book and in JupyterLab."""

import base64
import json
import re
from collections.abc import Mapping
from pathlib import Path

import matplotlib as mpl
import pandas as pd
from IPython.display import Markdown, display
from matplotlib.figure import Figure

from .._util.files import write_folder
from .._util.parallel import progress as progress  # for the loops that a notebook writes out
from ..paper.settings import LAB_MARK, build_folder
from ..plots import STYLE, as_file
from ..terms import Term

mpl.rcParams.update(STYLE)

# A Markdown link within the book: its text, its source file (none on the same page), its anchor.
PAGE_LINK = re.compile(r"\[([^\[\]]+)\]\(([\w./-]+\.(?:py|md)|(?=#))(#[\w-]+)?\)")
# A fit's warnings name flags, which are to be set as code unless they are in code already.
FLAG_OR_CODE = re.compile(r"`[^`]*`|(?<![^\s(])(--[a-z][a-z-]*)")


def _relink(link: re.Match[str]) -> str:
    """A link to a source file, as it must be written where this notebook is running."""
    text, file, anchor = link.groups(default="")
    for up in ("", "../"):
        if Path(up, LAB_MARK).exists() and file:
            copies = json.loads(Path(up, LAB_MARK).read_text(encoding="utf-8"))
            name = Path(file).name
            address = copies.get(name + anchor) or copies.get(name)
            return f"[{text}]({up}{address})" if address else text
    # A downloaded notebook has no other pages beside it to link to.
    return link[0] if Path(file).exists() else text


def say(text: str) -> None:
    """Show Markdown that the notebook has computed."""
    text = re.sub(r"(?m)^ +", "", text).strip()
    text = PAGE_LINK.sub(_relink, text)
    text = FLAG_OR_CODE.sub(lambda found: f"`{found[0]}`" if found[1] else found[0], text)
    # A number that ends a sentence would start a list if it also began a line.
    display(Markdown(re.sub(r"(?<=\S)\n(?=\d+[.)])", " ", text)))


def math(term: str) -> str:
    return f"${Term.parse(term).latex}$"


def _heading(kind: str, number: str | None) -> str:
    return f"**{kind} {number}.** " if number else ""


def _anchor(kind: str, number: str | None) -> str:
    return f'<span id="{kind}-{number}"></span>\n\n' if number else ""


def _verdict(kind: str, number: str | None) -> str:
    """Where the book puts the links to the scorecard, once that has been computed."""
    return f"<!-- verdict caption {kind}-{number} -->" if number else ""


def show_figure(figure: Figure, number: str | None, *, caption: str, alt: str) -> None:
    """Show a figure. One with the paper's `number` is also saved among the results."""
    files = {kind: as_file(figure, kind) for kind in (("png", "pdf") if number else ("png",))}
    if number:
        named = {f"figure-{number}.{kind}": content for kind, content in files.items()}
        write_folder(build_folder() / "results" / "figures", named)
    picture = f"![{alt}](data:image/png;base64,{base64.b64encode(files['png']).decode()})"
    caption = f"{_heading('Figure', number)}{caption.strip()}{_verdict('figure', number)}"
    say(f"{_anchor('figure', number)}{picture}\n\n{caption}")


def show_table(
    table: pd.DataFrame,
    number: str | None = None,
    *,
    caption: str,
    shown: pd.DataFrame | None = None,
) -> None:
    """Show a table, or `shown` in its place. One with the paper's `number` is saved as well."""
    if number:
        text = table.to_csv(index=False)
        write_folder(build_folder() / "results" / "tables", {f"table-{number}.csv": text})
    cells = (table if shown is None else shown).map(_cell)
    body = cells.to_markdown(index=False, disable_numparse=True)
    caption = f"{_heading('Table', number)}{caption.strip()}{_verdict('table', number)}"
    say(f"{_anchor('table', number)}{caption}\n\n{body}")


def show_values(values: Mapping[str, object], *, caption: str) -> None:
    """Show a few results, each under its name."""
    show_table(pd.DataFrame([values], dtype=object), caption=caption)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "–" if pd.isna(value) else f"{value:.3g}"
    return str(value)
