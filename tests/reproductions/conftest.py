import pytest

from reproductions.command import main
from reproductions.output import store


@pytest.fixture(scope="session")
def full_run(tmp_path_factory):
    """A folder with every source regenerated."""
    folder = tmp_path_factory.mktemp("results")
    assert main(["--out", str(folder), "--jobs", "2"]) == 0
    return folder


@pytest.fixture(scope="session")
def cells(full_run):
    return {cell[:4]: cell for cell in store.load(full_run).cells}
