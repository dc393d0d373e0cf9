"""A page's Markdown outside the book, where Sphinx's markup must be written out."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from bayes_pde_find.companion.page import PAGE_LINK


@dataclass(frozen=True)
class Source:
    """A work that the book cites."""

    authors: str  # as in a citation: "Rudy et al."
    year: str
    doi: str | None

    def cite(self, in_text: bool) -> str:
        text = f"{self.authors} ({self.year})" if in_text else f"{self.authors}, {self.year}"
        return f"[{text}](https://doi.org/{self.doi})" if self.doi else text


def plain_markdown(
    text: str,
    sources: Mapping[str, Source],
    equations: Mapping[str, str],
    link: Callable[[str, str, str], str],
) -> str:
    """`text` with what only Sphinx understands written out.

    `equations` gives each label's number. `link` rewrites a link from its text, file and anchor.
    """

    def citation(match: re.Match[str]) -> str:
        in_text = match[1] == ":t"
        cited = "; ".join(sources[key.strip()].cite(in_text) for key in match[2].split(","))
        return cited if in_text else f"({cited})"

    text = re.sub(r"\{cite(:[tp])?\}`([^`]+)`", citation, text)
    text = re.sub(r"\{eq\}`([^`]+)`", lambda match: f"({equations[match[1]]})", text)
    text = re.sub(r"\$\$ *\((eq-[\w-]+)\)", lambda m: f"\\tag{{{equations[m[1]]}}}\n$$", text)
    return PAGE_LINK.sub(lambda match: link(match[1], match[2], match[3] or ""), text)


def with_note(text: str, note: str) -> str:
    """`text` with `note` added to the quotation that says how long its notebook takes to run."""
    opening = r"(?m)^((?:# )?> )\*\*To run this notebook\*\*.*(?:\n\1.*)*"
    return re.sub(opening, lambda quotation: f"{quotation[0]} {note}", text)
