"""A stored interval, once converted, is what the same raw rows give under the new plant file."""

from math import nan

import pytest

from agent.config.description import describe
from agent.database.intervals import Layout
from agent.record.conversion import (
    Conversions,
    Converter,
    Link,
    convert_row,
    link,
    with_fewer_sensors,
)
from agent.record.timeline import described
from iomodel.channels import MISSING, RANGE, SPIKE
from iomodel.interval import DERIVED, SAMPLING
from iomodel.sampler import Sampler
from tests import small_plant
from tests.small_plant import MAY_1, description, may

STEADY = {
    "irradiance": 800, "t_ambient": 15, "t_in": 40, "t_out": 60, "flow": 2, "power": 45,
    "t_sink": 35, "t_secondary_out": 52, "flow_secondary": 2.5, "wind": 3,
}  # fmt: skip
POWER = {"flow": None, "power": {}}
ENERGY = {"flow": None, "energy": {}}
SECONDARY = {
    "flow": None, "flow_secondary": {}, "t_sink": {}, "t_secondary_out": {},
    "heat_exchanger": {"secondary_fluid": "even"},
}  # fmt: skip
SWAPPED = {"t_in": {"column": "t_out"}, "t_out": {"column": "t_in"}}


def steady(minute):
    return STEADY | {"energy": 1000 + 0.75 * minute}


def changing(minute):
    """Flow and temperature rise vary together, so the mean heat is not that of the means."""
    step = minute % 5
    return steady(minute) | {
        "irradiance": 700 + 50 * step,
        "t_out": 55 + 3 * step,
        "t_secondary_out": 50 + 2 * step,
        "flow": 1 + 0.5 * step,
        "flow_secondary": 1 + 0.4 * step,
    }


def starting(minute):
    """The loop stands in weak light for two minutes of each five."""
    if minute % 5 < 2:
        return steady(minute) | {"irradiance": 200, "flow": 0, "power": 0}
    return steady(minute)


def always(**readings):
    return lambda minute: steady(minute) | readings


def measured(changes, raw):
    """The intervals that a plant makes of half an hour of raw rows."""
    plant = small_plant.plant(**changes)
    sampler = Sampler(plant.arrays, 300)
    intervals = []
    for minute in range(31):
        row = [raw(minute)[p.spec.column] * p.factor + p.shift for p in plant.points]
        intervals += [each for (each,) in sampler.add(MAY_1 + 60 * minute, [row])]
    return intervals


def as_described(changes):
    return described("a", description(**changes)["arrays"]["a"])


def converter(old, new):
    was = as_described(old)
    now = as_described(new)
    return Converter(Layout(was.array.sensors, "old"), was, now.table["sensors"], now)


def converted(old, new, raw):
    return list(map(converter(old, new).convert, measured(old, raw)))


def figures(interval):
    fields = {name: getattr(interval, name) for name in (*DERIVED, *SAMPLING, "start", "seconds")}
    return fields | dict(enumerate(interval.values))


EDITS = {
    "area": ({}, {"area_m2": 125}, changing),
    "scale of the flow": ({}, {"flow": {"scale": 1.2}}, changing),
    "unit of the flow": ({"flow": {"unit": "l/min", "scale": 10}}, {}, changing),
    "offset of the outlet": ({}, {"t_out": {"offset": 1.5}}, changing),
    "offset of the inlet": ({"t_in": {"offset": -2}}, {"t_in": {"offset": 1}}, starting),
    "offset of the air": ({}, {"t_ambient": {"offset": 4}}, starting),
    "scale of both ends": ({}, {"t_in": {"scale": 1.1}, "t_out": {"scale": 1.1}}, starting),
    "scale of the light": ({}, {"irradiance": {"scale": 1.1}}, starting),
    "offset of the light": ({}, {"irradiance": {"offset": 30}}, steady),
    "light below zero": ({}, {"irradiance": {"offset": -20}}, always(irradiance=5)),
    "light out of the dark": ({}, {"irradiance": {"offset": 20}}, always(irradiance=-5)),
    "swapped ends": (SWAPPED, {}, changing),
    "fluid": ({}, {"fluid": "thinning"}, steady),
    "place of the meter": ({"fluid": "thinning"}, {"fluid": "thinning", "flow_meter": "outlet"}, steady),
    "least flow, now met": ({"min_flow_m3_h": 2.5}, {}, steady),
    "least flow, now missed": ({}, {"min_flow_m3_h": 2}, steady),
    "least flow, met while running": ({}, {"min_flow_m3_h": 1.5}, starting),
    "no rise at all": ({}, {"area_m2": 125}, always(t_out=40)),
    "area of a power meter": (POWER, POWER | {"area_m2": 125}, starting),
    "scale of a power meter": (POWER, POWER | {"power": {"scale": 0.9}}, starting),
    "offset of a power meter": (POWER, POWER | {"power": {"offset": 2}}, steady),
    "area of a counter": (ENERGY, ENERGY | {"area_m2": 125}, steady),
    "scale of a counter": (ENERGY, ENERGY | {"energy": {"scale": 2, "offset": 50}}, steady),
    "from flow to power": ({"power": {}}, {"power": {}, "heat_from": "power"}, steady),
    "secondary flow": (SECONDARY, SECONDARY | {"flow_secondary": {"scale": 1.2}}, changing),
    "secondary outlet": (SECONDARY, SECONDARY | {"t_secondary_out": {"offset": 2}}, changing),
    "secondary fluid": (SECONDARY, SECONDARY | {"heat_exchanger": {"secondary_fluid": "thinning"}}, steady),
    "a sensor less": ({"wind": {}}, {}, changing),
    "scale of the wind": ({"wind": {}}, {"wind": {"scale": 2}}, changing),
    "range of the inlet": ({"t_in": {"offset": 0.5}}, {}, always(t_in=40.5)),
}  # fmt: skip


@pytest.mark.parametrize("edit", EDITS)
def test_it_gives_what_the_new_plant_file_would_have_measured(edit):
    old, new, raw = EDITS[edit]
    ours = converted(old, new, raw)[-1]
    truth = measured(new, raw)[-1]
    assert figures(ours) == pytest.approx(figures(truth), nan_ok=True)
    assert ours.flags == truth.flags


def test_a_scale_of_both_ends_also_stretches_what_the_means_do_not_show():
    new = {"t_in": {"scale": 1.1}, "t_out": {"scale": 1.1}}
    before = measured({}, changing)[-1]
    assert converted({}, new, changing)[-1].power_w_m2 == pytest.approx(1.1 * before.power_w_m2)


def test_the_offset_of_a_power_meter_counts_only_while_the_loop_ran():
    ours = converted(POWER, POWER | {"power": {"offset": 2}}, starting)[-1]
    assert ours.power_w_m2 == pytest.approx(0.6 * 470)


def test_light_is_scaled_from_its_floored_mean():
    def dusk(minute):
        return steady(minute) | {"irradiance": 20 if minute % 5 == 0 else -10}

    assert converted({}, {"irradiance": {"scale": 2}}, dusk)[-1].g_w_m2 == pytest.approx(8)


def test_a_counter_that_becomes_the_meter_gives_its_heat_from_the_means():
    new = {"energy": {}, "heat_from": "energy"}
    last = converted({"energy": {}}, new, steady)[-1]
    assert last.power_w_m2 == pytest.approx(450)
    assert last.counter_step_kwh == pytest.approx(5 * 0.75)


def test_an_interval_that_was_valid_in_part_stays_so():
    def with_a_hole(minute):
        return steady(minute) | {"t_in": nan if minute % 5 == 0 else 40}

    new = {"power": {}, "heat_from": "power"}
    assert converted({"power": {}}, new, with_a_hole)[-1].valid_s == 240


def test_an_interval_that_lacked_its_meter_becomes_valid_by_another():
    new = {"power": {}, "heat_from": "power"}
    last = converted({"power": {}}, new, always(flow=nan))[-1]
    assert last.valid_s == 300
    assert last.power_w_m2 == pytest.approx(450)


def test_an_edit_that_leaves_the_measurement_alone_gives_the_very_same_interval():
    interval = measured({}, changing)[0]
    assert converter({}, {"tilt_deg": 20}).convert(interval) is interval


@pytest.mark.parametrize(("offset", "flag"), [(240, 0), (240.1, RANGE), (-110, 0), (-110.1, RANGE)])
def test_a_vital_reading_that_leaves_its_range_invalidates_the_interval(offset, flag):
    last = converted({}, {"t_out": {"offset": offset}}, steady)[-1]
    assert last.flags == [0, 0, 0, flag, 0]
    assert last.valid_s == (0 if flag else 300)


def test_a_new_sensor_is_missing_and_stored_flags_stay():
    interval = measured({}, steady)[0]
    interval.flags[1] = SPIKE
    interval.expected_w_m2 = 123.0
    ours = converter({}, {"wind": {}}).convert(interval)
    assert ours.flags == [0, SPIKE, 0, 0, 0, MISSING]
    assert ours.values == pytest.approx([800, 15, 40, 60, 2, nan, nan], nan_ok=True)
    assert ours.power_w_m2 == interval.power_w_m2
    assert ours.expected_w_m2 == 123


@pytest.mark.parametrize(
    ("old", "new", "sensor", "expected"),
    [
        ({}, {}, "t_in", Link("t_in")),
        (
            {"t_in": {"scale": 2, "offset": 4}},
            {"t_in": {"scale": 3, "offset": 1}},
            "t_in",
            Link("t_in", 1.5, -5),
        ),
        ({}, SWAPPED, "t_in", Link("t_out")),
        # Another column is a new sensor in the same place.
        ({}, {"t_in": {"column": "new", "scale": 2}}, "t_in", Link("t_in")),
        # The old column turns out to have been another sensor's.
        ({}, {"t_in": {"column": "new"}, "t_out": {"column": "t_in"}}, "t_in", Link(None)),
        # Two sensors share a column, and each keeps to itself.
        ({"t_sink": {"column": "t_in"}}, {"t_sink": {"column": "t_in"}}, "t_sink", Link("t_sink")),
        (
            {"t_sink": {"column": "t_in"}},
            {"t_sink": {"column": "t_in"}, "t_in": {"column": "new"}},
            "t_in",
            Link("t_in"),
        ),
        ({}, {"wind": {}}, "wind", Link(None)),
        ({"wind": {}}, {}, "wind", Link("wind")),
    ],
)
def test_a_reading_follows_its_column(old, new, sensor, expected):
    sensors = [as_described(changes).table["sensors"] for changes in (old, new)]
    assert link(sensor, *sensors) == expected


def test_fewer_sensors_keep_their_own_readings_and_flags():
    old = as_described({"power": {}})
    interval = measured({"power": {}}, steady)[0]
    interval.flags[old.array.index("power")] = SPIKE
    ours = with_fewer_sensors(interval, old.array, as_described(POWER).array)
    assert ours.values[:-1] == [800, 15, 40, 60, 45]
    assert ours.flags == [0, 0, 0, 0, SPIKE]


def test_a_raw_row_is_converted_column_by_column():
    new = small_plant.array(t_in={"scale": 2, "offset": 1}, wind={})
    wanted = describe(small_plant.plant(arrays={"a": new, "b": new}))["arrays"]
    columns = [("a", "t_in"), ("a", "wind"), ("b", "t_in")]
    row = convert_row({("a", "t_in"): 40.0}, description()["arrays"], wanted, columns)
    assert row == pytest.approx([81, nan, nan], nan_ok=True)


def test_each_interval_has_the_wiring_of_its_own_time_and_the_area_of_its_day():
    rewired = {"flow": {"scale": 2}}
    timeline = small_plant.timeline({0: description(), may(1, 0.25): description(**rewired)})
    layout = Layout(small_plant.USUAL_SENSORS, timeline.periods[0].description)
    conversions = Conversions(timeline)
    intervals = measured({}, steady)

    def share(interval, new):
        return conversions.convert(layout, interval, new).power_w_m2 / interval.power_w_m2

    day = as_described(rewired)
    assert [share(each, day) for each in intervals] == pytest.approx([1, 1, 1, 2, 2, 2])
    assert share(intervals[0], day) == pytest.approx(1)
    assert share(intervals[0], as_described({"area_m2": 200})) == pytest.approx(0.5)


def test_each_interval_is_converted_from_the_description_that_it_was_measured_under():
    timeline = small_plant.timeline()
    conversions = Conversions(timeline)
    day = as_described({})
    for area_m2 in (100, 50):
        layout = Layout(small_plant.USUAL_SENSORS, timeline.add(description(area_m2=area_m2)))
        interval = measured({"area_m2": area_m2}, steady)[0]
        watts = 100 * conversions.convert(layout, interval, day).power_w_m2
        assert watts == pytest.approx(2 / 3600 * 4e6 * 20)
