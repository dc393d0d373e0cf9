"""`simulate`, `screen` and `fit`: the three commands, as functions.

Each imports its method when it is called, so that a screen does not wait for the solver and pyabc.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, cast, overload

import numpy as np
from threadpoolctl import threadpool_limits

from .._util.display import announce
from .._util.parallel import Workers
from ..data.ensemble import Ensemble
from ..errors import InputError, check_choice, check_count, naming, naming_keywords
from .cluster import workers_for
from .conditions import check_compare, confounders, read_compared
from .options import Function, check_names, picked, taking
from .provenance import provenance
from .read.experiments import Source, read_experiments
from .read.options import Options
from .request import Request, ScreenRequest
from .results.screen import Screen

if TYPE_CHECKING:
    from .results.comparison import Comparison
    from .results.posterior import Posterior

EQUATION_SETTINGS = ("initial", "t", "x", "noise", "boundary", "geometry", "lag", "units")
MANY_FITS = 8  # from here, a comparison gains more by a process for each fit than it costs to start

log = logging.getLogger("bayes_pde_find")
reading_log = logging.getLogger("bayes_pde_find.read")


def simulate(
    case: str | Mapping[str, float] = "I",
    *,
    protocol: str = "text",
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
        protocol: ``"text"``: the model as the paper describes it, which obeys its PDE. Or
            ``"released"``: what its code ran, which spreads a few percent faster.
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

        if average != 1 or protocol != "text":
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


def _for_python(verb: Function) -> Function:
    """The verb issues its result's warnings, and its errors name keywords as well as flags."""

    @wraps(verb)
    def speaking(*data: Any, **options: Any) -> Any:
        with naming_keywords():
            result = verb(*data, **options)
        announce(result.warnings, stacklevel=2)
        return result

    return cast(Function, speaking)


@_for_python
@taking(ScreenRequest, Options)
def screen(data: Source, **options: Any) -> Screen:
    """Find candidate equations quickly, without solving any.

    Args:
        data: An Ensemble, or anything that `read` takes. A list shares one equation.
    """
    check_names(options, ScreenRequest, Options)
    request = Request(**picked(ScreenRequest, options))
    experiments = read_experiments(data, **picked(Options, options))
    request = _for_data(request, data, experiments, options.get("geometry"))
    if request.method == "weak":
        from .weak_form.method import screen as run
    else:
        from .paper_method import screen as run
    with threadpool_limits(1):
        return run(experiments, request, workers_for(request.jobs, request.scheduler))


@overload
def fit(
    data: Source = ..., *, compare: str | Mapping[str, Source], **options: Any
) -> "Comparison": ...
@overload
def fit(data: Source, *, compare: None = None, **options: Any) -> "Posterior": ...
@_for_python
@taking(Request, Options)
def fit(data: Source | None = None, **options: Any) -> "Posterior | Comparison":
    """The posterior over equations, from how well their solutions match the data.

    The result is a `Posterior`, or a `Comparison` if `compare` is given.

    Args:
        data: An Ensemble, or anything that `read` takes. A list shares one equation.
    """
    check_names(options, Request, Options)
    request = Request(**picked(Request, options))
    reading = picked(Options, options)
    geometry = reading.get("geometry")
    check_compare(data, request)
    if request.compare is None:
        experiments = read_experiments(cast(Source, data), **reading)
        return _fit(experiments, _for_data(request, data, experiments, geometry))

    from .results.comparison import Comparison

    groups = read_compared(data, request, reading)
    requests = [
        _for_data(request, group.source, group.experiments, geometry, group.name)
        for group in groups
    ]
    jobs = [
        (group.name, group.experiments, own) for group, own in zip(groups, requests, strict=True)
    ]
    if len(jobs) >= MANY_FITS and request.method == "weak":
        side_by_side = workers_for(request.jobs, request.scheduler)
        jobs = [(name, wells, replace(own, jobs=1, scheduler=None)) for name, wells, own in jobs]
    else:
        side_by_side = Workers(1)
    label = "Conditions" if side_by_side.cores > 1 else None  # one fit at a time names its phases
    posteriors = dict(side_by_side.map(_fit_condition, jobs, label))
    design = {group.name: (group.condition, group.block) for group in groups}
    return Comparison(posteriors, design, tuple(confounders(groups)), side_by_side.cores)


def _fit_condition(job: tuple[str, Sequence[Ensemble], Request]) -> tuple[str, "Posterior"]:
    name, experiments, request = job
    log.info("Condition %s", name)
    with naming(f"condition {name}"):
        return name, _fit(experiments, request)


def _for_data(
    request: Request,
    source: object,
    experiments: Sequence[Ensemble],
    geometry: str | None,
    condition: str | None = None,
) -> Request:
    """Say what was read from `source`, record it, and settle the geometry."""
    record = provenance(source, experiments)
    heading = ""
    if condition is not None:
        record |= {"compare": request.column, "condition": condition}
        heading = f"Condition {condition}. "
    for description in record["data"]["read"]:
        reading_log.info("%s%s", heading, description)

    geometries = {geometry or data.geometry for data in experiments}
    if len(geometries) > 1:
        raise InputError("some positions are radii and some are not. Say which with --geometry")
    geometry = geometries.pop()
    if geometry == "radial" and (least := min(data.x[0] for data in experiments)) < 0:
        raise InputError(f"with radial geometry a position is a radius, so it cannot be {least:g}")
    doubts = [warning for data in experiments for warning in data.warnings]
    return replace(request, geometry=geometry, record=record, doubts=doubts)


def _fit(experiments: Sequence[Ensemble], request: Request) -> "Posterior":
    from .results.plausibility import checked

    if request.method == "weak":
        from .fit.method import fit as run
    else:
        from .paper_method import fit as run
    with threadpool_limits(1):
        return checked(run(experiments, request, workers_for(request.jobs, request.scheduler)))
