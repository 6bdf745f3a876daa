"""One small step test, and ways to write it down and read it back."""

import io

import numpy as np

from sysid_core.files.options import ReadOptions
from sysid_core.files.reader import load_record

TIME = np.arange(30) * 0.5
INPUT = np.where(TIME < 2, -5.0, 10.0)
OUTPUT = np.round(1290.5 + 30 * (1 - np.exp(-np.maximum(TIME - 3, 0) / 5)), 2)
ROWS = list(zip(TIME.tolist(), INPUT.tolist(), OUTPUT.tolist(), strict=True))
NAMES = {"time": "time", "input": "valve", "output": "temp"}


def lines(template="{},{},{}"):
    return [template.format(*row) for row in ROWS]


def text(header="time,valve,temp", template="{},{},{}"):
    return "".join(f"{line}\n" for line in [*filter(None, [header]), *lines(template)])


def load(content, controller=None, **options):
    if isinstance(content, str):
        content = content.encode()
    source = io.BytesIO(content) if isinstance(content, bytes) else content
    return load_record(source, ReadOptions(**options), controller)


def assert_is_the_test(record, without=()):
    for found, true in ((record.time, TIME), (record.input, INPUT), (record.output, OUTPUT)):
        np.testing.assert_array_equal(found, np.delete(true, list(without)))
