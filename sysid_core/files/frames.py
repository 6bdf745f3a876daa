"""A pandas DataFrame, as columns."""

import numpy as np
import pandas as pd

from sysid_core.files.table import Cells, Table, cell_text, require_row_limit, table_of_columns


def table_from_frame(frame: pd.DataFrame) -> Table:
    """An index that is more than a row count comes last, so columns keep their numbers."""
    require_row_limit(len(frame))
    names = [_name(label) for label in frame.columns]
    columns = [frame.iloc[:, k] for k in range(frame.shape[1])]
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if label is not None or values.dtype.kind in "fmM":
            names.append("frame index" if label is None else _name(label))
            columns.append(pd.Series(values))
    stamped = frozenset(k for k, column in enumerate(columns) if column.dtype.kind in "mM")
    return table_of_columns(names, [_cells(column) for column in columns], stamped)


def _name(label: object) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _cells(column: pd.Series) -> Cells:
    if column.dtype.kind in "mM":
        known = column.dropna()
        if known.empty:
            return np.full(len(column), np.nan)
        column = (column - known.iloc[0]) / pd.Timedelta(seconds=1)
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    return list(map(cell_text, column.tolist()))
