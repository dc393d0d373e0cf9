"""The folder of a result, which holds one whole result and never a mixture of two."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._util.files import PathLike, check_destination
from ...data.write import as_text
from ...errors import InputError
from ...results import Equations

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 3  # of the folder. `upgrade` reads the earlier ones
PATIENCE = 120  # seconds to wait for another save into the same folder
FILES = {  # of each kind of result. The first tells it from the others
    "screen": ("estimates.csv", "summary.json"),
    "fit": ("posterior.csv", "draws.csv", "observed.npz", "report.html", "summary.json"),
    "comparison": ("comparison.csv", "report.html", "summary.json"),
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
    is_ours = (path / FILES[kind][0]).exists()
    if kind == "comparison" and (path / "summary.json").exists() and not is_ours:
        raise InputError(f"{folder} holds another result. {advice}")
    in_comparison = (path.resolve().parent / FILES["comparison"][0]).exists()
    if in_comparison and "condition" in stored_settings(path):
        raise InputError(f"{folder} holds one condition of a comparison. {advice}")


@contextlib.contextmanager
def saving(folder: PathLike, kind: str) -> Iterator[None]:
    """Within the block, `folder` can take a result of this `kind`, and other saves to it wait."""
    from filelock import SoftFileLock

    check_folder(folder, kind)
    with SoftFileLock(Path(folder, ".lock"), timeout=PATIENCE):
        check_folder(folder, kind)  # another result may have come first
        yield


def csv_text(table: "pd.DataFrame") -> str:
    """A table as a CSV file, with no label or heading that a spreadsheet would run as a formula."""
    labels = {name: table[name].map(as_text) for name in table.select_dtypes(exclude="number")}
    return table.assign(**labels).rename(columns=as_text).to_csv(index=False)


def json_text(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def summary_of(equations: Equations) -> dict[str, Any]:
    """What the ``summary.json`` of a screen and of a fit have in common."""
    return {
        "format": FORMAT,
        "best": equations.best,
        "terms": equations.term_estimates(),
        "rivals": equations.rivals(),
        "warnings": list(equations.warnings),
        "notes": list(equations.notes),
        "settings": equations.settings,
    }
