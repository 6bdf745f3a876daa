"""Exact motion of a linear system, state' = generator @ state.

Working with the matrix exponential, not with poles, leaves no special case for repeated, complex
or zero poles. A *ladder* holds expm(generator h 2^j) - I for j = 0, 1, ...; leaving out the
identity keeps slow modes accurate through the squarings.
"""

import numpy as np

from sysid_core.arrays import Floats
from sysid_core.kernels.algebra import SECOND_ORDER_MODES, multiply
from sysid_core.kernels.compiler import BLOCK_BITS, inner, kernel

# Norm of generator * time up to which each Taylor series is exact to rounding.
_RUNG_NORM, _RUNG_TERMS = 1 / 32, 8
_CELL_NORM, _CELL_TERMS = 0.4, 14
# Decayed modes are cut off here, before they turn subnormal and slow.
NEGLIGIBLE = 1e-100


@inner
def _row_norm(matrix: Floats) -> float:
    norm = 0.0
    for i in range(matrix.shape[0]):
        row_sum = 0.0
        for j in range(matrix.shape[1]):
            row_sum += abs(matrix[i, j])
        norm = max(norm, row_sum)
    return norm


@inner
def _fill_ladder(generator: Floats, rung: float, ladder: Floats, product: Floats) -> None:
    size, lowest = generator.shape[0], ladder[0]
    for term in range(_RUNG_TERMS, 0, -1):
        multiply(generator, lowest, product)
        for i in range(size):
            for j in range(size):
                lowest[i, j] = (generator[i, j] + product[i, j]) * (rung / term)
    for level in range(1, ladder.shape[0]):
        lower, upper = ladder[level - 1], ladder[level]
        multiply(lower, lower, upper)
        for i in range(size):
            for j in range(size):
                upper[i, j] += 2.0 * lower[i, j]


@kernel
def build_ladder(generator: Floats, spacing: float, span: float) -> tuple[Floats, float, int]:
    """Return a ladder that reaches `span`, its lowest rung's time, and the rung of `spacing`."""
    size = generator.shape[0]
    norm = _row_norm(generator)
    rung, spacing_level = spacing, 0
    while norm * rung > _RUNG_NORM and spacing_level < 200:
        rung *= 0.5
        spacing_level += 1
    levels, reach = spacing_level + 1, spacing
    # A table of one block needs its rungs even on a shorter record.
    while reach < span or (span > spacing and levels <= spacing_level + BLOCK_BITS):
        reach *= 2.0
        levels += 1

    ladder = np.zeros((levels, size, size))
    _fill_ladder(generator, rung, ladder, np.empty((size, size)))
    return ladder, rung, spacing_level


@inner
def climb(ladder: Floats, level: int, state: Floats, scratch: Floats) -> None:
    """Move the state on by the time of one rung."""
    for i in range(state.size):
        total = state[i]
        for j in range(state.size):
            total += ladder[level, i, j] * state[j]
        scratch[0, i] = 0.0 if abs(total) < NEGLIGIBLE else total
    for i in range(state.size):
        state[i] = scratch[0, i]


@inner
def advance(
    generator: Floats, ladder: Floats, rung: float, interval: float, state: Floats, scratch: Floats
) -> None:
    """Move the state on by any interval: whole rungs first, then a series for the rest."""
    rungs = np.floor(interval / rung + 0.5)
    rest = interval - rungs * rung
    level = 0
    while rungs > 0.0:
        half = np.floor(0.5 * rungs)
        if rungs > 2.0 * half:
            climb(ladder, level, state, scratch)
        rungs = half
        level += 1
    for i in range(state.size):
        scratch[0, i] = state[i]
    bound = 1.0
    for term in range(1, _RUNG_TERMS + 1):
        bound *= _RUNG_NORM * abs(rest) / (rung * term)
        if bound < 1e-17:
            break
        for i in range(state.size):
            total = 0.0
            for j in range(state.size):
                total += generator[i, j] * scratch[term - 1, j]
            scratch[term, i] = total * (rest / term)
            state[i] += scratch[term, i]


@kernel
def make_scratch(size: int) -> Floats:
    """Return work space for the kernels of this module."""
    return np.empty((_CELL_TERMS, size))


@inner
def fill_even(ladder: Floats, spacing_level: int, state: Floats, table: Floats) -> None:
    """Fill the table's leading rows with one block of evenly spaced states, by doubling."""
    for i in range(state.size):
        table[i, 0] = state[i]
    for bit in range(BLOCK_BITS):
        width = 1 << bit
        for i in range(state.size):
            later, row = table[i, width : 2 * width], ladder[spacing_level + bit, i]
            if state.size == SECOND_ORDER_MODES:
                a, b, c, d, e = row[0], row[1], row[2], row[3], row[4]
                for k in range(width):
                    moved = a * table[0, k] + b * table[1, k] + c * table[2, k]
                    later[k] = table[i, k] + (moved + d * table[3, k] + e * table[4, k])
                continue
            for k in range(width):
                later[k] = table[i, k]
            for j in range(state.size):
                weight = row[j]
                if weight != 0.0:
                    for k in range(width):
                        later[k] += weight * table[j, k]


@inner
def _expand(generator: Floats, cell: float, state: Floats, scratch: Floats) -> None:
    """Store the state's Taylor coefficients over the next `cell` of time."""
    for i in range(state.size):
        scratch[0, i] = state[i]
    for term in range(1, _CELL_TERMS):
        for i in range(state.size):
            total = 0.0
            for j in range(state.size):
                total += generator[i, j] * scratch[term - 1, j]
            scratch[term, i] = total * (cell / term)


@inner
def fill_driven(
    generator: Floats,
    ladder: Floats,
    rung: float,
    jump: Floats,
    change_times: Floats,
    changes: Floats,
    delay: float,
    slack: float,
    time: Floats,
    cursor: Floats,
    state: Floats,
    out: Floats,
    scratch: Floats,
) -> None:
    """Write the states at `time` into the leading rows of `out`, for any spacing.

    Each change, once delayed, adds its size times `jump` to the state; it acts on a sample that
    comes no more than `slack` before it. `cursor` carries the state's time and the count of changes
    made from block to block. Samples that lie close together share one Taylor polynomial.
    """
    clock, made, norm = cursor[0], int(cursor[1]), _row_norm(generator)
    cell = _CELL_NORM / norm if norm > 0.0 else time[-1] - time[0] + rung
    first = 0
    while first < time.size:
        arrival = change_times[made] + delay if made < changes.size else np.inf
        arrived = arrival <= time[first] + slack
        moment = arrival if arrived else time[first]
        if made:
            advance(generator, ladder, rung, max(moment - clock, 0.0), state, scratch)
        clock = moment
        if arrived:
            for i in range(state.size):
                state[i] += changes[made] * jump[i]
            made += 1
            continue
        stop = first + 1
        while stop < time.size and time[stop] - clock <= cell and time[stop] + slack < arrival:
            stop += 1
        if stop - first < 4:
            for i in range(state.size):
                out[i, first] = state[i]
            first += 1
            continue
        _expand(generator, cell, state, scratch)
        times, per_cell = time[first:stop], 1.0 / cell
        for i in range(state.size):
            row = out[i, first:stop]
            for k in range(times.size):
                fraction = (times[k] - clock) * per_cell
                value = 0.0
                for term in range(_CELL_TERMS):
                    value = value * fraction + scratch[_CELL_TERMS - 1 - term, i]
                row[k] = value
        first = stop
    cursor[0], cursor[1] = clock, made


@kernel
def ladder_for(generator: Floats, time: Floats, earliest: float) -> tuple[Floats, float]:
    """Return a ladder, and its lowest rung's time, that spans `earliest` to the last time."""
    span = time[-1] - min(time[0], earliest)
    spacing = (time[-1] - time[0]) / (time.size - 1) if time[-1] > time[0] else max(span, 1.0)
    ladder, rung, _ = build_ladder(generator, spacing, span + spacing)
    return ladder, rung
