"""The source and the sensors of a new configuration: from a file's columns, or a made-up device."""

from collections.abc import Iterator

from agent.config import points
from agent.errors import suggest
from agent.logfiles import stamps
from agent.onboarding import guessing, prompts
from agent.onboarding.prompts import Dialogue, toml
from agent.onboarding.survey import Column, Survey
from iomodel import channels

MAX_LISTED = 40
NEEDED = {
    "irradiance": "irradiance in the collector plane",
    "t_ambient": "air temperature",
    "t_in": "temperature going to the collectors",
    "t_out": "temperature coming from the collectors",
    "flow": "flow in the collector loop",
}
OFFERED = {
    "irradiance_check": "a second irradiance sensor shows when the first is dirty",
    "t_sink": "the exchanger's cold inlet",
    "t_secondary_out": "its warm outlet; with t_sink, this shows fouling",
    "flow_secondary": "the flow on that side",
}


class Wiring:
    def __init__(self, dialogue: Dialogue, survey: Survey | None) -> None:
        self._dialogue, self._survey = dialogue, survey
        self._guesses = guessing.Guesses(survey.columns if survey else ())
        self.chosen = self._guesses.chosen

    def _lacking(self) -> list[str]:
        has_meter = bool({"power", "energy"} & set(self.chosen))
        return [s for s in NEEDED if s not in self.chosen and not (s == "flow" and has_meter)]

    def findings(self) -> Iterator[str]:
        """What was recognised in the file, what was not, and what is left."""
        guesses, unused = self._guesses, self._guesses.unused()
        for sensor, column in self.chosen.items():
            yield f"Guess: {sensor} is {column.name!r}" + ", by its values" * (
                sensor not in guesses.by_name
            )
        for sensor in self._lacking():
            dead = ", ".join(repr(column.name) for column in guesses.dead[sensor])
            others = [c for c in unused if sensor[:2] == "t_" or c not in guesses.temperatures()]
            if others:
                empty = f" There are no readings in {dead}." * bool(dead)
                yield f"The names do not say which column is {sensor}, the {NEEDED[sensor]}.{empty}"
            else:
                yield f"The file lacks {NEEDED[sensor]}" + (
                    f": no readings in {dead}." if dead else "."
                )
        if unused:
            yield "Left unused:"
        for column in unused[:MAX_LISTED]:
            yield f"  {column.name!r:.80} runs from {column.at(0):g} to {column.at(1):g}"
        if len(unused) > MAX_LISTED:
            yield f"  and {len(unused) - MAX_LISTED} more"

    def source(self, plant_zone: str | None) -> list[str]:
        survey, dialogue = self._survey, self._dialogue
        if not survey:
            host = dialogue.ask("Address of the Modbus TCP device", default="127.0.0.1")
            kind = 'type = "modbus-tcp"  # other types: docs/devices.md'
            return [kind, dialogue.line("host", host), "port = 502", "unit_id = 1"]
        columns = survey.time_columns
        lines = [
            'type = "csv"',
            dialogue.line("time_column", columns if columns[1:] else columns[0], "GUESS"),
        ]
        if not survey.has_offset:
            usual = "UTC" if "utc" in " ".join(columns).lower() else plant_zone
            question = f"Time zone of the file's stamps, such as {survey.example_time!r}"
            zone = dialogue.ask(question, prompts.zone(points.source_zone), usual)
            comment = "GUESS: " * (zone == usual) + 'of the stamps; "+01:00" ignores summer time'
            lines.append(dialogue.line("timezone", zone, comment))
        if survey.order_is_open:
            question = f"Is {survey.example_time!r} day-first, month-first or year-first"
            lines.append(dialogue.entry("date_order", question, prompts.one_of(*stamps.ORDERS)))
        return [*lines, "# hold_s = 86400  # if a value is logged only when it changes"]

    def sensors(self, area_m2: float | None) -> tuple[list[str], list[str]]:
        """The array's line for its usual flow, and the sensors' lines."""
        if not (survey := self._survey):
            return [], [
                f'{sensor} = {{ source = "main", table = "input", register = {2 * n}, type = "float32", '
                f'unit = "{channels.unit(sensor)}" }}  # GUESS: see the device\'s manual'
                for n, sensor in enumerate(NEEDED)
            ]

        def column(text: str) -> Column:
            if found := survey.named(text):
                return found
            raise ValueError(suggest(text, (each.name for each in survey.columns)))

        def entry(sensor: str, found: Column | None) -> tuple[str, str, str]:
            unit, basis = channels.unit(sensor), ""
            if found:
                unit, basis = guessing.unit_of(found, sensor, area_m2, self.chosen.get("t_ambient"))
            name = toml(found.name if found else "...")
            return f'{{ source = "main", column = {name}, unit = "{unit}" }}', unit, basis

        guessed, lines, rows, flow = set(self.chosen), [], [], []
        for sensor in self._lacking():
            if answer := self._dialogue.ask(f"Column with the {NEEDED[sensor]}", column):
                self.chosen[sensor] = answer
            else:
                lines.append(self._dialogue.line(sensor, None, entry(sensor, None)[0]))
        for sensor, found in self.chosen.items():
            text, unit, basis = entry(sensor, found)
            how = "name" if sensor in self._guesses.by_name else "values"
            remark = f"  # GUESS: {f'column by its {how}, ' * (sensor in guessed)}{basis}"
            if sensor.startswith("t_rows"):
                rows.append(f"  {text},{remark}")
            else:
                lines.append(f"{sensor} = {text}{remark}")
            if sensor == "flow" and (usual := guessing.usual_flow_m3_h(found, unit, area_m2)):
                flow = [
                    self._dialogue.line(
                        "design_flow_m3_h", usual, "GUESS: the usual flow in the file"
                    )
                ]
        offers = self._guesses.offers()
        lines += ["t_rows = [", *rows, "]"] * bool(rows) + [
            "# If the plant has these, take the # away:"
        ]
        return flow, lines + [
            f"# {s} = {entry(s, offers.get(s))[0]}  # {why}" for s, why in OFFERED.items()
        ]
