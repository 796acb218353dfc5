"""No trouble with the memo's file is ever an error, or gives a wrong value."""

import random
import sqlite3

import pytest

from agent.guarantee import memo
from agent.guarantee.memo import Memo


def recalled(folder, key, value):
    with Memo(folder) as opened:
        return opened.recall(key, lambda: value)


def test_a_value_is_worked_out_once_and_comes_back_as_json(tmp_path):
    assert recalled(tmp_path, "a", (1, 0.1)) == [1, 0.1]
    assert recalled(tmp_path, "a", "other") == [1, 0.1]
    assert recalled(tmp_path, "b", "other") == "other"


def test_the_key_tells_inputs_apart():
    keys = {memo.key_of(*inputs) for inputs in (("a", "b"), ("ab",), (1,), ("1",), (1.0,), (None,))}
    assert len(keys) == 6


@pytest.mark.parametrize("seed", range(20))
def test_a_damaged_file_gives_the_right_value(tmp_path, seed):
    values = {str(n): [n] * 50 for n in range(200)}
    with Memo(tmp_path) as opened:
        for key, value in values.items():
            opened.put(key, value)
    dice = random.Random(seed)
    path = tmp_path / memo.FILE_NAME
    data = bytearray(path.read_bytes())
    at = dice.randrange(len(data)) if seed else 0
    size = dice.choice([1, 20, 4096])
    data[at : at + size] = dice.randbytes(size)
    path.write_bytes(data)
    with Memo(tmp_path) as opened:
        assert {key: opened.recall(key, lambda key=key: values[key]) for key in values} == values


def test_a_value_under_another_key_is_not_believed(tmp_path):
    """A damaged index can point to the wrong row."""
    recalled(tmp_path, "a", 1)
    with sqlite3.connect(tmp_path / memo.FILE_NAME) as db:
        db.execute("UPDATE memo SET key = 'b'")
    assert recalled(tmp_path, "b", 2) == 2


def test_it_works_where_no_file_can_be_made(tmp_path):
    assert recalled(tmp_path / "no such folder", "a", 1) == 1
    assert recalled(None, "a", 2) == 2


def test_the_oldest_values_are_forgotten(tmp_path, monkeypatch):
    monkeypatch.setattr(memo, "MAX_BYTES", 100_000)
    dice = random.Random(1)
    for n in range(60):
        recalled(tmp_path, str(n), dice.randbytes(5000).hex())
    assert (tmp_path / memo.FILE_NAME).stat().st_size < 150_000
    assert recalled(tmp_path, "0", "anew") == "anew"
    assert recalled(tmp_path, "59", "anew") != "anew"
