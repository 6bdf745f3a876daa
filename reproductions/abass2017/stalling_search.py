"""The equation solver as it behaved in the thesis.

CLC's equation was typed with a stray square root, which turns complex just where its root would
lie. A trust-region search then stalls at a point that is no root, and the printed numbers come from
that point. So the search itself has to be imitated, in complex arithmetic.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sysid_core.arrays import Complexes

# Takes trial points and the indices of the problems that they belong to.
Equation = Callable[[Complexes, NDArray[np.intp]], Complexes]
_MOST_EVALUATIONS = 100


def stalling_search(equation: Equation, count: int) -> Complexes:
    """Return where the search from 0 stops, for `count` equations at once."""
    active = np.arange(count)
    point = np.zeros(count, dtype=np.complex128)
    value = equation(point, active)
    slope = _slope(equation, point, value, active)
    radius, evaluations = np.ones(count), np.full(count, 2)
    while True:
        unfinished = np.abs(slope[active] * value[active]) >= 1e-6
        active = active[unfinished & (evaluations[active] < _MOST_EVALUATIONS)]
        if not active.size:
            return point
        step = -value[active] / slope[active]
        step *= np.minimum(radius[active] / np.abs(step), 1)
        trial = equation(point[active] + step, active)
        evaluations[active] += 1

        before, length = np.abs(value[active]) ** 2, np.abs(step)
        promised = before - np.abs(value[active] + slope[active] * step) ** 2
        quality = (before - np.abs(trial) ** 2) / promised
        accepted = quality > 0.05
        grown = np.where(quality >= 0.9, np.maximum(radius[active], 2.5 * length), radius[active])
        radius[active] = np.where(accepted, grown, length / 4)
        moved = active[accepted]
        point[moved] += step[accepted]
        value[moved] = trial[accepted]
        slope[moved] = _slope(equation, point[moved], value[moved], moved)
        evaluations[moved] += 1
        active = active[length >= 1e-12]


def _slope(
    equation: Equation, point: Complexes, value: Complexes, which: NDArray[np.intp]
) -> Complexes:
    nudge = 1.49e-8 * np.maximum(np.abs(point), 1) * np.where(point.real < 0, -1, 1)
    return np.asarray((equation(point + nudge, which) - value) / nudge)
