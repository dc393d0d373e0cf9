"""The numeric arrays of a MATLAB file, out of its structs and cell arrays."""

import contextlib
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util.quiet import ignoring_warnings
from ...data.ensemble import check_size
from ...errors import InputError
from .names import parse

Arrays = dict[str, NDArray]


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatReadError, MatReadWarning

    damage = (MatReadError, ValueError, TypeError, IndexError, OSError, zlib.error)
    listing = []
    with contextlib.suppress(*damage, NotImplementedError):  # it fails on strings and tables
        listing = whosmat(path)
    for _, shape, _ in listing:
        check_size(shape)
    try:
        with ignoring_warnings(category=MatReadWarning):  # it calls each string and table "None"
            return loadmat(path, simplify_cells=True)
    except NotImplementedError:
        raise InputError("MATLAB's format 7.3 is not read. Save with: save(name, '-v7')") from None
    except damage as error:
        raise InputError(f"the MATLAB file is damaged: {error}") from None


def _is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biufc"


def _walk(fields: dict[str, Any], struct: str = "") -> Iterator[tuple[str, str, NDArray]]:
    """Each array, after its struct's name and its own. A cell array's cells are a first axis."""
    for name, value in fields.items():
        path = f"{struct}.{name}" if struct else name
        if name.startswith("__"):
            continue
        if _is_numeric(value):
            yield struct, name, value
        elif isinstance(value, dict):
            yield from _walk(value, path)
        elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
            cells = list(value) if isinstance(value, list) else list(value.ravel())
            if all(map(_is_numeric, cells)) and len({cell.shape for cell in cells}) == 1:
                yield struct, name, np.stack(cells)
            else:
                yield from _walk({f"{name}{k + 1}": c for k, c in enumerate(cells)}, struct)


def mat_arrays(path: Path) -> dict[str, Arrays]:
    """The arrays of each struct that holds densities, if several do; else all of them under "".

    A field has its own name, or ``struct.field`` where that is taken.
    """
    found = sorted(_walk(_load(path)), key=lambda item: bool(item[0]))
    matrices = [(struct, name) for struct, name, array in found if array.ndim > 1]
    names = [name for _, name in matrices]
    rivals = [s for s, name in matrices if names.count(name) > 1 or parse(name).role == "u"]
    structs = list(dict.fromkeys(rivals))
    if len(structs) < 2 or "" in structs:
        structs = [""]
    result = {}
    for chosen in structs:
        arrays = {name: array for struct, name, array in found if struct == chosen}
        for struct, name, array in found:
            if struct not in structs:
                arrays[f"{struct}.{name}" if name in arrays else name] = array
        result[chosen] = arrays
    return result
