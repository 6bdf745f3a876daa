"""Running trapezoidal integrals."""

import numpy as np

from sysid_core.arrays import Floats
from sysid_core.kernels.compiler import inner, kernel


@inner
def _integrate(time: Floats, values: Floats, level: float, folds: int, out: Floats) -> None:
    for k in range(values.size):
        out[k] = values[k] - level
    for _ in range(folds):
        total, previous, earlier = 0.0, out[0], time[0]
        for k in range(values.size):
            current = out[k]
            total += 0.5 * (time[k] - earlier) * (current + previous)
            out[k], previous, earlier = total, current, time[k]


def running_integral(time: Floats, values: Floats, level: float, folds: int) -> Floats:
    """Return the `folds`-fold integral of values - level, from the first sample."""
    # A long array fills faster if NumPy makes it, because NumPy asks for huge pages.
    integral = np.empty(values.size)
    _integrate(time, values, level, folds, integral)
    return integral


@kernel
def rebuilt_double_integral(time: Floats, values: Floats) -> tuple[Floats, int]:
    """Return the double integral the slow way, and how many trapezoids that took.

    At every sample, the outer integral and each inner one start again from the first sample. This
    exists only to show where a cubic cost would come from.
    """
    integral, trapezoids = np.zeros(values.size), 0
    for end in range(1, values.size):
        earlier = 0.0
        for outer in range(1, end + 1):
            inner = 0.0
            for k in range(1, outer + 1):
                inner += 0.5 * (time[k] - time[k - 1]) * (values[k] + values[k - 1])
            integral[end] += 0.5 * (time[outer] - time[outer - 1]) * (inner + earlier)
            earlier, trapezoids = inner, trapezoids + outer + 1
    return integral, trapezoids
