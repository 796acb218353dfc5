"""Ask about a plant, and write its configuration."""

import datetime as dt
import re

import click

from agent.config import points
from agent.onboarding import prompts
from agent.onboarding.prompts import Dialogue, between, one_of
from agent.onboarding.wiring import Wiring

MOST_QUESTIONS = 10  # of the short form
FLUIDS = ("water", "propylene-glycol", "ethylene-glycol")
# Round figures per gross area, from the middle of what data sheets of each class show.
_KEYS = ("eta0_b", "kd", "a1", "a2", "a5", "k50")
CLASSES = {
    "large-flat": (0.77, 0.93, 2.6, 0.009, 8000, 0.92),
    "flat": (0.74, 0.92, 3.5, 0.014, 7000, 0.93),
    "tubes": (0.58, 1.0, 1.0, 0.005, 12000, 0.98),
}
_LATER = """
# To be told of faults by mail or message, see docs/outputs.md:
# [outputs.alerts]
# type = "apprise"
# url = { file = "alerts.url" }

# After a healthy month, `sunwitness commission` proposes a period. A baseline shows far smaller losses.
# [commissioning]
# from = YYYY-MM-DD
# to = YYYY-MM-DD"""
_NO_GUARANTEE = """
# If the yield is guaranteed, see docs/guarantee.md. That needs the collector's own data sheet.
# [guarantee]
# start = YYYY-MM-DD
# share = 0.9"""


class Questions:
    """Unless `full`, it asks only what a first verdict needs."""

    def __init__(self, dialogue: Dialogue, wiring: Wiring, full: bool) -> None:
        self._dialogue, self._wiring, self._full = dialogue, wiring, full
        self._ask, self._line, self._entry = dialogue.ask, dialogue.line, dialogue.entry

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
        fluid, source = self._fluid(), self._wiring.source(zone)
        flow, sensors = self._wiring.sensors(area)
        guarantee = _NO_GUARANTEE if kind in CLASSES else self._guarantee()
        name = name or (self._name() if self._dialogue.asked < MOST_QUESTIONS else "My plant")
        identifier = re.sub(r"[\W_]+", "-", name.lower()).strip("-")[:40] or "plant"
        return "\n".join([
            "# Sunwitness configuration. Lines marked GUESS or TODO need your eye.",
            "", "[plant]", self._line("id", identifier), self._line("name", name[:200]), *site,
            "", "[collectors.main]  # as on the Solar Keymark data sheet", *collector,
            "", "[fluids.loop]", *fluid,
            "", "[sources.main]", *source,
            "", "[arrays.field]", *array, *flow,
            "", "[arrays.field.sensors]", *sensors,
            guarantee, _LATER, "",
        ])  # fmt: skip

    def _name(self) -> str:
        return str(self._ask("Name of the plant", default="My plant"))

    def _mounting(self) -> list[str]:
        tracked = "tracker_angle" in self._wiring.chosen
        if self._full:
            usual = "tracked" if tracked else "fixed"
            tracked = (
                self._ask("Are the rows fixed or tracked", one_of("fixed", "tracked"), usual)
                != "fixed"
            )
        if tracked:
            axis = "Direction of the axis, 180 for north-south"
            lines = [
                self._entry("tracker.axis_azimuth_deg", axis, between(0, 360), 180),
                self._entry(
                    "tracker.max_angle_deg", "Largest angle in degrees", between(1, 90), 45
                ),
            ]
        else:
            lines = [
                self._entry("tilt_deg", "Tilt in degrees", between(0, 90)),
                self._entry(
                    "azimuth_deg", "Facing: 90 east, 180 south, 270 west", between(0, 360), 180
                ),
            ]
        if not self._full:
            return [
                *lines,
                "# Rows that shade each other in a low sun need these three, or winter yields seem low:",
                "# rows = 4", "# row_pitch_m = 3.1", "# slant_length_m = 2.3",
            ]  # fmt: skip
        if (rows := int(self._ask("Rows standing behind each other", between(1, 10_000), 1))) > 1:
            lines += [
                self._line("rows", rows),
                self._entry(
                    "row_pitch_m", "Metres from the front of one row to the next", between(0.1, 100)
                ),
                self._entry("slant_length_m", "Metres up a collector's slope", between(0.1, 50)),
            ]
        return lines

    def _collector_class(self) -> str:
        question = "Collector: large-flat (over 10 m2 each), flat, tubes, or data-sheet to enter its figures"
        return str(self._ask(question, one_of(*CLASSES, "data-sheet"), "large-flat"))

    def _typical(self, kind: str) -> list[str]:
        comment = f"GUESS: typical of the class {kind}. Remove this line with the real figures"
        return [self._line("guess", True, comment), *map(self._line, _KEYS, CLASSES[kind])]

    def _data_sheet(self) -> list[str]:
        click.echo("Now the collector's data sheet.", err=True)
        lines = []
        if (
            self._ask(
                "Are its figures per gross or aperture area", one_of("gross", "aperture"), "gross"
            )
            != "gross"
        ):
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
        capacity = self._ask(
            "Heat capacity a5, c5 or C, in J/m2K or kJ/m2K", between(0.5, 500_000), 8000
        )
        lines.append(self._line("a5" if capacity >= 500 else "a5_kj", capacity, "heat capacity"))
        return [
            *lines,
            self._entry("k50", "Incidence modifier at 50 degrees", between(0.45, 1), 0.93),
        ]

    def _fluid(self) -> list[str]:
        kind = self._ask(
            "Fluid: water, propylene-glycol or ethylene-glycol", one_of(*FLUIDS), FLUIDS[1]
        )
        lines = [self._line("type", kind)]
        if kind != "water" and self._full:
            lines.append(self._entry("mass_percent", "Glycol in % by mass", between(1, 60), 40))
        elif kind != "water":
            lines.append(self._line("mass_percent", 40, "GUESS: glycol in % by mass"))
        return lines

    def _guarantee(self) -> str:
        question = (
            "Guaranteed yield, in % of what the data sheet gives in the real weather (or Enter)"
        )
        if (percent := self._ask(question, between(10, 200))) is None:
            return _NO_GUARANTEE
        start = self._ask("First day of the guarantee", prompts.date, dt.date.today())
        tolerance = self._ask("Tolerance in %", between(0, 50), 0)
        return "\n".join([
            "", "[guarantee]  # frozen, with the array as above, when the first day is stored",
            f"start = {start}", self._line("share", percent / 100), self._line("tolerance", tolerance / 100),
        ])  # fmt: skip
