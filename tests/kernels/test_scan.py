import numpy as np
import pytest

import sysid_core as sid
from sysid_core.kernels import forms
from sysid_core.kernels.scan import scan
from sysid_core.systems.open_loop import free_response, response_to_changes


@pytest.mark.parametrize(
    ("form", "order", "lags", "den"),
    [
        (forms.REPEATED, 1, (3, 0), [3, 1]),
        (forms.REPEATED, 2, (3, 0), [9, 6, 1]),
        (forms.POLYNOMIAL, 1, (9, 2), [9, 2, 1]),
    ],
)
@pytest.mark.parametrize("with_state", [False, True])
def test_scan_agrees_with_least_squares_at_each_shift(form, order, lags, den, with_state):
    rng, time, with_zero = np.random.default_rng(0), 0.5 * np.arange(51), form == forms.POLYNOMIAL
    means, jumps = rng.normal(size=(2, 51))
    point = np.array([[0, *lags, 0, 0, 0.0]])
    (costs,) = scan(means, jumps, 0.5, form, order, point, with_zero, with_state, 40)
    units = np.eye(len(den) - 1) if with_state else []
    fixed = [np.ones(51), *(free_response(sid.Model([1], den), time, unit) for unit in units)]
    for shift, cost in enumerate(costs):
        models = (sid.Model(num, den, 0.5 * shift) for num in ([1], [1, 0])[: 1 + with_zero])
        columns = fixed + [response_to_changes(model, time, time, jumps) for model in models]
        assert cost == pytest.approx(np.linalg.lstsq(np.transpose(columns), means)[1][0])
