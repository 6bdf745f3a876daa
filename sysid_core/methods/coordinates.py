"""Between a structure's named parameters and the kernels' six coordinates."""

from collections.abc import Mapping

import numpy as np

from sysid_core.arrays import Flags, Floats
from sysid_core.kernels import forms
from sysid_core.kernels.forms import DELAY, FIRST, GAIN, SECOND, ZERO
from sysid_core.kernels.normal_equations import normal_equations
from sysid_core.methods.step import Step
from sysid_core.systems.structures import Params

# For each structure, its form and the coordinate of each parameter.
LAYOUTS: Mapping[str, tuple[int, Mapping[str, int]]] = {
    "fopdt": (forms.REPEATED, {"K": GAIN, "T": FIRST, "L": DELAY}),
    "repeated-pole": (forms.REPEATED, {"K": GAIN, "T": FIRST, "L": DELAY}),
    "sopdt": (forms.POLYNOMIAL, {"K": GAIN, "a2": FIRST, "a1": SECOND, "L": DELAY}),
    "sopdt-zero": (
        forms.POLYNOMIAL,
        {"K": GAIN, "b1": ZERO, "a2": FIRST, "a1": SECOND, "L": DELAY},
    ),
    "ipdt": (forms.INTEGRATOR, {"K": GAIN, "L": DELAY}),
}


def to_point(structure: str, params: Params, step: Step) -> Floats:
    """Return the coordinates of a model's response to this step."""
    point = np.zeros(forms.COORDINATES)
    point[FIRST], point[forms.OFFSET] = step.time[-1], step.baseline
    for name, index in LAYOUTS[structure][1].items():
        point[index] = params[name] * step.size if index in (GAIN, ZERO) else params[name]
    return point


def to_columns(structure: str, points: Floats, step: Step) -> dict[str, Floats]:
    """Return the parameters of a point, or of each row of points."""
    return {
        name: points[..., index] / step.size if index in (GAIN, ZERO) else points[..., index]
        for name, index in LAYOUTS[structure][1].items()
    }


def to_params(structure: str, point: Floats, step: Step) -> dict[str, float]:
    """Return the parameters of a point."""
    return {name: float(value) for name, value in to_columns(structure, point, step).items()}


def free_coordinates(structure: str) -> Flags:
    """Return which coordinates are the structure's parameters."""
    free = np.zeros(forms.COORDINATES, dtype=np.bool_)
    for index in LAYOUTS[structure][1].values():
        free[index] = True
    return free


def evaluate(structure: str, point: Floats, step: Step, order: int = 1) -> tuple[float, Floats]:
    """Return the sum of squared errors at a point, and J'J."""
    hessian, gradient = np.empty((forms.COORDINATES,) * 2), np.empty(forms.COORDINATES)
    form = LAYOUTS[structure][0]
    squares = normal_equations(
        step.time, step.output, step.dt, form, order, point, hessian, gradient
    )
    return squares, hessian
