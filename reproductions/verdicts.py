"""The one step that holds both the printed and the computed number."""

import math
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import NamedTuple

from reproductions.declarations import Cells, Computed, Source, Table
from reproductions.printed import Key, Printed, PrintedCell

VERDICTS = {
    "match": "within one unit of the last printed digit",
    "close": "within 1%",
    "consistent": "noisy, and inside the central 99% of repeated experiments",
    "erratum": "the print is provably wrong",
    "unexplained": "none of these",
    "unavailable": "needs data that was never published",
    "setting": "an input, not a result",
}
ACCOUNTED_FOR = ("match", "close", "consistent", "erratum")
WEAK_EVIDENCE = "Weak evidence: the band is wider than the value."
_SELF_CHECK = "A check of the source against itself."


class JudgedCell(NamedTuple):
    """A row of cells.csv. Numbers are text, and empty where there is none."""

    source: str
    table: str
    row: str
    column: str
    printed: str
    computed: str
    low: str
    high: str
    verdict: str
    cause: str


def compare(cell: PrintedCell, ours: Computed) -> str:
    """Return match, close, consistent or unexplained."""
    if ours.low is not None and ours.high is not None:
        rounding = cell.unit / 2
        if ours.low - rounding <= cell.value <= ours.high + rounding:
            return "consistent"
    gap = abs(ours.value - cell.value)
    if ours.value == cell.value or gap <= cell.unit * (1 + 1e-9):
        return "match"
    return "close" if gap <= 0.01 * abs(cell.value) < math.inf else "unexplained"


def judge(source: Source, table: Table, printed: Printed, cells: Cells) -> Iterator[JudgedCell]:
    """Give a verdict on each printed cell of a table."""
    checked = table.self_check(printed) if table.self_check else {}
    for key, cell in printed.items():
        if key[0] != table.id:
            continue
        if key[1:] in checked:
            ours = checked[key[1:]]
            ours = ours._replace(note=f"{_SELF_CHECK} {ours.note}")
        elif cell.noise in ("setting", "measured"):
            ours = Computed(math.nan)
        else:
            ours = cells[key[1:]]
        # The verdict is on the numbers as stored, so that anyone can recompute it from the file.
        value, low, high = (_stored(number) for number in ours[:3])
        lowest, highest = (float(bound) if bound else None for bound in (low, high))
        ours = Computed(float(value or "nan"), lowest, highest, ours.note)
        verdict, cause = _verdict(source, printed, key, ours)
        yield JudgedCell(source.key, *key, cell.text, value, low, high, verdict, cause)


def _stored(number: float | None) -> str:
    return "" if number is None or math.isnan(number) else f"{number + 0.0:.7g}"


def _verdict(source: Source, printed: Printed, key: Key, ours: Computed) -> tuple[str, str]:
    cell = printed[key]
    verdict = {"setting": "setting", "measured": "unavailable"}.get(cell.noise) or compare(
        cell, ours
    )
    proofs = [erratum.prove(printed) for erratum in source.errata if erratum.key == key]
    if proofs and proofs[0].holds and verdict != "match":
        return "erratum", proofs[0].argument

    reasons = []
    if verdict not in ("setting", "match" if ours.low is None else "consistent"):
        known = [cause.text for cause in source.causes if fnmatchcase("|".join(key), cause.pattern)]
        reasons += known[:1] or (["No cause is known."] if verdict == "unexplained" else [])
    if ours.low is not None and ours.high is not None:
        if verdict != "consistent":
            reasons.append("The printed value lies outside the band.")
        elif ours.high - ours.low > abs(cell.value):
            reasons.append(WEAK_EVIDENCE)
    if ours.note:
        reasons.append(ours.note.strip().rstrip(".") + ".")
    return verdict, " ".join(reasons)
