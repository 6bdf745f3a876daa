"""The built-in methods, by name."""

from collections.abc import Mapping

from sysid_core.errors import require_choice
from sysid_core.methods.base import Method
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
from sysid_core.methods.gauss_newton import GaussNewton
from sysid_core.methods.graphical import Area, Overshoot, TwoPoint
from sysid_core.methods.integral_equation import IntegralEquation, MultipleIntegral
from sysid_core.methods.laplace import Laplace
from sysid_core.methods.nelder_mead import NelderMead
from sysid_core.methods.output_error import OutputError

DEFAULT_METHOD = "output-error"

METHODS: Mapping[str, Method] = {
    method.name: method
    for method in (
        OutputError(),
        TwoPoint(),
        Area(),
        Overshoot(),
        NelderMead(),
        IntegralEquation(),
        MultipleIntegral(),
        GaussNewton(),
        Laplace(),
        YuwanaSeborg(),
        JutanRodriguez(),
        Lee(),
        Chen(),
        MamatFleming(),
        JahanshahiSkogestad(),
        JahanshahiModified(),
        DalenDiRuscio(),
        DalenDiRuscio1(),
    )
}


def method_named(name: str) -> Method:
    """Return a built-in method with its default settings."""
    require_choice("method", name, METHODS)
    return METHODS[name]
