"""What `rebuild` and `replay --replace` do to the timeline."""

import pytest

from agent.common.times import END_OF_TIME
from agent.errors import InputError
from agent.record import rewiring, timeline_edits
from agent.record.changes import changes_in
from agent.record.timeline_edits import changed_spans
from tests import small_plant
from tests.small_plant import array, description

AREAS = {area_m2: description(area_m2=area_m2) for area_m2 in (10, 20, 30)}
A_AND_B = description(arrays={"a": array(), "b": array()})
RESCALED = description(flow={"scale": 2}, area_m2=999)


def history(timeline, read):
    """The start of each period, what `read` finds in its arrays, and whether it is settled."""
    return [
        (period.since, read(timeline.description(period.description)["arrays"]), period.settled)
        for period in timeline.periods
    ]


def area(arrays):
    return arrays["a"]["area_m2"]


def area_and_scale(arrays):
    return area(arrays), arrays["a"]["sensors"]["flow"].get("scale", 1)


def apply_from(timeline, since, only_edits):
    changes = changes_in(small_plant.database(), timeline)
    return timeline_edits.apply_from(timeline, changes, since, only_edits)


def rewire(timeline, present, start, end):
    rewiring.rewire(timeline, changes_in(small_plant.database(), timeline), present, start, end)


@pytest.mark.parametrize(
    ("since", "periods", "first_touched"),
    [
        (None, [(0, 30, True)], 0),
        (50, [(0, 10, True), (50, 30, True)], 50),
        (100, [(0, 10, True), (100, 30, True)], 100),
        (150, [(0, 10, True), (100, 20, True), (150, 30, True)], 150),
        (200, [(0, 10, True), (100, 20, True), (200, 30, True)], 200),
        # The file was edited before the plant changed, so the time in between goes back.
        (250, [(0, 10, True), (100, 20, True), (250, 30, True)], 200),
    ],
)
def test_an_edit_holds_from_the_time_that_is_given(since, periods, first_touched):
    timeline = small_plant.timeline({0: AREAS[10], 100: AREAS[20]}, {200: AREAS[30]})
    assert apply_from(timeline, since, only_edits=False) == first_touched
    assert history(timeline, area) == periods


def test_an_earlier_edit_stays_unanswered():
    timeline = small_plant.timeline({0: AREAS[10]}, {100: AREAS[20], 200: AREAS[30]})
    assert apply_from(timeline, 200, only_edits=False) == 200
    assert history(timeline, area) == [(0, 10, True), (100, 20, False), (200, 30, True)]


@pytest.mark.parametrize(
    ("since", "only_edits", "cause"),
    [(100, False, "add --only-edits"), (250, True, "changed again")],
)
def test_the_answer_to_an_older_edit_cannot_move_a_dated_change(since, only_edits, cause):
    timeline = small_plant.timeline({0: AREAS[10], 200: AREAS[30]}, {100: AREAS[20]})
    with pytest.raises(InputError, match=cause):
        apply_from(timeline, since, only_edits)


def test_a_settled_description_is_not_moved_to_a_later_time():
    timeline = small_plant.timeline({0: AREAS[10], 100: AREAS[20]})
    assert apply_from(timeline, 150, only_edits=False) == 150
    assert history(timeline, area) == [(0, 10, True), (100, 20, True)]


def test_only_the_edited_keys_may_reach_back():
    edited = description(area_m2=20, flow={"scale": 2})
    timeline = small_plant.timeline({0: AREAS[10], 100: AREAS[20]}, {150: AREAS[30], 200: edited})
    apply_from(timeline, None, only_edits=True)
    assert history(timeline, area_and_scale) == [(0, (10, 2), True), (100, (20, 2), True)]


def test_edits_that_do_not_fit_an_earlier_description_are_refused():
    timeline = small_plant.timeline(
        {0: description(), 100: description(power={})},
        {200: description(power={}, heat_from="power")},
    )
    with pytest.raises(InputError, match="do not fit an earlier description of a"):
        apply_from(timeline, None, only_edits=True)


@pytest.mark.parametrize(
    ("since", "periods"),
    [
        (None, [(0, ["a", "b"], True), (200, ["a"], True)]),
        (50, [(0, ["a", "b"], True), (50, ["a"], True)]),
    ],
)
def test_a_removed_array_keeps_its_past_unless_it_is_said_when_it_went(since, periods):
    timeline = small_plant.timeline({0: A_AND_B}, {200: description()})
    apply_from(timeline, since, only_edits=False)
    assert history(timeline, list) == periods


def test_an_array_that_was_retired_before_is_not_touched_by_a_later_edit():
    timeline = small_plant.timeline({0: A_AND_B, 100: description()}, {200: AREAS[30]})
    apply_from(timeline, 50, only_edits=False)
    assert [names for _, names, _ in history(timeline, list)] == [["a", "b"], ["a", "b"], ["a"]]


@pytest.mark.parametrize(
    ("start", "end", "periods"),
    [
        (20, 50, [(0, (10, 1), True), (20, (10, 2), False), (50, (10, 1), True), (100, (20, 1), False)]),
        (0, 100, [(0, (10, 2), True), (100, (20, 1), False)]),
        (100, END_OF_TIME, [(0, (10, 1), True), (100, (20, 2), False)]),
        (150, END_OF_TIME, [(0, (10, 1), True), (100, (20, 1), False), (150, (20, 2), False)]),
        (50, 150, [(0, (10, 1), True), (50, (10, 2), False), (100, (20, 2), False), (150, (20, 1), True)]),
    ],
)  # fmt: skip
def test_rows_that_are_read_again_have_the_present_sensors_and_their_old_area(start, end, periods):
    timeline = small_plant.timeline({0: AREAS[10]}, {100: AREAS[20]})
    rewire(timeline, RESCALED, start, end)
    assert history(timeline, area_and_scale) == periods


def rewired(old, present):
    timeline = small_plant.timeline({0: old})
    rewire(timeline, present, 0, END_OF_TIME)
    return timeline.description(timeline.periods[0].description)


def test_they_have_the_present_sources_and_length_too():
    present = description(log_zone="Europe/Vienna", interval_s=600)
    assert rewired(description(), present) == present


def test_an_array_that_is_no_longer_read_keeps_its_sensors():
    assert rewired(A_AND_B, RESCALED)["arrays"]["b"] == A_AND_B["arrays"]["b"]


def test_keys_that_need_certain_sensors_change_only_with_the_set_of_sensors():
    by_power = description(power={}, heat_from="power")
    assert rewired(by_power, description(power={})) == by_power
    assert rewired(by_power, description()) == description()
    assert rewired(description(), by_power) == by_power


def test_changed_spans_are_those_in_which_two_timelines_differ():
    before = small_plant.timeline({0: AREAS[10], 100: AREAS[20]})
    after = small_plant.timeline({0: AREAS[10], 50: AREAS[20], 200: AREAS[30]})
    assert list(changed_spans(before, after)) == [
        (50, 100, AREAS[10], AREAS[20]),
        (200, END_OF_TIME, AREAS[20], AREAS[30]),
    ]
