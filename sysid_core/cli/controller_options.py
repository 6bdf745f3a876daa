"""The arguments that describe a controller."""

import argparse
import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sysid_core.systems.pid import PID


def add_controller_options(parser: argparse.ArgumentParser) -> None:
    """Add --kc, --ti and --td."""
    add = parser.add_argument_group(
        "closed loop", "An ideal PID on the error, with its derivative filtered at td/10."
    ).add_argument
    add("--kc", type=float, metavar="V", help="controller gain; the input is then the set point")
    add("--ti", type=float, metavar="V", help="integral time")
    add("--td", type=float, metavar="V", help="derivative time")


def controller_from(args: argparse.Namespace) -> "PID | None":
    """Return the controller that the parsed arguments describe, if any."""
    from sysid_core.systems.pid import PID

    if args.kc is not None:
        return PID(args.kc, math.inf if args.ti is None else args.ti, args.td or 0.0)
    if args.ti is not None or args.td is not None:
        raise ValueError("--ti and --td need the controller gain, --kc")
    return None
