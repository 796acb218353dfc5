"""The diagnosis rules. To add one, write a `Rule` and list it here; causes go before symptoms."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from .rule import Rule

# module, class, and the sensor without which it is not even loaded: a board's memory is scarce
_RULES = (
    ("readings", "ReadingsRule", "t_in"),
    ("frozen", "FrozenRule", "t_in"),
    ("twins", "TwinIrradianceRule", "irradiance_check"),
    ("clock", "ClockRule", "irradiance"),
    ("swapped", "SwappedRule", "t_in"),
    ("flow", "FlowRule", "t_in"),
    ("offtake", "OfftakeRule", "t_in"),
    ("night", "NightRule", "t_in"),
    ("rows", "RowRule", "t_rows_1"),
    ("hazards", "StagnationRule", "t_out"),
    ("hazards", "FrostRule", "t_in"),
    ("pressure", "PressureRule", "pressure"),
    ("exchanger", "ExchangerRule", "t_secondary_out"),
    ("store", "StoreRule", "t_store_1"),
    ("yields", "YieldRule", "t_in"),
    ("operation", "OperationRule", "t_in"),
)


def rules_for(sensors: "Sequence[str]") -> "Iterator[type[Rule]]":
    for module, name, sensor in _RULES:
        if sensor in sensors:
            yield getattr(__import__(module, globals(), None, (name,), 1), name)
