"""Fitting a model to a step test's Laplace transform at complex frequencies."""

import math

import numpy as np

from sysid_core.arrays import Complexes, Floats
from sysid_core.errors import IdentificationError
from sysid_core.methods.base import Estimate
from sysid_core.methods.step import Step
from sysid_core.systems.model import Model
from sysid_core.systems.pid import PID
from sysid_core.systems.structures import STRUCTURES

# Degree of the numerator and of the denominator.
DEGREES = {
    "fopdt": (0, 1),
    "sopdt": (0, 2),
    "sopdt-zero": (1, 2),
    "ipdt": (0, 1),
    "unstable-fopdt": (0, 1),
    "unstable-sopdt": (0, 2),
}
_TRIAL_DELAYS, _POLISHED = 80, 3


class _Problem:
    """Y = G U at each s, with G = num(s) exp(-L s)/den(s), in units of time where |s| <= 1.

    The unknowns are num's coefficients, den's but the first, L, and a correction to the baseline.
    Noise enters Y - G U linearly and evenly, also when it is fed back, so no weights are needed.
    """

    def __init__(
        self, step: Step, controller: PID | None, s: Complexes, tested: Complexes, structure: str
    ) -> None:
        self.unit = 1 / float(np.abs(s).max())
        self.s, self.integrates = s * self.unit, structure == "ipdt"
        self.output = tested / self.s
        self.size = float(np.linalg.norm(self.output))
        # How U moves when Y moves by 1.
        self.feedback = np.zeros_like(s) if controller is None else -controller(s)
        self.input = 1 / self.s if controller is None else self.feedback * (tested - 1) / self.s
        zeros, poles = DEGREES[structure]
        self.num_powers = self.s ** np.arange(zeros + 1)[:, None]
        self.den_powers = self.s ** np.arange(1, 1 if self.integrates else poles + 1)[:, None]
        self.den_lead = self.s if self.integrates else np.ones_like(s)
        # The samples at rest are one more measurement of the baseline, weighted by their number.
        rest = step.resting_samples * step.spacing / (4 * s.real.min())
        self.baseline_weight = math.sqrt(rest) / self.unit
        # A rough denominator keeps the linear fit from amplifying noise at high frequency.
        self.prefilter = np.abs(1 + step.rise[0] / poles * s) ** -poles
        self.fits_baseline = step.known_baseline is None

    def linear_fits(self, delays: Floats) -> Floats:
        """Return a row of unknowns for each delay, from den Y = num exp(-L s) U."""
        delayed = self.input * np.exp(-delays[:, None] * self.s)
        lags = np.broadcast_to(
            -self.den_powers * self.output, (delays.size, *self.den_powers.shape)
        )
        regressors = np.concatenate((self.num_powers * delayed[:, None], lags), axis=1)
        columns = _real(regressors * self.prefilter)
        target = _real(self.den_lead * self.output * self.prefilter)
        scale = np.linalg.norm(columns, axis=2) + 1e-300
        solved = target @ np.linalg.pinv(columns / scale[..., None])
        return np.column_stack((solved / scale, delays, np.zeros(delays.size)))

    def residuals(self, unknowns: Floats) -> Floats:
        """Return the misfit at each frequency, and the baseline's."""
        zeros, shift = len(self.num_powers), unknowns[-1] * self.fits_baseline / self.s
        den = self.den_lead + unknowns[zeros:-2] @ self.den_powers
        plant = unknowns[:zeros] @ self.num_powers * np.exp(-unknowns[-2] * self.s) / den
        misfit = self.output - shift - plant * (self.input - self.feedback * shift)
        return np.append(_real(misfit), self.baseline_weight * unknowns[-1]) / self.size

    def model(self, unknowns: Floats) -> Model:
        """Return the model in the record's own unit of time."""
        zeros = len(self.num_powers)
        den = [0.0, 1.0] if self.integrates else [1.0, *unknowns[zeros:-2]]
        num, den = (
            [c * self.unit**k for k, c in enumerate(p)][::-1] for p in (unknowns[:zeros], den)
        )
        return Model(num, den, unknowns[-2] * self.unit)


def _real(values: Complexes) -> Floats:
    return np.concatenate((values.real, values.imag), axis=-1)


def fit_frequencies(
    step: Step, controller: PID | None, s: Complexes, tested: Complexes, structure: str
) -> Estimate:
    """Scan the delay with the other parameters solved linearly, then polish the best few."""
    from scipy.optimize import least_squares

    problem = _Problem(step, controller, s, tested, structure)
    longest = max(step.onset + step.spacing, step.rise[1]) / problem.unit
    trials = problem.linear_fits(np.linspace(0, longest, _TRIAL_DELAYS))
    lower, upper = np.full((2, trials.shape[1]), [[-np.inf], [np.inf]])
    lower[-2] = 0.0
    # A short second lag trades against the delay, and noise could otherwise turn it negative.
    if structure == "unstable-sopdt":
        upper[-3] = -1e-6
    elif DEGREES[structure][1] == 2:
        lower[-3] = 1e-6
    trials = np.clip(trials, lower, upper)
    costs = np.array([np.sum(problem.residuals(trial) ** 2) for trial in trials])
    padded = np.pad(costs, 1, constant_values=np.inf)
    dips = np.flatnonzero((costs <= padded[:-2]) & (costs <= padded[2:]))

    polished = [
        least_squares(
            problem.residuals,
            trials[dip],
            bounds=(lower, upper),
            method="dogbox",
            x_scale="jac",
            gtol=None,
            max_nfev=100,
        )
        for dip in dips[np.argsort(costs[dips])][:_POLISHED]
    ]
    polished.sort(key=lambda found: found.cost)
    for found in polished:
        params = STRUCTURES[structure].params_of(problem.model(found.x))
        if params is not None:
            offset = step.baseline + problem.fits_baseline * found.x[-1] * step.size
            return Estimate(
                structure, params, offset, iterations=found.nfev, warnings=step.warnings
            )
    best = f"is {problem.model(polished[0].x)}, which " if polished else ""
    raise IdentificationError(
        f"the best fit to the frequency response {best}is not of the form {structure}: "
        "choose another structure"
    )
