"""`make accuracy`: how often the weak method is right, and how honest its intervals are."""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from problems import CASES, OTHERS, Assay

import bayes_pde_find as bpf
from bayes_pde_find.parallel import Workers

PROBLEMS = CASES | OTHERS | {"simulated assay": Assay()}
FIRST_SEED = 200_000_000  # no seed from here on was used to develop the method


def trial(method, name, replicates, options, index):
    problem = PROBLEMS[name]
    seed = FIRST_SEED + 10_000 * (replicates * len(PROBLEMS) + list(PROBLEMS).index(name)) + index
    result = method(problem.data(replicates, seed), seed=seed, jobs=1, **options)
    rows, truth = result.table().loc[list(problem.truth)], pd.Series(problem.truth)
    return {
        "exact": set(result.best) == set(problem.truth),
        "covered": ((rows.low <= truth) & (truth <= rows.high)).to_numpy(),
        "estimate": (rows["mean"] / truth).to_numpy(),
        "width": ((rows.high - rows.low) / truth.abs()).to_numpy(),
    }


def study(method, problems, replicates, sets, **options):
    """A Markdown row for each problem. Values with slashes go term by term, in library order."""
    for name in problems:
        task = partial(trial, method, name, replicates, options)
        runs = pd.DataFrame(Workers().map(task, range(sets), name))
        covered, estimate, width = (np.stack(runs[k]) for k in ("covered", "estimate", "width"))
        spread = np.ptp(np.nanquantile(estimate, (0.05, 0.95), axis=0), axis=0)
        error = 100 * np.median(np.nan_to_num(np.abs(estimate - 1), nan=1), axis=0)
        widths = " / ".join(f"{value:.1f}" for value in np.nanmedian(width, axis=0) / spread)
        cells = [
            name + " (terms fixed)" * ("terms" in options),
            method.__name__,
            f"{replicates:,}",
            f"{runs.exact.sum()} of {sets}",
            " / ".join(f"{100 * share:.0f}" for share in covered.mean(axis=0)),
            " / ".join(f"{value:.1f}" for value in error),
            widths if sets >= 20 else "–",  # fewer data sets do not show the spread
        ]
        print("|", " | ".join(cells), "|", flush=True)


def screen():
    for replicates, sets in ((10, 100), (25, 200), (100, 30), (1000, 10)):
        study(bpf.screen, CASES, replicates, sets)


def fit():
    for replicates, sets in ((10, 10), (25, 100), (100, 10), (1000, 2)):
        study(bpf.fit, CASES, replicates, sets, samples=300)


def others():
    study(bpf.screen, OTHERS, 10, 20)
    study(bpf.fit, OTHERS, 25, 4, samples=300)


def assay():
    study(bpf.fit, ["simulated assay"], 3, 30, samples=300)
    study(bpf.fit, ["simulated assay"], 3, 30, samples=300, terms="u,u^2,u_xx")


SECTIONS = {section.__name__: section for section in (screen, fit, others, assay)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
    print("| Problem | Step | Replicates | Exactly right | Coverage, % | Error, % | Width |")
    print("|---" * 7 + "|")
    for section in parser.parse_args().sections or SECTIONS:
        SECTIONS[section]()
