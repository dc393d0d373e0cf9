"""`simulate`, `screen` and `fit`: the three commands, as functions.

Each imports its method when it is called, so that a screen does not wait for the solver and pyabc.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from threadpoolctl import threadpool_limits

from .._util.files import PathLike
from .._util.parallel import Workers
from ..data.ensemble import Ensemble
from ..errors import InferenceError, InputError, check_choice, check_count
from ..infer.stated import Priors, stated_priors
from ..infer.stated import notes as prior_notes
from ..results import widen
from .cluster import workers_for
from .conditions import EXAMPLE, names_conditions, read_named
from .outcome import Outcome
from .provenance import provenance
from .read.experiments import Source, read_conditions, read_experiments
from .request import BUDGET, Candidates, Request, Terms
from .results.screen import Screen

if TYPE_CHECKING:
    from .results.comparison import Comparison
    from .results.posterior import Posterior

EQUATION_SETTINGS = ("initial", "t", "x", "noise", "boundary", "geometry", "lag", "units")

log = logging.getLogger("bayes_pde_find")
reading_log = logging.getLogger("bayes_pde_find.read")


def simulate(
    case: str | Mapping[str, float] = "I",
    *,
    protocol: str = "released",
    replicates: int = 10,
    average: int = 1,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Ensemble:
    """Replicates of the paper's lattice model, or of a PDE with noise.

    Args:
        case: ``"I"`` (diffusion), ``"II"`` (with bias) or ``"III"`` (with proliferation). Or an
            equation, as a mapping such as ``{"u": 0.05, "u_xx": 700}``.
        protocol: ``"released"`` (what the paper's code did) or ``"text"`` (what it describes).
        replicates: How many to make.
        average: Each replicate is the mean of this many runs of the lattice.
        seed: Fixes the result, for any number of workers.
        jobs, scheduler: Local cores to use (all by default), or a Dask scheduler's address.
        settings: For the lattice, overrides of the case and protocol: `motility`, `bias`,
            `proliferation`, `columns`, `rows`, `filled`, `density`, `update`, `boundary`,
            `frames`, `every`. An equation needs the times `t`, evenly spaced positions `x`, and
            `initial`: a profile, one for each replicate, or a function of x. It also takes
            `noise` (a standard deviation; 0 by default), `boundary`, `geometry`, `lag` and `units`.
    """
    if isinstance(case, Mapping):
        from .simulate import simulate_equation

        if average != 1 or protocol != "released":
            raise InputError("average and protocol are settings of the lattice, not of an equation")
        for name in settings:
            check_choice("setting of an equation", name, EQUATION_SETTINGS)
        return simulate_equation(case, replicates=replicates, seed=seed, **settings)

    from ..abm import CASES

    check_choice("case", case, CASES)
    model = CASES[case].under(protocol)
    for name in settings:
        check_choice("setting", name, vars(model))
    given = {name: value for name, value in settings.items() if value is not None}
    if "columns" in given and "filled" not in given:  # the protocol's block stays in the middle
        check_count("columns", given["columns"])
        given["filled"] = np.add(model.filled, (given["columns"] - model.columns) // 2)
    model = replace(model, **given)
    return model.ensemble(replicates, seed, average, workers_for(jobs, scheduler))


def screen(
    data: Source,
    *,
    method: str = "weak",
    library: Terms = None,
    terms: Terms = None,
    include: Terms = None,
    exclude: Terms = None,
    geometry: str | None = None,
    ridge: float | None = None,
    tolerance: float | None = None,
    learner: Callable[[NDArray, NDArray], NDArray] | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **reading: Any,
) -> Screen:
    """Find candidate equations quickly, without solving any.

    Args:
        data: An Ensemble, or anything that `read` takes. A list shares one equation.
        method: ``"weak"``, or ``"paper"`` for PDE-FIND on each replicate.
        library: The candidates, as a list or a string such as ``"u,u^2,u_xx"``. The weak
            method takes flux form, as in ``(u^2)_x``. The paper's also takes products: ``u u_x``.
        terms: Fix the equation's terms.
        include, exclude: Terms that must be present, and terms that may not be.
        geometry: ``"planar"`` or ``"radial"``. By default, that of the data.
        ridge, tolerance: The paper method's λ and d_tol, on the data as they are.
        learner: For the paper's method, ``f(theta, u_t)`` gives one replicate's coefficients from
            its library matrix and its time derivative, in place of PDE-FIND's search.
        seed: Fixes the result, for any number of workers.
        jobs, scheduler: Local cores to use (all by default), or a Dask scheduler's address.
        reading: The keywords of `read`.
    """
    request = Request(
        method=method,
        candidates=Candidates.of(
            method, library=library, terms=terms, include=include, exclude=exclude
        ),
        seed=seed,
        geometry=geometry,
        ridge=ridge,
        tolerance=tolerance,
        learner=learner,
    )
    experiments = read_experiments(data, geometry=geometry, **reading)
    request = _for_data(request, experiments)
    if method == "weak":
        from .weak_form.method import screen as run
    else:
        from .paper_method import screen as run
    workers = workers_for(jobs, scheduler)
    with threadpool_limits(1):
        found = run(experiments, request, workers)
    return _as_screen(found, request, experiments, provenance(data, experiments))


def _as_screen(
    found: Outcome, request: Request, experiments: Sequence[Ensemble], record: dict[str, Any]
) -> Screen:
    return Screen(
        terms=request.candidates.library,
        coefficients=widen(found.coefficients, found.terms, request.candidates.library),
        weights=found.weights,
        settings=request.screen_settings() | record,
        warnings=_warnings(found, experiments),
        notes=tuple(found.notes),
    )


def _warnings(found: Outcome, experiments: Sequence[Ensemble]) -> tuple[str, ...]:
    """The reader's, and then the method's."""
    of_reading = [warning for data in experiments for warning in data.warnings]
    return tuple(dict.fromkeys([*of_reading, *found.warnings]))


@overload
def fit(
    data: Source = ..., *, compare: str | Mapping[str, Source], **options: Any
) -> "Comparison": ...
@overload
def fit(data: Source, *, compare: None = None, **options: Any) -> "Posterior": ...
def fit(
    data: Source | None = None,
    *,
    method: str = "weak",
    library: Terms = None,
    terms: Terms = None,
    include: Terms = None,
    exclude: Terms = None,
    geometry: str | None = None,
    boundary: str = "auto",
    lag: str | float | None = None,
    priors: Priors = None,
    compare: str | Mapping[str, Source] | None = None,
    samples: int | None = None,
    budget: int = BUDGET,
    ridge: float | None = None,
    tolerance: float | None = None,
    learner: Callable[[NDArray, NDArray], NDArray] | None = None,
    delta: float | None = None,
    match_times: ArrayLike | None = None,
    distance: str | Callable[[NDArray, NDArray], float] | None = None,
    epsilon: float | None = None,
    forward: Callable[..., NDArray | None] | None = None,
    history: PathLike | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **reading: Any,
) -> "Posterior | Comparison":
    """The posterior over equations, by ABC on their solutions.

    Takes the arguments of `screen`, and these:

    Args:
        boundary: ``"zero-flux"``, ``"zero-gradient"``, ``"periodic"`` or ``"fixed"``.
            ``"auto"`` is zero flux unless the weak method finds that another fits far better.
        lag: A time after the first frame until which nothing changes; ``"none"``; or ``"auto"``
            to weigh it like a term. That is the default, but an equation that `terms` has fixed
            gets a lag unasked only if that halves its squared error.
        priors: What you know. Maps a term to a number, to bounds ``(low, high)``, or to a frozen
            SciPy distribution. Such a term is in every equation.
        compare: A column of conditions, or in place of `data` a mapping from their names to their
            data. Each is fitted apart, and the result is a `Comparison` with the first.
        samples: The size of the posterior: by default 1,000 (weak) or 300 (paper).
        budget: The most draws that ABC may make.
        delta, match_times, distance, epsilon, forward, history: The paper method's δ, the times
            at which solutions are compared, the distance, its tolerance ε, the forward model, and
            a path for pyabc's ``History``. `algorithm2` describes each.
    """
    stated = stated_priors(priors)
    reading["geometry"] = geometry
    request = Request(
        method=method,
        candidates=Candidates.of(
            method, library=library, terms=terms, include=include, exclude=exclude, stated=stated
        ),
        priors=stated,
        seed=seed,
        geometry=geometry,
        ridge=ridge,
        tolerance=tolerance,
        learner=learner,
        delta=delta,
        match_times=match_times,
        distance=distance,
        epsilon=epsilon,
        forward=forward,
        history=history,
        boundary=boundary,
        lag=lag,
        samples=samples,
        budget=budget,
    )
    if isinstance(compare, Mapping):
        if data is not None:
            raise InputError(
                f"compare holds the data of every condition, so give no more: {EXAMPLE}"
            )
        data, compare = compare, "condition"
        named = True
    elif data is None:
        raise InputError("fit needs data")
    else:
        named = names_conditions(data)
    if named and compare is None:
        raise InputError(
            f"the data map names to data sets. To compare them, use {EXAMPLE}. To fit one "
            "equation to them all, give a list"
        )
    if compare is None:
        experiments = read_experiments(data, **reading)
        request = _for_data(request, experiments)
        return _fit(
            experiments, request, workers_for(jobs, scheduler), provenance(data, experiments)
        )

    if history is not None:
        raise InputError("history holds one fit, so it cannot go with compare. Use --only instead")

    from .results.comparison import Comparison

    sources: Any = data
    if named:
        conditions = read_named(sources, **reading)
        given = dict(zip(conditions, sources.values(), strict=True))
    elif isinstance(compare, str):
        conditions = read_conditions(data, compare, **reading)
        given = dict.fromkeys(conditions, data)
    else:
        raise InputError(f"compare must name a column, or map names to data: {EXAMPLE}")
    posteriors = {}
    requests = {name: _for_data(request, found, name) for name, found in conditions.items()}
    workers = workers_for(jobs, scheduler)
    if True:
        for name, found in conditions.items():
            log.info("Condition %s", name)
            record = provenance(given[name], found) | {"compare": str(compare), "condition": name}
            try:
                posteriors[name] = _fit(found, requests[name], workers, record)
            except (InputError, InferenceError) as error:
                raise type(error)(f"condition {name}: {error}") from None
    return Comparison(posteriors)


def _for_data(request: Request, experiments: Sequence[Ensemble], condition: str = "") -> Request:
    """Say what was read, and settle the geometry."""
    for data in experiments:
        reading_log.info("%s%s", f"Condition {condition}. " if condition else "", data.describe())
    geometries = {request.geometry or data.geometry for data in experiments}
    if len(geometries) > 1:
        raise InputError("some positions are radii and some are not. Say which with --geometry")
    geometry = geometries.pop()
    if geometry == "radial" and (least := min(data.x[0] for data in experiments)) < 0:
        raise InputError(f"with radial geometry a position is a radius, so it cannot be {least:g}")
    return replace(request, geometry=geometry)


def _fit(
    experiments: Sequence[Ensemble], request: Request, workers: Workers, record: dict[str, Any]
) -> "Posterior":
    from .results.posterior import Posterior

    with threadpool_limits(1):
        parts: dict[str, Any] = {}
        if request.method == "weak":
            from .fit.method import fit as fit_weak

            found = fit_weak(experiments, request, workers)
        else:
            from .paper_method import fit as fit_paper

            found, prior, estimates = fit_paper(experiments, request, workers)
            screened = _as_screen(estimates, request, experiments, record)
            parts = {"prior": prior, "screen": screened, "forward": request.forward}
        posterior = Posterior(
            terms=request.candidates.library,
            coefficients=widen(found.coefficients, found.terms, request.candidates.library),
            weights=found.weights,
            settings=request.fit_settings() | found.settings | record,
            warnings=_warnings(found, experiments),
            notes=(*found.notes, *prior_notes(request.priors)),
            lags=np.zeros(found.weights.size) if found.lags is None else found.lags,
            experiments=found.experiments,
            **parts,
        )
        return posterior.checked()
