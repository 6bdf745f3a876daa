"""The public interface, which `sysid_core` loads on first use."""

from sysid_core.errors import IdentificationError
from sysid_core.files.reader import read_record
from sysid_core.methods.fit import Fit
from sysid_core.methods.frequency import estimate_frequency_response
from sysid_core.methods.gauss_newton import GaussNewton
from sysid_core.methods.graphical import Area, Overshoot, TwoPoint
from sysid_core.methods.identify import identify
from sysid_core.methods.integral_equation import IntegralEquation, MultipleIntegral
from sysid_core.methods.laplace import Laplace
from sysid_core.methods.nelder_mead import NelderMead
from sysid_core.systems.model import Model
from sysid_core.systems.noise import noise_from_nsr, noise_from_power, noise_from_snr
from sysid_core.systems.pid import PID
from sysid_core.systems.record import Record
from sysid_core.systems.simulate import step_test

__all__ = [
    "PID",
    "Area",
    "Fit",
    "GaussNewton",
    "IdentificationError",
    "IntegralEquation",
    "Laplace",
    "Model",
    "MultipleIntegral",
    "NelderMead",
    "Overshoot",
    "Record",
    "TwoPoint",
    "estimate_frequency_response",
    "identify",
    "noise_from_nsr",
    "noise_from_power",
    "noise_from_snr",
    "read_record",
    "step_test",
]
