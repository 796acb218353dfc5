"""Propose sensors and units from the names of a file's columns, or else from their values."""

import itertools
import math
import re
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from agent.config import units
from agent.onboarding.survey import Column
from iomodel import channels

# A unit is guessed as the one that brings a flow or a power nearest to these usual figures.
USUAL_L_M2_H = 20.0
USUAL_KW_M2 = 0.4
USUAL_AREA_M2 = 500
# A design flow is proposed only within this range.
MIN_FLOW_M3_H_M2 = 0.002
MAX_FLOW_M3_H_M2 = 0.2

# How a column must behave to be taken for a sensor by its values alone.
DARK_W_M2 = 5
BRIGHT_SHARE = 0.6  # The sun is bright above this share of its highest reading.
MIN_PEAK_W_M2 = 350
MAX_PEAK_W_M2 = 1500
MIN_NIGHT_W_M2 = -20
MIN_DAYTIME_W_M2 = 400  # The median of a file that has no nights.
MIN_DAYTIME_SWING = 1.1  # Its highest reading over its lowest.
STANDING_SHARE = 0.02  # Below this share of its top, a pump stands.
RUNNING_SHARE = 0.25  # Above this share, it runs.
MAX_SHARE_BETWEEN = 0.06  # Fewer of a pump's readings lie between the two.
MIN_LOOP_C = -40
MIN_PEAK_C = 12
MAX_PEAK_C = 220
MAX_AIR_C = 45
MIN_RISE_K = 2
MIN_COUNTER_READINGS = 30  # Fewer readings may all rise by chance.

# Outside these ranges a column is no such sensor in any unit, whatever its name.
MIN_TEMPERATURE = -60
MAX_TEMPERATURE = 500
MIN_IRRADIANCE = -30
MAX_IRRADIANCE = 2500

# What the values show about their unit.
KELVIN_ABOVE = 200
FAHRENHEIT_AIR_ABOVE = 52
KW_M2_BELOW = 2.5


class _Rule(NamedTuple):
    """Patterns for the words of a column's name."""

    needs: str
    forbids: str | None = None
    prefers: str | None = None

    def fits(self, column: Column) -> bool:
        if self.forbids and re.search(self.forbids, column.words):
            return False
        return bool(re.search(self.needs, column.words))

    def rank(self, column: Column) -> tuple[bool, int]:
        """A name with a preferred word ranks highest, and then the one with the fewest words."""
        is_preferred = bool(self.prefers and re.search(self.prefers, column.words))
        return is_preferred, -len(column.words.split())


class UnitGuess(NamedTuple):
    unit: str
    basis: str  # What the guess rests on.


_TEMPERATURE = r"^t(e|emp\w*|sf|col|koll)? |temp|\bdeg ?[cf]\b"
_SECONDARY = r"\b(se[ck]\w*|process)\b"
_ELSEWHERE = r"\b(se[ck]\w*|process|load|storage|store|speicher\w*|tank\w*|exh|hx|ghi|hor\w*|dni)\b"
_FIELD = r"\b(t?sf|coll?\w*|koll\w*|sol(ar|fanger|felt)\w*|fi?eld|felt)\b"
_LIGHT = r"\b(gti|poa|irr\w*|\w*str(ahl|ål|aal)\w*|radiation|pyrano\w*|ghi|w m2)\b|^sun$|^[gi]( |$)"
_IN = r"\b(t?in|inlet|cold|t?retur\w*|\w*r(ü|ue?)cklauf\w*|t?rl|\w*eintritt\w*|ein|ind(l(ø|oe)b\w*)?|kold)\b"
_OUT = r"\b(t?out|outlet|hot|supply|\w*vorlauf\w*|t?vl|\w*austritt\w*|aus|ud|udl(ø|oe)b\w*|t?frem\w*|varm)\b"
_FLOW = r"\b(\w*flow\w*|vf|vdot|vpkt|vp|\w*durchfluss\w*|\w*(volumen|massen)str(om|øm)|qsf|debit"
_FLOW += r"|m3 h|l min|l h|gpm|kg [sh])\b"
_AIR = r"amb|outdoor|outside|\bair|aussen|außen|umgebung|lufttemp|\bt?ude\w*|omgivels|^t ?(a|au|amb)( |$)"
_RULES = {
    "irradiance_beam": _Rule(r"\b(bti|gb|beam)\b", forbids=r"\b(dni|hor\w*)\b"),
    "irradiance_diffuse": _Rule(r"\b(dti|gd|diffus\w*)\b", forbids=r"\b(dhi|hor\w*)\b"),
    "irradiance": _Rule(
        _LIGHT, forbids=r"\b(dni|dhi|diffus\w*|beam)\b", prefers=r"^(?!.*\b(ghi|hor\w*|vandret)\b)"
    ),
    "t_ambient": _Rule(_AIR, forbids=r"\b(rh|hum\w*|[wv]ind)\b", prefers="amb"),
    "t_in": _Rule(_IN, forbids=_ELSEWHERE, prefers=_FIELD),
    "t_out": _Rule(_OUT, forbids=_ELSEWHERE + r"|\brow\b", prefers=_FIELD),
    "flow": _Rule(_FLOW, forbids=_ELSEWHERE + "|temp", prefers="solar|sf"),
    "tracker_angle": _Rule(r"\btracker\b", prefers="pos|angle"),
    "wind": _Rule(r"\b[wv]ind", forbids=r"\b(dir\w*|\w*richtung|\w*retning)\b", prefers="speed"),
    "pressure": _Rule(
        r"\b(pressure|\w*druck|\w*tryk)\b", forbids=r"\b(air|baro\w*|luft)", prefers="solar"
    ),
    "power": _Rule(
        r"\b(power|\w*leistung|\w*effekt)\b", forbids=_ELSEWHERE + "|pump", prefers="solar|sf"
    ),
    "energy": _Rule(
        r"\b(energ[yi]e?|wärme\w*|waerme\w*|heat|varmem\w*)\b",
        forbids=_ELSEWHERE + "|temp",
        prefers="solar",
    ),
}
_ROW_OUTLET = _Rule(r"\bout\w* row \d|\brow \d+ out")
# These are offered, and not taken: a wrong one would mislead the monitor.
_OFFERS = {
    "irradiance_check": _Rule(_LIGHT, forbids=r"\b(dni|dhi|ghi|hor\w*|diffus\w*|beam|bti|dti)\b"),
    "t_sink": _Rule(f"{_SECONDARY}.*{_IN}"),
    "t_secondary_out": _Rule(f"{_SECONDARY}.*{_OUT}"),
    "flow_secondary": _Rule(f"{_SECONDARY}.*{_FLOW}", forbids="temp"),
}
_TEMPERATURES = ("t_ambient", "t_in", "t_out")  # In the sun, each is warmer than the one before.


class Guesses:
    """`dead` has the columns that fit a sensor by name, but hold no readings."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._columns = columns
        self.chosen: dict[str, Column] = {}
        self.dead: dict[str, list[Column]] = {}
        self._choose_by_names()
        self.by_name = set(self.chosen)
        self._choose_by_values()

    def unused(self) -> list[Column]:
        # A name without any word says nothing about its column.
        return [column for column in self._free() if column.is_alive and column.words]

    def offers(self) -> dict[str, Column]:
        found = {}
        for sensor, rule in _OFFERS.items():
            if likely := self._likely(sensor, rule):
                found[sensor] = likely[0]
        return found

    def temperatures(self) -> list[Column]:
        return [column for column in self.unused() if re.search(_TEMPERATURE, column.words)]

    def _free(self) -> list[Column]:
        return [column for column in self._columns if column not in self.chosen.values()]

    def _likely(self, sensor: str, rule: _Rule) -> list[Column]:
        return [
            column for column in self.unused() if rule.fits(column) and _could_be(column, sensor)
        ]

    def _choose_by_names(self) -> None:
        for sensor, rule in _RULES.items():
            has_heat = "flow" in self.chosen or "power" in self.chosen
            if sensor in ("power", "energy") and has_heat:
                continue
            self.dead[sensor] = [
                column for column in self._free() if rule.fits(column) and not column.is_alive
            ]
            if likely := self._likely(sensor, rule):
                self.chosen[sensor] = max(likely, key=rule.rank)
        rows = [column for column in self.unused() if _ROW_OUTLET.fits(column)]
        for n, column in enumerate(rows, 1):
            self.chosen[f"t_rows_{n}"] = column

    def _take_the_only(self, sensor: str, columns: Sequence[Column]) -> None:
        if len(columns) == 1 and sensor not in self.chosen and not self.dead.get(sensor):
            self.chosen[sensor] = columns[0]

    def _choose_by_values(self) -> None:
        """Only where a single column behaves like that sensor."""
        light = [column for column in self.unused() if _has_range_of_light(column)]
        with_nights = [column for column in light if _has_nights(column)]
        only_days = [column for column in light if _is_all_daylight(column)]
        self._take_the_only("irradiance", with_nights or only_days)
        sun = self.chosen.get("irradiance")
        if not sun:
            return
        if "power" not in self.chosen and "energy" not in self.chosen:
            pumped = [column for column in self.unused() if _is_like_a_flow(column, sun)]
            self._take_the_only("flow", pumped)
        self._choose_temperatures(sun)

    def _choose_temperatures(self, sun: Column) -> None:
        """If as many columns are left as temperatures are lacking, their order in the sun tells."""
        lacking = [sensor for sensor in _TEMPERATURES if sensor not in self.chosen]
        warm = [column for column in self.unused() if _is_like_a_temperature(column)]
        if len(warm) != len(lacking) or any(self.dead[sensor] for sensor in lacking):
            return
        warm.sort(key=lambda column: _in_sun(column, sun))
        trial = self.chosen | dict(zip(lacking, warm))
        air, inlet, outlet = (_in_sun(trial[sensor], sun) for sensor in _TEMPERATURES)
        if air < MAX_AIR_C and air < inlet < outlet - MIN_RISE_K:
            self.chosen = trial


def _has_range_of_light(column: Column) -> bool:
    return (
        MIN_PEAK_W_M2 < column.highest < MAX_PEAK_W_M2
        and column.lowest > MIN_NIGHT_W_M2
        and not _is_counter(column)
    )


def _has_nights(column: Column) -> bool:
    return column.quantile(0.1) < DARK_W_M2 and not _has_two_levels(column)


def _is_all_daylight(column: Column) -> bool:
    return (
        column.lowest > 0
        and column.highest > MIN_DAYTIME_SWING * column.lowest
        and column.quantile(0.5) > MIN_DAYTIME_W_M2
    )


def _is_like_a_flow(column: Column, sun: Column) -> bool:
    """It stands in the dark and runs in the sun, but is no mere switch."""
    top = column.quantile(0.95)
    return (
        abs(_in_dark(column, sun)) < STANDING_SHARE * top
        and _in_sun(column, sun) > top / 2
        and len(set(column.values)) > 2
        and _has_two_levels(column)
    )


def _is_like_a_temperature(column: Column) -> bool:
    return (
        column.lowest > MIN_LOOP_C
        and MIN_PEAK_C < column.highest < MAX_PEAK_C
        and not _is_counter(column)
        and _could_be(column, "t_in")
    )


def _in_sun(column: Column, sun: Column) -> float:
    level = BRIGHT_SHARE * sun.highest
    bright = [value for t, value in column.readings.items() if sun.readings.get(t, 0) > level]
    return statistics.median(bright) if bright else column.quantile(0.9)


def _in_dark(column: Column, sun: Column) -> float:
    dark = [
        value for t, value in column.readings.items() if sun.readings.get(t, math.inf) < DARK_W_M2
    ]
    return statistics.median(dark) if dark else column.quantile(0.9)


def _has_two_levels(column: Column) -> bool:
    """A pump stands or runs; the sun passes through all that lies between."""
    top = column.quantile(0.98)
    between = sum(STANDING_SHARE * top < value < RUNNING_SHARE * top for value in column.values)
    return between < MAX_SHARE_BETWEEN * len(column.values)


def _is_counter(column: Column) -> bool:
    never_falls = all(a <= b for a, b in itertools.pairwise(column.readings.values()))
    return never_falls and column.is_alive and len(column.values) > MIN_COUNTER_READINGS


def _could_be(column: Column, sensor: str) -> bool:
    quantity = channels.quantity(sensor)
    if quantity in ("air", "fluid"):
        others = ("flow", "power", "energy", "irradiance")
        return (
            MIN_TEMPERATURE < column.quantile(0.5) < MAX_TEMPERATURE
            and not any(column.stated_unit(other) for other in others)
            and not re.search(r"flow|power|^q", column.words)
        )
    if quantity == "irradiance":
        return column.highest < MAX_IRRADIANCE and column.quantile(0.2) > MIN_IRRADIANCE
    return True


def unit_of(column: Column, sensor: str, area_m2: float | None, air: Column | None) -> UnitGuess:
    quantity = channels.quantity(sensor)
    stated = column.stated_unit(quantity)
    if stated and (quantity == "flow" or units.form(stated, quantity) == units.RATE):
        return UnitGuess(stated, "unit from the header")
    if not column.values:
        return UnitGuess(channels.unit(sensor), "unit presumed")
    low = column.quantile(0.01)
    high = column.quantile(0.99)
    area_m2 = area_m2 or USUAL_AREA_M2
    if quantity in ("air", "fluid"):
        unit = _temperature_unit(column, air)
    elif quantity == "irradiance" and high < KW_M2_BELOW:
        unit = "kW/m2"
    elif quantity == "flow" and _is_counter(column):
        unit = "m3"
    elif quantity == "flow" and high > 0:
        usual = area_m2 * (USUAL_L_M2_H / 1000)
        unit = _nearest_unit(column, quantity, ("m3/h", "m3/s", "l/h", "l/min"), usual)
    elif quantity == "power" and high > 0:
        unit = _nearest_unit(column, quantity, ("kW", "W", "MW"), area_m2 * USUAL_KW_M2)
    else:
        unit = channels.unit(sensor)
    return UnitGuess(unit, f"unit from the values, {low:.4g} to {high:.4g}")


def _temperature_unit(column: Column, air: Column | None) -> str:
    """Only the air's temperature can tell Fahrenheit from Celsius."""
    if column.quantile(0.5) > KELVIN_ABOVE:
        return "K"
    if air is None or not air.is_alive or air.quantile(0.5) >= KELVIN_ABOVE:
        return "degC"
    return "degF" if air.quantile(0.99) > FAHRENHEIT_AIR_ABOVE else "degC"


def _nearest_unit(column: Column, quantity: str, choices: Sequence[str], usual: float) -> str:
    running = column.while_running()

    def distance(unit: str) -> float:
        return abs(math.log(running) + math.log(units.UNITS[quantity][unit].factor / usual))

    return min(choices, key=distance)


def usual_flow_m3_h(column: Column, unit: str, area_m2: float | None) -> float | None:
    """The median while running, to two digits, if that is believable for the area."""
    has_run = column.is_alive and column.quantile(0.99) > 0
    if not has_run or not area_m2 or units.form(unit, "flow") == units.AMOUNT:
        return None
    exact = column.while_running() * units.UNITS["flow"][unit].factor
    flow = float(f"{exact:.2g}")
    return flow if MIN_FLOW_M3_H_M2 < flow / area_m2 < MAX_FLOW_M3_H_M2 else None
