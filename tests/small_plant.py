"""A plant of a few lines and an empty record, for testing the record's modules one by one."""

import json
from pathlib import Path

from agent.config import description as descriptions
from agent.config.plant import parse
from agent.database.connection import Database
from agent.database.intervals import Layout, pack
from agent.record.timeline import Period, Timeline
from iomodel.interval import empty

HOUR = 3600
DAY = 86400
MAY_1 = 1746057600  # 2025-05-01 00:00 UTC, which is the plant's time
UNITS = {
    "irradiance": "W/m2", "t_ambient": "degC", "t_in": "degC", "t_out": "degC", "flow": "m3/h",
    "power": "kW", "energy": "kWh", "t_sink": "degC", "t_secondary_out": "degC",
    "flow_secondary": "m3/h", "wind": "m/s", "pressure": "bar", "t_store": "degC",
}  # fmt: skip
USUAL_SENSORS = ("irradiance", "t_ambient", "t_in", "t_out", "flow")
# "even" carries exactly 4 MJ/m3K, and "thinning" less of that the warmer it is.
FLUIDS = {
    "even": {"density_kg_m3": [[20, 1000]], "heat_capacity_j_kgk": [[20, 4000]]},
    "thinning": {
        "density_kg_m3": [[0, 1100], [100, 900]],
        "heat_capacity_j_kgk": [[0, 3600], [100, 4000]],
    },
}


def may(day, hour=0):
    """The time of that day and hour."""
    return MAY_1 + (day - 1) * DAY + int(hour * HOUR)


def array(**changes):
    """The table of an array of 100 m2.

    A change that is named after a sensor adds that sensor, with the given keys, or with None
    removes it. Each sensor reads the column of its own name unless it is told otherwise.
    """
    sensors = {name: {} for name in USUAL_SENSORS}
    table = {"collector": "c", "fluid": "even", "area_m2": 100, "tilt_deg": 35, "azimuth_deg": 180}
    for key, value in changes.items():
        if key in UNITS:
            sensors[key] = value
        else:
            table[key] = value
    table["sensors"] = {
        name: {"source": "log", "column": name, "unit": UNITS[name]} | keys
        for name, keys in sensors.items()
        if keys is not None
    }
    if "t_store" in table["sensors"]:
        table["sensors"]["t_store"] = [table["sensors"]["t_store"]]
    return table


def plant_text(arrays=None, timezone="UTC", latitude=48, log_zone="UTC", interval_s=300, **changes):
    """Without `arrays`, the plant has one that is called "a", with those changes."""
    document = {
        "plant": {"id": "p", "latitude": latitude, "longitude": 0, "timezone": timezone},
        "agent": {"interval_s": interval_s},
        "collectors": {"c": {"eta0_b": 0.75, "a1": 2.5}},
        "fluids": FLUIDS,
        "sources": {"log": {"type": "csv", "time_column": "time", "timezone": log_zone}},
        "arrays": arrays or {"a": array(**changes)},
    }
    return "".join(f"{key} = {_as_toml(table)}\n" for key, table in document.items())


def _as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_as_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_as_toml, value)) + "]"
    return json.dumps(value)


def plant(**changes):
    return parse(plant_text(**changes), Path("plant.toml"))


def description(**changes):
    return descriptions.describe(plant(**changes))


def database():
    """An empty one in memory."""
    found = Database(Path("no such folder"), "p")
    found.exists = True
    return found


def timeline(settled=None, unsettled=None, stored_in=None):
    """Each of the two gives the descriptions by the time from which they hold."""
    found = Timeline(stored_in or database())
    settled = settled or {0: description()}
    periods = [Period(since, found.add(each), True) for since, each in settled.items()]
    periods += [Period(since, found.add(each), False) for since, each in (unsettled or {}).items()]
    found.set_periods(sorted(periods))
    return found


def store_hours(into, start, end, array_id="a"):
    """Store an interval for each hour of that time. What it holds does not matter."""
    layout = Layout(USUAL_SENSORS, "some description")
    hours = [empty(array_id, t, HOUR, len(USUAL_SENSORS)) for t in range(start, end, HOUR)]
    into.intervals.put([pack(layout, hour) for hour in hours])


def day(date, array_id="a", coverage=1.0):
    """A finished day, with only the fields that the database needs."""
    figures = {"measured_kwh_m2": 1.0, "expected_kwh_m2": 1.0, "coverage": coverage}
    return {"date": date, "array": array_id, "verdict": "ok", "baseline": 0} | figures


def alarm(raised_at, cleared_at=None, **changes):
    return {
        "array": "a",
        "kind": "no_flow",
        "sensor": None,
        "severity": "alarm",
        "raised_at": raised_at,
        "cleared_at": cleared_at,
        "superseded": False,
    } | changes
