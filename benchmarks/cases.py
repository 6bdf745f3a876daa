"""Each comparison, defined once: our call, the baseline's, and the answer both must reach."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sysid_core as sid
from benchmarks import baselines
from sysid_core.arrays import Floats
from sysid_core.kernels.integral_equation import MODES, integral_pass
from sysid_core.kernels.laplace import laplace_integrals


@dataclass(frozen=True)
class Pair:
    """Two ways to the same answer."""

    ours: Callable[[], Any]
    baseline: Callable[[], Any]
    # Largest relative difference that still counts as the same answer.
    tolerance: float

    def difference(self) -> float:
        """Return the largest relative difference between the two answers."""
        ours, theirs = np.asarray(self.ours()), np.asarray(self.baseline())
        return float(np.max(np.abs(ours - theirs) / np.abs(theirs)))


def yan_record() -> sid.Record:
    """Yan's Example 1 at 10% noise."""
    plant = sid.Model([-4, 1], [9, 2.4, 1], 1)
    noise = sid.noise_from_nsr(sid.step_test(plant, 0.01, 200).output, 0.1)
    return sid.step_test(plant, 0.01, 200, noise=noise, seed=0)


def burn_record() -> sid.Record:
    """Burn's Figure 4, sampled ten times as finely."""
    return sid.step_test(sid.Model([1.25], [2, 1], 2.15), 0.001, 20, noise=0.14, seed=0)


def _as_polynomial(found: Floats) -> list[float]:
    final, p, w, b, delay = found
    a2 = 1 / (p**2 + w**2)
    return [final, b * a2, a2, 2 * p * a2, delay]


def gauss_newton() -> Pair:
    """The whole of `identify` against `curve_fit`, both from a start about 20% off.

    The paper's start will not do: from there `curve_fit` ends in the mirrored-zero minimum.
    """
    record, start = yan_record(), np.array([0.8, 0.16, 0.25, -0.35, 1.2])
    gain, b1, a2, a1, delay = _as_polynomial(start)
    model = sid.Model([b1, gain], [a2, a1, 1], delay)
    method = sid.GaussNewton(start=model, baseline=0)
    return Pair(
        lambda: list(sid.identify(record, method, "sopdt-zero").params.values()),
        lambda: _as_polynomial(baselines.underdamped_fit(record.time, record.output, start)),
        # The cost has a kink at every sample, which blurs the optimum by a few 1e-4.
        tolerance=1e-3,
    )


def _laplace(points: ArrayLike) -> Pair:
    record, given = yan_record(), np.asarray(points)
    as_complex = given.astype(np.complex128)
    return Pair(
        lambda: laplace_integrals(record.time, record.output, 0.01, 0.0, as_complex),
        lambda: baselines.laplace_integrals(record.time, record.output, given),
        tolerance=1e-9,
    )


def laplace_real() -> Pair:
    """Algorithm II's five damping factors."""
    return _laplace([0.1, 0.15, 0.2, 0.25, 0.3])


def laplace_complex() -> Pair:
    """The open-loop form's eleven frequencies."""
    return _laplace(0.2 + 1j * np.linspace(0, 0.5, 11))


def integral_equation_pass() -> Pair:
    """One pass of Burn's (12) with instruments."""
    record, window, lag = burn_record(), 2150, 1.9

    def ours() -> list[float]:
        lags, polynomial, _ = integral_pass(
            record.time, record.output, 0.001, window, 0.0, 1.25, 1, 1, 2, MODES, lag, 0.0
        )
        return [lags[1], polynomial[1], polynomial[0]]

    return Pair(
        ours, lambda: baselines.integral_pass(record.time, record.output, window, lag), 1e-8
    )


# Each case with the ratio that it aims for.
CASES: dict[str, tuple[Callable[[], Pair], float]] = {
    "gauss-newton": (gauss_newton, 50),
    "laplace-real": (laplace_real, 15),
    "laplace-complex": (laplace_complex, 15),
    "integral-equation-pass": (integral_equation_pass, 5),
}
