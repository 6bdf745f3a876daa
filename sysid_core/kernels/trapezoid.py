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
