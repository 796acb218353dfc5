"""The diagnosis rules. To add one, write a `Rule` and list it here."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from .rule import Rule

# Each row has the module, the class, and the sensor that the rule cannot do without. The rules
# run in this order, so that a cause is known before its symptoms are judged.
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
    """The rules that these sensors allow. The others are not loaded, which saves a board's heap."""
    for module_name, class_name, needed_sensor in _RULES:
        if needed_sensor in sensors:
            # This is `from .module_name import class_name`. MicroPython has no importlib.
            module = __import__(module_name, globals(), None, (class_name,), 1)
            yield getattr(module, class_name)
