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
    "inferred": "only with a setting that had to be inferred",
}


def _typeset(text: str) -> str:
    text = html.escape(text, quote=False)
    for pattern, replacement in _TYPESET.items():
        text = re.sub(pattern, replacement, text)
    return text


def headline(card: pd.DataFrame) -> str:
    """How many rows reproduce, and on what evidence."""
    counts = tally(card)
    total = counts.sum()
    split = ", and ".join(
        f"{count} {_EVIDENCE[basis]}" for basis, count in counts["reproduced"].items() if count
    )
    return (
        f"**{total['reproduced']} of the paper's {len(card)} results reproduce**: {split}. "
        f"Of the rest, {total['partly']} reproduce in part and {total['not reproduced']} do not."
    )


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
    notes = f"{verdict if row.verdict != 'reproduced' else ''}{row.source}, {row.basis}"
    reason = f'<span class="reason">{_typeset(row.reason)}</span>' if row.reason else ""
    checks = _ratio_checks(row) if row.claim.startswith("Ratios") else _other_checks(row)
    return (
        f'<details class="claim"><summary>{_typeset(row.claim)} <small>({notes})</small>{reason}'
        f"</summary>\n\n{checks}\n\n"
        f"[See {row.source} in this book](../notebooks/{row.page}.py).\n\n</details>"
    )


def folded_rows(card: pd.DataFrame) -> str:
    """These rows of the scorecard. A miss shows its reason without being opened."""
    return "\n\n".join(map(_folded, card.itertuples())) or "None."
