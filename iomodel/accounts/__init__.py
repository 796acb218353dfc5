"""Daily figures for what lies past the collectors. Each is loaded only if its sensors are there."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..array import Array


def accounts_for(array: "Array") -> "dict[str, Any]":
    """Each has `add(interval, twin)`, `figures()` and `next_day()`, and its `STATE`."""
    found: dict[str, Any] = {}
    if "t_secondary_out" in array.sensors:
        from .exchanger import ExchangerAccount

        found["exchanger"] = ExchangerAccount(array)
    if "t_store_1" in array.sensors:
        from .store import StoreAccount

        found["store"] = StoreAccount(array)
    return found
