"""Units a sensor may state, and their conversion to the monitor's own."""

import functools
import unicodedata
from typing import NamedTuple

from agent.errors import suggest


class Scaling(NamedTuple):
    """A value times `factor`, plus `shift`, is in the monitor's unit."""

    factor: float
    shift: float

    def after(self, scale: float, offset: float) -> "Scaling":
        """The same for a raw value, to which a sensor's own scale and offset apply first."""
        return Scaling(scale * self.factor, offset * self.factor + self.shift)


_TEMPERATURE = {
    "degC": Scaling(1.0, 0.0),
    "K": Scaling(1.0, -273.15),
    "degF": Scaling(5 / 9, -160 / 9),
}
_FACTORS: dict[str, dict[str, float]] = {
    "irradiance": {"W/m2": 1, "kW/m2": 1e3, "Btu/h/ft2": 3.154591},
    "flow": {
        "m3/h": 1, "m3/s": 3600, "m3/min": 60, "l/h": 1e-3, "l/min": 0.06, "l/s": 3.6,
        "gpm": 0.22712470704, "t/h": 1, "kg/h": 1e-3, "kg/min": 0.06, "kg/s": 3.6,
        "m3": 1, "l": 1e-3, "gal": 0.003785411784,
    },
    "power": {"kW": 1, "W": 1e-3, "MW": 1e3, "Btu/h": 2.930711e-4},
    "energy": {"kWh": 1, "Wh": 1e-3, "MWh": 1e3, "GWh": 1e6, "MJ": 1 / 3.6, "GJ": 1e3 / 3.6},
    "switch": {"bool": 1, "%": 1},
    "speed": {"m/s": 1, "km/h": 1 / 3.6, "mph": 0.44704},
    "pressure": {"bar": 1, "mbar": 1e-3, "Pa": 1e-5, "kPa": 0.01, "MPa": 10, "psi": 0.06894757},
    "angle": {"deg": 1, "rad": 57.29577951308232},
}  # fmt: skip
_FACTORS["power"] |= _FACTORS["energy"]
# A flow may be given by mass or as a volume, and a power as amounts of energy. See rates.py.
RATE = "rate"
MASS = "mass"
AMOUNT = "amount"
_FORMS = {
    "flow": {
        **dict.fromkeys(("t/h", "kg/h", "kg/min", "kg/s"), MASS),
        **dict.fromkeys(("m3", "l", "gal"), AMOUNT),
    },
    "power": dict.fromkeys(_FACTORS["energy"], AMOUNT),
}
UNITS: dict[str, dict[str, Scaling]] = {"air": _TEMPERATURE, "fluid": _TEMPERATURE} | {
    quantity: {unit: Scaling(float(factor), 0.0) for unit, factor in factors.items()}
    for quantity, factors in _FACTORS.items()
}

_ALIASES = {
    "c": "degc", "celsius": "degc", "f": "degf", "fahrenheit": "degf", "kelvin": "k",
    "m3/hr": "m3/h", "cbm/h": "m3/h", "lpm": "l/min", "cbm": "m3", "gal/min": "gpm", "wm-2": "w/m2",
    "gradc": "degc", "degreesc": "degc", "degreec": "degc", "degreesf": "degf", "degreef": "degf",
    "degk": "k", "w/qm": "w/m2", "l/hr": "l/h", "ltr/h": "l/h", "ltr/min": "l/min", "l/sec": "l/s",
    "degrees": "deg", "1": "bool", "on/off": "bool", "boolean": "bool",
}  # fmt: skip


@functools.lru_cache(1000)
def canonical(unit: str, quantity: str) -> str | None:
    """Our spelling of a unit such as `°C` or `m³/h`, or None if the quantity has no such unit."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("°", "deg")
    text = text.replace(" ", "").replace("^", "").replace("**", "")
    if text.startswith("mW"):  # Ignoring the case would turn this milli into mega.
        return None
    text = _ALIASES.get(text.lower(), text.lower())
    return next((name for name in UNITS[quantity] if name.lower() == text), None)


def form(unit: str, quantity: str) -> str:
    """Whether the unit is that of a `RATE`, a flow by `MASS`, or an `AMOUNT`."""
    forms = _FORMS.get(quantity, {})
    return forms.get(canonical(unit, quantity) or "", RATE)


def alike(unit: str, quantity: str) -> dict[str, Scaling]:
    """The units that differ from that one by a factor and an offset alone."""
    wanted = form(unit, quantity)
    known = UNITS[quantity]
    return {name: scaling for name, scaling in known.items() if form(name, quantity) == wanted}


def convert(value: float, unit: str, to: str, quantity: str) -> float:
    """ValueError if more than a factor and an offset lie between the two units."""
    if form(unit, quantity) != form(to, quantity):
        raise ValueError(f"{unit} cannot be turned into {to}.")
    source = conversion(unit, quantity)
    target = conversion(to, quantity)
    if source == target:
        return value
    return (value * source.factor + source.shift - target.shift) / target.factor


def conversion(unit: str, quantity: str) -> Scaling:
    """Factor and offset to the monitor's unit. ValueError for a unit that does not fit."""
    name = canonical(unit, quantity)
    if name is None:
        raise ValueError(
            f"{unit!r} is not a unit for this sensor. {suggest(unit, UNITS[quantity])}"
        )
    return UNITS[quantity][name]
