"""The paper's two loops, and what is measured on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import sysid_core as sid
from sysid_core.arrays import Floats
from sysid_core.systems.closed_loop import setpoint_response
from sysid_core.systems.record import with_output
from sysid_core.systems.simulate import fed_back
from sysid_core.systems.structures import STRUCTURES

DT, DAMPING = 0.01, 0.1
NOISE_RATIOS = (0.05, 0.1, 0.2)
_OUR_NAMES = {"k": "K", "theta": "L", "tau": "T", "tau1": "T1", "tau2": "T2"}


@dataclass(frozen=True)
class Example:
    """A loop and its test. Parameters are in the paper's order and notation."""

    name: str
    structure: str
    symbols: tuple[str, ...]
    truth: tuple[float, ...]
    controller: sid.PID
    size: float
    duration: float
    error_horizon: float
    method: sid.Laplace

    def model(self, values: Sequence[float] | Floats) -> sid.Model:
        """Return the model with these parameters."""
        names = (_OUR_NAMES[symbol] for symbol in self.symbols)
        return STRUCTURES[self.structure].build(dict(zip(names, values, strict=True)))

    @cached_property
    def clean(self) -> sid.Record:
        """The noise-free test."""
        plant = self.model(self.truth)
        return sid.step_test(plant, DT, self.duration, size=self.size, controller=self.controller)

    def noisy(self, rng: np.random.Generator) -> list[sid.Record]:
        """Return a test at each noise ratio. As in the paper, all share one noise sequence."""
        clean = self.clean
        noise = fed_back(rng.standard_normal(len(clean)), clean.output / self.size)
        outputs = (clean.output + sid.noise_from_nsr(clean.output, r) * noise for r in NOISE_RATIOS)
        return [with_output(clean, output) for output in outputs]

    def estimate(self, record: sid.Record, method: sid.Laplace | None = None) -> list[float]:
        """Return the parameters, whatever their signs; NaN if the method has no real answer."""
        try:
            params = (method or self.method).estimate(record, self.structure).params
        except sid.IdentificationError:
            return [math.nan] * len(self.symbols)
        return [params[_OUR_NAMES[symbol]] for symbol in self.symbols]

    def error(self, model: sid.Model) -> float:
        """Return the paper's err: the mean squared gap to the plant's closed-loop response."""
        count = round(self.error_horizon / DT) + 1
        response = self.size * setpoint_response(model, self.controller, self.clean.time[:count])
        return float(np.mean((response - self.clean.output[:count]) ** 2))


FIRST = Example(
    name="ex1",
    structure="unstable-fopdt",
    symbols=("k", "theta", "tau"),
    truth=(1, 0.8, 1),
    controller=sid.PID(1.2),
    size=0.05,
    duration=150,
    error_horizon=50,
    method=sid.Laplace(algorithm="I", damping=DAMPING, extend=False, baseline=0),
)
SECOND = Example(
    name="ex2",
    structure="unstable-sopdt",
    symbols=("k", "theta", "tau1", "tau2"),
    truth=(1, 0.5, 2, 0.5),
    controller=sid.PID(2.71, 4.43, 0.319),
    size=1.0,
    duration=300,
    error_horizon=30,
    method=sid.Laplace(algorithm="II", damping=DAMPING, extend=False, baseline=0),
)


def noise_row(ratio: float) -> str:
    """Return the label of a row of Table 1."""
    return f"NSR={ratio:.0%}"
