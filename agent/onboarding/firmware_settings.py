"""Write one array's configuration as a MicroPython module, for hardware/firmware."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from agent.config.plant import Plant
from agent.errors import InputError
from iomodel import B0, Ambrosetti, AngleTable, Array, Baseline, TwoAxis, channels
from iomodel.iam import Modifier

YEARS = 25  # of clock changes
THERMOMETERS = ("t_in", "t_out", "t_ambient", "t_sink", "t_max")  # the last two if configured
PINS: dict[str, dict[str, Any]] = {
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
    "design_flow_m3_h", "min_flow_m3_h", "flow_meter", "irradiance_calibration", "pipe_loss_w_k",
    "pipe_capacity_j_k", "design_sink_c", "t_max_cutout_c", "drain_back",
)  # fmt: skip


def _modifier(iam: Modifier) -> str:
    if isinstance(iam, AngleTable):
        return f"AngleTable({iam.curve.points})"
    if isinstance(iam, TwoAxis):
        return f"TwoAxis({iam.transversal.points}, {iam.longitudinal.points})"
    assert isinstance(iam, B0 | Ambrosetti)
    return f"B0({iam.b0})" if isinstance(iam, B0) else f"Ambrosetti({iam.r})"


def _clock_changes(plant: Plant, first_year: int) -> tuple[int, list[tuple[int, int]]]:
    offset_s = plant.calendar.offset_s
    start, changes = int(dt.datetime(first_year, 1, 1, tzinfo=dt.UTC).timestamp()), []
    for day in range(start, start + YEARS * 365 * 86400, 86400):
        if offset_s(day) != offset_s(day + 86400):
            t = next(t for t in range(day, day + 86401, 900) if offset_s(t) != offset_s(day))
            changes.append((t, offset_s(t)))
    return offset_s(start), changes


def render(
    plant: Plant, array: Array, baselines: Sequence[Baseline], board: str, litres_per_pulse: float,
    w_m2_per_volt: float, first_year: int,
) -> str:  # fmt: skip
    table, c, site = plant.file.arrays[array.name], array.collector, plant.site
    rows = f"{table.rows}, {table.row_pitch_m or 0.0}, {table.slant_length_m or 0.0}"
    if "tracker_angle" in array.sensors:
        raise InputError(
            "the firmware cannot read tracker_angle, and would take a turned tracker for a fault."
        )
    if t := table.tracker:
        mounting = f"Tracker({t.axis_azimuth_deg}, {t.max_angle_deg}, {rows}, {t.backtracking})"
    else:
        mounting = f"Fixed({table.tilt_deg}, {table.azimuth_deg}, {rows})"
    thermometers = [
        name for name in THERMOMETERS if name in channels.REQUIRED or name in array.sensors
    ]
    pins = PINS[board] | {"select": PINS[board]["select"][: len(thermometers)]}
    broker = next((out for out in plant.outputs.values() if out.type == "mqtt"), None)
    if broker and broker.tls:
        raise InputError(
            "the firmware has no memory to spare for TLS. Use a broker on the local network."
        )
    density, capacity = array.fluid.curves
    offset_s, changes = _clock_changes(plant, first_year)
    cell = array.cell and f"iomodel.ReferenceCell({array.cell.a_r}, {array.cell.temp_coeff_per_k})"
    options = "".join(f"        {key}={getattr(array, key)!r},\n" for key in _ARRAY_KEYS)
    known = "".join(
        f"        iomodel.Baseline({b.number}, {b.effective!r}, {b.loop}, {list(b.h100)}, {list(b.h101)}, "
        f"{b.relative}, {b.floor_kwh_m2}, operated={b.operated}),\n"
        for b in baselines
    )
    return f'''"""Written by `sunwitness firmware` for the {board}. Generate it again rather than edit it."""

import iomodel

PLANT = {site.id!r}
BROKER = {broker and (broker.host, broker.port or 1883)!r}
POLL_S = {max(1, round(plant.agent.poll_s))}
PINS = {pins}
LITRES_PER_PULSE = {litres_per_pulse}
W_M2_PER_VOLT = {w_m2_per_volt}


class Calendar(iomodel.Calendar):
    # Pairs of Unix time in quarter hours and new offset. Such small integers take no heap.
    CHANGES = {tuple(n for t, offset in changes for n in (t // 900, offset))}

    def offset_s(self, t):
        quarter, n = t // 900, len(self.CHANGES) - 2
        while n >= 0 and quarter < self.CHANGES[n]:
            n -= 2
        return self.CHANGES[n + 1] if n >= 0 else {offset_s}


def monitor():
    array = iomodel.Array(
        {array.name!r},
        {array.area_m2},
        iomodel.Collector(
            {c.a1}, {c.a2}, {c.a5}, {c.eta0_b}, kd={c.kd}, a3={c.a3}, iam=iomodel.{_modifier(c.iam)}
        ),
        iomodel.Fluid({density.points}, {capacity.points}, {array.fluid.freezing_c}),
        iomodel.{mounting},
        {["irradiance", "flow", *thermometers]},
        cell={cell},
        limits=iomodel.Limits(**{vars(array.limits)}),
{options}    )
    baselines = [
{known}    ]
    calendar = Calendar()
    site = {site.latitude}, {site.longitude}
    return iomodel.Monitor(*site, [array], calendar, {plant.agent.interval_s}, {{array.name: baselines}})
'''
