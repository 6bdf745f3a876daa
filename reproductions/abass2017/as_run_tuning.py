"""Controller settings and margins as the author calculated them, sensible or not."""

import math
from collections.abc import Sequence

import numpy as np

import sysid_core as sid
from sysid_core.arrays import Floats
from sysid_core.tuning.crossovers import gain_crossovers, phase_crossovers
from sysid_core.tuning.simc import lag_settings, underdamped_settings


def settings_as_run(params: Sequence[float] | Floats, series: bool) -> dict[str, float]:
    """Return a row of a tuning table, for either kind of model, even if T or L is negative.

    `series` says whether an overdamped second-order model gets the series rule.
    """
    if len(params) == 3:
        gain, lag, delay = params
        kc, ti = lag_settings(gain, lag, 2 * delay)
        return {"Kp": gain, "T": lag, "L": delay, "Kpi": kc, "Ti": ti}
    b0, b1, a0, a1 = params
    scale = 1 / math.sqrt(a0) if a0 > 0 else math.nan
    gain, damping, delay = b0 / a0, a1 * scale / 2, -b1 / b0
    if series and damping > 1:
        ratio = damping + math.sqrt(damping**2 - 1)
        kc, ti, td = *lag_settings(gain, scale * ratio, 2 * delay), scale / ratio
    else:
        kc, ti, td = underdamped_settings(gain, 1 / a0, a1 / a0, 2 * delay)
    return {"tau0": scale, "zeta": damping, "Kpid": kc, "Ti": ti, "Td": td}


def loop_as_run(plant: sid.Model, settings: dict[str, float]) -> sid.Model:
    """Return the loop with an unfiltered ideal controller, even for settings of the series form."""
    kc, ti, td = settings.get("Kpi") or settings["Kpid"], settings["Ti"], settings.get("Td", 0.0)
    num = np.convolve([kc * ti * td, kc * ti, kc], plant.num)
    return sid.Model(num, np.convolve([ti, 0], plant.den), plant.delay)


def margins_as_run(loop: sid.Model) -> tuple[float, float]:
    """Return the gain margin nearest 0 dB and the wrapped phase margin, stable or not."""
    unit_gain = gain_crossovers(loop)[0]
    gains = -20 * np.log10(np.abs(loop(1j * phase_crossovers(loop, unit_gain))))
    phases = np.degrees(np.angle(-loop(1j * unit_gain)))
    gain, phase = (min(values.tolist(), key=abs, default=math.inf) for values in (gains, phases))
    return gain, phase
