"""The scorecard as Markdown for people: its headline, and a line for each row, which opens."""

import html
import re
from typing import Any

import pandas as pd

from ..paper.scorecard import FAILED, tally

_TYPESET = {
    r"\bu\^2": "u²",
    r"\b([ud])_(x+|t|tol)\b": r"\1<sub>\2</sub>",
    r"(?<=\S)=(?=\S)": " = ",
    r"(?<![\w-])-(?=\d)": "−",
    r" (±|%)": r"&nbsp;\1",
}
_EVIDENCE = {
    "printed": "from the printed settings",
    "code": "with the help of the authors' code",
    "inferred": "with a setting inferred from other results",
}


def _typeset(text: str) -> str:
    text = html.escape(text, quote=False)
    for pattern, replacement in _TYPESET.items():
        text = re.sub(pattern, replacement, text)
    return text


def headline(card: pd.DataFrame) -> str:
    """How many rows reproduce, and on what evidence. A fitted row is no test, and stands apart."""
    counts = tally(card)
    total = counts.sum()
    tested = counts["reproduced"]
    split = ", and ".join(f"{count} {_EVIDENCE[basis]}" for basis, count in tested.items() if count)
    return (
        f"**{tested.sum()} of the paper's {len(card)} results reproduce**: {split}. "
        f"Another {total['fitted']} match with a setting that we fitted to that "
        f"very result. Of the rest, {total['partly']} reproduce in part and "
        f"{total['not reproduced']} do not."
    )


def row_id(claim: str) -> str:
    """The anchor of a claim's row on the scorecard."""
    spelt = claim.lower().replace("λ", "lambda").replace("²", "2").replace("'", "")
    return "-".join(["claim", *re.findall(r"[a-z0-9]+", spelt)])


def judged(source: str) -> list[str]:
    """The anchors of the figures or tables in a row's source, such as "Figures S11–S13"."""
    kind, _, listed = source.lower().partition(" ")
    if kind == "section":
        return []
    return [
        f"{kind.removesuffix('s')}-{prefix.upper()}{number}"
        for prefix, first, last in re.findall(r"(s?)(\d+)(?:–s?(\d+))?", listed)
        for number in range(int(first), int(last or first) + 1)
    ]


def _ratio_checks(row: Any) -> str:
    lines = ["| Term | The paper | Ours | |", "|---|---|---|---|"]
    for stated, check in zip(row.published.split("; "), row.checks, strict=True):
        term, theirs = stated.split(": ")
        ours = check.removesuffix(FAILED).removeprefix(f"{term}: ")
        lines.append(f"| {_typeset(term)} | {theirs} | {_typeset(ours)} | {_mark(check)} |")
    return "\n".join(lines)


def _other_checks(row: Any) -> str:
    found = (f"- {_mark(check)} {_typeset(check.removesuffix(FAILED))}" for check in row.checks)
    return f"The paper: {_typeset(row.published)}. We find:\n\n" + "\n".join(found)


def _mark(check: str) -> str:
    kind, mark = ("not-reproduced", "✗") if check.endswith(FAILED) else ("reproduced", "✓")
    return f'<span class="{kind}">{mark}</span>'


def _folded(row: Any) -> str:
    verdict = f'<span class="{row.verdict.replace(" ", "-")}">{row.verdict}</span>, '
    notes = f"{verdict if row.verdict != 'reproduced' else ''}{row.source}"
    if row.verdict != "fitted":
        notes += f", basis: {row.basis}"
    remarks = "".join(
        f'<span class="reason">{_typeset(text)}</span>' for text in (row.reason, row.note) if text
    )
    checks = _ratio_checks(row) if row.claim.startswith("Ratios") else _other_checks(row)
    place = f"../notebooks/{row.page}.py#{row.anchor or judged(row.source)[0]}"
    return (
        f'<details class="claim" id="{row_id(row.claim)}"><summary>{_typeset(row.claim)} '
        f"<small>({notes})</small>{remarks}</summary>\n\n{checks}\n\n"
        f"[See {row.source} in this book]({place}).\n\n</details>"
    )


def folded_rows(card: pd.DataFrame) -> str:
    """These rows of the scorecard. A row shows its reason and its note without being opened."""
    return "\n\n".join(map(_folded, card.itertuples())) or "None."
