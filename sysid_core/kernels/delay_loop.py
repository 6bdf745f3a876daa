"""The method of steps for a feedback loop with dead time."""

import numpy as np

from sysid_core.arrays import Floats
from sysid_core.kernels.compiler import kernel, reduction

# Coefficients of the polynomial that stands for the control error on each piece.
TERMS = 10


@reduction
def _transform(transitions: Floats, level: int, vector: Floats, out: Floats) -> None:
    for i in range(vector.size):
        total = 0.0
        for j in range(vector.size):
            total += transitions[level, i, j] * vector[j]
        out[i] = total


@kernel
def loop_step_response(
    transitions: Floats, pieces: int, width: float, time: Floats
) -> tuple[Floats, float]:
    """Return the response to a unit set-point step at time 0, and its relative truncation error.

    The delay is cut into `pieces` of the given width. `transitions[0]` maps (error polynomial, loop
    state, 1) on one piece to (error polynomial one delay later, state on the next piece, 1). With
    a single piece, `transitions[j]` may hold its 2^j-th power, to leap over a very short delay.
    """
    response = np.zeros(time.size)
    errors = np.zeros((pieces, TERMS))
    for piece in range(pieces):
        errors[piece, 0] = 1.0
    vector, moved = np.zeros(transitions.shape[1]), np.zeros(transitions.shape[1])
    vector[-1] = 1.0
    current, slot = 0, 0
    scale, truncation = 1.0, 0.0
    for k in range(time.size):
        position = time[k] / width
        # A jump that rounding has put just after a sample still acts on that sample.
        wanted = int(np.floor(position * (1.0 + 1e-14)))
        if wanted < pieces:
            continue
        while current < wanted:
            level = 0
            while level + 1 < transitions.shape[0] and (2 << level) <= wanted - current:
                level += 1
            for term in range(TERMS):
                vector[term] = errors[slot, term]
            _transform(transitions, level, vector, moved)
            for i in range(vector.size):
                vector[i] = moved[i]
            for term in range(TERMS):
                errors[slot, term] = moved[term]
            scale = max(scale, abs(moved[0]))
            truncation = max(truncation, abs(moved[TERMS - 1]) / scale)
            current += 1 << level
            slot = slot + 1 if slot + 1 < pieces else 0
        place = 2.0 * (position - wanted) - 1.0
        error = 0.0
        for term in range(TERMS):
            error = error * place + errors[slot, TERMS - 1 - term]
        response[k] = 1.0 - error
    # The last monomial coefficient over 2^(degree - 1) is the last Chebyshev coefficient.
    return response, truncation / 2.0 ** (TERMS - 2)
