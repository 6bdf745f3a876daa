"""The three kinds of least-squares problem, behind one function.

Each kind's fields are the leading arguments of its kernel. numba picks the kernel from the type, so
a search compiles only the kind that it is given.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from numba.extending import overload

from sysid_core.arrays import Flags, Floats
from sysid_core.kernels.held_input import held_input_equations
from sysid_core.kernels.loop_equations import loop_equations
from sysid_core.kernels.normal_equations import even_step_equations


class EvenStep(NamedTuple):
    """A unit step at time 0, sampled evenly."""

    time: Floats
    output: Floats
    dt: float
    form: int
    order: int


class HeldInput(NamedTuple):
    """Any open-loop test."""

    time: Floats
    output: Floats
    change_times: Floats
    changes: Floats
    form: int
    order: int


class ClosedLoop(NamedTuple):
    """Set-point changes under a known controller. `dt` is 0 if the samples are uneven."""

    time: Floats
    output: Floats
    dt: float
    change_times: Floats
    changes: Floats
    control: Floats
    varied: Flags
    form: int
    order: int


Problem = EvenStep | HeldInput | ClosedLoop
_KERNELS: dict[type, Callable[..., float]] = {
    EvenStep: even_step_equations,
    HeldInput: held_input_equations,
    ClosedLoop: loop_equations,
}


def evaluate(
    problem: Problem, point: Floats, hessian: Floats, gradient: Floats, ceiling: float = math.inf
) -> float:
    """Return the sum of squares at a point, and fill J'J and J'e unless it exceeds `ceiling`."""
    return float(_implementation(type(problem))(problem, point, hessian, gradient, ceiling))


def _implementation(kind: type) -> Any:
    chosen = _KERNELS[kind]
    # Only in closed loop do the derivatives cost enough to be worth skipping.
    if kind is ClosedLoop:
        return lambda problem, x, hessian, slope, top: chosen(*problem[:], x, hessian, slope, top)
    return lambda problem, x, hessian, slope, top: chosen(*problem[:], x, hessian, slope)


@overload(evaluate, strict=False, inline="always")  # type: ignore[untyped-decorator, no-untyped-call, unused-ignore]
def _evaluate_compiled(problem: Any, x: Any, hessian: Any, slope: Any, top: Any) -> Any:
    return _implementation(problem.instance_class)
