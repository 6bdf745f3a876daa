"""What a careful user would write in NumPy and SciPy: vectorised, with analytic derivatives."""

import numpy as np
from scipy.optimize import curve_fit

from sysid_core.arrays import Complexes, Floats


def underdamped_fit(time: Floats, output: Floats, start: Floats) -> Floats:
    """Fit (Y, p, w, b, L) of the response of (b s + Y (p^2 + w^2)) exp(-L s)/((s + p)^2 + w^2)."""

    def modes(p: float, w: float, delay: float) -> tuple[Floats, Floats, Floats]:
        x = np.maximum(time - delay, 0.0)
        decay, angle = np.exp(-p * x), w * x
        return x, decay * np.cos(angle), decay * np.sin(angle)

    def response(_: Floats, final: float, p: float, w: float, b: float, delay: float) -> Floats:
        _, cosine, sine = modes(p, w, delay)
        return final - final * cosine + (b - final * p) / w * sine

    def jacobian(_: Floats, final: float, p: float, w: float, b: float, delay: float) -> Floats:
        x, cosine, sine = modes(p, w, delay)
        weight, x_cosine, x_sine = (b - final * p) / w, x * cosine, x * sine
        rows = np.empty((5, time.size))
        rows[0] = 1 - cosine - p / w * sine
        rows[1] = final * x_cosine - weight * x_sine - final / w * sine
        rows[2] = final * x_sine + weight * x_cosine - weight / w * sine
        rows[3] = sine / w
        rows[4] = (weight * p - final * w) * sine - b * cosine * (x > 0)
        return rows.T

    found: Floats = curve_fit(response, time, output, start, jac=jacobian, check_finite=False)[0]
    return found


def laplace_integrals(time: Floats, values: Floats, points: Floats | Complexes) -> Complexes:
    """Return rows Y, Y' and Y'' on an even grid, in real arithmetic if the points are real."""
    weighted = values * (time[1] - time[0])
    weighted[[0, -1]] *= 0.5
    by_time = -time * weighted
    moments = np.array([weighted, by_time, -time * by_time])
    return np.asarray(moments @ np.exp(np.multiply.outer(-points, time)).T, dtype=np.complex128)


def integral_pass(time: Floats, output: Floats, window: int, earlier_lag: float) -> Floats:
    """Solve y1 = -T y + c1 t + c0 on an even grid for (T, c1, c0), with a model as instrument."""
    integral = (np.cumsum(output) - 0.5 * (output + output[0])) * (time[1] - time[0])
    times = time[window:]
    regressors = np.array([-output[window:], times, np.ones(times.size)])
    instruments = regressors.copy()
    instruments[0] = np.exp(-(times - times[0]) / earlier_lag)
    solved = np.linalg.solve(instruments @ regressors.T, instruments @ integral[window:])
    return np.asarray(solved, dtype=np.float64)
