import numpy as np
import pytest
from scipy import signal

from sysid_core.arrays import as_samples
from sysid_core.kernels import forms
from sysid_core.kernels.held_input import JUST_AFTER
from sysid_core.kernels.open_loop import driven_outputs
from sysid_core.kernels.problems import EvenStep, HeldInput, evaluate
from sysid_core.methods.coordinates import UNIT_STEP

CASES = {
    "fopdt": (forms.REPEATED, 1, [2, 3, 0, 0], [2], [3, 1]),
    "triple pole": (forms.REPEATED, 3, [-2, 1, 0, 0], [-2], [1, 3, 3, 1]),
    "six equal poles": (forms.REPEATED, 6, [1, 1, 0, 0], [1], [1, 6, 15, 20, 15, 6, 1]),
    "underdamped": (forms.POLYNOMIAL, 2, [1, 9, 2.4, -4], [-4, 1], [9, 2.4, 1]),
    "double pole": (forms.POLYNOMIAL, 2, [1, 4, 4, 1], [1, 1], [4, 4, 1]),
    "stiff": (forms.POLYNOMIAL, 2, [1, 0.05, 5, 2], [2, 1], [0.05, 5, 1]),
    "real poles": (forms.REAL_POLES, 2, [3, 1, 4, 0.5], [0.5, 3], [4, 5, 1]),
    "complex poles": (forms.COMPLEX_POLES, 2, [2, 0.3, 0.4, 0.2], [0.2, 0.5], [1, 0.6, 0.25]),
    "unstable pair": (forms.REAL_POLES, 2, [1, -20, 2, 0], [1], [-40, -18, 1]),
    "integrator": (forms.INTEGRATOR, 1, [0.4, 7, 0, 0], [0.4], [1, 0]),
}
DELAY, OFFSET = 1.2345, 0.7
each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def response_and_jacobian(time, form, order, point):
    """Return a row for the derivative by each coordinate, then a row for the response itself."""
    generator, start, weights = forms.describe(form, order, point)
    step = (*UNIT_STEP, point[forms.DELAY], JUST_AFTER * np.ptp(time))
    rows = driven_outputs(generator, start, weights, *step, as_samples(time))
    rows[forms.OFFSET] = 1.0
    rows[forms.RESPONSE] += point[forms.OFFSET]
    return rows


def point_of(case):
    return np.array([*case[2], DELAY, OFFSET], dtype=float)


@each_case
def test_response_agrees_with_scipy(case):
    elapsed = np.linspace(0, 40, 801)
    rows = response_and_jacobian(as_samples(elapsed + DELAY), *case[:2], point_of(case))
    expected = signal.step(case[3:], T=elapsed)[1] + OFFSET
    np.testing.assert_allclose(rows[forms.RESPONSE], expected, atol=1e-10)


@each_case
def test_jacobian_agrees_with_finite_differences(case):
    time, point = as_samples(np.linspace(-1, 40, 500)), point_of(case)
    rows = response_and_jacobian(time, *case[:2], point)
    for coordinate, nudge in enumerate(1e-6 * np.eye(forms.COORDINATES)):
        above, below = (response_and_jacobian(time, *case[:2], point + d) for d in (nudge, -nudge))
        slope = (above - below)[forms.RESPONSE] / 2e-6
        np.testing.assert_allclose(rows[coordinate], slope, atol=1e-6)


def test_jacobian_is_smooth_through_the_double_pole():
    time = as_samples(np.linspace(0, 40, 500))
    below, on, above = (
        response_and_jacobian(time, forms.POLYNOMIAL, 2, np.array([1, 4, 4 + gap, 1, 1.0, 0]))
        for gap in (-1e-7, 0, 1e-7)
    )
    np.testing.assert_allclose((below + above) / 2, on, rtol=0, atol=1e-13)


@each_case
@pytest.mark.parametrize("count", [7, 256, 1000, 20_001])
@pytest.mark.parametrize("even", [True, False], ids=["even", "uneven"])
def test_fused_pass_agrees_with_the_stored_jacobian(case, count, even):
    rng = np.random.default_rng(count)
    time = np.linspace(-1, 60, count) if even else np.sort(rng.uniform(-1, 60, count))
    time, output, point = as_samples(time), as_samples(rng.normal(size=count)), point_of(case)
    rows = response_and_jacobian(time, *case[:2], point)
    jacobian, residual = rows[: forms.RESPONSE], output - rows[forms.RESPONSE]

    hessian, gradient = np.empty((6, 6)), np.empty(6)
    problem = HeldInput(time, output, as_samples([0]), as_samples([1]), *case[:2])
    if even:
        problem = EvenStep(time, output, 61 / (count - 1), *case[:2])
    squares = evaluate(problem, point, hessian, gradient)
    assert squares == pytest.approx(residual @ residual, rel=1e-11)
    np.testing.assert_allclose(gradient, jacobian @ residual, rtol=1e-8, atol=1e-8)
    np.testing.assert_allclose(hessian, jacobian @ jacobian.T, rtol=1e-7, atol=1e-7)


def test_delay_beyond_the_record_leaves_only_the_offset():
    time, hessian, gradient = as_samples(np.arange(5.0)), np.empty((6, 6)), np.empty(6)
    point = np.array([1, 1, 0, 0, 9, 1.0])
    assert evaluate(EvenStep(time, time, 1.0, forms.REPEATED, 1), point, hessian, gradient) == 15
    assert gradient.tolist() == [0, 0, 0, 0, 0, 5]
