"""What the words in headers and cells usually mean."""

import re
import unicodedata

COMMENT_MARKS = ("#", "%", "//", "```")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME_NAMES = _words(
    "t time timestamp datetime date elapsed elapsedtime epoch tout seconds secs sec millis "
    "minutes hours zeit temps tiempo tempo tijd tid"
)
INPUT_NAMES = _words("u input mv op co")
SET_POINT_NAMES = _words("r yr ysp sp setpoint ref reference")
OUTPUT_NAMES = _words("y output pv yout response measurement")
COUNTER_NAMES = _words("i k n no nr id idx index row sample samples count scan unnamed0")
MISSING_WORDS = _words("nan na n/a #n/a null none bad error err inf -inf -")
SUMMARY_WORDS = _words("total totals sum mean average avg min max minimum maximum")

_OTHER_TIME_UNITS = {
    "ns": _words("ns nanoseconds"),
    "us": _words("us μs micros microseconds"),
    "ms": _words("ms msec millis milliseconds"),
    "min": _words("min mins minutes"),
    "h": _words("h hr hrs hours"),
    "d": _words("days"),
}
_TIME_UNITS = _words("s sec secs seconds").union(*_OTHER_TIME_UNITS.values())
_UNITS = _TIME_UNITS | _words(
    "% c f k °c °f degc degf v mv volt volts a ma w kw pa kpa bar psi m cm mm rpm hz kg l "
    "percent unit units"
)
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")


def folded(heading: str) -> str:
    """Ignore letter case, spacing and a leading comment mark."""
    return " ".join(unicodedata.normalize("NFKC", heading).casefold().lstrip("#%/ ").split())


def without_unit(heading: str) -> str:
    return _BRACKETED.sub("", folded(heading)).strip()


def stem(heading: str) -> str:
    """Reduce "Set-point (°C)" to "setpoint", and "time_ms" to "time"."""
    words = re.findall(r"[^\W_]+", without_unit(heading))
    if len(words) > 1 and words[-1] in _TIME_UNITS:
        words.pop()
    return "".join(words)


def is_unit(cell: str) -> bool:
    text = cell.strip().casefold()
    is_rule = not text.strip("-=_")
    is_ratio = "/" in text and text not in MISSING_WORDS
    return text in _UNITS or is_rule or is_ratio or _BRACKETED.fullmatch(text) is not None


def stated_time_unit(headings: list[str]) -> str | None:
    """Return the unit other than seconds that a time column's headings mention."""
    words = set(re.findall(r"[^\W_]+", folded(" ".join(headings))))
    return next((unit for unit, names in _OTHER_TIME_UNITS.items() if words & names), None)


def is_comment(row: list[str]) -> bool:
    first = row[0].lstrip() if row else ""
    # Spreadsheet errors such as #N/A and #DIV/0! are missing values, not comments.
    return first.startswith(COMMENT_MARKS) and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?]|##+)", first)
