import numpy as np
import pytest

from tests.files.logs import load

# For each log: the options it needs, its rows, and where its time, input and output are.
LOGS = {
    "tclab_step.csv": ({"input": "Q1", "output": "T1"}, 901, (0, 3, 1)),
    "arduino_heater_multistep.csv": ({}, 571, (0, 1, 2)),
    "kiln_step.tsv": ({}, 3217, (0, 2, 1)),
    "gunt_step.txt": ({}, 564, (0, 1, 2)),
    "heated_box_multistep.csv": (
        {"time": "# time", "input": "control output", "output": "box temp"},
        539,
        (0, 1, 3),
    ),
    "level_tank_multistep.csv": ({}, 3590, (0, 1, 2)),
    "dc_motor_step.csv": ({}, 502, (0, 1, 2)),
    "motor_tacho_open_loop.csv": ({"dt": 0.1}, 400, (None, 1, 2)),
    "motor_tacho_closed_loop.csv": ({"dt": 0.1}, 400, (None, 1, 2)),
    "kiln_closed_loop.csv": ({"input": 7, "output": 1}, 3285, (0, 7, 1)),
}


@pytest.mark.parametrize("name", LOGS)
def test_real_log_is_read_whole(measured, name):
    path = measured / name
    options, count, columns = LOGS[name]
    lines = filter(None, path.read_text().splitlines())
    rows = [line.replace(",", " ").split() for line in lines][-count:]
    record = load(path, **options).record
    for found, k in zip((record.time, record.input, record.output), columns, strict=True):
        expected = np.arange(count) * 0.1 if k is None else [float(row[k]) for row in rows]
        np.testing.assert_array_equal(found, expected)
