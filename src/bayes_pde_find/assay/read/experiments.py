"""One way in for all data."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from ...data.ensemble import Ensemble
from ...errors import naming_keywords
from ..options import check_names, taking
from .combine import as_experiments, from_time, in_common_units, merged
from .options import Names, Options

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Union[  # noqa: UP007, since pandas is named without being imported
    Ensemble, "pd.DataFrame", str, os.PathLike[str], Mapping[str, Any], tuple, list
]
Found: TypeAlias = dict[tuple[str, ...], list[Ensemble]]


@taking(Options)
def read(source: Source, **options: Any) -> Ensemble:
    """An Ensemble from a file, a pandas frame, an xarray object, or the arrays ``(u, t, x)``.

    Files may be text tables, workbooks, or .npz, .npy, .mat, TIFF, NetCDF or Parquet files. A list
    of files that belong together, one for each well or each time, gives one Ensemble. Its
    `describe` says what was read. Data that may hold several conditions are refused, with the
    keywords that settle the doubt.

    Args:
        source: The data. The arrays may also be a mapping with the keys u, t and x.
    """
    with naming_keywords():
        return merged(_read(source, _options(options))[()])


def read_experiments(source: Source, **flags: Any) -> list[Ensemble]:
    """An Ensemble for each experiment, in common units. Takes the keywords of `read`.

    Each file is an experiment, or several if its wells have different times or positions. But
    files of a single well on the same grid are put together, and so are files of a single time.
    """
    return as_experiments(_read(source, _options(flags))[()])


def read_conditions(
    source: Source, column: str, within: Names | None = None, **flags: Any
) -> Found:
    """The experiments of each condition in each block, in the order in which they first appear.

    Args:
        column: The column that names the conditions; ``"sheet"``, ``"block"`` or ``"file"``; or
            ``"condition"`` for groups of columns, and for wells named after their conditions.
            It is empty if the source is one of the conditions.
        within: The columns that name the blocks, likewise.
        flags: The keywords of `read`.
    """
    found = _read(source, replace(_options(flags), compare=column, within=within))
    return {labels: as_experiments(group) for labels, group in found.items()}


def _options(flags: dict[str, Any]) -> Options:
    check_names(flags, Options)
    return Options(**flags)


def _read(source: Source, options: Options) -> Found:
    """The Ensembles under each set of labels that ``options.dividers()`` have, in common units."""
    from .steps import read_groups  # which imports pandas, and so is slow to start

    found = read_groups(source, options)
    ensembles = in_common_units(sum(found.values(), []))
    if options.from_time is not None:
        ensembles = [from_time(data, options.from_time) for data in ensembles]
    converted = iter(ensembles)
    return {labels: [next(converted) for _ in group] for labels, group in found.items()}
