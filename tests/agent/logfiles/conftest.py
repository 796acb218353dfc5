import pytest

from agent.logfiles.table_rows import TableReader


@pytest.fixture(params=["row by row", "as arrays"])
def either_way(request, monkeypatch):
    """Runs a test once with each of the two ways in which rows are read."""
    if request.param == "row by row":
        monkeypatch.setattr(TableReader, "_at_once", lambda *_: None)
    else:
        monkeypatch.setattr("agent.logfiles.table_rows.LEAST_ROWS", 3)
        monkeypatch.setattr("agent.logfiles.rows.BLOCK_ROWS", 25)
