import math
from functools import reduce

import numpy as np
import pytest

import sysid_core as sid


def lags(*constants):
    return reduce(np.polymul, ([1, 0] if lag == math.inf else [lag, 1] for lag in constants))


@pytest.mark.parametrize(
    ("model", "order", "gain", "kept", "delay"),
    [
        (sid.Model([1], lags(2, 1, 0.5), 1), 1, 1, [2.5], 2),
        (sid.Model([1], lags(2, 1, 0.5), 1), 2, 1, [2, 1.25], 1.25),
        (sid.Model([1], lags(*[1] * 5)), 1, 1, [1.5], 3.5),
        (sid.Model([1], lags(*[1] * 5)), 2, 1, [1.5, 1], 2.5),
        (sid.Model([3], lags(*[1e3] * 8)), 1, 3, [1500], 6500),
        (sid.Model([1], lags(1, 1, 2, 2, 2)), 1, 1, [3], 5),
        (sid.Model([1], lags(1, 0.9, 0.81, 0.729)), 1, 1, [1.45], 1.989),
        (sid.Model([-0.5, 1], lags(1, 1, 1)), 1, 1, [1.5], 2),
        (sid.Model([2], lags(math.inf, 4), 1), 1, 2, [math.inf], 3),
        (sid.Model([2], lags(5), 1), 2, 2, [5], 1),
        (sid.Model([30, 2], lags(20, 1, 0.1, 0.1)), 1, 1.5, [1.05], 0.15),
    ],
)
def test_half_rule(model, order, gain, kept, delay):
    reduced = sid.half_rule(model, order)
    assert [*reduced.num, *reduced.den, reduced.delay] == pytest.approx([gain, *lags(*kept), delay])


@pytest.mark.parametrize(
    ("den", "settings", "form"),
    [
        (lags(3), (3 / 4, 3, 0), "ideal"),
        (lags(30), (30 / 4, 8, 0), "ideal"),
        (lags(math.inf), (1 / 4, 8, 0), "ideal"),
        (lags(math.inf, 3), (1 / 4, 8, 3), "series"),
        (lags(3, 5), (5 / 4, 5, 3), "series"),
        (lags(3, 3), (3 / 4, 3, 3), "series"),
        (lags(math.inf, math.inf), (1 / 32, 8, 8), "series"),
        ([9, 2.4, 1], (2.4 / 4, 2.4, 3.75), "ideal"),
    ],
)
def test_simc_for_each_process_type(den, settings, form):
    plant = sid.Model([2], den, 1)
    controller = sid.simc(plant)
    assert (controller.kc, controller.ti, controller.td) == pytest.approx(settings)
    assert controller.form == form
    assert sid.margins(plant, controller).stable


def test_simc_leaves_an_integrator_with_a_delay():
    plant = sid.Model([-2], [3, 1], 1)
    found = sid.margins(plant, sid.simc(plant))
    assert (found.gain, found.phase) == pytest.approx((math.pi, 90 - math.degrees(0.5)))


def test_simc_options():
    plant = sid.Model([1], lags(2, 1, 0.5), 1)
    assert sid.simc(plant, derivative=False).kc == pytest.approx(0.625)
    assert sid.simc(plant, tau_c=8, derivative=False).kc == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sid.half_rule(sid.Model([1], [9, 2.4, 1], 1)), "complex poles"),
        (lambda: sid.simc(sid.Model([1], [1, -1], 1)), "stable or integrating"),
        (lambda: sid.simc(sid.Model([1], [1, 1])), "give tau_c"),
        (lambda: sid.PID(1, 1, 1).in_form("series"), "no equivalent"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("ti", [5, math.inf])
@pytest.mark.parametrize("filter_ratio", [0, 0.1])
def test_forms_convert_to_the_same_transfer_function(ti, filter_ratio):
    series, s = sid.PID(2, ti, 1, form="series", filter_ratio=filter_ratio), [0.1j, 3j, 1 + 50j]
    ideal = series.in_form("ideal")
    np.testing.assert_allclose(ideal(s), series(s))
    back = ideal.in_form("series")
    assert (back.kc, back.ti, back.td, back.filter_ratio) == pytest.approx((2, ti, 1, filter_ratio))
