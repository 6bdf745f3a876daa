"""What a user can say about a file. The command line imports this, so it stays light."""

import math
from dataclasses import dataclass
from numbers import Real

from sysid_core.errors import require_choice

SECONDS_PER_UNIT = {
    "ns": 1e-9,
    "us": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "min": 60.0,
    "h": 3600.0,
    "d": 86400.0,
}
DECIMAL_MARKS = (".", ",")
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options of `read_record`, checked before the file is touched."""

    time: str | int | None = None
    input: str | int | None = None
    output: str | int | None = None
    dt: float | None = None
    time_unit: str | None = None
    input_before: float | None = None
    input_after: float | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        for name in ("dt", "input_before", "input_after"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
                raise ValueError(f"{option(name)} must be a finite number, not {value!r}")
        if self.dt is not None and self.dt <= 0:
            raise ValueError(f"{option('dt')} must be positive, not {self.dt}")
        for column, substitute in (("time", "dt"), ("input", "input_after")):
            if getattr(self, column) is not None and getattr(self, substitute) is not None:
                raise ValueError(f"give {option(column)} or {option(substitute)}, not both")
        if self.time_unit is not None:
            require_choice("time unit", self.time_unit, SECONDS_PER_UNIT)
        if self.date_order is not None:
            require_choice("date order", self.date_order, DATE_ORDERS)
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise ValueError(f"{option('decimal')} must be '.' or ',', not {self.decimal!r}")


def option(name: str) -> str:
    """Spell an option for both the command line and Python, since messages serve both."""
    return f"--{name.replace('_', '-')} ({name}=)"
