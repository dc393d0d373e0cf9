"""Experiments for the chapter on the text and the code."""

from dataclasses import replace

import pandas as pd

from . import published
from .estimates import BASIS, LOW_RANK, MAIN_ROWS, Experiment, experiments, largest_gap, ratios
from .settings import scaled

REPLICATES, AVERAGED_REPLICATES = scaled(200, 20), scaled(40, 4)
TRIAL_TOLERANCES = (0.0005, 0.001, 0.005, 0.01, 10)
TRIAL_RIDGES = (1e-5, 0.01, 0.1)


def variant(name: str, rows: dict[str, Experiment] | None = None) -> dict[str, Experiment]:
    """Table 4's six main rows, with one thing done as the text says or as STLSQ does."""
    rows = rows or experiments(None, REPLICATES, AVERAGED_REPLICATES)
    out = {}
    for row in MAIN_ROWS:
        base = rows[row]
        out[row] = {
            "text protocol": replace(base, dataset=replace(base.dataset, protocol="text")),
            "stated d_tol": replace(base, tolerance=published.TOLERANCE),
            "literal": replace(base, rule="literal", tolerance=published.TOLERANCE),
            "empty": replace(base, rule="empty"),
        }[name]
    return out


def as_printed(rows: dict[str, Experiment] | None = None) -> dict[str, Experiment]:
    """Each row that needs other settings than the paper prints, at the printed ones."""
    rows, out = rows or experiments(None, REPLICATES, AVERAGED_REPLICATES), {}
    for row, used in rows.items():
        printed = replace(used, ridge=published.RIDGE, tolerance=published.TOLERANCE, strength=None)
        if row.endswith("subsampled"):
            printed = replace(printed, denoiser="subsample")
        elif row.endswith("robust PCA"):
            printed = replace(printed, rule=LOW_RANK)
        elif "d_tol=" in row:
            printed = replace(printed, tolerance=float(row.rpartition("=")[2]))
        elif "λ=" in row:
            printed = replace(printed, ridge=used.ridge)
        if printed != used:
            out[row] = printed
    return out


def subsampling(
    rows: dict[str, Experiment] | None = None, block: int | None = None
) -> list[tuple[Experiment, Experiment]]:
    """Case I without and with real subsampling: at its own settings, and at the published row's."""
    rows = rows or experiments()
    return [
        (rows[row], replace(rows[row], denoiser="subsample", strength=block))
        for row in ("I, K=1", "I, subsampled")
    ]


def wide_start(rows: dict[str, Experiment] | None = None) -> dict[tuple[int, float], Experiment]:
    """Case II's averages of 50 runs, by the columns that start full and by PDE-FIND's tolerance."""
    usual = (rows or experiments())["II, K=50"]
    usual = replace(usual, replicates=min(usual.replicates, AVERAGED_REPLICATES))
    wide = replace(usual, dataset=usual.dataset.changed(filled=[(81, 120)]))
    return {
        (int(start.dataset.model.initial.sum()), tolerance): replace(start, tolerance=tolerance)
        for start in (usual, wide)
        for tolerance in (published.TOLERANCE, usual.tolerance)
    }


def settings_table(rows: dict[str, Experiment]) -> pd.DataFrame:
    """Each row's settings, and their basis."""
    return pd.DataFrame(
        {"Row": row, "Settings": describe(experiment), "Basis": BASIS[row]}
        for row, experiment in rows.items()
    )


def describe(experiment: Experiment) -> str:
    """An experiment's λ, tolerance and denoiser, as Markdown."""
    strength = experiment.treatment.strength
    treated = {
        "none": "",
        "subsample": f", blocks of {strength}",
        "gaussian": f", $b$ = {strength:g}",
        "pca": f", $\\gamma$ = {strength:g}",
    }[experiment.denoiser]
    if experiment.rule == LOW_RANK:
        treated += ", low-rank $U_t$"
    return f"λ = {experiment.ridge:g}, $d_\\text{{tol}}$ = {experiment.tolerance:g}{treated}"


def trials(row: str, base: Experiment) -> pd.DataFrame:
    """The largest gap from a published row, for each λ (rows) and tolerance (columns) tried."""

    def gap(ridge: float, tolerance: float) -> float:
        trial = replace(base, ridge=ridge, tolerance=tolerance)
        return largest_gap(ratios(trial), published.RATIOS[row])

    gaps = [[gap(ridge, tolerance) for tolerance in TRIAL_TOLERANCES] for ridge in TRIAL_RIDGES]
    return pd.DataFrame(gaps, TRIAL_RIDGES, TRIAL_TOLERANCES)
