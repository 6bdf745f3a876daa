"""Results as plain text for the terminal."""

from itertools import groupby

from reproductions.output.views import band_text, tally, verdict_counts
from reproductions.verdicts import JudgedCell
from sysid_core.report.text import aligned


def listing(cells: list[JudgedCell]) -> str:
    """Return a line for every cell, then the verdict counts of each source."""
    lines = []
    for (source, table), group in groupby(cells, key=lambda cell: cell[:2]):
        rows = [("row", "column", "printed", "computed", "99% band", "verdict")]
        for cell in group:
            band = band_text(cell)
            rows.append((cell.row, cell.column, cell.printed, cell.computed, band, cell.verdict))
        lines += [f"{source}, table {table}", *aligned(rows, "  "), ""]
    for source, group in groupby(cells, key=lambda cell: cell.source):
        own = list(group)
        counts = ", ".join(f"{count} {verdict}" for verdict, count in verdict_counts(own).items())
        lines += [f"{source}: {tally(own)}", f"  {counts}"]
    return "\n".join(lines)
