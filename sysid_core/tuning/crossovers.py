"""Where a loop's frequency response has unit gain, and where it points at -1."""

import numpy as np

from sysid_core.arrays import Floats
from sysid_core.systems.model import Model
from sysid_core.systems.polynomials import plain_roots, rough_roots


def gain_crossovers(loop: Model) -> tuple[Floats, Floats]:
    """Return the frequencies of unit gain, and +1 or -1 as the gain falls or rises through each."""
    excess = np.polysub(_squared_magnitude(loop.den), _squared_magnitude(loop.num))
    roots, slope = plain_roots(excess), np.polyder(excess)
    squares = np.sort(roots.real[(roots.real > 0) & (np.abs(roots.imag) <= 1e-9 * roots.real)])
    slopes = np.polyval(slope, squares)
    # A small root beside very large ones comes out rough; one Newton step restores it.
    correction = np.divide(np.polyval(excess, squares), slopes, out=0 * slopes, where=slopes != 0)
    squares -= np.clip(correction, -0.5 * squares, 0.5 * squares)
    return np.sqrt(squares), np.sign(slopes)


def _squared_magnitude(coefficients: tuple[float, ...]) -> Floats:
    """Return |p(jw)|^2 as a polynomial in w^2."""
    signs = (-1.0) ** np.arange(len(coefficients) - 1, -1, -1)
    return np.asarray(np.convolve(coefficients, coefficients * signs)[::2] * signs)


def phase_crossovers(loop: Model, unit_gain: Floats) -> Floats:
    """Return the positive frequencies at which the phase is an odd multiple of pi.

    A delay gives infinitely many. Only those that can set a margin are returned: the first and last
    in each cell of a grid that holds the `unit_gain` frequencies and brackets every resonance.
    """
    roots = np.concatenate((rough_roots(loop.den), rough_roots(loop.num)))
    scales = np.concatenate((np.abs(roots[roots != 0]), unit_gain))
    if loop.delay:
        scales = np.append(scales, 1 / loop.delay)
    if not scales.size:
        return np.empty(0)
    low, high = np.log(scales.min() / 1e3), np.log(scales.max() * (30 if loop.delay else 1e4))
    ringing = roots[roots.imag > 0]
    resonances = ringing.imag[:, None] + ringing.real[:, None] * np.linspace(-4, 4, 16)
    grid = np.concatenate(
        (np.exp(np.arange(low, high, 0.1)), unit_gain, resonances[resonances > 0])
    )
    grid.sort()

    turns = _turns(loop, grid)
    whole = np.floor(turns)
    cells = np.flatnonzero(whole[1:] != whole[:-1])
    lower, upper = (
        np.minimum(whole[cells], whole[cells + 1]),
        np.maximum(whole[cells], whole[cells + 1]),
    )
    several = upper > lower + 1
    cells, levels = (
        np.concatenate((cells, cells[several])),
        np.concatenate((upper, lower[several] + 1)),
    )

    # Secant steps, kept inside the cell.
    older, newer = grid[cells], grid[cells + 1]
    older_miss, newer_miss = turns[cells] - levels, turns[cells + 1] - levels
    for _ in range(8):
        change = newer_miss - older_miss
        step = np.divide(newer_miss * (newer - older), change, out=0 * change, where=change != 0)
        older, older_miss = newer, newer_miss
        newer = np.minimum(np.maximum(newer - step, grid[cells]), grid[cells + 1])
        newer_miss = _turns(loop, newer) - levels
        if np.abs(newer_miss).max(initial=0.0) < 1e-11:
            break
    # The phase jumps at a pole or zero on the axis, which is no crossing.
    return np.sort(newer[np.abs(newer_miss) < 1e-4])


def _turns(loop: Model, frequencies: Floats) -> Floats:
    """Return the phase in turns from -pi, so that crossings fall on whole numbers."""
    return loop.phase(frequencies) / (2 * np.pi) + 0.5
