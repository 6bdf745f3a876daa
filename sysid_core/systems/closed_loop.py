"""Exact responses of a feedback loop with dead time."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from sysid_core.arrays import Floats, as_samples
from sysid_core.kernels.delay_loop import TERMS, loop_step_response
from sysid_core.systems.model import Model
from sysid_core.systems.open_loop import realise, step_response
from sysid_core.systems.pid import PID

_TOLERANCE = 2e-9
_RADIANS_PER_PIECE = 1.5
# Below this phase lag at the loop's fastest rate, ignoring a delay errs less than rounding does.
_NEGLIGIBLE_LAG = 1e-8
_MOST_PIECES_PER_DELAY, _MOST_PIECES = 1e7, 3e8

# Each piece is mapped to [-1, 1], and its polynomial interpolates at the Chebyshev-Lobatto nodes.
_NODES = -np.cos(np.linspace(0, np.pi, TERMS))
_INTERPOLATE = np.linalg.inv(np.vander(_NODES, increasing=True))
_DIFFERENTIATE = np.diag(np.arange(1.0, TERMS), k=1)
_EXPAND_AT_START = np.round(expm(-_DIFFERENTIATE))


def loop_transfer(plant: Model, controller: PID) -> Model:
    """Return controller times plant."""
    num, den = controller.polynomials()
    if len(num) + len(plant.num) > len(den) + len(plant.den):
        raise ValueError("an unfiltered derivative makes this loop improper: set filter_ratio > 0")
    return Model(np.convolve(num, plant.num), np.convolve(den, plant.den), plant.delay)


def setpoint_response(plant: Model, controller: PID, time: ArrayLike) -> Floats:
    """Return the output at ascending times after a unit set-point step at time 0.

    The delay is cut into equal pieces, so every kink and jump falls on a boundary. On each piece
    the control error is a polynomial, to which the loop's response is exact.
    """
    loop, times = loop_transfer(plant, controller), as_samples(time)
    if loop.delay == 0:
        return step_response(_close(loop), times)
    generator, readout = realise(loop)
    rate = _fastest_rate(generator, readout)
    if 0 < rate * loop.delay < _NEGLIGIBLE_LAG and readout[0] == 0:
        return step_response(_close(loop), times)

    pieces = max(1, math.ceil(rate * loop.delay / _RADIANS_PER_PIECE))
    while True:
        width = loop.delay / pieces
        if pieces > _MOST_PIECES_PER_DELAY or (pieces > 1 and times[-1] / width > _MOST_PIECES):
            raise ValueError(
                f"the loop's fastest time constant, {1 / rate:.3g}, is too short to simulate "
                f"beside its delay of {loop.delay:g} and a duration of {times[-1]:g}"
            )
        transitions = [_transition(generator, readout, width)]
        with np.errstate(over="ignore", invalid="ignore"):
            while pieces == 1 and 2 ** len(transitions) * width < times[-1] / times.size:
                transitions.append(transitions[-1] @ transitions[-1])
        response, truncation = loop_step_response(np.array(transitions), pieces, width, times)
        if truncation <= _TOLERANCE or not np.isfinite(response[-1]):
            return response
        pieces *= 2


def _close(loop: Model) -> Model:
    den = np.polyadd(loop.den, loop.num)
    if den[0] == 0:
        raise ValueError("the loop has no solution: its gain at high frequency is exactly -1")
    return Model(loop.num, den)


def _fastest_rate(generator: Floats, readout: Floats) -> float:
    """Return the largest pole magnitude of the loop, open or closed without its delay."""
    opened = generator[1:, 1:]
    closed = opened - np.outer(generator[1:, 0], readout[1:])
    return float(np.abs(np.linalg.eigvals(np.array([opened, closed]))).max(initial=0.0))


def _transition(generator: Floats, readout: Floats, width: float) -> Floats:
    """Return the matrix that `loop_step_response` applies on each piece."""
    size = TERMS + readout.size - 1
    # The state is the error's Taylor coefficients at the current place, then the loop's own state.
    joint = np.zeros((size, size))
    joint[:TERMS, :TERMS] = _DIFFERENTIATE
    joint[TERMS:, 0] = generator[1:, 0] * width / 2
    joint[TERMS:, TERMS:] = generator[1:, 1:] * width / 2
    at_nodes = expm(joint * (_NODES + 1)[:, None, None])[:, TERMS:]
    at_nodes[:, :, :TERMS] = at_nodes[:, :, :TERMS] @ _EXPAND_AT_START

    transition = np.zeros((size + 1, size + 1))
    transition[:TERMS, :size] = -_INTERPOLATE @ (readout[1:] @ at_nodes)
    transition[:TERMS, :TERMS] -= readout[0] * np.eye(TERMS)
    transition[TERMS:size, :size] = at_nodes[-1]
    transition[0, size] = transition[size, size] = 1.0
    return transition
