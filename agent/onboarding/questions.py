"""Ask about a plant, and write its configuration. A question left open becomes a TODO line."""

import datetime as dt
import json
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click

from agent.config import points
from agent.config.strict import BadKey
from agent.errors import suggest
from agent.onboarding import guessing
from agent.onboarding.guessing import Column, Survey
from iomodel import channels

NEEDED = {
    "irradiance": "irradiance in the collector plane",
    "t_ambient": "air temperature",
    "t_in": "temperature going to the collectors",
    "t_out": "temperature coming from the collectors",
    "flow": "flow in the collector loop",
}


def _toml(value: Any) -> str:
    return json.dumps(round(value, 9) if isinstance(value, float) else value, ensure_ascii=False)


def _between(low: float, high: float) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            value = float(text.replace(",", ".").rstrip("°% "))
        except ValueError:
            raise ValueError("Give a number.") from None
        if not low <= value <= high:
            raise ValueError(f"Give a number from {low:g} to {high:g}.")
        return int(value) if value.is_integer() else value

    return convert


def _date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise ValueError("Give a date such as 2025-05-01.") from None


def _one_of(*choices: str) -> Callable[[str], str]:
    def convert(text: str) -> str:
        found = [choice for choice in choices if choice.startswith(text.lower())]
        if len(found) != 1:
            raise ValueError(f"Choose from: {', '.join(choices)}.")
        return found[0]

    return convert


def _zone(parse: Callable[[str, tuple[str, ...]], object]) -> Callable[[str], str]:
    def convert(text: str) -> str:
        try:
            parse(text, ())
        except BadKey as bad:
            raise ValueError(bad.cause) from None
        return text

    return convert


class Questions:
    def __init__(self, survey: Survey | None) -> None:
        self._survey, self._listening = survey, True
        self.chosen, self._dead = survey.match() if survey else ({}, {})
        self.open_keys: list[str] = []

    def _ask(self, question: str, convert: Callable[[str], Any] = str, default: Any = None) -> Any:
        """The answer. Enter gives the default; without one, or with no input left, None."""
        while self._listening:
            click.echo(
                f"{question}{'' if default is None else f' [{default}]'}: ", nl=False, err=True
            )
            line = sys.stdin.readline()
            if not line:
                self._listening = False
                click.echo(err=True)
            if not line.strip():
                break
            try:
                return convert(line.strip())
            except ValueError as error:
                click.echo(f"  {error}", err=True)
        return default

    def _line(self, key: str, value: Any, comment: str = "") -> str:
        if value is None:
            self.open_keys.append(key)
            return f"# {key} =   # TODO{': ' * bool(comment)}{comment}"
        return f"{key} = {_toml(value)}" + f"  # {comment}" * bool(comment)

    def _entry(
        self, key: str, question: str, convert: Callable[[str], Any] = str, default: Any = None
    ) -> str:
        return self._line(
            key, self._ask(question, convert, default), question[0].lower() + question[1:]
        )

    def lacking(self) -> Iterator[str]:
        """What the monitor needs and the file does not seem to have."""
        assert self._survey is not None
        for sensor, words in NEEDED.items():
            if sensor in self.chosen or (
                sensor == "flow" and {"power", "energy"} & set(self.chosen)
            ):
                continue
            if sensor.startswith("t_") and self._survey.temperatures():
                yield f"The names do not say which column is {sensor}, the {words}."
                continue
            dead = ", ".join(repr(column.name) for column in self._dead[sensor])
            yield f"The file lacks {words}" + (f": no readings in {dead}." if dead else ".")

    def configuration(self) -> str:
        name = self._ask("Name of the plant", default="My plant")
        identifier = re.sub(r"[\W_]+", "-", name.lower()).strip("-")[:40] or "plant"
        lines = [
            "# Sunwitness configuration. Lines marked GUESS or TODO need your eye.",
            "",
            "[plant]",
        ]
        lines += [self._line("id", identifier), self._line("name", name[:200])]
        lines.append(
            self._entry("latitude", "Latitude in degrees, north positive", _between(-90, 90))
        )
        lines.append(
            self._entry("longitude", "Longitude in degrees, east positive", _between(-180, 180))
        )
        zone = self._ask("Time zone, such as Europe/Vienna", _zone(points.zone))
        lines.append(self._line("timezone", zone, "days run from its midnight"))
        area = self._ask("Gross area of the array in m2", _between(0.1, 1e6))
        array = [
            "",
            "[arrays.field]",
            'collector = "main"',
            'fluid = "loop"',
            self._line("area_m2", area, "gross"),
        ]
        array += self._mounting()
        lines += ["", "[collectors.main]  # as on the Solar Keymark data sheet", *self._collector()]
        lines += ["", "[fluids.loop]", *self._fluid()]
        if self._survey:
            source, flow, sensors = (
                self._file_source(self._survey, zone),
                *self._columns(self._survey, area),
            )
            array += flow
        else:
            source, sensors = self._live_source()
        return "\n".join(
            [
                *lines,
                "",
                "[sources.main]",
                *source,
                *array,
                "",
                "[arrays.field.sensors]",
                *sensors,
                *self._guarantee(),
                "",
            ]
        )

    def _guarantee(self) -> list[str]:
        question = (
            "Guaranteed yield, in % of what the data sheet gives in the real weather (or Enter)"
        )
        if (percent := self._ask(question, _between(10, 200))) is None:
            return [
                "",
                "# [guarantee]  # if the yield is guaranteed: see docs/guarantee.md",
                f"# start = {dt.date.today()}",
                "# share = 0.9",
            ]
        start = self._ask("First day of the guarantee", _date, dt.date.today())
        tolerance = self._ask("Tolerance in %", _between(0, 50), 0)
        return [
            "",
            "[guarantee]  # frozen, with the array as above, when the first day is stored",
            f"start = {start}",
            self._line("share", percent / 100),
            self._line("tolerance", tolerance / 100),
        ]

    def _mounting(self) -> list[str]:
        usual = "tracked" if "tracker_angle" in self.chosen else "fixed"
        if (
            self._ask("Are the rows fixed or tracked", _one_of("fixed", "tracked"), usual)
            == "tracked"
        ):
            lines = [
                self._entry(
                    "tracker.axis_azimuth_deg",
                    "Direction of the axis, 180 for north-south",
                    _between(0, 360),
                    180,
                )
            ]
            lines.append(
                self._entry(
                    "tracker.max_angle_deg", "Largest angle in degrees", _between(1, 90), 45
                )
            )
        else:
            lines = [self._entry("tilt_deg", "Tilt in degrees", _between(0, 90))]
            lines.append(
                self._entry(
                    "azimuth_deg", "Facing: 90 east, 180 south, 270 west", _between(0, 360), 180
                )
            )
        rows = int(self._ask("Rows standing behind each other", _between(1, 10_000), 1))
        if rows > 1:
            lines.append(self._line("rows", rows))
            lines.append(
                self._entry(
                    "row_pitch_m",
                    "Metres from the front of one row to the next",
                    _between(0.1, 100),
                )
            )
            lines.append(
                self._entry("slant_length_m", "Metres up a collector's slope", _between(0.1, 50))
            )
        return lines

    def _collector(self) -> list[str]:
        click.echo("Now the collector's data sheet.", err=True)
        lines = []
        if (
            self._ask(
                "Are its figures per gross or aperture area", _one_of("gross", "aperture"), "gross"
            )
            == "aperture"
        ):
            lines.append('reference_area = "aperture"')
            for kind in ("gross", "aperture"):
                lines.append(
                    self._entry(
                        f"{kind}_area_m2", f"One collector's {kind} area in m2", _between(0.1, 1000)
                    )
                )
        beam = (
            self._ask(
                "Does it give eta0,b with Kd (new), or just eta0 (old)",
                _one_of("new", "old"),
                "new",
            )
            == "new"
        )
        lines.append(
            self._entry(
                "eta0_b" if beam else "eta0_hem",
                "Optical efficiency, such as 0.78",
                _between(0.05, 1),
            )
        )
        if beam:
            lines.append(self._entry("kd", "Diffuse modifier Kd", _between(0, 2), 0.92))
        lines.append(self._entry("a1", "Heat loss a1 or c1 in W/m2K", _between(0.01, 60)))
        lines.append(self._entry("a2", "Heat loss a2 or c2 in W/m2K2", _between(0, 0.2), 0.01))
        capacity = self._ask(
            "Heat capacity a5, c5 or C, in J/m2K or kJ/m2K", _between(0.5, 500_000), 8000
        )
        lines.append(self._line("a5" if capacity >= 500 else "a5_kj", capacity, "heat capacity"))
        return [
            *lines,
            self._entry("k50", "Incidence modifier at 50 degrees", _between(0.45, 1), 0.93),
        ]

    def _fluid(self) -> list[str]:
        kind = self._ask(
            "Fluid: water, propylene-glycol or ethylene-glycol",
            _one_of("water", "propylene-glycol", "ethylene-glycol"),
            "propylene-glycol",
        )
        share = (
            []
            if kind == "water"
            else [self._entry("mass_percent", "Glycol in % by mass", _between(1, 60), 40)]
        )
        return [self._line("type", kind), *share]

    def _file_source(self, survey: Survey, plant_zone: str | None) -> list[str]:
        columns = survey.time_columns
        lines = [
            'type = "csv"',
            self._line("time_column", columns if columns[1:] else columns[0], "GUESS"),
        ]
        if not survey.has_offset:
            usual = "UTC" if "utc" in " ".join(columns).lower() else plant_zone
            question = f"Time zone of the file's stamps, such as {survey.example_time!r}"
            zone = self._ask(question, _zone(points.source_zone), usual)
            lines.append(
                self._line(
                    "timezone",
                    zone,
                    "GUESS: " * (zone == usual) + 'of the stamps; "+01:00" ignores summer time',
                )
            )
        if survey.order_is_open:
            question = f"Is {survey.example_time!r} day-first or month-first"
            lines.append(self._entry("date_order", question, _one_of("day-first", "month-first")))
        return lines

    def _columns(self, survey: Survey, area_m2: float | None) -> tuple[list[str], list[str]]:
        """The array's line for its usual flow, and the sensors' lines."""

        def column(text: str) -> Column:
            if found := survey.named(text):
                return found
            raise ValueError(suggest(text, (each.name for each in survey.columns)))

        guessed = set(self.chosen)
        for sensor, words in NEEDED.items():
            has_meter = sensor == "flow" and {"power", "energy"} & guessed
            if (
                sensor not in guessed
                and not has_meter
                and (answer := self._ask(f"Column with the {words}", column))
            ):
                self.chosen[sensor] = answer
        lines, rows, flow = [], [], []
        for sensor in dict.fromkeys([*NEEDED, *self.chosen]):
            if not (found := self.chosen.get(sensor)):
                if sensor != "flow" or not {"power", "energy"} & guessed:
                    lines.append(
                        self._line(
                            sensor,
                            None,
                            f'{{ source = "main", column = "...", unit = "{channels.unit(sensor)}" }}',
                        )
                    )
                continue
            unit, basis = guessing.unit_of(found, sensor, area_m2, self.chosen.get("t_ambient"))
            entry = f'{{ source = "main", column = {_toml(found.name)}, unit = "{unit}" }}'
            remark = f"  # GUESS: {'column by its name, ' * (sensor in guessed)}{basis}"
            if sensor.startswith("t_rows"):
                rows.append(f"  {entry},{remark}")
            else:
                lines.append(f"{sensor} = {entry}{remark}")
            if sensor == "flow" and (usual := guessing.usual_flow_m3_h(found, unit, area_m2)):
                flow = [self._line("design_flow_m3_h", usual, "GUESS: the usual flow in the file")]
        return flow, lines + (["t_rows = [", *rows, "]"] if rows else [])

    def _live_source(self) -> tuple[list[str], list[str]]:
        host = self._ask("Address of the Modbus TCP device", default="127.0.0.1")
        source = [
            'type = "modbus-tcp"  # other types: docs/devices.md',
            self._line("host", host),
            "port = 502",
            "unit_id = 1",
        ]
        return source, [
            f'{sensor} = {{ source = "main", table = "input", register = {2 * n}, type = "float32", '
            f'unit = "{channels.unit(sensor)}" }}  # GUESS: see the device\'s manual'
            for n, sensor in enumerate(NEEDED)
        ]
