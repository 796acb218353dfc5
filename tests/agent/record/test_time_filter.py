"""Which rows of a file are believed, by their times alone."""

import pytest

from agent.common.times import EARLIEST_CLOCK
from agent.logfiles.blocks import in_blocks, one_by_one
from agent.record.time_filter import TimeFilter
from tests import small_plant
from tests.small_plant import DAY, HOUR, may

CLOCK = may(1) + 1000 * DAY
LEAP = 35 * DAY
RECORD = (may(1), may(2))
FAR = may(1) + 200 * DAY
PROVEN = [may(1), may(1, 6)]


def believed(time_filter, times, block_rows):
    samples = [(t, [t / 2]) for t in times]
    pieces = [samples[n : n + block_rows] for n in range(0, len(samples), block_rows)]
    blocks = (block for piece in pieces for block in in_blocks(piece))
    kept = list(one_by_one(time_filter.blocks(blocks)))
    assert all(value == t / 2 for t, (value,) in kept)
    return [t for t, _ in kept]


# Each case has the record's span, the times that are believed, and those that are not.
CASES = {
    "up to three hours ahead": (None, [CLOCK, CLOCK + 3 * HOUR], [CLOCK + 3 * HOUR + 1]),
    "all in the future": (None, [], [CLOCK + DAY, CLOCK + 2 * DAY]),
    "a few rows are all there is": (None, [FAR, FAR + 60], []),
    "a few rows far from the record": (RECORD, [], [FAR, FAR + 6 * HOUR - 1]),
    "six hours far from the record": (RECORD, [FAR, FAR + 6 * HOUR], []),
    "a month after the record": (RECORD, [may(2) + LEAP], []),
    "longer after the record": (RECORD, [], [may(2) + LEAP + 1]),
    "a month before the record": (RECORD, [may(1) - LEAP], []),
    "longer before the record": (RECORD, [], [may(1) - LEAP - 1]),
    "two days before the clock": (RECORD, [CLOCK - 2 * DAY], []),
    "longer before the clock": (RECORD, [], [CLOCK - 2 * DAY - 1]),
    "a missing month": (None, [*PROVEN, may(1, 6) + LEAP], []),
    "a leap at the end": (None, PROVEN, [may(1, 6) + LEAP + 1]),
    "a leap at the start": (None, PROVEN, [1000, 1060]),
    "two strays and no proof": (None, [], [1000, FAR]),
    "a stray between two years": (None, [*PROVEN, CLOCK], [FAR]),
    "a leap and the future": (None, PROVEN, [FAR, CLOCK + DAY]),
}  # fmt: skip


@pytest.mark.parametrize("block_rows", [1, 2, 100])
@pytest.mark.parametrize("case", CASES)
def test_rows_are_believed_however_they_are_cut_into_blocks(case, block_rows):
    span, good, bad = CASES[case]
    time_filter = TimeFilter(span, CLOCK)
    assert believed(time_filter, sorted(good + bad), block_rows) == good
    assert time_filter.skipped_rows() == len(bad)


@pytest.mark.parametrize(("clock", "kept"), [(EARLIEST_CLOCK - 1, PROVEN), (EARLIEST_CLOCK, [])])
def test_a_clock_that_was_never_set_knows_no_future(clock, kept):
    assert believed(TimeFilter(None, clock), PROVEN, 100) == kept


@pytest.mark.parametrize("block_rows", [1, 100])
def test_each_reason_gets_one_note_with_its_first_and_last_time(block_rows):
    time_filter = TimeFilter(None, may(9))
    believed(time_filter, [DAY, *PROVEN, may(10), may(11), may(12, 6)], block_rows)
    assert sorted(time_filter.notes(small_plant.plant().calendar)) == [
        "Skipped 1 row dated far from all other rows, from 1970-01-02 to 1970-01-02. "
        "Check the logger's clock.",
        "Skipped 3 rows dated in the future, from 2025-05-10 to 2025-05-12 06:00. "
        "Check the logger's clock.",
    ]
