"""One sheet of a spreadsheet."""

import io
from collections.abc import Iterator, Sequence

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from sysid_core.errors import unknown_name
from sysid_core.files.layout import (
    HEAD_ROWS,
    first_data_row,
    is_value,
    read_headings,
    usual_shape,
)
from sysid_core.files.options import option
from sysid_core.files.table import (
    BLOCK_ROWS,
    Block,
    Row,
    Table,
    cell_text,
    require_row_limit,
    sample_positions,
)

_Grid = Sequence[Sequence[object]]


def table_from_workbook(data: bytes, sheet: str | int | None, notes: list[str]) -> Table:
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            grid = _choose_grid(book, sheet, notes)
    except CalamineError as error:
        raise ValueError(
            f"the file is an archive or a workbook that cannot be opened ({error}): "
            "unpack it, or save it again as xlsx or CSV"
        ) from None
    require_row_limit(len(grid))
    shape = usual_shape(_spread(grid))
    head = _as_text(grid[:HEAD_ROWS])
    start = first_data_row(head, shape)
    headings, fault = read_headings(head[:start], shape, notes)

    def blocks(wanted: Sequence[int]) -> Iterator[Block]:
        for first in range(start, len(grid), BLOCK_ROWS):
            yield shape.block(_as_text(grid[first : first + BLOCK_ROWS]), first + 1, wanted)

    return Table(headings, shape.columns(_spread(grid[start:])), blocks, "row", fault)


def _as_text(grid: _Grid) -> list[Row]:
    return [list(map(cell_text, row)) for row in grid]


def _spread(grid: _Grid) -> list[Row]:
    return _as_text([grid[k] for k in sample_positions(len(grid))])


def _choose_grid(book: CalamineWorkbook, sheet: str | int | None, notes: list[str]) -> _Grid:
    def grid(name: str) -> _Grid:
        # Keeping the empty margin keeps row and column numbers as the user sees them.
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    names = [entry.name for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    if sheet is not None:
        return grid(_sheet_name(names, sheet))
    grids = {name: grid(name) for name in names}
    filled = [
        name for name in names if sum(any(map(is_value, row)) for row in _spread(grids[name])) > 1
    ]
    if not filled:
        raise ValueError("no rows of numbers were found on any sheet")
    if len(filled) > 1:
        raise ValueError(
            f"several sheets hold numbers ({', '.join(filled)}): choose one with {option('sheet')}"
        )
    if len(names) > 1:
        notes.append(f"read sheet {filled[0]!r}, the only one with rows of numbers")
    return grids[filled[0]]


def _sheet_name(names: list[str], sheet: str | int) -> str:
    text = str(sheet)
    if isinstance(sheet, str):
        for name in names:
            if name.casefold() == text.casefold():
                return name
    if text.isdecimal() and int(text) < len(names):
        return names[int(text)]
    raise ValueError(unknown_name("sheet", text, names))
