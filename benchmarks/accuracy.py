"""`make accuracy`: how often the weak method is right, and how honest its intervals are."""

import argparse
import json
import shutil
import warnings
import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from approximate import APPROXIMATE, by_least_squares, fisher_kpp
from assays import CROSSED, EXTRAS, FAULTS, HARD, SITUATIONS, SOUND
from drugs import DRUGS, as_table, by_linear_model
from own_terms import OWN_TERMS
from problems import CASES, OTHERS

import bayes_pde_find as bpf
from bayes_pde_find._util.parallel import Workers

FIRST_SEED = 500_000_000  # no seed from here on was used to develop the method
KEPT = Path(__file__).parents[1] / "_build/accuracy"  # a file for each data set's outcome
SAMPLES = 300
EMPTY = 0.01  # a band is not judged where the true mean is below this share of its peak
SURE, OFF = 0.9, 0.1  # a confident probability, and a relative error that matters
SERIOUS = 0.05  # the probability from which a rival counts as named


@dataclass(frozen=True)
class Runs:
    """The same problem with several seeds."""

    name: str
    count: int
    variant: str = ""  # tells apart the outcomes of rows that share their data

    def __call__(self, trial):
        first = FIRST_SEED + 1000 * (zlib.crc32(self.name.encode()) % 100_000)
        folder = KEPT / self.name / self.variant
        folder.mkdir(parents=True, exist_ok=True)
        paths = {seed: folder / f"{seed}.json" for seed in range(first, first + self.count)}
        if missing := [(seed, path) for seed, path in paths.items() if not path.exists()]:
            list(Workers().map(partial(keep, trial), missing, self.name))
        return pd.DataFrame([json.loads(path.read_text()) for path in paths.values()])


def keep(trial, job):
    warnings.simplefilter("ignore", bpf.ResultWarning)  # they are counted instead
    seed, path = job
    path.write_text(json.dumps(trial(seed), default=lambda value: value.tolist()))


def judge(result, truth, lag=0.0):
    """Confidently wrong is a false term at 0.9, a true one at 0.1, or a miss by over 10 %.

    A term that the result calls unknown is neither right nor wrong. Such results are counted.
    """
    unknown = set(getattr(result, "unknown_terms", ()))
    table, summary = result.table().drop(list(unknown)), result.summary()
    truth = {term: value for term, value in truth.items() if term not in unknown}
    if "lag" in summary:
        table.loc["lag"] = pd.Series(summary["lag"], dtype=float)
    true = pd.Series(truth | ({"lag": lag} if lag else {}))
    rows, others = table.loc[true.index], table.drop(true.index)
    covered = (rows.low <= true) & (true <= rows.high)
    error = (rows["mean"] / true - 1).abs()
    wrong = (
        (others.inclusion >= SURE).any()
        or (rows.inclusion <= 1 - SURE).any()
        or ((error > OFF) & ~covered).any()
    )
    lagged = "lag" in summary and summary["lag"]["inclusion"] > 0.5
    return {
        "exact": set(result.best) - unknown == set(truth) and lagged == bool(lag),
        "named": any(
            set(rival["terms"]) - unknown == set(truth) and rival["probability"] >= SERIOUS
            for rival in result.rivals()
        ),
        "silent": wrong and not result.warnings,
        "warned": bool(result.warnings),
        "lagged": lagged,
        "unknown": bool(unknown),
        "crossed": result.settings.get("solved_boundary", "zero-flux") != "zero-flux",
        "warnings": result.warnings,
        "best": result.best,
        "covered": covered.to_numpy(),
        "error": error.fillna(1).to_numpy(),
    }


def header(*names):
    print("\n| " + " | ".join(names) + " |\n" + "|---" * len(names) + "|")


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def scores(runs, *more):
    covered, error = (np.concatenate(runs[key].tolist()) for key in ("covered", "error"))
    counts = [runs[key].sum() for key in ("exact", "silent", "warned", *more)]
    return len(runs), *counts, f"{100 * covered.mean():.0f}", f"{100 * np.median(error):.1f}"


COUNTS = ("Data sets", "Exactly right", "Silently wrong", "Warned")
ERRORS = ("Coverage, %", "Error, %")


def fit_assay(assay, seed):
    result = bpf.fit(assay.data(seed), samples=SAMPLES, seed=seed, jobs=1)
    return judge(result, assay.equation(seed), assay.lag)


def assays(sets):
    more = {"named": "Named", "lagged": "Lag", "crossed": "Not closed", "unknown": "Unknown"}
    header("Situation", *COUNTS, *more.values(), *ERRORS)
    everything = []
    for name, assay in (SITUATIONS | EXTRAS | CROSSED | HARD).items():
        everything.append(Runs(f"{name}, fit", sets)(partial(fit_assay, assay)))
        row(name, *scores(everything[-1], *more))
    row("**all**", *scores(pd.concat(everything), *more))


def fit_by_least_squares(assay, seed):
    """Simulated assays seldom need the fallback, so here it is forced."""
    with mock.patch("bayes_pde_find.assay.fit.analysis.predicts_poorly", return_value=True):
        return fit_assay(assay, seed)


def fallback(sets):
    header("Situation", *COUNTS, *ERRORS)
    everything = []
    for name in ("plain", "a lattice", "a narrow field"):
        assay = (SITUATIONS | EXTRAS | CROSSED)[name]
        everything.append(Runs(f"{name}, fallback", sets)(partial(fit_by_least_squares, assay)))
        row(name, *scores(everything[-1]))
    row("**all**", *scores(pd.concat(everything)))


def predict_assay(assay, seed):
    data, truth = assay.data(seed), assay.mean(seed)
    result = bpf.fit(data, samples=SAMPLES, seed=seed, jobs=1)
    ours = result.predict()
    solutions = {
        "ours": ours.mean,
        "same terms": by_least_squares(data, result.best_coefficients, result.waiting_time)[0],
        "Fisher-KPP": by_least_squares(data, fisher_kpp(data))[0],
    }
    errors = {name: np.mean((u - truth)[1:] ** 2) for name, u in solutions.items()}
    occupied = truth[1:] > EMPTY * truth.max()
    held = (ours.low <= truth) & (truth <= ours.high)
    return {
        **{name: error / truth.max() ** 2 for name, error in errors.items()},
        "held": held[1:][occupied].mean(),
        "fallback": result.settings["likelihood"] == "least squares",
    }


def approximate(sets):
    errors = ("Error, %", "Least squares, same terms", "Least squares, Fisher–KPP")
    header("Situation", "Data sets", "Fallback", *errors, "Ratio to the better", "Band holds, %")
    for name, assay in APPROXIMATE.items():
        runs = Runs(f"{name}, approximate", sets)(partial(predict_assay, assay))
        ours, *theirs = 100 * np.sqrt(runs[["ours", "same terms", "Fisher-KPP"]].mean())
        figures = (f"{value:.2f}" for value in (ours, *theirs, ours / min(theirs)))
        row(name, sets, runs.fallback.sum(), *figures, f"{100 * runs.held.mean():.0f}")


def fit_own_terms(assay, seed):
    result = bpf.fit(assay.data(seed), library=assay.library, samples=SAMPLES, seed=seed, jobs=1)
    return judge(result, assay.equation(seed))


def own_terms(sets):
    header("Situation", *COUNTS, *ERRORS)
    for name, assay in OWN_TERMS.items():
        runs = Runs(f"own terms, {assay.kind}", sets, variant=name)
        row(name, *scores(runs(partial(fit_own_terms, assay))))


def compare_assays(drug, seed):
    dishes = drug.dishes(seed)
    options = {"compare": "condition", "samples": SAMPLES, "seed": seed, "jobs": 1}
    result = bpf.fit(as_table(dishes), within="day" if drug.days > 1 else None, **options)
    tables = {"ours": result.table().set_index("quantity")}
    if drug.control.wells > 1:
        tables["theirs"] = by_linear_model(dishes)
    outcome = {}
    for whose, table in tables.items():
        for quantity, truth in drug.truth.items():
            low, high = table.loc[quantity, ["low", "high"]]
            outcome[f"{whose} {quantity}"] = low > 1 or high < 1
            outcome[f"{whose} {quantity} covered"] = low <= truth <= high
    return outcome


def conditions(sets):
    counts = ("D differs", "Growth differs", "Coverage, %")
    header("Effect of the drug", "Data sets", *counts, *(f"Least squares: {n}" for n in counts))
    for name, drug in DRUGS.items():
        runs = Runs(name, sets)(partial(compare_assays, drug))
        cells = []
        for whose in ("ours", "theirs") if drug.control.wells > 1 else ("ours",):
            cells += [runs[f"{whose} {quantity}"].sum() for quantity in drug.truth]
            covered = runs[[f"{whose} {quantity} covered" for quantity in drug.truth]]
            cells.append(f"{100 * covered.to_numpy().mean():.0f}")
        row(name, sets, *cells)


def mend_assay(assay, seed):
    """Right is a fit whose rates are within 20 % or their intervals, with no false term or lag."""
    try:
        result = bpf.fit(assay.data(seed), samples=SAMPLES, seed=seed, jobs=1)
    except bpf.InputError:
        return dict.fromkeys(("right", "exact", "set aside", "warned"), False) | {"refused": True}
    found = judge(result, assay.equation(seed), assay.lag)
    near = ((found["error"] <= 2 * OFF) | found["covered"]).all()
    return {
        "right": found["named"] and near and found["lagged"] == bool(assay.lag),
        "exact": found["exact"],
        "set aside": any("--keep" in warning for warning in result.warnings),
        "warned": found["warned"],
        "refused": False,
    }


def faults(sets):
    columns = ("set aside", "refused", "warned", "right", "exact")
    header("Situation", "Data sets", *map(str.capitalize, columns))
    for name, assay in (FAULTS | SOUND).items():
        runs = Runs(f"{name}, faults", sets)(partial(mend_assay, assay))
        row(name, sets, *runs[list(columns)].sum())


def recover(method, problem, replicates, seed):
    options = {"samples": SAMPLES} if method == "fit" else {}
    result = getattr(bpf, method)(problem.data(replicates, seed), seed=seed, jobs=1, **options)
    return judge(result, problem.truth)


def _recovery(problems, plans):
    header("Problem", "Step", "Replicates", *COUNTS, *ERRORS)
    for method, replicates, sets in plans:
        for name, problem in problems.items():
            trial = partial(recover, method, problem, replicates)
            runs = Runs(f"{name}, {method}, {replicates}", sets)(trial)
            row(name, method, replicates, *scores(runs))


def cases(sets):
    screens = [("screen", replicates, 2 * sets) for replicates in (1, 3, 10)]
    _recovery(CASES, [*screens, *(("fit", count, max(1, sets // 2)) for count in (3, 10))])


def others(sets):
    _recovery(OTHERS, [("screen", 10, sets), ("fit", 10, max(1, sets // 10))])


SECTIONS = {
    section.__name__: section
    for section in (assays, faults, fallback, approximate, own_terms, conditions, cases, others)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
    parser.add_argument("--sets", type=int, default=20, help="data sets for each row")
    parser.add_argument("--resume", action="store_true", help="keep the last run's outcomes")
    arguments = parser.parse_args()
    if not arguments.resume:
        shutil.rmtree(KEPT, ignore_errors=True)
    for section in arguments.sections or SECTIONS:
        SECTIONS[section](arguments.sets)
