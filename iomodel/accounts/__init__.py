"""Daily figures for what lies past the collectors: the heat exchanger and the store."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..array import Array
    from .exchanger import ExchangerAccount
    from .store import StoreAccount

    Account = ExchangerAccount | StoreAccount


def accounts_for(array: "Array") -> "dict[str, Account]":
    """The accounts that the array's sensors allow. As with the rules, a board loads no others.

    Each has `add(interval, twin)`, `figures()` and `next_day()`, and its `STATE`.
    """
    found: dict[str, Account] = {}
    if "t_secondary_out" in array.sensors:
        from .exchanger import ExchangerAccount

        found["exchanger"] = ExchangerAccount(array)
    if "t_store_1" in array.sensors:
        from .store import StoreAccount

        found["store"] = StoreAccount(array)
    return found
