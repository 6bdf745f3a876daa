"""The usual integral-equation pass, y1 + T y = c0 + c1 t on an even grid, with no running integral.

The instruments are 1, t and a decaying exponential. Summation by parts moves the integral from the
output onto them, where it has a closed form. What remains is four sums, none of which waits on the
sample before. The estimate is that of `integral_pass`, at a fifth of the cost.
"""

import numpy as np

from sysid_core.arrays import Floats
from sysid_core.kernels.algebra import aligned_rows, deviation_sums
from sysid_core.kernels.compiler import BLOCK, BLOCK_BITS, kernel, reduction

# The closed forms lose digits as the cube of the instrument's lag over the window's length.
LONGEST_LAG_IN_WINDOWS = 30


@reduction
def _block_sums(
    output: Floats, level: float, index: Floats, decay: Floats
) -> tuple[float, float, float, float]:
    plain = once = twice = decaying = 0.0
    for k in range(output.size):
        deviation = output[k] - level
        weighted = deviation * index[k]
        plain += deviation
        once += weighted
        twice += weighted * index[k]
        decaying += deviation * decay[k]
    return plain, once, twice, decaying


@kernel
def _window_sums(output: Floats, level: float, rate: float) -> tuple[float, float, float, float]:
    """Sum output - level times 1, u, u^2 and exp(-rate k), where u is k less its mean."""
    table = aligned_rows(2, BLOCK)
    index, decay = table[0], table[1]
    decay[0] = 1.0
    for bit in range(BLOCK_BITS):
        width = 1 << bit
        factor, later_index, later_decay = np.exp(-rate * width), index[width:], decay[width:]
        for k in range(width):
            later_index[k], later_decay[k] = index[k] + width, decay[k] * factor
    plain = once = twice = decaying = 0.0
    for first in range(0, output.size, BLOCK):
        a, b, c, d = _block_sums(output[first : first + BLOCK], level, index, decay)
        shift = first - 0.5 * (output.size - 1)
        plain += a
        once += b + shift * a
        twice += c + shift * (2.0 * b + shift * a)
        decaying += d * np.exp(-rate * first)
    return plain, once, twice, decaying


@kernel
def first_order_pass(
    output: Floats, dt: float, window: int, baseline: float, level: float, earlier_lag: float
) -> tuple[float, float, float]:
    """Return T, c0 and c1, which are not finite if the equations are singular.

    The arguments mean what they do to `integral_pass`.
    """
    count, rate, last = float(output.size - window), dt / earlier_lag, output[-1] - level
    middle, u_squares = 0.5 * (count - 1.0), count * (count * count - 1.0) / 12.0
    plain, once, twice, decaying = _window_sums(output[window:], level, rate)

    # Sums of the instrument z = ratio^k, alone and times u.
    ratio, fall = np.exp(-rate), -np.expm1(-rate)
    z_sum = -np.expm1(-rate * count) / fall
    zu_sum = (ratio * z_sum - count * np.exp(-rate * count)) / fall - middle * z_sum
    # Sums of the area from each sample to the end, in steps of dt, times 1, u and z.
    area = once + 0.5 * count * (plain - last)
    area_u = 0.5 * (twice - middle * (middle + 1.0) * plain)
    area_z = (plain - ratio * decaying) / fall - 0.5 * (decaying + last * z_sum)

    # lag (output - level) - area is a straight line, so project the line out of z.
    along_one, along_u = z_sum / count, zu_sum / u_squares
    lag = area_z - along_one * area - along_u * area_u
    lag /= decaying - along_one * plain - along_u * once
    slope = (lag * once - area_u) / u_squares
    at_origin = (lag * plain - area) / count - slope * (window + middle)
    whole = deviation_sums(output[:window], level)[0] + plain - 0.5 * (output[0] - level + last)
    final = level - baseline
    return dt * lag, dt * (at_origin + whole + lag * final), slope + final
