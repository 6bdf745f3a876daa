"""The step response of a stable structure, with its analytic Jacobian."""

import numpy as np

from sysid_core.arrays import Floats, as_samples
from sysid_core.kernels import forms
from sysid_core.kernels.held_input import JUST_AFTER
from sysid_core.kernels.modes import driven_outputs
from sysid_core.methods.coordinates import UNIT_STEP


def response_and_jacobian(time: Floats, form: int, order: int, point: Floats) -> Floats:
    """Return a row for the derivative by each coordinate, then a row for the response itself."""
    generator, start, weights = forms.describe(form, order, point)
    step = (*UNIT_STEP, point[forms.DELAY], JUST_AFTER * np.ptp(time))
    rows = driven_outputs(generator, start, weights, *step, as_samples(time))
    rows[forms.OFFSET] = 1.0
    rows[forms.RESPONSE] += point[forms.OFFSET]
    return rows
