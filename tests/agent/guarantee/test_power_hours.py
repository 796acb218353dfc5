"""The power check on made-up hours of twelve intervals each."""

import dataclasses
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

from agent.common.times import ZoneCalendar
from agent.config.schema import PowerCheck
from agent.guarantee import hour_rules, power_check, power_hours
from agent.guarantee.hour_rules import Hour, HourRules, LeftOut, Sunlight
from agent.guarantee.power_hours import HourFinder, Hours
from iomodel import B0, Collector, Fixed, Interval, Sun
from iomodel.cell import ReferenceCell
from iomodel.numeric import NAN
from tests import support

SUN = Sun(47, 0)
UTC = ZoneCalendar(ZoneInfo("UTC"))
MIDNIGHT = support.MIDSUMMER
NOON = MIDNIGHT + 12 * 3600
READINGS = {
    "irradiance": 1000.0,
    "irradiance_beam": 800.0,
    "t_ambient": 20.0,
    "t_in": 50.0,
    "t_out": 70.0,
    "t_rows_1": 70.0,
    "flow": 2.0,
    "wind": 2.0,
}
DERIVED = {"valid_s": 300, "run": 1.0, "power_w_m2": 600.0, "tm_end_c": 60.0}
COLLECTOR = Collector(eta0_b=0.8, a1=2, a2=0.01, a3=0.5, a5=7200, a8=1e-5, kd=0.9, iam=B0(0))


def array(sensors=tuple(READINGS), **options):
    return support.array(sensors, collector=COLLECTOR, **options)


def intervals(start=NOON, count=12, **changes):
    """A change is one value for all intervals, or a list whose last value goes on."""
    found = []
    for n in range(count):
        own = READINGS | DERIVED
        for name, values in changes.items():
            own[name] = values[min(n, len(values) - 1)] if isinstance(values, list) else values
        readings = [own[name] for name in READINGS]
        interval = Interval("a", start + 300 * n, 300, [*readings, NAN], [0] * len(READINGS))
        interval.g_w_m2 = own["irradiance"]
        for name in DERIVED:
            setattr(interval, name, own[name])
        found.append(interval)
    return found


def judge(formula=1, before=None, **changes):
    return HourRules(array(), SUN, formula).judge(NOON, intervals(**changes), before)


@pytest.mark.parametrize(
    ("formula", "gain", "beyond_linear"),
    [
        (1, 0.8 * (0.85 * 0.95 + 0.15 * 0.9) * 1000, 0.01 * 40**2),
        (2, 0.8 * (0.95 * 700 + 0.9 * 300), 0.01 * 40**2),
        (3, 0.8 * 0.95 * 700, 1e-5 * 40**4),
    ],
)
def test_the_three_formulae(formula, gain, beyond_linear):
    light = Sunlight(plane=1000, beam=700, diffuse=300, kb=0.95, shaded=0, cos_incidence=0.9)
    found = hour_rules.estimate_w_m2(formula, COLLECTOR, light, dt_k=40, drift_k_h=3, wind_m_s=2)
    assert found == approx(gain - (2 + 0.5 * 2) * 40 - beyond_linear - 2 * 3)


def test_the_means_of_an_hour():
    hour = judge(formula=2, power_w_m2=[500] * 6 + [700], tm_end_c=[60, 62])
    assert dataclasses.asdict(hour) == approx(
        {
            "irradiance_w_m2": 1000,
            "dt_k": 40,
            "measured_w_m2": 600,
            "estimated_w_m2": 0.8 * (800 + 0.9 * 200) - 3 * 40 - 16 - 2 * 2,
            "t_ambient_c": 20,
            "t_in_c": 50,
            "t_out_c": 70,
            "t_mean_c": 60,
            "drift_k_h": 2,
            "incidence_deg": approx(13.8, abs=0.5),
            "kb": 1,
            "wind_m_s": 2,
            "power_spread": 1 / 6,
        }
    )


def test_means_go_by_the_valid_time():
    assert judge(valid_s=[150, 300], power_w_m2=[370, 600]).measured_w_m2 == approx(590)


def test_an_hour_without_power_has_a_spread():
    assert judge(power_w_m2=[-2] * 6 + [2]).power_spread == 2


def test_without_a_wind_sensor_the_usual_wind_is_taken():
    hour = judge(wind=NAN)
    assert (hour.wind_m_s, hour.estimated_w_m2) == (None, judge(wind=1.3).estimated_w_m2)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"valid_s": 270}, None),
        ({"valid_s": 269}, "missing data"),
        ({"valid_s": 0}, "missing data"),
        ({"formula": 1, "irradiance_beam": NAN}, None),
        ({"formula": 2, "irradiance_beam": [NAN, 800]}, None),
        ({"formula": 2, "irradiance_beam": [NAN, NAN, 800]}, "missing data"),
        ({"run": 0.9}, None),
        ({"run": 0.89}, "loop standing"),
        ({"run": 0.0, "t_out": [135, 70]}, "stagnation"),
        ({"run": 0.0, "t_rows_1": 135}, "stagnation"),
        ({"run": 0.0, "t_out": 134}, "loop standing"),
        ({"t_out": 140}, None),
        ({"t_ambient": 5}, None),
        ({"t_ambient": 4.9}, "cold air"),
        ({"wind": 10}, None),
        ({"wind": 10.1}, "wind"),
        ({"tm_end_c": [60, 65]}, None),
        ({"tm_end_c": [60, 65.1]}, "not steady"),
        ({"tm_end_c": [60, 54.9]}, "not steady"),
        ({"tm_end_c": NAN}, "not steady"),
    ],
)
def test_why_a_sunny_hour_is_left_out(changes, reason):
    hour = judge(**changes)
    assert hour == LeftOut(reason, approx(1000)) if reason else isinstance(hour, Hour)


def test_shaded_rows_do_not_count():
    winter_noon = NOON + 182 * 86400
    rows = array(mounting=Fixed(35, 180, rows=4, row_pitch_m=3, slant_length_m=2))
    assert (
        HourRules(rows, SUN, 1).judge(winter_noon, intervals(winter_noon), None).reason == "shading"
    )


@pytest.mark.parametrize(
    ("formula", "irradiance", "beam", "is_sunny"),
    [(1, 800, 0, True), (1, 799, 799, False), (2, 700, 600, True), (3, 1000, 599, False)],
)
def test_each_formula_has_its_own_sun(formula, irradiance, beam, is_sunny):
    hour = judge(formula, irradiance=irradiance, irradiance_beam=beam)
    assert (hour is not None) == is_sunny


@pytest.mark.parametrize(
    ("seconds_before", "valid_s", "drift_k_h"), [(300, 300, 3), (600, 300, 0), (300, 0, 0)]
)
def test_the_drift_counts_from_the_end_of_the_interval_before(seconds_before, valid_s, drift_k_h):
    (before,) = intervals(NOON - seconds_before, 1, tm_end_c=57, valid_s=valid_s)
    assert judge(before=before).drift_k_h == drift_k_h


def found(day, formula=1, sliding=False, calendar=UTC, of=None):
    finder = HourFinder(calendar, formula, sliding)
    finder.take_day(of or array(), SUN, MIDNIGHT, day)
    return finder


def test_clock_hours_are_judged_one_by_one():
    day = intervals(NOON - 3600, run=0.0, tm_end_c=58) + intervals()
    hours = found(day + intervals(NOON + 3600, irradiance=500)).hours
    assert hours.left_out == {NOON - 3600: LeftOut("loop standing", approx(1000))}
    assert {start: hour.drift_k_h for start, hour in hours.usable.items()} == {NOON: 2}
    assert hours.without_data == 0


def test_formula_1_needs_no_beam_sensor():
    without_beam = array([name.replace("irradiance_beam", "t_cell") for name in READINGS])
    assert list(found(intervals(), of=without_beam).hours.usable) == [NOON]


def test_clock_hours_are_those_of_the_plants_zone():
    nepal = ZoneCalendar(ZoneInfo("Asia/Kathmandu"))
    assert list(found(intervals(NOON + 900), calendar=nepal).hours.usable) == [NOON + 900]


@pytest.mark.parametrize(
    ("options", "reading"),
    [
        ({"irradiance_calibration": 1.25}, 650),
        ({"cell": ReferenceCell(temp_coeff_per_k=-0.004)}, 750),
    ],
)
def test_a_reading_is_corrected_before_it_is_judged(options, reading):
    assert list(found(intervals(irradiance=reading), of=array(**options)).hours.usable) == [NOON]


def test_a_sliding_hour_starts_with_any_interval_that_delivers():
    day = intervals(
        NOON + 300, 17, run=[1, 1, 0, 1], power_w_m2=[600, 600, 600, 0, 0.5], tm_end_c=[59, 60]
    )
    hours = found(day, sliding=True).hours
    assert {(start - NOON) // 300: hour.drift_k_h for start, hour in hours.usable.items()} == {
        0: 1,  # the clock hour
        2: 1,
        5: 0,
        6: 0,
        7: 0,
    }
    assert list(hours.left_out) == [NOON + 3600]
    assert list(found(day).hours.usable) == [NOON]


def test_a_sliding_hour_does_not_reach_across_a_gap():
    day = intervals(NOON + 1500, 11) + intervals(NOON + 5400, 4)
    assert found(day, sliding=True).hours.usable == {}


@pytest.mark.parametrize(
    ("formula", "day", "sensors", "without_data"),
    [
        (1, [], tuple(READINGS), 4),
        (2, [], tuple(READINGS), 6),
        (1, intervals(irradiance=[NAN, 100]), tuple(READINGS), 3),
        (1, intervals(irradiance=NAN), tuple(READINGS), 4),
        (2, intervals(irradiance_beam=NAN), tuple(READINGS), 6),
        (2, intervals(irradiance_beam=100), tuple(READINGS), 5),
        (2, intervals(NOON + 3 * 3600, irradiance_beam=NAN), tuple(READINGS), 6),
        (2, intervals(), support.SENSORS, 6),
    ],
)
def test_hours_of_high_sun_without_irradiance_are_counted(formula, day, sensors, without_data):
    """A clear sky gives 800 W/m2 from 10 to 14 o'clock, and 600 of beam from 9 to 15."""
    finder = found(day, formula, of=array(sensors))
    finder.count_hours_without_readings(array(sensors), SUN, MIDNIGHT, MIDNIGHT + 86400)
    assert finder.hours.without_data == without_data


def hour(**changes):
    return dataclasses.replace(judge(), **changes)


@pytest.mark.parametrize(
    ("spreads", "taken"),
    [
        ({0: 0.2, 30: 0.1, 60: 0.2, 90: 0.3}, [30, 90]),
        ({30: 0.2, 60: 0.1, 0: 0.3}, [0, 60]),
        ({45: 0.1, 15: 0.1}, [15]),
    ],
)
def test_the_steadiest_hour_goes_first(spreads, taken):
    hours = {NOON + 60 * minute: hour(power_spread=spread) for minute, spread in spreads.items()}
    assert list(power_hours.steadiest(hours)) == [NOON + 60 * minute for minute in taken]


def test_the_plants_hours_count_for_every_array_that_it_had():
    one, two, three, four = (NOON + 3600 * n for n in range(4))
    small = Hours(
        usable=dict.fromkeys([one, two, two + 300, three, four], hour(measured_w_m2=400)),
        without_data=1,
    )
    large = Hours(
        usable={one: hour(wind_m_s=None)}, left_out={three: LeftOut("wind", 900)}, without_data=2
    )

    def areas_at(t):
        return {"small": 100} if t == four else {"small": 100, "large": 300}

    plant = power_hours.of_plant({"small": small, "large": large}, areas_at, UTC)
    assert {t: (h.measured_w_m2, h.wind_m_s) for t, h in plant.usable.items()} == {
        one: (550, None),
        four: (400, 2),
    }
    assert plant.left_out == {two: LeftOut("not sunny on every array"), three: LeftOut("wind", 900)}
    assert plant.without_data == 2


def result(count=20, measured=450, estimated=500, left_out=None):
    each = hour(measured_w_m2=measured, estimated_w_m2=estimated)
    hours = Hours({NOON + 3600 * n: each for n in range(count)}, left_out or {})
    method = power_check.Method(formula=1, sliding=False, safety_factor=0.9)
    return power_check.result("a", hours, method, UTC)


@pytest.mark.parametrize(
    ("case", "ratio", "passed"),
    [
        ({}, 0.9, True),
        ({"measured": 449}, 0.898, False),
        ({"count": 19}, 0.9, None),
        ({"count": 0}, None, None),
        ({"estimated": 0}, None, None),
    ],
)
def test_twenty_hours_must_reach_the_safety_factor(case, ratio, passed):
    assert (result(**case)["ratio"], result(**case)["passed"]) == (ratio, passed)


def test_the_hours_are_listed():
    left_out = {
        NOON - 3600: LeftOut("not sunny on every array"),
        NOON - 7200: LeftOut("stagnation", 900),
        NOON + 3600: LeftOut("loop standing", 950),
    }
    listed = result(count=1, measured=400, left_out=left_out)
    (first,) = listed["hours"]
    assert first["start"] == "2025-06-21T12:00:00+00:00"
    assert (first["required_w_m2"], first["ratio"]) == (450, 0.8)
    assert listed["hours_left_out"][:2] == [
        {"start": "2025-06-21T10:00:00+00:00", "irradiance_w_m2": 900, "reason": "stagnation"},
        {"start": "2025-06-21T11:00:00+00:00", "reason": "not sunny on every array"},
    ]
    assert listed["outage_hours"] == 2
    assert "in 2 sunny hours" in listed["warning"]
    assert result()["warning"] is None


def test_the_safety_factor_is_a_product_of_two_digits():
    assert power_check.safety_factor(PowerCheck()) == 0.9
    assert power_check.safety_factor(PowerCheck(pipes=0.9, uncertainty=0.8, other=0.7)) == 0.5
    assert power_check.safety_factor(PowerCheck(uncertainty=0.9)) == 0.87
