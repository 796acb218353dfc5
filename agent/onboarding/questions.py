"""Ask about a plant, and write its configuration."""

import datetime as dt
import re
from typing import get_args

import click

from agent.config import points
from agent.config.schema import DecisionRule
from agent.onboarding import prompts
from agent.onboarding.prompts import Dialogue, between, one_of
from agent.onboarding.wiring import Wiring

MOST_QUESTIONS = 10  # The short form asks for the plant's name only if it has asked fewer.
FLUIDS = ("water", "propylene-glycol", "ethylene-glycol")
USUAL_GLYCOL_PERCENT = 40
MIN_A5_J_M2K = 500  # A smaller heat capacity must have been given in kJ.
# These are round figures per gross area, from the middle of what data sheets of each class show.
CLASSES = {
    "large-flat": {"eta0_b": 0.77, "kd": 0.93, "a1": 2.6, "a2": 0.009, "a5": 8000, "k50": 0.92},
    "flat": {"eta0_b": 0.74, "kd": 0.92, "a1": 3.5, "a2": 0.014, "a5": 7000, "k50": 0.93},
    "tubes": {"eta0_b": 0.58, "kd": 1.0, "a1": 1.0, "a2": 0.005, "a5": 12000, "k50": 0.98},
}
_ABOUT_DECISION = """\
Every measurement is uncertain by a few percent. The contract says who bears that:
  value    The measured yield decides. Choose this if the promise already has a safety factor.
  lenient  The guarantee is missed only if the yield falls short beyond doubt.
  band     It is met or missed only beyond doubt. Near the limit, it stays undecided."""
_ABOUT_ROWS = [
    "# Rows that shade each other in a low sun need these three, or winter yields seem low:",
    "# rows = 4",
    "# row_pitch_m = 3.1",
    "# slant_length_m = 2.3",
]
_LATER = """
# To be told of faults by mail or message, see docs/outputs.md:
# [outputs.alerts]
# type = "apprise"
# url = { file = "alerts.url" }

# After a healthy month, `sunwitness commission` proposes a period. A baseline shows far smaller losses.
# [commissioning]
# from = YYYY-MM-DD
# to = YYYY-MM-DD"""
_GUARANTEE = "[guarantee]  # frozen, with the array as above, when the first day is stored"
_NO_GUARANTEE = """
# If the yield is guaranteed, see docs/guarantee.md. That needs the collector's own data sheet.
# [guarantee]
# start = YYYY-MM-DD
# share = 0.9"""


def _table(header: str, lines: list[str]) -> str:
    """A table of the file, after an empty line."""
    return "\n".join(["", header, *lines])


class Questions:
    """Unless `full`, it asks only what a first verdict needs."""

    def __init__(self, dialogue: Dialogue, wiring: Wiring, full: bool) -> None:
        self._dialogue = dialogue
        self._wiring = wiring
        self._full = full
        self._ask = dialogue.ask
        self._line = dialogue.line
        self._entry = dialogue.entry

    def configuration(self) -> str:
        name = self._name() if self._full else None
        site = [
            self._entry("latitude", "Latitude in degrees, north positive", between(-90, 90)),
            self._entry("longitude", "Longitude in degrees, east positive", between(-180, 180)),
        ]
        zone = self._ask("Time zone, such as Europe/Vienna", prompts.zone(points.zone))
        site.append(self._line("timezone", zone, "days run from its midnight"))
        area = self._ask("Gross area of the array in m2", between(0.1, 1e6))
        array = ['collector = "main"', 'fluid = "loop"', self._line("area_m2", area, "gross")]
        array += self._mounting()
        kind = "data-sheet" if self._full else self._collector_class()
        collector = self._typical(kind) if kind in CLASSES else self._data_sheet()
        fluid = self._fluid()
        source = self._wiring.source(zone)
        sensors = self._wiring.sensors(area)
        array += self._wiring.design_flow(area)
        terms = [] if kind in CLASSES else self._terms()
        if not name:
            name = self._name() if self._dialogue.asked < MOST_QUESTIONS else "My plant"
        # The rule is asked for last, so that a script which does not answer it gets the default.
        guarantee = _table(_GUARANTEE, [*terms, self._decision()]) if terms else _NO_GUARANTEE
        identifier = re.sub(r"[\W_]+", "-", name.lower()).strip("-")[:40] or "plant"
        names = [self._line("id", identifier), self._line("name", name[:200])]
        parts = [
            "# Sunwitness configuration. Lines marked GUESS or TODO need your eye.",
            _table("[plant]", names + site),
            _table("[collectors.main]  # as on the Solar Keymark data sheet", collector),
            _table("[fluids.loop]", fluid),
            _table("[sources.main]", source),
            _table("[arrays.field]", array),
            _table("[arrays.field.sensors]", sensors),
            guarantee,
            _LATER,
        ]
        return "\n".join(parts) + "\n"

    def _name(self) -> str:
        return str(self._ask("Name of the plant", default="My plant"))

    def _mounting(self) -> list[str]:
        kind = "tracked" if "tracker_angle" in self._wiring.chosen else "fixed"
        if self._full:
            kind = self._ask("Are the rows fixed or tracked", one_of("fixed", "tracked"), kind)
        if kind == "tracked":
            axis = "Direction of the axis, 180 for north-south"
            angle = "Largest angle in degrees"
            lines = [
                self._entry("tracker.axis_azimuth_deg", axis, between(0, 360), 180),
                self._entry("tracker.max_angle_deg", angle, between(1, 90), 45),
            ]
        else:
            facing = "Facing: 90 east, 180 south, 270 west"
            lines = [
                self._entry("tilt_deg", "Tilt in degrees", between(0, 90)),
                self._entry("azimuth_deg", facing, between(0, 360), 180),
            ]
        return lines + (self._rows() if self._full else _ABOUT_ROWS)

    def _rows(self) -> list[str]:
        rows = int(self._ask("Rows standing behind each other", between(1, 10_000), 1))
        if rows == 1:
            return []
        pitch = "Metres from the front of one row to the next"
        return [
            self._line("rows", rows),
            self._entry("row_pitch_m", pitch, between(0.1, 100)),
            self._entry("slant_length_m", "Metres up a collector's slope", between(0.1, 50)),
        ]

    def _collector_class(self) -> str:
        question = "Collector: large-flat (over 10 m2 each), flat, tubes, or data-sheet to enter its figures"
        return str(self._ask(question, one_of(*CLASSES, "data-sheet"), "large-flat"))

    def _typical(self, kind: str) -> list[str]:
        comment = f"GUESS: typical of the class {kind}. Remove this line with the real figures"
        figures = [self._line(key, value) for key, value in CLASSES[kind].items()]
        return [self._line("guess", True, comment), *figures]

    def _data_sheet(self) -> list[str]:
        click.echo("Now the collector's data sheet.", err=True)
        lines = []
        question = "Are its figures per gross or aperture area"
        if self._ask(question, one_of("gross", "aperture"), "gross") == "aperture":
            lines.append('reference_area = "aperture"')
            for kind in ("gross", "aperture"):
                question = f"One collector's {kind} area in m2"
                lines.append(self._entry(f"{kind}_area_m2", question, between(0.1, 1000)))
        question = "Does it give eta0,b with Kd (new), or just eta0 (old)"
        beam = self._ask(question, one_of("new", "old"), "new") == "new"
        key = "eta0_b" if beam else "eta0_hem"
        lines.append(self._entry(key, "Optical efficiency, such as 0.78", between(0.05, 1)))
        if beam:
            lines.append(self._entry("kd", "Diffuse modifier Kd", between(0, 2), 0.92))
        lines.append(self._entry("a1", "Heat loss a1 or c1 in W/m2K", between(0.01, 60)))
        lines.append(self._entry("a2", "Heat loss a2 or c2 in W/m2K2", between(0, 0.2), 0.01))
        question = "Heat capacity a5, c5 or C, in J/m2K or kJ/m2K"
        # 7.313 is the same capacity whether it is read as kJ or, with a thousands mark, as J.
        capacity = self._ask(question, between(0.5, 500_000, thousands=False), 8000)
        key = "a5" if capacity >= MIN_A5_J_M2K else "a5_kj"
        lines.append(self._line(key, capacity, "heat capacity"))
        lines.append(self._entry("k50", "Incidence modifier at 50 degrees", between(0.45, 1), 0.93))
        return lines

    def _fluid(self) -> list[str]:
        question = "Fluid: water, propylene-glycol or ethylene-glycol"
        kind = self._ask(question, one_of(*FLUIDS), "propylene-glycol")
        if kind == "water":
            return [self._line("type", kind)]
        if self._full:
            question = "Glycol in % by mass"
            share = self._entry("mass_percent", question, between(1, 60), USUAL_GLYCOL_PERCENT)
        else:
            share = self._line("mass_percent", USUAL_GLYCOL_PERCENT, "GUESS: glycol in % by mass")
        return [self._line("type", kind), share]

    def _terms(self) -> list[str]:
        """The lines that state a guarantee, or none."""
        percent = self._ask(
            "Guaranteed yield, in % of what the data sheet gives in the real weather (or Enter)",
            between(10, 200),
        )
        if percent is None:
            return []
        start = self._ask("First day of the guarantee", prompts.date, dt.date.today())
        tolerance = self._ask("Tolerance in %", between(0, 50), 0)
        return [
            f"start = {start}",
            self._line("share", percent / 100),
            self._line("tolerance", tolerance / 100),
        ]

    def _decision(self) -> str:
        click.echo(_ABOUT_DECISION, err=True)
        question = "Rule for the guarantee's verdict: value, lenient or band"
        return self._entry("decision", question, one_of(*get_args(DecisionRule)), "band")
