"""The lattice model's settings, and ensembles of its runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.parallel import Workers, batches
from ..data.ensemble import Ensemble, check_size
from ..errors import InputError, check_choice, check_count, check_range

UPDATES = ("sweep", "replacement")
WALLS = ("periodic", "zero-flux")
MAX_SITES = 10_000_000

PROTOCOLS: dict[str, dict[str, Any]] = {
    "released": {"filled": ((96, 105),), "update": "sweep", "boundary": "periodic"},
    "text": {"filled": ((90, 110),), "update": "replacement", "boundary": "zero-flux"},
}


@dataclass(frozen=True)
class LatticeModel:
    r"""An exclusion process whose mean column density approximately obeys

    .. math:: u_t = D u_{xx} - V [u (1 - u)]_x + P u (1 - u),

    with D = motility / 4, V = motility * bias / 2 and P = proliferation.

    Args:
        motility: Probability of trying to move in one turn.
        bias: From -1 (never right) to 1 (never left).
        proliferation: Probability of trying to divide in one turn.
        columns, rows: Size of the lattice. Columns are numbered from 1.
        filled: The first and last column of each block that is populated at t = 0.
        density: Probability that a site of those blocks starts occupied.
        update: ``"sweep"``: every agent once, in shuffled order, tries to divide and then to
            move. ``"replacement"``: N draws with replacement, each dividing, moving or resting.
        boundary: ``"periodic"`` or ``"zero-flux"``, on all four sides.
        frames, every: Densities are recorded at t = 0, every, ..., (frames - 1) * every.
    """

    motility: float = 1.0
    bias: float = 0.0
    proliferation: float = 0.0
    columns: int = 200
    rows: int = 20
    filled: Sequence[tuple[int, int]] = PROTOCOLS["released"]["filled"]
    density: float = 1.0
    update: str = PROTOCOLS["released"]["update"]
    boundary: str = PROTOCOLS["released"]["boundary"]
    frames: int = 500
    every: int = 2

    def __post_init__(self) -> None:
        for name in ("motility", "proliferation", "density"):
            check_range(name, getattr(self, name), 0, 1)
        check_range("bias", self.bias, -1, 1)
        for name, least in (("columns", 3), ("rows", 1), ("frames", 2), ("every", 1)):
            check_count(name, getattr(self, name), least)
        check_choice("update", self.update, UPDATES)
        check_choice("boundary", self.boundary, WALLS)
        if self.columns * self.rows > MAX_SITES:
            raise InputError(f"the lattice may have at most {MAX_SITES:,} sites")
        blocks = np.asarray(self.filled)
        if blocks.ndim != 2 or blocks.shape[1] != 2 or blocks.dtype.kind not in "iu":
            raise InputError("filled must list (first, last) columns, such as [(96, 105)]")
        for first, last in blocks:
            if not 1 <= first <= last <= self.columns:
                raise InputError(
                    f"filled columns {first}-{last} do not lie within 1-{self.columns}"
                )
        for name in ("motility", "bias", "proliferation", "density"):
            object.__setattr__(self, name, float(getattr(self, name)))  # 1 and 1.0 are one model
        object.__setattr__(self, "filled", tuple(map(tuple, blocks.tolist())))

    def under(self, protocol: str) -> "LatticeModel":
        """This model with the initial condition, update and boundary of the named `protocol`."""
        check_choice("protocol", protocol, PROTOCOLS)
        return replace(self, **PROTOCOLS[protocol])

    @property
    def t(self) -> NDArray:
        return np.arange(self.frames) * float(self.every)

    @property
    def x(self) -> NDArray:
        return np.arange(1.0, self.columns + 1)

    @property
    def initial(self) -> NDArray:
        """The expected density of each column at t = 0."""
        inside = [(first <= self.x) & (self.x <= last) for first, last in self.filled]
        return self.density * np.any(inside, axis=0)

    def mean_field(self, flux: bool = True) -> dict[str, float]:
        """The mean-field PDE's non-zero coefficients, in `flux` form or in the paper's library."""
        drift = self.motility * self.bias / 2
        # Walls block a quarter of the divisions in the top row and in the bottom row.
        growth = self.proliferation * (1 - (self.boundary == "zero-flux") / (2 * self.rows))
        terms = {
            "u": growth,
            "u^2": -growth,
            "u_x": -drift,
            **({"(u^2)_x": drift} if flux else {"u u_x": 2 * drift}),
            "u_xx": self.motility / 4,
        }
        return {name: value for name, value in terms.items() if value}

    def sample(self, seed: int, replicate: int = 0, average: int = 1) -> NDArray:
        """One replicate's density (t, x): the mean of `average` runs, summed as they go.

        Args:
            seed, replicate: Together they fix the random numbers.
            average: The paper's K.
        """
        counts = np.zeros((self.frames, self.columns))
        rng = np.random.default_rng([seed, replicate])
        for _ in range(average):
            self._run(rng, counts, self.every)
        counts /= self.rows * average
        return counts

    def snapshot(self, time: int, seed: int) -> NDArray:
        """The sites (row, column) taken at `time`, in the run that ``sample(seed)`` records."""
        check_count("time", time, least=0)
        counts = np.zeros((2, self.columns))
        return self._run(np.random.default_rng([seed, 0]), counts, time).T

    def ensemble(
        self, replicates: int, seed: int, average: int = 1, workers: Workers | None = None
    ) -> Ensemble:
        """Replicates 0, 1, ... of `seed`, as `sample` makes them.

        Args:
            replicates: How many.
            seed: Fixes them, for any number of `workers`.
            average: Each is the mean of this many runs.
        """
        check_count("replicates", replicates)
        check_count("average", average)
        check_count("seed", seed, least=0)
        check_size((replicates, self.frames, self.columns))
        u = np.empty((replicates, self.frames, self.columns))
        pieces = batches(range(replicates), max(1, 8 // average))
        task = partial(_samples, self, seed, average)
        results = (workers or Workers()).map(task, pieces, "Simulating", threads=True)
        for piece, samples in zip(pieces, results, strict=True):
            u[piece.start : piece.stop] = samples
        return Ensemble(u, self.t, self.x)

    def _run(self, rng: np.random.Generator, counts: NDArray, every: int) -> NDArray:
        from . import kernel  # numba is slow to load, and most chapters find their runs cached

        start, lattice, exits, moves, divide = _tables(self)
        if self.density < 1:
            start = start[rng.random(start.size) < self.density]
        seed = rng.integers(2**64, dtype=np.uint64)
        sweep = self.update == "sweep"
        return kernel.run(seed, start, lattice, exits, moves, divide, sweep, every, counts)


CASES = {
    "I": LatticeModel(),
    "II": LatticeModel(bias=0.075),
    "III": LatticeModel(proliferation=0.001),
}


@lru_cache(maxsize=8)
def _tables(model: LatticeModel) -> tuple[NDArray, NDArray, NDArray, NDArray, np.uint32]:
    """What `kernel.run` takes: the first agents, the lattice, its exits, and a turn's chances."""
    from . import kernel

    periodic = model.boundary == "periodic"
    inside = np.zeros((model.columns, model.rows), np.uint8)
    lattice = np.pad(inside, 1, constant_values=kernel.PORTAL if periodic else kernel.TAKEN)
    sites = np.arange(lattice.size, dtype=np.uint32).reshape(lattice.shape)
    exits = np.pad(sites[1:-1, 1:-1], 1, mode="wrap") if periodic else sites
    start = sites[1:-1, 1:-1][model.initial > 0]

    rest = 1 - model.proliferation
    moving = model.motility * rest if model.update == "sweep" else min(model.motility, rest)
    shares = np.cumsum([1, 1, 1 - model.bias, 1 + model.bias]) / 4
    edges = np.round((model.proliferation + moving * shares) * 2**31).astype(np.uint32)
    divide = np.uint32(round(model.proliferation * 2**31))
    return start.ravel(), lattice, exits.ravel(), edges, divide


def _samples(model: LatticeModel, seed: int, average: int, replicates: range) -> list[NDArray]:
    return [model.sample(seed, replicate, average) for replicate in replicates]
