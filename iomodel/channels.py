"""The sensors an array can have, their plausible ranges, and the quality flags."""

from . import ports

# Flags are bits, and a set bit always means trouble.
MISSING = 1
RANGE = 2
NO_SENSOR = 4
SPIKE = 8
FROZEN = 16
IMPLAUSIBLE = 32
# The word for each flag, with the worst first.
_QUALITIES = (
    (NO_SENSOR, "no_sensor"),
    (RANGE, "out_of_range"),
    (FROZEN, "frozen"),
    (IMPLAUSIBLE, "implausible"),
    (SPIKE, "spike"),
    (MISSING, "missing"),
)

# What controllers and 1-Wire drivers report for an open or shorted input. They only name the
# fault of a reading that is out of range anyway: 888.8 W/m2 is a fine irradiance.
NO_SENSOR_CODES = (888.8, 999.9, -88.8, -888.8, -999.9, -999.0, -9999.0, 9999.0, -127.0, 3276.7)
_CODE_TOLERANCE = 0.01  # A code may have been rounded on its way.

_ANY = 1e30
# Each quantity has its unit, its lowest and highest reading, and the least jump out and back that
# counts as a spike.
QUANTITIES: "dict[str, tuple[str, float, float, float]]" = {
    "irradiance": ("W/m2", -50, 1800, _ANY),  # cloud edges reach 1400, and come and go
    "air": ("degC", -60, 65, 8),
    "fluid": ("degC", -50, 300, 25),  # stagnating collectors really pass 200
    "flow": ("m3/h", -_ANY, _ANY, _ANY),  # flow and power are bounded by the array's size
    "power": ("kW", -_ANY, _ANY, _ANY),
    "energy": ("kWh", 0, _ANY, _ANY),
    "switch": ("bool", 0, 100, _ANY),
    "speed": ("m/s", 0, 75, _ANY),
    "pressure": ("bar", -1, 60, _ANY),
    "angle": ("deg", -180, 180, _ANY),
}

SENSORS = {
    "irradiance": "irradiance",
    "irradiance_check": "irradiance",
    "irradiance_beam": "irradiance",
    "irradiance_diffuse": "irradiance",
    "t_ambient": "air",
    "t_cell": "fluid",
    "t_in": "fluid",
    "t_out": "fluid",
    "t_sink": "fluid",
    "t_max": "fluid",
    "t_rows": "fluid",
    "t_hx_out": "fluid",
    "t_secondary_out": "fluid",
    "t_store": "fluid",
    "t_room": "air",
    "flow": "flow",
    "flow_load": "flow",
    "flow_secondary": "flow",
    "power": "power",
    "power_load": "power",
    "power_auxiliary": "power",
    "energy": "energy",
    "energy_load": "energy",
    "energy_auxiliary": "energy",
    "demand": "switch",
    "pump": "switch",
    "wind": "speed",
    "pressure": "pressure",
    "tracker_angle": "angle",
}
LISTS = ("t_rows", "t_store")  # these take several sensors, named t_rows_1, t_rows_2, ...
REQUIRED = ("irradiance", "t_ambient", "t_in", "t_out")


def quantity(sensor: str) -> str:
    """The quantity a sensor measures. KeyError for an unknown name."""
    if sensor in SENSORS:
        return SENSORS[sensor]
    stem = sensor.rsplit("_", 1)[0]
    if stem in LISTS:
        return SENSORS[stem]
    return ports.SENSORS[sensor]


def unit(sensor: str) -> str:
    symbol, _, _, _ = QUANTITIES[quantity(sensor)]
    return symbol


def quality(flags: int) -> str:
    """The worst flag as a word."""
    for bit, word in _QUALITIES:
        if flags & bit:
            return word
    return "ok"


def fault_of(value: float) -> int:
    """The flag for a reading that failed its range check."""
    if value != value:
        return MISSING
    if value == -float("inf"):  # a source has recognised the code before converting units
        return NO_SENSOR
    for code in NO_SENSOR_CODES:
        if abs(value - code) < _CODE_TOLERANCE:
            return NO_SENSOR
    return RANGE
