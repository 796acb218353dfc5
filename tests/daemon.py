"""The real daemon on a fast clock, reading the simulator over Modbus."""

import contextlib

from agent.config.plant import load
from agent.daemon import loop
from agent.simulator.device import Device, FastClock, configuration
from agent.simulator.plant import SimulatedPlant
from tests import support
from tests.simulated import MAY


class Rig:
    def __init__(self, device, site):
        self.device = device
        self.site = site
        self.condition = device.plant.condition

    def run(self, hours, *script):
        """`script` has (hours from now, action) pairs."""
        now = self.device.plant.t
        clock = FastClock(
            self.device, now + hours * 3600, [(now + h * 3600, act) for h, act in script]
        )
        loop.run(load(self.site.config), self.site.state, clock)
        self.device.advance(self.device.plant.t + 300)


@contextlib.contextmanager
def rig(folder, extra="", poll_s=300, edit=lambda text: text):
    """`extra` follows the [agent] table. Every day is clear."""
    simulated = SimulatedPlant(MAY)
    simulated.weather.cloud_cover = 0
    with Device(simulated) as device:
        yield Rig(
            device, support.site_from(edit(configuration(device.port, poll_s)) + extra, folder)
        )


def mqtt(port, more=""):
    return f'[outputs.broker]\ntype = "mqtt"\nhost = "127.0.0.1"\nport = {port}\n{more}\n'


def influx1(url):
    return f'[outputs.old]\ntype = "influxdb1"\nurl = "{url}"\ndatabase = "solar"\n'


def influx2(url):
    return f'[outputs.new]\ntype = "influxdb"\nurl = "{url}"\norg = "o"\nbucket = "b"\ntoken = "t0ken"\n'


def alerts(url, more="", name="mail"):
    return f'[outputs.{name}]\ntype = "apprise"\nurl = "{url}"\n{more}\n'
