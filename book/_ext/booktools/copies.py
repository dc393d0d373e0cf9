"""A page of the book as a plain notebook, for any Jupyter: to download, or to work in."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import jupytext
import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pybtex.style.formatting.plain import Style

from .contents import INDEX_MARK, Contents, Page
from .markdown import plain_markdown, with_note

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
FOLDED = {"hide-input", "remove-input"}  # the tags of code that the book does not show at first
YOUR_ANSWER = "# Your answer\n"
# Markdown, since Run All would unfold the output of a code cell.
SOLUTION = """<details><summary>Show a solution</summary>

Copy this into the cell above, and run it.

```python
{code}
```

</details>"""
GENERATED = (
    "*The built book fills this in from the docstrings. In a notebook, `help(name)` shows them.*"
)

Link = Callable[[str, Page, str], str]  # writes a link, given its text, its page and its anchor


def _references(book: Contents) -> str:
    entries = Style().format_entries(book.bibliography.values())
    return "\n".join(f"- {entry.text.render_as('markdown')}" for entry in entries)


def _manual_cells(book: Contents, page: Page) -> list[Any]:
    """A Markdown page, with a cell for each section and Sphinx's directives written out."""
    text = page.path.read_text(encoding="utf-8")
    if INDEX_MARK in text:
        text = text.replace(INDEX_MARK, book.index(verdicts=False))
    text = re.sub(r"(?ms)^```\{bibliography\}.*?^```", lambda _: _references(book), text)
    text = re.sub(r"(?ms)^```\{eval-rst\}.*?^```", GENERATED, text)
    text = re.sub(r"\{(?:py:)?(?:func|class|meth|mod|obj)\}`~?", "`", text)
    return [new_markdown_cell(section.strip()) for section in re.split(r"\n(?=## )", text)]


def _for_a_reader(cell: Any) -> list[Any]:
    """A solution becomes an empty cell and a folded text. Code that only draws is folded."""
    tags = set(cell.metadata.get("tags", ()))
    if "hide-cell" in tags:
        return [new_code_cell(YOUR_ANSWER), new_markdown_cell(SOLUTION.format(code=cell.source))]
    cell.metadata.pop("lines_to_next_cell", None)
    if tags & FOLDED:
        cell.metadata["jupyter"] = {"source_hidden": True}
    return [cell]


def plain_notebook(book: Contents, page: Page, link: Link, note: str) -> Any:
    """`page` as a notebook that needs nothing of Sphinx's.

    Args:
        book: Gives the citations and the numbers of equations.
        page: A notebook, or a Markdown page.
        link: Writes each link to another page.
        note: How to run the notebook. It follows the page's own estimate of the time.
    """

    def relink(text: str, file: str, anchor: str) -> str:
        return link(text, book.linked(page, file) if file else page, anchor)

    rewrite = partial(plain_markdown, sources=book.sources, equations=book.equations, link=relink)
    cells = (
        _manual_cells(book, page) if page.path.suffix == ".md" else jupytext.read(page.path).cells
    )
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = with_note(rewrite(cell.source), note)
    cells = [part for cell in cells for part in _for_a_reader(cell)]
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


def as_text(notebook: Any) -> str:
    """The notebook's file, the same each time: cells are given random names otherwise."""
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    return nbformat.writes(notebook) + "\n"
