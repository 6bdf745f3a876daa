import gzip

import numpy as np
import pytest

from sysid_core.files import delimited, sources, table
from tests.files.logs import NAMES, TIME, assert_is_the_test, lines, load, text

CLEAN = text()
SEMICOLONS = text("time;valve;temp", "{};{};{}")
GROUPED = text("time;valve;temp", "{};{};{:,}")
SAME_TEST = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\r\r", "\n \n")},
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "padded": text("  time  valve     temp", "{:6} {:6} {:8}"),
    "padded with units": text("% time (s) valve [%] temp (deg C)", "{:6} {:6} {:8}"),
    "padded and ruled": text("time valve temp\n==== ===== ====", "{} {} {}"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": text(template='"{}","{}","{}"').replace(".", ","),
    "thousands commas": text(template='{},{},"{:,}"'),
    "thousands points": GROUPED.translate(str.maketrans(".,", ",.")),
    "thousands spaces": GROUPED.replace(",", "\u00a0").replace(".", ","),
    "quoted": text('"time","valve","temp"', '"{}","{}","{}"'),
    "exponents": text(template="{:e},{:E},{:.8e}"),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "brackets": CLEAN.replace("-5.0", "(5.0)"),
    "trailing minus": CLEAN.replace("-5.0", "5.0-"),
    "full-width": CLEAN.replace("10.0", "\uff11\uff10\uff0e\uff10"),
    "unit signs": text(template="{},{}%,{} °C"),
    "capitals": CLEAN.upper(),
    "title": "Step test, rig 2\n\n" + CLEAN,
    "settings": "sep=,\nDate,2024-01-05\n" + "Rate,2\n" * 40 + "Gains,1,2\n" + CLEAN,
    "numbers above the names": "1,2,3\n" + CLEAN,
    "units": text("time,valve,temp\ns,%,°C"),
    "dashes for units": text("time,valve,temp\n-,-,-"),
    "group titles": text(",Rig,Rig\ntime,valve,temp"),
    "line break in a name": text('time,valve,"temp\n(K)"'),
    "commented header": text("# time valve temp"),
    "comments": CLEAN.replace("\n2.0,", "\n# step, 1, 2\n2.0,") + "// end\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "trailing delimiter": text(template="{},{},{},"),
    "bare delimiters": CLEAN + ",,\n,,\n",
    "remarks": text("time,valve,temp,remark", '{},{},{},"fine, 1"'),
    "a remark on one row": CLEAN.replace("\n2.5,", ",stepped\n2.5,"),
}


@pytest.mark.parametrize("form", SAME_TEST)
def test_every_form_gives_the_same_record_without_remark(form):
    loaded = load(SAME_TEST[form], **NAMES)
    assert_is_the_test(loaded.record)
    assert loaded.notes == []


@pytest.mark.parametrize("form", SAME_TEST)
def test_block_boundaries_change_nothing(form, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 40)
    assert_is_the_test(load(SAME_TEST[form], **NAMES).record)


def test_double_spacing_does_not_hide_the_rows_of_a_long_file():
    rows = "".join(f"{k}.0,{k > 5:d},{k}.25\n\n" for k in range(1000, 3000))
    assert len(load("t,u,y\n\n" + rows).record) == 2000


def test_windows_code_page():
    loaded = load(text("time,valve,temp °C").encode("cp1252"), output="Temp °C")
    assert loaded.output_label == "temp °C"
    assert "Windows-1252" in loaded.notes[0]


@pytest.mark.parametrize("cell", ["", "Bad", "NaN", "inf", "#N/A", "1_0", "about 3"])
@pytest.mark.parametrize("row", [0, 7, 29])
@pytest.mark.parametrize("column", [0, 2])
def test_a_bad_cell_drops_its_row_aloud(cell, row, column):
    rows = [line.split(",") for line in lines()]
    rows[row][column] = cell
    loaded = load("time,valve,temp\n" + "\n".join(map(",".join, rows)), **NAMES)
    assert_is_the_test(loaded.record, without=[row])
    assert loaded.notes[0].startswith(f"dropped 1 of 30 rows: line {row + 2} has")


@pytest.mark.parametrize(
    ("delimiter", "damaged"), [(",", "3.5,10"), (",", "3,5,10,1293"), (" ", "3.5 1293")]
)
def test_a_row_whose_cells_have_shifted_is_dropped(delimiter, damaged):
    rows = text().replace(",", delimiter).split("\n")
    rows[8] = damaged
    loaded = load("\n".join(rows), **NAMES)
    assert_is_the_test(loaded.record, without=[7])
    assert loaded.notes == ["dropped 1 of 30 rows: line 9 does not have the usual 3 cells"]


def test_a_named_column_may_be_filled_in_one_row_only():
    content = text("time,valve,temp,rate").replace("\n0.5,", ",2\n0.5,")
    assert_is_the_test(load(content, **NAMES).record)


def test_a_totals_row_is_dropped_even_if_its_label_is_in_an_unused_column():
    loaded = load(text("tag,time,valve,temp", "a,{},{},{}") + "Total,217,240,39000\n", **NAMES)
    assert_is_the_test(loaded.record)
    assert "line 32 is a summary" in loaded.notes[0]


@pytest.mark.parametrize(("decimal", "value"), [(",", 1.234), (".", 1234)])
def test_a_comma_with_two_readings_needs_the_decimal_mark(decimal, value):
    content = "t;u;y\n0;0;1,234\n1;1;2,345\n"
    with pytest.raises(ValueError, match=r"line 2, column 'y': '1,234' may mean.*--decimal"):
        load(content, time="t")
    assert load(content, time="t", decimal=decimal).record.output[0] == value


def test_other_columns_can_show_a_decimal_mark_but_not_a_grouping():
    assert load("t;u;y\n0,5;0;1,234\n1;1;2,345\n", time=0).record.output[0] == 1.234
    for content in ("t;u;y\n0,5;0;1.234\n1;1;2.345\n", "t;u;y\n0;0;998\n1;1;1.002\n"):
        with pytest.raises(ValueError, match="--decimal"):
            load(content, time=0)


def test_a_decimal_mark_shown_only_by_alternate_rows_is_seen():
    rows = "".join(f"{k / 2:g};0;300,025\n".replace(".", ",") for k in range(9))
    assert load(f"t;u;y\n{rows}", time=0).record.output[0] == 300.025


def test_switch_states_are_zero_and_one():
    assert load("t,u,y\n0,OFF,1\n1,on,2\n2,True,3\n").record.input.tolist() == [0, 1, 1]


def test_a_single_column():
    record = load("y\n1,5\n2,5\n3,25\n", dt=2, input_after=1, decimal=",").record
    np.testing.assert_array_equal(record.output, [1.5, 2.5, 3.25])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("time,valve,temp\n", "no rows of numbers"),
        ("time,valve,temp\n0,1,2\n", "fewer than two rows"),
        (text(template="{},{},Bad"), "'temp' holds no numbers: it starts with 'Bad'"),
        (gzip.compress(CLEAN.encode(), mtime=0), "compressed"),
        (np.random.default_rng(1).integers(0, 9, 999, np.uint8).tobytes(), "not text"),
        ("1," * 60_000, "one sample per line"),
    ],
    ids=range(7),
)
def test_unusable_content_is_refused_with_its_cause(content, cause):
    with pytest.raises(ValueError, match=cause):
        load(content, **NAMES)


def test_limits(monkeypatch, tmp_path):
    monkeypatch.setattr(table, "MAX_ROWS", TIME.size)
    assert_is_the_test(load(CLEAN).record)
    for extra in (1, 5000):
        with pytest.raises(ValueError, match="more than 30 rows"):
            load(CLEAN + "99,1,1\n" * extra, **NAMES)
    monkeypatch.setattr(sources, "MAX_BYTES", 100)
    (tmp_path / "log.csv").write_text(CLEAN)
    for source in (CLEAN, tmp_path / "log.csv"):
        with pytest.raises(ValueError, match="larger than"):
            load(source)
