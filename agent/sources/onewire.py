"""DS18B20 thermometers through the kernel's 1-Wire files."""

import re

from agent.config.plant import Plant
from agent.sources.source import Pace, PolledSource
from iomodel.numeric import NAN

CONVERSION_S = 1.0  # Each read starts a conversion of up to 750 ms.
MIN_C = -55  # The sensor's own range.
MAX_C = 125
POWER_ON_C = 85  # What it shows before its first conversion.
_FORM = re.compile(
    r"(?P<scratchpad>(?:[0-9a-f]{2} ){9}): crc=\w+ (?P<sound>YES|NO)\n.*t=(?P<millidegrees>-?\d+)"
)


def celsius(text: str) -> float:
    """The temperature in a `w1_slave` file. ValueError says why there is none."""
    match = _FORM.match(text)
    if not match:
        raise ValueError("the sensor gave no reading")
    scratchpad = bytes.fromhex(match["scratchpad"])
    value = int(match["millidegrees"]) / 1000
    if match["sound"] == "NO":  # The second line then repeats an earlier reading.
        raise ValueError("the checksum is wrong")
    if not any(scratchpad):  # Nine zeros have a valid checksum.
        raise ValueError("the line is shorted")
    # A real 85 degC differs from the power-on value in byte 6.
    is_power_on = value == POWER_ON_C and scratchpad[6] == 0x0C
    if is_power_on or not MIN_C <= value <= MAX_C:
        raise ValueError("the conversion failed; check the sensor's power")
    return value


class OneWireSource(PolledSource):
    def __init__(self, plant: Plant, name: str) -> None:
        table = plant.sources[name]
        points = plant.points_of(name)
        pace = Pace(table.poll_s, plant.agent.poll_s)
        max_age_s = 2 * (pace.every_s + CONVERSION_S * len(points))
        super().__init__(name, points, pace, max_age_s)
        self._folder = plant.path.parent / table.path

    def poll(self) -> None:
        for device in dict.fromkeys(point.spec.id.lower() for point in self.points):
            value = NAN
            problem = None
            try:
                value = celsius((self._folder / device / "w1_slave").read_text())
            except OSError:
                problem = "it is not on the bus"
            except ValueError as error:
                problem = str(error)
            self.note(f"Sensor {device}", problem)
            for i, point in enumerate(self.points):
                if point.spec.id.lower() == device:
                    self.put(i, value)
