"""The scorecard's one rule, and how its numbers get their Monte Carlo errors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .settings import seed_for

RATIO_TOLERANCE = 0.10
RATIO_FLOOR = 0.05  # an entry below this on both sides is not worth a check
FACTOR = 2.0
NOTICEABLE = 0.8  # "smaller" means at most this share, so that a tiny change does not pass
NEAR = 0.2  # a value is near a cut-off within this share of it, or within two standard errors
VERDICTS = ("reproduced", "fitted", "partly", "not reproduced")
# Where a setting comes from, strongest evidence first: the paper's text; the authors' code; a
# search of ours for the value that gives another of its results; a search for this very result.
BASES = ("printed", "code", "inferred", "fitted")


@dataclass(frozen=True)
class Check:
    """What we found, whether it agrees with the paper, and whether it is `near` our cut-off."""

    found: str
    passed: bool
    near: bool = False


@dataclass(frozen=True)
class Claim:
    """One row of the scorecard. `page` is the notebook that computes it.

    `basis` is the weakest of `BASES` among the settings that the row needs. `reason` says what lies
    behind a miss, and is shown only beside one. `note` is shown whatever the verdict, and is not
    judged: it says what other settings give. `anchor` is the place on the page, where that is not
    the first figure or table of the `source`.
    """

    source: str
    claim: str
    published: str
    checks: list[Check]
    page: str
    basis: str = "code"
    reason: str = ""
    note: str = ""
    anchor: str = ""

    @property
    def verdict(self) -> str:
        """One of `VERDICTS`. A match whose own value was used to find a setting is "fitted"."""
        return self._verdict(sum(check.passed for check in self.checks))

    @property
    def hangs_on_a_cut_off(self) -> bool:
        """Whether the verdict would change if the checks near a cut-off fell on its other side."""
        sure = sum(check.passed and not check.near for check in self.checks)
        near = sum(check.near for check in self.checks)
        return self._verdict(sure) != self._verdict(sure + near)

    def _verdict(self, passed: int) -> str:
        if passed == len(self.checks):
            return "fitted" if self.basis == "fitted" else "reproduced"
        return "partly" if passed >= len(self.checks) / 2 else "not reproduced"


@dataclass(frozen=True)
class Estimate:
    """A value and its standard error, if it has one."""

    value: float
    error: float = 0.0

    def __str__(self) -> str:
        if np.isnan(self.value):
            return "undefined"
        if np.isnan(self.error):
            return f"{self.value:.3g}, error unknown"
        if self.error <= 1e-9 * abs(self.value):  # every resample gave the same
            return f"{self.value:.3g}"
        # The value is given to the first digit of its error.
        places = max(0, -int(np.floor(np.log10(float(f"{self.error:.1g}")))))
        return f"{self.value:.{places}f} ± {self.error:.{places}f}"

    def check(self, what: str, low: float = -np.inf, high: float = np.inf) -> Check:
        """A check that the value lies from `low` to `high`, which states those bounds."""
        needs = f"{low:.3g} to {high:.3g}" if low < high else f"{low:.3g}"
        if np.isinf(low) or np.isinf(high):
            needs = f"≥ {low:.3g}" if np.isinf(high) else f"≤ {high:.3g}"
        cut_offs = [bound for bound in (low, high) if np.isfinite(bound) and low < high]
        near = any(
            abs(self.value - bound) <= np.fmax(NEAR * abs(bound), 2 * self.error)
            for bound in cut_offs
        )
        return Check(f"{what} {self} (needs {needs})", bool(low <= self.value <= high), near)


def together(*checks: Check) -> Check:
    """One check, which passes only if all of these do."""
    passed = all(check.passed for check in checks)
    within_reach = all(check.passed or check.near for check in checks)
    near = within_reach and any(check.near for check in checks)
    return Check(", and ".join(check.found for check in checks), passed, near)


def bootstrap(statistic: Callable[..., ArrayLike], *samples: ArrayLike) -> Estimate:
    """`statistic` of independent samples, with the spread that resampling their rows gives."""
    rng, arrays = np.random.default_rng(seed_for("bootstrap")), [np.asarray(s) for s in samples]
    if not all(len(array) for array in arrays):
        return Estimate(np.nan, np.nan)
    with np.errstate(all="ignore"):
        again = [statistic(*(rng.choice(a, len(a)) for a in arrays)) for _ in range(100)]
        values = np.array([statistic(*arrays), *again], dtype=float)
    finite = values[1:][np.isfinite(values[1:])]
    return Estimate(float(values[0]), float(finite.std()) if finite.size else np.nan)


def by_halves(statistic: Callable[[NDArray], ArrayLike], means: dict[str, NDArray]) -> Estimate:
    """`statistic` of the mean of all samples, with the error that its two halves imply."""
    names = ("all", "exploration", "inference")
    whole, first, second = np.array([statistic(means[name]) for name in names], dtype=float)
    return Estimate(whole, abs(first - second) / 2)
