"""Wrong edits that would change a statement unnoticed. The tests must kill each of them."""

from typing import NamedTuple

from benchmarks.mutants import Mutant


class Mistake(NamedTuple):
    name: str
    path: str
    right: str
    wrong: str

    def mutant(self, root):
        file = root / self.path
        source = file.read_text() if file.exists() else ""
        if source.count(self.right) != 1:
            raise SystemExit(
                f"{self.name}: `{self.right}` no longer stands exactly once in {self.path}. "
                "Give its new place in benchmarks/known_mistakes.py."
            )
        before, _, after = source.partition(self.right)
        line = before.count("\n") + 1
        return Mutant(self.path, line, self.name, before + self.wrong + after)


KNOWN_MISTAKES = [
    Mistake(
        name="The monthly reference is shifted by a month",
        path="agent/guarantee/reference.py",
        right="reference_kwh_m2[day.month - 1]",
        wrong="reference_kwh_m2[day.month % 12]",
    ),
    Mistake(
        name="The reference sink is shifted by a month",
        path="agent/guarantee/reference.py",
        right="fromisoformat(date).month - 1]",
        wrong="fromisoformat(date).month % 12]",
    ),
    Mistake(
        name="One array's exclusion applies to all",
        path="agent/guarantee/sums.py",
        right="self.array in (None, entry.array)",
        wrong="True",
    ),
    Mistake(
        name="A counter's rollover is ignored",
        path="agent/guarantee/bridging.py",
        right="rise_kwh %= rollover_kwh",
        wrong="pass",
    ),
    Mistake(
        name="The spread of 60 % is nothing",
        path="agent/guarantee/accounting.py",
        right="FOUND_DEAD_SPREAD = 0.6",
        wrong="FOUND_DEAD_SPREAD = 0.0",
    ),
    Mistake(
        name="The estimates add nothing to the uncertainty",
        path="agent/guarantee/verdict.py",
        right="estimates=sums.added_spread / sums.owed",
        wrong="estimates=0.0",
    ),
    Mistake(
        name="The daily scatter adds nothing to the uncertainty",
        path="agent/guarantee/verdict.py",
        right="daily_scatter=math.sqrt(sums.scatter_squared) / promise",
        wrong="daily_scatter=0.0",
    ),
    Mistake(
        name="Heat counts although nothing was promised",
        path="agent/guarantee/day_figures.py",
        right="measured=figures.measured - uncounted",
        wrong="measured=figures.measured",
    ),
    Mistake(
        name="A counter brings back the heat that does not count",
        path="agent/guarantee/bridging.py",
        right="heat -= sum(entry.uncounted for entry in gap)",
        wrong="pass",
    ),
    Mistake(
        name="The irradiance sensor's error cancels with the heat meter's",
        path="agent/guarantee/sums.py",
        right="entry.setup.same_light_sensor",
        wrong="entry.setup.same_heat_meter",
    ),
    Mistake(
        name="The wind term has the wrong sign",
        path="iomodel/twin.py",
        right="a3 * (wind_m_s - USUAL_WIND_M_S)",
        wrong="a3 * (USUAL_WIND_M_S - wind_m_s)",
    ),
]
