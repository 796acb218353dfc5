"""DS18B20 thermometers through the kernel's 1-Wire files."""

import re

from agent.config.plant import Plant
from agent.sources.source import Pace, PolledSource
from iomodel.numeric import NAN

CONVERSION_S = 1.0  # each read starts a conversion of up to 750 ms
_FORM = re.compile(r"((?:[0-9a-f]{2} ){9}): crc=\w+ (YES|NO)\n.*t=(-?\d+)")


def celsius(text: str) -> float:
    """The temperature in a `w1_slave` file. ValueError says why there is none."""
    match = _FORM.match(text)
    if not match:
        raise ValueError("the sensor gave no reading")
    scratchpad, value = bytes.fromhex(match[1]), int(match[3]) / 1000
    if match[2] == "NO":  # the second line then repeats an earlier reading
        raise ValueError("the checksum is wrong")
    if not any(scratchpad):  # nine zeros have a valid checksum
        raise ValueError("the line is shorted")
    # A real 85 degC differs from the power-on value in byte 6.
    if (value == 85 and scratchpad[6] == 0x0C) or not -55 <= value <= 125:
        raise ValueError("the conversion failed; check the sensor's power")
    return value


class OneWireSource(PolledSource):
    def __init__(self, plant: Plant, name: str) -> None:
        table, points = plant.sources[name], plant.points_of(name)
        pace = Pace(table.poll_s, plant.agent.poll_s)
        super().__init__(name, points, pace, 2 * (pace.every_s + CONVERSION_S * len(points)))
        self._folder = plant.path.parent / table.path

    def poll(self) -> None:
        for device in dict.fromkeys(point.spec.id.lower() for point in self.points):
            try:
                value, problem = celsius((self._folder / device / "w1_slave").read_text()), None
            except OSError:
                value, problem = NAN, "it is not on the bus"
            except ValueError as error:
                value, problem = NAN, str(error)
            self.note(f"Sensor {device}", problem)
            for i, point in enumerate(self.points):
                if point.spec.id.lower() == device:
                    self.put(i, value)
