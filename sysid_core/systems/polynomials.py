"""Roots and phase of real polynomials, highest power first."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from sysid_core.arrays import Complexes, Floats


@lru_cache(maxsize=256)
def roots_of(coefficients: tuple[float, ...]) -> Complexes:
    """Return the roots, with each repeated real root exactly repeated.

    Rounding scatters an m-fold root over a circle of radius eps^(1/m), but leaves its centre true.
    """
    roots = np.roots(coefficients).astype(np.complex128)
    loose = np.flatnonzero(roots)
    for count in range(loose.size, 1, -1):
        for index in loose:
            if index not in loose or loose.size < count:
                continue
            cluster = loose[np.argsort(np.abs(roots[loose] - roots[index]))[:count]]
            centre = float(roots[cluster].real.mean())
            near = np.abs(roots[cluster] - centre).max() < 3 * abs(centre) * 1e-13 ** (1 / count)
            if near and _is_repeated_root(coefficients, centre, count):
                roots[cluster] = centre
                loose = np.setdiff1d(loose, cluster)
    roots.flags.writeable = False
    return roots


def _is_repeated_root(coefficients: Sequence[float], place: float, count: int) -> bool:
    derivatives = (np.polyder(np.array(coefficients), order) for order in range(count))
    return all(
        abs(np.polyval(derivative, place)) <= 1e-10 * np.polyval(np.abs(derivative), abs(place))
        for derivative in derivatives
    )


def lowest_coefficient(coefficients: Sequence[float]) -> float:
    """Return the last coefficient that is not zero, or 0."""
    return next((value for value in reversed(coefficients) if value), 0.0)


def phase_from_roots(roots: Complexes, frequencies: Floats) -> Floats:
    """Return the continuous phase at s = jw of the product of s or (1 - s/root) over the roots."""
    others = roots[roots != 0]
    # Each factor runs along a straight line from 1, so its angle cannot wrap.
    angles = np.angle(1 - 1j * frequencies[..., None] / others).sum(axis=-1)
    return np.asarray(angles + (roots.size - others.size) * np.pi / 2)
