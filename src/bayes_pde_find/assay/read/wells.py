"""Records' wells: one name for each, and the groups that those names show."""

import re
from unicodedata import normalize

import numpy as np
import pandas as pd

from ...data.ensemble import listed
from ...errors import InputError
from .names import groups_in, is_well, matches, only_numbered, parse, plain, stem
from .options import Options, items
from .records import CONDITION, LEAST_VALUES, PARTS, Records

BLANKS = ("blank", "background", "bg")  # wells that hold no cells
_AMOUNT = re.compile(r"[%°]|\+(?!\d)|\d\d ?[^\W\d]$")  # 5%, 37C or +
NUMBERED = "numbered"  # the group of the wells whose names only number them, beside others
WELLS_NAME = "well's name"  # the factor for the wells' groups, where CONDITION is taken


def distinct(*columns: pd.Series) -> int:
    """How many different rows these columns have."""
    return int((~pd.concat(columns, axis=1, ignore_index=True).duplicated()).sum())


def places(records: Records, names: tuple[str, ...] = ("t", "x", "y")) -> list[pd.Series]:
    """The columns that say which well each row is from, and those of `names` that there are."""
    return [records.values[k] for k in ("source", "well", *names) if k in records.values]


def is_fixed_by(labels: pd.Series, *columns: pd.Series) -> bool:
    """Whether rows that agree in these columns always have the same label."""
    return distinct(labels, *columns) == distinct(*columns)


def alike(first: pd.Series, second: pd.Series) -> bool:
    """Whether two sets of labels divide the rows in the same way."""
    return np.array_equal(first.factorize()[0], second.factorize()[0])


def covers_grids(records: Records, labels: pd.Series) -> bool:
    """Whether most labels span several times and positions, as a condition or a well would."""
    groups = records.values[["t", "x"]].groupby(labels, observed=True)
    covering = (groups.nunique().min(axis=1) > 1) & (groups.size() >= LEAST_VALUES)
    return covering.sum() > max(1, len(covering) / 2)


def tells_copies_apart(records: Records, labels: pd.Series) -> bool:
    """Whether the labels part densities that have the same well, time and position."""
    return not is_fixed_by(labels, *places(records)) and covers_grids(records, labels)


def prefixed(records: Records, labels: pd.Series) -> Records:
    """The records with `labels` put before their wells' names."""
    codes, pairs = pd.MultiIndex.from_arrays([labels, records.values["well"]]).factorize()
    names = [" ".join(dict.fromkeys(pair)).strip() for pair in pairs]
    return records.having(well=pd.Categorical(names)[codes])


def refuse_strays(records: Records, labels: pd.Series, what: str) -> None:
    """A mistyped name must not make a well or a condition."""
    sizes = labels.groupby(labels, observed=True).size()
    if sizes.min() < LEAST_VALUES and sizes.max() > 10 * sizes.min():
        row = records.values["row"][labels == sizes.idxmin()].iloc[0]
        raise InputError(
            f"row {row} names the {what} {sizes.idxmin()!r}, which has only {sizes.min()} of the "
            f"others' {sizes.max()} values. Correct the name, or delete the row"
        )


def _respelled(labels: pd.Series, apart: list[pd.Series], met: list[pd.Series]) -> pd.Series:
    """The labels with one spelling for each, as A1 and A01 may be one well.

    Two spellings stay if the columns in `apart` ever have both, or if those in `met` never have.
    """
    firsts: dict[str, str] = {}
    spellings = {}
    for name in labels.unique():
        key = re.sub(r"\s|(?<![\d.])0+(?=\d)|(?<=\d)\.0+$", "", normalize("NFKC", name).casefold())
        spellings[name] = firsts.setdefault(key, name)
    if len(firsts) == len(spellings):
        return labels
    merged = labels.map(spellings)
    clash = distinct(merged, *apart) < distinct(labels, *apart)
    meet = distinct(merged, *met) < distinct(labels, *met)
    return merged if meet and not clash else labels


def _spelled_alike(records: Records) -> Records:
    where = [records.values[k] for k in ("tx" if "u" in records.values else "t")]
    wells = _respelled(records.values["well"], where, [])
    for name, labels in records.factors.items():
        records = records.labelled(str(name), _respelled(labels, [wells, *where], [wells]))
    return records.having(well=wells)


def _real_wells(records: Records, options: Options) -> Records:
    """Without the wells that are empty, or whose names say that they are means or blanks."""
    wells = records.values["well"]
    measured = wells[records.values.get("u", records.values["x"]).notna()].unique()
    asked = [value for values in options.selections().values() for value in items(values)]
    false = []
    for name in wells.unique():
        is_summary = parse(name).statistic and not parse(name).well
        if name not in measured or ((is_summary or stem(name) in BLANKS) and name not in asked):
            false.append(name)
    if 0 < len(false) < wells.nunique():
        records = records.where(~wells.isin(false))
        records = records.noting(f"Left out {listed(false)}, as empty, a blank or a summary.")
    refuse_strays(records, records.values["well"], "well")
    return records


def _groups_of_wells(records: Records, options: Options) -> dict[str, str]:
    """The condition that each well's name may tell of. Names that only number them tell of none."""
    names = list(filter(None, records.values["well"].unique()))
    column = records.titles.get("replicate", "")
    if any(matches(["well", column], name) for name in items(options.pool)):
        return {}
    if groups := groups_in(names):
        return groups
    is_vouched = options.replicate_column or records.is_saved() if column else options.u_column
    if len(names) < 2 or only_numbered(names, any_stem=bool(column)):
        # They are one group here, but the wells of another file may have other words.
        return {name: stem(parse(name).group) for name in names if column}
    if is_vouched:
        return {}
    return {name: name for name in names if stem(name) or _AMOUNT.search(name) or not column}


def _with_parts_as_wells(records: Records) -> Records:
    """Sheets, blocks and files with names such as Well 2 or Control 1 are wells."""
    for part in ("block", "sheet", "file"):
        names = records.levels(part)
        groups = groups_in(names)
        numbered = all(parse(name).well and not name.isdecimal() for name in names)
        if len(names) > 1 and numbered and (groups or all(map(is_well, names))):
            labels = records.factors[part]
            stems = groups or {name: parse(name).group for name in names}
            records = prefixed(records, labels).labelled(part, labels.map(stems))
            records = records.noting(f"Took the {part}s {listed(names)} as wells.")
    return records


def _with_repeats_as_blocks(records: Records) -> Records:
    """Rows that give every place again, with nothing to tell them apart, are another block."""
    keys = places(records)
    if "u" not in records.values or len(records.levels("block")) > 1:
        return records
    if distinct(*keys) == len(records.values):
        return records
    for name, labels in records.factors.items():
        if name in PARTS or tells_copies_apart(records, labels):
            keys.append(labels)
    repeat = records.values.groupby(keys, observed=True).cumcount() + 1
    if repeat.max() > 1 and repeat.value_counts().nunique() == 1:
        return records.labelled("block", repeat.astype(str))
    return records


def with_wells(records: Records, options: Options) -> Records:
    """The records with every well named, and a factor for each grouping that has no column."""
    records = _real_wells(_spelled_alike(records), options)
    groups = _groups_of_wells(records, options)
    wells = records.values["well"]
    labels = wells.map({name: groups.get(name, NUMBERED) for name in wells.unique()})
    if labels.nunique() == 1:
        if any(groups.values()):
            records = records.labelled(WELLS_NAME, labels)
    elif not any(alike(labels, other) for _, other in records.factors.items()):
        is_taken = CONDITION in map(plain, records.factors)
        records = records.labelled(WELLS_NAME if is_taken else CONDITION, labels)
    return _with_repeats_as_blocks(_with_parts_as_wells(records))
