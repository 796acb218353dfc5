"""At each end of a stream and of its gaps, one interval's rows are kept, and two rows more."""

import pytest

from agent.logfiles.blocks import in_blocks
from agent.record.boundary_rows import BoundaryFinder
from tests.small_plant import MAY_1


def minutes(*stretches):
    return [minute for first, last in stretches for minute in range(first, last + 1)]


def kept(*blocks):
    """The blocks and the result are lists of minutes. An interval has five."""
    finder = BoundaryFinder(300)
    rows = []
    for own in blocks:
        (block,) = in_blocks((MAY_1 + 60 * minute, [minute]) for minute in own)
        rows += finder.take(block)
    rows += finder.finish()
    assert finder.finish() == []
    assert all(t == MAY_1 + 60 * minute for t, (minute,) in rows)
    return sorted({minute for _, (minute,) in rows})


@pytest.mark.parametrize(
    ("stream", "expected"),
    [
        ([(0, 29)], [(0, 6), (23, 29)]),
        ([(4, 30)], [(4, 6), (28, 30)]),
        ([(1, 3)], [(1, 3)]),
        ([(7, 7)], [(7, 7)]),
        ([(0, 21), (43, 60)], [(0, 6), (18, 21), (43, 46), (58, 60)]),
        # Two lost rows are no gap, but three are.
        ([(0, 15), (18, 40)], [(0, 6), (38, 40)]),
        ([(0, 15), (19, 40)], [(0, 6), (13, 15), (19, 21), (38, 40)]),
    ],
)
def test_the_rows_at_the_ends(stream, expected):
    assert kept(minutes(*stream)) == minutes(*expected)


def test_rows_that_are_slower_than_the_intervals():
    assert kept([0, 15, 30, 45, 60, 75, 90, 105]) == [0, 15, 30, 75, 90, 105]


@pytest.mark.parametrize("cut", range(3, 38))
def test_it_does_not_matter_where_a_block_ends(cut):
    stream = minutes((0, 21), (43, 60))
    assert kept(stream[:cut], stream[cut:]) == kept(stream)


@pytest.mark.parametrize("short", [[15], [15, 16]])
def test_a_block_too_short_to_show_its_step_is_kept_whole(short):
    rest = minutes((short[-1] + 1, 40))
    assert set(short) <= set(kept(minutes((0, 14)), short, rest))
