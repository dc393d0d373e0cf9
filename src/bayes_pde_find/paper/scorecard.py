"""Every published number and claim beside ours."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..abm import CASES
from ..terms import PAPER_LIBRARY, Term
from . import claims, posteriors, published
from .cross_validation import cross_validation
from .datasets import Dataset
from .estimates import EXPERIMENTS, ratios
from .posterior_claims import posterior_claims
from .settings import SCALE
from .verdicts import FACTOR, RATIO_FLOOR, RATIO_TOLERANCE, Check, Claim, Estimate

COLUMNS = ["source", "claim", "published", "computed", "verdict", "scale"]
PAGES = {"4": "variability", "S1": "s2_all_estimates", "S2": "s4_cross_validation"}


def ratio_claim(table: str, row: str, ours: pd.Series, samples: int) -> Claim:
    """A row of identification ratios. † marks a gap of more than two standard errors."""
    stated, checks = [], []
    for term, theirs in zip(PAPER_LIBRARY, published.RATIOS[row], strict=True):
        value = ours[term]
        if max(theirs, value) >= RATIO_FLOOR:
            variance = value * (1 - value) / samples
            gap, chance = abs(value - theirs), variance + theirs * (1 - theirs) / published.SAMPLES
            mark = "†" if gap > 2 * np.sqrt(chance) else ""
            stated.append(f"{term}: {theirs:g}")
            found = f"{term}: {value:.3f} ± {np.sqrt(variance):.3f}{mark}"
            checks.append(Check(found, round(gap, 9) <= RATIO_TOLERANCE))
    return Claim(f"Table {table}", f"Ratios: {row}", "; ".join(stated), checks, PAGES[table])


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


def _rate(accepted: int, draws: int) -> Estimate:
    share = accepted / draws
    return Estimate(100 * share, 100 * np.sqrt(max(share, 1 / draws) * (1 - share) / draws))


def _cost_claims() -> Iterator[Claim]:
    table = posteriors.cost_table()
    for cell in table.itertuples():
        theirs, rate = cell.published_acceptance, _rate(cell.accepted, cell.draws)
        if np.isnan(theirs):
            found = (
                f"{cell.accepted} of {cell.draws:,} accepted, so under {cell.acceptance_high:.2g} %"
            )
            stated, check = "did not converge", Check(found, cell.accepted < posteriors.SIZE)
        else:
            stated, check = (
                f"{theirs:g} %",
                rate.check("percent accepted:", theirs / FACTOR, theirs * FACTOR),
            )
        yield Claim(
            "Table 5",
            f"Acceptance: {cell.prior} prior, Case {cell.case}",
            stated,
            [check],
            "posteriors",
        )

    checks, reach = [], []
    for case, cells in table.groupby("case"):
        informed, rival = cells.iloc[0], cells.iloc[1:].acceptance.max()
        checks.append(
            _rate(informed.accepted, informed.draws).check(f"Case {case}, percent:", low=rival)
        )
        distances = posteriors.abc(case, "informed", posteriors.COST_BUDGET)["distances"]
        rate = _rate(int(np.sum(distances < published.MAIN_TEXT_EPSILON[case])), distances.size)
        wanted = 100 * published.MAIN_TEXT_ACCEPTANCE
        reach.append(rate.check(f"Case {case}, percent:", wanted / FACTOR, wanted * FACTOR))
    yield Claim(
        "Table 5", "The informed prior accepts most often", "in each case", checks, "posteriors"
    )
    yield Claim(
        "Section 4.4",
        "Acceptance at the main text's ε",
        f"about {wanted:g} %",
        reach,
        "text_and_code",
    )


def all_claims() -> Iterator[Claim]:
    for table, rows in published.TABLE_ROWS.items():
        for row in rows:
            yield ratio_claim(table, row, ratios(row), EXPERIMENTS[row].samples)
    best, theirs = cross_validation(Dataset("I"))["best"], published.OPTIMAL_RIDGE
    ridge = Estimate(
        best.mean(), best.std(ddof=1) / np.sqrt(best.size) if best.size > 1 else np.nan
    )
    check = ridge.check("mean over groups of ten samples:", theirs / FACTOR, theirs * FACTOR)
    yield Claim("Section S4", "The optimal λ", f"{theirs:g}", [check], "s4_cross_validation")
    yield from _cost_claims()
    yield from claims.model_claims()
    yield from claims.screen_claims()
    yield from claims.denoising_claims()
    yield from claims.prediction_claims()
    yield from posterior_claims()


def scorecard() -> pd.DataFrame:
    """`COLUMNS`, and the `page` that computes each row."""
    rows = []
    for claim in all_claims():
        found = "; ".join(c.found + ("" if c.passed else " ✗") for c in claim.checks)
        rows.append(
            (claim.source, claim.claim, claim.published, found, claim.verdict, SCALE, claim.page)
        )
    return pd.DataFrame(rows, columns=[*COLUMNS, "page"])
