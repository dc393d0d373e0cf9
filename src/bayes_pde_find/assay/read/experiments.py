"""One way in for all data."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from ...data.ensemble import Ensemble, listed
from ...errors import InputError, naming_keywords
from ..options import check_names, taking
from .arrays import read_array_file
from .combine import as_experiments, from_time, in_common_units, merged
from .names import are_conditions, groups_in, is_control, only_numbered, plain
from .options import Names, Options, flag
from .sources import ARRAY_FILES, Origin, from_arrays, kind_of, named, naming

if TYPE_CHECKING:
    import pandas as pd

    from .tables.records import Records

Source: TypeAlias = Union[  # noqa: UP007, since pandas is named without being imported
    Ensemble, "pd.DataFrame", str, os.PathLike[str], Mapping[str, Any], tuple, list
]
Found: TypeAlias = dict[tuple[str, ...], list[Ensemble]]


@taking(Options)
def read(source: Source, **options: Any) -> Ensemble:
    """An Ensemble from a file, a pandas frame, an xarray object, or the arrays ``(u, t, x)``.

    Files may be text tables, workbooks, or .npz, .npy or .mat files. A list of files that belong
    together, one for each well or each time, gives one Ensemble. Its `describe` says what was read.
    Whatever sorts the values into groups needs a role: data that surely hold several conditions
    are refused, and a doubt is put in the Ensemble's `warnings`.

    Args:
        source: The data. The arrays may also be a mapping with the keys u, t and x.
    """
    with naming_keywords():
        return merged(_read(source, _options(options), apart=False)[()])


def read_experiments(source: Source, **flags: Any) -> list[Ensemble]:
    """An Ensemble for each experiment, in common units. Takes the keywords of `read`.

    Each file is an experiment, or several if its wells have different times or positions. But
    files of a single well on the same grid are put together, and so are files of a single time.
    """
    return as_experiments(_read(source, _options(flags), apart=True)[()])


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
    found = _read(source, replace(_options(flags), compare=column, within=within), apart=True)
    return {labels: as_experiments(group) for labels, group in found.items()}


def _options(flags: dict[str, Any]) -> Options:
    check_names(flags, Options)
    return Options(**flags)


def _read(source: Source, options: Options, apart: bool) -> Found:
    """The Ensembles under each set of labels that ``options.dividers()`` have."""
    sources = named(source)
    dividers = [plain(name) for name in options.dividers()]
    if "file" in dividers:
        found = {}
        place = dividers.index("file")
        for name, files in _by_name(sources).items():
            for labels, group in _read_each(files, options, apart).items():
                found[*labels[:place], name, *labels[place:]] = group
    else:
        found = _read_each(sources, options, apart)
        if not options.pooled():
            _refuse_crossing_files(found, options)
        if "file" not in map(plain, options.factors()):
            for group in found.values():
                _check_files(group, [name for _, name in sources if name], options)
    ensembles = in_common_units([data for group in found.values() for data in group])
    if options.from_time is not None:
        ensembles = [from_time(data, options.from_time) for data in ensembles]
    converted = iter(ensembles)
    return {name: [next(converted) for _ in group] for name, group in found.items()}


def _stem(name: str) -> str:
    return os.path.splitext(name)[0]


def _by_name(sources: Sequence[tuple[Any, str]]) -> dict[str, list[tuple[Any, str]]]:
    """The files of each group that their names show, as ctrl_1 and ctrl_2 do."""
    stems = [_stem(name) or str(k + 1) for k, (_, name) in enumerate(sources)]
    shown = groups_in(stems)
    groups: dict[str, list[tuple[Any, str]]] = {}
    for one, stem in zip(sources, stems, strict=True):
        groups.setdefault(shown.get(stem, stem), []).append(one)
    return groups


def _refuse_crossing_files(found: Found, options: Options) -> None:
    """Files that each hold several wells of several conditions are days or plates."""
    files = [{data.source for data in group if len(data) > 1} for group in found.values()]
    groups = Counter(name for names in files for name in names)
    for names in files:
        if len(crossing := sorted(name for name in names if groups[name] > 1)) > 1:
            raise InputError(
                f"the files ({listed(crossing)}) each hold several conditions, and may differ as "
                f"days do. Compare the conditions inside each with {options.within_flag('file')}. "
                "If they are only more wells: --pool file"
            )


def _check_files(ensembles: Sequence[Ensemble], files: Sequence[str], options: Options) -> None:
    """Files are wells of one equation if their names only number them. Otherwise, say so."""
    labels = {data.source: data.labels for data in ensembles if data.source in files}
    stems = [_stem(name) for name in labels]
    if len(stems) < 2:
        return
    pool = flag("pool", *options.pooled(), "file")
    controls = {all(map(is_control, wells)) for wells in labels.values()}
    if (are_conditions(stems) or len(controls) > 1) and not options.factors():
        raise InputError(
            f"the files ({listed(list(labels))}) seem to be different conditions, which are never "
            "pooled unasked. Compare them with fit --compare file, or give those of one "
            f"condition. If they are only wells of one condition: {pool}"
        )
    if are_conditions(stems) or len(controls) > 1 or not only_numbered(stems, any_stem=True):
        for data in ensembles:
            data.warnings = [
                *data.warnings,
                f"The files ({listed(list(labels))}) were pooled, though their names may tell of "
                "different conditions. If so, use fit --compare file. If they share one "
                f"equation, {pool} silences this.",
            ]


def _read_each(sources: Sequence[tuple[Any, str]], options: Options, apart: bool) -> Found:
    """The same, for the dividers that lie inside the sources."""
    read: list[tuple[int, tuple[str, ...], Ensemble]] = []  # after its source's place and labels
    tables: list[Records] = []
    for place, (source, name) in enumerate(sources):
        kind = kind_of(source)
        path = str(source) if name else ""
        with naming(path):
            if kind == "arrays":
                if options.inner_dividers():
                    raise InputError("a set of arrays has no columns. Use --compare file")
                options.refuse_all_but((), "arrays")
                read.append((place, (), from_arrays(source, options.geometry)))
            elif kind in ARRAY_FILES:
                for labels, data in read_array_file(Path(source), kind, options).items():
                    data.source = name
                    data.read_options = options.given()
                    read.append((place, labels, data))
            else:
                from .tables import steps  # which imports pandas, and so is slow to start

                records = steps.load(Path(source) if name else source, kind, options)
                tables.append(replace(records, origin=Origin(place, name, path)))
    if tables:
        read += steps.to_conditions(tables, options, apart)
    found: Found = {}
    for _, labels, data in sorted(read, key=lambda item: item[0]):
        found.setdefault(labels, []).append(data)
    return found
