"""Simulated assays of the kinds that people run. SciPy solves them, with none of our code.

Unless a situation says otherwise: 3 wells, 5 times over 48 h, 38 positions over 1,900 µm, and
Gaussian noise of 3 % of the carrying capacity. Each seed draws its own rates and its own start.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import solve_ivp

from bayes_pde_find import Ensemble
from bayes_pde_find._util.parallel import Workers
from bayes_pde_find.companion.assay import MODEL, SITE, STEP, TRUTH, lattice_assay
from bayes_pde_find.terms import FLUX_LIBRARY

WIDTH, CAPACITY = 1900.0, 1.7e-3
FINER = 9  # the solver's cells for each position
UNITS = {"t": "h", "x": "µm", "u": "cells/µm²"}


def solve(terms, start, times, radial=False, width=WIDTH, inflow=0.0):
    """u (t, x) by finite volumes. The ends are closed, but for an `inflow` at the left."""
    edges = np.linspace(0, width, start.size + 1)
    dx, c = edges[1], dict.fromkeys(FLUX_LIBRARY, 0) | terms
    face, volume = (edges, (edges[1:] + edges[:-1]) / 2) if radial else (1 + 0 * edges, 1)

    def rate(_, u):
        spread = c["u_xx"] * u + c["(u^2)_xx"] * u * np.abs(u) + c["(u^3)_xx"] * u**3
        carried = u * (c["u_x"] + u * (c["(u^2)_x"] + u * c["(u^3)_x"]))
        growth = c["1"] + u * (c["u"] + u * (c["u^2"] + u * c["u^3"]))
        flux = np.pad(np.diff(spread) / dx + (carried[1:] + carried[:-1]) / 2, 1)
        flux[0] = -inflow
        return np.diff(face * flux) / dx / volume + growth

    distinct, place = np.unique(times, return_inverse=True)
    options = {"rtol": 1e-6, "atol": 1e-9 * CAPACITY, "lband": 1, "uband": 1}
    return solve_ivp(rate, (0, distinct[-1]), start, "LSODA", distinct, **options).y.T[place]


@dataclass(frozen=True)
class Assay:
    kind: str = "Fisher-KPP"  # or porous, Allee, front, growing front, colony, lawn
    times: tuple = (0, 12, 24, 36, 48)
    wells: int = 3
    positions: int = 38
    noise: float = 0.03
    unlike: bool = False  # each well has its own seeding and scratch
    spread: float = 0.0  # s.d. of the log of each well's growth rate and motility
    lag: float = 0.0
    fault: str = ""  # shifted frames, a dead well, a late scratch, or one in `spoilt`
    counts: float = 0.0  # cells in a bin at capacity, if the noise is that of counting them
    motility: float = 1.0  # factors, for a treated condition or another day
    growth: float = 1.0

    def equation(self, seed):
        rng = np.random.default_rng([seed, 0])
        rate = rng.uniform(0.04, 0.06) * self.growth
        motility = rng.uniform(500, 1100) * self.motility
        logistic = {"u": rate, "u^2": -rate / CAPACITY}
        if self.kind == "porous":
            return logistic | {"(u^2)_xx": motility / CAPACITY}
        if self.kind == "Allee":  # 3 rate u (1 - u / K) (u / K - 0.2)
            growth = 3 * rate * np.array([-0.2, 1.2 / CAPACITY, -1 / CAPACITY**2])
            return dict(zip(("u", "u^2", "u^3"), growth, strict=True)) | {"u_xx": motility}
        if "front" in self.kind:  # a cell Péclet number of about 10
            transport = {"u_x": -rng.uniform(17, 23), "u_xx": motility / 8}
            return transport | (logistic if self.kind == "growing front" else {})
        return logistic | {"u_xx": motility}

    def _start(self, rng, x):
        if "front" in self.kind:
            height = 0.8 if self.kind == "front" else 0.45
            return height * CAPACITY * np.exp(-(((x - rng.uniform(300, 400)) / 110) ** 2))
        if self.kind == "colony":
            return rng.uniform(0.4, 0.7) * CAPACITY / (1 + np.exp((x - rng.uniform(400, 600)) / 30))
        if self.kind == "lawn":
            return np.full(x.size, rng.uniform(0.1, 0.3) * CAPACITY)
        low, high = (0.15, 0.8) if self.unlike else (0.3, 0.5)
        level = rng.uniform(low, high) + (0.2 if self.kind == "Allee" else 0)
        centre, half = rng.uniform(850, 1050), rng.uniform(200, 350)
        return level * CAPACITY / (1 + np.exp((half - np.abs(x - centre)) / 20))

    def data(self, seed, draw=0):
        """The wells. Another `draw` has the same equation, and new starts and noise."""
        rng, t = np.random.default_rng([seed, 1, draw]), np.array(self.times, float)
        cells = self.positions * FINER
        x = (np.arange(cells) + 0.5) * WIDTH / cells
        start, u = self._start(rng, x), []
        for _ in range(self.wells):
            start = self._start(rng, x) if self.unlike else start
            growth, motility = np.exp(self.spread * rng.standard_normal(2))
            terms = {
                name: value * (motility if "_x" in name else growth)
                for name, value in self.equation(seed).items()
            }
            fine = solve(terms, start, (t - self.lag).clip(0), radial=self.kind == "colony")
            if self.fault == "shifted":
                shifts = rng.uniform(-1, 1, t.size) * WIDTH / self.positions
                fine = np.array([np.interp(x + s, x, v) for s, v in zip(shifts, fine, strict=True)])
            u.append(fine.reshape(t.size, -1, FINER).mean(axis=2))
        u = np.array(u, float)
        if self.fault == "dead well":
            u[-1] = u[-1, 0]
        if self.fault == "late scratch":  # the first frame shows the sheet before it
            u = np.concatenate([np.full_like(u[:, :1], u[0, 0].max()), u], axis=1)
            t = np.append(t[0] - t[1], t)
        if self.counts:
            u = rng.poisson(u.clip(0) * self.counts / CAPACITY) * CAPACITY / self.counts
        u += self.noise * CAPACITY * rng.standard_normal(u.shape)
        geometry = "radial" if self.kind == "colony" else "planar"
        return Ensemble(self.spoilt(u, rng), t, x[FINER // 2 :: FINER], UNITS, geometry=geometry)

    def spoilt(self, u, rng):
        """The measurements `u` (well, t, x), with any fault of the imaging."""
        well, frame = rng.integers(self.wells), rng.integers(1, u.shape[1])
        if self.fault == "dim":
            u[well, frame] *= rng.uniform(0.5, 0.75)
        if self.fault == "dim frame":
            u[:, frame] *= rng.uniform(0.5, 0.75)
        if self.fault == "bright start":
            u[:, 0] *= rng.uniform(1.3, 1.6)
        if self.fault == "black":
            u[well, rng.integers(u.shape[1])] = 0
        if self.fault == "wild":
            u[well, frame, rng.integers(self.positions)] = rng.uniform(2, 8) * CAPACITY
        return u.clip(0) if self.fault == "clipped" else u


@dataclass(frozen=True)
class Field:
    """A field whose ends material crosses: a window on a wide scratched sheet, or by a source.

    The source is at the left, and is switched on up to 6 h before the first frame. What it gives
    off spreads and decays. The window is 700 to 1,000 µm of a dish five times as wide.
    """

    kind: str = "window"  # or source
    times: tuple = tuple(range(0, 49, 6))
    wells: int = 3
    positions: int = 32
    noise: float = 0.03
    lag = 0.0

    def equation(self, seed):
        rng = np.random.default_rng([seed, 0])
        rate, motility = rng.uniform(0.02, 0.05), rng.uniform(800, 2000)
        growth = {"u": -rate} if self.kind == "source" else {"u": rate, "u^2": -rate / CAPACITY}
        return growth | {"u_xx": motility}

    def data(self, seed):
        rng, t = np.random.default_rng([seed, 1]), np.array(self.times, float)
        terms, field, cells = self.equation(seed), rng.uniform(700, 1000), self.positions * FINER
        if self.kind == "source":
            inflow = CAPACITY * np.sqrt(-terms["u"] * terms["u_xx"])  # which levels off at CAPACITY
            fine = solve(terms, np.zeros(cells), t + rng.uniform(0, 6), width=field, inflow=inflow)
        else:
            x = (np.arange(5 * cells) + 0.5) * field / cells
            centre, half = field * rng.uniform(2.43, 2.57), field * rng.uniform(0.2, 0.3)
            start = rng.uniform(0.4, 0.7) * CAPACITY / (1 + np.exp((half - abs(x - centre)) / 20))
            fine = solve(terms, start, t, width=5 * field)[:, 2 * cells : 3 * cells]
        u = fine.reshape(t.size, -1, FINER).mean(axis=2)
        u = u + self.noise * CAPACITY * rng.standard_normal((self.wells, *u.shape))
        return Ensemble(u, t, (np.arange(self.positions) + 0.5) * field / self.positions, UNITS)


@dataclass(frozen=True)
class LatticeWindow:
    """The middle 36 columns of a lattice of 140 with a scratch of 20, whose cells do not divide."""

    wells: int = 3
    lag = 0.0

    def equation(self, seed):
        return {"u_xx": TRUTH["u_xx"]}

    def data(self, seed):
        sheet = {"columns": 140, "filled": ((1, 60), (81, 140)), "density": 0.6}
        model = replace(MODEL, proliferation=0, frames=9, every=30, **sheet)
        whole = model.ensemble(self.wells, seed, workers=Workers(1))
        u, x = whole.u[..., 52:88] / SITE**2, (np.arange(36) + 0.5) * SITE
        return Ensemble(u, np.round(whole.t * STEP, 9), x, UNITS)


@dataclass(frozen=True)
class LatticeAssay:
    """Cells on a lattice, whose noise is their own randomness."""

    frames: int = 5
    wells: int = 3
    lag = 0.0
    fault = ""

    def equation(self, seed):
        return TRUTH

    def data(self, seed):
        every = round(MODEL.every * (MODEL.frames - 1) / (self.frames - 1))
        return lattice_assay(replace(MODEL, frames=self.frames, every=every), seed, self.wells)


SITUATIONS = {
    "plain": Assay(),
    "porous": Assay("porous"),
    "unlike starts": Assay(unlike=True),
    "log-spaced times": Assay(times=(0, 1, 3.6, 13.2, 48)),
    "a fast front": Assay("front"),
    "Allee growth": Assay("Allee"),
    "a dim image": Assay(fault="dim"),
    "a wild value": Assay(fault="wild"),
    "rates differ by 20 %": Assay(spread=0.2),
    "a lattice, 12 frames": LatticeAssay(12),
    "one noisy film": Assay(wells=1, times=tuple(range(49)), noise=0.06),
}
EXTRAS = {
    "a 9 h lag": Assay(lag=9),
    "a colony": Assay("colony"),
    "a lattice": LatticeAssay(),
    "a fast front that grows": Assay("growing front"),
    "a colony, clipped at zero": Assay("colony", fault="clipped"),
}
CROSSED = {
    "a narrow field": Field(),
    "a window on the lattice": LatticeWindow(),
    "a source, with 1 % noise": Field("source", noise=0.01),
    "a source, with 3 % noise": Field("source"),  # which hides whether it decays or drifts
}
HARD = {
    "an even lawn, with no scratch": Assay("lawn"),
    "counts of about ten": Assay(noise=0, counts=20),
    "frames shifted by up to a bin": Assay(fault="shifted"),
}
FAULTS = {
    "a black image": Assay(fault="black"),
    "a frame dim in all wells": Assay(fault="dim frame"),
    "a late scratch": Assay(fault="late scratch"),
    "a dead well": Assay(fault="dead well"),
    "a first frame bright in all wells": Assay(fault="bright start"),
}
SOUND = {
    "clean data": Assay(),
    "counts of about ten": HARD["counts of about ten"],
    "a real lag of 9 h": EXTRAS["a 9 h lag"],
    "two wells whose rates differ by 20 %": Assay(wells=2, spread=0.2),
}
