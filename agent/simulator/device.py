"""The simulated plant as a Modbus device, and the configuration that watches it."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence

from agent.daemon.clock import Tick
from agent.protocols.register_server import RegisterServer, float_words
from agent.simulator import plant as sim
from agent.simulator import weather
from agent.simulator.plant import SimulatedPlant

READ_EVERY_S = 5  # This is in real time.
# Each sensor is a float32 in this unit, two registers after the one before.
SENSORS = {
    "irradiance": "W/m2",
    "t_ambient": "degC",
    "t_in": "degC",
    "t_out": "degC",
    "flow": "m3/h",
    "t_sink": "degC",
    "t_max": "degC",
    "pressure": "bar",
    "flow_load": "m3/h",
    **{f"t_rows_{n + 1}": "degC" for n in range(sim.ROWS)},
    "t_secondary_out": "degC",
    "flow_secondary": "m3/h",
    "energy_load": "kWh",
    "energy_auxiliary": "kWh",
    **{f"t_store_{n + 1}": "degC" for n in range(sim.LAYERS)},
}

_HEAD = f"""\
[plant]
id = "demo"
name = "Simulated plant"
latitude = {weather.LATITUDE}
longitude = {weather.LONGITUDE}
timezone = "Europe/Berlin"

[collectors.flat]
eta0_b = {sim.ETA0}
kd = {sim.KD}
a1 = {sim.A1}
a2 = {sim.A2}
a5 = {sim.A5}
b0 = 0.16

[fluids.glycol]
type = "propylene-glycol"
mass_percent = 38

[arrays.field]
collector = "flat"
fluid = "glycol"
area_m2 = {sim.AREA_M2}
tilt_deg = 35
azimuth_deg = 180
design_flow_m3_h = {sim.FLOW_M3_H}
design_sink_c = 50
pipe_loss_w_k = {2 * sim.PIPE_W_K}
pipe_capacity_j_k = {2 * sim.PIPE_J_K}
t_max_cutout_c = {sim.CUTOUT_C}
heat_exchanger = {{ ua_w_k = {sim.EXCHANGER_W_K}, secondary_flow_m3_h = {sim.SECONDARY_M3_H} }}
store = {{ volume_m3 = {sim.STORE_M3}, room_c = {sim.ROOM_C}, reference = {{ efficiency = 0.85 }} }}
"""


def configuration(port: int, poll_s: float = 10, sensors: dict[str, str] = SENSORS) -> str:
    lists: dict[str, list[str]] = {}
    lines = []
    for n, (name, unit) in enumerate(sensors.items()):
        entry = f'source = "plc", table = "input", register = {2 * n}, type = "float32"'
        entry = f'{{ {entry}, unit = "{unit}" }}'
        list_name, _, number = name.rpartition("_")
        if number.isdigit():
            lists.setdefault(list_name, []).append(f"  {entry},")
        else:
            lines.append(f"{name} = {entry}")
    for name, entries in lists.items():
        lines += [f"{name} = [", *entries, "]"]
    sensor_lines = "\n".join(lines)
    return f"""\
{_HEAD}
[arrays.field.sensors]
{sensor_lines}

[sources.plc]
type = "modbus-tcp"
host = "127.0.0.1"
port = {port}

[agent]
poll_s = {poll_s}
"""


class Device(RegisterServer):
    """Listens on loopback. Port 0 takes any free one."""

    def __init__(self, plant: SimulatedPlant, port: int = 0) -> None:
        self.plant = plant
        self.advance(plant.t)
        super().__init__("127.0.0.1", port, lambda: self._registers)

    def advance(self, t: float) -> None:
        self.plant.advance(t)
        readings = self.plant.readings()
        self._registers = float_words(readings[name] for name in SENSORS)


class FastClock:
    """Moves the plant on by one poll as soon as the daemon has read it.

    `script` lists (time, action) pairs in order; each action runs when its time comes.
    """

    def __init__(
        self, device: Device, end: float, script: Sequence[tuple[float, Callable[[], None]]] = ()
    ) -> None:
        self._device = device
        self._end = end
        self._script = list(script)

    def _run_script_until(self, t: float) -> None:
        while self._script:
            due, action = self._script[0]
            if due > t:
                return
            del self._script[0]
            action()

    def ticks(self, poll_s: float) -> Iterator[Tick]:
        t = self._device.plant.t
        while t <= self._end:
            self._run_script_until(t)
            self._device.advance(t)
            yield Tick(t, t)
            t += poll_s


class RealTimeClock:
    """Lets the plant's own time pass as fast as ours."""

    def __init__(self, device: Device, stop: threading.Event) -> None:
        self._device = device
        self._stop = stop

    def ticks(self, poll_s: float) -> Iterator[Tick]:
        ahead_s = self._device.plant.t + sim.STEP_S - time.monotonic()
        while True:
            t = time.monotonic() + ahead_s
            self._device.advance(t)
            yield Tick(t, t)
            if self._stop.wait(READ_EVERY_S):
                return
