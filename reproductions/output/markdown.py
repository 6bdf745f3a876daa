"""Tables as Markdown."""

import re
from collections.abc import Callable, Iterable

from reproductions.output.views import (
    MARKS,
    CellView,
    Entry,
    Panel,
    SourceView,
    TableView,
    tally,
    verdict_counts,
)
from reproductions.verdicts import VERDICTS

_LEGEND = "\n".join(
    [
        "Each cell gives the **printed** value, the verdict's mark, our value, the band of a noisy "
        "cell, and the number of a note. † marks a band wider than the value: weak evidence.\n",
        *(f"- {MARKS[verdict]} {verdict}: {meaning}" for verdict, meaning in VERDICTS.items()),
    ]
)


def source_markdown(source: SourceView) -> str:
    """Return a document with all of a source's tables."""
    counts = ", ".join(f"{count} {name}" for name, count in verdict_counts(source.cells).items())
    parts = [f"# {source.declared.key}", f"{_text(source.declared.citation)}."]
    parts += [f"{tally(source.cells)}: {counts}.", _LEGEND]
    parts += [_table(table) for table in source.tables]
    misprints = (f"{where}: {fault}" for where, fault in source.declared.misprints)
    return "\n\n".join([*parts, "## Misprints", _bullets(misprints)]) + "\n"


def table_markdown(table: TableView) -> str:
    """Return a document with one table."""
    return f"{_table(table)}\n\n{_LEGEND}\n"


def _table(table: TableView) -> str:
    parts = [f"## {_text(table.heading)}", *(_grid(panel, _cell) for panel in table.panels)]
    parts.append("\n".join(f"{n}. {_text(note)}" for n, note in enumerate(table.notes, start=1)))
    for title, panels in table.asides.items():
        parts += [f"**{_text(title)}**", *(_grid(panel, _text) for panel in panels)]
    parts += map(_text, table.statements)
    if table.declared.settings:
        parts += ["Declared settings:", _bullets(table.declared.settings)]
    return "\n\n".join(filter(None, parts))


def _grid(panel: Panel[Entry], show: Callable[[Entry], str]) -> str:
    lines = [["", *map(_text, panel.columns)], ["---"] * (len(panel.columns) + 1)]
    for row, entries in panel.rows.items():
        shown = (show(entries[column]) if column in entries else "" for column in panel.columns)
        lines.append([_text(row), *shown])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(cell: CellView) -> str:
    band = f"[{cell.band}]{'†' * cell.weak}" if cell.band else ""
    note = f"({cell.note})" if cell.note else ""
    return " ".join(
        filter(None, [f"**{cell.printed}**", MARKS[cell.verdict], cell.computed, band, note])
    )


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {_text(line)}" for line in lines)


def _text(text: str) -> str:
    return re.sub(r"([\\`*_|<>])", r"\\\1", text)
