"""The sum of squares of a step response's residuals, and its Gauss-Newton normal equations.

No Jacobian is stored. One pass projects the residuals on the modes, a block at a time.
"""

import numpy as np

from sysid_core.arrays import Floats
from sysid_core.kernels.algebra import (
    SECOND_ORDER_MODES,
    aligned_rows,
    count_up_to,
    deviation_sums,
    multiply,
)
from sysid_core.kernels.compiler import BLOCK, BLOCK_BITS, inner, kernel, reduction
from sysid_core.kernels.forms import DELAY, OFFSET, RESPONSE, describe
from sysid_core.kernels.modes import (
    NEGLIGIBLE,
    advance,
    build_ladder,
    climb,
    fill_even,
    make_scratch,
)


@reduction
def project_block(output: Floats, table: Floats, size: int, weights: Floats, sums: Floats) -> float:
    """Store the sums of residual times each mode, and return the sum of squared residuals.

    The table's last row is work space.
    """
    w0, w1, w2, w3, w4 = weights[0], weights[1], weights[2], weights[3], weights[4]
    squares = s0 = s1 = s2 = s3 = s4 = 0.0
    if size <= SECOND_ORDER_MODES:
        for k in range(output.size):
            m1, m2, m3, m4 = table[1, k], table[2, k], table[3, k], table[4, k]
            error = output[k] - w0 - w1 * m1 - w2 * m2 - w3 * m3 - w4 * m4
            squares += error * error
            s0 += error
            s1 += error * m1
            s2 += error * m2
            s3 += error * m3
            s4 += error * m4
        sums[0], sums[1], sums[2], sums[3], sums[4] = s0, s1, s2, s3, s4
        return squares
    residual = table[table.shape[0] - 1]
    for k in range(output.size):
        residual[k] = output[k]
    for mode in range(size):
        for k in range(output.size):
            residual[k] -= weights[mode] * table[mode, k]
    for mode in range(size):
        total = 0.0
        for k in range(output.size):
            total += residual[k] * table[mode, k]
        sums[mode] = total
    for k in range(output.size):
        squares += residual[k] * residual[k]
    return squares


@inner
def _add_later(
    ladder: Floats, level: int, gram: Floats, later: Floats, work: Floats, out: Floats
) -> None:
    """out = gram + F later F', where F moves the modes on by one rung; `out` may be either."""
    size, product, half = ladder.shape[1], work[0], work[1]
    multiply(ladder[level], later, product)
    for i in range(size):
        for j in range(size):
            half[j, i] = later[i, j] + product[i, j]
    multiply(ladder[level], half, product)
    for i in range(size):
        for j in range(size):
            out[i, j] = gram[i, j] + half[i, j] + product[i, j]


@kernel
def _even_gram(ladder: Floats, spacing_level: int, modes: Floats, count: int, gram: Floats) -> None:
    """Sum modes modes' over evenly spaced samples by doubling, in log(count) steps."""
    size = modes.size
    stretch, work = np.empty((size, size)), np.empty((2, size, size))
    for i in range(size):
        for j in range(size):
            stretch[i, j] = modes[i] * modes[j]
    level = spacing_level
    while count:
        if count & 1:
            _add_later(ladder, level, stretch, gram, work, gram)
        count >>= 1
        if count:
            _add_later(ladder, level, stretch, stretch, work, stretch)
        level += 1


@inner
def _project_even(
    output: Floats,
    ladder: Floats,
    level: int,
    table: Floats,
    weights: Floats,
    block_sums: Floats,
    scratch: Floats,
    projections: Floats,
) -> float:
    """Make one table serve every block, by moving the weights instead of the modes."""
    size, blocks, moved = projections.size, block_sums.shape[0], scratch[0]
    squares = 0.0
    for block in range(blocks):
        values = output[block * BLOCK : (block + 1) * BLOCK]
        squares += project_block(values, table, size, weights, block_sums[block])
        for j in range(size):
            total = weights[j]
            for i in range(size):
                total += weights[i] * ladder[level, i, j]
            moved[j] = 0.0 if abs(total) < NEGLIGIBLE else total
        for j in range(size):
            weights[j] = moved[j]
    for block in range(blocks - 1, -1, -1):
        climb(ladder, level, projections, scratch)
        for i in range(size):
            projections[i] += block_sums[block, i]
    return squares


@inner
def combine(
    weights: Floats, gram: Floats, projections: Floats, hessian: Floats, gradient: Floats
) -> None:
    """Turn the modes' sums into J'J and J'e, where each row of weights gives a column of J."""
    for row in range(gradient.size):
        gradient[row] = 0.0
        for column in range(gradient.size):
            hessian[row, column] = 0.0
        for i in range(projections.size):
            gradient[row] += weights[row, i] * projections[i]
            total = 0.0
            for j in range(projections.size):
                total += weights[row, j] * gram[j, i]
            for column in range(gradient.size):
                hessian[row, column] += total * weights[column, i]


@inner
def padded_size(size: int) -> int:
    """Return how many rows `project_block` and `add_products` may read for this many modes."""
    return max(4 * ((size + 3) // 4), SECOND_ORDER_MODES)


@kernel
def even_step_equations(
    time: Floats,
    output: Floats,
    dt: float,
    form: int,
    order: int,
    point: Floats,
    hessian: Floats,
    gradient: Floats,
) -> float:
    """Fill J'J and J'e, and return e'e, for residuals e = output - model and J = d model/d point.

    The input is a unit step at time 0, and the samples are `dt` apart.
    """
    generator, modes, weights = describe(form, order, point)
    size, delay, padded = modes.size, point[DELAY], padded_size(modes.size)
    quiet = count_up_to(time, delay)
    quiet_sum, squares = deviation_sums(output[:quiet], point[OFFSET])
    projections, gram = np.zeros(size), np.zeros((size, size))
    if quiet < time.size:
        ladder, rung, spacing_level = build_ladder(generator, dt, time[-1] - delay + 2.0 * dt)
        table, scratch = aligned_rows(padded + 1, BLOCK), make_scratch(size)
        response = np.zeros(padded)
        for i in range(size):
            response[i] = weights[RESPONSE, i]
        response[0] += point[OFFSET]
        advance(generator, ladder, rung, time[quiet] - delay, modes, scratch)
        fill_even(ladder, spacing_level, modes, table)
        block_sums = np.empty(((time.size - quiet + BLOCK - 1) // BLOCK, padded))
        level = spacing_level + BLOCK_BITS
        squares += _project_even(
            output[quiet:], ladder, level, table, response, block_sums, scratch, projections
        )
        _even_gram(ladder, spacing_level, modes, time.size - quiet, gram)
    combine(weights, gram, projections, hessian, gradient)
    gradient[OFFSET] += quiet_sum
    hessian[OFFSET, OFFSET] += quiet
    return squares
