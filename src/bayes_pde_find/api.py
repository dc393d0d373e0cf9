"""`simulate`, `screen` and `fit`: the three commands, as functions."""

import hashlib
import platform
from collections.abc import Iterable
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .abm import CASES
from .data.ensemble import Ensemble
from .data.prepare import complete, initial_profile
from .data.read import Source, read
from .errors import InputError, check_choice, check_count, check_range
from .infer.posterior import Observations, Posterior
from .methods import Outcome, paper, weak
from .parallel import Workers
from .results import widen
from .screening.pdefind import pde_find
from .screening.screen import Screen
from .solve import BOUNDARIES
from .terms import FLUX_LIBRARY, PAPER_LIBRARY, select

LIBRARIES = {"weak": FLUX_LIBRARY, "paper": PAPER_LIBRARY}
PACKAGES = ("bayes-pde-find", "pysindy", "py-pde", "pyabc", "numpy", "scipy", "numba")
Terms = str | Iterable[str] | None


def simulate(
    case: str = "I",
    *,
    protocol: str = "released",
    replicates: int = 10,
    average: int = 1,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Ensemble:
    """Replicates of the lattice model, each the mean of `average` runs.

    Args:
        case: ``"I"`` (diffusion), ``"II"`` (with bias) or ``"III"`` (with proliferation).
        protocol: ``"released"`` (what the paper's code did) or ``"text"`` (what it describes).
        jobs, scheduler: Local cores to use (all by default), or a Dask scheduler's address.
        settings: Overrides of the case and protocol: `motility`, `bias`, `proliferation`,
            `columns`, `rows`, `filled`, `density`, `update`, `boundary`, `frames`, `every`.
    """
    check_choice("case", case, CASES)
    model = CASES[case].under(protocol)
    for name in settings:
        check_choice("setting", name, vars(model))
    given = {name: value for name, value in settings.items() if value is not None}
    if "columns" in given and "filled" not in given:  # the protocol's block stays in the middle
        check_count("columns", given["columns"])
        given["filled"] = np.add(model.filled, (given["columns"] - model.columns) // 2)
    model = replace(model, **given)
    with Workers(jobs, scheduler) as workers:
        return model.ensemble(replicates, seed, average, workers)


def screen(
    data: Source,
    *,
    method: str = "weak",
    terms: Terms = None,
    include: Terms = None,
    exclude: Terms = None,
    ridge: float | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Screen:
    """Find candidate equations quickly, without solving any.

    Args:
        data: An Ensemble, or anything that `read` takes.
        method: ``"weak"``, or ``"paper"`` for PDE-FIND on each replicate.
        terms: Fix the equation's terms, as a list or a string such as ``"u,u^2,u_xx"``.
        include, exclude: Terms that must be present, and terms that may not be.
        ridge, tolerance: The paper method's λ and d_tol, on the data as they are.
        jobs, scheduler: Local cores to use (all by default), or a Dask scheduler's address.
    """
    tuning = {"ridge": ridge, "tolerance": tolerance}
    allowed, required, settings = _options(method, terms, include, exclude, seed, tuning)
    given = read(data)
    ready, notes = complete(given)
    with Workers(jobs, scheduler) as workers, threadpool_limits(1):
        if method == "weak":
            found = weak.screen(ready, allowed, required, seed, workers)
        else:
            xi = pde_find(ready, allowed, required, ridge, tolerance, workers)
            found = Outcome(allowed, xi, np.full(len(xi), 1 / len(xi)))
    return Screen(*_fields(found, given, settings, notes))


def fit(
    data: Source,
    *,
    method: str = "weak",
    terms: Terms = None,
    include: Terms = None,
    exclude: Terms = None,
    boundary: str = "auto",
    samples: int | None = None,
    budget: int = 100_000,
    ridge: float | None = None,
    tolerance: float | None = None,
    epsilon: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Posterior:
    """The posterior over equations, from a screen followed by ABC on their solutions.

    Takes the arguments of `screen`, and these:

    Args:
        boundary: ``"zero-flux"``, ``"zero-gradient"``, ``"periodic"`` or ``"fixed"``.
            ``"auto"`` is zero flux unless the weak method finds that another fits far better.
        samples: The size of the posterior: by default 1,000 (weak) or 300 (paper).
        budget: The most draws that ABC may make.
        epsilon: The paper method's ABC tolerance. By default, one that accepts 3 % of draws.
    """
    tuning: dict[str, Any] = {"ridge": ridge, "tolerance": tolerance, "epsilon": epsilon}
    allowed, required, settings = _options(method, terms, include, exclude, seed, tuning)
    check_choice("boundary", boundary, ("auto", *BOUNDARIES))
    samples = {"weak": 1000, "paper": 300}[method] if samples is None else samples
    check_count("samples", samples, least=10)
    check_count("budget", budget)
    run: dict[str, Any] = {"seed": int(seed), "samples": int(samples), "budget": int(budget)}
    run["boundary"] = boundary
    given = read(data)
    ready, notes = complete(given)
    with Workers(jobs, scheduler) as workers, threadpool_limits(1):
        if method == "weak":
            found = weak.fit(ready, allowed, required, workers=workers, **run)
        else:
            found = paper.fit(ready, allowed, required, workers=workers, **run, **tuning)
    mean, count = ready.u.mean(axis=0), len(ready)
    error = np.sqrt(sum((u - mean) ** 2 for u in ready.u) / max(count * (count - 1), 1))
    observed = Observations(ready.t, ready.x, mean, error, initial_profile(ready))
    return Posterior(*_fields(found, given, settings | run, notes), observed=observed)


def _options(
    method: str, terms: Terms, include: Terms, exclude: Terms, seed: int, tuning: dict[str, Any]
) -> tuple[tuple[str, ...], tuple[str, ...], dict[str, Any]]:
    """The terms that are allowed, those that are required, and the settings to record."""
    check_choice("method", method, LIBRARIES)
    check_count("seed", seed, least=0)
    given = {name: value for name, value in tuning.items() if value is not None}
    for name, value in given.items():
        check_range(name, value, 0)
        if method != "paper":
            raise InputError(f"{name} is a setting of the method 'paper', not of {method!r}")
    library = LIBRARIES[method]
    fixed, required, banned = (select(names, library) for names in (terms, include, exclude))
    if terms is not None and (required or banned):
        raise InputError("terms fixes the equation, so it cannot go with include or exclude")
    if both := [name for name in required if name in banned]:
        raise InputError(f"{both[0]} is both included and excluded")
    allowed = fixed if terms is not None else tuple(name for name in library if name not in banned)
    if not allowed:
        raise InputError("no term is left to fit")
    lists = {"terms": fixed, "include": required, "exclude": banned}
    settings = {"method": method, "seed": int(seed)} | {k: float(v) for k, v in given.items()}
    return allowed, fixed or required, settings | {k: list(v) for k, v in lists.items() if v}


def _fields(found: Outcome, data: Ensemble, settings: dict[str, Any], notes: list[str]) -> Any:
    library, digest = LIBRARIES[settings["method"]], hashlib.sha256()
    for array in (data.t, data.x, *data.u):
        digest.update(array.tobytes())
    record = {
        "data": {
            "source": data.source,
            "shape": list(data.u.shape),
            "units": data.units,
            "read_options": data.read_options,
            "sha256": digest.hexdigest(),
        },
        "versions": {"python": platform.python_version()} | {p: version(p) for p in PACKAGES},
    }
    coefficients = widen(found.coefficients, found.terms, library)
    warnings = (*notes, *found.warnings)
    return library, coefficients, found.weights, settings | found.settings | record, warnings
