"""Working out which column of a table is which."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..errors import InputError

# For each role, names in order of preference. Two columns of the same rank are ambiguous.
NAMES = {
    "t": ("t time times timepoint elapsedtime", "h hr hrs hour hours day days min minutes"),
    "x": (
        "x position positions pos distance location xposition positionx xpos",
        "r radius",
        "column",
    ),
    "u": (
        "u density densities dens celldensity concentration occupancy",
        "count counts cells cellcount cellcounts numcells ncells numberofcells value",
    ),
    "replicate": (
        "replicate replicates rep repeat replicateid replicateno replicatenumber",
        "run sample well trial experiment",
    ),
}
ROLES = {"t": "time", "x": "position", "u": "density", "replicate": "replicate"}
_UNIT = re.compile(
    r"\s*[(\[（](?P<a>[^()\[\]]*)[)\]）]|\s*(?:/|,| in )\s*(?P<b>.+)$"
    r"|[ _.](?P<c>(?:[nuμmc]?m|microns?|px|s|sec|min|minutes|h|hrs?|hours?|d|days?)"
    r"|(?:cells[ _.])?per[ _.].+)$",
    re.IGNORECASE,
)


def _plain(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def split_unit(header: str) -> tuple[str, str]:
    """``"Time (h)"`` gives ``("Time", "h")``."""
    match = _UNIT.search(header.strip())
    if not match:
        return header.strip(), ""
    return _UNIT.sub("", header.strip(), count=1), (match["a"] or match["b"] or match["c"] or "")


def natural(label: str) -> list[tuple[int, str]]:
    """A sort key that puts ``Dens2`` before ``Dens10``."""
    parts = re.findall(r"\d{1,18}|\D+", label)
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in parts]


def _rank(role: str, header: str) -> int | None:
    name = _plain(split_unit(header)[0])
    return next((k for k, names in enumerate(NAMES[role]) if name in names.split()), None)


def _series(header: str) -> tuple[int, str] | None:
    """The rank and stem of a column such as ``Dens2``, ``Density rep 2`` or ``Well B``."""
    match = re.fullmatch(r"(.+?)(?:\d+|[ _.-][A-Za-z])", split_unit(header)[0])
    stem = _plain(match[1]) if match else ""
    core = re.sub(r"(?<=.)(replicate|rep)$", "", stem)
    ranks = [_rank("u", core), 1 if stem == "r" or _rank("replicate", stem) is not None else None]
    return next(((rank, stem) for rank in ranks if rank is not None), None)


@dataclass(frozen=True)
class Layout:
    """Column numbers. Several `u` columns are replicates side by side."""

    t: int
    x: int
    u: list[int]
    replicate: int | None


def _named(header: Sequence[str], name: str) -> list[int]:
    """The columns that a user's name means: as typed, else in any case, else without a unit."""
    bare = [split_unit(cell)[0] for cell in header]
    for key, cells in ((str.strip, header), (_plain, header), (_plain, bare)):
        if found := [k for k, cell in enumerate(cells) if key(cell) == key(name) != ""]:
            return found
    return []


def _candidates(header: Sequence[str], role: str, name: str | Sequence[str] | None) -> list[list]:
    """The equally good ways to fill a role, each a list of columns."""
    if name is not None:
        if isinstance(name, str) and (role != "u" or _named(header, name)):
            return [[k] for k in _named(header, name)]
        parts = [_named(header, n) for n in (name.split(",") if isinstance(name, str) else name)]
        if any(len(part) > 1 for part in parts):
            return [[k] for k in max(parts, key=len)]
        return [list(dict.fromkeys(part[0] for part in parts))] if parts and all(parts) else []
    groups: dict[tuple[int, object], list[int]] = {}
    for k, cell in enumerate(header):
        if (rank := _rank(role, cell)) is not None:
            groups[rank, k] = [k]
        elif role == "u" and (series := _series(cell)):
            groups.setdefault(series, []).append(k)
    best = min((rank for rank, _ in groups), default=0)
    kept = [columns for (rank, _), columns in groups.items() if rank == best]
    return [sorted(columns, key=lambda k: natural(header[k])) for columns in kept]


def header_score(header: Sequence[str], names: Mapping[str, str | Sequence[str] | None]) -> int:
    """How many of time, position and density this row could name."""
    return sum(bool(_candidates(header, role, names.get(role))) for role in ("t", "x", "u"))


def layout(header: Sequence[str], names: Mapping[str, str | Sequence[str] | None]) -> Layout:
    """The columns of each role, from the user's `names` where given, else from common names."""
    found: dict[str, list[int]] = {}
    for role in sorted(ROLES, key=lambda role: names.get(role) is None):
        taken = {k for columns in found.values() for k in columns}
        free = ["" if k in taken else cell for k, cell in enumerate(header)]
        options, flag = _candidates(free, role, names.get(role)), f"--{role}-column"
        if len(options) > 1:
            rivals = " or ".join(repr(header[columns[0]]) for columns in options[:4])
            raise InputError(f"the {ROLES[role]} could be {rivals}. Choose one with {flag}")
        if options:
            found[role] = options[0]
        elif role != "replicate" or names.get(role) is not None:
            wanted = f"named {names[role]!r}" if names.get(role) else f"for {ROLES[role]} ({role})"
            listed = ", ".join(repr(cell[:40]) for cell in header[:30] if cell)
            raise InputError(f"no column {wanted} among {listed}. Name it with {flag}")
    if len(found["u"]) > 1 and "replicate" in found:
        raise InputError(
            f"there is a replicate column, {header[found['replicate'][0]]!r}, and several density "
            "columns as well. Choose one density with --u-column"
        )
    units = {split_unit(header[k])[1] for k in found["u"]} - {""}
    if len(units) > 1 and names.get("u") is None:
        raise InputError(f"the density columns have different units: {', '.join(sorted(units))}")
    replicate = found["replicate"][0] if "replicate" in found else None
    return Layout(found["t"][0], found["x"][0], found["u"], replicate)
