"""The summaries of earlier formats, in the present one. Nothing else knows of those formats."""

from typing import Any

from .folders import FORMAT


def upgraded(summary: dict[str, Any]) -> dict[str, Any]:
    """A fit's `summary`, with what its format did not yet hold.

    Format 2 added notes, a lag, the geometry, several experiments and their wells. Format 3 added
    a digest of each experiment. The other files have only gained arrays, which these refer to.
    """
    if summary["format"] == FORMAT:
        return summary
    data = summary["settings"]["data"]
    data = {"files": [], "wells": data["shape"][0], "read": []} | data
    settings = {"geometry": "planar"} | summary["settings"] | {"data": data}
    unrecorded: dict[str, Any] = dict.fromkeys(("rmse_held_out", "standard_error", "sha256"))
    unrecorded["wells"] = []
    entries = summary.get("experiments", [{"name": data["source"]}])
    experiments = [unrecorded | entry for entry in entries]
    added = {"notes": [], "lag": {"inclusion": 0.0}}
    return added | summary | {"format": FORMAT, "settings": settings, "experiments": experiments}
