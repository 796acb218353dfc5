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
        self._dialogue = dialogue
        self._survey = survey
        self._guesses = guessing.Guesses(survey.columns if survey else ())
        self.chosen = self._guesses.chosen

    def _lacking(self) -> list[str]:
        lacking = [sensor for sensor in NEEDED if sensor not in self.chosen]
        if "power" in self.chosen or "energy" in self.chosen:  # A heat meter replaces the flow.
            return [sensor for sensor in lacking if sensor != "flow"]
        return lacking

    def _why_lacking(self, sensor: str) -> str:
        guesses = self._guesses
        dead = ", ".join(repr(column.name) for column in guesses.dead[sensor])
        possible = set(guesses.unused())
        if not sensor.startswith("t_"):
            possible -= set(guesses.temperatures())
        if possible:
            text = f"The names do not say which column is {sensor}, the {NEEDED[sensor]}."
            return f"{text} There are no readings in {dead}." if dead else text
        text = f"The file lacks {NEEDED[sensor]}"
        return f"{text}: no readings in {dead}." if dead else f"{text}."

    def findings(self) -> Iterator[str]:
        """What was recognised in the file, what was not, and what is left."""
        for sensor, column in self.chosen.items():
            how = "" if sensor in self._guesses.by_name else ", by its values"
            yield f"Guess: {sensor} is {column.name!r}{how}"
            if column.wraps_at:
                yield f"Guess: {column.name!r} has negative numbers without their sign"
        for sensor in self._lacking():
            yield self._why_lacking(sensor)
        unused = self._guesses.unused()
        if unused:
            yield "Left unused:"
        for column in unused[:MAX_LISTED]:
            yield f"  {column.name!r:.80} runs from {column.lowest:g} to {column.highest:g}"
        if len(unused) > MAX_LISTED:
            yield f"  and {len(unused) - MAX_LISTED} more"

    def source(self, plant_zone: str | None) -> list[str]:
        """The lines of the source's table."""
        survey = self._survey
        dialogue = self._dialogue
        if not survey:
            host = dialogue.ask("Address of the Modbus TCP device", default="127.0.0.1")
            kind = 'type = "modbus-tcp"  # other types: docs/devices.md'
            return [kind, dialogue.line("host", host), "port = 502", "unit_id = 1"]
        columns = survey.time_columns
        time_column = columns if len(columns) > 1 else columns[0]
        lines = ['type = "csv"', dialogue.line("time_column", time_column, "GUESS")]
        if not survey.has_offset:
            usual = "UTC" if "utc" in " ".join(columns).lower() else plant_zone
            question = f"Time zone of the file's stamps, such as {survey.example_time!r}"
            zone = dialogue.ask(question, prompts.zone(points.source_zone), usual)
            comment = 'of the stamps; "+01:00" ignores summer time'
            if zone == usual:
                comment = f"GUESS: {comment}"
            lines.append(dialogue.line("timezone", zone, comment))
        if survey.order_is_open:
            question = f"Is {survey.example_time!r} day-first, month-first or year-first"
            lines.append(dialogue.entry("date_order", question, prompts.one_of(*stamps.ORDERS)))
        return [*lines, "# hold_s = 86400  # if a value is logged only when it changes"]

    def sensors(self, area_m2: float | None) -> list[str]:
        """The lines of the sensors' table. This asks for the columns that were not recognised."""
        if not self._survey:
            return [
                f'{sensor} = {{ source = "main", table = "input", register = {2 * n}, type = "float32", '
                f'unit = "{channels.unit(sensor)}" }}  # GUESS: see the device\'s manual'
                for n, sensor in enumerate(NEEDED)
            ]
        guessed = set(self.chosen)
        lines = []
        for sensor in self._lacking():
            if answer := self._dialogue.ask(f"Column with the {NEEDED[sensor]}", self._column):
                self.chosen[sensor] = answer
            else:
                lines.append(self._dialogue.line(sensor, None, self._entry(sensor, None, area_m2)))

        rows = []
        for sensor, column in self.chosen.items():
            basis = self._unit(sensor, column, area_m2).basis
            if sensor in guessed:
                how = "name" if sensor in self._guesses.by_name else "values"
                basis = f"column by its {how}, {basis}"
            entry = self._entry(sensor, column, area_m2)
            if sensor.startswith("t_rows"):
                rows.append(f"  {entry},  # GUESS: {basis}")
            else:
                lines.append(f"{sensor} = {entry}  # GUESS: {basis}")
        if rows:
            lines += ["t_rows = [", *rows, "]"]

        lines.append("# If the plant has these, take the # away:")
        offers = self._guesses.offers()
        for sensor, why in OFFERED.items():
            lines.append(
                f"# {sensor} = {self._entry(sensor, offers.get(sensor), area_m2)}  # {why}"
            )
        return lines

    def design_flow(self, area_m2: float | None) -> list[str]:
        """The array's line for its usual flow, if the file shows it. Call `sensors` first."""
        column = self.chosen.get("flow")
        if not column:
            return []
        usual = guessing.usual_flow_m3_h(column, self._unit("flow", column, area_m2).unit, area_m2)
        if not usual:
            return []
        return [self._dialogue.line("design_flow_m3_h", usual, "GUESS: the usual flow in the file")]

    def _column(self, name: str) -> Column:
        assert self._survey
        if found := self._survey.named(name):
            return found
        raise ValueError(suggest(name, (column.name for column in self._survey.columns)))

    def _unit(self, sensor: str, column: Column, area_m2: float | None) -> guessing.UnitGuess:
        return guessing.unit_of(column, sensor, area_m2, air=self.chosen.get("t_ambient"))

    def _entry(self, sensor: str, column: Column | None, area_m2: float | None) -> str:
        """A sensor's inline table. Without a column, it is a pattern to fill in."""
        name = column.name if column else "..."
        unit = self._unit(sensor, column, area_m2).unit if column else channels.unit(sensor)
        wrap = f", wraps_at = {column.wraps_at:.12g}" if column and column.wraps_at else ""
        return f'{{ source = "main", column = {toml(name)}, unit = "{unit}"{wrap} }}'
