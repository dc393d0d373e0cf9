"""`make bench`: speed and memory, beside the last release in the same run, since machines vary.

`make bench ONLY="fit own_term"` runs just those sections. JIN2016 may name the folder of Jin et
al.'s assays, and BASELINE an installed checkout of the release, which spares installing it again.
"""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from accuracy import row
from assays import Assay
from drugs import as_table
from threadpoolctl import threadpool_limits

import bayes_pde_find as bpf
from bayes_pde_find.companion.assay import simulated_assay
from bayes_pde_find.terms import FLUX_LIBRARY

RELEASE = "b7c7243"
ROOT = Path(__file__).parents[1]
WORK = ROOT / "_build" / "bench"
BIN = Path(sys.executable).parent
ROUNDS = 3
ASSAYS = {
    "3 wells, 5 frames, 38 positions": Assay(),
    "30 wells": Assay(wells=30),
    "49 frames": Assay(times=tuple(range(49))),
    "380 positions": Assay(positions=380),
}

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


# The first fit loads the libraries and the compiled stepper. The second is timed.
FIT = """
import json, sys, time
import bayes_pde_find as bpf

path, options = sys.argv[1], json.loads(sys.argv[2])
bpf.fit(path, terms=options.get("library", ["u_xx"])[-1:], lag="none", samples=10, jobs=1)
start = time.process_time()
result = bpf.fit(path, jobs=1, **options)
print(time.process_time() - start)
assert options or result.settings["effective_samples"] >= 400
"""


class Version(NamedTuple):
    folder: Path  # of its source
    programs: Path


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the peak of the resident memory, summed over all processes


NOW = Version(ROOT, BIN)
UNITS = {"ms": 1e-3, "s": 1, "min": 60}


@cache
def release():
    folder = Path(os.environ.get("BASELINE") or WORK / RELEASE).resolve()
    version = Version(folder, folder / ".venv/bin")
    if not os.environ.get("BASELINE") and not (folder / ".venv/installed").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        watch(["make", "install"], version)
    return version


def watch(command, version=NOW, self_timed=False, **variables):
    """A command's Cost. If it is `self_timed`, its seconds are the number that it prints."""
    environment = ENVIRONMENT | {"PYTHONPATH": str(version.folder / "src")} | variables
    start = time.perf_counter()
    peak = 0
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        process = psutil.Popen(
            command, cwd=version.folder, env=environment, stdout=out, stderr=errors
        )
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                process.wait(0.2)
            except psutil.Error:
                pass  # it is still running, or one of the family has just ended
        seconds = time.perf_counter() - start
        out.seek(0)
        errors.seek(0)
        if process.returncode:
            sys.exit((out.read() + errors.read()).decode())
        return Cost(float(out.read()) if self_timed else seconds, peak / 1e9)


def side_by_side(name, first, second, unit="s", rounds=ROUNDS):
    """Print a row with the median Costs of two measures, which take turns, and their ratios."""
    costs = np.median([[first(), second()] for _ in range(rounds)], axis=0)
    times = costs[:, 0] / UNITS[unit]
    peaks = costs[:, 1]
    print(
        f"| {name} | {times[0]:.3g} {unit} | {times[1]:.3g} {unit} | {times[1] / times[0]:.2f} "
        f"| {peaks[0]:.2f} GB | {peaks[1]:.2f} GB | {peaks[1] / peaks[0]:.2f} |",
        flush=True,
    )


def compare(name, measure, unit="s", rounds=ROUNDS):
    """`measure(version)` for the release and for this version."""
    side_by_side(name, partial(measure, release()), partial(measure, NOW), unit, rounds)


def heading(first, second):
    print(f"\n| Measure | {first} | {second} | Ratio | Peak, {first} | Peak, {second} | Ratio |")


def assay_file(folder):
    """A real assay if JIN2016 names its folder, and otherwise a simulated one."""
    if os.environ.get("JIN2016"):
        return Path(os.environ["JIN2016"], "CellDensity_14.csv").resolve()
    simulated_assay(seed=0).save(Path(folder, "simulated.csv"))
    return Path(folder, "simulated.csv")


def _fit(path, version, **options):
    command = [version.programs / "python", "-c", FIT, path, json.dumps(options)]
    return watch(command, version, self_timed=True)


def fit():
    """The processor's time on one core, as in a loop over fits."""
    with tempfile.TemporaryDirectory() as folder:
        assay = assay_file(folder)
        compare(f"`fit` on `{assay.name}`, whole library, libraries loaded", partial(_fit, assay))


def first_call():
    """The whole of a new process, with its imports. Only numba's cache is warm."""

    def cost(path, version):
        program = f"import bayes_pde_find as bpf; bpf.fit({str(path)!r}, jobs=1)"
        return watch([version.programs / "python", "-c", program], version)

    with tempfile.TemporaryDirectory() as folder:
        assay = assay_file(folder)
        for version in (release(), NOW):
            cost(assay, version)
        compare(f"`fit` on `{assay.name}`, as a first call", partial(cost, assay))


def large_library():
    """The usual ten terms, and ten each of fading motility, saturating and fading growth."""
    library = list(FLUX_LIBRARY)
    for k in range(10):
        hours = 2 + 6 * k
        library += [f"(u exp(-t/{hours}))_xx", f"u/({1 + 3 * k}e-4+u)", f"u exp(-t/{hours})"]
    with tempfile.TemporaryDirectory() as folder:
        assay = assay_file(folder)
        cost = partial(_fit, assay, library=library)
        compare(f"`fit` on `{assay.name}`, with {len(library)} terms", cost, rounds=1)


def own_term():
    """Both columns are this version: the usual library, and the same with one more term."""
    heading("Polynomial", "Own term")
    with tempfile.TemporaryDirectory() as folder:
        assay = assay_file(folder)
        for term in ("u log(u)", "(u exp(-t/20))_xx"):
            side_by_side(
                f"`fit` on `{assay.name}`, without and with `{term}`",
                partial(_fit, assay, NOW),
                partial(_fit, assay, NOW, library=[*FLUX_LIBRARY, term]),
                rounds=1,
            )


def pdefind():
    def one_search(version):
        return watch([version.programs / "python", "-c", PDE_FIND], version, self_timed=True)

    compare("One PDE-FIND fit with its search, on one core", one_search, "ms")


def commands():
    def timed(*words):
        def cost(version):
            with tempfile.TemporaryDirectory() as out:
                return watch([version.programs / "bayes-pde-find", *words, "--out", out], version)

        return cost

    with tempfile.TemporaryDirectory() as scratch:
        runs = Path(scratch, "runs.npz")
        assay = assay_file(scratch)
        bpf.simulate("II", replicates=10).save(runs)
        fisher = timed("fit", assay, "--terms", "u,u^2,u_xx")
        compare(f"`fit` on `{assay.name}`, with Fisher–KPP's terms", fisher)
        compare("The same, with the whole library", timed("fit", assay), rounds=1)
        compare("`screen` on 10 replicates of Case II", timed("screen", runs))
        compare("`fit` on the same", timed("fit", runs), rounds=1)


def _make(target):
    def cost(version):
        out = version.folder / "_build" / f"bench-{target}"
        shutil.rmtree(out, ignore_errors=True)
        with tempfile.TemporaryDirectory() as compiled:
            command = ["make", target, f"OUT={out}", f"VENV={version.programs.parent}"]
            return watch(command, version, NUMBA_CACHE_DIR=compiled)

    return cost


def book():
    compare("The book at the paper's scale, empty cache", _make("book"), "min", rounds=1)


def tests():
    compare("`make test`, empty cache", _make("test"), "min", rounds=1)


def others():
    import alternatives

    print("\n| Measure | Alternative | Ours |")
    with tempfile.TemporaryDirectory() as folder:
        alternatives.one_solve()
        alternatives.one_posterior(bpf.read(assay_file(folder)))


def reading():
    """A long table and a matrix of 25 million noisy values, each in a new process."""

    def cost(path, version):
        program = f"import bayes_pde_find as bpf; bpf.read({str(path)!r})"
        return watch([version.programs / "python", "-c", program], version)

    u = np.random.default_rng(0).uniform(size=(250, 500, 200)).round(4)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        bpf.Ensemble(u, range(500), range(200)).save(path)
        path.write_bytes(path.read_bytes().replace(b".0,", b","))  # to keep under the size limit
        compare("`read`, a long table of 25 million values", partial(cost, path), rounds=1)
        matrix = np.c_[range(12_500), u.reshape(12_500, -1)]
        header = ",".join(["Time (h)", *map(str, range(2000))])
        np.savetxt(path, matrix, "%g", ",", header=header, comments="")
        compare("`read`, a matrix of 25 million values", partial(cost, path), rounds=1)


def scaling():
    print("\n| Measure | From .npz | From .csv |")
    with tempfile.TemporaryDirectory() as folder:
        for replicates, columns in ((25, 200), (250, 200), (25, 2000)):
            data, cells = bpf.simulate(replicates=replicates, columns=columns), []
            for path in (Path(folder, "data.npz"), Path(folder, "data.csv")):
                data.save(path)
                took, peak = watch([BIN / "bayes-pde-find", "screen", path, "--out", folder])
                cells.append(f"{took:.1f} s, {peak:.2f} GB")
            print(f"| `screen`, {replicates} × {columns:,} | {' | '.join(cells)} |", flush=True)


def sizes():
    """Each verb at the usual size and at ten times it: the whole command, and a later call."""

    def seconds(call):
        start = time.perf_counter()
        call()
        return f"{time.perf_counter() - start:.2g} s"

    def command(*words):
        with tempfile.TemporaryDirectory() as out:
            target = Path(out, "runs.npz") if words[0] == "simulate" else out
            return f"{watch([BIN / 'bayes-pde-find', *words, '--out', target]).seconds:.2g} s"

    warnings.simplefilter("ignore", bpf.ResultWarning)
    bpf.screen(bpf.simulate("II"))
    bpf.fit(Assay().data(0))
    print("\n| Verb | Data | Command | Python |")
    with tempfile.TemporaryDirectory() as folder:
        runs, table = Path(folder, "runs.npz"), Path(folder, "assay.csv")
        for count in (10, 100):
            simulate = partial(bpf.simulate, "II", replicates=count)
            simulate().save(runs)
            whole = command("simulate", "--case", "II", "--replicates", str(count))
            row("`simulate`", f"{count} runs of Case II", whole, seconds(simulate))
            later = seconds(partial(bpf.screen, runs))
            row("`screen`", f"{count} runs of Case II", command("screen", runs), later)
        for name, assay in ASSAYS.items():
            assay.data(1).save(table)
            row("`fit`", name, command("fit", table), seconds(partial(bpf.fit, table)))
            row("`predict`", name, "", seconds(bpf.fit(table).predict))
        for count in (2, 20):
            dishes = {(1, k): Assay(motility=1 / (1 + k / 10)).data(1, k) for k in range(count)}
            as_table(dishes).to_csv(table, index=False)
            later = seconds(partial(bpf.fit, table, compare="condition"))
            whole = command("fit", table, "--compare", "condition")
            row("`fit --compare`", f"{count} doses", whole, later)


BESIDE_RELEASE = (fit, first_call, large_library, pdefind, reading, commands, book, tests)
SECTIONS = {f.__name__: f for f in (*BESIDE_RELEASE, own_term, others, scaling, sizes)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := [name for name in chosen if name not in SECTIONS]:
        parser.error(f"no section is called {unknown[0]}. Choose from {', '.join(SECTIONS)}")
    sections = [section for name, section in SECTIONS.items() if name in chosen]
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    if sections[0] in BESIDE_RELEASE:
        heading(RELEASE, "Now")
    for section in sections:
        with threadpool_limits(1):
            section()
