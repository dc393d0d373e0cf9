"""Experiments for the chapter on the text and the code."""

from dataclasses import replace

import pandas as pd

from . import published
from .estimates import EXPERIMENTS, MAIN_ROWS, Experiment, largest_gap, ratios
from .settings import scaled

SAMPLES, AVERAGED_SAMPLES = scaled(200, 20), scaled(40, 4)
TRIAL_SAMPLES = scaled(100, 10)
TRIAL_TOLERANCES = (0.0005, 0.001, 0.005, 0.01, 0.05)
TRIAL_RIDGES = (1e-5, 0.01, 0.1)
STUBBORN_ROWS = ("I, subsampled", "III, K=1, d_tol=0.005", "I, Gaussian", "II, Gaussian")
VARIANTS = ("text protocol", "stated d_tol", "literal", "empty")


def variant(name: str) -> dict[str, Experiment]:
    """Table 4's six main rows, with one thing done as the text says or as STLSQ does."""
    out = {}
    for row in MAIN_ROWS:
        base = EXPERIMENTS[row]
        base = replace(base, samples=SAMPLES if base.dataset.average == 1 else AVERAGED_SAMPLES)
        out[row] = {
            "text protocol": replace(base, dataset=replace(base.dataset, protocol="text")),
            "stated d_tol": replace(base, tolerance=0.001),
            "literal": replace(base, rule="literal", tolerance=0.001),
            "empty": replace(base, rule="empty"),
        }[name]
    return out


def trials(row: str) -> pd.DataFrame:
    """The largest gap from a published row, for each λ (rows) and tolerance (columns) tried."""

    def gap(ridge: float, tolerance: float) -> float:
        trial = replace(EXPERIMENTS[row], ridge=ridge, tolerance=tolerance, samples=TRIAL_SAMPLES)
        return largest_gap(ratios(trial), published.RATIOS[row])

    gaps = [[gap(ridge, tolerance) for tolerance in TRIAL_TOLERANCES] for ridge in TRIAL_RIDGES]
    return pd.DataFrame(gaps, TRIAL_RIDGES, TRIAL_TOLERANCES)
