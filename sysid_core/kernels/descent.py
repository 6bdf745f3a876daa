"""Gauss-Newton iteration with a backtracking line search."""

import numpy as np

from sysid_core.arrays import Flags, Floats
from sysid_core.kernels.algebra import solve
from sysid_core.kernels.compiler import inner, kernel
from sysid_core.kernels.forms import (
    COMPLEX_POLES,
    COORDINATES,
    DELAY,
    FIRST,
    GAIN,
    OFFSET,
    SECOND,
    ZERO,
    polynomial_coordinates,
)
from sysid_core.kernels.normal_equations import normal_equations

CONVERGED, STALLED, OUT_OF_ITERATIONS, BAD_START = range(4)
# Columns of the history, after the coordinates.
SQUARES, BACKTRACKS = COORDINATES, COORDINATES + 1

_MOST_BACKTRACKS = 60
# Keeps the equations solvable where two columns of the Jacobian coincide.
_RIDGE = 1e-14
# A time constant may fall by this factor in one step, and by _FLOOR over the whole search.
_SHRINK, _FLOOR = 0.1, 1e-7


@kernel
def bounded_step(
    hessian: Floats, gradient: Floats, free: Flags, least: Floats, damping: float, step: Floats
) -> bool:
    """Solve for the step, holding at `least` each coordinate that would go below it."""
    size = step.size
    matrix, target = np.empty((size, size)), np.empty(size)
    held, fixed = np.zeros(size), np.empty(size, np.bool_)
    for i in range(size):
        at_bound = least[i] >= 0.0 and gradient[i] < 0.0
        fixed[i] = at_bound or not (free[i] and hessian[i, i] > 0.0)
    while True:
        for i in range(size):
            for j in range(size):
                matrix[i, j] = 0.0 if fixed[i] or fixed[j] else hessian[i, j]
            matrix[i, i] = 1.0 if fixed[i] else hessian[i, i] * (1.0 + _RIDGE + damping)
            target[i] = held[i] if fixed[i] else gradient[i]
            for j in range(size):
                if fixed[j] and not fixed[i]:
                    target[i] -= hessian[i, j] * held[j]
        if not solve(matrix, target, step):
            return False
        # The bound met first along the step is the one to hold.
        blocking, soonest = -1, 1.0
        for i in range(size):
            if not fixed[i] and step[i] < least[i] and least[i] / step[i] <= soonest:
                blocking, soonest = i, least[i] / step[i]
        if blocking < 0:
            return True
        fixed[blocking], held[blocking] = True, least[blocking]


@inner
def _log(
    history: Floats, row: int, form: int, point: Floats, squares: float, backtracks: int
) -> None:
    for i in range(COORDINATES):
        history[row, i] = point[i]
    first, second, zero = polynomial_coordinates(form, point)
    history[row, FIRST], history[row, SECOND], history[row, ZERO] = first, second, zero
    history[row, SQUARES], history[row, BACKTRACKS] = squares, backtracks


@kernel
def gauss_newton(
    time: Floats,
    output: Floats,
    dt: float,
    form: int,
    order: int,
    start: Floats,
    free: Flags,
    printed_rule: bool,
    step_tolerance: float,
    most_iterations: int,
) -> tuple[Floats, Floats, int]:
    """Minimise the sum of squares over the free coordinates; return history, J'J and a status.

    The history has a row for the start and for each step, with pairs of poles multiplied out.
    With a positive `step_tolerance` the search ends on a step of smaller norm; otherwise it ends
    when a step would lower the sum of squares by less than 1e-9 of it, or by mere rounding.
    """
    history = np.empty((most_iterations + 1, COORDINATES + 2))
    point, trial, step = start.copy(), np.empty(COORDINATES), np.empty(COORDINATES)
    hessian, gradient = np.empty((COORDINATES, COORDINATES)), np.empty(COORDINATES)
    next_hessian, next_gradient = np.empty((COORDINATES, COORDINATES)), np.empty(COORDINATES)
    least = np.full(COORDINATES, -np.inf)
    squares = normal_equations(time, output, dt, form, order, point, hessian, gradient)
    _log(history, 0, form, point, squares, 0)
    if not np.isfinite(squares):
        return history[:1], hessian, BAD_START

    previous, damping, taken = squares, 0.0, 0
    status = OUT_OF_ITERATIONS
    while taken < most_iterations:
        least[DELAY] = -point[DELAY]
        if form != COMPLEX_POLES:
            for i in range(FIRST, SECOND + 1):
                least[i] = max(_SHRINK * point[i], _FLOOR * start[i]) - point[i]
        solved = bounded_step(hessian, gradient, free, least, damping, step)
        decrease = norm = 0.0
        for i in range(COORDINATES):
            decrease += gradient[i] * step[i]
            norm += step[i] * step[i]
        energy = point[GAIN] ** 2 * hessian[GAIN, GAIN] + point[OFFSET] ** 2 * time.size
        negligible = 1e-27 * energy + (0.0 if step_tolerance > 0.0 else 1e-9 * squares)
        if solved and (abs(decrease) <= negligible or norm < step_tolerance**2):
            status = CONVERGED
            break

        sigma, rho = 1e-4, 0.5
        if printed_rule and taken == 0:
            sigma = 0.0
        elif printed_rule:
            sigma = rho = min(0.8, 1.0 - 1.0 / (squares / previous + previous / squares))
        length, backtracks, accepted, trial_squares = 1.0, 0, False, squares
        while solved and length * decrease > negligible and backtracks < _MOST_BACKTRACKS:
            for i in range(COORDINATES):
                trial[i] = point[i] + length * step[i]
            trial_squares = normal_equations(
                time, output, dt, form, order, trial, next_hessian, next_gradient
            )
            accepted = trial_squares <= squares - 2.0 * sigma * length * decrease
            if accepted:
                break
            length *= rho
            backtracks += 1
        if accepted:
            point, trial, previous, squares = trial, point, squares, trial_squares
            hessian, next_hessian = next_hessian, hessian
            gradient, next_gradient = next_gradient, gradient
            taken += 1
            _log(history, taken, form, point, squares, backtracks)
        elif printed_rule or damping >= 1.0:
            status = STALLED
            break
        # A direction that fails, or barely works, is bent toward the gradient.
        if not accepted or (backtracks > 3 and not printed_rule):
            damping = min(max(100.0 * damping, 1e-6), 1.0)
        elif backtracks == 0:
            damping = 0.01 * damping if damping > 1e-9 else 0.0
    return history[: taken + 1], hessian, status


@kernel
def unit_variances(hessian: Floats, free: Flags) -> Floats:
    """Return the diagonal of the inverse of J'J over the free coordinates; NaN if it has none."""
    size = free.size
    matrix, variances = np.empty((size, size)), np.zeros(size)
    unit, column = np.zeros(size), np.empty(size)
    for i in range(size):
        for j in range(size):
            matrix[i, j] = hessian[i, j] if free[i] and free[j] else 1.0 if i == j else 0.0
    for i in range(size):
        if free[i]:
            unit[i] = 1.0
            variances[i] = column[i] if solve(matrix, unit, column) and column[i] > 0 else np.nan
            unit[i] = 0.0
    return variances
