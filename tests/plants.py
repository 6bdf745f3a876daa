"""Seeded random plants and tests, at any scale and of either sign."""

import numpy as np

import sysid_core as sid
from sysid_core.systems.structures import STRUCTURES


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def signed(rng, low, high):
    return log_uniform(rng, low, high) * rng.choice([-1, 1])


def random_plant(structure, rng):
    """Return parameters, and the time that the response takes to die away."""
    unit = log_uniform(rng, 1e-3, 3600)
    params = {"K": signed(rng, 0.01, 100), "L": unit * log_uniform(rng, 0.05, 5)}
    slowest = unit
    if structure in ("fopdt", "repeated-pole"):
        order = 1 if structure == "fopdt" else int(rng.integers(1, 7))
        params |= {"T": unit} if structure == "fopdt" else {"T": unit, "m": order}
        slowest = unit * (1 + order) / 2
    elif structure != "ipdt":
        damping = 1.0 if rng.random() < 0.1 else log_uniform(rng, 0.15, 2.5)
        params |= {"a2": unit**2, "a1": 2 * damping * unit}
        slowest = unit * (1 / damping if damping < 1 else damping + np.sqrt(damping**2 - 1))
        # A zero on top of a real pole would leave a first-order plant.
        while structure != "sopdt" and "b1" not in params:
            zero = signed(rng, 0.3, 3)
            if abs(zero**2 - 2 * damping * zero + 1) > 0.2:
                params["b1"] = params["K"] * zero * unit
    if structure == "second-order":
        monic = {"b0": params["K"], "b1": params["b1"], "a0": 1, "a1": params["a1"]}
        return {name: value / unit**2 for name, value in monic.items()}, 10 * slowest
    return params, params["L"] + 10 * slowest


def random_test(structure, rng, samples=10_000, noise=0.0):
    """Return true parameters and an open-loop record, away from zero in time, input and output."""
    params, length = random_plant(structure, rng)
    length *= rng.uniform(0.8, 2)
    dt, size = length / samples, signed(rng, 0.01, 100)
    start = dt * rng.choice([0, 1, samples // 10])
    plant = STRUCTURES[structure].build(params)
    clean = sid.step_test(plant, dt, start + length, size=size, start=start)
    scale = np.abs(clean.output).max()
    output = clean.output + scale * (rng.uniform(-20, 20) + rng.normal(0, noise, len(clean)))
    before = size * rng.uniform(-5, 5)
    return params, sid.Record(clean.time + 100 * dt, clean.input + before, output, None, before)


def random_loop(structure, rng, samples=10_000):
    """Return true parameters and a record of a stable loop under P, PI or PID control."""
    unit, gain = log_uniform(rng, 1e-3, 3600), signed(rng, 0.01, 100)
    delay = unit * rng.uniform(0.1, 0.4)
    params, kc = {
        "fopdt": ({"T": unit}, 1.5),
        "sopdt": ({"a2": unit**2 * 0.3, "a1": unit * rng.uniform(1, 2)}, 1.0),
        "ipdt": ({}, 1 / unit),
        "unstable-fopdt": ({"T": unit}, 1.8),
        "unstable-sopdt": ({"T1": 2 * unit, "T2": unit * rng.uniform(0.2, 0.5)}, 1.8),
    }[structure]
    params = {"K": gain, **params, "L": delay}
    actions = [{}, {"ti": 8 * unit}, {"ti": 8 * unit, "td": 0.1 * unit}][rng.integers(3)]
    controller, dt = sid.PID(kc / gain, **actions), 40 * unit / samples
    return params, sid.step_test(
        STRUCTURES[structure].build(params),
        dt,
        40 * unit,
        size=signed(rng, 0.01, 100),
        start=dt * rng.choice([0, 200]),
        controller=controller,
    )
