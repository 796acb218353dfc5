"""What rules can find: a key for each sentence, whose figures are the alarm's evidence.

A finding is one key, or several with spaces between them. agent/words has the operator's wording.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Lines of text, and not dicts: on a board, those would take 2 kB more.
SENTENCES = """
stood: The collector loop stood still through {sunny_h:.1f} hours of good sun.
snow: Snow or ice is the likely cause.
carried: The temperatures show heat being carried, but the meter shows none.
night: The collector loop ran for {night_h:.1f} hours in the dark.
full: The store is full, or no heat is wanted.

so_far: So far today, the yield was {apart:.0%} below expectation.
low: For a day, the yield was {apart:.0%} below expectation.
high: For a day, the yield was {apart:.0%} above expectation.
low_days: Over {days} days, the yield was {apart:.0%} below expectation.
high_days: Over {days} days, the yield was {apart:.0%} above expectation.
drift: The yield has slowly sunk to {loss:.0%} below the baseline.
covered: The yield was low in frost, probably because of snow or ice.
optical: Less light is absorbed.
thermal: More heat escapes.
array: It is unclear whether light or heat is being lost.
operation: On {days} sunny days, the way the plant was run cost {loss:.0%} of the yield.
standing: The pump starts late or stops early.
cooling: The pump runs while the loop loses heat.
hot: The loop runs hotter than it needs to.


stagnation: The collectors reached {peak_c:.0f} degC. That ages the fluid.
fluid: The fluid is near its freezing point.

no_sensor: {sensor} reports the code for an open or shorted input.
out_of_range: {sensor} gives impossible readings.
spike: {sensor} jumps out and back.
implausible: {sensor} shows darkness while the collectors deliver heat.
missing: {sensor} gives no readings.
frozen: {sensor} has read exactly {value:.4g} for {unchanged_h:.0f} hours.
top: {sensor} is at the top of its range, {top:.4g}. The heat may be higher.
all: The readings have not changed for {unchanged_h:.0f} hours.
zero: The controller reports zero or nonsense for everything.
swapped: In good sun, the outlet reads {apart_k:.0f} K colder than the inlet.

gap: No usable data came for {gap_h:.0f} hours, so the plant was not watched.
sensors: Lacking: {sensors}.
unwatched: {unwatched:.0%} of the daylight was not watched: readings of {sensor} were lacking.
ahead: The time stamps are about {minutes} minutes ahead of the sun.
behind: The time stamps are about {minutes} minutes behind the sun.

withdraw: Withdrawn: the measurement was wrong.
"""

# In place of the advice of the alarm's kind
_ADVICE = """
snow: If the glass is clear, check the pump.
covered: Nothing to do, unless the glass is clear.
optical: Look for dirt, broken glass and new shade. Then check the irradiance sensor and the meter.
thermal: Look for wet or missing insulation, misted glass, and tubes that lost their vacuum.
standing: Check the controller's start settings and its sensors.
cooling: Check the controller's stop setting and its sensors.
"""


def _line(table: str, key: str) -> str:
    """What follows `key`, which is the start of a line, with the line break before it."""
    start = table.find(key) + 1
    return table[start + len(key) - 1 : table.find("\n", start)] if start else ""


def texts(key: str) -> "tuple[str, str]":
    """The sentence and the advice. Either is empty if the key has none."""
    key = f"\n{key}: "
    if sentence := _line(SENTENCES, key):
        return sentence, _line(_ADVICE, key)
    from . import further_findings

    return _line(further_findings.SENTENCES, key), _line(further_findings.ADVICE, key)


def message(finding: str, sensor: "str | None", evidence: "dict[str, Any]") -> str:
    """In English. A finding that is not made of keys is taken as the sentence itself."""
    parts = [texts(key)[0] for key in finding.split()]
    return " ".join(parts).format(sensor=sensor, **evidence) if all(parts) else finding
