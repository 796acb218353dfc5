"""The yield test for a baseline that lacks the model as operated."""

from ..ledger import JUDGED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..array import Array
    from ..records import Day

LOOP_MODEL_FACTOR = 1.3  # on the uncertainty, since the limits are meant for the closer model


def figures(day: "Day", array: "Array") -> "tuple[float, float, float]":
    """The loop model's yield less what running hot has cost, the measured one, and their sigma."""
    expected, limits = day["expected_kwh_m2"], array.limits
    turned_away = array.mounting.tracks and day["curtailed"] > limits.curtailed_share
    if day["verdict"] not in JUDGED or turned_away:
        return 0.0, 0.0, 1.0
    most = min(limits.hot_running_share * expected, expected - day["measured_kwh_m2"])
    hot = max(0.0, min(day["overheat_kwh_m2"], most)) * ("t_sink" in array.sensors)
    return expected - hot, day["measured_kwh_m2"], LOOP_MODEL_FACTOR * day["uncertainty_kwh_m2"]
