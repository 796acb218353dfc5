"""What rules can find: a key for each sentence, whose figures are the alarm's evidence.

A finding is one key, or several with spaces between them. agent/words has the operator's wording.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SENTENCES = {
    # Flow and offtake
    "stood": "The collector loop stood still through {sunny_h:.1f} hours of good sun.",
    "snow": "Snow or ice is the likely cause.",
    "carried": "The temperatures show heat being carried, but the meter shows none.",
    "night": "The collector loop ran for {night_h:.1f} hours in the dark.",
    "full": "The store is full, or no heat is wanted.",
    "stuck": "The store stays full although the load draws as usual.",
    "turned": "The trackers are turned away from the sun.",
    # The yield
    "so_far": "So far today, the yield was {apart:.0%} below expectation.",
    "low": "For a day, the yield was {apart:.0%} below expectation.",
    "high": "For a day, the yield was {apart:.0%} above expectation.",
    "low_days": "Over {days} days, the yield was {apart:.0%} below expectation.",
    "high_days": "Over {days} days, the yield was {apart:.0%} above expectation.",
    "drift": "The yield has slowly sunk to {loss:.0%} below the baseline.",
    "covered": "The yield was low in frost, probably because of snow or ice.",
    "well": "The other arrays are as expected.",
    "alike": "The other arrays show the same, so look first at what they share.",
    "optical": "Less light is absorbed.",
    "thermal": "More heat escapes.",
    "array": "It is unclear whether light or heat is being lost.",
    # The way the plant is run
    "operation": "On {days} sunny days, the way the plant was run cost {loss:.0%} of the yield.",
    "standing": "The pump starts late or stops early.",
    "cooling": "The pump runs while the loop loses heat.",
    "hot": "The loop runs hotter than it needs to.",
    # Rows, exchanger and store
    "hotter": (
        "Against the other rows, row {row} is {apart_k:.0f} K hotter, so it gets too little flow."
    ),
    "colder": "Against the other rows, row {row} is {apart_k:.0f} K colder.",
    "exchanger": (
        "The exchanger passes {loss:.0%} less heat per kelvin than it did, which costs "
        "about {yield_cost:.1%} of the yield."
    ),
    "gains": "{apart:.0%} more heat leaves the exchanger than enters it.",
    "loses": "{apart:.0%} less heat leaves the exchanger than enters it.",
    "store": "The idle store loses {ua_w_k:.1f} W/K, {loss:.0%} more than it did.",
    # Hazards
    "stagnation": "The collectors reached {peak_c:.0f} degC. That ages the fluid.",
    "fluid": "The fluid is near its freezing point.",
    "water": "The water side of the exchanger may freeze.",
    "pressure": (
        "The loop pressure is {pressure_bar:.1f} bar; it should stay above {limit_bar:.1f}."
    ),
    # Sensors
    "no_sensor": "{sensor} reports the code for an open or shorted input.",
    "out_of_range": "{sensor} gives impossible readings.",
    "spike": "{sensor} jumps out and back.",
    "implausible": "{sensor} shows darkness while the collectors deliver heat.",
    "missing": "{sensor} gives no readings.",
    "frozen": "{sensor} has read exactly {value:.4g} for {unchanged_h:.0f} hours.",
    "top": "{sensor} is at the top of its range, {top:.4g}. The heat may be higher.",
    "all": "The readings have not changed for {unchanged_h:.0f} hours.",
    "zero": "The controller reports zero or nonsense for everything.",
    "line": "{sensor} has followed a straight line for {unchanged_h:.0f} hours.",
    "lines": "The readings have followed straight lines for {unchanged_h:.0f} hours.",
    "stepped": "{sensor} has jumped by {apart_k:.0f} K, which is impossible.",
    "night_light": "{sensor} shows light at night.",
    "bright": "{sensor} shows more light than a clear sky gives.",
    "dim": "{sensor} shows too little light for the heat that is delivered.",
    "excess": "{sensor} shows more heat than the sun can give.",
    "deficit": "{sensor} shows a greater loss of heat than the collectors can have.",
    "equal": "In the sun, the inlet and the outlet show the very same value.",
    "cold_sink": "{sensor} reads far below freezing while it takes heat.",
    "caught_up": "{sensor} stood for {unchanged_h:.0f} hours, and then caught up.",
    "sink": "{sensor} reads {apart_k:.0f} K hotter than the fluid that it has cooled.",
    "swapped": "In good sun, the outlet reads {apart_k:.0f} K colder than the inlet.",
    "twins": "The two irradiance sensors differ by {apart:.0%}; {sensor} fits the heat worse.",
    "outlet": "t_out reads {excess_k:.0f} K hotter than any row that feeds it.",
    # Data and the clock
    "gap": "No usable data came for {gap_h:.0f} hours, so the plant was not watched.",
    "sensors": "Lacking: {sensors}.",
    "unwatched": (
        "{unwatched:.0%} of the daylight was not watched: readings of {sensor} were lacking."
    ),
    "ahead": "The time stamps are about {minutes} minutes ahead of the sun.",
    "behind": "The time stamps are about {minutes} minutes behind the sun.",
    # Any alarm that is taken back
    "withdraw": "Withdrawn: the measurement was wrong.",
    "refuted": "Withdrawn: the whole day was as expected.",
}
# An alarm whose finding ends in one of these keys has been taken back.
TAKING_BACK = ("withdraw", "refuted")

# These take the place of the advice of the alarm's kind.
ADVICE = {
    "snow": "If the glass is clear, check the pump.",
    "covered": "Nothing to do, unless the glass is clear.",
    "optical": (
        "Look for dirt, broken glass and new shade. Then check the irradiance sensor and the meter."
    ),
    "thermal": (
        "Look for wet or missing insulation, misted glass, and tubes that lost their vacuum."
    ),
    "standing": "Check the controller's start settings and its sensors.",
    "cooling": "Check the controller's stop setting and its sensors.",
    "gains": "One of the two flow meters is wrong, or the glycol share. Check all three.",
    "loses": "One of the two flow meters is wrong, or the glycol share. Check all three.",
    "stuck": "Check the discharge pump, its valves and its exchanger.",
}


def texts(key: str) -> "tuple[str, str]":
    """The sentence and the advice. Either is empty if the key has none."""
    return SENTENCES.get(key, ""), ADVICE.get(key, "")


def message(finding: str, sensor: "str | None", evidence: "dict[str, Any]") -> str:
    """The finding in English. One that is not made of keys is taken as the sentence itself."""
    keys = finding.split()
    if not all(key in SENTENCES for key in keys):
        return finding
    return " ".join(SENTENCES[key] for key in keys).format(sensor=sensor, **evidence)
