"""One pass of integral-equation least squares.

With y_j the j-fold integral of the output's deviation from rest, the equation is

    y_folds + a1 y_(folds - 1) + a2 y_(folds - 2) = polynomial(t)      in the window.

Forward integrals grow like powers of t, and on a long record differ from the polynomial only in
their last digits. The pass therefore integrates the deviation from the *final* level *backward*
from the last sample, which gives decaying columns and changes only the polynomial, and converts
the polynomial afterwards.
"""

import numpy as np

from sysid_core.arrays import Floats
from sysid_core.kernels.algebra import add_products, aligned_rows, solve
from sysid_core.kernels.compiler import BLOCK, BLOCK_BITS, inner, kernel
from sysid_core.kernels.modes import (
    advance,
    build_ladder,
    climb,
    fill_driven,
    fill_even,
    make_scratch,
)

# Instruments for the integrals: themselves, the modes of an earlier model, or 1/t and 1/t^2.
NO_INSTRUMENTS, MODES, INVERSE_POWERS = range(3)

# Rows of a block's work space: powers 0 to 2 of time mapped to [-1, 1], integrals 0 to 2, and two
# instruments. A first-order equation needs only the first group of four.
_POWER_ROWS, _INTEGRAL_ROWS, _INSTRUMENT_ROW, _ROWS = (0, 1, 4), (2, 3, 5), 6, 8


@inner
def _accumulate_backward(rows: Floats, row: int, count: int) -> None:
    """Replace each entry of a row by the sum from it to the end."""
    one, k, total = np.uint64(1), np.uint64(count), 0.0
    # Four at a time, so that only one addition in four waits for the one before.
    for _ in range(count // 4):
        k3 = k - one
        k2 = k3 - one
        k1 = k2 - one
        k = k1 - one
        last = rows[row, k3]
        two = last + rows[row, k2]
        three = two + rows[row, k1]
        rows[row, k3], rows[row, k2], rows[row, k1] = total + last, total + two, total + three
        total += three + rows[row, k]
        rows[row, k] = total
    for _ in range(count % 4):
        k -= one
        total += rows[row, k]
        rows[row, k] = total


@inner
def _integrate_backward(
    time: Floats, output: Floats, level: float, folds: int, carried: Floats, rows: Floats
) -> None:
    """Continue the integrals down through one block. `carried` holds them, then their time."""
    last, row = time.size - 1, _INTEGRAL_ROWS[0]
    for k in range(time.size):
        rows[row, k] = output[k] - level
    for fold in range(1, folds + 1):
        lower, row = row, _INTEGRAL_ROWS[fold]
        for k in range(last):
            rows[row, k] = 0.5 * (time[k] - time[k + 1]) * (rows[lower, k] + rows[lower, k + 1])
        joint = 0.5 * (time[last] - carried[-1]) * (rows[lower, last] + carried[fold - 1])
        rows[row, last] = carried[fold] + joint
        _accumulate_backward(rows, row, time.size)
    for fold in range(folds + 1):
        carried[fold] = rows[_INTEGRAL_ROWS[fold], 0]
    carried[-1] = time[0]


@kernel
def _mode_generator(order: int, a1: float, a2: float) -> Floats:
    generator = np.zeros((max(order, 1), max(order, 1)))
    if order == 2:
        rate = 1.0 / np.sqrt(a2)
        generator[0, 1], generator[1, 0], generator[1, 1] = rate, -rate, -a1 / a2
    else:
        generator[0, 0] = -1.0 / a1
    return generator


@inner
def _instrument_row(unknown: int, terms: int, folds: int, instruments: int) -> int:
    """Return the row that instruments an unknown: a polynomial coefficient first, then a lag."""
    if unknown < terms:
        return _POWER_ROWS[unknown]
    if instruments == NO_INSTRUMENTS:
        return _INTEGRAL_ROWS[folds - 1 - (unknown - terms)]
    return _INSTRUMENT_ROW + unknown - terms


@inner
def _moments(
    time: Floats,
    output: Floats,
    dt: float,
    level: float,
    order: int,
    folds: int,
    terms: int,
    instruments: int,
    generator: Floats,
    carried: Floats,
    rows: Floats,
    ladder: Floats,
    rung: float,
    spacing_level: int,
    starts: Floats,
    scratch: Floats,
    cursor: Floats,
    sums: Floats,
) -> None:
    """Add up the products of each instrument's row with the other rows, over the window."""
    blocks, size = starts.shape
    tables = rows[_ROWS:]
    if instruments == MODES:
        for j in range(size):
            starts[0, 0] = 0.0
            starts[0, j] = 1.0
            fill_even(ladder, spacing_level, starts[0], tables[j * size :])
        for block in range(1, blocks):
            for i in range(size):
                starts[block, i] = starts[block - 1, i]
            if dt > 0.0:
                climb(ladder, spacing_level + BLOCK_BITS, starts[block], scratch)
            else:
                interval = time[block * BLOCK] - time[(block - 1) * BLOCK]
                advance(generator, ladder, rung, interval, starts[block], scratch)

    chosen = rows[_INSTRUMENT_ROW:]
    for k in range(BLOCK):
        rows[0, k] = 1.0
    middle, scale, earliest = 0.5 * (time[-1] + time[0]), 2.0 / (time[-1] - time[0]), time[0]
    for block in range(blocks - 1, -1, -1):
        first = block * BLOCK
        times = time[first : first + BLOCK]
        count = times.size
        _integrate_backward(times, output[first : first + BLOCK], level, folds, carried, rows)
        for k in range(count):
            rows[1, k] = (times[k] - middle) * scale
        if terms > 2:
            for k in range(count):
                rows[4, k] = rows[1, k] * rows[1, k]
        if instruments == INVERSE_POWERS:
            for k in range(count):
                inverse = earliest / times[k]
                chosen[0, k], chosen[1, k] = inverse, inverse * inverse
        elif instruments == MODES and dt == 0.0:
            # No changes remain to be made, so the modes run on from the block's first sample.
            cursor[0], cursor[1], state, none = times[0], 1.0, starts[block], times[:0]
            drive = (generator, ladder, rung, state, none, none, 0.0, 0.0)
            fill_driven(*drive, times, cursor, state, chosen, scratch)
        elif instruments == MODES:
            last = size - 1
            weight, last_weight = starts[block, 0], starts[block, last] if last else 0.0
            for i in range(order):
                for k in range(count):
                    chosen[i, k] = weight * tables[i, k] + last_weight * tables[2 * last + i, k]
        for unknown in range(terms + order):
            row = _instrument_row(unknown, terms, folds, instruments)
            add_products(rows, row, 4 if terms == 2 else 6, count, sums)


@kernel
def integral_pass(
    time: Floats,
    output: Floats,
    dt: float,
    window: int,
    baseline: float,
    level: float,
    order: int,
    folds: int,
    terms: int,
    instruments: int,
    earlier_a1: float,
    earlier_a2: float,
) -> tuple[Floats, Floats, bool]:
    """Return (1, a1, a2), the polynomial's coefficients lowest first, and whether they were found.

    Integrals start at the first sample, which is also the polynomial's origin, and the equation is
    fitted from sample `window` on. `level` is the output's rough final value; it affects rounding
    only. `dt` is the sample time, or 0 if the samples are uneven.
    """
    carried = np.zeros(folds + 2)
    carried[-1] = time[-1]
    generator = _mode_generator(order, earlier_a1, earlier_a2)
    times, size = time[window:], generator.shape[0]
    spacing = dt if dt > 0.0 else (time[-1] - times[0]) / times.size
    ladder = build_ladder(generator, spacing, time[-1] - times[0] + spacing)
    # The rows past _ROWS hold the table of the modes' transition over one block.
    rows, sums = aligned_rows(_ROWS + size * size, BLOCK), np.zeros((_ROWS, _ROWS))
    starts, scratch = np.zeros(((times.size + BLOCK - 1) // BLOCK, size)), make_scratch(size)
    equation = (level, order, folds, terms, instruments, generator)
    _moments(
        times,
        output[window:],
        dt,
        *equation,
        carried,
        rows,
        *ladder,
        starts,
        scratch,
        np.empty(2),
        sums,
    )
    for stop in range(window, 0, -BLOCK):
        first = max(stop - BLOCK, 0)
        _integrate_backward(time[first:stop], output[first:stop], level, folds, carried, rows)

    unknowns = terms + order
    matrix, target = np.empty((unknowns, unknowns)), np.empty(unknowns)
    for i in range(unknowns):
        row = _instrument_row(i, terms, folds, instruments)
        target[i] = sums[row, _INTEGRAL_ROWS[folds]]
        for power in range(terms):
            matrix[i, power] = sums[row, _POWER_ROWS[power]]
        for lag in range(order):
            matrix[i, terms + lag] = -sums[row, _INTEGRAL_ROWS[folds - 1 - lag]]
    solution, lags, polynomial = np.empty(unknowns), np.zeros(3), np.zeros(terms)
    if not solve(matrix, target, solution):
        return lags, polynomial, False

    scale = 2.0 / (time[-1] - time[window])
    shift = -1.0 - scale * (time[window] - time[0])
    for power in range(terms - 1, -1, -1):
        for i in range(terms - 1, 0, -1):
            polynomial[i] = shift * polynomial[i] + scale * polynomial[i - 1]
        polynomial[0] = shift * polynomial[0] + solution[power]
    for lag in range(order + 1):
        lags[lag] = solution[terms + lag - 1] if lag else 1.0
        # Forward and backward integrals differ by the backward ones' Taylor series at the origin.
        weight, fold = lags[lag], folds - lag
        for power in range(fold):
            polynomial[power] -= weight * carried[fold - power]
            weight /= power + 1
        polynomial[fold] += weight * (level - baseline)
    return lags, polynomial, True
