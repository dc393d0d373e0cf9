"""The fields of a fit's ``settings``: what was asked, how it was solved, and on which data.

They are stored as they are, and `load` refuses a summary that does not have them.
"""

from typing import Annotated, Any, Literal, NotRequired, TypedDict

from msgspec import Meta

Count = Annotated[int, Meta(ge=1)]
Size = Annotated[float, Meta(ge=0)]
Correlation = Annotated[float, Meta(ge=-1, le=1)]
PriorText = Annotated[str, Meta(pattern=r"[:(]|^[-+.e0-9]+$")]  # bounds, a call, or a number
Variance = Annotated[list[Size], Meta(min_length=3, max_length=3)]
Correlations = Annotated[list[Correlation], Meta(min_length=2, max_length=2)]
Versions = TypedDict("Versions", {"bayes-pde-find": str})  # and those of the libraries
Spread = TypedDict(
    "Spread", {"growth rate": Size, "carrying capacity": Size, "drift": Size, "motility": Size}
)


class Data(TypedDict):
    """What was read. See `provenance`."""

    source: str
    files: list[str]
    shape: list[int]
    wells: int
    units: dict[str, str]
    read_options: dict[str, Any]
    read: list[str]
    sha256: str


class BetweenWells(TypedDict):
    assumed: Size
    posterior: list[Size]


class Noise(TypedDict):
    """What the weak method learned of the noise. See `fit.replicates.describe`."""

    variance: Variance
    neighbours: Correlations
    spread: Spread
    between_wells: NotRequired[dict[str, BetweenWells]]


class Settings(TypedDict):
    """The fields that a result relies on. Each other option of `fit` is there if it was given."""

    method: Literal["weak", "paper"]
    seed: Annotated[int, Meta(ge=0)]
    geometry: str
    solved_boundary: str
    cells: Count  # the positions that were fitted, which may be fewer than the data's
    tolerances: list[float]  # ABC's; none for importance sampling
    draws: int
    effective_samples: int
    data: Data
    versions: Versions
    terms: NotRequired[list[str]]
    include: NotRequired[list[str]]
    exclude: NotRequired[list[str]]
    priors: NotRequired[dict[str, PriorText]]
    learner: NotRequired[str]
    forward: NotRequired[str]
    compare: NotRequired[str]
    condition: NotRequired[str]
    # The weak method's:
    refinement: NotRequired[Count]
    pareto_k: NotRequired[float]
    ends_probability: NotRequired[dict[str, float]]
    noise: NotRequired[Noise]
    unknown: NotRequired[dict[Literal["diffusivity", "growth_rate", "carrying_capacity"], str]]


class Well(TypedDict):
    title: str
    count: Count


class Experiment(TypedDict):
    name: str | None
    wells: list[Well]
    rmse_held_out: float | None


class Summary(TypedDict):
    """The parts of ``summary.json`` that a `Posterior` takes as they are."""

    settings: Settings
    warnings: list[str]
    notes: list[str]
    experiments: Annotated[list[Experiment], Meta(min_length=1)]
