"""MATLAB's and numpy's files of arrays, as tables. Nothing in them is ever unpickled."""

import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic import limits, tables
from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import FileError, InputError, quoted
from mesoscopic.inference.series.layout import role

SUFFIXES = (".mat", ".npy", ".npz")
_SAVE_FEWER = "Save only the series."


def read_arrays(path: Path, wanted: list[str] | None) -> pd.DataFrame:
    """A column for each vector. Those of a lone matrix have numbers in place of names."""
    variables = dict(_flattened(_load(path)))
    arrays = {name: np.squeeze(value) for name, value in variables.items() if _is_table(value)}
    if not arrays:
        raise FileError(
            "there is no vector or matrix of real numbers. Save a vector for each quantity, or a "
            "matrix with a row for each time. In MATLAB, save a table as .csv with writetable."
        )
    length = _number_of_samples(arrays, wanted or [])
    limits.check("rows", length, limits.SAMPLES, "Split the table.")
    arrays = {
        name: array if len(array) == length else array.T
        for name, array in arrays.items()
        if length in array.shape
    }
    is_chosen = wanted is not None and set(wanted) <= set(variables)
    if others := [
        n for n in variables if n not in arrays and not (is_chosen and n not in (wanted or ()))
    ]:
        diagnose(
            "ok",
            f"{tables.listing('variable', others)} passed over, for want of a value at each of "
            f"{length:,} times. {_SAVE_FEWER}",
        )
    columns: dict[Any, Any] = {}
    for name, array in arrays.items():
        if array.ndim == 1:
            columns[name or 0] = array
            continue
        for i, column in enumerate(array.T):
            label = i if len(arrays) == 1 else f"{name}{i + 1}"
            if label in arrays:
                raise FileError(f"{quoted(label)} is also a column of {quoted(name)}. Rename one.")
            columns[label] = column
    return pd.DataFrame({n: _native(c) for n, c in columns.items()}, index=range(1, length + 1))


def _load(path: Path) -> Mapping[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        limits.check("bytes", path.stat().st_size, limits.DATA_BYTES, _SAVE_FEWER)
        if path.suffix.lower() == ".mat":
            count = sum(math.prod(shape) for _, shape, _ in whosmat(str(path)))
            limits.check("numbers", count, limits.DATA_BYTES, _SAVE_FEWER)
            with warnings.catch_warnings(action="ignore"):
                found = loadmat(str(path), simplify_cells=True)
            return {name: value for name, value in found.items() if not name.startswith("__")}
        if not zipfile.is_zipfile(path):  # mapped, so that a false length takes no memory
            return {"": np.load(path, mmap_mode="r", allow_pickle=False)}
        with np.load(path, allow_pickle=False) as archive:
            unpacked = sum(part.file_size for part in archive.zip.infolist())
            limits.check("bytes unpacked", unpacked, 5 * limits.DATA_BYTES, _SAVE_FEWER)
            return dict(archive)
    except InputError:
        raise
    except NotImplementedError:
        raise FileError("MATLAB's format 7.3 is not supported. Save it with '-v7'.") from None
    except Exception as error:  # neither library has an error class for a damaged file
        if cause := getattr(error, "strerror", None):
            raise FileError(f"{cause}. Check the path.") from None
        raise FileError(
            "this is damaged, or holds objects, which are not safe to load. Save it again as "
            "arrays of numbers, such as array.astype(float)."
        ) from None


def _flattened(variables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """With the fields of structs and of records as variables, by their own names where unique."""
    taken = set(variables)
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {field: value[field] for field in value.dtype.names}
        if not isinstance(value, dict):
            yield name, value
            continue
        for field, inner in _flattened(value):
            yield f"{name}_{field}" if field in taken else field, inner
            taken.add(field)


def _is_table(value: Any) -> bool:
    if not isinstance(value, np.ndarray) or np.squeeze(value).ndim not in (1, 2) or not value.size:
        return False
    is_text = value.dtype.kind == "O" and all(isinstance(cell, str) for cell in value.flat)
    return is_text or value.dtype.kind in "biufmMSU"


def _number_of_samples(arrays: Mapping[str, np.ndarray], wanted: list[str]) -> int:
    """That of the times, or of the columns asked for, or else the greatest."""
    vectors = {name: len(array) for name, array in arrays.items() if array.ndim == 1}
    for name in [*(name for name in vectors if role(name) == "time"), *wanted]:
        if name in vectors:
            return vectors[name]
    largest = max(arrays.values(), key=np.size)
    if largest.ndim == 2 and largest.shape[1] == len(wanted):
        return len(largest)
    return max(largest.shape)  # a matrix may have a row for each quantity


def _native(column: np.ndarray) -> np.ndarray:
    """MATLAB stores whole numbers in the smallest type, whose differences would wrap round."""
    kind = column.dtype.kind
    if kind in "SUO":
        return np.char.strip(column.astype(str))
    return np.array(column, column.dtype if kind in "mM" else np.int64 if kind in "iu" else float)
