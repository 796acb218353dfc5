"""Write one array's configuration as a MicroPython module, for hardware/firmware."""

import datetime as dt
from collections.abc import Sequence
from typing import TypedDict

from agent.config.plant import Plant
from agent.errors import InputError
from iomodel import B0, Ambrosetti, AngleTable, Array, Baseline, TwoAxis, channels
from iomodel.iam import Modifier

YEARS = 25  # The settings hold the clock changes of so many years.
DAY_S = 86400
QUARTER_HOUR_S = 900  # Clocks change only on a quarter hour.
THERMOMETERS = ("t_in", "t_out", "t_ambient", "t_sink", "t_max")  # The last two are optional.


class Pins(TypedDict):
    """`spi` is the number of the bus, and `select` has one pin for each thermometer."""

    spi: int
    sck: int
    mosi: int
    miso: int
    select: tuple[int, ...]
    flow: int
    irradiance: int
    relay: int
    button: int


PINS: dict[str, Pins] = {
    "pico-w": {
        "spi": 0, "sck": 18, "mosi": 19, "miso": 16, "select": (17, 20, 21, 22, 13),
        "flow": 15, "irradiance": 26, "relay": 14, "button": 12,
    },
    "esp32": {
        "spi": 2, "sck": 18, "mosi": 23, "miso": 19, "select": (5, 21, 22, 32, 33),
        "flow": 27, "irradiance": 34, "relay": 26, "button": 25,
    },
}  # fmt: skip
_ARRAY_KEYS = (
    "design_flow_m3_h",
    "min_flow_m3_h",
    "flow_meter",
    "irradiance_calibration",
    "pipe_loss_w_k",
    "pipe_capacity_j_k",
    "design_sink_c",
    "t_max_cutout_c",
    "drain_back",
)


def _modifier(iam: Modifier) -> str:
    if isinstance(iam, AngleTable):
        return f"AngleTable({iam.curve.points})"
    if isinstance(iam, TwoAxis):
        return f"TwoAxis({iam.transversal.points}, {iam.longitudinal.points})"
    assert isinstance(iam, B0 | Ambrosetti)
    return f"B0({iam.b0})" if isinstance(iam, B0) else f"Ambrosetti({iam.r})"


def _mounting(plant: Plant, array: Array) -> str:
    table = plant.file.arrays[array.name]
    rows = f"{table.rows}, {table.row_pitch_m or 0.0}, {table.slant_length_m or 0.0}"
    tracker = table.tracker
    if tracker:
        axis = f"{tracker.axis_azimuth_deg}, {tracker.max_angle_deg}"
        return f"Tracker({axis}, {rows}, {tracker.backtracking})"
    return f"Fixed({table.tilt_deg}, {table.azimuth_deg}, {rows})"


def _broker(plant: Plant) -> tuple[str, int] | None:
    """The host and port of the first MQTT output."""
    for output in plant.outputs.values():
        if output.type != "mqtt":
            continue
        if output.tls:
            raise InputError(
                "the firmware has no memory to spare for TLS. Use a broker on the local network."
            )
        return output.host, output.port or 1883
    return None


def _clock_changes(plant: Plant, start: int) -> tuple[int, ...]:
    """Each change's time in quarter hours, followed by the new offset."""
    offset_s = plant.calendar.offset_s
    changes = []
    for day in range(start, start + YEARS * 365 * DAY_S, DAY_S):
        if offset_s(day) != offset_s(day + DAY_S):
            quarters = range(day, day + DAY_S + 1, QUARTER_HOUR_S)
            changed_at = next(t for t in quarters if offset_s(t) != offset_s(day))
            changes += [changed_at // QUARTER_HOUR_S, offset_s(changed_at)]
    return tuple(changes)


def _calendar_class(plant: Plant, first_year: int) -> str:
    start = int(dt.datetime(first_year, 1, 1, tzinfo=dt.UTC).timestamp())
    return f"""class Calendar(iomodel.Calendar):
    # Pairs of Unix time in quarter hours and new offset. Such small integers take no heap.
    CHANGES = {_clock_changes(plant, start)}

    def offset_s(self, t):
        quarter, n = t // {QUARTER_HOUR_S}, len(self.CHANGES) - 2
        while n >= 0 and quarter < self.CHANGES[n]:
            n -= 2
        return self.CHANGES[n + 1] if n >= 0 else {plant.calendar.offset_s(start)}"""


def _array(plant: Plant, array: Array, thermometers: Sequence[str]) -> str:
    collector = array.collector
    coefficients = f"{collector.a1}, {collector.a2}, {collector.a5}, {collector.eta0_b}"
    density, capacity = array.fluid.curves
    cell = None
    if array.cell:
        cell = f"iomodel.ReferenceCell({array.cell.a_r}, {array.cell.temp_coeff_per_k})"
    options = "".join(f"        {key}={getattr(array, key)!r},\n" for key in _ARRAY_KEYS)
    return f"""iomodel.Array(
        {array.name!r},
        {array.area_m2},
        iomodel.Collector(
            {coefficients}, kd={collector.kd}, a3={collector.a3}, iam=iomodel.{_modifier(collector.iam)}
        ),
        iomodel.Fluid({density.points}, {capacity.points}, {array.fluid.freezing_c}),
        iomodel.{_mounting(plant, array)},
        {["irradiance", "flow", *thermometers]},
        cell={cell},
        limits=iomodel.Limits(**{vars(array.limits)}),
{options}    )"""


def _baseline(baseline: Baseline) -> str:
    return (
        f"iomodel.Baseline({baseline.number}, {baseline.effective!r}, {baseline.loop}, "
        f"{list(baseline.h100)}, {list(baseline.h101)}, "
        f"{baseline.relative}, {baseline.floor_kwh_m2}, operated={baseline.operated})"
    )


def render(
    plant: Plant,
    array: Array,
    baselines: Sequence[Baseline],
    board: str,
    litres_per_pulse: float,
    w_m2_per_volt: float,
    first_year: int,
) -> str:
    """The text of the firmware's settings.py."""
    if "tracker_angle" in array.sensors:
        raise InputError(
            "the firmware cannot read tracker_angle, and would take a turned tracker for a fault."
        )
    site = plant.site
    thermometers = [
        name for name in THERMOMETERS if name in channels.REQUIRED or name in array.sensors
    ]
    pins = PINS[board].copy()
    pins["select"] = pins["select"][: len(thermometers)]
    known = "".join(f"        {_baseline(baseline)},\n" for baseline in baselines)
    return f'''"""Written by `sunwitness firmware` for the {board}. Generate it again rather than edit it."""

import iomodel

PLANT = {site.id!r}
BROKER = {_broker(plant)!r}
POLL_S = {max(1, round(plant.agent.poll_s))}
PINS = {pins}
LITRES_PER_PULSE = {litres_per_pulse}
W_M2_PER_VOLT = {w_m2_per_volt}


{_calendar_class(plant, first_year)}


def monitor():
    array = {_array(plant, array, thermometers)}
    baselines = [
{known}    ]
    calendar = Calendar()
    site = {site.latitude}, {site.longitude}
    return iomodel.Monitor(*site, [array], calendar, {plant.agent.interval_s}, {{array.name: baselines}})
'''
