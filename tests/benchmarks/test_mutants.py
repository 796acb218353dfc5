"""The mutation benchmark is only as honest as the edits that it can draw."""

import pytest

from benchmarks import mutants


def mutated(source):
    return [edit.mutant().source for edit in mutants.edits("module.py", source)]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("a + b * c", ["a - b * c", "a + b / c"]),
        ("-a", ["a"]),
        ("a and not b", ["a or not b", "a and b"]),
        ("a < b", ["a <= b", "a >= b"]),
        ("a == b in c", ["a != b in c", "a == b not in c"]),
        ("min(a, b)", ["max(a, b)"]),
        ("a[0]", ["a[1]"]),
        ("a = 0.5", ["a = 0.75", "a = 0.0"]),
        ("a = 3600", ["a = 5400", "a = 0"]),
    ],
)
def test_each_mutant_has_one_edit(source, expected):
    found = [text.replace("(not b)", "not b") for text in mutated(source)]
    assert found == expected


def test_annotations_docstrings_and_cache_sizes_are_left_alone():
    source = "@lru_cache(8)\ndef f(a: Literal[1]) -> Literal[2]:\n    'Says why.'"
    assert mutated(source) == []


def test_any_statement_may_be_dropped_but_the_first_value_of_a_variable():
    source = "def f(a):\n    b = a\n    b = g(b)\n    a.c = b\n    return b"
    assert [edit.mutant().line for edit in mutants.edits("module.py", source)] == [3, 4, 5]
