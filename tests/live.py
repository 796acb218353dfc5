"""A small plant whose sensors are read from live sources."""

import contextlib
import time

from agent.config.plant import load
from agent.sources.live import LiveSources
from tests import support
from tests.modbus_mock import Bus

HEAD = """
plant = { id = "p", latitude = 48, longitude = 11, timezone = "UTC" }
collectors.c = { eta0_b = 0.75, a1 = 2.5 }
agent = { poll_s = 0.2, interval_s = 5 }
[arrays.a]
collector = "c"
fluid = "water"
area_m2 = 100
tilt_deg = 35
azimuth_deg = 180
[arrays.a.sensors]
"""
UNITS = {"irradiance": "W/m2", "t_ambient": "degC", "t_in": "degC", "t_out": "degC", "flow": "m3/h"}
PLAIN = {0: 800, 1: 20, 2: 40, 3: 60, 4: 2}


def site_with(folder, sources, **sensors):
    """Sensors that are not given read `PLAIN` from the source "d"."""
    usual = {
        s: f'source = "d", register = {n}, type = "int16", unit = "{u}"'
        for n, (s, u) in enumerate(UNITS.items())
    }
    lines = [f"{name} = {{ {entry} }}" for name, entry in (usual | sensors).items()]
    tables = [f"{name} = {{ {entry} }}" for name, entry in sources.items()]
    return support.site_from(HEAD + "\n".join([*lines, "[sources]", *tables]), folder)


def tcp(bus, more="", kind="modbus-tcp"):
    return f'type = "{kind}", host = "127.0.0.1", port = {bus.port}, timeout_s = 0.3{more}'


@contextlib.contextmanager
def reading(site):
    plant = load(site.config)
    with LiveSources(plant) as sources:

        def read(t=None):
            return dict(zip(plant.arrays[0].sensors, sources.read(t or time.time())))

        read.problems = lambda: "; ".join(sources.problems().values())
        yield read


@contextlib.contextmanager
def beside_modbus(folder, sources, **sensors):
    """A site whose other sensors come from a Modbus device."""
    with Bus({1: PLAIN}).serving() as bus:
        yield site_with(folder, {"d": tcp(bus)} | sources, **sensors)


def probed(site):
    return {row["sensor"]: row for row in site.json("probe")}
