"""The figures of a day by which the array's condition is tested."""

from ..ledger import JUDGED
from ..numeric import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..array import Array
    from ..records import Day

# This widens the loop model's uncertainty, since the limits are meant for the closer model.
LOOP_MODEL_FACTOR = 1.3
# The slow loss may have moved unseen. So each day without evidence puts this share of the yield
# in doubt, up to the second share.
_DAILY_DOUBT_SHARE = const(0.001)
_MOST_DOUBT_SHARE = const(0.03)


class Tested:
    """The modelled and the measured yield of the tested hours, and their uncertainty, in kWh/m2."""

    def __init__(self, modelled: float, measured: float, sigma: float) -> None:
        self.modelled = modelled
        self.measured = measured
        self.sigma = sigma
        self.short = modelled - measured


NOTHING = Tested(modelled=0.0, measured=0.0, sigma=1.0)


def can_test(array: "Array", curtailed: float) -> bool:
    """Only a flow shows what a loop that is held back should deliver."""
    return curtailed <= array.limits.curtailed_share or "flow" in array.sensors


def of_day(day: "Day", array: "Array", days_without_evidence: int) -> Tested:
    modelled = day["tested_operated_kwh_m2"]
    if modelled is None:
        return _by_loop_model(day, array)
    doubt = min(_DAILY_DOUBT_SHARE * days_without_evidence, _MOST_DOUBT_SHARE) * modelled
    sigma = (day["tested_uncertainty_kwh_m2"] ** 2 + doubt**2) ** 0.5
    return Tested(modelled, day["tested_measured_kwh_m2"], sigma)


def _by_loop_model(day: "Day", array: "Array") -> Tested:
    """Without the model as operated, the loop model serves, less what running hot has cost."""
    limits = array.limits
    turned_away = array.mounting.tracks and day["curtailed"] > limits.curtailed_share
    if day["verdict"] not in JUDGED or turned_away:
        return NOTHING
    modelled = day["expected_kwh_m2"]
    measured = day["measured_kwh_m2"]
    if "t_sink" in array.sensors:
        most_excused = min(limits.hot_running_share * modelled, modelled - measured)
        modelled -= max(0.0, min(day["overheat_kwh_m2"], most_excused))
    return Tested(modelled, measured, LOOP_MODEL_FACTOR * day["uncertainty_kwh_m2"])
