import numpy as np
import pytest
from scipy import signal

from sysid_core.systems.model import Model
from sysid_core.systems.open_loop import free_response, step_response
from sysid_core.systems.record import Record
from sysid_core.systems.simulate import respond, step_test

PLANTS = {
    "lag": ([2], [5, 1]),
    "inverse response": ([-4, 1], [9, 2.4, 1]),
    "five equal lags": ([1], [1, 5, 10, 10, 5, 1]),
    "integrator": ([0.3], [1, 0]),
    "double integrator": ([1], [1, 0, 0]),
    "unstable": ([1], [1, 1.5, -1]),
    "biproper": ([3, 1], [2, 1]),
    "undamped": ([4], [1, 0, 4]),
    "stiff": ([1], [1e-5, 10.000001, 1]),
}


@pytest.mark.parametrize(("num", "den"), PLANTS.values(), ids=PLANTS)
@pytest.mark.parametrize("dt", [0.001, 0.5])
def test_agrees_with_scipy(num, den, dt):
    time = np.arange(0, 20, dt)
    expected = signal.step((num, den), T=time)[1]
    for spacing in (None, dt):
        found = step_response(Model(num, den), time, spacing)
        np.testing.assert_allclose(found, expected, 1e-8, 1e-10)


@pytest.mark.parametrize(("num", "den"), PLANTS.values(), ids=PLANTS)
@pytest.mark.parametrize("delay", [0, 0.03, 1.2345, 50])
def test_even_samples_give_the_sum_of_single_steps(num, den, delay):
    time, held, plant = 7 + 0.01 * np.arange(3000), np.zeros(3000), Model(num, den, delay)
    expected = np.zeros(3000)
    for sample, change in {0: 1, 1: -2, 513: 0.5, 1800: 3, 2999: 1}.items():
        held[sample:] += change
        expected[sample:] += change * step_response(plant, 0.01 * np.arange(3000 - sample))
    found = respond(plant, Record(time, held, held, input_before=0))
    np.testing.assert_allclose(found, expected, 1e-8, 1e-9)


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_delay_between_uneven_samples_at_any_time_scale(unit):
    time = np.sort(np.random.default_rng(0).uniform(0, 40, 3000))
    elapsed = np.maximum(time - 3.3, 0)
    plant = Model([2], [25 * unit**2, 10 * unit, 1], 3.3 * unit)
    expected = 2 * (1 - (1 + elapsed / 5) * np.exp(-elapsed / 5))
    np.testing.assert_allclose(step_response(plant, time * unit), expected, atol=1e-12)


def test_output_is_exactly_zero_until_the_step_has_passed_the_delay():
    record = step_test(Model([2], [5, 1], 10), dt=0.5, duration=40, start=5)
    assert not record.output[record.time <= 15].any()
    assert record.output[record.time > 15].all()


def test_pure_delay_jumps_on_the_sample_it_reaches():
    record = step_test(Model([2], [1], 0.3), dt=0.1, duration=1)
    assert record.output.tolist() == [0] * 3 + [2] * 8


def test_recorded_input_is_held_between_samples():
    rng = np.random.default_rng(1)
    time, held = np.arange(600) * 0.1, rng.normal(size=600)
    record = Record(time + 1.7e9, held, held, input_before=0)
    expected = signal.lsim(([1, 2], [3, 1, 1]), held, time, interp=False)[1]
    response = respond(Model([1, 2], [3, 1, 1], 0.5), record)
    np.testing.assert_allclose(response[5:], expected[:-5], atol=1e-5)


def test_free_response_starts_from_the_given_value_and_slope():
    time = np.linspace(0, 10, 101)
    response = free_response(Model([1], [0.25, 0, 1]), time, [3, 4])
    np.testing.assert_allclose(response, 3 * np.cos(2 * time) + 2 * np.sin(2 * time), atol=1e-12)


def test_step_between_samples_moves_to_the_next_sample():
    plant = Model([1], [1, 1])
    late, on_grid = (step_test(plant, 0.01, 1, start=start) for start in (0.061, 0.07))
    assert np.flatnonzero(late.input)[0] == 7
    np.testing.assert_array_equal(late.output, on_grid.output)
    assert late.time[-1] == 1


def test_noise_has_the_stated_spread_and_follows_the_seed():
    plant = Model([1], [1, 1])
    first, again, other = (step_test(plant, 0.01, 200, noise=0.2, seed=s) for s in (1, 1, 2))
    assert np.std(first.output - step_test(plant, 0.01, 200).output) == pytest.approx(0.2, 0.02)
    np.testing.assert_array_equal(first.output, again.output)
    assert not np.array_equal(first.output, other.output)
