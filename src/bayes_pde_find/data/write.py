"""Writing an Ensemble."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError, check_choice
from ..files import PathLike, check_destination, replacing
from .ensemble import Ensemble
from .npz import FORMAT

SHEET_ROWS = 1_048_575


def check_ensemble_destination(path: PathLike) -> None:
    check_choice("file type", Path(path).suffix.lower(), (".npz", ".csv", ".tsv", ".xlsx"))
    check_destination(path, folder=False)


def _long_table(data: Ensemble, replicate: int) -> pd.DataFrame:
    t, x = np.meshgrid(data.t, data.x, indexing="ij")
    columns = {"t": t, "x": x, "u": data.u[replicate]}
    labelled = {
        f"{name} ({data.units[name]})" if name in data.units else name: values.ravel()
        for name, values in columns.items()
    }
    return pd.DataFrame({"replicate": replicate + 1, **labelled})


def write_ensemble(data: Ensemble, path: PathLike) -> None:
    check_ensemble_destination(path)
    kind = Path(path).suffix.lower()
    if kind == ".xlsx" and data.u.size > SHEET_ROWS:
        raise InputError(f"{data.u.size:,} rows do not fit in a worksheet. Save as .npz or .csv")
    tables = (_long_table(data, replicate) for replicate in range(len(data)))
    with replacing(Path(path)) as (draft,), draft.open("wb") as file:
        if kind == ".npz":
            np.savez_compressed(file, u=data.u, t=data.t, x=data.x, format=FORMAT)
        elif kind == ".xlsx":
            pd.concat(tables).to_excel(file, index=False, engine="openpyxl")
        else:
            for k, table in enumerate(tables):
                table.to_csv(file, sep="," if kind == ".csv" else "\t", index=False, header=k == 0)
