"""Which description holds at which time, and with which sensors."""

import pytest

from agent.common.times import END_OF_TIME
from agent.errors import Failure
from agent.record.timeline import Period, Timeline
from tests import small_plant
from tests.small_plant import DAY, HOUR, USUAL_SENSORS, array, description, may

SMALL = description()
LARGE = description(area_m2=200)
WEATHER_AND_ENDS = ("irradiance", "t_ambient", "t_in", "t_out")
SECONDARY = ("flow_secondary", "t_sink", "t_secondary_out")


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        # The first reaches back for ever, and needs nobody's word.
        ([(50, "a", False)], [(0, "a", True)]),
        ([(0, "a", True), (50, "b", False)], [(0, "a", True), (50, "b", False)]),
        ([(0, "a", True), (50, "a", False)], [(0, "a", True)]),
        ([(0, "a", True), (50, "b", True), (50, "c", True)], [(0, "a", True), (50, "c", True)]),
        ([(0, "a", True), (50, "b", True), (60, "c", True), (40, "a", True)], [(0, "a", True)]),
        ([(0, "a", True), (0, "b", False)], [(0, "b", True)]),
        ([(0, "a", True), (5, "b", True), (9, "a", True)], [(0, "a", True), (5, "b", True), (9, "a", True)]),
    ],
)  # fmt: skip
def test_periods_without_length_or_change_are_dropped(given, kept):
    timeline = Timeline(small_plant.database())
    timeline.set_periods(Period(*period) for period in given)
    assert timeline.periods == kept


def test_a_period_holds_from_its_first_second_to_the_start_of_the_next():
    timeline = small_plant.timeline({0: SMALL, 100: LARGE, 200: SMALL})
    first, second, third = timeline.periods
    assert [timeline.at(t) for t in (0, 99, 100, 199, 200)] == [first, first, second, second, third]
    spans = [(first, 100), (second, 200), (third, END_OF_TIME)]
    assert [timeline.span_at(t) for t in (99, 100, 200)] == spans
    assert list(timeline.spans()) == spans


@pytest.mark.parametrize(("since", "area_m2"), [(may(2) - 1, 200), (may(2), 100)])
def test_a_day_has_the_description_of_its_last_second(since, area_m2):
    timeline = small_plant.timeline({0: SMALL, since: LARGE})
    assert timeline.arrays(may(1))["a"].array.area_m2 == area_m2


def test_an_edit_is_noticed_once_and_is_not_settled():
    timeline = Timeline(small_plant.database())
    assert timeline.notice(SMALL, 10)
    assert not timeline.notice(SMALL, 20)
    assert timeline.notice(LARGE, 30)
    assert not timeline.notice(LARGE, 40)
    assert timeline.notice(SMALL, 50)
    assert [(p.since, p.settled) for p in timeline.periods] == [(0, True), (30, False), (50, False)]


@pytest.mark.parametrize("lost", ["nothing", "meta", "chain"])
def test_it_is_saved_twice_so_that_one_table_may_be_lost(lost):
    database = small_plant.database()
    timeline = small_plant.timeline({0: SMALL}, {100: LARGE}, stored_in=database)
    timeline.note_measured("a", ["t_in"], 7)
    timeline.format_1 = {"step_s": 60}
    assert Timeline(database).periods == []
    timeline.save()
    if lost != "nothing":
        database.db.execute(f"DELETE FROM {lost}")
    again = Timeline(database)
    assert again.periods == timeline.periods
    assert [again.description(p.description) for p in again.periods] == [SMALL, LARGE]
    assert again.first_measured == {"a": {"t_in": 7}}
    assert again.format_1 == {"step_s": 60}


def test_a_lost_description_is_an_error():
    with pytest.raises(Failure, match="lost the description"):
        small_plant.timeline().description("0123")


def test_a_new_time_zone_takes_over_at_noon():
    timeline = small_plant.timeline()
    assert timeline.calendar.offset_s(may(20)) == 0
    timeline.notice(description(timezone="Etc/GMT-2"), may(3, 20))
    timeline.notice(description(timezone="Etc/GMT-2", area_m2=200), may(5))
    timeline.notice(description(), may(8, 3))
    times = [may(3, 12) - 1, may(3, 12), may(8, 10) - 1, may(8, 10)]
    assert [timeline.calendar.offset_s(t) for t in times] == [0, 2 * HOUR, 2 * HOUR, 0]
    assert timeline.calendar.day(may(3, 20)) == ("2025-05-03", may(3), may(3) + DAY - 2 * HOUR)


def test_a_retired_array_is_known_as_it_last_was():
    both = description(arrays={"a": array(), "b": array(area_m2=50)})
    known = small_plant.timeline({0: both, 100: LARGE}).last_known()
    assert {key: table["area_m2"] for key, table in known.items()} == {"a": 200, "b": 50}


def test_only_an_earlier_measurement_of_a_sensor_is_news():
    timeline = small_plant.timeline()
    assert timeline.first_measured_at("a") == 0
    assert timeline.note_measured("a", ["t_in"], 100)
    assert not timeline.note_measured("a", ["t_in"], 100)
    assert timeline.note_measured("a", ["t_in", "wind"], 200)
    assert timeline.note_measured("a", ["t_in"], 50)
    assert timeline.first_measured == {"a": {"t_in": 50, "wind": 200}}
    assert timeline.first_measured_at("a") == 50
    assert [timeline.next_sensor_at(t) for t in (49, 50, 200)] == [50, 200, END_OF_TIME]


def test_an_array_is_there_from_its_first_measurement():
    timeline = small_plant.timeline({0: description(arrays={"a": array(), "b": array()})})
    assert list(timeline.arrays(100)) == ["a", "b"]
    timeline.note_measured("a", USUAL_SENSORS, 100)
    timeline.note_measured("b", USUAL_SENSORS, 200)
    assert list(timeline.arrays(100)) == ["a"]
    assert list(timeline.arrays(199)) == ["a"]
    assert list(timeline.arrays(200)) == ["a", "b"]


EXCHANGER = {"heat_exchanger": {}, "t_sink": {}, "t_secondary_out": {}}
BY_SECONDARY = EXCHANGER | {"flow_secondary": {}, "heat_from": "flow_secondary"}
STORE = {"store": {"volume_m3": 5}, "t_store": {}}


@pytest.mark.parametrize(
    ("now", "measured_then", "sensors_then", "meter_then"),
    [
        ({"wind": {}}, ["flow"], ["flow"], "flow"),
        ({"power": {}, "heat_from": "power"}, ["flow"], ["flow"], "flow"),
        ({"power": {}, "wind": {}, "heat_from": "power"}, ["flow", "power"], ["flow", "power"], "power"),
        # The present meter came later, so the one that has gone counts.
        ({"flow": None, "power": {}}, ["flow"], ["flow"], "flow"),
        ({"heat_exchanger": {}}, SECONDARY, SECONDARY, "flow_secondary"),
        # The secondary side is of use only with both its temperatures.
        (EXCHANGER, ["flow", "t_secondary_out"], ["flow"], "flow"),
        (BY_SECONDARY, ["flow", "flow_secondary", "t_sink"], ["flow", "flow_secondary", "t_sink"], "flow"),
        (BY_SECONDARY, SECONDARY, SECONDARY, "flow_secondary"),
        (STORE, ["flow"], ["flow"], "flow"),
        (STORE | {"wind": {}}, ["flow", "t_store_1"], ["flow", "t_store_1"], "flow"),
    ],
)  # fmt: skip
def test_no_description_reaches_back_to_before_its_sensors(
    now, measured_then, sensors_then, meter_then
):
    timeline = small_plant.timeline({0: description(**now)})
    timeline.note_measured("a", [*WEATHER_AND_ENDS, *measured_then], 100)
    then = timeline.arrays(100)["a"].array
    assert set(then.sensors) == {*WEATHER_AND_ENDS, *sensors_then}
    assert then.heat_from == meter_then


def test_a_row_of_format_1_has_the_description_of_its_time():
    timeline = small_plant.timeline()
    timeline.format_1 = {"periods": [[0, "first"], [100, "second"]]}
    assert [timeline.format_1_description(t) for t in (99, 100)] == ["first", "second"]
