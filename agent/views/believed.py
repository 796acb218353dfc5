"""What a day's figures may be taken for. A measuring fault is never a loss.

Whatever adds up, words or colours losses asks here. The stored day stays as it is.
"""

from iomodel.kinds import MEASURING, is_mismeasured
from iomodel.records import Day

# With one of these verdicts, measured and expected heat do not contradict each other.
_UNREMARKABLE = ("ok", "no_sun", "no_demand")


def has_measuring_fault(day: Day) -> bool:
    return any(kind in MEASURING for kind in day["faults"])


def shows_losses(day: Day) -> bool:
    return day["verdict"] != "no_data" and not is_mismeasured(day["faults"])


def shows_heat(day: Day) -> bool:
    """False if the measured or the expected heat may be the work of a faulty instrument."""
    if day["verdict"] == "no_data":
        return not has_measuring_fault(day)
    return day["verdict"] in _UNREMARKABLE or not is_mismeasured(day["faults"])


def day(stored: Day) -> Day:
    """The day without the losses, and without the verdict, that it cannot show."""
    if shows_losses(stored):
        return stored
    found = stored | {"loss_operation_kwh_m2": None, "loss_condition_kwh_m2": None}
    if stored["verdict"] in ("low", "high"):
        found["verdict"] = "no_data"
    return found
