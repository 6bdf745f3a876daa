from math import factorial

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from sysid_core.arrays import as_samples
from sysid_core.kernels import first_order_pass, integral_equation
from sysid_core.kernels.integral_equation import integral_pass
from sysid_core.kernels.laplace import laplace_integrals
from sysid_core.kernels.trapezoid import running_integral

either_grid = pytest.mark.parametrize("even", [True, False], ids=["even", "uneven"])


def grid(even, count, end):
    """Return sample times and the kernels' dt."""
    time = np.linspace(0, end, count)
    if even:
        return as_samples(time), time[1]
    time[1:-1] += np.random.default_rng(0).uniform(-0.5, 0.5, count - 2) * time[1]
    return as_samples(time), 0.0


@either_grid
@pytest.mark.parametrize("folds", [1, 2, 4])
def test_running_integral_agrees_with_scipy(even, folds):
    time, _ = grid(even, 500, 3)
    values = as_samples(np.random.default_rng(1).normal(size=500))
    expected = values - 0.3
    for _ in range(folds):
        expected = cumulative_trapezoid(expected, time, initial=0)
    np.testing.assert_allclose(running_integral(time, values, 0.3, folds), expected, atol=1e-14)


@either_grid
@pytest.mark.parametrize("count", [2, 512, 513, 5000])
def test_laplace_integrals_agree_with_numpy(even, count):
    time, dt = grid(even, count, 30)
    values = as_samples(np.random.default_rng(2).normal(size=count))
    points = np.array([0.1, 0.2 + 1.3j, 20 - 3j, 0.5j])
    damped = (values - 0.4) * np.exp(-points[:, None] * time)
    expected = [np.trapezoid(damped * (-time) ** power, time) for power in range(3)]
    found = laplace_integrals(time, values, dt, 0.4, points)
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-11)


def test_laplace_integrals_approach_the_closed_form():
    time, dt = grid(True, 200_001, 200)
    s = np.array([0.1, 0.3 + 2j])
    found = laplace_integrals(time, as_samples(np.exp(-time)), dt, 0.0, s)
    np.testing.assert_allclose(found, [1 / (s + 1), -((s + 1) ** -2), 2 / (s + 1) ** 3], 2e-6)


@either_grid
@pytest.mark.parametrize(("order", "folds"), [(1, 1), (1, 2), (2, 2)])
@pytest.mark.parametrize("kind", ["NO_INSTRUMENTS", "MODES", "INVERSE_POWERS"])
def test_integral_pass_agrees_with_forward_integrals_in_numpy(even, order, folds, kind):
    time, dt = grid(even, 4000, 12)
    elapsed = np.maximum(time - 1, 0)
    output = 1 - 2 * np.exp(-elapsed / 2) + np.exp(-elapsed)
    output += np.random.default_rng(3).normal(0, 0.002, time.size)
    integrals = [output]
    for _ in range(folds):
        integrals.append(cumulative_trapezoid(integrals[-1], time, initial=0))
    lower = [-integrals[folds - lag] for lag in range(1, order + 1)]
    instruments = {
        "NO_INSTRUMENTS": lower,
        "MODES": [np.exp(-time / lag) for lag in ([2.5] if order == 1 else [2, 0.5])],
        "INVERSE_POWERS": [np.maximum(time, 1e-9) ** -power for power in range(1, order + 1)],
    }[kind]
    powers = [time**power for power in range(folds + 1)]
    basis = np.linalg.qr(np.array(instruments + powers).T[400:])[0].T
    expected = np.linalg.solve(
        basis @ np.array(lower + powers).T[400:], basis @ integrals[folds][400:]
    )

    arguments = (order, folds, folds + 1, getattr(integral_equation, kind), 2.5, 1.0)
    lags, polynomial, solved = integral_pass(
        time, as_samples(output + 5), dt, 400, 5.0, 5.9, *arguments
    )
    assert solved
    np.testing.assert_allclose([*lags[1 : order + 1], *polynomial], expected, rtol=1e-6, atol=2e-5)


@pytest.mark.parametrize("kind", ["NO_INSTRUMENTS", "MODES"])
def test_integral_pass_stays_accurate_on_a_record_of_5000_time_constants(kind):
    time, dt = grid(True, 1_000_001, 10_000)
    elapsed = np.maximum(time - 1, 0)
    output = as_samples(1 - 2 * np.exp(-elapsed / 2) + np.exp(-elapsed))
    arguments = (2, 2, 3, getattr(integral_equation, kind), 2.5, 1.0)
    lags, polynomial, _ = integral_pass(time, output, dt, 100, 0.0, 1.0, *arguments)
    np.testing.assert_allclose(lags, [1, 3, 2], rtol=1e-4)
    expected = [(-1) ** (2 - k) / (factorial(k) * factorial(2 - k)) for k in range(3)]
    np.testing.assert_allclose(polynomial, expected, rtol=1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_first_order_pass_agrees_with_running_integrals_in_numpy(seed):
    rng = np.random.default_rng(seed)
    count, span = int(10 ** rng.uniform(1.3, 4.5)), 10 ** rng.uniform(-3, 4)
    time, dt = grid(True, count, span)
    lag, window = span * 10 ** rng.uniform(-1.5, 0.5), count // 10
    output = -3 * np.expm1(np.minimum(0.09 * span - time, 0) / lag) + rng.normal(0, 1e-3, count)
    earlier = first_order_pass.LONGEST_LAG_IN_WINDOWS * span if seed % 4 == 0 else 1.3 * lag
    line = [time / span, np.ones(count)]
    basis = np.linalg.qr(np.array([*line, np.exp(-time / earlier)]).T[window:])[0].T
    integral = cumulative_trapezoid(output, time, initial=0)
    expected = np.linalg.solve(
        basis @ np.array([-output, *line]).T[window:], basis @ integral[window:]
    )

    found, constant, slope = first_order_pass.first_order_pass(
        as_samples(output + 5), dt, window, 5.0, 7.9, earlier
    )
    np.testing.assert_allclose([found, slope * span, constant], expected, rtol=1e-6)


def test_integral_pass_reports_a_flat_signal():
    time, dt = grid(True, 100, 1)
    flat = as_samples(np.ones(100))
    assert not integral_pass(time, flat, dt, 5, 0.0, 1.0, 1, 1, 2, 0, 1.0, 1.0)[2]
    assert np.isnan(first_order_pass.first_order_pass(flat, dt, 5, 0.0, 1.0, 1.0)[0])
