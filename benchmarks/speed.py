"""`make bench`: the speed targets, each beside the plain use of its library."""

import argparse
import os
import platform
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import bayes_pde_find as bpf
from bayes_pde_find.abm import CASES
from bayes_pde_find.infer.distance import ProfileDistance
from bayes_pde_find.infer.priors import Uniform
from bayes_pde_find.infer.rejection import rejection
from bayes_pde_find.paper import published
from bayes_pde_find.parallel import Workers
from bayes_pde_find.screening import stridge
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.solve import Solver

MODEL = CASES["I"]
ROOT = Path(__file__).parents[1]


def seconds(function, calls, rounds=5):
    """The mean time of `function(k)` over k, in the median round, after one call to warm up."""
    function(0)
    totals = []
    for _ in range(rounds):
        start = time.perf_counter()
        for k in range(calls):
            function(k)
        totals.append(time.perf_counter() - start)
    return np.median(totals) / calls


def show(name, value, unit, target=None, plain=None):
    line = f"{name:<44}{value:8.2f} {unit:<4}"
    if target:
        line += f"target {target:g}: {'met' if value <= target else 'MISSED'}"
    if plain:
        line += f"; plain library {plain:.0f} {unit}, {plain / value:.0f} times as long"
    print(line, flush=True)


def plain_search(u):
    """STLSQ on all 64,000 rows, once for each tolerance."""
    from pysindy import STLSQ

    theta, u_t = library_matrix(u, 2, 1)
    for tolerance in 0.001 * np.arange(1, stridge.SEARCH_STEPS + 1):
        STLSQ(tolerance, alpha=0.01, max_iter=10, normalize_columns=True).fit(theta, u_t)


def plain_solve(k):
    import pde

    equation = pde.PDE({"u": f"({0.2 + 0.01 * k + np.random.rand() / 1e3} + 0.1 * u) * laplace(u)"})
    state = pde.ScalarField(pde.UnitGrid([200]), MODEL.initial)
    equation.solve(state, t_range=250, dt=1, solver="runge-kutta", tracker=None)


def parts():
    import warnings

    warnings.filterwarnings("ignore", "Sparsity parameter")
    show("One model run, Case I", 1e3 * seconds(MODEL.sample, 300), "ms", 1.2)

    samples = [MODEL.sample(0, k) for k in range(40)]
    ours = seconds(
        lambda k: stridge.search(stridge.Regression.of(*library_matrix(samples[k], 2, 1))), 40
    )
    plain = seconds(lambda k: plain_search(samples[k]), 2, rounds=1)
    show("One PDE-FIND fit with its search", 1e3 * ours, "ms", 20, 1e3 * plain)

    prior, times = Uniform(published.SPARSE_UNIFORM["I"]), np.array(published.DISTANCE_TIMES)
    solver = Solver(prior.terms, MODEL.initial, [0, *times])
    distance = ProfileDistance(solver, MODEL.sample(0, average=500)[times // 2])
    options = {"budget": 2000, "workers": Workers(1), "allow_empty": True}
    ours = seconds(lambda k: rejection(distance, prior, 0.3, seed=k, **options), 1) / 2000
    show("One ABC draw, pyabc included", 1e3 * ours, "ms", 1, 1e3 * seconds(plain_solve, 2, 1))


def weak_method():
    data = bpf.simulate("II", update="replacement", replicates=25)
    show("Weak screen, 25 replicates", seconds(lambda k: bpf.screen(data), 1, 3), "s", 2)
    show("Weak fit, 25 replicates", seconds(lambda k: bpf.fit(data), 1, 1), "s", 30)


def watch(command):
    """Seconds, and the peak in GB of the resident memory summed over all processes."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(command, cwd=ROOT, stdout=log, stderr=log)
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            except psutil.Error:
                pass  # one of them has just ended
            time.sleep(0.1)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read().decode())
    return time.perf_counter() - start, peak / 1e9


def scaling():
    command = Path(sys.executable).with_name("bayes-pde-find")
    sizes = {
        "25 replicates": (25, 200),
        "250 replicates": (250, 200),
        "2,000 positions": (25, 2000),
    }
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("npz", "csv"):
            for name, (replicates, columns) in sizes.items():
                path = Path(folder, f"data.{kind}")
                bpf.simulate(replicates=replicates, columns=columns).save(path)
                took, peak = watch([command, "screen", path, "--out", Path(folder, "out")])
                print(f"{f'Read and screen, {kind}, {name}':<44}{took:8.2f} s, {peak:.2f} GB")


def book():
    with tempfile.TemporaryDirectory() as folder:
        for name, scale, target in (
            ("paper scale, empty cache", "paper", 20),
            ("warm cache", "paper", 4),
            ("quick scale, empty cache", "quick", 5),
        ):
            took, peak = watch(["make", "book", f"SCALE={scale}", f"OUT={folder}/{scale}"])
            show(f"Whole book, {name}", took / 60, "min", target)
            show("  its peak memory", peak, "GB", 4)


SECTIONS = {"parts": parts, "weak": weak_method, "scaling": scaling, "book": book}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for section in parser.parse_args().sections or SECTIONS:
        with threadpool_limits(1):
            SECTIONS[section]()
