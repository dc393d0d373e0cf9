"""Every published number and claim beside ours."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..abm import CASES
from ..terms import PAPER_LIBRARY, Term
from . import claims, departures, posterior_claims, posteriors, published
from .estimates import BASIS, EXPERIMENTS, REASONS, Experiment, ratios
from .settings import SCALE, scaled
from .verdicts import BASES, NEAR, RATIO_FLOOR, RATIO_TOLERANCE, VERDICTS, Check, Claim

COLUMNS = ["source", "claim", "published", "computed", "verdict", "scale", "basis"]
FAILED = " ✗"  # ends the text of a check that fails
SMALL_SCALE = "With this build's few samples, chance may be the cause."
HANGS = "Our own cut-off decides this row: a slightly different one would change the verdict."
# Its published numbers are those of the row for λ = 0.1, so `claims` judges real subsampling.
REPEATED_ROW = "I, subsampled"
PAGES = {"4": "variability", "S1": "s2_all_estimates", "S2": "s4_cross_validation"}


def ratio_claim(table: str, row: str, ours: pd.Series, replicates: int) -> Claim:
    """A row of identification ratios. † marks a gap of more than two standard errors."""
    stated, checks = [], []
    for term, theirs in zip(PAPER_LIBRARY, published.RATIOS[row], strict=True):
        value = ours[term]
        if max(theirs, value) >= RATIO_FLOOR:
            variance = value * (1 - value) / replicates
            gap = abs(value - theirs)
            chance = variance + theirs * (1 - theirs) / published.REPLICATES
            mark = "†" if gap > 2 * np.sqrt(chance) else ""
            stated.append(f"{term}: {theirs:g}")
            found = f"{term}: {value:.3f} ± {np.sqrt(variance):.3f}{mark}"
            near = abs(gap - RATIO_TOLERANCE) <= NEAR * RATIO_TOLERANCE
            checks.append(Check(found, round(gap, 9) <= RATIO_TOLERANCE, near))
    name = f"Ratios: Case {row}"
    reason = REASONS.get(row, "")
    source = f"Table {table}"
    return Claim(source, name, "; ".join(stated), checks, PAGES[table], BASIS[row], reason)


def ratio_table(found: dict[str, pd.Series]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Ratios to save, and the same to show: ours, with the paper's in brackets."""
    shown = []
    for row, ours in found.items():
        truth = CASES[row.split(",")[0]].mean_field(flux=False)
        cells = {"Row": row}
        for term, theirs in zip(PAPER_LIBRARY, published.RATIOS[row], strict=True):
            text = f"{round(ours[term], 3):g}"
            cells[f"${Term.parse(term).latex}$"] = (
                f"**{text}**" if term in truth else text
            ) + f" ({theirs:g})"
        shown.append(cells)
    return pd.DataFrame(found).T.rename_axis("experiment").reset_index(), pd.DataFrame(shown)


def _as_printed(row: str, printed: Experiment) -> str:
    """How far from the published row the settings that the paper prints leave us."""
    gaps = (ratios(printed) - published.RATIOS[row]).abs()
    return (
        f"As printed, the largest gap is {gaps.max():.2f} "
        f"({gaps.idxmax()}, {printed.replicates} samples)."
    )


def ratio_claims() -> Iterator[Claim]:
    """Each row of ratios once. One that several tables print counts under the first of them."""
    counted = {REPEATED_ROW}
    printed = departures.as_printed()
    for table, rows in published.TABLE_ROWS.items():
        for row in (row for row in rows if row not in counted):
            counted.add(row)
            claim = ratio_claim(table, row, ratios(row), EXPERIMENTS[row].replicates)
            yield replace(claim, note=_as_printed(row, printed[row]) if row in printed else "")


def all_claims() -> Iterator[Claim]:
    """Each claim once."""
    yield from ratio_claims()
    yield claims.subsampling_claim()
    yield from claims.tuning_claims()
    studies = posteriors.studies()
    yield from posterior_claims.cost_claims(studies)
    yield from claims.model_claims()
    yield from claims.screen_claims()
    yield claims.design_claim()
    yield from claims.denoising_claims()
    yield claims.smoothing_claim()
    yield from claims.prediction_claims()
    yield posterior_claims.slab_claim(studies)
    yield from posterior_claims.posterior_claims(studies)
    yield from posterior_claims.predictive_claims(studies)


def scorecard() -> pd.DataFrame:
    """`COLUMNS`, with each row's `checks`, `page`, `anchor`, `note` and `reason`: see `Claim`."""
    rows = []
    for claim in all_claims():
        checks = [check.found + ("" if check.passed else FAILED) for check in claim.checks]
        missed = claim.verdict in ("partly", "not reproduced")
        note = f"{claim.note} {HANGS}".strip() if claim.hangs_on_a_cut_off else claim.note
        rows.append(
            vars(claim)
            | {
                "checks": checks,
                "computed": "; ".join([*checks, note] if note else checks),
                "note": note,
                "verdict": claim.verdict,
                "scale": SCALE,
                "reason": scaled(claim.reason, claim.reason or SMALL_SCALE) if missed else "",
            }
        )
    return pd.DataFrame(rows, columns=[*COLUMNS, "page", "checks", "reason", "note", "anchor"])


def tally(card: pd.DataFrame) -> pd.DataFrame:
    """The number of rows with each basis (rows) and verdict (columns)."""
    counts = pd.crosstab(card.basis, card.verdict)
    return counts.reindex(index=BASES, columns=VERDICTS, fill_value=0)
