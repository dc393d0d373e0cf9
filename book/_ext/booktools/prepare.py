"""Fills the cache before the book is built, so that the long steps show their progress."""

import operator
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

from bayes_pde_find.abm import CASES
from bayes_pde_find.companion import ablation, coverage
from bayes_pde_find.paper import costs, departures, posteriors, readings
from bayes_pde_find.paper.cross_validation import cross_validation
from bayes_pde_find.paper.datasets import Dataset
from bayes_pde_find.paper.estimates import EXPERIMENTS, estimates
from bayes_pde_find.paper.settings import SCALE, workers
from bayes_pde_find.solve import solve


def _compile() -> None:
    """Side by side, and once. Otherwise each worker would compile each of them in turn."""
    model = CASES["I"]
    first_calls = [partial(model.sample, 0), partial(solve, {"u": 1}, model.initial, [0, 1])]
    list(workers().map(operator.call, first_calls))


def steps() -> Iterator[tuple[str, Callable[[], object]]]:
    yield "Compiling", _compile
    for row in EXPERIMENTS:
        yield f"PDE-FIND: {row}", partial(estimates, row)
    subsampled = [treated for _, treated in departures.subsampling()]
    yield "PDE-FIND: real subsampling", partial(list, map(estimates, subsampled))
    yield "PDE-FIND: a wide start", partial(list, map(estimates, departures.wide_start().values()))
    yield "Cross-validation", partial(cross_validation, Dataset("I"))
    groups = {f"Table 4: {name}": departures.variant(name) for name in ("text protocol", "empty")}
    for name, rows in (groups | {"The printed settings": departures.as_printed()}).items():
        yield name, partial(list, map(estimates, rows.values()))
    studies = posteriors.studies()
    for case, study in studies.items():
        both = (study, study.without_abc())
        yield f"ABC: Case {case}", partial(list, map(posteriors.predictive_check, both))
    yield "ABC: Table 5", partial(costs.cost_table, studies)
    yield "ABC: rates under the printed settings", partial(readings.acceptance, studies)
    yield "ABC: posteriors under the printed settings", partial(readings.diffusivities, studies)
    for name in coverage.STUDIES:
        yield f"Coverage: {name} data", partial(coverage.repeated_fits, name)
    for problem in ablation.PROBLEMS:
        yield f"Comparison of methods: {problem}", partial(ablation.answers, problem)


def main() -> None:
    todo = list(steps())
    print(f"Computing at the {SCALE} scale. Finished steps are kept, so it is safe to interrupt.")
    for k, (name, step) in enumerate(todo, 1):
        start = time.perf_counter()
        step()
        print(f"[{k}/{len(todo)}] {name}: {time.perf_counter() - start:.1f} s", flush=True)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Interrupted. Run the build again to resume.")
