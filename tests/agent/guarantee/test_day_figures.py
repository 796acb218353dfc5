"""The figures of made-up hours, beside a twin whose state each test sets."""

import json
from types import SimpleNamespace

import pytest
from pytest import approx

from agent.guarantee import day_figures
from agent.guarantee.day_figures import CounterReadings, Figures, FiguresBuilder
from iomodel import Interval, Sun, Tracker
from iomodel.alarms import AlarmBook
from iomodel.irradiance import Light
from iomodel.numeric import J_PER_KWH, NAN
from tests import support

SUN = Sun(47, 15)
MORNING = support.MIDSUMMER + 8 * 3600
SENSORS = (*support.SENSORS, "power", "energy", "demand", "t_max")
# This loop settles at once. Then it delivers 0.9 of the absorbed light less the loss at the sink.
LOOP = {"eta0": 0.8, "a1": 4.0, "a2": 0.0, "capacity": 0.01, "k": 36.0}
DAY = {
    "verdict": "ok",
    "coverage": 0.9,
    "faults": ["stagnation"],
    "measured_kwh_m2": 3.0,
    "expected_operated_kwh_m2": 3.5,
    "tested_measured_kwh_m2": 1.0,
    "tested_operated_kwh_m2": 3.0,
    "withheld_kwh_m2": 0.0,
    "curtailed": 0.0,
}
SUNNY = {
    "sun_up": 0.8,
    "cos_incidence": 0.9,
    "clear_global": 950.0,
    "clear_beam": 850.0,
    "plane": 1000.0,
    "effective": 1000.0,
    "forgone": 0.0,
}
NIGHT = dict.fromkeys(SUNNY, 0.0)


def alarm_book(kinds):
    book = AlarmBook("a")
    for kind in kinds:
        book.report(kind, 0, "", {})
    return book


class Bench:
    """The air has 20 degC, the sink 60 and the reference sink 45."""

    def __init__(self, loop=LOOP, alarms=(), **options):
        self.array = support.array(SENSORS, min_flow_m3_h=0.5, **options)
        self.twin = SimpleNamespace(light=SimpleNamespace(sun=SUN), blind_s=0)
        book = SimpleNamespace(
            twin=self.twin, array=self.array, baseline=SimpleNamespace(loop=loop)
        )
        self.builder = FiguresBuilder(SimpleNamespace(book=book, alarms=alarm_book(alarms)))
        self.builder.open(45.0)

    def hour(self, light=SUNNY, valid=1.0, readings=None, wind=0.0, heat_kwh_m2=0.5, **twin):
        """The real loop delivers 100 W/m2, where the model as operated gives 200."""
        vars(self.twin.light).update(light)
        vars(self.twin).update(
            known=True, allowed=True, held_back=False, t_ambient=20.0, t_sink=60.0, restart_c=NAN
        )
        vars(self.twin).update(twin, heat=heat_kwh_m2 * J_PER_KWH)
        self.twin.loop = SimpleNamespace(eta0=0.8, run_s=1800.0, wind=wind)
        values = [(readings or {}).get(sensor, NAN) for sensor in SENSORS]
        interval = Interval("a", MORNING, 3600, [*values, NAN], [0] * len(SENSORS))
        interval.valid_s = 3600 * valid
        interval.run = 1.0
        interval.power_w_m2 = 100.0
        interval.operated_w_m2 = 200.0
        self.builder.take(interval, MORNING + 3600)
        return self

    def close(self, **changes):
        return self.builder.close(DAY | changes)


def test_the_models_yields_count_the_time_with_measured_heat():
    found = Bench().hour().hour(valid=0.25).close()
    assert found.weather == approx(1.25 * 0.9 * (0.8 - 0.004 * 25))
    assert found.sink == approx(1.25 * 0.9 * (0.8 - 0.004 * 40))
    assert (found.demand, found.unseen) == (1.25 * 0.5, 0.75 * 0.5)
    assert (found.absorbed, found.turned, found.stood, found.blind) == (1.25 * 0.4, 0, 0, 0)


def test_the_loops_feel_the_wind():
    assert Bench().hour(wind=5.0).close().sink == approx(36 / 45 * (0.8 - 0.009 * 40))


def test_the_loops_start_from_the_twins_temperature():
    bench = Bench(loop=LOOP | {"a1": 1e-3, "capacity": 3600.0})
    assert bench.twin.blind_s > 86400
    found = bench.hour(SUNNY | {"effective": 0.0}, restart_c=70.0).close()
    assert (found.weather, found.sink) == approx((0.025, 0.010), rel=0.01)


def test_each_day_starts_from_nothing():
    bench = Bench().hour(NIGHT, readings={"energy": 5.0}).hour().hour(known=False)
    bench.builder.open(45.0)
    assert bench.close() == Bench().close()


@pytest.mark.parametrize(
    ("held_back", "sun_up", "sink"), [(True, 0.1, 0.576), (True, 0.0, 0), (False, 0.1, 0)]
)
def test_the_first_two_yields_ignore_demand_by_day(held_back, sun_up, sink):
    bench = Bench().hour(SUNNY | {"sun_up": sun_up}, allowed=False, held_back=held_back)
    assert bench.close().sink == approx(sink)


@pytest.mark.parametrize(
    ("readings", "alarms", "stood", "unmetered"),
    [
        ({"flow": 0.6, "power": 0.0}, ["no_flow"], False, False),
        ({"flow": 0.5, "power": 9.0}, [], True, False),
        ({"power": 0.1}, [], False, False),
        ({"power": 0.0}, [], True, False),
        ({}, [], False, True),
        ({}, ["no_flow"], True, True),
    ],
)
def test_whether_the_loop_stood_while_heat_was_not_measured(readings, alarms, stood, unmetered):
    bench = Bench(alarms=alarms).hour(readings=readings)
    bench.hour(valid=0, readings=readings)
    # Of the useful light above 150 W/m2, those two hours have 800 each, and this one has 400.
    turned_away = SUNNY | {"clear_global": 450.0, "forgone": 100.0}
    found = bench.hour(turned_away, valid=0, readings=readings, known=False).close()
    assert (found.unseen, found.blind) == (0.5, 0.2)
    assert (found.stood, found.stood_blind) == ((0.5, 0.2) if stood else (0, 0))
    assert found.unmetered == (0.6 if unmetered else 0)


def test_heat_does_not_count_while_the_model_is_held_back():
    found = Bench().hour().hour(held_back=True, valid=0.5).close()
    assert (found.uncounted, found.measured, found.operated) == approx((0.05, 2.95, 3.4))


@pytest.mark.parametrize(
    ("readings", "excused", "unseen"),
    [({"flow": 0.0}, 0, 0), ({}, 0.432, 0), ({"flow": 0.6}, 0.432, 0.432)],
)
def test_a_loop_that_is_held_back_may_have_delivered_unmeasured(readings, excused, unseen):
    found = Bench().hour(held_back=True, valid=0.25, readings=readings, heat_kwh_m2=0).close()
    assert (found.excused, found.unseen) == approx((excused, unseen))


def test_weak_light_without_weather_is_not_missed():
    found = Bench().hour(NIGHT | {"clear_global": 150.0}, valid=0, known=False).close()
    assert (found.blind, found.unmetered) == (0, 0)


@pytest.mark.parametrize(
    ("dawn", "noon", "dusk", "expected"),
    [
        ([NAN, 1, 2], 3, [4, 5, NAN], (1, 5)),
        ([0, 2], 3, [4], (0, 4)),
        ([NAN], 3, [4], (None, 4)),
        ([1], 3, [NAN], (1, None)),
        ([1], NAN, [], (1, None)),
    ],
)
def test_the_counter_is_read_before_and_after_the_light(dawn, noon, dusk, expected):
    bench = Bench()
    for reading in dawn:
        bench.hour(NIGHT, readings={"energy": reading})
    bench.hour(readings={"energy": noon})
    for reading in dusk:
        bench.hour(NIGHT, readings={"energy": reading})
    assert bench.close().counter == expected


# The sensor on the turned tracker reads 0.9 of what a clear sky would give it.
TURNED = SUNNY | {
    "forgone": 50.0,
    "clear_global": 250.0,
    "clear_beam": 101.0,
    "plane": 225.0,
    "effective": 225.0,
}
TURNED_KWH_M2 = 0.9 * (0.8 * 0.225 - 0.16)


def turned(light=TURNED, readings=None, **twin):
    bench = Bench(mounting=Tracker(), irradiance_calibration=1.1)
    readings = {"demand": 1} if readings is None else readings
    return bench.hour(light, readings=readings, heat_kwh_m2=TURNED_KWH_M2, **twin)


@pytest.mark.parametrize(
    ("light", "clearness"), [({}, 0.9), ({"plane": 300.0}, 1.0), ({"clear_beam": 100.0}, 0.75)]
)
def test_a_turned_tracker_owes_what_following_the_sun_would_bring(light, clearness):
    ideal = Light(support.array(mounting=Tracker()), SUN)
    ideal.look(MORNING + 1800, NAN)
    ideal.measure(clearness * ideal.clear_global, 20.0, NAN)
    owed = 0.9 * (0.8 * ideal.effective - 160) / 1000
    found = turned(TURNED | light, valid=0.5).close()
    assert (found.demand, found.turned) == approx((owed / 2, (owed - TURNED_KWH_M2) / 2), abs=1e-5)


@pytest.mark.parametrize(
    ("case", "is_owed"),
    [
        ({"readings": {"demand": 0.5}}, True),
        ({"readings": {"demand": 0.4}}, False),
        ({"readings": {}}, False),
        ({"readings": {"t_max": 79.0}}, True),
        ({"readings": {"t_max": 80.0, "demand": 1}}, False),
        ({"held_back": True}, False),
        ({"light": TURNED | {"forgone": 49.0}}, False),
        ({"light": TURNED | {"plane": 10.0}}, False),
    ],
)
def test_it_is_owed_only_where_a_sensor_shows_that_heat_was_wanted(case, is_owed):
    lost = turned(**case).close().turned
    assert lost > 0.3 if is_owed else lost == approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("sunny_hours", "withheld", "no_demand", "by_trackers"),
    [(2, 0.0, False, False), (3, 0.0, True, True), (2, 0.1, True, False)],
)
def test_trackers_that_lose_a_fifth_of_wanted_heat_are_no_excuse(
    sunny_hours, withheld, no_demand, by_trackers
):
    bench = turned()
    for _ in range(sunny_hours):
        bench.hour(heat_kwh_m2=0.576)
    found = bench.close(verdict="no_demand", withheld_kwh_m2=withheld)
    assert (found.no_demand, found.by_trackers) == (no_demand, by_trackers)


def test_the_monitors_day_gives_what_was_measured():
    assert Bench().close() == Figures(
        measured=3.0, operated=3.5, coverage=0.9, faults=("stagnation",)
    )
    empty = Bench().close(verdict="no_data", measured_kwh_m2=None, tested_operated_kwh_m2=None)
    assert (empty.no_data, empty.measured) == (True, 0)


def test_figures_are_stored_under_their_released_keys():
    found = Figures(demand=1.5, faults=("no_flow",), counter=CounterReadings(None, 7.0), inputs="x")
    text = json.dumps(found.to_json())
    assert text == (
        '{"weather": 0.0, "sink": 0.0, "demand": 1.5, "absorbed": 0.0, "turned": 0.0, '
        '"unseen": 0.0, "stood": 0.0, "blind": 0.0, "stood_blind": 0.0, "unmetered": 0.0, '
        '"measured": 0.0, "operated": null, '
        '"coverage": 1.0, "no_data": false, "no_demand": false, "by_trackers": false, '
        '"faults": ["no_flow"], "counter": [null, 7.0], "inputs": "x", '
        '"uncounted": 0.0, "excused": 0.0, "imbalance": null}'
    )
    assert day_figures.from_json(json.loads(text), DAY) == found


def test_an_older_entry_has_all_its_heat_counted():
    found = day_figures.from_json({"measured": 2.0, "faults": []}, DAY)
    assert found == Figures(measured=2.0, uncounted=0.0, excused=0.0)


def test_an_entry_of_format_1_is_completed_from_the_day_if_that_is_unchanged():
    stored = {"weather": 5.0, "sink": 4.5, "demand": 4.0, "absorbed": 6.0, "coverage": 0.75}
    assert day_figures.from_json(stored, DAY | {"coverage": 0.75}) == Figures(
        **stored, blind=0.25, measured=3.0, faults=("stagnation",)
    )
    assert day_figures.from_json(stored, DAY) is None
