"""Which kind of result a folder holds, so that two kinds are never mixed."""

import json
from pathlib import Path
from typing import Any

from ..._util.files import PathLike, check_destination
from ...errors import InputError

FILES = {  # of each kind of result. The first tells it from the others
    "screen": ("estimates.csv", "summary.json"),
    "fit": ("posterior.csv", "draws.csv", "observed.npz", "report.html", "summary.json"),
    "comparison": ("comparison.csv", "report.html"),
}


def stored_settings(folder: PathLike) -> dict[str, Any]:
    """The settings of the screen or fit in `folder`. They are empty if it holds neither."""
    try:
        summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8-sig"))
        return dict(summary["settings"]) if "rivals" in summary else {}
    except (OSError, KeyError, TypeError, ValueError):
        return {}


def left_by_screen(folder: PathLike) -> list[Path]:
    """What would be left of a screen in `folder`, once a fit had replaced its summary."""
    settings = stored_settings(folder)
    is_screen = bool(settings) and "solved_boundary" not in settings
    return [Path(folder, FILES["screen"][0])] if is_screen else []


def check_folder(folder: PathLike, kind: str) -> None:
    """Refuse a folder that cannot be written, or that holds a result of another kind.

    Args:
        folder: Where a result is to go.
        kind: ``"screen"``, ``"fit"`` or ``"comparison"``. A fit may replace a screen.
    """
    path = Path(folder)
    check_destination(path, folder=True)
    for name in FILES[kind]:
        check_destination(path / name, folder=False)
    advice = f"Give the {kind} another folder"
    for other in ("fit", "comparison"):
        if other != kind and (path / FILES[other][0]).exists():
            raise InputError(f"{folder} holds the result of a {other}. {advice}")
    if kind == "comparison" and (path / "summary.json").exists():
        raise InputError(f"{folder} holds another result. {advice}")
    in_comparison = (path.resolve().parent / FILES["comparison"][0]).exists()
    if in_comparison and "condition" in stored_settings(path):
        raise InputError(f"{folder} holds one condition of a comparison. {advice}")
