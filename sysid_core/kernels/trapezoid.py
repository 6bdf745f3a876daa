"""Running trapezoidal integrals."""

import numpy as np

from sysid_core.arrays import Floats
from sysid_core.kernels.compiler import kernel


@kernel
def running_integral(time: Floats, values: Floats, folds: int) -> Floats:
    """Integrate `folds` times from the first sample, in one pass, and return the last integral."""
    integral = np.zeros(values.size)
    previous = np.zeros(folds + 1)
    previous[0] = values[0]
    for k in range(1, values.size):
        half_step = 0.5 * (time[k] - time[k - 1])
        current = values[k]
        for fold in range(folds):
            area = half_step * (current + previous[fold])
            previous[fold] = current
            current = previous[fold + 1] + area
        previous[folds] = current
        integral[k] = current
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
