"""Fills the cache before the book is built, so that the long steps show their progress."""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

from ..paper import posteriors, readings
from ..paper.settings import SCALE
from ..paper.steps import screen_steps
from .comparison import comparison
from .design import designs


def steps() -> Iterator[tuple[str, Callable[[], object]]]:
    yield from screen_steps()
    studies = posteriors.studies()
    for case, study in studies.items():
        yield f"ABC: Case {case}", partial(posteriors.predictive_check, study)
    yield "ABC: Table 5", posteriors.cost_table
    yield "ABC: rates under the printed settings", partial(readings.acceptance, studies)
    yield "ABC: posteriors under the printed settings", partial(readings.diffusivities, studies)
    yield "Comparison of methods", comparison
    yield "Experiment design", designs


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
