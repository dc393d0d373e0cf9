"""Doing what the user has asked with the groups in a table: keep some, pool, or compare them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from unicodedata import normalize

import numpy as np
import pandas as pd

from ....data.ensemble import listed
from ....errors import InputError
from ..names import BLANKS, groups_in, parse, plain, words
from ..numerals import label
from ..options import Options, items
from .header import Match, matches
from .parts import prefixed
from .records import CONDITION, HEADING, PARTS, Records, recoded, refuse_strays

BLANK = "(blank)"  # what an empty label is called


def alike(first: object, second: object) -> bool:
    """Whether two sets of labels divide the rows in the same way."""
    return np.array_equal(pd.factorize(first)[0], pd.factorize(second)[0])


def _respelled(labels: pd.Series, places: pd.DataFrame, wells: pd.Series | None) -> pd.Series:
    """The labels, with one spelling for those that are parts of one series, as A1 and A01 may be.

    AA and Aa stay apart if any of the `places` has both, or if none of the `wells` has.
    """
    spellings: dict[str, list[str]] = {}
    for name in pd.unique(labels):
        key = re.sub(r"\s|(?<![\d.])0+(?=\d)|(?<=\d)\.0+$", "", normalize("NFKC", name).casefold())
        spellings.setdefault(key, []).append(name)
    if len(spellings) == labels.nunique():
        return labels
    sizes = places.assign(label=labels).drop_duplicates()["label"].value_counts()
    longest = max((sizes[names[0]] for names in spellings.values() if len(names) == 1), default=0)
    for names in (names for names in spellings.values() if len(names) > 1):
        rows = labels.isin(names)
        size = len(places[rows].drop_duplicates())
        if wells is None:  # two wells that were imaged in turn share no time either
            is_one = not longest or size < 2 * longest
        else:
            is_one = labels[rows].groupby(wells[rows]).nunique().max() > 1
        if is_one and size == sizes[names].sum():
            labels = labels.mask(rows, names[0])
    return labels


def spelled_alike(records: Records) -> Records:
    """The records with one name for a well or a group that was spelled in two ways."""
    keys = ["t", "x"] if "u" in records.values else ["t"]
    records = records.having(well=_respelled(records.values["well"], records.values[keys], None))
    places = records.values[["well", *keys]]
    for name, labels in records.factors.items():
        records = records.labelled(str(name), _respelled(labels, places, places["well"]))
    return records


def without_false_wells(records: Records) -> Records:
    """Without the wells whose names say that they are means of others, or hold no cells."""
    names = list(pd.unique(records.values["well"]))
    summaries = [name for name in names if parse(name).statistic and not parse(name).well]
    blanks = [name for name in names if re.sub(r"\d", "", "".join(words(name))) in BLANKS]
    for wells, reason in ((summaries, "a summary of others"), (blanks, "a blank")):
        if wells and not records.values["well"].isin(wells).all():
            records = records.where(~records.values["well"].isin(wells))
            records = records.noting(f"Left out {listed(wells)}, as {reason}.")
    return records


def _find(records: Records, name: str, flag: str) -> tuple[str, pd.Series]:
    """The factor that a user's name means, and its labels. The wells' own column is ``""``."""
    factors = records.factors
    varied = [factor for factor in factors if factors[factor].nunique() > 1]
    scores = {
        factor: max(matches(text, name) for text in (factor, *records.aliases.get(factor, ())))
        for factor in factors
    }
    if max(scores.values()) > Match.NONE:
        factor = max(scores, key=lambda factor: (scores[factor], factor in varied))
        return factor, factors[factor]
    own = records.aliases.get("", ())
    if plain(name) in ("well", "replicate") or any(matches(text, name) for text in own):
        return "", records.values["well"]
    unnamed = [factor for factor in varied if factor in (*PARTS, CONDITION, HEADING)]
    if plain(name) in (CONDITION, HEADING, "group", "treatment") and len(unnamed) == 1:
        return unnamed[0], factors[unnamed[0]]
    known = ", ".join(map(repr, [*varied, records.titles.get("well") or "well"]))
    raise InputError(f"{flag}: there is no column {name!r}. The data can be divided by {known}")


def _meant(value: str, present: Sequence[str]) -> list[str]:
    """The labels that a user's value means: itself, or failing that the same in another case."""
    exact = [text for text in present if value in (text, text or BLANK)]
    return exact or [text for text in present if text.casefold() == label(value).casefold()]


def selected(tables: Sequence[Records], options: Options) -> list[Records]:
    """What `only` keeps of the tables. Some may go altogether."""
    for name, wanted in options.selections().items():
        columns = [_find(records, name, "--only")[1] for records in tables]
        present = list(dict.fromkeys(text for labels in columns for text in pd.unique(labels)))
        kept = []
        for value in [wanted] if _meant(wanted, present) else items(wanted):
            if not _meant(value, present):
                raise InputError(f"--only: {name} is never {value!r}. It is: {shown(present)}")
            kept += _meant(value, present)
        if others := [text for text in present if text not in kept]:
            note = f"Kept only {name} = {shown(kept)}, and left out {shown(others)}."
            tables = [
                records.where(labels.isin(kept)).noting(note)
                for records, labels in zip(tables, columns, strict=True)
                if labels.isin(kept).any()
            ]
    return list(tables)


def shown(labels: Sequence[str]) -> str:
    return listed([text or BLANK for text in labels])


def as_wells(records: Records, factor: str) -> Records:
    """The records with a factor's values taken as more wells, and its twins forgotten too."""
    labels = records.factors[factor]
    if labels.groupby(records.values["well"], sort=False).nunique().max() > 1:
        records = prefixed(records, labels)
    twins = [name for name in records.factors if alike(labels, records.factors[name])]
    for name in twins if labels.nunique() > 1 else [factor]:
        records = records.labelled(name, "")
    return records


def pooled(records: Records, options: Options) -> Records:
    """The records once `pool` and `ignore` have been obeyed."""
    # A column to ignore never became a factor, and whole files are put together later.
    for name in options.ignored():
        if name in (*PARTS, CONDITION, HEADING) and name in records.factors:
            records = records.labelled(name, "")
    asked = [
        name for name in options.pooled() if plain(name) != "file" or "file" in records.factors
    ]
    for name, (factor, labels) in [(name, _find(records, name, "--pool")) for name in asked]:
        if factor:
            note = f"Pooled {name} = {shown(list(pd.unique(labels)))} as wells, as asked."
            records = as_wells(records, factor).noting(note)
    return records


def split(records: Records, options: Options) -> dict[tuple[str, ...], Records]:
    """The records under each set of the dividers' labels, in the order in which they appear."""
    columns = options.inner_dividers()
    groups: dict[tuple[str, ...], Records] = {(): records}
    spent = {*PARTS, HEADING, "well's name"}  # factors that only say where the values stood
    for column in columns:
        factor, labels = _labels(records, column, options)
        spent.add(factor)
        divided = {}
        for key, group in groups.items():
            own = labels[group.values.index]
            for name in pd.unique(own):
                note = f"These are the wells with {column} = {name or BLANK}."
                divided[*key, name or BLANK] = group.where(own == name).noting(note)
        groups = divided
    if options.compare is None:
        return groups
    return {key: _with_constants(group, spent) for key, group in groups.items()}


def _labels(records: Records, column: str, options: Options) -> tuple[str, pd.Series]:
    """The factor that a divider means, and each row's label."""
    factor, labels = _find(
        records, column, "--compare" if column == options.compare else "--within"
    )
    if not factor and (groups := groups_in(list(pd.unique(labels)))):
        labels = pd.Series(recoded(labels, dict(groups)), labels.index)
    sizes = labels.value_counts()
    if 0 < 2 * sizes.get("", 0) < sizes.drop("", errors="ignore").min():  # too few for a condition
        row = records.values["row"][labels == ""].iloc[0]
        raise InputError(f"a value on row {row} has no {column}. Fill that in")
    refuse_strays(labels, records.values["row"], column)
    return factor, labels


def _with_constants(records: Records, spent: set[str]) -> Records:
    """The records, with what each other column says if that is the same in every row."""
    constants = {}
    for name, labels in records.factors.items():
        if name not in spent and labels.nunique() == 1 and labels.iloc[0]:
            constants[str(name)] = labels.iloc[0]
    return replace(records, constants=constants)
