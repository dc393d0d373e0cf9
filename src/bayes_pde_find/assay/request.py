"""What a user has asked of `screen` or `fit`, checked before any data are read."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._util.files import PathLike, check_destination
from ..equation import BOUNDARIES, END_KINDS, ends_of
from ..errors import InputError, check_choice, check_count, check_range
from ..infer.distance import DISTANCES, Distance, distance_function
from ..infer.forward import Forward
from ..infer.stated import stated_priors
from ..terms import FLUX_LIBRARY, PAPER_LIBRARY
from .library import MAX_TERMS, flux_terms, select, term_names
from .options import Declared, Gathered, declared, option
from .read.options import Names, check_list, items
from .results.screen import Screen

Terms = str | Iterable[str] | None

SAMPLES = {"weak": 1000, "paper": 300}  # each method, and the size of its posterior
FAULTS = ("values", "images", "jumps", "wells")
UNRECORDED = ("jobs", "scheduler", "history", "compare")  # these do not change a fit


def _check_terms(name: str, value: object) -> None:
    if isinstance(value, Mapping):
        raise InputError(
            f"{name} lists terms, and would ignore their values. Give those in priors, as "
            "in fit(data, terms=['u', 'u^2', 'u_xx'], priors={'u': 0.03})"
        )


def _check_faults(name: str, value: object) -> None:
    check_list(name, value)
    for kind in items(value):
        check_choice("fault", kind, FAULTS)


def _check_function(name: str, value: object) -> None:
    if not callable(value):
        raise InputError(f"{name} must be a function, not {value!r}")


def named(part: Any) -> str:
    """A function cannot be stored with a result, so its name stands for it."""
    function = getattr(part, "func", part)  # of a partial
    return f"the function {getattr(function, '__name__', type(function).__name__)}"


def _check_history(name: str, path: object) -> None:
    """An earlier History may be replaced, and no other file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"history must be a path, not {path!r}")
    if str(path).startswith("sqlite:"):
        raise InputError("history must be a plain path, such as run.db, with no sqlite:///")
    check_destination(path, folder=False)
    if Path(path).exists():
        with open(path, "rb") as file:
            head = file.read(65_536)  # the list of its tables comes first
        if head and not (head.startswith(b"SQLite format 3") and b"abc_smc" in head):
            raise InputError(f"{path} exists, and is not a pyabc History. Choose another path")


def list_of_times(text: str) -> list[float]:
    return [float(word) for word in text.split(",")]


_terms = partial(option, check=_check_terms, metavar="LIST")
_count = partial(option, check=check_count, type=int, metavar="N")
_paper = partial(option, paper=True)
_paper_number = partial(_paper, check=partial(check_range, low=0), type=float, metavar="X")


@dataclass(frozen=True, kw_only=True)
class Run(Declared):
    """The options of every command."""

    seed: int = _count(
        "Fixes the result, for any number of workers.",
        default=0,
        check=partial(check_count, least=0),
    )
    jobs: int | None = _count("Local cores to use. By default, all.")
    scheduler: str | None = option("Run on the Dask cluster at this address.", metavar="ADDRESS")


@dataclass(frozen=True, kw_only=True)
class ScreenRequest(Run):
    """The options of `screen`. None means that one was not given."""

    method: str = option(
        "Our own (weak), or PDE-FIND and Algorithm 2 (paper).", default="weak", choices=SAMPLES
    )
    library: Terms = _terms(
        "The candidates, such as 'u,u^2,u_xx'. The weak method takes flux form, as in (u^2)_x. "
        "The paper's also takes products, as in u u_x."
    )
    terms: Terms = _terms("Fix the equation's terms.")
    include: Terms = _terms("Terms that must be present.")
    exclude: Terms = _terms("Terms that may not be.")
    keep: Names | None = option(
        f"Faults that are not to be set aside: any of {', '.join(FAULTS)}.",
        check=_check_faults,
        action=Gathered,
        const=",",
        metavar="KIND",
    )
    ridge: float | None = _paper_number("PDE-FIND's λ, on the data as they are.")
    tolerance: float | None = _paper_number("its d_tol, likewise.")
    learner: Callable[[NDArray, NDArray], NDArray] | None = _paper(
        "f(theta, u_t) gives one replicate's coefficients from its library matrix "
        "and its time derivative, in place of PDE-FIND's search.",
        check=_check_function,
    )


@dataclass(frozen=True, kw_only=True)
class Request(ScreenRequest):
    """The options of `fit`, what follows from them, and what was noted of the data."""

    boundary: str = option(
        f"One of {', '.join(END_KINDS)}; or two, as LEFT,RIGHT. With auto, the weak method weighs "
        "zero-flux, open and observed ends, and the paper's has zero flux.",
        default="auto",
        metavar="KIND",
    )
    lag: str | float | None = option(
        "A time after the first frame until which nothing changes; none; or auto, to weigh it like "
        "a term. That is the default, but an equation that terms has fixed gets a lag unasked only "
        "if that halves its squared error.",
        metavar="auto|none|T",
    )
    priors: Any = option(
        "What you know of a coefficient, whose term is then in every equation: u=0.03, "
        "u_xx=0:500 or u=norm(0.03,0.005). In Python, map each term to a number, to bounds "
        "(low, high), or to a frozen SciPy distribution.",
        name="prior",
        action="append",
        metavar="TERM=V",
    )
    compare: str | Mapping[str, Any] | None = option(
        "A column of conditions. Each is fitted apart, and compared with the reference. In Python "
        "it may instead map the conditions' names to their data.",
        metavar="COLUMN",
    )
    within: Names | None = option(
        "A column of blocks, such as days, plates or donors. The conditions are compared inside "
        "each block, and those ratios are combined.",
        check=check_list,
        action=Gathered,
        const=",",
        metavar="COLUMN",
    )
    reference: str | float | None = option(
        "The condition that the others are compared with. By default, the first.", metavar="NAME"
    )
    samples: int | None = _count(
        "The size of the posterior: by default {weak:,} (weak) or {paper} (paper).".format(
            **SAMPLES
        ),
        check=partial(check_count, least=10),
    )
    budget: int = _count("The most equations that may be drawn and solved.", default=100_000)
    delta: float | None = _paper_number(
        "keep the terms that more than this share of the replicates select.",
        check=partial(check_range, low=0, high=1),
    )
    match_times: ArrayLike | None = _paper(
        "the times at which solutions are compared with the data.",
        type=list_of_times,
        metavar="T,...",
    )
    distance: str | Distance | None = _paper(
        "the sum (default) or the mean of those times' norms. In Python it may be "
        "f(simulated, observed).",
        metavar="|".join(DISTANCES),
    )
    epsilon: float | None = _paper_number("ABC's tolerance, on the scale of the distance.")
    forward: Forward | None = _paper(
        "a model of your own in place of the solver. See algorithm2.",
        check=_check_function,
    )
    history: PathLike | None = _paper(
        "leave pyabc's History at this path.", check=_check_history, metavar="FILE"
    )

    # Once the data have been read:
    geometry: str = "planar"
    record: Mapping[str, Any] = field(default_factory=dict)  # of the data, for the settings
    doubts: Sequence[str] = ()  # the reader's warnings

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "priors", stated_priors(self.priors))
        for name, given in self.given("library", "terms", "include", "exclude").items():
            object.__setattr__(self, name, self._spelled(given))
        self._check_candidates()
        self._check_method()

    def _check_candidates(self) -> None:
        if self.terms is not None and (self.include or self.exclude):
            raise InputError("terms fixes the equation, so it cannot go with include or exclude")
        for name in select(self.exclude, self.offered):
            if name in self.required:
                raise InputError(f"{name} is both included and excluded")
        if not self.allowed:
            raise InputError("no term is left to fit")
        if self.method == "weak" and len(self.allowed) > MAX_TERMS:
            raise InputError(
                f"the library has {len(self.allowed)} terms, and at most {MAX_TERMS} can be "
                "weighed. Leave out those that differ only a little from another"
            )

    def _check_method(self) -> None:
        for item in declared(Request):
            if item.metadata["paper"] and self.method == "weak" and self.given(item.name):
                raise InputError(f"{item.name} is a setting of the method 'paper', not of 'weak'")
        if self.fixed_lag and self.method == "paper":
            raise InputError("lag is a setting of the method 'weak', not of 'paper'")
        for end in ends_of(self.first_boundary):
            if end not in BOUNDARIES and self.method == "paper":
                raise InputError(f"{end} is a boundary of the method 'weak', not of 'paper'")
        if self.distance is not None:
            distance_function(self.distance)
        if self.learner is not None and self.given("ridge", "tolerance"):
            raise InputError("ridge and tolerance tune PDE-FIND's search, which learner replaces")
        if self.forward is not None and self.boundary != "auto":
            raise InputError("boundary is a setting of the PDE's solver, which forward replaces")
        if self.history is not None and self.compare is not None:
            raise InputError(
                "history holds one fit, so it cannot go with compare. Use --only instead"
            )

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these options that have a value."""
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def _spelled(self, *lists: Terms) -> tuple[str, ...]:
        return flux_terms(*lists) if self.method == "weak" else term_names(*lists)

    @cached_property
    def offered(self) -> tuple[str, ...]:
        """The library, with any other terms that were named. A result has a column for each."""
        library = self.library
        if library is None:
            library = FLUX_LIBRARY if self.method == "weak" else PAPER_LIBRARY
        return self._spelled(library, self.terms, self.include, self.priors)

    @cached_property
    def required(self) -> tuple[str, ...]:
        """The terms that must be present."""
        return select(term_names(self.terms, self.include, self.priors), self.offered)

    @cached_property
    def allowed(self) -> tuple[str, ...]:
        """The terms that may be."""
        if self.terms is not None:
            return self.required
        return tuple(name for name in self.offered if name not in (self.exclude or ()))

    @property
    def kept(self) -> set[str]:
        """The kinds of fault to `keep`."""
        return set(items(self.keep))

    @property
    def column(self) -> str:
        """What the conditions of a comparison are called."""
        return self.compare if isinstance(self.compare, str) else "condition"

    @property
    def size(self) -> int:
        """Of the posterior."""
        return self.samples or SAMPLES[self.method]

    @property
    def first_boundary(self) -> str:
        """The ends that hold, unless the weak method finds better ones."""
        return "zero-flux" if self.boundary == "auto" else self.boundary

    @property
    def fixed_lag(self) -> float | None:
        """The lag, or None if it is to be inferred."""
        if self.lag in (None, "auto"):
            return None
        if self.lag == "none":
            return 0.0
        try:
            value = float(self.lag) if isinstance(self.lag, str) else self.lag
        except ValueError:
            raise InputError(
                f"lag must be auto, none, or a number in the data's unit of time, not {self.lag!r}"
            ) from None
        check_range("lag", value, 0)
        return value

    def settings(self, kind: type[ScreenRequest]) -> Any:
        """What it takes to repeat a screen or a fit, as JSON can hold it."""
        texts = {term: prior.text for term, prior in self.priors.items()}
        stand_ins: dict[str, Any] = {"samples": self.size, "priors": texts}
        stand_ins |= dict.fromkeys(UNRECORDED)
        if self.lag is not None:
            stand_ins["lag"] = str(self.lag)
        found = {}
        for item in declared(kind):
            value = stand_ins.get(item.name, getattr(self, item.name))
            value = named(value) if callable(value) else np.asarray(value).tolist()
            if value not in (None, [], {}):
                found[item.name] = value
        return {**found, "geometry": self.geometry, **self.record}

    def screen(self, xi: NDArray, notes: Sequence[str], warnings: Sequence[str] = ()) -> Screen:
        """The screen whose equally weighted equations are `xi` (equation, allowed term)."""
        return Screen(
            terms=self.offered,
            coefficients=self.widened(xi, self.allowed),
            weights=np.full(len(xi), 1 / len(xi)),
            settings=self.settings(ScreenRequest),
            warnings=self.warnings(warnings),
            notes=tuple(notes),
        )

    def widened(self, coefficients: NDArray, terms: Sequence[str]) -> NDArray:
        """`coefficients` (equation, term), with a column of zeros for each other offered term."""
        out = np.zeros((len(coefficients), len(self.offered)))
        out[:, [self.offered.index(name) for name in terms]] = coefficients
        return out

    def warnings(self, found: Sequence[str]) -> tuple[str, ...]:
        """The reader's warnings, and then those that a method has `found`."""
        return tuple(dict.fromkeys([*self.doubts, *found]))
