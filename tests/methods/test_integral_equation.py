import numpy as np
import pytest

import sysid_core as sid

BURN = sid.Model([1.25], [2, 1], 2.15)


def noisy_fits(method, runs):
    records = (sid.step_test(BURN, 0.01, 20, start=1, noise=0.14, seed=s) for s in range(runs))
    return [sid.identify(record, method) for record in records]


def test_instruments_remove_the_bias_of_least_squares():
    with_them, without = (
        np.mean([fit.params["T"] for fit in noisy_fits(sid.IntegralEquation(instruments=use), 40)])
        for use in (True, False)
    )
    assert with_them == pytest.approx(2, abs=0.03)
    assert without < 1.2


def test_window_that_alternates_between_samples_still_ends():
    fits = noisy_fits("integral-equation", 300)
    assert max(fit.iterations for fit in fits) < 12
    assert not any(fit.warnings for fit in fits)


@pytest.mark.parametrize("method", ["integral-equation", "multiple-integral"])
@pytest.mark.parametrize("zero", [-4, 4])
def test_zero_is_told_from_its_mirror_image(method, zero):
    record = sid.step_test(sid.Model([zero, 1], [9, 2.4, 1], 9), 0.01, 200)
    params = sid.identify(record, method, "sopdt-zero").params
    assert (params["b1"], params["L"]) == pytest.approx((zero, 9), rel=1e-4)
