"""Logger files from the simulator."""

import time

from agent.simulator.device import SENSORS, configuration
from agent.simulator.plant import SimulatedPlant
from tests import support
from tests.simulated import MAY


def file_configuration(sensors=SENSORS):
    """The simulator's configuration, reading columns named after the sensors."""
    text = configuration(1, sensors=sensors)
    for n, name in enumerate(sensors):
        text = text.replace(
            f'table = "input", register = {2 * n}, type = "float32"', f'column = "{name}"'
        )
    return text.replace(
        'type = "modbus-tcp"\nhost = "127.0.0.1"\nport = 1', 'type = "csv"\ntime_column = "time"'
    )


def write(
    path,
    days,
    each_day=lambda plant, day: None,
    spoil=lambda readings, day: None,
    sensors=SENSORS,
    step_s=120,
    seed=1,
):
    plant = SimulatedPlant(MAY, seed)
    with open(path, "w") as file:
        print("time", *sensors, sep=",", file=file)
        for t in range(MAY, MAY + days * 86400, step_s):
            day, rest = divmod(t - MAY, 86400)
            if not rest:
                each_day(plant, day)
            plant.advance(t)
            readings = plant.readings()
            spoil(readings, day)
            stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(t))
            print(stamp, *(f"{readings[name]:.3f}" for name in sensors), sep=",", file=file)
    return path


def replayed(folder, extra, days, *changes, sensors=SENSORS, **options):
    site = support.site_from(file_configuration(sensors) + extra, folder)
    site.ok("replay", write(folder / "log.csv", days, *changes, sensors=sensors, **options))
    return site
