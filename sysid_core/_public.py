"""The public interface, which `sysid_core` loads on first use."""

from sysid_core.errors import IdentificationError
from sysid_core.files.reader import read_record
from sysid_core.methods.closed_first_order import (
    Chen,
    JutanRodriguez,
    Lee,
    MamatFleming,
    YuwanaSeborg,
)
from sysid_core.methods.closed_second_order import (
    DalenDiRuscio,
    DalenDiRuscio1,
    JahanshahiModified,
    JahanshahiSkogestad,
)
from sysid_core.methods.fit import Fit
from sysid_core.methods.frequency import estimate_frequency_response
from sysid_core.methods.gauss_newton import GaussNewton
from sysid_core.methods.graphical import Area, Overshoot, TwoPoint
from sysid_core.methods.identify import identify
from sysid_core.methods.integral_equation import IntegralEquation, MultipleIntegral
from sysid_core.methods.laplace import Laplace
from sysid_core.methods.nelder_mead import NelderMead
from sysid_core.methods.output_error import OutputError
from sysid_core.study.comparison import compare
from sysid_core.systems.model import Model
from sysid_core.systems.noise import noise_from_nsr, noise_from_power, noise_from_snr
from sysid_core.systems.pid import PID
from sysid_core.systems.record import Record
from sysid_core.systems.simulate import step_test
from sysid_core.tuning.reduction import half_rule
from sysid_core.tuning.simc import simc
from sysid_core.tuning.stability import Margins, margins

__all__ = [
    "PID",
    "Area",
    "Chen",
    "DalenDiRuscio",
    "DalenDiRuscio1",
    "Fit",
    "GaussNewton",
    "IdentificationError",
    "IntegralEquation",
    "JahanshahiModified",
    "JahanshahiSkogestad",
    "JutanRodriguez",
    "Laplace",
    "Lee",
    "MamatFleming",
    "Margins",
    "Model",
    "MultipleIntegral",
    "NelderMead",
    "OutputError",
    "Overshoot",
    "Record",
    "TwoPoint",
    "YuwanaSeborg",
    "compare",
    "estimate_frequency_response",
    "half_rule",
    "identify",
    "margins",
    "noise_from_nsr",
    "noise_from_power",
    "noise_from_snr",
    "read_record",
    "simc",
    "step_test",
]
