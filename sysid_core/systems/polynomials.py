"""Roots and phase of real polynomials, highest power first."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import SupportsFloat

import numpy as np

from sysid_core.arrays import Complexes, Floats


def plain_roots(coefficients: Iterable[SupportsFloat]) -> Complexes:
    """Return the roots like `numpy.roots`, at a fraction of its overhead."""
    kept = [float(value) for value in coefficients]
    while kept and not kept[0]:
        del kept[0]
    roots = np.zeros(max(len(kept) - 1, 0), dtype=np.complex128)
    while kept and not kept[-1]:
        del kept[-1]
    if len(kept) > 1:
        companion = np.eye(len(kept) - 1, k=-1)
        companion[0] = [-value / kept[0] for value in kept[1:]]
        roots[: len(companion)] = np.linalg.eigvals(companion) if len(kept) > 2 else companion[0]
    return roots


@lru_cache(maxsize=256)
def roots_of(coefficients: tuple[float, ...]) -> Complexes:
    """Return the roots, with each repeated real root exactly repeated.

    Rounding scatters an m-fold root over a circle of radius eps^(1/m), but leaves its centre true.
    """
    roots = plain_roots(coefficients)
    loose = np.flatnonzero(roots)
    gaps = np.abs(roots[loose, None] / roots[loose] - 1)
    # The widest scatter that rounding could give, and the most roots that lie so close together.
    crowded = (gaps < 6 * 1e-13 ** (1 / max(loose.size, 1))).sum(axis=1).max(initial=0)
    for count in range(crowded, 1, -1):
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


# For uses that the scatter of a repeated root does not disturb. The result must not be changed.
rough_roots = lru_cache(maxsize=256)(plain_roots)
