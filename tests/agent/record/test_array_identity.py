"""An array keeps its past through a new name, and a new array never takes another's."""

import pytest

from agent.config.description import describe
from agent.record.array_identity import array_ids
from agent.record.timeline import Timeline
from tests import small_plant


def field(meter, outlet=None, **changes):
    """An array whose flow and outlet temperature stand in columns with those numbers."""
    columns = {"flow": {"column": f"v{meter}"}, "t_out": {"column": f"t{outlet or meter}"}}
    return small_plant.array(**columns, **changes)


def ids(present, *earlier):
    """The ids of the present arrays, after the record has seen the earlier plant files."""
    timeline = Timeline(small_plant.database())
    for t, arrays in enumerate(earlier):
        plant = small_plant.plant(arrays=arrays)
        timeline.notice(describe(plant, array_ids(plant, timeline)), t)
    return array_ids(small_plant.plant(arrays=present), timeline)


TWO = {"a": field(1), "b": field(2, area_m2=50)}
ONLY_A = {"a": field(1)}
CASES = {
    "a new record": ([], TWO, {"a": "a", "b": "b"}),
    "the name counts before the meters": ([TWO], {"a": field(2), "b": field(1)}, {"a": "a", "b": "b"}),
    "formerly counts before the meters": ([TWO], {"c": field(1, formerly="b")}, {"c": "b"}),
    "the same meters": ([TWO], {"c": field(2)}, {"c": "b"}),
    "one of the meters": ([TWO], {"c": field(2, outlet=9)}, {"c": "b"}),
    "all meters count before one": (
        [{"a": field(1, outlet=2), "b": field(2)}], {"c": field(2)}, {"c": "b"},
    ),
    "the same figures": ([TWO], {"c": field(9, area_m2=50)}, {"c": "b"}),
    "nothing in common but the weather": ([TWO], {"c": field(9, area_m2=7)}, {"c": "c"}),
    "no id is given twice": ([ONLY_A], {"a": field(1), "c": field(1)}, {"a": "a", "c": "c"}),
    "a retired name comes back": ([TWO, ONLY_A], ONLY_A | {"b": field(9)}, {"a": "a", "b": "b"}),
    "formerly finds a retired array": ([TWO, ONLY_A], {"c": field(9, formerly="b")}, {"c": "b"}),
    "the meters of a retired array": ([TWO, ONLY_A], {"c": field(2, area_m2=50)}, {"c": "c"}),
    "an id that a renamed array has": (
        [ONLY_A, {"c": field(1)}], {"c": field(1), "a": field(9)}, {"c": "a", "a": "a~2"},
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_an_array_is_recognised(case):
    earlier, present, expected = CASES[case]
    assert ids(present, *earlier) == expected
