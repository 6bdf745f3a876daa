"""Which columns hold time, input and output: as the user says, or by a guess that is safe."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from sysid_core.arrays import Floats
from sysid_core.files import vocabulary
from sysid_core.files.clock import stamp_kind
from sysid_core.files.numerals import NumberReader
from sysid_core.files.options import ReadOptions, option
from sysid_core.files.table import Table

_MOST_INPUT_LEVELS = 6


@dataclass(frozen=True)
class Choice:
    """Column numbers. Time and input are None where an option stands in for them."""

    time: int | None
    input: int | None
    output: int
    date: int | None
    """The column of dates that goes with a time column of clock times."""
    stamps: str | None
    """The kind of stamp in the time column, or None if it holds numbers."""

    def is_stamped(self, table: Table) -> bool:
        """Tell whether the time comes from dates or a clock, and so has a known unit."""
        return self.stamps is not None or self.time in table.in_seconds


def find_column(table: Table, role: str, wanted: str | int) -> int:
    """Look up a number, or else a name, ever less strictly."""
    text = str(wanted).strip()
    if text.isdecimal() and int(text) < len(table.headings):
        return int(text)
    spellings: tuple[Callable[[str], str], ...] = (str, vocabulary.folded, vocabulary.without_unit)
    for depth in (1, None):
        for spell in spellings:
            # A unit that the user spells out must match, so it is never stripped from their text.
            target = text if spell is str else vocabulary.folded(text)
            found = [k for k, own in enumerate(table.headings) if target in map(spell, own[:depth])]
            if len(found) == 1:
                return found[0]
            if found:
                raise ValueError(
                    f"columns {' and '.join(map(str, found))} are all called {text!r}: "
                    f"give {option(role)} as a number"
                )
    names = [own[0] for own in table.headings if own]
    if text.lstrip("-").isdecimal():
        hint = "Columns are counted from 0. "
    elif not names:
        cause = table.header_fault or "the file has no header"
        hint = f"Give a number, because {cause}. "
    else:
        hint = "".join(f"Did you mean {name!r}? " for name in get_close_matches(text, names, n=1))
    raise ValueError(f"there is no column {wanted!r} for {option(role)}. {hint}{table.listing()}")


def choose_columns(
    table: Table, options: ReadOptions, closed_loop: bool, notes: list[str]
) -> Choice:
    chooser = _Chooser(table)
    for role in ("time", "input", "output"):
        if (wanted := getattr(options, role)) is not None:
            chooser.assign(role, find_column(table, role, wanted))
    given = set(chooser.roles)
    needed = ["time"] * (options.dt is None) + ["input"] * (options.input_after is None)
    missing = [role for role in (*needed, "output") if role not in given]
    if missing and table.header_fault:
        raise chooser.refusal(missing, f"{table.header_fault}, so give numbers")
    if table.header_fault:
        notes.append(f"{table.header_fault}, so the header is not used")
    if "time" in missing:
        chooser.guess_time()
    if "input" in missing or "output" in missing:
        chooser.guess_signals([role for role in missing if role != "time"], closed_loop)
    if missing:
        guesses = (f"{role} is {table.describe(chooser.roles[role])}" for role in missing)
        notes.append(f"guessed that {', '.join(guesses)}")
    time, date = chooser.time_and_date()
    stamps = None if time is None else chooser.stamps(time)
    return Choice(time, chooser.roles.get("input"), chooser.roles["output"], date, stamps)


class _Chooser:
    """Hands out roles, judging by the table's headings and sample."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.roles: dict[str, int] = {}

    def assign(self, role: str, column: int) -> None:
        for other, taken in self.roles.items():
            if taken == column:
                raise ValueError(f"{self.table.describe(column)} cannot be both {other} and {role}")
        self.roles[role] = column

    def refusal(self, roles: list[str], cause: str, alternative: str = "") -> ValueError:
        return ValueError(
            f"cannot tell which column is the {' and which the '.join(roles)}: {cause}. "
            f"Give {' and '.join(map(option, roles))}{alternative}. {self.table.listing()}"
        )

    def stamps(self, column: int) -> str | None:
        cells = self.table.sample[column]
        kinds = Counter(filter(None, map(stamp_kind, cells[:: len(cells) // 20 + 1])))
        if 4 * kinds.total() < min(len(cells), 20):
            return None
        return "date-time" if "date-time" in kinds else kinds.most_common(1)[0][0]

    def time_and_date(self) -> tuple[int | None, int | None]:
        """Pair a column of clock times with a column of dates, whichever of them was chosen."""
        time = self.roles.get("time")
        if time is None or (kind := self.stamps(time)) not in ("clock", "date"):
            return time, None
        complement = "date" if kind == "clock" else "clock"
        beside = [k for k in self._free() if abs(k - time) == 1 and self.stamps(k) == complement]
        if not beside:
            return time, None
        return (time, beside[0]) if kind == "clock" else (beside[-1], time)

    def guess_time(self) -> None:
        stamped = [k for k in self._free() if self.stamps(k) or k in self.table.in_seconds]
        if sorted(str(self.stamps(k)) for k in stamped) == ["clock", "date"]:
            stamped = [k for k in stamped if self.stamps(k) == "clock"]
        named = self._named(vocabulary.TIME_NAMES)
        # T is as often a temperature as a time.
        named = [k for k in named if self._stem(k) != "t" or self._rises_steadily(k)]
        unnamed = [k for k in self._signals() if self._rises_steadily(k)]
        signal_names = vocabulary.INPUT_NAMES | vocabulary.OUTPUT_NAMES | vocabulary.SET_POINT_NAMES
        found = named or stamped or [k for k in unnamed if self._stem(k) not in signal_names]
        if len(found) != 1:
            cause = "several could be" if found else "none is named so or runs steadily forward"
            raise self.refusal(
                ["time"], cause, f", or the sample time with {option('dt')} if there is none"
            )
        self.assign("time", found[0])

    def guess_signals(self, roles: list[str], closed_loop: bool) -> None:
        names = {
            "input": vocabulary.SET_POINT_NAMES if closed_loop else vocabulary.INPUT_NAMES,
            "output": vocabulary.OUTPUT_NAMES,
        }
        for role in roles:
            if len(found := self._named(names[role])) == 1:
                self.assign(role, found[0])
        if unsettled := [role for role in roles if role not in self.roles]:
            self._guess_from_values(unsettled)
        # Controller logs often name the signals from the controller's side.
        if "input" in self.roles and self._steps_beside(self.roles["output"], self.roles["input"]):
            raise self.refusal(
                roles,
                f"{self.table.describe(self.roles['output'])} would be the output, but it holds "
                f"only a few levels while {self.table.describe(self.roles['input'])} varies",
            )

    def _guess_from_values(self, roles: list[str]) -> None:
        left = self._signals()
        if "time" not in self.roles:
            left = [k for k in left if not self._is_unused_time(k)]
        if len(left) < len(roles):
            no_input = f", or {option('input_after')} for a log of the output from the step on"
            cause = "there are too few columns of numbers"
            raise self.refusal(roles, cause, no_input * ("input" in roles))
        if len(left) > len(roles):
            raise self.refusal(roles, "the names do not say, and several could be")
        left.sort(key=self._levels)
        for role, column in zip(roles, left, strict=True):
            self.assign(role, column)
        if "input" in roles and not self._steps_beside(self.roles["input"], self.roles["output"]):
            raise self.refusal(roles, "the names do not say, and no column clearly steps")

    def _is_unused_time(self, column: int) -> bool:
        return self._stem(column) in vocabulary.TIME_NAMES and self._rises_steadily(column)

    def _free(self) -> list[int]:
        return [k for k in range(len(self.table.sample)) if k not in self.roles.values()]

    def _stem(self, column: int) -> str:
        return vocabulary.stem(self.table.name(column))

    def _named(self, names: frozenset[str]) -> list[int]:
        found = [k for k in self._free() if self._stem(k) in names]
        # A date beside a time of day is one stamp, not two candidates.
        return [k for k in found if self.stamps(k) != "date"] or found

    def _signals(self) -> list[int]:
        """List the free columns of numbers, other than those that count rows."""
        has_names = any(self.table.headings)

        def counts_rows(column: int) -> bool:
            name = self._stem(column)
            named_so = name in vocabulary.COUNTER_NAMES or (has_names and not name)
            return named_so and self._rises_steadily(column)

        numeric = [k for k in self._free() if self._levels(k) and k not in self.table.in_seconds]
        return [k for k in numeric if not counts_rows(k)]

    @cached_property
    def _numbers(self) -> list[Floats]:
        # A wrong decimal mark changes no judgement here, so the choice of mark can wait.
        columns = map(NumberReader().read, self.table.sample)
        return [values[np.isfinite(values)] for values in columns]

    def _levels(self, column: int) -> int:
        return len(set(self._numbers[column].tolist()))

    def _steps_beside(self, stepped: int, varying: int) -> bool:
        levels = self._levels(stepped)
        return 0 < levels <= _MOST_INPUT_LEVELS and self._levels(varying) > 2 * levels

    def _rises_steadily(self, column: int) -> bool:
        values = self._numbers[column]
        if self._levels(column) < 3 or (np.diff(values) < 0).any():
            return False
        line = np.linspace(values[0], values[-1], values.size)
        return bool(np.abs(values - line).max() < 0.15 * (values[-1] - values[0]))
