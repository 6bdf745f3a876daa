"""Damped Laplace integrals of a sampled signal, with their first two derivatives."""

import numpy as np

from sysid_core.arrays import Complexes, Floats
from sysid_core.kernels.algebra import aligned_rows
from sysid_core.kernels.compiler import BLOCK, BLOCK_BITS, inner, kernel, reduction

# Rows of exponentials that share one pass over the samples: as many as vector registers allow.
_GROUP = 5


@reduction
def _group_sums(time: Floats, values: Floats, baseline: float, table: Floats, sums: Floats) -> None:
    """sums[row, power] = sum of table[row] time^power (values - baseline), for five rows."""
    a0 = a1 = a2 = b0 = b1 = b2 = c0 = c1 = c2 = d0 = d1 = d2 = e0 = e1 = e2 = 0.0
    for k in range(time.size):
        plain = values[k] - baseline
        once = plain * time[k]
        twice = once * time[k]
        a, b, c, d, e = table[0, k], table[1, k], table[2, k], table[3, k], table[4, k]
        a0, a1, a2 = a0 + a * plain, a1 + a * once, a2 + a * twice
        b0, b1, b2 = b0 + b * plain, b1 + b * once, b2 + b * twice
        c0, c1, c2 = c0 + c * plain, c1 + c * once, c2 + c * twice
        d0, d1, d2 = d0 + d * plain, d1 + d * once, d2 + d * twice
        e0, e1, e2 = e0 + e * plain, e1 + e * once, e2 + e * twice
    sums[0, 0], sums[0, 1], sums[0, 2] = a0, a1, a2
    sums[1, 0], sums[1, 1], sums[1, 2] = b0, b1, b2
    sums[2, 0], sums[2, 1], sums[2, 2] = c0, c1, c2
    sums[3, 0], sums[3, 1], sums[3, 2] = d0, d1, d2
    sums[4, 0], sums[4, 1], sums[4, 2] = e0, e1, e2


@inner
def _fill_even(s: complex, dt: float, table: Floats, row: int) -> complex:
    """Fill a row, or two for complex s, with dt exp(-s k dt); return the factor per block."""
    real, imaginary = table[row], table[row + 1]
    real[0], imaginary[0] = dt, 0.0
    # Squaring exp(x) - 1, not exp(x), keeps the digits of a factor close to 1.
    half_sine = np.sin(-0.5 * s.imag * dt)
    turn = complex(-2.0 * half_sine * half_sine, np.sin(-s.imag * dt))
    decay = np.expm1(-s.real * dt)
    excess = decay + turn + decay * turn
    for bit in range(BLOCK_BITS):
        width, cosine, sine = 1 << bit, 1.0 + excess.real, excess.imag
        later_real, later_imaginary = real[width:], imaginary[width:]
        if s.imag == 0.0:
            for k in range(width):
                later_real[k] = real[k] * cosine
        else:
            for k in range(width):
                later_real[k] = real[k] * cosine - imaginary[k] * sine
                later_imaginary[k] = real[k] * sine + imaginary[k] * cosine
        excess *= 2.0 + excess
    return complex(np.exp(-s * (dt * BLOCK)))


@inner
def _fill_uneven(s: complex, time: Floats, first: int, table: Floats, row: int) -> None:
    """Fill a row, or two for complex s, with one block's trapezoid weights times exp(-s t)."""
    for k in range(min(BLOCK, time.size - first)):
        span = time[min(first + k + 1, time.size - 1)] - time[max(first + k - 1, 0)]
        table[row, k] = 0.5 * span * np.exp(-s.real * time[first + k])
        if s.imag != 0.0:
            angle = -s.imag * time[first + k]
            table[row + 1, k] = table[row, k] * np.sin(angle)
            table[row, k] *= np.cos(angle)


@kernel
def laplace_integrals(
    time: Floats, values: Floats, dt: float, baseline: float, points: Complexes
) -> Complexes:
    """Return rows Y, dY/ds and d2Y/ds2 at each s, where Y = integral (values - baseline) e^-st dt.

    The rule is the trapezoid. `dt` is the sample time, or 0 if the samples are uneven.
    """
    integrals = np.zeros((3, points.size), np.complex128)
    table_rows = np.zeros(points.size + 1, np.int64)
    for i in range(points.size):
        table_rows[i + 1] = table_rows[i] + (2 if points[i].imag else 1)
    groups = (table_rows[-1] + _GROUP - 1) // _GROUP
    table, sums = aligned_rows(groups * _GROUP + 1, BLOCK), np.empty((groups * _GROUP, 3))
    factors, ratios = np.ones(points.size, np.complex128), np.ones(points.size, np.complex128)
    for i in range(points.size if dt > 0.0 else 0):
        ratios[i] = _fill_even(points[i], dt, table, table_rows[i])
        factors[i] = np.exp(-points[i] * time[0])
        # The table gives the two end samples a whole weight, where the rule gives them half.
        for end in (0, time.size - 1):
            surplus = 0.5 * dt * (values[end] - baseline) * np.exp(-points[i] * time[end])
            for power in range(3):
                integrals[power, i] -= surplus
                surplus *= time[end]

    for first in range(0, time.size, BLOCK):
        for i in range(points.size if dt == 0.0 else 0):
            _fill_uneven(points[i], time, first, table, table_rows[i])
        times, block = time[first : first + BLOCK], values[first : first + BLOCK]
        for group in range(groups):
            _group_sums(times, block, baseline, table[group * _GROUP :], sums[group * _GROUP :])
        for i in range(points.size):
            row = table_rows[i]
            for power in range(3):
                sine = sums[row + 1, power] if points[i].imag else 0.0
                integrals[power, i] += factors[i] * complex(sums[row, power], sine)
            factors[i] *= ratios[i]
    for i in range(points.size):
        integrals[1, i] = -integrals[1, i]
    return integrals
