import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from reproductions import SOURCE_KEYS, regenerate
from reproductions.output import store
from reproductions.printed import load_printed
from reproductions.verdicts import ACCOUNTED_FOR

PRINTED = {(key, *place): cell for key in SOURCE_KEYS for place, cell in load_printed(key).items()}
RANK = {"match": 0, "close": 1, "erratum": 1, "unexplained": 2}


def test_every_printed_cell_has_a_verdict_and_every_miss_a_cause(cells):
    assert cells.keys() == PRINTED.keys()
    for cell in cells.values():
        if cell.verdict in ("erratum", "unexplained", "unavailable"):
            assert cell.cause, cell
        if cell.verdict == "unexplained" and PRINTED[cell[:4]].noise == "none":
            assert "No cause is known" not in cell.cause, cell


def test_the_papers_reach_their_count(cells):
    papers = [cell for cell in cells.values() if cell.source != "abass2017"]
    assert len(papers) == 308
    assert sum(cell.verdict in ACCOUNTED_FOR for cell in papers) >= 175


def test_no_noise_free_verdict_is_worse_than_in_the_reference_run(cells):
    reference = store.load(Path(__file__).parents[2] / "results").cells
    assert len(reference) == len(PRINTED)
    for old in reference:
        if PRINTED[old[:4]].noise == "none":
            assert RANK[cells[old[:4]].verdict] <= RANK[old.verdict], cells[old[:4]]


@pytest.mark.parametrize(("source", "table"), [("yan2016", "text-ex1"), ("burn2018", "text-fig4")])
def test_computed_values_do_not_depend_on_the_print(monkeypatch, cells, source, table):
    def misprinted(*arguments):
        return {key: replace(cell, text="77") for key, cell in load_printed(*arguments).items()}

    monkeypatch.setattr(regenerate, "load_printed", misprinted)
    for cell in regenerate.regenerate(regenerate.select([source], [table]), 0, 1).cells:
        assert cell.computed == cells[cell[:4]].computed
        assert cell.verdict in ("unexplained", "setting")


def test_the_page_needs_only_its_own_folder(full_run):
    page = (full_run / "index.html").read_text(encoding="utf-8")
    anchors = set(re.findall(r'id="([^"]+)"', page))
    links = re.findall(r'(?:href|src)="([^"]+)"', page)
    assert sum(link.endswith(".png") for link in links) >= 8
    for link in links:
        assert link[1:] in anchors if link.startswith("#") else (full_run / link).is_file(), link
    assert page.count('<td class="cell ') == len(PRINTED)


def test_the_manifest_names_no_path(full_run):
    text = (full_run / "manifest.json").read_text()
    assert json.loads(text)["format_version"] == 1
    assert not re.search(r'"(/|[A-Z]:\\)', text)
