"""The diagnosis rules. To add one, or a screen, write a `Rule` and list it here."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from .rule import Rule

# Each row has the module, the class, and the sensor that the rule cannot do without. The rules
# run in this order, so that a cause is known before its symptoms are judged.
_RULES = (
    ("rules.readings", "ReadingsRule", "t_in"),
    ("screens.same", "SameValueRule", "t_in"),
    ("screens.steps", "StepRule", "t_in"),
    ("screens.frozen", "FrozenRule", "t_in"),
    ("screens.lines", "LineRule", "t_in"),
    ("screens.counter", "CounterRule", "energy"),
    ("screens.swapped", "SwappedRule", "t_in"),
    ("rules.clock", "ClockRule", "irradiance"),
    ("screens.balance", "BalanceRule", "t_in"),
    ("screens.sink", "SinkRule", "t_sink"),
    ("rules.twins", "TwinIrradianceRule", "irradiance_check"),
    ("rules.flow", "FlowRule", "t_in"),
    ("rules.offtake", "OfftakeRule", "t_in"),
    ("rules.night", "NightRule", "t_in"),
    ("rules.rows", "RowRule", "t_rows_1"),
    ("rules.hazards", "StagnationRule", "t_out"),
    ("rules.hazards", "FrostRule", "t_in"),
    ("rules.pressure", "PressureRule", "pressure"),
    ("rules.exchanger", "ExchangerRule", "t_secondary_out"),
    ("rules.store", "StoreRule", "t_store_1"),
    ("rules.yields", "YieldRule", "t_in"),
    ("rules.operation", "OperationRule", "t_in"),
)


def rules_for(sensors: "Sequence[str]") -> "Iterator[type[Rule]]":
    """The rules that these sensors allow. The others are not loaded, which saves a board's heap."""
    for module_name, class_name, needed_sensor in _RULES:
        if needed_sensor in sensors:
            # This is `from ..module_name import class_name`. MicroPython has no importlib.
            module = __import__(module_name, globals(), None, (class_name,), 2)
            yield getattr(module, class_name)
