"""The steps of reading, in their order: bytes → cells → a header → records → groups → a grid."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.ensemble import Ensemble, listed
from ...errors import InputError, naming
from . import files
from .array_files import load_arrays
from .arrays import from_arrays, from_objects, is_xarray
from .columns import with_keys
from .grid import to_ensembles
from .groups import Labels, conditions
from .header import Header, Score, as_title, find_headers
from .layout import layout
from .names import is_well, names_a_time, parse, without_time
from .options import Options
from .records import Records, joined, melt, of_arrays
from .table import to_table
from .times import has_frames, require_frames, with_times
from .wells import with_wells


def _is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _named(source: Any) -> list[tuple[Any, str]]:
    """Each of one or more sources, with its file's name if it has one."""
    several = isinstance(source, list) or (isinstance(source, tuple) and all(map(_is_path, source)))
    sources = list(source) if several else [source]
    if not sources:
        raise InputError("the list of files is empty")
    paths = {k: Path(os.path.abspath(path)) for k, path in enumerate(sources) if _is_path(path)}
    real = list(map(os.path.realpath, paths.values()))
    if twice := [path for path in real if real.count(path) > 1]:
        raise InputError(f"{twice[0]} is given twice, which would count its wells twice")
    names = {k: path.name for k, path in paths.items()}
    if len(set(names.values())) < len(names):  # then the folders tell them apart
        common = os.path.commonpath(paths.values())
        names = {k: path.relative_to(common).as_posix() for k, path in paths.items()}
    return [(one, names.get(k, "")) for k, one in enumerate(sources)]


def _records(headers: Sequence[Header], name: str, options: Options) -> Records:
    """The records of the tables on one page. `name` is that of its file."""
    if not headers:
        raise InputError("the file is empty")
    parts = []
    titles = []
    for k, header in enumerate(headers):
        titles.append(as_title(header.title) or str(k + 1))
        table = to_table(header, options)
        is_timed = any(map(names_a_time, (name, header.page.name, titles[-1])))
        parts.append(melt(table, layout(with_keys(table, options), is_timed), options))
    if len(set(titles)) < len(titles):
        titles = [f"{title} {k + 1}" for k, title in enumerate(titles)]
    return parts[0] if len(parts) == 1 else joined(parts, "block", titles)


def _workbook(path: Path, options: Options) -> Records:
    """The records of the sheets that hold data: those that are named so, or have a sure header."""
    pages, names = files.workbook_pages(path, options.sheet)
    sheets = {page.name: headers for page in pages if (headers := find_headers(page, options))}
    if not sheets:
        raise InputError("the workbook is empty")
    least = min(max(headers[0].score for headers in sheets.values()), Score.BOTH_AXES)
    chosen = []
    for name, headers in sheets.items():
        holds_data = is_well(name) or names_a_time(name) or headers[0].score >= least
        if options.sheet or (holds_data and not parse(name).statistic):
            chosen.append(name)
    parts = []
    for name in (chosen := chosen or list(sheets)):
        with naming(f"sheet {name!r}" + " (--sheet chooses which to read)" * (len(chosen) > 1)):
            parts.append(_records(sheets[name], path.stem, options))
    records = joined(parts, "sheet", chosen).noting(f"Read the sheets: {listed(chosen)}.")
    if others := [name for name in names if name not in chosen]:
        records = records.noting(f"Left out the sheets: {', '.join(others)}.")
    return records


def _load(source: Any, options: Options) -> list[Records]:
    """The records of one source. A MATLAB file has some for each of its structs."""
    if isinstance(source, pd.DataFrame) or is_xarray(source):
        page = files.xarray_page(source) if is_xarray(source) else files.frame_page(source)
        return [_records(find_headers(page, options), "", options)]
    if not _is_path(source):
        return [of_arrays(from_objects(source, options))]
    path = Path(source)
    kind = files.kind_of(path)
    if kind == "workbook":
        return [_workbook(path, options)]
    if options.sheet is not None:
        raise InputError(f"the option sheet does not apply to a {kind}")
    if kind in files.PAGES:
        page = files.PAGES[kind](path, options)
        return [_records(find_headers(page, options), path.stem, options)]
    found = []
    for struct, arrays in load_arrays(path, kind).items():
        data = from_arrays(arrays, kind, options, struct)
        found.append(of_arrays(data).labelled("struct", struct))
    return found


def _as_frames(frames: Sequence[Records]) -> Records:
    """The records of a file for each time. Where each has a time of its own, its name is spare."""
    names = [records.levels("file")[0] for records in frames]
    times = {records.values["t"].iloc[0] for records in frames if "t" in records.values}
    if len(times) > 1:
        names = ["" if len(times) == len(frames) else without_time(name) for name in names]
    records = joined(frames, "file", names).noting(f"Put {len(frames)} files together, as frames.")
    return replace(records, source=listed([frame.source for frame in frames]))


def _completed(records: Records, options: Options) -> Records:
    """A table's records, with their times and their wells."""
    if records.arrays is not None:
        return records
    with naming(records.source):
        records = with_times(records, options)
        require_frames(records)
        return with_wells(records, options)


def _sources(source: Any, options: Options) -> list[Records]:
    """The records of each source. Files that hold one time each are put together."""
    whole = []
    frames = []
    for k, (one, name) in enumerate(_named(source)):
        with naming(name and one):
            for records in _load(one, options):
                records = records.labelled("file", os.path.splitext(name)[0] or str(k + 1))
                records = replace(records, source=name)
                if records.arrays is not None:
                    whole.append(records)
                elif has_frames(timed := with_times(records, options)):
                    whole.append(timed)
                else:
                    frames.append(records)
    if frames:
        whole.append(_as_frames(frames))
    return [_completed(records, options) for records in whole]


def read_groups(source: Any, options: Options) -> dict[Labels, list[Ensemble]]:
    """The Ensembles under each set of labels that ``options.dividers()`` have."""
    sources = _sources(source, options)
    with naming(sources[0].source if len(sources) == 1 else ""):
        groups = conditions(sources, options)
    found: dict[Labels, list[Ensemble]] = {}
    for labels, members in groups.items():
        for records in members:
            with naming(records.source):
                ensembles = to_ensembles(records, options)
            for data in ensembles:
                data.constants = records.constants
                if records.source or records.arrays is None:  # an Ensemble keeps its own
                    data.source = records.source
                    data.read_options = options.given()
            found.setdefault(labels, []).extend(ensembles)
    return found
