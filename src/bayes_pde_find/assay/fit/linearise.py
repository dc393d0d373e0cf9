"""How a well's readings respond to small changes: in parameters, start, ends, or on the way."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from ...errors import InferenceError
from ..sampling.modes import linearised
from ..threads import each
from ..variances import BLOWS_UP
from ..well_solver import WellSolver
from .model import Model, blown_up, rate_powers

LEAST_STEPS, MOST_STEPS = 16, 200
MOST_GAIN = 1e50  # of a disturbance, beyond which its square could overflow
QUIETEST = 0.003  # share of the peak below which no region counts as less noisy
GAMMA = 1 - np.sqrt(0.5)  # of the two-stage implicit Runge-Kutta rule that damps every ripple


@dataclass(frozen=True)
class Response:
    """One well's readings, in shares of the peak, near one equation."""

    solution: NDArray  # (t, x)
    error: NDArray  # the data's readings less the solution's
    parameters: NDArray  # (reading, parameter)
    rates: NDArray  # (reading, rate): to the log of each of the well's own rates
    start: NDArray  # (reading, bin of the first frame)
    ends: NDArray  # (reading, end, block after the first): zero unless that end is observed
    chance: list[NDArray]  # (reading, reading): covariances from random moves and births


def level(u: NDArray) -> NDArray:
    """The size of `u`, a share of the peak, as the strength of noise may depend on it."""
    return np.abs(u).clip(QUIETEST, 1 - QUIETEST)


def responses(
    model: Model, parameters: NDArray, scale: NDArray, chance: bool = False
) -> list[Response]:
    """Each well's Response. `scale` is a typical size of each parameter.

    The covariances from `chance` are most of the cost, so they come only if asked for.
    """
    solutions, errors = model.profiles(parameters), model.errors(parameters)
    if blown_up(solutions):
        raise InferenceError(BLOWS_UP)

    def stacked(values: NDArray) -> NDArray:
        return -np.hstack(model.errors(values))

    _, slopes = linearised(stacked, parameters, np.diag(scale))
    slopes /= scale
    pieces = np.split(slopes, np.cumsum([error.size for error in errors])[:-1])
    to_rates = (rate_powers(model.form) * parameters).T
    earlier = each(lambda k: _adjoint(model, k, parameters, chance), range(len(errors)))
    return [
        Response(u / model.peak, error, piece, piece @ to_rates, *rest)
        for u, error, piece, rest in zip(solutions, errors, pieces, earlier, strict=True)
    ]


def _nodes(model: Model, k: int, xi: NDArray, durations: NDArray) -> NDArray:
    """The frames' times, and enough between them that drift crosses under a cell in a step."""
    x = model.wells[k].well.x
    cells_crossed = sum(
        abs(value) * term.power / term.unit(model.peak, x[1] - x[0], durations[-1] or 1.0)
        for term, value in zip(model.form.parsed, xi, strict=True)
        if term.order == 1
    )
    longest = durations[-1] / np.clip(2 * cells_crossed, LEAST_STEPS, MOST_STEPS)
    times = np.unique(durations)
    pieces = [
        np.linspace(early, late, int(np.ceil((late - early) / longest)) + 1 + (early == 0))
        for early, late in zip(times[:-1], times[1:], strict=True)
    ]
    return np.unique(np.concatenate([times, *pieces]))


def _adjoint(
    model: Model, k: int, parameters: NDArray, chance: bool
) -> tuple[NDArray, NDArray, list[NDArray]]:
    """A Response's `start`, `ends` and `chance`, by the adjoint method.

    Each reading is carried back in time, to see what a cell added at any time and place does to it.
    """
    own = model.wells[k]
    solver = model.solvers[k]
    fine = solver.fine
    (xi,), lags = model.own(k, parameters)
    begin = max(solver.times[0], lags[0])
    durations = np.maximum(solver.times - begin, 0.0)
    nodes = _nodes(model, k, xi, durations)
    patient = model.solver(own, 2 * solver.ceiling, 2 * solver.max_work + 8 * nodes.size)
    (path,), _ = patient.run(xi[None], lags, begin + nodes)
    if np.isnan(path).any():
        raise InferenceError(BLOWS_UP)
    readings = own.readings.matrix.tocsc()
    positions = own.well.x.size
    size = readings.shape[0]
    identity = sparse.eye_array(solver.grid.cells, format="csc")
    influence = np.zeros((solver.grid.cells, size), order="F")  # (cell, reading)
    on_ends = np.zeros((nodes.size, size, 2))  # of a lasting rise of an end, just before each node
    covariances = np.zeros((4 * chance, size, size))
    first = newest = size  # the readings from `first` on are ahead, and the next end at `newest`
    for n in range(nodes.size - 1, -1, -1):
        for frame in np.flatnonzero(durations == nodes[n]):
            now = readings[:, frame * positions : (frame + 1) * positions]
            influence += (now @ fine.average).T.toarray()
            first, newest = min(first, now.indices.min()), now.indices.max() + 1
        on_ends[n] = influence.T @ fine.held
        if n == 0:
            break
        dt = nodes[n] - nodes[n - 1]
        u = (path[n] + path[n - 1]) / 2
        slope = solver.adjoint(xi, u, begin + nodes[n] - dt / 2)
        implicit = splu(identity - GAMMA * dt * slope, "NATURAL")
        stage = implicit.solve(influence[:, first:])
        influence[:, first:] = implicit.solve(
            influence[:, first:] + (1 - GAMMA) / GAMMA * (stage - influence[:, first:])
        )
        if not np.abs(influence).max() < MOST_GAIN:
            raise InferenceError(
                "the best equation magnifies a small disturbance beyond measure, so the noise "
                "cannot be followed through it. Try fewer terms, or screen, which solves nothing"
            )
        on_ends[n] = (on_ends[n] + influence.T @ fine.held) / 2
        if chance:
            # Both stages count, as their mean and their gap, with the rule's weights. The gap lies
            # in short ripples, which have died out of all but the next readings.
            gap, here = influence[:, first:] - stage, fine.average @ u / model.peak
            ripples = np.sqrt(GAMMA * (1 - GAMMA)) * gap[:, : newest - first]
            for part, last in ((stage + GAMMA * gap, size), (ripples, newest)):
                effects = _effects(solver, here, np.sqrt(dt) * (fine.average @ part))
                for total, effect in zip(covariances, effects, strict=True):
                    total[first:last, first:last] += effect.T @ effect
    courses = [np.interp(begin + nodes, own.ends.t, way) for way in end_directions(model, k).T]
    to_blocks = np.einsum("nre,bn->reb", on_ends, np.diff(courses, prepend=0))
    directions = start_directions(model, k)
    to_start = influence.T @ fine.spread(directions) + to_blocks[..., 0] @ directions[[0, -1]]
    return to_start, to_blocks[..., 1:], list(covariances)


def _effects(solver: WellSolver, u: NDArray, influence: NDArray) -> Iterator[NDArray]:
    """(place, reading): what chance births and then moves do, each free and then crowded.

    A birth adds to one place. A move takes from one place and adds to the next.
    """
    x = solver.fine.x
    radial = solver.form.geometry == "radial"
    area = x.clip((x[1] - x[0]) / 4) if radial else np.ones(u.size)
    births = influence / area[:, None]
    # Births need parents. If empty space had any, its stillness would argue that there are few
    # anywhere, and growth would seem too certain.
    parents = np.abs(u).clip(max=1 - QUIETEST)
    for strength in (parents * area, parents * (1 - parents) * area):
        yield births * np.sqrt(strength)[:, None]
    moves, here = np.diff(births, axis=0), level(u)
    for strength in (here * area, here * (1 - here) * area):
        yield moves * np.sqrt((strength[1:] + strength[:-1]) / 2)[:, None]


def start_directions(model: Model, k: int) -> NDArray:
    """(position, bin): the ways in which a start may be wrong. Empty places move on their own."""
    own = model.wells[k]
    labels = np.unique(2 * own.readings.start_bins + own.empty, return_inverse=True)[1]
    return np.eye(labels.max() + 1)[labels]


def end_directions(model: Model, k: int) -> NDArray:
    """(frame, block): the ways in which an observed end may be wrong. The first is the start's."""
    own = model.wells[k]
    frames = np.searchsorted(own.well.t - own.well.origin, own.ends.t)
    blocks = own.readings.frame_blocks[frames]
    return np.eye(blocks[-1] + 1)[blocks]
