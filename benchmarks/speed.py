"""`make bench`: speed, beside the first release in the same run, since machines vary twofold."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import alternatives
import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import bayes_pde_find as bpf
from bayes_pde_find.companion.assay import simulated_assay

RELEASE = "bc62010"
ROOT = Path(__file__).parents[1]
WORK = ROOT / "_build" / "bench"
BIN = Path(sys.executable).parent
ROUNDS = 5

# What `make bench` has exported must not reach the builds that are timed.
OUTER = ("MAKE", "MFLAGS", "ONLY", "BAYES_PDE_FIND_SCALE", "BAYES_PDE_FIND_BUILD")
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(OUTER)}
ENVIRONMENT.pop("PYTHONDONTWRITEBYTECODE", None)  # or one version may keep bytecode, and not both

PDE_FIND = """
import time
from threadpoolctl import threadpool_limits
from bayes_pde_find.abm import CASES
from bayes_pde_find.screening.derivatives import library_matrix
from bayes_pde_find.screening.stridge import Regression, search

samples = [CASES["I"].sample(0, k) for k in range(100)]
search(Regression.of(*library_matrix(samples[0], 2, 1)))
with threadpool_limits(1):
    start = time.perf_counter()
    for u in samples:
        search(Regression.of(*library_matrix(u, 2, 1)))
print((time.perf_counter() - start) / len(samples))
"""


@cache
def versions():
    """The source folder and the programs of the first release, and then of this one."""
    folder = WORK / RELEASE
    if not (folder / ".venv/installed").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        watch(["make", "install"], folder)
    return (folder, folder / ".venv/bin"), (ROOT, BIN)


def watch(command, folder=ROOT, **variables):
    """Seconds, and the peak in GB of the resident memory summed over all processes."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as log:
        environment = ENVIRONMENT | variables
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                process.wait(0.2)
            except psutil.Error:
                pass  # it is still running, or one of the family has just ended
        if process.returncode:
            log.seek(0)
            sys.exit(log.read().decode())
    return time.perf_counter() - start, peak / 1e9


def compare(name, measure, unit="s", rounds=ROUNDS):
    """`measure(folder, programs)` for each version in turn. Short runs warm up and are repeated."""
    if rounds > 1:
        for version in versions():
            measure(*version)
    before, now = np.median([[measure(*v) for v in versions()] for _ in range(rounds)], axis=0)
    print(f"| {name} | {before:.3g} {unit} | {now:.3g} {unit} | {now / before:.2f} |", flush=True)


def assay_file(folder):
    """A real assay if JIN2016 names its folder, and otherwise a simulated one."""
    if os.environ.get("JIN2016"):
        return Path(os.environ["JIN2016"], "CellDensity_14.csv").resolve()
    simulated_assay(seed=0).save(Path(folder, "simulated.csv"))
    return Path(folder, "simulated.csv")


def pdefind():
    def milliseconds(folder, programs):
        return 1e3 * float(subprocess.check_output([programs / "python", "-c", PDE_FIND]))

    compare("One PDE-FIND fit with its search, on one core", milliseconds, "ms", rounds=3)


def commands():
    def timed(*words):
        def seconds(folder, programs):
            with tempfile.TemporaryDirectory() as out:
                return watch([programs / "bayes-pde-find", *words, "--out", out], folder)[0]

        return seconds

    with tempfile.TemporaryDirectory() as scratch:
        runs, assay = Path(scratch, "runs.npz"), assay_file(scratch)
        bpf.simulate("II", update="replacement", replicates=10).save(runs)
        compare("`screen` on 10 replicates of Case II", timed("screen", runs))
        compare("`fit` on the same", timed("fit", runs), rounds=1)
        fisher = timed("fit", assay, "--terms", "u,u^2,u_xx")
        compare(f"`fit` on `{assay.name}`, with Fisher–KPP's terms", fisher)
        compare("The same, with the whole library", timed("fit", assay), rounds=1)


def _make(target):
    def minutes(folder, programs):
        out = folder / "_build" / f"bench-{target}"
        # The first release's `make test` ignores OUT, so all of its builds must go.
        subprocess.run(["rm", "-rf", out if folder == ROOT else out.parent], check=True)
        command = ["make", target, f"OUT={out}", f"VENV={programs.parent}"]
        with tempfile.TemporaryDirectory() as compiled:
            return watch(command, folder, NUMBA_CACHE_DIR=compiled)[0] / 60

    return minutes


def book():
    compare("The book at the paper's scale, empty cache", _make("book"), "min", rounds=1)


def tests():
    compare("`make test`, empty cache", _make("test"), "min", rounds=1)


def others():
    with tempfile.TemporaryDirectory() as folder:
        alternatives.one_solve()
        alternatives.one_posterior(bpf.read(assay_file(folder)))


def scaling():
    with tempfile.TemporaryDirectory() as folder:
        for replicates, columns in ((25, 200), (250, 200), (25, 2000)):
            data, cells = bpf.simulate(replicates=replicates, columns=columns), []
            for path in (Path(folder, "data.npz"), Path(folder, "data.csv")):
                data.save(path)
                took, peak = watch([BIN / "bayes-pde-find", "screen", path, "--out", folder])
                cells.append(f"{took:.1f} s, {peak:.2f} GB")
            print(f"| `screen`, {replicates} × {columns:,} | {' | '.join(cells)} |", flush=True)


SECTIONS = {f.__name__: f for f in (pdefind, commands, book, tests, others, scaling)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"| Measure | {RELEASE} | Now | Ratio |")
    for section in parser.parse_args().sections or SECTIONS:
        with threadpool_limits(1):
            SECTIONS[section]()
