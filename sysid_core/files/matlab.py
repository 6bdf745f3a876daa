"""The numeric arrays of a MATLAB file, as columns."""

import io
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np
from scipy.io import loadmat

from sysid_core.arrays import Floats
from sysid_core.files.options import ReadOptions
from sysid_core.files.table import Table, require_row_limit, table_of_columns

_MOST_MATRIX_COLUMNS = 1000


def table_from_matlab(data: bytes, options: ReadOptions, notes: list[str]) -> Table:
    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("MATLAB 7.3 files are not read: save it again with save(name, '-v7')")
    try:
        # SciPy takes open files, though its type stubs list only paths.
        variables = loadmat(cast("str", io.BytesIO(data)), simplify_cells=True)
    except Exception as error:  # SciPy has no one type of error for a damaged file.
        raise ValueError(f"the MATLAB file is damaged ({error})") from None
    vectors = dict(_vectors(variables, ""))
    if not vectors:
        raise ValueError(
            "the MATLAB file holds no real vectors or matrices: "
            "save tables, timeseries and other objects as plain arrays"
        )
    length = _wanted_length(vectors, options)
    require_row_limit(length)
    names = [name for name, vector in vectors.items() if vector.size == length]
    if others := [name for name in vectors if name not in names]:
        notes.append(f"left out arrays that are not {length} long: {', '.join(others[:10])}")
    return table_of_columns(names, [vectors[name] for name in names])


def _vectors(variables: Mapping[str, object], prefix: str) -> Iterator[tuple[str, Floats]]:
    for key, value in variables.items():
        name = prefix + key
        if key.startswith("__"):
            continue
        if isinstance(value, dict):
            yield from _vectors(value, name + ".")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size > 1:
            if value.ndim == 1:
                yield name, value.astype(np.float64)
            elif value.ndim == 2 and min(value.shape) <= _MOST_MATRIX_COLUMNS:
                signals = value.T if value.shape[0] >= value.shape[1] else value
                for k, signal in enumerate(signals):
                    yield f"{name}.{k}", signal.astype(np.float64)


def _wanted_length(vectors: dict[str, Floats], options: ReadOptions) -> int:
    """Take the length of the arrays that the user names, or else the one with the most data."""
    asked = {str(name).casefold() for name in (options.time, options.input, options.output)}
    named = {name: vector.size for name, vector in vectors.items() if name.casefold() in asked}
    if len(set(named.values())) > 1:
        sizes = ", ".join(f"{name} has {size}" for name, size in named.items())
        raise ValueError(f"the arrays differ in length: {sizes} samples")
    counts = Counter(named.values() or (vector.size for vector in vectors.values()))
    return max(counts, key=lambda length: length * counts[length])
