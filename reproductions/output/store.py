"""The CSV files of a results folder."""

import csv
import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from reproductions.regenerate import AsideCell, Remark, Results, select
from reproductions.verdicts import VERDICTS, JudgedCell

Row = TypeVar("Row", JudgedCell, AsideCell, Remark)


def load(folder: Path) -> Results:
    """Return the rows that a folder holds; a missing file holds none."""
    cells = _read(folder / "cells.csv", JudgedCell, JudgedCell._fields)
    if any(cell.verdict not in VERDICTS for cell in cells):
        raise _damaged(folder / "cells.csv")
    return Results(
        cells,
        _read(folder / "beside.csv", AsideCell, AsideCell._fields),
        _read(folder / "remarks.csv", Remark, Remark._fields),
    )


def merge(stored: Results, fresh: Results, replaced: set[tuple[str, str]]) -> Results:
    """Replace the stored rows of some tables, and put all tables in printed order."""
    order = {(source.key, table.id): place for place, (source, table) in enumerate(select([], []))}

    def combine(old: list[Row], new: list[Row]) -> list[Row]:
        kept = [row for row in old if (row.source, row.table) not in replaced]
        return sorted(kept + new, key=lambda row: order.get((row.source, row.table), len(order)))

    return Results(
        combine(stored.cells, fresh.cells),
        combine(stored.asides, fresh.asides),
        combine(stored.remarks, fresh.remarks),
        fresh.figures,
    )


def csv_files(results: Results) -> dict[str, str]:
    """Return the content of each CSV file, by name."""
    return {
        "cells.csv": _text(JudgedCell._fields, results.cells),
        "beside.csv": _text(AsideCell._fields, results.asides),
        "remarks.csv": _text(Remark._fields, results.remarks),
    }


def _text(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def _read(path: Path, make: Callable[..., Row], header: Sequence[str]) -> list[Row]:
    if not path.is_file():
        return []
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            first, *rows = filter(None, csv.reader(stream))
        if first == list(header):
            return [make(*row) for row in rows]
    except (ValueError, TypeError, csv.Error):
        pass
    raise _damaged(path)


def _damaged(path: Path) -> ValueError:
    return ValueError(
        f"{path} is not as sysid-reproduce wrote it, so its other tables cannot be kept: "
        "regenerate all sources, or choose another --out"
    )
