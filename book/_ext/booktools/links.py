"""Links to the numbered figures and tables, and from each of them to its verdicts."""

import html
import posixpath
import re
from typing import Any

import pandas as pd
from docutils import nodes
from sphinx import addnodes

from bayes_pde_find.companion.scorecard import judged, row_id
from bayes_pde_find.paper.verdicts import VERDICTS

RESULT = re.compile(r"(figure|table)-S?\d+|live-\w+")
PLACE = re.compile(r"<!-- verdict (caption|cell) ([\w-]+) -->")  # left by `page` and `contents`


def link_results(app: Any, tree: Any) -> None:
    """Resolve links such as ``posteriors.py#figure-9``. MyST knows only the anchors of headings."""
    for link in list(tree.findall(addnodes.pending_xref)):
        anchor = link.get("reftargetid") or ""
        if RESULT.fullmatch(anchor):
            page = posixpath.relpath(link["reftarget"], posixpath.dirname(app.env.docname))
            address = f"{page}.html#{anchor}"
            link.replace_self(
                nodes.reference("", "", *link.children, refuri=address, internal=True)
            )


def _verdicts(rows: pd.DataFrame) -> str:
    """A count of each verdict, which links to the first row that has it."""
    links = []
    for verdict in VERDICTS:
        claims = rows.claim[rows.verdict == verdict].tolist()
        if claims:
            text = verdict if len(rows) == 1 else f"{len(claims)}&nbsp;{verdict}"
            links.append(
                f'<a class="{verdict.replace(" ", "-")}" title="{html.escape("; ".join(claims))}" '
                f'href="../book/scorecard.html#{row_id(claims[0])}">{text}</a>'
            )
    return ", ".join(links)


def with_verdicts(body: str, card: pd.DataFrame) -> str:
    """A page's HTML, with the scorecard's verdicts in the places left for them."""

    def fill(place: re.Match[str]) -> str:
        rows = card[[place[2] in judged(source) for source in card.source]]
        if place[1] == "cell":
            return _verdicts(rows) or "not judged"
        if rows.empty:
            return ""
        label = "Verdict" if len(rows) == 1 else "Verdicts"
        return f' <span class="verdicts">{label}: {_verdicts(rows)}.</span>'

    return PLACE.sub(fill, body)
