"""Propose sensors and units from the names of a file's columns, or else from their values."""

import itertools
import math
import re
import statistics
from collections.abc import Sequence

from agent.config import units
from agent.onboarding.survey import Column
from iomodel import channels

USUAL_L_M2_H = 20.0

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
# sensor: what its name must have, what it must not, and what makes it likelier
_RULES = {
    "irradiance_beam": (r"\b(bti|gb|beam)\b", r"\b(dni|hor\w*)\b", "$^"),
    "irradiance_diffuse": (r"\b(dti|gd|diffus\w*)\b", r"\b(dhi|hor\w*)\b", "$^"),
    "irradiance": (_LIGHT, r"\b(dni|dhi|diffus\w*|beam)\b", r"^(?!.*\b(ghi|hor\w*|vandret)\b)"),
    "t_ambient": (_AIR, r"\b(rh|hum\w*|[wv]ind)\b", "amb"),
    "t_in": (_IN, _ELSEWHERE, _FIELD),
    "t_out": (_OUT, _ELSEWHERE + r"|\brow\b", _FIELD),
    "flow": (_FLOW, _ELSEWHERE + "|temp", "solar|sf"),
    "tracker_angle": (r"\btracker\b", "$^", "pos|angle"),
    "wind": (r"\b[wv]ind", r"\b(dir\w*|\w*richtung|\w*retning)\b", "speed"),
    "pressure": (r"\b(pressure|\w*druck|\w*tryk)\b", r"\b(air|baro\w*|luft)", "solar"),
    "power": (r"\b(power|\w*leistung|\w*effekt)\b", _ELSEWHERE + "|pump", "solar|sf"),
    "energy": (
        r"\b(energ[yi]e?|wärme\w*|waerme\w*|heat|varmem\w*)\b",
        _ELSEWHERE + "|temp",
        "solar",
    ),
}
# These are offered, and not taken: a wrong one would mislead the monitor.
_OFFERS = {
    "irradiance_check": (_LIGHT, r"\b(dni|dhi|ghi|hor\w*|diffus\w*|beam|bti|dti)\b"),
    "t_sink": (f"{_SECONDARY}.*{_IN}", "$^"),
    "t_secondary_out": (f"{_SECONDARY}.*{_OUT}", "$^"),
    "flow_secondary": (f"{_SECONDARY}.*{_FLOW}", "temp"),
}


class Guesses:
    """`dead` has the columns that fit a sensor by name, but hold no readings."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._columns, self.chosen = columns, dict[str, Column]()
        self.dead: dict[str, list[Column]] = {}
        for sensor, (needs, forbids, prefers) in _RULES.items():
            if sensor in ("power", "energy") and {"flow", "power"} & set(self.chosen):
                continue
            fitting = self._fitting(needs, forbids)
            self.dead[sensor] = [column for column in fitting if not column.is_alive]
            if alive := [c for c in fitting if c.is_alive and _could_be(c, sensor)]:
                self.chosen[sensor] = max(
                    alive, key=lambda c: (bool(re.search(prefers, c.words)), -len(c.words.split()))
                )
        rows = [c for c in self._fitting(r"\bout\w* row \d|\brow \d+ out", "$^") if c.is_alive]
        self.chosen |= {f"t_rows_{n}": column for n, column in enumerate(rows, 1)}
        self.by_name = set(self.chosen)
        self._by_values()

    def _fitting(self, needs: str, forbids: str) -> list[Column]:
        free = (c for c in self._columns if c not in self.chosen.values())
        return [c for c in free if re.search(needs, c.words) and not re.search(forbids, c.words)]

    def unused(self) -> list[Column]:
        return [column for column in self._fitting("", "$^") if column.is_alive]

    def offers(self) -> dict[str, Column]:
        return {
            sensor: found[0]
            for sensor, (needs, forbids) in _OFFERS.items()
            if (
                found := [
                    c for c in self._fitting(needs, forbids) if c.is_alive and _could_be(c, sensor)
                ]
            )
        }

    def temperatures(self) -> list[Column]:
        return [column for column in self.unused() if re.search(_TEMPERATURE, column.words)]

    def _take_the_only(self, sensor: str, columns: Sequence[Column]) -> None:
        if len(columns) == 1 and sensor not in self.chosen and not self.dead.get(sensor):
            self.chosen[sensor] = columns[0]

    def _by_values(self) -> None:
        """Only where a single column behaves like that sensor."""
        light = [
            c
            for c in self.unused()
            if 350 < c.at(1) < 1500 and c.at(0) > -20 and not _is_counter(c)
        ]
        night = [c for c in light if c.at(0.1) < 5 and not _has_two_levels(c)]
        self._take_the_only(
            "irradiance",
            night or [c for c in light if c.at(1) > 1.1 * c.at(0) > 0 and c.at(0.5) > 400],
        )
        sun = self.chosen.get("irradiance")
        if not sun:
            return
        if not {"power", "energy"} & set(self.chosen):
            stops = [
                c
                for c in self.unused()
                if abs(_in_dark(c, sun)) < 0.02 * c.at(0.95) and len(set(c.values)) > 2
            ]
            self._take_the_only(
                "flow",
                [c for c in stops if _has_two_levels(c) and _in_sun(c, sun) > c.at(0.95) / 2],
            )
        lacking = [sensor for sensor in ("t_ambient", "t_in", "t_out") if sensor not in self.chosen]
        warm = [
            c for c in self.unused() if c.at(0) > -40 and 12 < c.at(1) < 220 and not _is_counter(c)
        ]
        warm = sorted((c for c in warm if _could_be(c, "t_in")), key=lambda c: _in_sun(c, sun))
        if len(warm) == len(lacking) and not any(self.dead[sensor] for sensor in lacking):
            trial = self.chosen | dict(zip(lacking, warm))
            air, inlet, outlet = (_in_sun(trial[s], sun) for s in ("t_ambient", "t_in", "t_out"))
            if air < 45 and air < inlet < outlet - 2:
                self.chosen = trial


def _in_sun(column: Column, sun: Column) -> float:
    bright = [v for t, v in column.readings.items() if sun.readings.get(t, 0) > 0.6 * sun.at(1)]
    return statistics.median(bright) if bright else column.at(0.9)


def _in_dark(column: Column, sun: Column) -> float:
    dark = [v for t, v in column.readings.items() if sun.readings.get(t, 99) < 5]
    return statistics.median(dark) if dark else column.at(0.9)


def _has_two_levels(column: Column) -> bool:
    """A pump stands or runs; the sun passes through all that lies between."""
    top = column.at(0.98)
    return sum(0.02 * top < value < 0.25 * top for value in column.values) < 0.06 * len(
        column.values
    )


def _is_counter(column: Column) -> bool:
    return (
        all(a <= b for a, b in itertools.pairwise(column.readings.values()))
        and column.at(0) != column.at(1)
        and len(column.values) > 30
    )


def _could_be(column: Column, sensor: str) -> bool:
    quantity = channels.quantity(sensor)
    if quantity in ("air", "fluid"):
        other_unit = any(column.stated_unit(q) for q in ("flow", "power", "energy", "irradiance"))
        return (
            -60 < column.at(0.5) < 500
            and not other_unit
            and not re.search(r"flow|power|^q", column.words)
        )
    return quantity != "irradiance" or (column.at(1) < 2500 and column.at(0.2) > -30)


def unit_of(
    column: Column, sensor: str, area_m2: float | None, air: Column | None
) -> tuple[str, str]:
    """A unit, and what the guess rests on."""
    quantity = channels.quantity(sensor)
    stated = column.stated_unit(quantity)
    if stated and (quantity == "flow" or units.form(stated, quantity) == units.RATE):
        return stated, "unit from the header"
    if not column.values:
        return channels.unit(sensor), "unit presumed"
    low, high = column.at(0.01), column.at(0.99)
    unit = channels.unit(sensor)
    if quantity in ("air", "fluid"):
        fahrenheit = air is not None and air.is_alive and air.at(0.99) > 52 and air.at(0.5) < 200
        unit = "K" if column.at(0.5) > 200 else "degF" if fahrenheit else "degC"
    elif quantity == "irradiance" and high < 2.5:
        unit = "kW/m2"
    elif quantity == "flow" and _is_counter(column):
        unit = "m3"
    elif quantity in ("flow", "power") and high > 0:
        running = column.while_running()
        usual = (area_m2 or 500) * (USUAL_L_M2_H / 1000 if quantity == "flow" else 0.4)
        choices = ("m3/h", "m3/s", "l/h", "l/min") if quantity == "flow" else ("kW", "W", "MW")
        unit = min(
            choices,
            key=lambda u: abs(math.log(running) + math.log(units.UNITS[quantity][u][0] / usual)),
        )
    return unit, f"unit from the values, {low:.4g} to {high:.4g}"


def usual_flow_m3_h(column: Column, unit: str, area_m2: float | None) -> float | None:
    """The median while running, if that is believable for the area."""
    if (
        not column.is_alive
        or column.at(0.99) <= 0
        or not area_m2
        or units.form(unit, "flow") == units.AMOUNT
    ):
        return None
    flow = float(f"{column.while_running() * units.UNITS['flow'][unit][0]:.2g}")
    return flow if 0.002 < flow / area_m2 < 0.2 else None
