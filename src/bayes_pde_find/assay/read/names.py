"""What a name says: a column's heading, or the name of a sheet, a file or a well."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache

from .units import axis_of, is_dose, symbol
from .values import coordinate, label

# For each role, names in order of preference. Two columns of the same rank are ambiguous.
NAMES = {
    "t": (
        "t time times elapsedtime elapsed timeelapsed positiont",
        "timepoint tt tspan",
        "h hr hrs hour hours day days min mins minutes seconds",
        "datetime timestamp",
        "frame slice framenumber",
        "date",
    ),
    "x": (
        "x position positions pos distance location xposition positionx xpos",
        "r radius radii xx xm locationcenterx",
        "um μm micron microns mm px pixel pixels",
        "column columnnumber bin",
    ),
    "y": ("y yposition positiony ypos ym locationcentery",),
    "u": (
        "u density densities dens celldensity",
        "concentration occupancy confluence",
        "count counts cells cellcount cellcounts numcells ncells numberofcells cellnumber",
        "value intensity grayvalue",
    ),
    "replicate": (
        "replicate replicates rep repeat replicateid replicateno replicatenumber",
        "well wellid",
        "run sample trial experiment",
    ),
    "condition": (
        "condition conditions treatment group drug dose compound inhibitor genotype strain "
        "cellline celltype population species channel substrate medium sirna seeding "
        "seedingdensity",
    ),
}
FRAME_NUMBERS = 4  # the rank of frame and slice among the names for t
COUNTS = 2  # the rank of counts among the names for u
# A longer heading that holds one of these words has the role too, below every name above.
KEYWORDS = {
    "y": "y",
    "x": "x position distance dist radius radial",
    "t": "time",
    "u": "density dens",
}
LOOSE = 9
MEANS = {"mean", "avg", "average", "median", "summary"}
SPREADS = {"sd", "std", "stdev", "stddev", "se", "sem", "cv", "ci", "err", "error", "stderr"}
SPREADS |= {"var", "variance", "deviation", "variation"}
CONTROLS = {"control", "ctrl", "ctl", "untreated", "vehicle", "dmso", "mock", "wt", "wildtype"}
# Under these words, a number only counts:
COUNTED = {"well", "replicate", "rep", "repeat", "dish", "flask", "run", "trial", "sample"}
COUNTED |= {"plate", "batch", "experiment", "exp", "row", "column", "col"}
# Under these, even 1 and 2 are different things:
KINDS = {"dose", "channel", "condition", "treatment", "group", "population", "species", "strain"}

_DOSE = re.compile(r"(?<![\d.])\d+(?:\.\d+)?[ _]?(?:[pnuµμm]M|[pnuµμm]g[/_]?m?[lL])(?![^\W_])")
_UNIT = re.compile(
    r"\s*[(\[（](?P<a>[^()\[\]]*)[)\]）]|\s*(?:/|\\|,| in )\s*(?P<b>.+)$"
    r"|[ _.](?P<c>(?:[nuμµmc]?m|microns?|px|s|sec|min|minutes|h|hrs?|hours?|d|days?)"
    r"|(?:cells[ _.])?per[ _.].+)$",
    re.IGNORECASE,
)
_PER_PLACE = re.compile(r"[ _]per[ _](?:column|bin|strip)", re.IGNORECASE)
_WELL = re.compile(
    r"(?:replicate|repeat|rep|well|(?<![a-z])(?:run|sample|trial|dish))"
    r"[ _.#-]*(?:\d+|(?-i:[A-Z])\d*|(?<=[ _.-])[a-z]\d*)(?![^\W_])",
    re.IGNORECASE,
)
_PLATE_WELL = re.compile(r"[A-Pa-p]\d{0,2}")
_WORD = re.compile(r"[^\W\d_]{2,}|[^\W\d_]\d{3,}")  # HeLa or A549, but not B12
_TIME_UNIT = r"(?:hours?|hrs?|h|minutes?|mins?|days?|(?-i:d)|seconds?|secs?|(?-i:s))"
TIME = re.compile(
    r"(?<![a-z\d.])(?:(?:\d+d)?\d+h\d+m(?:in)?"
    rf"|(?:(?:time|t)[ _=]*)?\d+(?:\.\d+)?[ _]?{_TIME_UNIT}"
    r"|(?:time|t|day|hour)[ _=]*\d+(?:\.\d+)?)(?![^\W_])",
    re.IGNORECASE,
)
# Dens2, Control B or the plate's A1, which has no stem
_NUMBERED = re.compile(r"(?P<stem>.*?)[ _.#-]*(?:(?<![^\W\d_])(?![uU])[A-Za-z]\d{0,2}|\d+)")


@dataclass(frozen=True)
class Name:
    """``"Drug density, rep 2 (cells/µm²)"`` has the role u, a unit, a well and a group."""

    role: str = ""
    rank: int = 0
    unit: str = ""
    well: str = ""  # the words that name a replicate
    time: str = ""  # the words that give a time
    group: str = ""  # the words that are left, which may name a condition
    statistic: str = ""  # "mean" or "spread"


class Match(IntEnum):
    """How well a user's name fits a heading."""

    NONE = 0
    WITHOUT_UNIT = 1
    SAME_LETTERS = 2
    AS_TYPED = 3


def plain(text: str) -> str:
    """The letters and digits alone, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def words(text: str) -> list[str]:
    """``"AvgDens2"`` gives ``["avg", "dens", "2"]``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def natural(name: str) -> list[tuple[int, str]]:
    """A sort key that puts ``Dens2`` before ``Dens10``."""
    parts = re.findall(r"\d{1,18}|\D+", name)
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in parts]


def split_unit(heading: str) -> tuple[str, str]:
    """``"Time (h)"`` gives ``("Time", "h")``."""
    match = _UNIT.search(heading)
    if not match:
        return heading, ""
    return _UNIT.sub("", heading, count=1), "".join(match.groups(""))


def matches(headings: Sequence[str], name: str) -> Match:
    """How well a user's name fits the best of a column's headings."""
    if name and {label(name), name.strip()} & set(headings):
        return Match.AS_TYPED
    if not plain(name):
        return Match.NONE
    if plain(name) in map(plain, headings):
        return Match.SAME_LETTERS
    if any(plain(split_unit(heading)[0]) == plain(name) for heading in headings):
        return Match.WITHOUT_UNIT
    return Match.NONE


def is_unit(text: str) -> bool:
    """Whether a cell of a header holds a unit and nothing else."""
    pattern = r"[(\[].*[)\]]|(cells?|1|#)? ?(/|per ).*|cells?|%|a\.?u\.?|h+:mm(:ss)?"
    return bool(axis_of(text) or re.fullmatch(pattern, text, re.IGNORECASE))


def is_radius(heading: str) -> bool:
    name = words(split_unit(heading)[0])
    return name == ["r"] or bool({"radius", "radii", "radial"} & set(name))


def is_control(text: str) -> bool:
    return bool(CONTROLS & {*words(text), plain(text)})


def _trimmed(text: str) -> str:
    return re.sub(r"[(\[]\W*[)\]]", "", text).strip(" _.,;:-")


def _take(pattern: re.Pattern[str], text: str) -> tuple[str, str]:
    """The one match of `pattern`, and the rest of the text."""
    found = pattern.findall(text)
    return (found[0], _trimmed(pattern.sub("", text))) if len(found) == 1 else ("", text)


def _exact(name: str) -> tuple[str, int] | None:
    for role, ranks in NAMES.items():
        for rank, names in enumerate(ranks):
            if plain(name) in names.split():
                return role, rank
    return None


def without_time(text: str) -> str:
    return _take(TIME, text)[1]


@lru_cache(maxsize=4096)
def parse(text: str) -> Name:
    """Take a name apart."""
    dose, rest = _take(_DOSE, text[:200].removeprefix("Metadata_"))  # as CellProfiler writes
    if dose:
        undosed = parse(rest)
        role = "u" if undosed.role == "u" else ""
        return replace(undosed, role=role, group=f"{undosed.group} {dose}".strip())
    time, rest = _take(TIME, _PER_PLACE.sub("", rest))
    well, rest = _take(_WELL, rest)
    name, unit = split_unit(rest)
    said = set(words(rest))
    statistic = "spread" if said & SPREADS else "mean" if said & MEANS else ""
    if statistic:
        unit = "" if set(words(unit)) & (MEANS | SPREADS) else unit
        name = " ".join(word for word in words(name) if word not in MEANS | SPREADS)
    if found := _exact(name):
        if found[0] in ("t", "x") and axis_of(name):  # a column called Hours
            unit = unit or symbol(name)
        group = name if found[0] == "condition" else ""
        if group and well:  # Drug, rep 1
            return Name("", 0, unit, well, time, group, statistic)
        return Name(*found, unit, well, time, group, statistic)
    if not well and (numbered := _NUMBERED.fullmatch(name)):
        stem = numbered["stem"]
        found = _exact(stem)
        if found and found[0] == "u":
            return Name(*found, unit, name, time, "", statistic)
        if not set(words(name)) & {"x", "y"}:
            well, name = name, "" if found and found[0] == "replicate" else stem
    for role, keywords in KEYWORDS.items():
        if set(keywords.split()) & set(words(name)):
            group = _trimmed(re.sub(r"(?i)(cell[ _]?)?dens(ity)?", "", name))
            return Name(role, LOOSE, unit, well, time, group if role == "u" else "", statistic)
    return Name("", 0, unit, well, time, _trimmed(name), statistic)


def names_a_time(name: str) -> bool:
    found = coordinate(name)
    return bool(parse(name).time or (found and found.axis == "t"))


def is_well(name: str) -> bool:
    """True of Well 2, B3 and Control rep 1, but not of Sheet2 or Dose 10."""
    said = parse(name)
    return bool(said.well) and not (said.group and said.group in said.well)


def is_counted(name: str) -> bool:
    """True of Plate and of Well ID, whose numbers only count."""
    return not COUNTED.isdisjoint(words(name)) and not is_dose(parse(name).unit)


def stem(name: str) -> str:
    """The words of a name that do more than count: ``"HeLa_rep2_B3"`` gives ``"hela"``."""
    return " ".join(word for word in _WORD.findall(name.casefold()) if word not in COUNTED)


def _numbered_kinds(names: Sequence[str]) -> bool:
    """True of Dose 10 and Dose 20."""
    said = map(parse, names)
    return len(names) > 1 and all(plain(s.group) in KINDS and s.group in s.well for s in said)


def are_conditions(names: Sequence[str]) -> bool:
    """Whether names surely differ in condition: by a control, a dose, or Channel 1 and 2."""
    doses = {tuple(_DOSE.findall(name)) for name in names}
    return len(set(map(is_control, names))) > 1 or len(doses) > 1 or _numbered_kinds(names)


def is_named_as_conditions(heading: str, labels: Sequence[str]) -> bool:
    """Whether a column's heading or its labels speak of conditions."""
    said = parse(heading)
    return said.role == "condition" or is_dose(said.unit) or are_conditions(labels)


def groups_in(names: Sequence[str]) -> dict[str, str]:
    """The condition that each name shows, as ctrl_1 and drug_1 do. Empty if they show just one."""
    if _numbered_kinds(names):
        return {name: name for name in names}
    members: dict[str, list[str]] = {}
    for name in names:
        members.setdefault(parse(name).group, []).append(name)
    if (
        len(members) < 2
        or "" in members
        or (len(members) == len(names) and not are_conditions(names))
    ):
        return {}
    groups: dict[str, str] = {}
    for group, own in members.items():
        # EGF 25 and EGF 75 are two conditions, since their numbers count nothing.
        counts = max(_last_numbers(own), default=0) <= len(names) or only_numbered(own, True)
        groups |= {name: group if counts else name for name in own}
    return groups


def _last_numbers(names: Sequence[str]) -> list[int]:
    return [int(digits) for name in names for digits in re.findall(r"\d{1,18}$", parse(name).well)]


def only_numbered(names: Sequence[str], any_stem: bool = False) -> bool:
    """Whether names differ by no more than a well's number, as Rep 1 and Rep 2 or A1 and B1 do.

    With `any_stem`, so do HeLa 1 and HeLa 2. EGF 1 and EGF 10 never do, since they do not count.
    """
    said = [parse(name) for name in names]
    wells = [name.well for name in said]
    groups = {(name.group, name.unit, name.time) for name in said}
    if not all(wells) or len(groups) > 1 or _numbered_kinds(names):
        return False
    group = said[0].group
    if all(_WELL.fullmatch(well) or _PLATE_WELL.fullmatch(well) for well in wells):
        return True
    if COUNTED.intersection(words(group)[-1:]):
        return True
    numbers = _last_numbers(names)
    counting = not numbers or max(numbers) - min(numbers) <= len(numbers)  # one may be missing
    return counting and (any_stem or not group or is_control(group))
