"""The chosen columns as numbers, without the rows that cannot be used."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from sysid_core.arrays import Flags, Floats
from sysid_core.files.clock import StampReader
from sysid_core.files.columns import Choice
from sysid_core.files.numerals import AmbiguousCell, number_reader
from sysid_core.files.options import ReadOptions, option
from sysid_core.files.table import Block, Cells, Places, Table, cell_text, require_row_limit
from sysid_core.files.vocabulary import SUMMARY_WORDS, stem

_FOOTER_ROWS = 10
_PLACES_SHOWN = 5


@dataclass(frozen=True)
class Signals:
    """The usable rows of the chosen columns."""

    values: dict[int, Floats]
    places: Places
    usable: Flags
    """For every row of data, whether it is among these."""


def read_signals(table: Table, choice: Choice, options: ReadOptions, notes: list[str]) -> Signals:
    chosen = [k for k in (choice.time, choice.input, choice.output) if k is not None]
    readers: dict[int, Callable[[Cells], Floats]] = {
        k: number_reader(table, k, options.decimal).read for k in chosen
    }
    clock = StampReader(choice.stamps != "clock" or choice.date is not None, options)
    if choice.time is not None and choice.stamps:
        readers[choice.time] = lambda cells: clock.read(cast("list[str]", cells))
    values, places, first_fault = _read_blocks(table, choice, readers)
    if choice.time is not None and choice.stamps:
        values[choice.time] = clock.to_seconds(values[choice.time], notes)
    if options.time_unit and not clock.used_time_unit and choice.is_stamped(table):
        notes.append(f"{option('time_unit')} is ignored: dates and clock times become seconds")

    usable = np.ones(places.size, np.bool_)
    for column, numbers in values.items():
        finite = np.isfinite(numbers)
        if not finite.any():
            content = "numbers or known form of time" if column == choice.time else "numbers"
            first = table.sample[column][0].strip()[:40]
            start = f"it starts with {first!r}" if first else "its first cell is empty"
            raise ValueError(
                f"{table.describe(column)} holds no {content}: {start}. {table.listing()}"
            )
        usable &= finite
    dropped = "" if usable.all() else _report_dropped(table, places, usable, first_fault)
    if usable.sum() < 2:
        raise ValueError(f"fewer than two rows can be used{dropped and ': '}{dropped}")
    if dropped:
        notes.append(dropped)
        values, places = {k: numbers[usable] for k, numbers in values.items()}, places[usable]
    return Signals(values, places, usable)


def _read_blocks(
    table: Table, choice: Choice, readers: dict[int, Callable[[Cells], Floats]]
) -> tuple[dict[int, Floats], Places, str]:
    # Column 0 shows the label of a totals row.
    wanted = [0, *([] if choice.date is None else [choice.date]), *readers]
    pieces: dict[int, list[Floats]] = {column: [] for column in readers}
    places: list[Places] = []
    first_fault, rows = "", 0
    for block in table.blocks(wanted):
        if block.places.size == 0:
            continue
        rows += block.places.size
        require_row_limit(rows)
        cells = dict(zip(wanted, block.columns, strict=True))
        if choice.time is not None and choice.date is not None:
            pairs = zip(cells[choice.date], cells[choice.time], strict=True)
            cells[choice.time] = [f"{date} {clock}" if clock else "" for date, clock in pairs]
        numbers = {k: _read_cells(table, block, k, cells[k], read) for k, read in readers.items()}
        if summaries := _summary_rows(block.columns[0]):
            numbers[choice.output] = numbers[choice.output].copy()
            numbers[choice.output][summaries] = np.nan
        first_fault = first_fault or _first_fault(table, block, cells, numbers)
        places.append(block.places)
        for column in readers:
            pieces[column].append(numbers[column])
    values = {column: np.concatenate(pieces.pop(column)) for column in readers}
    return values, np.concatenate(places), first_fault


def _read_cells(
    table: Table, block: Block, column: int, cells: Cells, read: Callable[[Cells], Floats]
) -> Floats:
    try:
        return read(cells)
    except AmbiguousCell as error:
        place = block.places[list(cells).index(error.cell)]
        raise ValueError(f"{table.place_word} {place}, {table.describe(column)}: {error}") from None


def _summary_rows(labels: Cells) -> list[int]:
    last = range(max(0, len(labels) - _FOOTER_ROWS), len(labels))
    return [k for k in last if stem(cell_text(labels[k])) in SUMMARY_WORDS]


def _first_fault(
    table: Table, block: Block, cells: dict[int, Cells], numbers: dict[int, Floats]
) -> str:
    faults = [
        (int(np.argmin(finite)), column)
        for column, values in numbers.items()
        if not (finite := np.isfinite(values)).all()
    ]
    if not faults:
        return ""
    row, column = min(faults)
    where = f"{table.place_word} {block.places[row]}"
    if row in block.misshapen:
        return f"{where} does not have the usual {len(table.sample)} cells"
    if row in _summary_rows(block.columns[0]):
        return f"{where} is a summary"
    cell = cell_text(cells[column][row]).strip()[:40]
    return f"{where} has {repr(cell) if cell else 'nothing'} in {table.describe(column)}"


def _report_dropped(table: Table, places: Places, usable: Flags, first_fault: str) -> str:
    dropped = places[~usable]
    shown = ", ".join(map(str, dropped[:_PLACES_SHOWN])) + ", ..." * (dropped.size > _PLACES_SHOWN)
    listing = f" ({table.place_word}s {shown})" if dropped.size > 1 else ""
    cause = first_fault or f"{table.place_word} {dropped[0]} has a date that does not exist"
    return f"dropped {dropped.size} of {places.size} rows{listing}: {cause}"
