"""What the book holds, read from its sources: pages, citations, equations and numbered results.

None of this needs a build, so that `make lab` works in a fresh clone.
"""

import ast
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import jupytext
import pybtex.database
import yaml

from .markdown import Source

INDEX_MARK = "<!-- index of figures and tables -->"


@dataclass(frozen=True)
class Page:
    """A source file, and the caption of the part of the book in which it stands."""

    path: Path
    part: str

    @property
    def title(self) -> str:
        return re.findall(r"(?m)^# (.+)", self.prose)[0]

    @property
    def name(self) -> str:
        """As in ``_toc.yml``."""
        return f"{self.path.parent.name}/{self.path.stem}"

    @cached_property
    def prose(self) -> str:
        """Its Markdown, without its code."""
        if self.path.suffix == ".md":
            text = self.path.read_text(encoding="utf-8")
        else:
            cells = jupytext.read(self.path).cells
            text = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        return re.sub(r"(?ms)^```.*?^```", "", text)


class Result(NamedTuple):
    """A numbered figure or table, with the first sentence of its caption."""

    kind: str
    number: str
    caption: str
    page: Page

    @property
    def anchor(self) -> str:
        return f"{self.kind}-{self.number}"

    @property
    def label(self) -> str:
        return f"{self.kind.title()}&nbsp;{self.number}"


def _first_sentence(caption: ast.expr) -> str:
    """Of a caption in the source, up to its first computed field."""
    start = caption.values[0] if isinstance(caption, ast.JoinedStr) else caption
    text = " ".join(str(getattr(start, "value", "")).split())
    sentence = re.match(r".+?\.(?= |$)", text)
    if not isinstance(start, ast.Constant) or not sentence:
        raise ValueError(f"a numbered caption must open with a plain sentence: {text!r}")
    return sentence[0]


def _results(page: Page) -> Iterator[Result]:
    for node in ast.walk(ast.parse(page.path.read_bytes())):
        match node:
            case ast.Call(
                ast.Name("show_figure" | "show_table" as call), [_, ast.Constant(str(number))]
            ):
                (caption,) = (word.value for word in node.keywords if word.arg == "caption")
                yield Result(call.removeprefix("show_"), number, _first_sentence(caption), page)


class Contents:
    """The book whose ``_toc.yml`` is in the folder `root`."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        toc = yaml.safe_load((self.root / "_toc.yml").read_text(encoding="utf-8"))
        self.pages = [self._page(toc["root"], "")]
        for part in toc["parts"]:
            self.pages += [self._page(entry["file"], part["caption"]) for entry in part["chapters"]]

    def _page(self, name: str, part: str) -> Page:
        notebook = self.root / f"{name}.py"
        return Page(notebook if notebook.exists() else notebook.with_suffix(".md"), part)

    def linked(self, origin: Page, file: str) -> Page:
        """The page that a link on `origin` names."""
        path = (origin.path.parent / file).resolve()
        for page in self.pages:
            if page.path == path:
                return page
        raise ValueError(f"{origin.path} links to {file}, which is not in the book")

    @cached_property
    def chapters(self) -> list[Page]:
        """In reading order, the pages of the parts that hold notebooks. The rest is the manual."""
        parts = {page.part for page in self.pages if page.name.startswith("notebooks/")}
        return [page for page in self.pages if page.part in parts]

    @cached_property
    def bibliography(self) -> Any:
        """pybtex's entries, by key."""
        return pybtex.database.parse_file(self.root / "book" / "references.bib").entries

    @cached_property
    def sources(self) -> dict[str, Source]:
        sources = {}
        for key, entry in self.bibliography.items():
            names = [str(person.rich_last_names[-1]) for person in entry.persons["author"]]
            authors = " and ".join(names) if len(names) <= 2 else f"{names[0]} et al."
            sources[key] = Source(authors, entry.fields["year"], entry.fields.get("doi"))
        return sources

    @cached_property
    def equations(self) -> dict[str, str]:
        """Each labelled equation's number. As in Sphinx, they run through the whole book."""
        labels = (re.findall(r"\$\$ *\((eq-[\w-]+)\)", page.prose) for page in self.pages)
        return {label: str(k) for k, label in enumerate(itertools.chain(*labels), 1)}

    @cached_property
    def results(self) -> list[Result]:
        """The figures and then the tables, each with the paper's before the supplement's."""
        notebooks = [page for page in self.pages if page.path.suffix == ".py"]
        found = [result for page in notebooks for result in _results(page)]
        return sorted(found, key=lambda r: (r.kind, r.number[0] == "S", int(r.number.lstrip("S"))))

    def index(self, verdicts: bool) -> str:
        """A table of the results. Only a build can fill a column of `verdicts`."""
        rows = [["Result", "What it shows", "Verdict"], ["---"] * 3]
        for result in self.results:
            link = f"[{result.label}](../{result.page.name}.py#{result.anchor})"
            rows.append([link, result.caption, f"<!-- verdict cell {result.anchor} -->"])
        return "\n".join(f"| {' | '.join(row if verdicts else row[:2])} |" for row in rows)
