"""Skogestad's SIMC rules for PI and PID settings."""

import math

from sysid_core.systems.model import Model
from sysid_core.systems.pid import PID
from sysid_core.systems.polynomials import lowest_coefficient
from sysid_core.tuning.reduction import half_rule


def simc(model: Model, tau_c: float | None = None, derivative: bool = True) -> PID:
    """Tune a controller by the SIMC rules, after reducing the model by the half rule.

    A first-order or integrating model gets PI. A second-order one gets PID: in series form if its
    poles are real, and in ideal form if they are complex.

    Parameters
    ----------
    model : Model
    tau_c : float, optional
        The desired closed-loop time constant. By default the reduced model's dead time.
    derivative : bool
        If False, reduce to first order and return PI.

    Returns
    -------
    PID
    """
    reduced = half_rule(model, 2 if derivative else 1)
    horizon = reduced.delay + (reduced.delay if tau_c is None else tau_c)
    if not 0 < horizon < math.inf:
        raise ValueError(
            "SIMC needs tau_c plus the dead time to be positive: give tau_c for a model with none"
        )
    gain, poles = reduced.num[0] / lowest_coefficient(reduced.den), reduced.poles
    if poles.imag.any():
        a2, a1, _ = reduced.den
        return PID(*underdamped_settings(gain, a2, a1, horizon))
    lags = sorted((-1 / pole for pole in poles.real.tolist() if pole), reverse=True)
    integrators = poles.size - len(lags)
    if integrators == 2:
        return PID(1 / (4 * gain * horizon**2), 4 * horizon, 4 * horizon, form="series")
    if integrators == 1:
        kc, ti = 1 / (gain * horizon), 4 * horizon
    elif lags:
        kc, ti = lag_settings(gain, lags.pop(0), horizon)
    else:
        raise ValueError("SIMC gives a pure delay an integral-only controller, which is no PID")
    return PID(kc, ti, lags[0], form="series") if lags else PID(kc, ti)


def lag_settings(gain: float, lag: float, horizon: float) -> tuple[float, float]:
    """Return kc and ti for a dominant lag. `horizon` is tau_c plus the dead time."""
    return lag / (gain * horizon), min(lag, 4 * horizon)


def underdamped_settings(
    gain: float, a2: float, a1: float, horizon: float
) -> tuple[float, float, float]:
    """Return ideal-form kc, ti and td that cancel the denominator a2 s^2 + a1 s + 1."""
    return a1 / (gain * horizon), a1, a2 / a1
