"""Skogestad's half rule."""

import math

import numpy as np

from sysid_core.systems.model import Model
from sysid_core.systems.polynomials import lowest_coefficient


def half_rule(model: Model, order: int = 1) -> Model:
    """Reduce a model to first or second order with dead time.

    The largest neglected lag goes half to the delay and half to the smallest lag kept. The other
    neglected lags, and any right-half-plane zeros, go to the delay. An integrator counts as an
    infinite lag. Each left-half-plane zero is first cancelled against a neighbouring lag.

    Parameters
    ----------
    model : Model
        Stable or integrating, with real poles and zeros. A complex pair of poles is accepted only
        if it is all there is and `order` is 2.
    order : {1, 2}

    Returns
    -------
    Model
    """
    if order not in (1, 2):
        raise ValueError(f"the half rule reduces to order 1 or 2, not {order}")
    poles, zeros = model.poles, model.zeros
    if (poles.real[poles != 0] >= 0).any():
        raise ValueError("the half rule needs a stable or integrating model")
    if zeros.imag.any() or not zeros.all() or not any(model.num):
        raise ValueError("the half rule needs a gain, and real zeros away from the origin")
    gain = lowest_coefficient(model.num) / lowest_coefficient(model.den)
    leads = sorted((-1 / zero for zero in zeros.real.tolist() if zero < 0), reverse=True)
    delay = model.delay + sum(1 / zero for zero in zeros.real.tolist() if zero > 0)
    if poles.imag.any():
        if poles.size != order or leads:
            raise ValueError("the half rule does not apply to complex poles")
        return Model([gain], np.divide(model.den, model.den[-1]), delay)
    lags = [-1 / pole if pole else math.inf for pole in poles.real.tolist()]
    if lags.count(math.inf) > order:
        raise ValueError(f"a model of order {order} cannot hold {lags.count(math.inf)} integrators")

    # How a lead cancels depends on the final delay, so the two are iterated together.
    effective = delay
    for _ in range(100 if leads else 1):
        factor, remaining = _cancel_leads(leads, lags, effective)
        kept, neglected = remaining[:order], remaining[order:]
        half = neglected[0] / 2 if neglected else 0.0
        effective = delay + half + sum(neglected[1:])
    den = np.ones(1)
    for place, lag in enumerate(kept, start=1):
        lag += half * (place == order)
        den = np.convolve(den, [lag, 1.0] if math.isfinite(lag) else [1.0, 0.0])
    return Model([gain * factor], den, effective)


def _cancel_leads(leads: list[float], lags: list[float], delay: float) -> tuple[float, list[float]]:
    """Return the factor on the gain, and the lags that remain, largest first."""
    factor, remaining = 1.0, list(lags)
    for lead in leads:
        above = min((lag for lag in remaining if lead < lag < math.inf), default=math.inf)
        below = max((lag for lag in remaining if lag <= lead), default=0.0)
        if below and (above == math.inf or lead / below < min(above / lead, 1.6)):
            remaining.remove(below)
            factor *= max(lead / max(below, delay), 1.0)
        elif above < math.inf:
            remaining.remove(above)
            shortened = max(min(above, 5 * delay), lead)
            factor *= shortened / above
            remaining += [shortened - lead] if shortened > lead else []
        else:
            raise ValueError("the half rule finds no lag to cancel a left-half-plane zero against")
    return factor, sorted(remaining, reverse=True)
